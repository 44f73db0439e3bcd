package main

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"

	"github.com/go-sql-driver/mysql"
	"github.com/lib/pq"
)

// sqlStore is database/sql over lib/pq or go-sql-driver.
type sqlStore struct {
	pool *sql.DB
	// db is the pool, or a transaction.
	db interface {
		Exec(string, ...any) (sql.Result, error)
		Query(string, ...any) (*sql.Rows, error)
		QueryRow(string, ...any) *sql.Row
		Prepare(string) (*sql.Stmt, error)
	}
	postgres bool
	finder   *sql.Stmt
}

func openPq(url string) store { return openSQL("postgres", url+"?sslmode=disable") }

func openMySQL(address string) store {
	u := must(url.Parse(address))
	return openSQL("mysql", fmt.Sprintf("%s@tcp(%s)%s?parseTime=true&%s", u.User, u.Host, u.Path, u.RawQuery))
}

func openSQL(driver, source string) store {
	pool := must(sql.Open(driver, source))
	pool.SetMaxOpenConns(1)
	check(pool.Ping())
	s := sqlStore{pool: pool, db: pool, postgres: driver == "postgres"}
	s.finder = must(pool.Prepare(s.spelled(findSQL)))
	return s
}

func (s sqlStore) spelled(query string) string {
	if s.postgres {
		return numbered(query)
	}
	return query
}

func (s sqlStore) cells(query string, values ...any) ([]string, error) {
	return cellsOf(s.db.Query(s.spelled(query), values...))
}

func cellsOf(rows *sql.Rows, err error) (cells []string, _ error) {
	if err != nil {
		return nil, err
	}
	for rows.Next() {
		var row []any
		for range must(rows.Columns()) {
			row = append(row, new(sql.NullString))
		}
		check(rows.Scan(row...))
		for _, cell := range row {
			cells = append(cells, cell.(*sql.NullString).String)
		}
	}
	return cells, rows.Err()
}

func (s sqlStore) find(id int64) *book {
	var b book
	err := s.finder.QueryRow(id).Scan(b.fields()...)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return must(&b, err)
}

func (s sqlStore) count() (count int64) {
	check(s.db.QueryRow(countSQL).Scan(&count))
	return count
}

func (s sqlStore) add(b book) (id int64, err error) {
	if s.postgres {
		err = s.db.QueryRow(numbered(insertSQL)+" returning id", b.values()...).Scan(&id)
		return id, err
	}
	result, err := s.db.Exec(insertSQL, b.values()...)
	if err != nil {
		return 0, err
	}
	return result.LastInsertId()
}

func (s sqlStore) addAll(books []book) {
	insert := must(s.db.Prepare(s.spelled(insertSQL)))
	for _, b := range books {
		must(insert.Exec(b.values()...))
	}
	check(insert.Close())
}

func (s sqlStore) reprice(id int64, price string) int64 {
	return must(must(s.db.Exec(s.spelled(repriceSQL), price, id)).RowsAffected())
}

func (s sqlStore) remove(id int64) int64 {
	return must(must(s.db.Exec(s.spelled(removeSQL), id)).RowsAffected())
}

func (s sqlStore) transaction(work func(store) error) error {
	tx := must(s.pool.Begin())
	s.db = tx
	if err := work(s); err != nil {
		check(tx.Rollback())
		return err
	}
	return tx.Commit()
}

func (s sqlStore) isDuplicate(err error) bool {
	if s.postgres {
		cause, ok := errors.AsType[*pq.Error](err)
		return ok && cause.Code == "23505" && cause.Constraint == "books_isbn_key"
	}
	cause, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && cause.Number == 1062
}

func (s sqlStore) review(mood string) review {
	return reviewOf(s.db.QueryRow(numbered(reviewSQL), mood))
}

func reviewOf(row *sql.Row) (r review) {
	check(row.Scan(&r.Mood, pq.Array(&r.Moods), pq.Array(&r.Tags)))
	return r
}
