package stuntdb

import (
	"slices"
	"strconv"
	"strings"
)

// A form holds all that statements share when only their values differ.
type form struct {
	route      *Route
	normalized string
	kind       Kind
	tables     []string
	selected   []string
	arguments  []formArgument
	// For each column that the client expects, the names under which a row may give its cell.
	fields [][]string
	// How many rows Statement.Rows gives.
	rowCount         int
	insertsFromQuery bool
}

type formArgument struct {
	column string
	usage  Usage
	// The members of one IN list have the same place.
	place uint32
	// The index of the written row that it is a cell of, or noRow.
	row int
}

const noRow = -1

func (k Kind) isWrite() bool { return k == KindInsert || k == KindUpdate || k == KindDelete }

// selectedWidth returns zero if a * hides the number of columns.
func (f *form) selectedWidth() int {
	if slices.Contains(f.selected, "*") {
		return 0
	}
	return len(f.selected)
}

// findRows works out which written row each argument belongs to.
func (f *form) findRows() {
	for index := range f.arguments {
		f.arguments[index].row = noRow
	}
	if !f.kind.isWrite() {
		return
	}
	source := ""
	if f.kind == KindInsert {
		if source = f.scanValues(); f.rowCount > 0 {
			return
		}
	}
	cellsAt := map[uint32]int{}
	for index, argument := range f.arguments {
		if argument.usage == UsageAssigned {
			f.arguments[index].row = cellsAt[argument.place]
			cellsAt[argument.place]++
			f.rowCount = max(f.rowCount, cellsAt[argument.place])
		}
	}
	// Some ORMs write a batch as INSERT … SELECT … FROM (VALUES …).
	isBatch := f.rowCount > 0 && strings.Contains(f.normalized, " from (values ")
	f.insertsFromQuery = source == "select" && !isBatch
	f.rowCount = max(f.rowCount, 1)
}

// scanValues counts the rows of an INSERT's VALUES list, and gives their arguments a row. Places
// alone do not show where a row ends if a cell is DEFAULT, or where an upsert's SET begins. It
// returns the word that brings in the INSERT's data: "values", "set" or "select".
func (f *form) scanValues() (source string) {
	depth := 0
	for rest := f.normalized; rest != ""; {
		before := f.normalized[:len(f.normalized)-len(rest)]
		var token string
		token, rest = nextToken(rest)
		switch {
		case token == "(":
			if depth++; depth == 1 && source != "" {
				f.rowCount++
			}
		case token == ")":
			depth--
		case depth > 0:
			if source != "" && token[0] == '$' {
				if number, _ := strconv.Atoi(token[1:]); number >= 1 && number <= len(f.arguments) {
					f.arguments[number-1].row = f.rowCount - 1
				}
			}
		case source != "":
			if token != " " && token != "," && token != "row" {
				return source
			}
		case token == "values", token == "value" && startsValueList(before, rest):
			source = "values"
		case token == "set", token == "select":
			return token
		}
	}
	return source
}

// startsValueList tells MySQL's keyword VALUE from a table of that name, and from the word in
// OVERRIDING SYSTEM VALUE.
func startsValueList(before, after string) bool {
	return !strings.HasSuffix(before, "into ") && strings.HasPrefix(strings.TrimLeft(after, " "), "(")
}

// nextToken takes a word, a placeholder, a quoted text or else one byte from normalized SQL.
func nextToken(text string) (token, rest string) {
	length := strings.IndexFunc(text, func(r rune) bool {
		return r < 0x80 && r != '_' && r != '$' && r != '.' && (r < 'a' || r > 'z') && (r < '0' || r > '9')
	})
	switch {
	case length < 0:
		length = len(text)
	case text[0] == '"', text[0] == '\'':
		length = strings.IndexByte(text[1:], text[0]) + 2
	case length == 0:
		length = 1
	}
	return text[:length], text[length:]
}
