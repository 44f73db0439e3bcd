package stuntdb

import (
	"errors"
	"slices"
)

// A call holds the state of one statement while a route works on it.
type call struct {
	form      *form
	statement *Statement
	// The arguments' values as they came, and how the handler has read each.
	values []any
	reads  []read
	// Nil until the handler has called Forward.
	answer *Answer
}

// The call whose handler is running, or whose response is being encoded.
var current *call

func newCall(form *form, sql string, values []any, connection uint64, inTransaction bool) *call {
	arguments := make([]Argument, len(values))
	for index, argument := range form.arguments {
		arguments[index] = Argument{Value: values[index], Column: argument.column, Usage: argument.usage}
	}
	c := &call{form: form, values: values, reads: make([]read, len(values))}
	c.statement = &Statement{
		SQL:        sql,
		Normalized: form.normalized,
		Kind:       form.kind,
		// These are copies, since a handler may change them and the form serves later statements.
		Tables:        slices.Clone(form.tables),
		Selected:      slices.Clone(form.selected),
		Arguments:     arguments,
		Connection:    connection,
		InTransaction: inTransaction,
		call:          c,
	}
	return c
}

// handle returns nil if the handler passes. A panic leaves current set, for describePanic.
func (c *call) handle() (encoded *message) {
	current = c
	if response := c.runHandler(); response != nil {
		encoded = c.encode(response)
	}
	current = nil
	return encoded
}

func (c *call) runHandler() (response *Response) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case forwardedFailure:
			response = cause.response
		default:
			panic(cause)
		}
	}()
	response, err := c.form.route.handler(c.statement)
	if err != nil {
		response = &Response{}
		if !errors.As(err, &response.Error) {
			panic(err)
		}
	}
	c.checkReads()
	return response
}
