//! Names the columns of a result whose cells a guest has already put in the client's order.

use crate::engine::{Call, Response, ResultSet};
use crate::sql::{Column, SqlError, SqlState};
use std::sync::Arc;

pub(super) fn label(
    response: &mut Response,
    width: Option<usize>,
    call: &Call<'_>,
) -> Result<(), SqlError> {
    let Response { outcome, extras, .. } = response;
    let partial = extras.as_mut().and_then(|it| it.partial.as_mut());
    let Some(result) = outcome.result_mut().or(partial) else { return Ok(()) };
    let forwarded = call
        .forwarded()
        .and_then(|it| it.outcome.result().or(it.extras.as_ref()?.partial.as_ref()));
    let expected =
        match forwarded.map(ResultSet::decoded_columns).transpose()?.filter(|it| !it.is_empty()) {
            Some(columns) => columns,
            None if call.shape.columns.is_empty() => {
                call.wanted.iter().map(|it| Column::new(&it.label, Default::default())).collect()
            }
            None => call.shape.columns.clone(),
        };
    ResultSet::check_width(&expected, width)?;
    let own = std::mem::replace(&mut result.columns, expected.clone());
    if expected.is_empty() {
        result.columns = own;
    } else if !own.is_empty() && own.len() != expected.len() {
        let message = format!(
            "the result has {} columns, but the client expects {}",
            own.len(),
            expected.len()
        );
        return Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message));
    } else if !own.is_empty() && expected.iter().any(|it| it.sql_type.is_unknown()) {
        let typed = |(expected, own): (&Column, &Column)| match expected.sql_type.is_unknown() {
            true => Column { sql_type: own.sql_type.clone(), ..expected.clone() },
            false => expected.clone(),
        };
        result.columns = expected.iter().zip(&*own).map(typed).collect();
    }
    // The engine takes the shape's own columns to be in order, so the usual answer needs no more.
    if forwarded.is_some() || !Arc::ptr_eq(&result.columns, &call.shape.columns) {
        extras.get_or_insert_default().is_in_order = true;
    }
    Ok(())
}
