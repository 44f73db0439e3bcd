//! What a guest returns, in the engine's types.

use super::super::validate::{self, LastColumns};
use super::{GuestRoute, wit};
use crate::engine::{Cells, Outcome, Response, ResultSet};
use crate::sql::{Kind, Pattern, Shape, SqlError, Value};
use std::time::Duration;

pub(super) fn route(route: wit::Route) -> Result<GuestRoute, SqlError> {
    let pattern = match route.pattern {
        wit::Pattern::Sql(sql) => Pattern::Sql(sql),
        wit::Pattern::Regex(regex) => Pattern::Regex(regex),
        wit::Pattern::Table(it) => Pattern::Table { table: it.table, kind: it.kind.map(kind) },
        wit::Pattern::Any => Pattern::Any,
    };
    GuestRoute::new(pattern, route.shape.map(shape).transpose(), String::new())
}

pub(super) fn shape(shape: wit::Shape) -> Result<Shape, SqlError> {
    Ok(Shape::new(
        validate::arguments(&shape.arguments)?,
        validate::columns(parts(&shape.columns))?,
    ))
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
    Ok(ResultSet { columns: last.parse(parts(&rows.columns))?, cells })
}

fn parts(columns: &[wit::Column]) -> impl ExactSizeIterator<Item = (&str, &str, bool)> + Clone {
    columns.iter().map(|it| (&*it.name, &*it.sql_type, it.nullable))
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
