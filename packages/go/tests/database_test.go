package fixture

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	// The sample needs this driver, and `go mod tidy` does not look into testdata.
	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/lib/pq"

	. "stuntdbtest"
)

// spy notes what a test would report.
type spy struct {
	testing.TB
	text     string
	failed   bool
	cleanups []func()
}

func (s *spy) Cleanup(f func())               { s.cleanups = append(s.cleanups, f) }
func (s *spy) Failed() bool                   { return s.failed }
func (s *spy) Log(a ...any)                   { s.text += fmt.Sprintln(a...) }
func (s *spy) Error(a ...any)                 { s.Log(a...); s.failed = true }
func (s *spy) Errorf(format string, a ...any) { s.Error(fmt.Sprintf(format, a...)) }
func (s *spy) Fatal(a ...any)                 { s.Error(a...); runtime.Goexit() }
func (s *spy) Fatalf(format string, a ...any) { s.Fatal(fmt.Sprintf(format, a...)) }

// fails runs a test that must fail, and report each of these parts.
func fails(t *testing.T, test func(testing.TB), parts ...string) {
	t.Helper()
	s, done := &spy{TB: t}, make(chan bool)
	go func() {
		defer close(done)
		defer func() {
			for _, cleanup := range slices.Backward(s.cleanups) {
				cleanup()
			}
		}()
		test(s)
	}()
	<-done
	if !s.failed {
		t.Errorf("the test passed, but should report %q", parts)
	}
	contains(t, s.text, parts...)
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("expected %q in:\n%s", part, text)
		}
	}
}

func equal(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func execute(t testing.TB, pool *sql.DB, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		if _, err := pool.Exec(statement); err != nil {
			t.Fatal(err)
		}
	}
}

const addUbik = "insert into books values (3, 'Ubik', 7.5, '2024-01-02 03:04:00')"

func TestParallelTestsHaveADatabaseEach(t *testing.T) {
	for _, driver := range slices.Repeat([]string{"pgx", "postgres"}, 8) {
		t.Run(driver, func(t *testing.T) {
			t.Parallel()
			db := New(t)
			execute(t, db.Open(driver), addUbik)
			equal(t, len(db.Rows("books")), 3)
			equal(t, db.Count(addUbik), 1)
		})
	}
}

func TestAStubCarriesEveryValueUnchanged(t *testing.T) {
	db := New(t)
	const awkward = "it's \\ \"é😀\"\n<\x7f\u0085\u2028>"
	moment := time.Date(2024, 1, 2, 3, 4, 5, 0, time.UTC)
	db.Stub(Stub{
		SQL:       "select a, b, c, d, e from books where id = $1",
		With:      Row{"id": 7},
		Arguments: []string{"int8"},
		Columns:   []string{"a text", "b bytea", "c timestamptz", "d text", "e int8"},
		Rows:      [][]any{{awkward, []byte{0, 255}, moment, sql.NullString{}, int64(1<<63 - 1)}},
		Times:     1,
	})
	var (
		text  string
		bytes []byte
		at    time.Time
		null  sql.NullString
		large int64
	)
	row := db.Open("pgx").QueryRow("select a, b, c, d, e from books where id = $1", 7)
	equal(t, row.Scan(&text, &bytes, &at, &null, &large), nil)
	equal(t, []any{text, bytes, at.UTC(), null.Valid, large},
		[]any{awkward, []byte{0, 255}, moment, false, int64(1<<63 - 1)})
}

func TestStubsAnswerWithCountsAndFaults(t *testing.T) {
	db := New(t)
	pool := db.Open("pgx")
	db.Stub(Stub{Table: "books", Kind: "update", After: 1, Count: 9, Delay: time.Millisecond})
	db.Stub(Stub{Regex: "^delete", Rows: [][]any{}})
	for _, step := range []struct {
		sql  string
		want int64
	}{{"update books set price = 1", 2}, {"update books set price = 1", 9}, {"delete from books", 0}} {
		result, err := pool.Exec(step.sql)
		equal(t, err, nil)
		count, _ := result.RowsAffected()
		equal(t, count, step.want)
	}
	db.Stub(Stub{SQL: addUbik, Forward: true, Error: Error{SQLState: "08006", Message: "lost"}})
	_, err := pool.Exec(addUbik)
	contains(t, fmt.Sprint(err), "08006", "lost")

	stubs := db.Stubs()
	equal(t, len(stubs), 3)
	db.Unstub(stubs[0].ID)
	equal(t, db.Stubs(), stubs[1:])
	db.Unstub()
	equal(t, len(db.Stubs()), 0)
}

