//! Fills a real database from a scenario's schema and data sets.

use super::server::{Maintenance, TableRows};
use super::snapshot::{find_table, table_rows};
use crate::engine::{DataSet, SeedFiles, SqlScript};
use crate::files::Problem;
use crate::sql::{Dialect, RunOn, ScriptStatement, SqlError, split_script};
use crate::text::printable;
use indexmap::IndexMap;

/// Fills an empty database. The inner error is the fault of a file, and the outer is the server's.
pub(super) async fn seed(
    server: &dyn Maintenance,
    database: &str,
    files: &SeedFiles,
) -> Result<Result<(), Problem>, SqlError> {
    if files.scripts.is_empty() && files.data_sets.is_empty() && files.data_scripts.is_empty() {
        return Ok(Ok(()));
    }
    if let Err(problem) = server.load(database, &files.scripts).await? {
        return Ok(Err(problem));
    }
    let mut own = server.connect(Some(database)).await?;
    let tables = server.tables(&mut *own).await?;
    // A named scenario's data set takes the place of the root's for the same table.
    let mut waiting = IndexMap::<&str, (&DataSet, TableRows<'_>)>::new();
    for set in &files.data_sets {
        let Some(table) = find_table(&tables, &set.name) else {
            tracing::warn!(
                "{}: the schema has no table of this name, so only plugins see its rows",
                set.path
            );
            continue;
        };
        match table_rows(table, &set.given) {
            Ok(rows) => drop(waiting.insert(&table.quoted, (set, rows))),
            Err(error) => return Ok(Err(refusal(&set.path, None, &error))),
        }
    }
    while !waiting.is_empty() {
        let waits_for = |rows: &TableRows<'_>| {
            let mut parents = rows.table.parents.iter();
            parents.any(|parent| *parent != rows.table.quoted && waiting.contains_key(&**parent))
        };
        // If every table waits for another, they refer to each other and must go in together.
        let next: Vec<_> = match waiting.values().position(|(_, rows)| !waits_for(rows)) {
            Some(index) => waiting.drain(index..=index).map(|(_, it)| it).collect(),
            None => waiting.drain(..).map(|(_, it)| it).collect(),
        };
        let (sets, rows): (Vec<_>, Vec<_>) = next.into_iter().unzip();
        match server.insert(&mut *own, &rows).await {
            Err(error) if !error.is_outage() => {
                let paths: Vec<_> = sets.iter().map(|set| &*set.path).collect();
                return Ok(Err(refusal(&paths.join(", "), None, &error)));
            }
            inserted => inserted?,
        }
    }
    server.pass_keys(&mut *own).await?;
    if !files.data_scripts.is_empty() {
        if let Err(problem) = server.load(database, &files.data_scripts).await? {
            return Ok(Err(problem));
        }
        server.pass_keys(&mut *own).await?;
    }
    own.give_back().await.map(Ok)
}

/// Says that the real server refused a part of a file.
pub(super) fn refusal(path: &str, line: Option<usize>, error: &SqlError) -> Problem {
    let more = ["detail", "hint"].into_iter().filter_map(|name| error.field(name));
    let message = format!("the real database refuses this: {} ({})", error.message, error.sqlstate);
    let message = more.fold(message, |message, more| format!("{message}\n  {more}"));
    Problem::new(path, line, printable(&message))
}

/// The statements of a script, as a real database is to be given them.
pub(super) fn statements(
    script: &SqlScript,
    dialect: Dialect,
) -> Result<Vec<ScriptStatement<'_>>, Problem> {
    split_script(&script.parts, dialect, RunOn::Keep)
        .map_err(|fault| Problem::new(&fault.path, Some(fault.line), fault.message))
}
