package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

var ctx = context.Background()

// pgxStore works on the pool, or on a transaction.
type pgxStore struct {
	db interface {
		Begin(context.Context) (pgx.Tx, error)
		Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
		Query(context.Context, string, ...any) (pgx.Rows, error)
		QueryRow(context.Context, string, ...any) pgx.Row
		SendBatch(context.Context, *pgx.Batch) pgx.BatchResults
	}
}

func openPgx(url string) store {
	pool := must(pgxpool.New(ctx, url+"?pool_max_conns=1"))
	check(pool.Ping(ctx))
	return pgxStore{pool}
}

func (s pgxStore) cells(query string, values ...any) (cells []string, err error) {
	rows, err := s.db.Query(ctx, numbered(query), values...)
	if err != nil {
		return nil, err
	}
	for rows.Next() {
		for _, cell := range must(rows.Values()) {
			cells = append(cells, fmt.Sprint(cell))
		}
	}
	return cells, rows.Err()
}

func (s pgxStore) find(id int64) *book {
	var b book
	err := s.db.QueryRow(ctx, numbered(findSQL), id).Scan(b.fields()...)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	return must(&b, err)
}

func (s pgxStore) count() (count int64) {
	check(s.db.QueryRow(ctx, countSQL).Scan(&count))
	return count
}

func (s pgxStore) add(b book) (id int64, err error) {
	err = s.db.QueryRow(ctx, numbered(insertSQL)+" returning id", b.values()...).Scan(&id)
	return id, err
}

func (s pgxStore) addAll(books []book) {
	var batch pgx.Batch
	for _, b := range books {
		batch.Queue(numbered(insertSQL), b.values()...)
	}
	check(s.db.SendBatch(ctx, &batch).Close())
}

func (s pgxStore) reprice(id int64, price string) int64 {
	return must(s.db.Exec(ctx, numbered(repriceSQL), price, id)).RowsAffected()
}

func (s pgxStore) remove(id int64) int64 {
	return must(s.db.Exec(ctx, numbered(removeSQL), id)).RowsAffected()
}

func (s pgxStore) transaction(work func(store) error) error {
	return pgx.BeginFunc(ctx, s.db, func(tx pgx.Tx) error { return work(pgxStore{tx}) })
}

func (pgxStore) isDuplicate(err error) bool {
	cause, ok := errors.AsType[*pgconn.PgError](err)
	return ok && cause.Code == "23505" && cause.ConstraintName == "books_isbn_key"
}

func (s pgxStore) review(mood string) (r review) {
	check(pgx.BeginFunc(ctx, s.db, func(tx pgx.Tx) error {
		// pgx has two ways to learn a type, each with queries of its own.
		conn := tx.Conn()
		expect(len(must(conn.LoadTypes(ctx, []string{"mood", "_mood"}))), 4)
		for _, name := range []string{"mood", "_mood"} {
			conn.TypeMap().RegisterType(must(conn.LoadType(ctx, name)))
		}
		return tx.QueryRow(ctx, numbered(reviewSQL), mood).Scan(&r.Mood, &r.Moods, &r.Tags)
	}))
	return r
}
