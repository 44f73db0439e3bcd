//! What a guest returns, in the engine's types.

use super::super::validate;
use super::wit;
use crate::engine::{Cells, Outcome, Response, ResultSet};
use crate::sql::{Column, Kind, Pattern, Shape, SqlError, Value};
use crate::text;
use std::sync::Arc;
use std::time::Duration;

/// The columns of an instance's last result, so that a run of like results parses its types once.
#[derive(Default)]
pub(super) struct LastColumns {
    given: Vec<wit::Column>,
    parsed: Arc<[Column]>,
}

/// What `LastColumns` holds counts against no limit, so it holds only names of a usual length.
const REMEMBERED_NAME: usize = 128;

impl LastColumns {
    fn parse(&mut self, given: Vec<wit::Column>) -> Result<Arc<[Column]>, SqlError> {
        let same = |(a, b): (&wit::Column, &wit::Column)| {
            a.name == b.name && a.sql_type == b.sql_type && a.nullable == b.nullable
        };
        if given.len() == self.given.len() && given.iter().zip(&self.given).all(same) {
            return Ok(self.parsed.clone());
        }
        let parsed = columns(&given)?;
        if given.iter().all(|column| column.name.len() + column.sql_type.len() <= REMEMBERED_NAME) {
            *self = Self { given, parsed: parsed.clone() };
        }
        Ok(parsed)
    }
}

pub(super) fn route(route: wit::Route) -> Result<(Pattern, Option<Shape>), SqlError> {
    let pattern = match route.pattern {
        wit::Pattern::Sql(sql) => Pattern::Sql(sql),
        wit::Pattern::Regex(regex) => Pattern::Regex(regex),
        wit::Pattern::Table(it) => Pattern::Table { table: it.table, kind: it.kind.map(kind) },
        wit::Pattern::Any => Pattern::Any,
    };
    let shape = route.shape.map(shape).transpose().map_err(|mut error| {
        let pattern = pattern.to_string();
        error.message = format!("route `{}`: {}", text::clip(&pattern, 200), error.message);
        error
    })?;
    Ok((pattern, shape))
}

pub(super) fn shape(shape: wit::Shape) -> Result<Shape, SqlError> {
    Ok(Shape::new(validate::arguments(&shape.arguments)?, columns(&shape.columns)?))
}

pub(super) fn response(
    response: wit::Response,
    last: &mut LastColumns,
) -> Result<Response, SqlError> {
    let outcome = match response.outcome {
        wit::Outcome::Rows(rows) => Outcome::Rows(result_set(rows, last)?),
        wit::Outcome::Changed(change) => Outcome::Changed {
            count: change.count,
            returned: change.returned.map(|rows| result_set(rows, last)).transpose()?,
        },
        wit::Outcome::Error(error) => Outcome::Error(diagnostic(error)?),
        wit::Outcome::Disconnect => Outcome::Disconnect,
    };
    Ok(Response {
        warnings: response.warnings.into_iter().map(diagnostic).collect::<Result<_, _>>()?,
        delay: Duration::from_millis(response.delay_ms.into()),
        ..outcome.into()
    })
}

fn result_set(rows: wit::ResultSet, last: &mut LastColumns) -> Result<ResultSet, SqlError> {
    let cells = match rows.cells {
        wit::Cells::Plain(values) => Cells::Plain(values.into_iter().map(value).collect()),
        wit::Cells::Packed(bytes) => Cells::Packed(bytes.into()),
    };
    Ok(ResultSet { columns: last.parse(rows.columns)?, cells })
}

fn columns(columns: &[wit::Column]) -> Result<Arc<[Column]>, SqlError> {
    validate::columns(columns.iter().map(|it| (&*it.name, &*it.sql_type, it.nullable)))
}

fn diagnostic(given: wit::Diagnostic) -> Result<SqlError, SqlError> {
    validate::diagnostic(given.sqlstate, given.message, given.fields)
}

fn value(value: wit::ValueResult) -> Value {
    match value {
        wit::ValueResult::Null => Value::Null,
        wit::ValueResult::Boolean(v) => Value::Boolean(v),
        wit::ValueResult::Integer(v) => Value::Integer(v),
        wit::ValueResult::Real(v) => Value::Real(v),
        wit::ValueResult::Text(v) => Value::Text(v),
        wit::ValueResult::Binary(v) => Value::Binary(v),
    }
}

fn kind(kind: wit::StatementKind) -> Kind {
    match kind {
        wit::StatementKind::Query => Kind::Query,
        wit::StatementKind::Insert => Kind::Insert,
        wit::StatementKind::Update => Kind::Update,
        wit::StatementKind::Delete => Kind::Delete,
        wit::StatementKind::Call => Kind::Call,
        wit::StatementKind::Definition => Kind::Definition,
        wit::StatementKind::Transaction => Kind::Transaction,
        wit::StatementKind::Setting => Kind::Setting,
        wit::StatementKind::Other => Kind::Other,
    }
}
