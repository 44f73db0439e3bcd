// Package transfers moves money between accounts. Nothing here knows of stuntdb.
package transfers

import (
	"database/sql"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	attempts             = 3
	serializationFailure = "40001"
)

// Transfer moves an amount, and tries again if the database asks for that.
func Transfer(db *sql.DB, from, to, amount int64) (err error) {
	for range attempts {
		err = attempt(db, from, to, amount)
		var refusal *pgconn.PgError
		if !errors.As(err, &refusal) || refusal.Code != serializationFailure {
			break
		}
	}
	return err
}

func attempt(db *sql.DB, from, to, amount int64) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	defer tx.Rollback()
	const add = "UPDATE accounts SET balance = balance + $1 WHERE id = $2"
	if _, err := tx.Exec(add, amount, to); err != nil {
		return err
	}
	if _, err := tx.Exec(add, -amount, from); err != nil {
		return err
	}
	return tx.Commit()
}
