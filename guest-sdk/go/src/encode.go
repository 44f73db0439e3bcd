package stuntdb

// Turns a handler's Response into a message.

import (
	"fmt"
	"time"
)

func (c *call) encode(r *Response) *message {
	rows := uint64(len(r.Rows) + len(r.NamedRows))
	fails := r.Error != nil || r.Disconnect
	switch {
	case r.Error != nil && r.Disconnect, fails && r.Count > 0:
		panic("a response has a count, or an error, or disconnect: only one")
	case r.Forward && !fails && (rows > 0 || r.Count > 0 || len(r.Results) > 0 || len(r.Out) > 0):
		panic("a response with Forward has no rows or count of its own; " +
			"to change the answer, call Forward and return the new one")
	case r.Forward && fails:
		Forward()
	}

	m := &message{
		sqlError:      r.Error,
		warnings:      r.Warnings,
		delayMs:       r.DelayMs,
		earlier:       mapped(r.Results, encodeResult),
		out:           c.encodeOut(r.Out),
		notifications: r.Notify,
	}
	givesRows := r.Rows != nil || r.NamedRows != nil
	switch last := len(m.earlier) - 1; {
	case r.Disconnect:
		m.outcome = outcomeDisconnect
	case r.Error != nil:
		m.outcome = outcomeError
	case r.Forward:
		m.outcome = outcomeForwarded
	case last >= 0 && rows == 0 && r.Count == 0:
		m.outcome, m.result, m.earlier = outcomeRows, m.earlier[last], m.earlier[:last]
		return m
	case r.Count > 0:
		m.outcome, m.count = outcomeChanged, r.Count
	case givesRows && rows == 0 && c.forwardedCountAlone():
		// A write without RETURNING has no rows to hand on, and has still changed as many as it did.
		m.outcome, m.count = outcomeChanged, c.answer.message.count
	case c.form.kind.isWrite(), !givesRows && c.form.kind != KindQuery, rows == 0 && m.out != nil:
		m.outcome, m.count = outcomeChanged, rows
	default:
		m.outcome = outcomeRows
	}
	if rows > 0 || m.outcome == outcomeRows {
		m.result = c.layoutOf(r).pack(r.Rows, r.NamedRows)
	}
	return m
}

func (c *call) forwardedCountAlone() bool {
	return c.answer != nil && c.answer.message.outcome == outcomeChanged && len(c.answer.message.columns()) == 0
}

func encodeResult(result Result) *resultSet {
	if len(result.Columns) == 0 {
		panic("each of a response's Results needs Columns")
	}
	return layoutUnder(parseColumns(result.Columns)).pack(result.Rows, result.NamedRows)
}

func (c *call) encodeOut(parameters []Parameter) *resultSet {
	if len(parameters) == 0 {
		return nil
	}
	declared := c.form.route.columnsFor(c.statement)
	out := &resultSet{width: len(parameters)}
	for _, parameter := range parameters {
		column := Column{Name: parameter.Name, Type: parameter.Type, Nullable: true}
		if index := columnIndex(declared, column.Name); column.Type == "" && index >= 0 {
			column.Type = declared[index].Type
		}
		if column.Type == "" {
			column.Type = sqlTypeOf(parameter.Value)
		}
		out.columns = append(out.columns, column)
		var isScalar bool
		if out.cells, isScalar = packScalar(out.cells, plain(parameter.Value)); !isScalar {
			panic(fmt.Sprintf("the OUT parameter %q: %T is not a SQL value; give its text",
				parameter.Name, parameter.Value))
		}
	}
	return out
}

// sqlTypeOf returns an empty name for NULL, which leaves the type to the host.
func sqlTypeOf(value any) string {
	switch value.(type) {
	case time.Time, *time.Time:
		return "timestamptz"
	}
	switch plain(value).(type) {
	case bool:
		return "bool"
	case int64:
		return "int8"
	case float64:
		return "float8"
	case string:
		return "text"
	case []byte:
		return "bytea"
	}
	return ""
}
