//! What a guest returns, in the engine's types.

use super::forms::KINDS;
use super::{GuestAnswer, GuestRoute, wit};
use crate::engine::{Cells, Extras, Outcome, Response, ResultSet};
use crate::plugin::validate::{self, LastColumns};
use crate::plugin::{json_cells, script};
use crate::sql::{Pattern, Shape, SqlError};
use std::time::Duration;

pub(super) fn route(route: wit::Route) -> Result<GuestRoute, SqlError> {
    let pattern = match route.pattern {
        wit::Pattern::Sql(sql) => Pattern::Sql(sql),
        wit::Pattern::Regex(regex) => Pattern::Regex(regex),
        wit::Pattern::Table(wit::TablePattern { table, kind }) => Pattern::Table {
            table,
            kind: KINDS.iter().find(|it| Some(it.1) == kind).map(|it| it.0),
        },
        wit::Pattern::Any => Pattern::Any,
    };
    GuestRoute::new(pattern, route.shape.map(shape).transpose(), script::place(&route.place))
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
) -> Result<GuestAnswer, SqlError> {
    let (mut in_order, is_forwarded) = (false, matches!(response.outcome, wit::Outcome::Forwarded));
    let mut width = None;
    let mut main = |rows: wit::ResultSet| {
        in_order = rows.in_order;
        result_set(rows, last, &mut width)
    };
    let outcome = match response.outcome {
        wit::Outcome::Rows(rows) => Outcome::Rows(main(rows)?),
        wit::Outcome::Changed(change) => Outcome::Changed {
            count: change.count,
            returned: change.returned.map(&mut main).transpose()?,
        },
        wit::Outcome::Error(error) => Outcome::Error(diagnostic(error)?),
        wit::Outcome::Disconnect => Outcome::Disconnect,
        wit::Outcome::Forwarded => Response::count(0).outcome,
    };
    let extras = response.extras.map(|extras| {
        validate::parts(
            extras.earlier.len(),
            is_forwarded
                && (!extras.earlier.is_empty() || extras.partial.is_some() || extras.out.is_some()),
        )?;
        let further = |rows| result_set(rows, &mut LastColumns::default(), &mut None);
        let earlier =
            extras.earlier.into_iter().map(|rows| Ok(Outcome::Rows(further(rows)?).into()));
        Ok::<_, SqlError>(Box::new(Extras {
            earlier: earlier.collect::<Result<_, SqlError>>()?,
            partial: extras.partial.map(&mut main).transpose()?,
            out: extras.out.map(further).transpose()?,
            notifications: extras
                .notifications
                .into_iter()
                .map(|it| (it.channel, it.payload))
                .collect(),
            ..Extras::default()
        }))
    });
    let response = Response {
        warnings: response.warnings.into_iter().map(diagnostic).collect::<Result<_, _>>()?,
        delay: Duration::from_millis(response.delay_ms.into()),
        extras: extras.transpose()?,
        ..outcome.into()
    };
    Ok(GuestAnswer { response, in_order, width, is_forwarded })
}

/// Sets `unchecked` to the width of the rows, if that is known and there are no columns to check it by.
fn result_set(
    rows: wit::ResultSet,
    last: &mut LastColumns,
    unchecked: &mut Option<usize>,
) -> Result<ResultSet, SqlError> {
    let (packed, width) = match rows.cells {
        wit::Cells::Packed(bytes) => (bytes, None),
        wit::Cells::Json(text) => json_cells::pack_rows(&text)?,
    };
    let columns = last.parse(parts(&rows.columns))?;
    ResultSet::check_width(&columns, width)?;
    *unchecked = width.filter(|_| columns.is_empty());
    Ok(ResultSet { columns, cells: Cells::Packed(packed.into()) })
}

fn parts(columns: &[wit::Column]) -> impl ExactSizeIterator<Item = (&str, &str, bool)> + Clone {
    columns.iter().map(|it| (&*it.name, &*it.sql_type, it.nullable))
}

fn diagnostic(given: wit::Diagnostic) -> Result<SqlError, SqlError> {
    validate::diagnostic(given.sqlstate, given.message, given.fields)
}
