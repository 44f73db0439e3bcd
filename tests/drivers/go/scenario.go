package main

import (
	"errors"
	"log"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

type book struct {
	ID        int64
	Title     string
	Author    string
	Isbn      *string
	Price     string
	Published *time.Time
}

// values are those of insertSQL.
func (b book) values() []any { return []any{b.Title, b.Author, b.Isbn, b.Price, b.Published} }

// fields are those of findSQL.
func (b *book) fields() []any {
	return []any{&b.ID, &b.Title, &b.Author, &b.Isbn, &b.Price, &b.Published}
}

type review struct {
	Mood        string
	Moods, Tags []string
}

const (
	findSQL    = "select id, title, author, isbn, price, published from books where id = ?"
	insertSQL  = "insert into books (title, author, isbn, price, published) values (?, ?, ?, ?, ?)"
	repriceSQL = "update books set price = ? where id = ?"
	removeSQL  = "delete from books where id = ?"
	countSQL   = "select count(*) from books"
	reviewSQL  = "select mood, moods, tags from reviews where mood = ?"
)

// store is what the scenario asks of a driver. Where no error is returned, one is fatal.
type store interface {
	// cells has the text of every cell of the result, row after row.
	cells(query string, values ...any) ([]string, error)
	find(id int64) *book
	count() int64
	add(b book) (int64, error)
	addAll(books []book)
	reprice(id int64, price string) int64
	remove(id int64) int64
	transaction(work func(inside store) error) error
	isDuplicate(err error) bool
	review(mood string) review
}

func day(text string) *time.Time { return new(must(time.Parse(time.DateOnly, text))) }

func run(s store, postgres bool) {
	seed := []book{
		{1, "Dune", "Frank Herbert", new("978-0441172719"), "9.99", day("1965-08-01")},
		{2, "Neuromancer", "William Gibson", new("978-0441569595"), "8.50", day("1984-07-01")},
		{3, "Hyperion", "Dan Simmons", nil, "12.00", day("1989-05-26")},
	}
	expectBook := func(id int64, want book) {
		got := *s.find(id)
		if got.Published != nil {
			got.Published = new(got.Published.UTC())
		}
		want.ID = id
		expect(got, want)
	}

	identify := "select connection_id()"
	if postgres {
		identify = "select pg_backend_pid()"
	}
	expect(must(s.cells(identify)), must(s.cells(identify)))

	for i := range 12 {
		expectBook(seed[i%3].ID, seed[i%3])
	}
	expect(s.find(99), nil)

	solaris := book{0, "Solaris", "Stanisław Lem", new("978-0156027601"), "7.25", day("1961-06-01")}
	expect(must(s.add(solaris)), 4)
	expectBook(4, solaris)

	var batch []book
	for _, title := range []string{"I", "II", "III"} {
		batch = append(batch, book{Title: title, Author: "O'Brian", Price: "5.00"})
	}
	s.addAll(batch)
	for i, want := range batch {
		expectBook(int64(5+i), want)
	}

	check(s.transaction(func(inside store) error {
		expect(inside.reprice(1, "19.99"), 1)
		return nil
	}))
	expect(s.find(1).Price, "19.99")

	abandon := errors.New("abandon")
	expect(s.transaction(func(inside store) error {
		expect(inside.remove(2), 1)
		expect(inside.count(), 6)
		return abandon
	}), abandon)
	expectBook(2, seed[1])

	if _, err := s.add(solaris); !s.isDuplicate(err) {
		log.Panicf("expected a duplicate, got %v", err)
	}
	expect(s.count(), 7)

	if postgres {
		want := review{"calm", []string{"gloomy", "thrilled"}, []string{"long", "well read"}}
		expect(s.review("calm"), want)
	}
}

func steer(s store, path string) {
	for line := range strings.Lines(string(must(os.ReadFile(path)))) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Split(strings.TrimSpace(line), "\t")
		var values []any
		for _, text := range fields[2:] {
			if number, err := strconv.Atoi(text); err == nil {
				values = append(values, number)
			} else {
				values = append(values, text)
			}
		}
		cells, err := s.cells(fields[1], values...)
		kind, text, _ := strings.Cut(fields[0], " ")
		holds := map[string]bool{
			"ok":    err == nil,
			"empty": err == nil && len(cells) == 0,
			"cell":  err == nil && slices.Contains(cells, text),
			"error": err != nil && strings.Contains(err.Error(), text),
		}
		if !holds[kind] {
			log.Panicf("%sgot %q, %v", line, cells, err)
		}
	}
}

// numbered turns each ? into PostgreSQL's placeholder.
func numbered(query string) string {
	for n := 1; strings.Contains(query, "?"); n++ {
		query = strings.Replace(query, "?", "$"+strconv.Itoa(n), 1)
	}
	return query
}

func expect[T any](got, want T) {
	if !reflect.DeepEqual(got, want) {
		log.Panicf("expected %+v, got %+v", want, got)
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
