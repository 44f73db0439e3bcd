//! The rows of a database, and what has changed in it.

use super::Subject;
use super::mask::MASK;
use crate::engine::{Change, Database, Session, TraceEvent, to_json};
use crate::sql::{Dialect, SqlError, SqlState};
use crate::text::{clip, printable};
use serde_json::{Map, Value as Json, json};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

/// The most rows that are shown of a table, and the most changes of a database.
const MOST_ROWS: usize = 500;
/// A report has the rows of this many databases, those that failed first.
const MOST_REPORTED: usize = 20;

/// A real table is read whole, so a larger one is left alone.
const LARGEST_REAL_TABLE: usize = 20_000;
/// A client's lock on a real table must not hold up the page, or the end of a run.
const PATIENCE: Duration = Duration::from_secs(20);

/// These list a real database's tables, as the control calls name them and as SQL does.
const POSTGRES_TABLES: &str = "
    select case nspname when 'public' then '' else nspname || '.' end || relname, c.oid::regclass::text
    from pg_class c join pg_namespace n on n.oid = relnamespace
    where relkind in ('r', 'p') and not relispartition
      and nspname !~ '^pg_' and nspname <> 'information_schema'";
const MYSQL_TABLES: &str = "
    select table_name, concat('`', replace(table_name, '`', '``'), '`') from information_schema.tables
    where table_schema = database() and table_type = 'BASE TABLE'";

/// Tables and collections by name. A real table has its spelling in SQL.
pub(super) type Tables = BTreeMap<String, Option<String>>;

impl Subject {
    /// The databases that clients have used and not dropped.
    pub(super) fn databases(&self) -> Vec<Arc<Database>> {
        let (mut all, existing) =
            (self.engine.databases(), self.engine.existing_databases(self.dialect));
        all.retain(|it| existing.contains(&*it.name));
        all
    }

    /// A database's tables and changes, with the rows of each table that `is_shown` picks.
    pub(super) async fn rows(
        &self,
        database: &str,
        is_shown: impl Fn(&str, &Tables) -> bool,
    ) -> Result<Json, SqlError> {
        let read = async { self.contents(&mut self.session(database).await?, is_shown).await };
        tokio::time::timeout(PATIENCE, read).await.map_err(|_| {
            let message = "the real database is slow to give its rows; a client may hold a lock";
            SqlError::new(SqlState::LOCK_NOT_AVAILABLE, message)
        })?
    }

    /// By database. Of a real one, it has only the tables that some statement has named.
    pub(super) async fn rows_for_report(&self) -> Map<String, Json> {
        let mut databases = self.databases();
        databases.retain(|it| it.was_used());
        databases.sort_by_cached_key(|it| it.findings(&self.engine).passed());
        let (events, mut named) = (self.trace.read(0, usize::MAX).events, BTreeSet::new());
        for event in &events {
            if let TraceEvent::Statement(traced) = &**event {
                named.extend(traced.entry.statement.tables().iter().map(|it| unqualified(it)));
            }
        }
        let mut all = Map::new();
        for database in databases.iter().take(MOST_REPORTED) {
            let read = self.rows(&database.name, |name, tables| {
                tables[name].is_none() || named.contains(unqualified(name))
            });
            let failed = |error: SqlError| json!({"tables": [], "changes": [], "changed": 0, "notes": [self.mask.text(&error.message)]});
            all.insert(database.name.to_string(), read.await.unwrap_or_else(failed));
        }
        all
    }

    async fn tables(&self, session: &mut Session) -> Result<Tables, SqlError> {
        let stored = session.connection().store.present();
        let mut tables = Tables::from_iter(stored.keys().map(|it| (it.to_string(), None)));
        match self.engine.end().tables() {
            Some(real) => {
                let sql =
                    if self.dialect == Dialect::Mysql { MYSQL_TABLES } else { POSTGRES_TABLES };
                let listed = real.inspect(sql, session.connection_mut()).await?;
                let table = |row: &Vec<String>| Some((row.first()?.clone(), row.get(1).cloned()));
                tables.extend(listed.iter().filter_map(table));
            }
            None => {
                tables.extend(session.schema().tables().iter().map(|it| (it.name.clone(), None)))
            }
        }
        Ok(tables)
    }

