package stuntdb

// Lays a response's rows under the right columns.

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A layout says which cells make a row of a result.
type layout struct {
	// What the host is told. They may be empty, which means the statement's.
	columns []Column
	inOrder bool
	// How many cells a row has, or zero if the first row decides.
	width int
	// For each cell, the names under which a NamedRow may give it, the best first.
	fields [][]string
}

func layoutUnder(columns []Column) layout {
	fields := mapped(columns, func(column Column) []string { return []string{column.Name} })
	return layout{columns: columns, width: len(columns), fields: fields}
}

func (c *call) layoutOf(r *Response) layout {
	byName := len(r.NamedRows) > 0
	declared := parseColumns(r.Columns)
	if len(declared) == 0 && c.answer != nil && len(c.answer.message.columns()) > 0 {
		return forwardedLayout(c.answer.message.columns(), byName)
	}
	if len(declared) == 0 {
		declared = c.form.route.columnsFor(c.statement)
	}
	switch {
	case !byName && len(declared) > 0:
		return layout{columns: declared, width: len(declared)}
	case !byName:
		return layout{width: c.form.selectedWidth()}
	case len(c.form.fields) > 0:
		return c.form.fieldLayout(declared)
	case len(declared) > 0:
		return layoutUnder(declared)
	default:
		return layoutUnder(columnsOf(r.NamedRows))
	}
}

func forwardedLayout(columns []Column, byName bool) layout {
	if byName {
		if name, found := sharedName(columns); found {
			panic(fmt.Sprintf("the forwarded answer has two columns named %q; "+
				"give the rows by position, with Rows", name))
		}
	}
	under := layoutUnder(columns)
	under.inOrder = true
	return under
}

// fieldLayout follows the statement's own list, with the types of the declared columns.
func (f *form) fieldLayout(declared []Column) layout {
	own := layout{inOrder: true, width: len(f.fields), fields: f.fields}
	if len(declared) == 0 {
		return own
	}
	for index, names := range f.fields {
		column := Column{Name: fmt.Sprint("column", index+1), Nullable: true}
		at := slices.IndexFunc(names, func(name string) bool { return columnIndex(declared, name) >= 0 })
		if at >= 0 {
			column = declared[columnIndex(declared, names[at])]
		} else if f.route.pattern != patternTable {
			// Declared columns that are not the statement's replace its labels.
			return layoutUnder(declared)
		}
		own.columns = append(own.columns, column)
	}
	return own
}

// columnsOf is for a statement that names no columns. A map has no order, so they are sorted.
func columnsOf(rows []NamedRow) []Column {
	all := NamedRow{}
	for _, row := range rows {
		maps.Copy(all, row)
	}
	if len(all) == 0 {
		panic("a row needs at least one cell")
	}
	column := func(name string) Column { return Column{Name: name, Nullable: true} }
	return mapped(slices.Sorted(maps.Keys(all)), column)
}

// pack writes the cells as one run, so only here can a row of the wrong width be told from a right
// one.
func (l layout) pack(rows []Row, named []NamedRow) *resultSet {
	if len(rows) > 0 && len(named) > 0 {
		panic("a result has Rows or NamedRows: only one")
	}
	result := &resultSet{columns: l.columns, inOrder: l.inOrder, width: l.width}
	for index, row := range rows {
		if result.width == 0 {
			result.width = max(len(row), 1)
		}
		if len(row) != result.width {
			panic(fmt.Sprintf("row %d has %d cells, but there are %d columns", index+1, len(row), result.width))
		}
		for at, cell := range row {
			result.add(cell, index, at)
		}
	}
	for index, row := range named {
		for at, names := range l.fields {
			cell, found := firstOf(row, names)
			if !found {
				panic(missingField(row, names, index, at))
			}
			result.add(cell, index, at)
		}
	}
	return result
}

func (r *resultSet) add(cell any, row, column int) {
	var isScalar bool
	if r.cells, isScalar = packScalar(r.cells, plain(cell)); !isScalar {
		panic(fmt.Sprintf("row %d, cell %d: %T is not a SQL value; give its text", row+1, column+1, cell))
	}
}

func firstOf(row NamedRow, names []string) (cell any, found bool) {
	for _, name := range names {
		if cell, found = row[name]; found {
			break
		}
	}
	return cell, found
}

func missingField(row NamedRow, names []string, index, column int) string {
	has := strings.Join(slices.Sorted(maps.Keys(row)), ", ")
	if len(names) == 0 {
		return fmt.Sprintf("the join makes the name of column %d ambiguous, so row %d, which has (%s), "+
			"cannot give it; label that column, or give the rows by position", column+1, index+1, has)
	}
	isPlain := func(name string) bool { return !strings.Contains(name, ".") }
	if at := slices.IndexFunc(names, isPlain); at >= 0 {
		return fmt.Sprintf("row %d has no field %q; it has (%s)", index+1, names[at], has)
	}
	return fmt.Sprintf("row %d has no field %q, and the join makes the plain name ambiguous; it has (%s)",
		index+1, names[0], has)
}
