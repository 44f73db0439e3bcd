package stuntdbtest

import (
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// shownStatements is how many of its last statements a failed test shows.
const shownStatements = 50

// Database is one test's private database, with a method for each control call.
//
// A pattern is SQL, in which a placeholder matches any value and a literal must be equal. The
// Verify and Assert methods report as t.Error does. Any other call that fails ends the test as
// t.Fatal does, so make those from the test's own goroutine.
type Database struct {
	// Name is the database's name.
	Name string
	// URL is its postgres:// URL, or the mysql:// one if MySQL is on.
	URL string
	// DSN is what sql.Open takes: the URL for PostgreSQL, and go-sql-driver's form for MySQL.
	DSN string

	t       testing.TB
	control *url.URL
	client  *client
}

// New returns a private database, which is verified and dropped when the test ends. The first
// call starts the server, or joins the one that STUNTDB_URL names.
func New(t testing.TB) *Database {
	t.Helper()
	return open(t, "")
}

// NewNamed is as New for a named scenario, which is a folder inside the scenario.
func NewNamed(t testing.TB, scenario string) *Database {
	t.Helper()
	return open(t, scenario)
}

func open(t testing.TB, scenario string) *Database {
	t.Helper()
	server, err := theServer()
	if err != nil {
		t.Fatal(err)
	}
	prefix := "test_"
	if scenario != "" {
		prefix = scenario + "__"
	}
	// The server takes any name, so a misspelt one would get the root's handlers alone.
	named := filepath.Join(server.folder, scenario)
	if _, err := os.Stat(named); server.folder != "" && errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("there is no named scenario %s", named)
	}
	d := &Database{Name: prefix + strings.ToLower(rand.Text()[:16]), t: t, control: server.control}
	own := *server.application
	own.Path, own.RawPath = "/"+d.Name, ""
	if own.Scheme == "mysql" {
		password, _ := own.User.Password()
		login := own.User.Username() + ":" + password
		d.URL = own.String()
		d.DSN = login + "@tcp(" + own.Host + ")/" + url.PathEscape(d.Name) + "?parseTime=true"
	} else {
		// lib/pq demands TLS unless it is told otherwise.
		own.RawQuery = "sslmode=disable"
		d.URL, d.DSN = own.String(), own.String()
	}
	d.client, err = dial(d.control, d.Name, t.Log)
	d.check(err)
	t.Cleanup(d.finish)
	d.call("test", testName(t))
	return d
}

// testName begins with the package's folder, since several packages may share a recording.
func testName(t testing.TB) string {
	folders := foldersUpward()
	folder, _ := filepath.Rel(folders[len(folders)-1], packageFolder)
	return path.Join(filepath.ToSlash(folder), t.Name())
}

func (d *Database) finish() {
	d.t.Helper()
	defer d.client.socket.Close()
	if d.t.Skipped() {
		// Otherwise `stuntdb run` would report the stubs that the test never got to use.
		d.Unstub()
	} else {
		d.Verify()
	}
	if d.t.Failed() {
		d.t.Log(d.statements())
	}
	d.call("drop")
}

func (d *Database) statements() string {
	d.t.Helper()
	journal, title := d.Journal(), "the test's statements:"
	if len(journal) == 0 {
		return "the test ran no statement"
	}
	if len(journal) > shownStatements {
		journal, title = journal[len(journal)-shownStatements:], "the test's last statements:"
	}
	for _, entry := range journal {
		title += "\n  " + entry.String()
	}
	return title
}

// Open returns a pool of connections through the named driver, which is closed when the test ends.
func (d *Database) Open(driver string) *sql.DB {
	d.t.Helper()
	pool, err := sql.Open(driver, d.DSN)
	d.check(err)
	d.t.Cleanup(func() { pool.Close() })
	return pool
}

// Count returns how often the statement ran.
func (d *Database) Count(pattern string) int {
	d.t.Helper()
	return d.number(d.query("count", pattern)[0][0])
}

// WaitFor returns once the statement has run this often, and ends the test if time is up first.
func (d *Database) WaitFor(pattern string, times int, timeout time.Duration) {
	d.t.Helper()
	// A connection of its own leaves other goroutines free to make calls meanwhile.
	waiting, err := dial(d.control, d.Name, d.t.Log)
	d.check(err)
	defer waiting.socket.Close()
	_, err = waiting.call("call stuntdb.wait_for", pattern, times, timeout.Milliseconds())
	d.check(err)
}

// Verify fails the test on unmatched statements, failures of plugins and unmet Times.
func (d *Database) Verify() {
	d.t.Helper()
	if _, err := d.client.call("call stuntdb.verify"); err != nil {
		d.t.Error(err)
	}
}

// VerifyOrder fails the test unless the statements ran in this order, with anything in between.
func (d *Database) VerifyOrder(patterns ...string) {
	d.t.Helper()
	arguments := make([]any, len(patterns))
	for i, pattern := range patterns {
		arguments[i] = pattern
	}
	if _, err := d.client.call("call stuntdb.verify_order", arguments...); err != nil {
		d.t.Error(err)
	}
}

// JournalEntry is a statement that the database was sent.
type JournalEntry struct {
	Seq, Connection               int
	SQL, Normalized               string
	Arguments                     []any
	Handler, Outcome, Transaction string
	Duration                      time.Duration
}

func (e JournalEntry) String() string {
	line := strings.Join(strings.Fields(e.SQL), " ")
	if len(e.Arguments) > 0 {
		line += " " + show(e.Arguments)
	}
	return fmt.Sprintf("%.400s -> %s", line, e.Outcome)
}

// Journal returns the statements so far.
func (d *Database) Journal() []JournalEntry {
	d.t.Helper()
	var journal []JournalEntry
	for _, row := range d.query("journal") {
		arguments, _ := decode(row[4]).([]any)
		duration, err := time.ParseDuration(row[8] + "ms")
		d.check(err)
		journal = append(journal, JournalEntry{
			Seq: d.number(row[0]), Connection: d.number(row[1]),
			SQL: row[2], Normalized: row[3], Arguments: arguments,
			Handler: row[5], Outcome: row[6], Transaction: row[7], Duration: duration,
		})
	}
	return journal
}

// Save takes a snapshot of the rows.
func (d *Database) Save() {
	d.t.Helper()
	d.call("save")
}

// Restore goes back to the snapshot, or else to the seed.
func (d *Database) Restore() {
	d.t.Helper()
	d.call("restore")
}

// Reset starts over with the seed, no added stubs and an empty journal.
func (d *Database) Reset() {
	d.t.Helper()
	d.call("reset")
}

func (d *Database) call(name string, arguments ...any) {
	d.t.Helper()
	_, err := d.client.call("call stuntdb."+name, arguments...)
	d.check(err)
}

func (d *Database) query(name string, arguments ...any) [][]string {
	d.t.Helper()
	rows, err := d.client.call("select * from stuntdb."+name, arguments...)
	d.check(err)
	return rows
}

func (d *Database) number(cell string) int {
	d.t.Helper()
	number, err := strconv.Atoi(cell)
	d.check(err)
	return number
}

func (d *Database) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}
