//! Finds out which numbers a statement has drawn from a sequence.

use super::catalog::Catalog;
use super::make_entry::Drawn;
use crate::engine::{Connection, Outcome, RealTables};
use crate::recording::reader::MOST_MADE;
use crate::recording::request::Request;
use crate::recording::shapes::bare_name;
use crate::sql::{Dialect, Kind, Usage};
use std::sync::Arc;

/// Where the numbers show, as far as that is known before the statement runs.
pub(super) enum Source {
    Nowhere,
    /// They are the statement's rows, which are those of this sequence.
    Nextval(Arc<str>),
    /// They are in this table's key column of the result, or MySQL reports the first.
    Result(Arc<str>),
    /// The table's sequence must be asked with this query. It stood at that number before.
    Sequence(Arc<str>, String, Option<i64>),
}

async fn last_value(
    real: &dyn RealTables,
    query: &str,
    connection: &mut Connection,
) -> Option<i64> {
    real.inspect(query, connection).await.ok()?.concat().first()?.parse().ok()
}

impl Source {
    pub(super) async fn of(
        request: &Request<'_>,
        catalog: &Catalog,
        real: &dyn RealTables,
        connection: &mut Connection,
    ) -> Self {
        let (statement, key) = (request.statement, &*request.key);
        if let Some(name) = statement
            .values
            .first()
            .and_then(|it| it.as_str())
            .filter(|_| key.starts_with("select nextval(") && statement.form.labels.len() == 1)
        {
            let name = bare_name(name);
            let owner = catalog.sequences.iter().find(|it| bare_name(&it.1.1) == name);
            return Self::Nextval(owner.map_or(&name, |it| it.0).as_str().into());
        }
        let table = statement
            .tables()
            .first()
            .map(|it| bare_name(it))
            .filter(|_| statement.kind() == Kind::Insert);
        let Some((table, (column, sequence))) =
            table.and_then(|it| catalog.sequences.get_key_value(&it))
        else {
            return Self::Nowhere;
        };
        let is_key = |name: &String| name.eq_ignore_ascii_case(column);
        let is_given = statement
            .form
            .slots
            .iter()
            .any(|it| it.usage == Usage::Assigned && it.column.as_ref().is_some_and(is_key));
        let is_returned = statement.form.selected.iter().any(|it| is_key(it) || it.ends_with('*'));
        match statement.form.dialect {
            Dialect::Postgres if is_given => Self::Nowhere,
            Dialect::Postgres
                if !is_returned
                    || key.contains(" on conflict")
                    || statement
                        .form
                        .slots
                        .iter()
                        .any(|it| it.column.is_none() && it.usage == Usage::Assigned) =>
            {
                let query =
                    format!("select pg_sequence_last_value('{}')", sequence.replace('\'', "''"));
                let before = last_value(real, &query, connection).await;
                Self::Sequence(table.as_str().into(), query, before)
            }
            _ => Self::Result(table.as_str().into()),
        }
    }

    /// `outcome` has been decoded.
    pub(super) async fn drawn(
        self,
        request: &Request<'_>,
        outcome: &Outcome,
        catalog: &Catalog,
        real: &dyn RealTables,
        connection: &mut Connection,
    ) -> Option<Drawn> {
        let count = if let Outcome::Changed { count, .. } = outcome { *count as usize } else { 0 };
        let numbers = |column: usize| {
            let result = outcome.result()?;
            let cells =
                result.cells.read().flatten().skip(column).step_by(result.columns.len().max(1));
            let numbers = cells
                .map(|it| crate::sql::spell(it)?.parse::<i64>().ok())
                .collect::<Option<Vec<_>>>()?;
            numbers
                .windows(2)
                .all(|pair| pair[0].checked_add(1) == Some(pair[1]))
                .then_some((*numbers.first()?, numbers.len()))
        };
        let (table, (first, count)) = match self {
            Self::Nowhere => return None,
            Self::Nextval(table) => (table, numbers(0)?),
            Self::Result(table)
                if connection.dialect == Dialect::Mysql && !request.statement.form.returns_rows =>
            {
                (
                    table,
                    (
                        numbers(0)?.0,
                        if request.key.contains(" on duplicate key ") { 1 } else { count },
                    ),
                )
            }
            Self::Result(table) => {
                let own = (table.to_string(), catalog.sequences.get(&*table)?.0.clone());
                let column = outcome.result()?.columns.iter().position(|it| {
                    catalog.origin(it, connection.dialect).as_ref() == Some(&own)
                        || it.name.eq_ignore_ascii_case(&own.1)
                })?;
                (table, numbers(column)?)
            }
            Self::Sequence(table, query, before) => {
                let last = last_value(real, &query, connection)
                    .await
                    .filter(|last| count > 0 && Some(*last) != before)?;
                let most = request.members.iter().map(Vec::len).max().unwrap_or(0).max(count);
                let count =
                    before.map_or(count, |before| (last.abs_diff(before) as usize).min(most));
                (table, (last - count as i64 + 1, count))
            }
        };
        (1..=MOST_MADE).contains(&count).then_some((table, first, count))
    }
}
