package stuntdb

import "slices"

// A Reply is how the plugin answered a test's question. Its cells have the types of arguments.
type Reply struct {
	// The rows of the last or only result, or those that came before an error or a disconnect.
	Rows []Row
	// The same rows by name. It is nil if their columns are not known, or two share a name.
	NamedRows []NamedRow
	Columns   []Column
	// How many rows were changed, or how many a query gave.
	Count        uint64
	Error        *SQLError
	Warnings     []*SQLError
	DelayMs      uint32
	Disconnected bool
	// The rows of each result before the last.
	Earlier [][]Row
	// The OUT parameters by name.
	Out    NamedRow
	Notify []Notification
	// Whether the rest of the chain was asked.
	Forwarded bool
	// Whether every matching route passed the statement on.
	Passed bool
}

func newReply(said *message, host *memoryHost, selected []string) *Reply {
	reply := &Reply{Warnings: said.warnings, DelayMs: said.delayMs, Notify: said.notifications}
	if said.outcome == outcomeForwarded {
		said = host.forward()
		reply.Warnings = slices.Concat(said.warnings, reply.Warnings)
		reply.Notify = slices.Concat(said.notifications, reply.Notify)
		reply.DelayMs += said.delayMs
	}
	reply.Forwarded = host.forwarded
	reply.Count, reply.Error = said.rowCount(), said.sqlError
	reply.Disconnected = said.outcome == outcomeDisconnect
	reply.Earlier = mapped(said.earlier, (*resultSet).rows)
	if said.out != nil {
		reply.Out = said.out.namedRows()[0]
	}
	if said.result != nil {
		result := said.result.asSelected(selected)
		reply.Rows, reply.Columns = result.rows(), result.columns
		if _, shared := sharedName(result.columns); !shared && len(result.columns) > 0 {
			reply.NamedRows = result.namedRows()
		}
	}
	return reply
}

// asSelected does the host's part: it names a result's columns after the select list, or picks
// that list out of those that the result has.
func (r *resultSet) asSelected(selected []string) *resultSet {
	if len(selected) == 0 || slices.Contains(selected, "*") {
		return r
	}
	if len(r.columns) == 0 {
		named := *r
		named.columns = mapped(selected, func(name string) Column { return Column{Name: name, Nullable: true} })
		return &named
	}
	indexes := mapped(selected, func(name string) int { return columnIndex(r.columns, name) })
	if _, shared := sharedName(r.columns); shared || r.inOrder || slices.Contains(indexes, -1) {
		return r
	}
	pick := func(row Row) Row { return mapped(indexes, func(index int) any { return row[index] }) }
	columns := mapped(indexes, func(index int) Column { return r.columns[index] })
	return layoutUnder(columns).pack(mapped(r.rows(), pick), nil)
}
