//! What the host gives, in the SDK's types.

use super::{KINDS, wit};
use crate::form::Form;
use crate::item::Item;
use crate::rows::Packed;
use crate::{Argument, Column, Kind, Statement, Usage, Value};

/// Of a longer text or value, a slot keeps no copy between calls. There are 256 slots, and the
/// instance's memory is limited.
pub(super) const KEPT_BYTES: usize = 4 << 10;

/// A statement of this form, with no text and no values yet.
pub(super) fn statement(form: wit::Form) -> Statement {
    let places = Vec::from_iter(form.arguments.iter().map(|it| it.place));
    let typed = form.arguments.iter().map(|it| !it.sql_type.is_empty()).collect();
    let columns = columns(form.columns);
    let mut statement = Statement {
        sql: String::new(),
        normalized: form.normalized,
        kind: KINDS.iter().find(|pair| pair.0 == form.kind).map_or(Kind::Other, |pair| pair.1),
        tables: form.tables,
        selected: form.selected,
        arguments: form.arguments.into_iter().map(argument).collect(),
        connection: 0,
        in_transaction: false,
        form: Form { typed, columns, fields: form.fields, ..Form::default() },
    };
    statement.analyze(&places);
    statement
}

/// Puts one call's values and text into the buffers of the call before.
pub(super) fn refill(statement: &mut Statement, given: &wit::Statement) {
    let mut values = Packed(&given.values);
    for argument in &mut statement.arguments {
        match (&mut argument.value, values.next().unwrap_or(Item::Null)) {
            (Value::Text(own), Item::Text(text)) => (*text).clone_into(own),
            (Value::Binary(own), Item::Binary(bytes)) => (*bytes).clone_into(own),
            (own, item) => *own = item.into_value().unwrap_or_default(),
        }
    }
    if let Some(Item::Text(sql)) = values.next() {
        (*sql).clone_into(&mut statement.sql);
    }
    (statement.connection, statement.in_transaction) = (given.connection, given.in_transaction);
}

/// Frees the buffers that `refill` has grown.
pub(super) fn release(statement: &mut Statement) {
    statement.sql = String::new();
    statement.arguments.iter_mut().for_each(|argument| argument.value = Value::Null);
}

fn argument(given: wit::Argument) -> Argument {
    let usage = match given.usage {
        wit::Usage::Assigned => Usage::Assigned,
        wit::Usage::Equal => Usage::Equal,
        wit::Usage::NotEqual => Usage::NotEqual,
        wit::Usage::Less => Usage::Less,
        wit::Usage::LessEqual => Usage::LessEqual,
        wit::Usage::Greater => Usage::Greater,
        wit::Usage::GreaterEqual => Usage::GreaterEqual,
        wit::Usage::Like => Usage::Like,
        wit::Usage::Limit => Usage::Limit,
        wit::Usage::Offset => Usage::Offset,
        wit::Usage::Other => Usage::Other,
    };
    Argument { value: Value::Null, column: given.column, usage }
}

fn columns(given: Vec<wit::Column>) -> Vec<Column> {
    let column = |wit::Column { name, sql_type, nullable }| Column { name, sql_type, nullable };
    given.into_iter().map(column).collect()
}

/// Asks the rest of the chain. Of its answer, a handler sees the outcome and the warnings.
#[cfg(target_family = "wasm")]
pub(crate) fn forward() -> crate::Response {
    use crate::response::Outcome;
    use crate::{Response, SqlError, rows::Rows};

    let (given, mut own) = (crate::host::raw::forward(), Vec::new());
    let diagnostic =
        |wit::Diagnostic { sqlstate, message, fields }| SqlError { sqlstate, message, fields };
    let mut rows = |result: wit::ResultSet| {
        let wit::Cells::Packed(bytes) = result.cells else { unreachable!("the host sent JSON") };
        own = columns(result.columns);
        let count = Packed(&bytes).count().checked_div(own.len()).unwrap_or(0);
        Rows { bytes, width: own.len(), count, ..Rows::default() }
    };
    let outcome = match given.outcome {
        wit::Outcome::Rows(result) => Outcome::Rows(rows(result)),
        wit::Outcome::Changed(change) => Outcome::Changed(change.count, change.returned.map(rows)),
        wit::Outcome::Error(error) => Outcome::Error(diagnostic(error)),
        wit::Outcome::Disconnect => Outcome::Disconnect,
        wit::Outcome::Forwarded => unreachable!("the host gave no answer of its own"),
    };
    let warnings = given.warnings.into_iter().map(diagnostic).collect();
    Response { columns: own, warnings, ..Response::of(outcome) }
}
