package stuntdb

import (
	"fmt"
	"slices"
)

// A Kind says what sort of statement it is.
type Kind string

// The kinds of statement.
const (
	KindQuery       Kind = "query"
	KindInsert      Kind = "insert"
	KindUpdate      Kind = "update"
	KindDelete      Kind = "delete"
	KindCall        Kind = "call"
	KindDefinition  Kind = "definition"
	KindTransaction Kind = "transaction"
	KindSetting     Kind = "setting"
	KindOther       Kind = "other"
)

// A Usage is what the statement does with an argument.
type Usage string

// The usages. Each member of an IN list is UsageEqual.
const (
	UsageAssigned     Usage = "assigned"
	UsageEqual        Usage = "equal"
	UsageNotEqual     Usage = "not-equal"
	UsageLess         Usage = "less"
	UsageLessEqual    Usage = "less-equal"
	UsageGreater      Usage = "greater"
	UsageGreaterEqual Usage = "greater-equal"
	UsageLike         Usage = "like"
	UsageLimit        Usage = "limit"
	UsageOffset       Usage = "offset"
	UsageOther        Usage = "other"
)

// In the order of the interface's enums.
var (
	kinds = []Kind{
		KindQuery, KindInsert, KindUpdate, KindDelete, KindCall, KindDefinition, KindTransaction,
		KindSetting, KindOther,
	}
	usages = []Usage{
		UsageAssigned, UsageEqual, UsageNotEqual, UsageLess, UsageLessEqual, UsageGreater,
		UsageGreaterEqual, UsageLike, UsageLimit, UsageOffset, UsageOther,
	}
)

// An Argument is a bound parameter, or a literal lifted out of the statement's text.
type Argument struct {
	// nil, bool, int64, float64, string or []byte. Decimals, dates, UUIDs, JSON and arrays are
	// strings, as PostgreSQL prints them.
	Value any
	// The column it is compared with or assigned to; empty if the statement does not say.
	Column string
	Usage  Usage
}

// A Statement is what a handler answers.
type Statement struct {
	// As the driver sent it.
	SQL string
	// One spelling for all equivalent texts; every argument is a numbered placeholder.
	Normalized string
	Kind       Kind
	Tables     []string
	// The source column of each item in the select or RETURNING list, else its label.
	Selected      []string
	Arguments     []Argument
	Connection    uint64
	InTransaction bool

	// Nil in a statement that the SDK did not make.
	call *call
}

// Value returns the value of the first argument of this column, or nil. "limit" and "offset" name
// those arguments, unless a column has that name.
//
// If the argument is one of an IN list of different values, or belongs to an INSERT of several
// rows, the statement fails unless the handler also calls [Statement.Values] or [Statement.Rows].
func (s *Statement) Value(column string) any {
	index := slices.IndexFunc(s.Arguments, s.named(column))
	if index < 0 {
		return nil
	}
	s.note(index, readAlone)
	return s.Arguments[index].Value
}

// Values returns the value of every argument of this column, such as the members of an IN list.
func (s *Statement) Values(column string) []any {
	var values []any
	isNamed := s.named(column)
	for index, argument := range s.Arguments {
		if isNamed(argument) {
			s.note(index, readWithRest)
			values = append(values, argument.Value)
		}
	}
	return values
}

// Rows returns what a write assigns, by column: a row for each VALUES row of an INSERT, and one
// row for any other write. A cell without an argument, such as DEFAULT or now(), is left out.
func (s *Statement) Rows() []NamedRow {
	if s.call == nil {
		panic("Rows needs a statement from stuntdb; in a test, make one with NewTest")
	}
	form := s.call.form
	if form.insertsFromQuery {
		panic("this INSERT takes its rows from a query, so Rows cannot give them; use Forward")
	}
	rows := make([]NamedRow, form.rowCount)
	for index := range rows {
		rows[index] = NamedRow{}
	}
	for index, argument := range form.arguments {
		if argument.row == noRow {
			continue
		}
		if argument.column == "" || argument.usage != UsageAssigned {
			panic(fmt.Sprintf("Rows cannot tell which column is given $%d; name the INSERT's columns "+
				"and give each a plain value, or read Arguments", index+1))
		}
		if _, taken := rows[argument.row][argument.column]; taken {
			panic(fmt.Sprintf("the statement assigns %q twice, and Rows cannot tell in which rows; "+
				"use Values", argument.column))
		}
		s.call.reads[index] |= readWithRest
		rows[argument.row][argument.column] = s.call.values[index]
	}
	return rows
}

// named returns the test for the arguments that go by this name.
func (s *Statement) named(name string) func(Argument) bool {
	ofColumn := func(argument Argument) bool { return argument.Column == name }
	usage := Usage(name)
	if (usage == UsageLimit || usage == UsageOffset) && !slices.ContainsFunc(s.Arguments, ofColumn) {
		return func(argument Argument) bool { return argument.Usage == usage }
	}
	return ofColumn
}

// note records how an argument was read. A handler that has cut Arguments, to work through it in
// pieces, has seen all of it.
func (s *Statement) note(index int, how read) {
	if s.call != nil && len(s.Arguments) == len(s.call.reads) {
		s.call.reads[index] |= how
	}
}
