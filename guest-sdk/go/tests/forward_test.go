package stuntdb_test

import (
	"testing"

	"stuntdb"
)

var stored = &response{Columns: []string{"id int8", "title text"}, Rows: []row{{1, "Dune"}}}

func retitle(*statement) (*response, error) {
	books := stuntdb.Forward().NamedRows()
	for _, book := range books {
		book["title"] = "Emma"
	}
	return stuntdb.NamedRows(books...), nil
}

func TestChangedRowsGoUnderTheForwardedColumns(t *testing.T) {
	reply := ask(t, retitle).ForwardGives(stored).Run()
	equal(t, reply.Rows, []row{{int64(1), "Emma"}})
	equal(t, reply.Columns[1], stuntdb.Column{Name: "title", Type: "text", Nullable: true})
}

func TestHandingOnTheRowsOfAWriteWithoutReturningKeepsItsCount(t *testing.T) {
	equal(t, ask(t, retitle).Kind(stuntdb.KindUpdate).ForwardGives(stuntdb.Count(2)).Run().Count, 2)
}

func TestRowsOfAnotherWidthThanTheForwardedFail(t *testing.T) {
	question := ask(t, func(*statement) (*response, error) {
		return stuntdb.Rows(stuntdb.Forward().Rows()[0][:1]), nil
	})
	fails(t, question.ForwardGives(stored), "1 cells, but there are 2 columns")
}

func TestPassingLeavesTheForwardedAnswerAndAsksNoOtherRoute(t *testing.T) {
	question := ask(t, func(*statement) (*response, error) {
		equal(t, stuntdb.Forward().Count(), 1)
		stuntdb.Forward().Rows()[0][1] = "Emma"
		return nil, nil
	})
	stuntdb.Any(answering(&response{Error: broken}))
	equal(t, question.ForwardGives(stored).Run().Rows, []row{{int64(1), "Dune"}})
}

func TestReadingAFailedAnswerEndsTheHandlerWithThatFailure(t *testing.T) {
	for _, read := range []func(*stuntdb.Answer){
		func(answer *stuntdb.Answer) { answer.Rows() },
		func(answer *stuntdb.Answer) { answer.NamedRows() },
		func(answer *stuntdb.Answer) { answer.Count() },
	} {
		question := ask(t, func(*statement) (*response, error) {
			read(stuntdb.Forward())
			panic("the handler went on")
		})
		equal(t, question.ForwardGives(&response{Error: broken}).Run().Error, broken)
		equal(t, question.ForwardGives(&response{Disconnect: true}).Run().Disconnected, true)
		cutShort := &response{Columns: stored.Columns, Rows: stored.Rows, Error: broken}
		equal(t, question.ForwardGives(cutShort).Run(), &stuntdb.Reply{Error: broken, Forwarded: true})
	}
}

func TestRowsByNameFailWhereTwoColumnsShareOne(t *testing.T) {
	joined := &response{Columns: []string{"id int8", "id int8"}, Rows: []row{{1, 2}}}
	fails(t, ask(t, retitle).ForwardGives(joined), `two columns named "id"`, "Rows", "forward_test.go:12: ")
}

func TestAResponseMayForwardWithADelayOrAFailure(t *testing.T) {
	write := func(answer *response) *stuntdb.Reply {
		return ask(t, answering(answer)).Kind(stuntdb.KindUpdate).ForwardGives(stuntdb.Count(2)).Run()
	}
	equal(t, write(&response{Forward: true, DelayMs: 300}), &stuntdb.Reply{Count: 2, DelayMs: 300, Forwarded: true})
	equal(t, write(&response{Forward: true, Error: broken}), &stuntdb.Reply{Error: broken, Forwarded: true})
	equal(t, write(&response{Error: broken}), &stuntdb.Reply{Error: broken})
}

func TestForwardingNeedsAStandIn(t *testing.T) {
	fails(t, ask(t, retitle), "ForwardGives")
	fails(t, ask(t, retitle).ForwardGives(stuntdb.Rows(row{1})), "need Columns")
}
