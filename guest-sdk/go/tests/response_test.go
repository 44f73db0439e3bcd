package stuntdb_test

import (
	"testing"
	"time"

	"stuntdb"
)

var (
	dune   = named{"id": 1, "title": "Dune"}
	broken = &stuntdb.SQLError{SQLState: "XX001", Message: "broken"}
)

func TestNamedRowsFollowTheSelectList(t *testing.T) {
	question := ask(t, answering(stuntdb.NamedRows(dune)))
	equal(t, question.Selected("title", "id", "title").Run().Rows, []row{{"Dune", int64(1), "Dune"}})
	equal(t, question.Selected("*").Run().NamedRows, []named{{"id": int64(1), "title": "Dune"}})
	fails(t, question.Selected("id", "author"), `no field "author"`, "(id, title)")
}

func TestDeclaredColumnsReplaceLabelsThatTheyDoNotMatch(t *testing.T) {
	test := start(t)
	stuntdb.SQL("select count(*) from books", answering(stuntdb.NamedRows(named{"n": 3}))).Columns("n int8")
	reply := test.Ask("select count(*) from books").Selected("count").Run()
	equal(t, reply.NamedRows, []named{{"n": int64(3)}})
}

func TestSelectedColumnsArePickedFromTheRoutesOwn(t *testing.T) {
	test := start(t)
	stuntdb.Table("books", answering(stuntdb.Rows(row{1, "Dune"}))).Columns("id int8", "title text not null")
	reply := test.Ask("books").Selected("title").Run()
	equal(t, reply.Rows, []row{{"Dune"}})
	equal(t, reply.Columns, []stuntdb.Column{{Name: "title", Type: "text"}})
}

func TestRowsMayComeBeforeAnErrorOrADisconnect(t *testing.T) {
	reply := ask(t, answering(&response{Rows: []row{{"a"}}, Error: broken})).Run()
	equal(t, reply, &stuntdb.Reply{Rows: []row{{"a"}}, Error: broken})
	reply = ask(t, answering(&response{Rows: []row{{"a"}}, Disconnect: true})).Run()
	equal(t, reply, &stuntdb.Reply{Rows: []row{{"a"}}, Disconnected: true})
}

func TestTheLastResultIsTheOutcomeUnlessThereIsAnother(t *testing.T) {
	results := []stuntdb.Result{
		{Columns: []string{"a text"}, Rows: []row{{"x"}}},
		{Columns: []string{"b text"}, NamedRows: []named{{"b": "y"}}},
	}
	reply := ask(t, answering(&response{Results: results})).Kind(stuntdb.KindCall).Run()
	equal(t, reply.Earlier, [][]row{{{"x"}}})
	equal(t, reply.NamedRows, []named{{"b": "y"}})
	reply = ask(t, answering(&response{Results: results, Error: broken})).Kind(stuntdb.KindCall).Run()
	equal(t, reply, &stuntdb.Reply{Earlier: [][]row{{{"x"}}, {{"y"}}}, Error: broken})
}

func TestOutParametersAndNotificationsComeWithACountOfZero(t *testing.T) {
	out := []stuntdb.Parameter{{Name: "n", Value: 2}, {Name: "at", Value: time.Unix(0, 0)}}
	notify := []stuntdb.Notification{{Channel: "news", Payload: "hello"}}
	reply := ask(t, answering(&response{Out: out, Notify: notify})).Kind(stuntdb.KindCall).Run()
	equal(t, reply, &stuntdb.Reply{Out: named{"n": int64(2), "at": "1970-01-01 00:00:00+00"}, Notify: notify})
}

func TestAResponseThatContradictsItselfFails(t *testing.T) {
	for words, answer := range map[string]*response{
		"an error, or disconnect": {Error: broken, Disconnect: true},
		"a count, or an error":    {Error: broken, Count: 1},
		"Rows or NamedRows":       {Rows: []row{{1, "Dune"}}, NamedRows: []named{dune}},
		"with Forward has no":     {Forward: true, Count: 1},
		"needs Columns":           {Results: []stuntdb.Result{{}}},
		"row 2 has 2 cells":       {Rows: []row{{1}, {1, 2}}},
		"is not a SQL value":      {Out: []stuntdb.Parameter{{Name: "n", Value: []int{1}}}},
	} {
		fails(t, ask(t, answering(answer)), words)
	}
}
