package transfers

import (
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"

	"stuntdbtest"
)

func TestAFailedCommitIsTriedAgain(t *testing.T) {
	t.Parallel()
	db := stuntdbtest.New(t)
	db.Stub(stuntdbtest.Stub{SQL: "commit", Times: 1, Error: stuntdbtest.Error{SQLState: "40001"}})

	if err := Transfer(db.Open("pgx"), 1, 2, 30); err != nil {
		t.Fatal(err)
	}

	if got := db.Count("commit"); got != 2 {
		t.Errorf("committed %d times, want 2", got)
	}
	db.AssertUpdated("accounts",
		stuntdbtest.Row{"id": 1, "balance": 70},
		stuntdbtest.Row{"id": 2, "balance": 30})
}

func TestAnOverdraftChangesNothing(t *testing.T) {
	t.Parallel()
	db := stuntdbtest.New(t)

	err := Transfer(db.Open("pgx"), 1, 2, 101)

	if err == nil || !strings.Contains(err.Error(), "no_overdraft") {
		t.Errorf("got %v, want a breach of no_overdraft", err)
	}
	db.AssertUnchanged()
}
