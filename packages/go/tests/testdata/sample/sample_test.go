// Package sample is a user's suite, which run_test.go runs in many ways.
package sample

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"

	"stuntdbtest"
)

func TestMain(m *testing.M) {
	if os.Getenv("WITHOUT_MAIN") != "" {
		os.Exit(m.Run())
	}
	flags := strings.Fields(os.Getenv("FLAGS"))
	os.Exit(stuntdbtest.Main(m, stuntdbtest.Options{MySQL: os.Getenv("MYSQL") != "", Flags: flags}))
}

func ask(t *testing.T, db *stuntdbtest.Database, sql string) (answer string) {
	driver := "pgx"
	if strings.HasPrefix(db.URL, "mysql:") {
		driver = "mysql"
	}
	rows, err := db.Open(driver).Query(sql)
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	for rows.Next() {
		rows.Scan(&answer)
	}
	return answer
}

func TestWrites(t *testing.T) {
	db := stuntdbtest.New(t)
	ask(t, db, "insert into books (id, title) values (3, 'Ubik')")
	db.AssertInserted("books", stuntdbtest.Row{"id": 3, "title": "Ubik"})
	fmt.Println("wrote to", db.URL)
}

func TestComputes(t *testing.T) {
	fmt.Println("computed", ask(t, stuntdbtest.New(t), "select upper(title) from books where id = 1"))
}

func TestFails(t *testing.T) {
	t.Error("on purpose")
}

func TestSkips(t *testing.T) {
	stuntdbtest.New(t).StubYAML("{sql: commit, times: 1}")
	t.Skip("on purpose")
}

func TestHangs(t *testing.T) {
	fmt.Println(stuntdbtest.New(t).URL)
	bufio.NewScanner(os.Stdin).Scan()
}
