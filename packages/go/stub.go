package stuntdbtest

import (
	"encoding/json"
	"time"
)

// Stub has the usual keys of a stub in a stub file. StubYAML takes all of them.
type Stub struct {
	// A stub has one of these patterns. Kind narrows Table, as with "insert".
	SQL   string `json:"sql,omitzero"`
	Regex string `json:"regex,omitzero"`
	Table string `json:"table,omitzero"`
	Kind  string `json:"kind,omitzero"`
	Any   bool   `json:"any,omitzero"`
	// With says what the arguments must be, by column.
	With Row `json:"with,omitzero"`

	// Arguments gives each argument's type, such as "int8", where the schema does not.
	Arguments []string `json:"arguments,omitzero"`
	// Columns gives each column's name and type, such as "id int8".
	Columns []string `json:"columns,omitzero"`
	// Rows answers with rows. To answer with none, make it empty and not nil.
	Rows [][]any `json:"rows,omitzero"`
	// Count answers that this many rows were changed. For none, make Rows empty instead.
	Count int `json:"count,omitzero"`
	// Error answers with an error.
	Error Error `json:"error,omitzero"`
	// Disconnect drops the connection.
	Disconnect bool `json:"disconnect,omitzero"`
	// Forward lets the statement take effect before this stub answers.
	Forward bool `json:"forward,omitzero"`

	// Times is how often the stub answers. Verification fails if it answered less often.
	Times int `json:"times,omitzero"`
	// After first lets this many statements that fit go by.
	After int `json:"after,omitzero"`
	// Delay is how long the stub waits before it answers.
	Delay time.Duration `json:"-"`
}

// Error is the error that a stub answers with.
type Error struct {
	SQLState   string `json:"sqlstate,omitzero"`
	Message    string `json:"message,omitzero"`
	Detail     string `json:"detail,omitzero"`
	Constraint string `json:"constraint,omitzero"`
	// Code is MySQL's error number.
	Code int `json:"code,omitzero"`
}

// AddedStub is a stub that a test has added. Those of one call share an ID.
type AddedStub struct {
	ID               int
	Handler, Pattern string
}

// Stub adds a stub, which is asked before the scenario's handlers.
func (d *Database) Stub(stub Stub) {
	d.t.Helper()
	text, err := json.Marshal(struct {
		Stub
		With  any   `json:"with,omitzero"`
		Rows  any   `json:"rows,omitzero"`
		Delay int64 `json:"delay_ms,omitzero"`
	}{stub, cell(stub.With), cell(stub.Rows), stub.Delay.Milliseconds()})
	d.check(err)
	d.call("stub", string(text))
}

// StubYAML adds a stub or a list of them, written in YAML or JSON as in a stub file.
func (d *Database) StubYAML(text string) {
	d.t.Helper()
	d.call("stub", text)
}

// Stubs lists the stubs that were added.
func (d *Database) Stubs() []AddedStub {
	d.t.Helper()
	var stubs []AddedStub
	for _, row := range d.query("stubs") {
		stubs = append(stubs, AddedStub{d.number(row[0]), row[1], row[2]})
	}
	return stubs
}

// Unstub removes the stubs with these IDs, or without any, all that were added.
func (d *Database) Unstub(ids ...int) {
	d.t.Helper()
	if len(ids) == 0 {
		d.call("unstub")
	}
	for _, id := range ids {
		d.call("unstub", id)
	}
}
