//! Fits the rarer parts of a route's answer to the statement and its protocol.

use super::results::give_types;
use crate::engine::plan::{Plan, is_silent_change};
use crate::engine::{Cells, Connection, Outcome, Payload, Response, ResultSet, WireRequest};
use crate::sql::{Dialect, Form, SqlError, SqlState};

/// PostgreSQL cuts a channel's name to this many bytes, so no client can listen to a longer one.
const LONGEST_CHANNEL: usize = 63;

fn invalid(message: &str, hint: &str) -> SqlError {
    SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message).hint(hint)
}

/// `fit` does to an outcome what has been done to the response's own. `Err` is a failure of the handler.
pub(super) fn fit(
    response: &mut Response,
    fit: impl Fn(&mut Outcome) -> Result<(), SqlError>,
    (plan, form): (&Plan, &Form),
    (connection, request): (&mut Connection, &WireRequest<'_>),
) -> Result<(), SqlError> {
    let Some(extras) = &mut response.extras else { return Ok(()) };
    if let Some(partial) = extras.partial.take() {
        if response.outcome.is_success() {
            return Err(invalid(
                "the answer has partial rows, but nothing cuts them short",
                "End it with an error or a disconnect.",
            ));
        }
        let mut rows = Outcome::Rows(partial);
        fit(&mut rows)?;
        extras.partial =
            rows.result().filter(|it| !it.columns.is_empty() && !is_silent_change(form)).cloned();
    }
    let named = |result: &mut ResultSet| match result.cells {
        Cells::Encoded(_) => Ok(()),
        _ if result.columns.is_empty() => {
            Err(invalid("a further result or an OUT parameter has no name", "Name its columns."))
        }
        _ => give_types(result, &[]),
    };
    extras.earlier.iter_mut().flat_map(|it| it.outcome.result_mut()).try_for_each(named)?;
    if let Some(out) = &mut extras.out {
        if !response.outcome.is_success() || out.each_cell(|_, _| Ok(()))? != 1 {
            return Err(invalid(
                "OUT parameters must be one row of an answer that succeeds",
                "Give one value for each.",
            ));
        }
        if let Some(promised) = request.promised.filter(|_| connection.dialect == Dialect::Postgres)
        {
            if !promised.iter().map(|it| &it.name).eq(out.columns.iter().map(|it| &it.name)) {
                return Err(invalid(
                    "the driver was not told of these OUT parameters",
                    "Add the procedure to schema.sql, or give the route their `columns`, in the same order.",
                ));
            }
            out.columns = promised.clone();
        }
        give_types(out, &plan.shape.columns)?;
        named(out)?;
    }
    if connection.dialect == Dialect::Postgres {
        // A procedure of PostgreSQL gives its OUT parameters as a row.
        if let Some(out) = extras.out.take() {
            let rows = std::mem::replace(&mut response.outcome, Outcome::Rows(out));
            extras.earlier.extend(rows.result().cloned().map(|it| Outcome::Rows(it).into()));
        }
        if !extras.earlier.is_empty() && !matches!(request.payload, Payload::Nothing) {
            return Err(invalid(
                "the answer has several results, and PostgreSQL's extended protocol carries only one",
                "Send the statement as a simple query, or answer with one result.",
            ));
        }
        for earlier in &mut extras.earlier {
            earlier.tag.get_or_insert_with(|| "SELECT".into());
        }
    }
    for (channel, payload) in std::mem::take(&mut extras.notifications) {
        if !(1..=LONGEST_CHANNEL).contains(&channel.len())
            || channel.contains('\0')
            || payload.contains('\0')
        {
            return Err(invalid(
                "no client could get this notification",
                "Give a channel of 1 to 63 bytes, and no NUL in it or in the payload.",
            ));
        }
        connection.notify(channel, payload)?;
    }
    Ok(())
}