    async fn contents(
        &self,
        session: &mut Session,
        is_shown: impl Fn(&str, &Tables) -> bool,
    ) -> Result<Json, SqlError> {
        let (all, mut tables, mut notes) = (self.tables(session).await?, Vec::new(), Vec::new());
        for (name, spelled) in &all {
            let mut table = json!({"name": name, "label": printable(name)});
            if is_shown(name, &all) {
                match self.table(session, name, spelled.as_deref()).await {
                    Ok((count, rows)) => (table["count"], table["rows"]) = (count.into(), rows),
                    Err(error) => notes.push(error),
                }
            }
            tables.push(table);
        }
        let changes = session.control().changes(&mut notes).await;
        let changes = changes.map_err(|error| notes.push(error)).unwrap_or_default();
        session.settle().await?;
        Ok(json!({
            "tables": tables,
            "changed": changes.len(),
            "changes": Vec::from_iter(changes.into_iter().take(MOST_ROWS).map(|it| self.change(it))),
            "notes": Vec::from_iter(notes.iter().map(|it| self.mask.text(&it.to_string()))),
        }))
    }

    /// How many rows it has, and the first of them.
    async fn table(
        &self,
        session: &mut Session,
        name: &str,
        spelled: Option<&str>,
    ) -> Result<(usize, Json), SqlError> {
        if let Some((real, spelled)) = self.engine.end().tables().zip(spelled) {
            let beyond = format!("select 1 from {spelled} limit 1 offset {LARGEST_REAL_TABLE}");
            if !real.inspect(&beyond, session.connection_mut()).await?.is_empty() {
                let message =
                    format!("{name} has over {LARGEST_REAL_TABLE} rows, so it is not read");
                return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message));
            }
        }
        let stored = session.connection().store.present().remove(name);
        let (count, rows) = match stored.filter(|_| spelled.is_none()) {
            // This reads only what is shown, and takes no lock meanwhile.
            Some(it) => {
                let first =
                    it.iter().take(MOST_ROWS).map(|(key, row)| (key.to_string(), to_json(row)));
                (it.iter().count(), first.collect())
            }
            None => session.control().rows(name).await.map(|rows| (rows.len(), rows))?,
        };
        Ok((
            count,
            rows.into_iter().take(MOST_ROWS).map(|(key, row)| self.row(&key, row)).collect(),
        ))
    }

    /// A key and its cells by name. Cells are text, since a browser would round a large number.
    fn row(&self, key: &str, mut value: Json) -> Json {
        let plain = value.clone();
        self.mask.stored(&mut value, "");
        let shows_masked = columns(plain).into_iter().any(|(name, cell)| {
            let cell = spelled(&cell);
            value.get(&name).is_some_and(|it| it == MASK) && !cell.is_empty() && key.contains(&cell)
        });
        let cells = columns(value).into_iter().map(|(name, cell)| {
            let text =
                (!cell.is_null()).then(|| printable(&clip(&spelled(&cell), 500)).into_owned());
            json!([printable(&name), text])
        });
        let key = if shows_masked { MASK.to_owned() } else { self.mask.text(key) };
        json!({"key": key, "cells": Vec::from_iter(cells)})
    }

    fn change(&self, Change { collection, key, change, old, new }: Change) -> Json {
        // This is worked out before masking, which makes all values look alike.
        let (before, after) = (old.clone().map(columns), new.clone().map(columns));
        let (before, after) = (before.unwrap_or_default(), after.unwrap_or_default());
        let names = before.keys().chain(after.keys().filter(|it| !before.contains_key(*it)));
        let differing = names.filter(|it| before.get(*it) != after.get(*it));
        json!({
            "table": printable(&collection),
            "change": change.name(),
            "columns": Vec::from_iter(differing.map(|it| printable(it))),
            "old": old.map(|it| self.row(&key, it)),
            "new": new.map(|it| self.row(&key, it)),
        })
    }
}

fn unqualified(table: &str) -> &str {
    table.rsplit('.').next().unwrap_or(table)
}

/// A plugin may store any value. One that is no map is shown as a row of one cell.
fn columns(value: Json) -> Map<String, Json> {
    match value {
        Json::Object(fields) => fields,
        other => Map::from_iter([("value".to_owned(), other)]),
    }
}

fn spelled(cell: &Json) -> String {
    cell.as_str().map_or_else(|| cell.to_string(), str::to_owned)
}
