//! What the plugin declares and answers, in the interface's types.

use super::{KINDS, wit};
use crate::extras::ResultSet;
use crate::response::Outcome;
use crate::routes::Pattern;
use crate::rows::Rows;
use crate::{Column, Response, Route, Shape, SqlError};

pub(super) fn route(route: &Route) -> wit::Route {
    let pattern = match route.pattern.clone() {
        Pattern::Sql(sql) => wit::Pattern::Sql(sql),
        Pattern::Regex(regex) => wit::Pattern::Regex(regex),
        Pattern::Table(table, kind) => {
            let kind = KINDS.iter().find(|pair| Some(pair.1) == kind).map(|pair| pair.0);
            wit::Pattern::Table(wit::TablePattern { table, kind })
        }
        Pattern::Any => wit::Pattern::Any,
    };
    let place = format!("{}:{}", route.place.file(), route.place.line());
    wit::Route { pattern, shape: shape(route.shape.clone()), place }
}

pub(super) fn shape(Shape { arguments, columns: own }: Shape) -> Option<wit::Shape> {
    let says_something = !own.is_empty() || arguments.iter().any(|name| !name.is_empty());
    says_something.then(|| wit::Shape { arguments, columns: columns(own) })
}

fn columns(columns: Vec<Column>) -> Vec<wit::Column> {
    let column = |Column { name, sql_type, nullable }| wit::Column { name, sql_type, nullable };
    columns.into_iter().map(column).collect()
}

pub(super) fn response(response: Response) -> Option<wit::Response> {
    let Response { outcome, columns: mut own, in_order, warnings, delay_ms, extras } = response;
    let mut main = |rows| result_set(std::mem::take(&mut own), in_order, rows);
    let outcome = match outcome {
        Outcome::Pass => return None,
        Outcome::Rows(rows) => wit::Outcome::Rows(main(rows)),
        Outcome::Changed(count, rows) => {
            wit::Outcome::Changed(wit::Change { count, returned: rows.map(&mut main) })
        }
        Outcome::Error(error) => wit::Outcome::Error(diagnostic(error)),
        Outcome::Disconnect => wit::Outcome::Disconnect,
        Outcome::Forwarded => wit::Outcome::Forwarded,
    };
    let whole = |it: ResultSet| result_set(it.columns, false, it.rows);
    let notification = |(channel, payload)| wit::Notification { channel, payload };
    let extras = extras.map(|extras| wit::Extras {
        earlier: extras.earlier.into_iter().map(whole).collect(),
        partial: extras.partial.map(main),
        out: Some(extras.out).filter(|out| !out.columns.is_empty()).map(whole),
        notifications: extras.notifications.into_iter().map(notification).collect(),
    });
    let warnings = warnings.into_iter().map(diagnostic).collect();
    Some(wit::Response { outcome, warnings, delay_ms, extras })
}

fn result_set(own: Vec<Column>, in_order: bool, rows: Rows) -> wit::ResultSet {
    wit::ResultSet { columns: columns(own), in_order, cells: wit::Cells::Packed(rows.bytes) }
}

fn diagnostic(SqlError { sqlstate, message, fields }: SqlError) -> wit::Diagnostic {
    wit::Diagnostic { sqlstate, message, fields }
}
