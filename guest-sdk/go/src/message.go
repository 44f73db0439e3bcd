package stuntdb

// A message is a response in the interface's terms, on its way to or from the host.
type message struct {
	outcome uint8
	count   uint64
	// The outcome's rows, or those that come before an error or a disconnect. It may be nil.
	result        *resultSet
	sqlError      *SQLError
	warnings      []*SQLError
	delayMs       uint32
	earlier       []*resultSet
	out           *resultSet
	notifications []Notification
}

// In the order of the interface's variant.
const (
	outcomeRows uint8 = iota
	outcomeChanged
	outcomeError
	outcomeDisconnect
	outcomeForwarded
)

type resultSet struct {
	columns []Column
	// The cells are already those that the client expects, so the host picks none by name.
	inOrder bool
	// How many cells a row has.
	width int
	cells []byte
}

func (m *message) columns() []Column {
	if m.result == nil {
		return nil
	}
	return m.result.columns
}

func (m *message) rowCount() uint64 {
	if m.outcome == outcomeRows {
		return uint64(len(m.result.rows()))
	}
	return m.count
}

func (r *resultSet) rows() []Row {
	if r == nil || r.width == 0 {
		return nil
	}
	var rows []Row
	for rest := reader(r.cells); len(rest) > 0; {
		rows = append(rows, rest.items(uint64(r.width)))
	}
	return rows
}

func (r *resultSet) namedRows() []NamedRow {
	return mapped(r.rows(), func(row Row) NamedRow {
		named := make(NamedRow, len(row))
		for index, column := range r.columns {
			named[column.Name] = row[index]
		}
		return named
	})
}
