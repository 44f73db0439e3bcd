package stuntdb_test

import (
	"errors"
	"fmt"
	"testing"

	"stuntdb"
)

func TestEachTestHasAStoreOfItsOwn(t *testing.T) {
	start(t)
	stuntdb.Store.Put("books", 1, dune)
	t.Run("inner", func(t *testing.T) {
		start(t)
		_, found := stuntdb.Store.Get("books", 1)
		equal(t, found, false)
	})
	book, _ := stuntdb.Store.Get("books", "1")
	equal(t, book, any(named{"id": int64(1), "title": "Dune"}))
}

func TestTheStoreKeepsTheOrderOfFirstInsertion(t *testing.T) {
	start(t)
	for _, key := range []string{"c", "a", "b", "c"} {
		stuntdb.Store.Put("letters", key, stuntdb.Store.NextID("turns"))
	}
	equal(t, stuntdb.Store.Delete("letters", "a"), true)
	equal(t, stuntdb.Store.Delete("letters", "a"), false)
	var scanned []any
	for key, entry := range stuntdb.Store.Scan("letters") {
		scanned = append(scanned, key, entry)
	}
	equal(t, scanned, []any{"c", int64(4), "b", int64(3)})
}

func TestAHandlerGetsTheTestsSettingsAndLog(t *testing.T) {
	test := start(t)
	stuntdb.SQL("CALL greet($1)", func(s *statement) (*response, error) {
		user, _ := stuntdb.Setting("user")
		stuntdb.Log(s.Kind, s.Arguments[0].Value, user, s.InTransaction)
		return nil, nil
	})
	test.Set("user", "ann")
	equal(t, test.Ask("CALL greet($1)").Argument("hello").InTransaction().Run().Passed, true)
	equal(t, test.Logged(), []string{"call hello ann true"})
}

func TestRoutesAreTriedInOrderByPatternAndKind(t *testing.T) {
	test := start(t)
	stuntdb.Table("books", answering(stuntdb.Count(1))).Kind(stuntdb.KindDelete)
	stuntdb.Table("books", answering(nil))
	fails(t, test.Ask("boks"), `no route has the pattern "boks"`)
	stuntdb.Any(answering(stuntdb.Count(2)))
	equal(t, test.Ask("books").Kind(stuntdb.KindDelete).Run().Count, 1)
	equal(t, test.Ask("books").Kind(stuntdb.KindUpdate).Run().Count, 2)
}

func TestOnlyASQLErrorIsAnAnswer(t *testing.T) {
	failing := func(err error) *stuntdb.Question {
		return ask(t, func(*statement) (*response, error) { return nil, err })
	}
	equal(t, failing(fmt.Errorf("wrapped: %w", broken)).Run().Error, broken)
	fails(t, failing(errors.New("boom")), "boom")
}
