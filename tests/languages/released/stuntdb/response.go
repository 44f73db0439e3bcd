package stuntdb

import (
	"fmt"
	"slices"
)

// A Row holds a cell for each column: nil, a bool, a number, a string, a []byte, a time.Time, an
// encoding.TextMarshaler, or a pointer to one of those. A string may hold any SQL type's text.
type Row []any

// A Response is an answer. The zero value is no rows for a query, and else a count of 0.
type Response struct {
	Rows []Row
	// Of Rows, where the statement's shape does not give them.
	Columns []string
	// How many rows were changed. With Rows, those are the RETURNING rows or generated keys, and
	// zero means as many as there are.
	Count    uint64
	Error    *SQLError
	Warnings []*SQLError
	// The host waits this long before it answers; the plugin is not held meanwhile.
	DelayMs uint32
	// Drops the connection without an answer.
	Disconnect bool
}

// A SQLError is an error or a warning for the client.
type SQLError struct {
	SQLState string
	Message  string
	// "detail", "hint", "table", "column", "constraint", and MySQL's number "code".
	Fields map[string]string
}

func (e *SQLError) Error() string { return e.SQLState + ": " + e.Message }

// Rows answers with these rows.
func Rows(rows ...Row) *Response { return &Response{Rows: append([]Row{}, rows...)} }

// Count answers that this many rows were changed.
func Count(count uint64) *Response { return &Response{Count: count} }

// outcome says which case of the interface's outcome this is.
func (r *Response) outcome(kind Kind) uint8 {
	answers := len(r.Rows) > 0 || r.Count > 0
	changes := kind == KindInsert || kind == KindUpdate || kind == KindDelete
	switch {
	case answers && (r.Error != nil || r.Disconnect), r.Error != nil && r.Disconnect:
		panic("a response has rows or a count, or an error, or disconnect: only one")
	case r.Disconnect:
		return outcomeDisconnect
	case r.Error != nil:
		return outcomeError
	case r.Count > 0, changes, r.Rows == nil && kind != KindQuery:
		return outcomeChanged
	default:
		return outcomeRows
	}
}

// pack gives the result's columns, if the plugin names them, and its cells. Those cross as one
// run, so only here can a row of the wrong width be told from a right one.
func (r *Response) pack(route *Route, statement *Statement) (columns []string, cells []byte) {
	if columns = r.Columns; len(columns) == 0 {
		columns = route.shape.Columns
	}
	if len(columns) == 0 && route.describe != nil {
		columns = route.describe(statement).Columns
	}
	width := len(columns)
	if width == 0 && !slices.Contains(statement.Selected, "*") {
		width = len(statement.Selected)
	}
	for index, row := range r.Rows {
		if width == 0 {
			width = max(len(row), 1)
		}
		if len(row) != width {
			panic(fmt.Sprintf("row %d has %d cells, but there are %d columns", index+1, len(row), width))
		}
		for at, cell := range row {
			var isScalar bool
			if cells, isScalar = packScalar(cells, plain(cell)); !isScalar {
				panic(fmt.Sprintf("row %d, cell %d: %T is not a SQL value; give its text", index+1, at+1, cell))
			}
		}
	}
	return columns, cells
}