func TestTheJournalIsTyped(t *testing.T) {
	db := New(t)
	pool := db.Open("pgx")
	go pool.Exec("DELETE FROM books WHERE id = $1", 2)
	db.WaitFor("delete from books where id = 2", 1, time.Minute)
	execute(t, pool, addUbik)
	db.VerifyOrder("delete from books where id = $1", addUbik)

	isDelete := func(entry JournalEntry) bool { return strings.HasPrefix(entry.SQL, "DELETE") }
	journal := db.Journal()
	entry := journal[slices.IndexFunc(journal, isDelete)]
	equal(t, []any{entry.Normalized, entry.Arguments, entry.Outcome, entry.Transaction},
		[]any{"delete from books where id = $1", []any{json.Number("2")}, "count 1", "committed"})
}

func TestRowsAreComparedByValueInAnyOrder(t *testing.T) {
	db := New(t)
	execute(t, db.Open("pgx"), addUbik, "insert into books (id, title) values (4, 'Ubik')",
		"update books set price = 10 where id = 1", "delete from books where id = 2")
	// The first row fits both, and must leave the one that the second needs.
	db.AssertInserted("books", Row{"title": "Ubik"},
		Row{"price": 7.5, "added": time.Date(2024, 1, 2, 3, 4, 0, 0, time.UTC)})
	db.AssertUpdated("books", Row{"id": 1, "price": "10.00"})
	db.AssertDeleted("books", Row{"title": "Emma", "price": nil})
	equal(t, db.Changes()[0].Old["price"], "9.99")

	db.Save()
	execute(t, db.Open("pgx"), "delete from books")
	db.Restore()
	db.AssertUnchanged("books")
	equal(t, len(db.Rows("books")), 3)
	db.Reset()
	equal(t, len(db.Rows("books")), 2)
}

func TestAFailedCheckSaysWhatDiffers(t *testing.T) {
	for want, check := range map[string]func(*Database){
		`missing    {"id":3,"title":"Ubiq"}
    title: expected "Ubiq", found "Ubik"
  unexpected {"added":"2024-01-02 03:04:00","id":3,`: func(db *Database) {
			db.AssertInserted("books", Row{"id": 3, "title": "Ubiq"})
		},
		`missing    {"id":3}`:     func(db *Database) { db.AssertInserted("books", Row{"id": 3}, Row{"id": 3}) },
		"found no such column":    func(db *Database) { db.AssertInserted("books", Row{"titel": nil}) },
		`found "7.50"`:            func(db *Database) { db.AssertInserted("books", Row{"price": 7.51}) },
		"added: expected":         func(db *Database) { db.AssertInserted("books", Row{"added": time.Now()}) },
		"changes:\n  inserted":    func(db *Database) { db.AssertDeleted("books", Row{"id": 3}) },
		"found:\n  inserted book": func(db *Database) { db.AssertUnchanged("books") },
		`is called "boks"`:        func(db *Database) { db.AssertUnchanged("boks") },
		"verify_order":            func(db *Database) { db.VerifyOrder(addUbik, "commit") },
		"wait_for":                func(db *Database) { db.WaitFor(addUbik, 2, time.Millisecond) },
		"tims":                    func(db *Database) { db.StubYAML("{sql: commit, tims: 1}") },
	} {
		fails(t, func(t testing.TB) {
			db := New(t)
			execute(t, db.Open("pgx"), addUbik)
			check(db)
		}, want, "the test's statements:", addUbik)
	}
}

func TestASwallowedErrorFailsTheTest(t *testing.T) {
	fails(t, func(t testing.TB) { New(t).Open("pgx").Exec("select upper(title) from books") },
		"stuntdb.verify() failed", "select upper(title) from books -> unmatched")
}

func TestANamedScenarioAnswersFirst(t *testing.T) {
	_, err := NewNamed(t, "outage").Open("pgx").Exec(addUbik)
	contains(t, fmt.Sprint(err), "the shop is closed")
	fails(t, func(t testing.TB) { NewNamed(t, "outtage") }, "there is no named scenario")
}
