package stuntdb

// What only a form from the host has: SQL with several rows, and the fields of a join.

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEachArgumentFindsItsValuesRow(t *testing.T) {
	for _, test := range []struct {
		normalized string
		count      int
		rows       []int
	}{
		{"insert into t (a, b) values ($1, $2), ($3, $4)", 2, []int{0, 0, 1, 1}},
		{"insert into t (a, b) values ($1, default), (default, $2), (now(), f())", 3, []int{0, 1}},
		{"insert into t (a) values ($1) on conflict (a) do update set b = $2", 1, []int{0, noRow}},
		{"insert into t (a) values ($1), ($2) as new (x) on duplicate key update a = values(a)", 2, []int{0, 1}},
		{`insert into s.values ("values (", "é""$1") values row($1, $2), row($3, $4)`, 2, []int{0, 0, 1, 1}},
		{"with x as (values ($1), ($2)) insert into t (a) values ($3) returning (a)", 1, []int{noRow, noRow, 0}},
		{"insert into t set a = $1, b = $2 on duplicate key update a = values(a)", 1, []int{0, 0}},
		{"insert into t (a) value ($1), ($2)", 2, []int{0, 1}},
		{"insert into value (a) overriding system value values ($1), ($2)", 2, []int{0, 1}},
		{"insert into t default values", 1, nil},
	} {
		f := form{kind: KindInsert, normalized: test.normalized}
		for place := range test.rows {
			f.arguments = append(f.arguments, formArgument{usage: UsageAssigned, place: uint32(place)})
		}
		f.findRows()
		rows := mapped(f.arguments, func(argument formArgument) int { return argument.row })
		if f.rowCount != test.count || !slices.Equal(rows, test.rows) {
			t.Errorf("%s: %d rows, %v", test.normalized, f.rowCount, rows)
		}
	}
}

// outcomeOf returns the rows that a handler gives for this form, or else its failure.
func outcomeOf(f form, handler Handler) (outcome string) {
	defer func() {
		if cause := recover(); cause != nil {
			outcome, current = fmt.Sprint(cause), nil
		}
	}()
	f.route = &Route{pattern: patternTable, handler: handler}
	f.findRows()
	return fmt.Sprint(newCall(&f, "", make([]any, len(f.arguments)), 1, false).handle().result.rows())
}

func TestRowsRefusesWhatItCannotGiveWhole(t *testing.T) {
	handler := func(s *Statement) (*Response, error) { return NamedRows(s.Rows()...), nil }
	for normalized, want := range map[string]string{
		"insert into t select * from u where a = $1": "takes its rows from a query",
		"insert into t (a) values (lower($1))":       "which column is given $1",
	} {
		f := form{kind: KindInsert, normalized: normalized, arguments: []formArgument{{usage: UsageOther}}}
		if got := outcomeOf(f, handler); !strings.Contains(got, want) {
			t.Errorf("%s: %s", normalized, got)
		}
	}
}

func TestASelectIsABatchOnlyIfItReadsAValuesList(t *testing.T) {
	for normalized, fromQuery := range map[string]bool{
		"insert into t (a) select $1 from u":                        true,
		"insert into t (a) select p from (values ($1)) as sent (p)": false,
	} {
		f := form{kind: KindInsert, normalized: normalized, arguments: []formArgument{{usage: UsageAssigned}}}
		if f.findRows(); f.insertsFromQuery != fromQuery {
			t.Error(normalized)
		}
	}
}

func TestAJoinTakesNoCellUnderAnAmbiguousName(t *testing.T) {
	handler := func(*Statement) (*Response, error) {
		return NamedRows(NamedRow{"id": 7, "name": "Leo", "types.name": "cat"}), nil
	}
	for want, fields := range map[string][][]string{
		"[[Leo cat]]": {{"pets.name", "name"}, {"types.name"}},
		`no field "types.id", and the join makes the plain name ambiguous`: {{"id"}, {"types.id"}},
		"the join makes the name of column 2 ambiguous":                    {{"id"}, {}},
	} {
		if got := outcomeOf(form{kind: KindQuery, fields: fields}, handler); !strings.Contains(got, want) {
			t.Errorf("%v: %s", fields, got)
		}
	}
}
