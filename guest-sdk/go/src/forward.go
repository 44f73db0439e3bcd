package stuntdb

import "fmt"

// An Answer is what the rest of the chain said to a statement.
//
// If it is an error or a disconnect, then Rows, NamedRows and Count do not return: they end the
// handler, and the client gets that error or disconnect. To act on one, look at the fields first.
type Answer struct {
	// Empty if the answer has no result.
	Columns []Column
	// Nil unless the answer is an error.
	Error        *SQLError
	Disconnected bool
	Warnings     []*SQLError

	message *message
}

// Forward has the rest of the chain answer the handler's statement: later routes, and then a
// recording, the upstream or tables. They are asked once, however often it is called. What they do
// has happened, whatever the handler then answers.
//
// A nil response leaves that answer as it is. Rows without Columns go under the answer's columns.
func Forward() *Answer {
	if current == nil {
		panic("only a handler can call Forward")
	}
	if current.answer == nil {
		said := host.forward()
		current.answer = &Answer{
			Columns:      append([]Column(nil), said.columns()...),
			Error:        said.sqlError,
			Disconnected: said.outcome == outcomeDisconnect,
			Warnings:     said.warnings,
			message:      said,
		}
	}
	return current.answer
}

// Rows returns the rows by position, with cells of the same types as arguments. For a write they
// are its RETURNING rows. Each call returns a new copy.
func (a *Answer) Rows() []Row {
	a.endIfFailed()
	return a.message.result.rows()
}

// NamedRows returns the rows by column name. It panics if two columns share a name.
func (a *Answer) NamedRows() []NamedRow {
	a.endIfFailed()
	if name, found := sharedName(a.message.columns()); found {
		panic(fmt.Sprintf("the forwarded answer has two columns named %q; "+
			"read its rows by position, with Rows", name))
	}
	return a.message.result.namedRows()
}

// Count returns how many rows were changed, or how many a query gave.
func (a *Answer) Count() uint64 {
	a.endIfFailed()
	return a.message.rowCount()
}

// A forwardedFailure is the panic that ends a handler which reads an answer that failed.
type forwardedFailure struct{ response *Response }

func (a *Answer) endIfFailed() {
	said := a.message
	if said.outcome != outcomeError && said.outcome != outcomeDisconnect {
		return
	}
	if said.result == nil && len(said.earlier) == 0 {
		panic(forwardedFailure{&Response{Forward: true}})
	}
	// The rows that came before the failure are withheld, since the handler meant to change them.
	panic(forwardedFailure{&Response{Error: said.sqlError, Disconnect: said.outcome == outcomeDisconnect}})
}
