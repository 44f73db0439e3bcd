package stuntdb

import (
	"slices"
	"strings"
)

// A Column describes a column of an answer.
type Column struct {
	Name string
	// By its PostgreSQL name, such as "int8" or "numeric(10,2)". It is empty if it is not known.
	Type     string
	Nullable bool
}

// parseColumn reads `name type` or `"a name" type`, and then perhaps `not null`.
func parseColumn(text string) Column {
	const notNull = " not null"
	text = strings.TrimSpace(text)
	rest := max(len(text)-len(notNull), 0)
	nullable := !strings.EqualFold(text[rest:], notNull)
	if !nullable {
		text = text[:rest]
	}
	name, sqlType, _ := strings.Cut(text, " ")
	if strings.HasPrefix(text, `"`) {
		// A quote in the name is doubled, so the first one that stands alone ends it.
		if end := strings.Index(strings.ReplaceAll(text[1:], `""`, "__"), `"`); end >= 0 {
			name, sqlType = strings.ReplaceAll(text[1:1+end], `""`, `"`), text[2+end:]
		}
	}
	return Column{Name: name, Type: strings.TrimSpace(sqlType), Nullable: nullable}
}

func parseColumns(texts []string) []Column { return mapped(texts, parseColumn) }

// columnIndex returns -1 if no column has this name.
func columnIndex(columns []Column, name string) int {
	return slices.IndexFunc(columns, func(column Column) bool { return column.Name == name })
}

// sharedName returns a name that two of the columns have, if there is one.
func sharedName(columns []Column) (name string, found bool) {
	for index, column := range columns {
		if columnIndex(columns[:index], column.Name) >= 0 {
			return column.Name, true
		}
	}
	return "", false
}

// mapped gives nil for no items.
func mapped[T, R any](items []T, convert func(T) R) []R {
	converted := slices.Grow([]R(nil), len(items))
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}
