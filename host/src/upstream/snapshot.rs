//! The rows of a real database's tables, held as the store holds a collection's.

use super::server::{Counter, Maintenance, OwnConnection, RealTable, TableRows, quote};
use crate::engine::{Collection, Collections, pack_row};
use crate::sql::{Dialect, SqlError, SqlState, Value, spell};
use foldhash::HashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Snapshot {
    pub tables: Collections,
    counters: BTreeMap<String, Counter>,
}

/// Reads and restores the tables of one kind of server.
#[derive(Clone)]
pub(super) struct Snapshots {
    pub server: Arc<dyn Maintenance>,
    pub dialect: Dialect,
    /// The most bytes that one snapshot may take.
    pub limit: usize,
}

impl Snapshots {
    pub(super) async fn take(&self, own: &mut dyn OwnConnection) -> Result<Snapshot, SqlError> {
        let (mut tables, mut size) = (Collections::new(), 0);
        for table in self.server.tables(own).await? {
            let rows = self.rows(own, &table).await?;
            size += rows.size;
            if size > self.limit {
                let limit = crate::text::size(self.limit);
                let message = format!("the real tables hold more than {limit} (--max-store-size)");
                return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                    .hint("Use a smaller database, or raise the limit."));
            }
            tables.insert(table.name.into(), Arc::new(rows));
        }
        Ok(Snapshot { tables, counters: self.server.counters(own).await? })
    }

    /// Reads a table in the order of its primary key. Without one, a row's key is all its cells.
    pub(super) async fn rows(
        &self,
        own: &mut dyn OwnConnection,
        table: &RealTable,
    ) -> Result<Collection, SqlError> {
        let quoted = |index: usize| quote(&table.columns[index].name, self.dialect);
        let list: Vec<_> = (0..table.columns.len()).map(quoted).collect();
        let mut sql = format!("select {} from {}", list.join(", "), table.source);
        if !table.key.is_empty() {
            sql += " order by ";
            sql += &table.key.iter().copied().map(quoted).collect::<Vec<_>>().join(", ");
        }
        let key = if table.key.is_empty() { &Vec::from_iter(0..list.len()) } else { &table.key };
        let mut seen = HashMap::<String, u32>::default();
        let entry = |row: Vec<Value>| {
            let parts = key
                .iter()
                .map(|&index| row.get(index).and_then(|it| spell(it.cell())).unwrap_or_default());
            let mut key = parts.collect::<Vec<_>>().join(",");
            let count = seen.entry(key.clone()).or_default();
            *count += 1;
            if *count > 1 {
                key = format!("{key} #{count}");
            }
            (key.into(), pack_row(table.columns.iter().map(|it| &*it.name).zip(&row)))
        };
        Ok(Collection::seeded(own.query(&sql).await?.into_iter().map(entry).collect()))
    }

    /// Puts the tables and sequences back as they were. A table that is newer than `then` is emptied.
    pub(super) async fn restore(
        &self,
        own: &mut dyn OwnConnection,
        then: &Snapshot,
    ) -> Result<(), SqlError> {
        let tables = self.server.tables(own).await?;
        if let Some(gone) =
            then.tables.keys().find(|name| !tables.iter().any(|it| *it.name == ***name))
        {
            let message = format!("cannot restore the table \"{gone}\", which no longer exists");
            return Err(SqlError::new(SqlState::UNDEFINED_TABLE, message).hint(NEW_SCHEMA));
        }
        let empty = Collection::default();
        let saved = |table: &RealTable| then.tables.get(&*table.name).map_or(&empty, |rows| rows);
        let mut stale = Vec::new();
        for table in &tables {
            stale.push(!self.rows(own, table).await?.iter().eq(saved(table).iter()));
        }
        // Deleting a table's rows reaches the tables that refer to it, so those are refilled too.
        while let Some(child) = (0..tables.len()).find(|&child| {
            let is_parent =
                |at: usize| stale[at] && tables[child].parents.contains(&tables[at].quoted);
            !stale[child] && (0..tables.len()).any(is_parent)
        }) {
            stale[child] = true;
        }
        let stale = tables.iter().zip(stale).filter(|(_, is_stale)| *is_stale);
        let rows = stale.map(|(table, _)| table_rows(table, saved(table)));
        let rows = rows.collect::<Result<Vec<_>, _>>().map_err(|error| error.hint(NEW_SCHEMA))?;
        if !rows.is_empty() {
            self.server.replace(own, &rows).await?;
        }
        for (name, now) in self.server.counters(own).await? {
            let wanted = then.counters.get(&name).map_or(&now.set_as_new, |then| &then.set_as_now);
            if *wanted != now.set_as_now {
                own.query(wanted).await?;
            }
        }
        Ok(())
    }
}

const NEW_SCHEMA: &str =
    "Call stuntdb.save() again after a change of the schema, or call stuntdb.reset().";

/// Finds a table as a schema does: by its full name, or else by its last part in any case.
pub(super) fn find_table<'a>(tables: &'a [RealTable], name: &str) -> Option<&'a RealTable> {
    let name = name.strip_prefix("public.").unwrap_or(name);
    tables.iter().find(|table| table.name == name).or_else(|| {
        let is_it = |own: &str| own.eq_ignore_ascii_case(name);
        let mut found = tables.iter().filter(|it| {
            is_it(&it.name) || it.name.split_once('.').is_some_and(|(_, own)| is_it(own))
        });
        found.next().filter(|_| found.next().is_none())
    })
}

/// A collection's entries as rows for a table, without the generated columns.
pub(super) fn table_rows<'a>(
    table: &'a RealTable,
    entries: &Collection,
) -> Result<TableRows<'a>, SqlError> {
    let mut filled = TableRows { table, columns: Vec::new(), rows: Vec::new() };
    let names: Vec<_> = table.columns.iter().map(|column| &column.name).collect();
    // The place among the filled columns of each name that a row has had.
    let mut places = foldhash::HashMap::<String, Option<usize>>::default();
    for row in entries.rows() {
        let mut cells = vec![None; names.len()];
        for (name, value) in row {
            if !places.contains_key(&name) {
                let index = crate::files::position(&names, &name).ok_or_else(|| {
                    let message = format!("the table \"{}\" has no column \"{name}\"", table.name);
                    SqlError::new(SqlState::UNDEFINED_COLUMN, message)
                })?;
                let column = Some(&table.columns[index]).filter(|it| !it.generated);
                places.insert(name.clone(), column.map(|_| filled.columns.len()));
                filled.columns.extend(column);
            }
            if let Some(cell) = places[&name].and_then(|place| cells.get_mut(place)) {
                *cell = Some(value);
            }
        }
        filled.rows.push(cells);
    }
    filled.rows.iter_mut().for_each(|row| row.resize(filled.columns.len(), None));
    Ok(filled)
}
