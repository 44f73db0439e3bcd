package stuntdb

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// A Question is a test's statement in the making. Its methods add to it, and return it.
type Question struct {
	test          *Test
	form          form
	values        []any
	inTransaction bool
	standIn       *Response
}

// Kind sets the statement's kind.
func (q *Question) Kind(kind Kind) *Question {
	q.form.kind = kind
	return q
}

// Selected sets its select or RETURNING list.
func (q *Question) Selected(columns ...string) *Question {
	q.form.selected, q.form.fields = columns, nil
	if q.form.selectedWidth() > 0 {
		q.form.fields = mapped(columns, func(name string) []string { return []string{name} })
	}
	return q
}

// Argument adds an argument that belongs to no column.
func (q *Question) Argument(value any) *Question { return q.Column("", UsageOther, value) }

// Column adds an argument that is compared with a column, or assigned to it. Several values make
// an IN list, or one column of a batch. With UsageLimit or UsageOffset, leave the name empty.
func (q *Question) Column(name string, usage Usage, values ...any) *Question {
	place := uint32(len(q.values))
	for index, value := range values {
		argument := formArgument{column: name, usage: usage, place: place, row: noRow}
		if usage == UsageAssigned {
			argument.row = index
		}
		q.add(argument, value)
	}
	return q
}

// Rows adds the VALUES rows of an INSERT. The arguments of a row are sorted by column.
func (q *Question) Rows(rows ...NamedRow) *Question {
	first := q.form.rowCount
	for index, row := range rows {
		for _, name := range slices.Sorted(maps.Keys(row)) {
			place := uint32(len(q.values))
			q.add(formArgument{column: name, usage: UsageAssigned, place: place, row: first + index}, row[name])
		}
	}
	q.form.rowCount = first + len(rows)
	return q
}

func (q *Question) add(argument formArgument, value any) {
	packed, isScalar := packScalar(nil, plain(value))
	if !isScalar {
		panic(fmt.Sprintf("%T is not a SQL value; give its text", value))
	}
	q.form.arguments = append(q.form.arguments, argument)
	q.form.rowCount = max(q.form.rowCount, argument.row+1)
	q.values = append(q.values, unpack(packed))
}

// InTransaction puts the statement in a transaction. Nothing rolls the test's store back.
func (q *Question) InTransaction() *Question {
	q.inTransaction = true
	return q
}

// ForwardGives sets what the rest of the chain answers if a handler forwards. Its Rows need
// Columns, unless the question has Selected.
func (q *Question) ForwardGives(answer *Response) *Question {
	q.standIn = answer
	return q
}

// Run asks each matching route until one answers. It ends the test if none matches, or if the
// plugin fails.
func (q *Question) Run() *Reply {
	q.test.tb.Helper()
	reply, err := q.Try()
	if err != nil {
		q.test.tb.Fatal(err)
	}
	return reply
}

// Try is as Run, but returns the plugin's failure, which stuntdb would report as SQLSTATE 38000.
func (q *Question) Try() (reply *Reply, failure error) {
	defer func() {
		if cause := recover(); cause != nil {
			failure = errors.New(describePanic(cause))
		}
		current = nil
	}()
	if !slices.ContainsFunc(routes, q.matches) {
		return nil, fmt.Errorf("no route has the pattern %q and the kind %s", q.form.normalized, q.form.kind)
	}
	host := q.test.host
	host.standIn, host.forwarded = q.encodeStandIn(), false
	for _, route := range routes {
		if !q.matches(route) {
			continue
		}
		said := q.callFor(route).handle()
		if said == nil && host.forwarded {
			said = &message{outcome: outcomeForwarded}
		}
		if said != nil {
			return newReply(said, host, q.form.selected), nil
		}
	}
	return &Reply{Passed: true}, nil
}

func (q *Question) matches(route *Route) bool {
	return route.pattern == patternAny ||
		route.text == q.form.normalized && (route.kind == "" || route.kind == q.form.kind)
}

func (q *Question) callFor(route *Route) *call {
	form := q.form
	form.route = route
	if form.kind.isWrite() {
		form.rowCount = max(form.rowCount, 1)
	}
	return newCall(&form, form.normalized, q.values, 1, q.inTransaction)
}

func (q *Question) encodeStandIn() *message {
	if q.standIn == nil {
		return nil
	}
	if q.standIn.Forward {
		panic("the answer of ForwardGives cannot itself forward")
	}
	said := q.callFor(&Route{}).encode(q.standIn)
	if said.result != nil {
		said.result = said.result.asSelected(q.form.selected)
		if len(said.result.columns) < said.result.width {
			panic("the Rows of ForwardGives need Columns")
		}
	}
	return said
}
