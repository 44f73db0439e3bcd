package stuntdb_test

import (
	"reflect"
	"strings"
	"testing"

	"stuntdb"
)

type (
	statement = stuntdb.Statement
	response  = stuntdb.Response
	row       = stuntdb.Row
	named     = stuntdb.NamedRow
)

// start gives a test an empty store, and routes of its own.
func start(t *testing.T) *stuntdb.Test {
	t.Cleanup(stuntdb.ForgetRoutes)
	return stuntdb.NewTest(t)
}

// answering returns a handler that always gives this response.
func answering(answer *response) stuntdb.Handler {
	return func(*statement) (*response, error) { return answer, nil }
}

// ask starts a query for a plugin with this one handler.
func ask(t *testing.T, handler stuntdb.Handler) *stuntdb.Question {
	test := start(t)
	stuntdb.ForgetRoutes()
	stuntdb.Table("books", handler)
	return test.Ask("books")
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

// fails checks that the plugin fails with each of these words.
func fails(t *testing.T, question *stuntdb.Question, words ...string) {
	t.Helper()
	reply, err := question.Try()
	if err == nil {
		t.Fatalf("got %+v, want a failure", reply)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%q lacks %q", err, word)
		}
	}
}
