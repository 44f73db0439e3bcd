//! The locks that a handler's FOR UPDATE takes, and the errors of a statement that cannot have one.

use crate::engine::store::Conflict;
use crate::engine::{Call, Connection, Outcome, Response, ResultSet};
use crate::sql::{Cell, Column, Dialect, SqlError, SqlState, spell};
use foldhash::HashSet;
use std::sync::Arc;

const MYSQL_TIMEOUT: &str = "Lock wait timeout exceeded; try restarting transaction";

/// Waits until the lock is free, but no longer than the connection's settings allow.
pub(super) async fn wait(connection: &Connection, conflict: &Conflict) -> Result<(), SqlError> {
    let unlocked = connection.store.unlocked(conflict);
    let Some(timeout) = connection.settings.lock_timeout().filter(|_| conflict.patience.is_none())
    else {
        return unlocked.await;
    };
    let message = match connection.dialect {
        Dialect::Postgres => "canceling statement due to lock timeout",
        Dialect::Mysql => MYSQL_TIMEOUT,
    };
    tokio::time::timeout(timeout, unlocked)
        .await
        .map_err(|_| SqlError::new(SqlState::LOCK_NOT_AVAILABLE, message))?
}

/// The error of a query with NOWAIT.
pub(crate) fn lock_not_available(table: &str, dialect: Dialect, is_mariadb: bool) -> SqlError {
    match dialect {
        Dialect::Postgres => SqlError::new(
            SqlState::LOCK_NOT_AVAILABLE,
            format!("could not obtain lock on row in relation \"{table}\""),
        ),
        Dialect::Mysql if is_mariadb => SqlError::new(SqlState::LOCK_NOT_AVAILABLE, MYSQL_TIMEOUT),
        Dialect::Mysql => {
            let message = "Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set.";
            SqlError::new(SqlState::MYSQL_GENERAL_ERROR, message).with("code", "3572")
        }
    }
}

/// Locks what the handler has read. If it read the statement's own tables, other collections are
/// left alone. Of a scanned table, so are the rows that the result shows it to have left out.
pub(super) fn lock_result(
    call: &Call<'_>,
    response: &Response,
    declared: &Arc<[Column]>,
) -> Result<(), SqlError> {
    let (tables, connection) = (&call.statement.form.tables, &*call.connection);
    let locked = connection.store.lock_reads(|reads| {
        let is_named = |collection: &str| tables.iter().any(|table| table == collection);
        if reads.iter().any(|read| is_named(&read.place.0)) {
            reads.retain(|read| is_named(&read.place.0));
        }
        if let (Outcome::Rows(result), [table]) = (&response.outcome, &tables[..])
            && let Some(keys) = keys_of(result, declared, table, call)
        {
            reads.retain(|read| {
                !read.was_scanned || *read.place.0 != **table || keys.contains(&*read.place.1)
            });
        }
    });
    locked.map_err(|table| {
        lock_not_available(&table, connection.dialect, connection.settings.is_mariadb())
    })
}

/// The store's key for each row of a result, if the result has the table's whole primary key.
fn keys_of(
    result: &ResultSet,
    declared: &Arc<[Column]>,
    table: &str,
    call: &Call<'_>,
) -> Option<HashSet<String>> {
    let cells: Vec<_> = result.cells.read().collect::<Result<_, _>>().ok()?;
    if cells.is_empty() {
        return Some(HashSet::default());
    }
    let (table, columns) = (
        call.schema.table(table)?,
        if result.columns.is_empty() { declared } else { &result.columns },
    );
    let position = |&index: &usize| {
        columns
            .iter()
            .position(|it| call.statement.form.is_same_column(&it.name, &table.columns[index].name))
    };
    let parts: Vec<_> =
        table.key.iter().map(position).collect::<Option<_>>().filter(|_| !table.key.is_empty())?;
    let key = |row: &[Cell<'_>]| {
        Some(parts.iter().map(|&at| spell(*row.get(at)?)).collect::<Option<Vec<_>>>()?.join(","))
    };
    cells.chunks(columns.len()).map(key).collect()
}
