package stuntdb

// A Row holds a cell for each column: nil, a bool, a number, a string, a []byte, a time.Time, an
// encoding.TextMarshaler, or a pointer to one of those. A string may hold any SQL type's text.
type Row []any

// A NamedRow holds cells by column name. The statement's columns are picked out of it, and one that
// it lacks fails the statement. In a join, "table.column" tells two columns of one name apart.
type NamedRow = map[string]any

// A Response is an answer. The zero value is no rows for a query, and else a count of 0.
type Response struct {
	// With Error or Disconnect, the client gets these first.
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
	// In place of Rows.
	NamedRows []NamedRow
	// Answers as the rest of the chain does, with Warnings, DelayMs and Notify added. With Error or
	// Disconnect, the chain still runs the statement, and its answer is dropped.
	Forward bool
	// Several results, as from a procedure. They come before any Rows, Count, Error or Disconnect.
	Results []Result
	// A procedure's OUT and INOUT parameters, in order.
	Out []Parameter
	// Sent to the clients that LISTEN, when the transaction commits.
	Notify []Notification
}

// A Result is one of a response's several results. It needs Columns.
type Result struct {
	Columns []string
	Rows    []Row
	// In place of Rows.
	NamedRows []NamedRow
}

// A Parameter is an OUT or INOUT parameter of a procedure.
type Parameter struct {
	Name string
	// A SQL type. If it is empty, the route's column of that name gives it, or else the value does.
	Type  string
	Value any
}

// A Notification is a message for the clients that LISTEN to a channel.
type Notification struct {
	Channel string
	Payload string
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

// NamedRows answers with these rows.
func NamedRows(rows ...NamedRow) *Response {
	return &Response{NamedRows: append([]NamedRow{}, rows...)}
}

// Count answers that this many rows were changed.
func Count(count uint64) *Response { return &Response{Count: count} }
