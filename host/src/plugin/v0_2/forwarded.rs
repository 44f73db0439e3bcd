//! The answer of the rest of the chain, in the interface's types.

use super::{forms, wit};
use crate::engine::{Outcome, Response, ResultSet, pack};
use crate::sql::{Cell, SqlError};
use jiff::tz::TimeZone;

pub(super) fn response(response: &Response, zone: &TimeZone) -> Result<wit::Response, SqlError> {
    let rows = |rows: &ResultSet| result_set(rows, zone);
    let outcome = match &response.outcome {
        Outcome::Rows(result) => wit::Outcome::Rows(rows(result)?),
        Outcome::Changed { count, returned } => wit::Outcome::Changed(wit::Change {
            count: *count,
            returned: returned.as_ref().map(rows).transpose()?,
        }),
        Outcome::Error(error) => wit::Outcome::Error(diagnostic(error)),
        Outcome::Disconnect => wit::Outcome::Disconnect,
    };
    let extras = response
        .extras
        .as_deref()
        .filter(|it| !it.earlier.is_empty() || it.partial.is_some() || it.out.is_some());
    let extras = extras.map(|extras| {
        Ok::<_, SqlError>(wit::Extras {
            earlier: extras
                .earlier
                .iter()
                .filter_map(|it| it.outcome.result())
                .map(rows)
                .collect::<Result<_, _>>()?,
            partial: extras.partial.as_ref().map(rows).transpose()?,
            out: extras.out.as_ref().map(rows).transpose()?,
            notifications: Vec::new(),
        })
    });
    let warnings = response.warnings.iter().map(diagnostic).collect();
    Ok(wit::Response { outcome, warnings, delay_ms: 0, extras: extras.transpose()? })
}

/// The cells have the form that arguments of their types have, whoever has answered.
fn result_set(rows: &ResultSet, zone: &TimeZone) -> Result<wit::ResultSet, SqlError> {
    let (rows, mut packed) = (rows.decoded()?, Vec::new());
    rows.each_cell(|index, cell: Cell<'_>| {
        let mut value = cell.to_value();
        // What the type cannot read, such as MySQL's zero date, crosses as it is.
        let _ = rows.columns[index].sql_type.conform(&mut value, zone);
        pack(value.cell(), &mut packed);
        Ok(())
    })?;
    let columns = rows.columns.iter().map(forms::column).collect();
    Ok(wit::ResultSet { columns, in_order: true, cells: wit::Cells::Packed(packed) })
}

fn diagnostic(SqlError { sqlstate, message, fields, .. }: &SqlError) -> wit::Diagnostic {
    wit::Diagnostic {
        sqlstate: sqlstate.to_string(),
        message: message.clone(),
        fields: fields.clone(),
    }
}
