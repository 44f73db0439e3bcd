//! Checks on what a guest returns, whatever its interface version. The cells themselves are
//! checked as they are encoded.

use crate::engine::{Cells, Outcome, Response, ResultSet};
use crate::sql::{Column, SqlError, SqlState, SqlType, Value};
use crate::text;
use std::sync::Arc;

/// MySQL's limit. PostgreSQL's is lower, and its protocol counts them in 16 bits.
const MOST_COLUMNS: usize = 4096;
/// Both protocols count arguments in 16 bits.
const MOST_ARGUMENTS: usize = u16::MAX as usize;
/// This is far beyond any real name or type, and short enough to send with every result.
const LONGEST_NAME: usize = 4096;
/// What a packed cell gains on the wire, where even a NULL has a length and a share of its row.
const PACKED_CELL_OVERHEAD: usize = 8;

/// This is far beyond the results of any real procedure.
const MOST_RESULTS: usize = 1000;
/// What `LastColumns` holds counts against no limit, so it holds only names of a usual length.
const REMEMBERED_NAME: usize = 128;

/// The columns of an instance's last result, so that a run of like results parses its types once.
#[derive(Default)]
pub(super) struct LastColumns {
    given: Vec<(String, String, bool)>,
    parsed: Arc<[Column]>,
}

impl LastColumns {
    /// Takes the name, type and nullability of each.
    pub(super) fn parse<'a>(
        &mut self,
        given: impl ExactSizeIterator<Item = (&'a str, &'a str, bool)> + Clone,
    ) -> Result<Arc<[Column]>, SqlError> {
        let is_same = |(new, old): ((&str, &str, bool), &(String, String, bool))| {
            new == (&old.0, &old.1, old.2)
        };
        if given.len() == self.given.len() && given.clone().zip(&self.given).all(is_same) {
            return Ok(self.parsed.clone());
        }
        let parsed = columns(given.clone())?;
        if given.clone().all(|(name, sql_type, _)| name.len() + sql_type.len() <= REMEMBERED_NAME) {
            let given =
                given.map(|(name, sql_type, nullable)| (name.into(), sql_type.into(), nullable));
            *self = Self { given: given.collect(), parsed: parsed.clone() };
        }
        Ok(parsed)
    }
}

/// Checks the number of a response's earlier results, and that it adds no rows to a forwarded answer.
pub(super) fn parts(earlier: usize, adds_to_forwarded: bool) -> Result<(), SqlError> {
    if earlier >= MOST_RESULTS {
        let message = format!("an answer may have at most {MOST_RESULTS} results");
        return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message));
    }
    if adds_to_forwarded {
        return Err(invalid(
            "an answer that is forwarded unchanged cannot have rows of its own".into(),
        ));
    }
    Ok(())
}

fn invalid(message: String) -> SqlError {
    SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", text::printable(&text::clip(name, 80)))
}

fn sql_type(name: &str, of: impl FnOnce() -> String) -> Result<SqlType, SqlError> {
    let parsed = (name.len() <= LONGEST_NAME && !name.contains('\0')).then(|| name.parse().ok());
    parsed.flatten().ok_or_else(|| {
        invalid(format!("{} has the type {}, which is not a type's name", of(), quoted(name)))
            .hint("Use PostgreSQL's names, such as int8, numeric(10,2) or text[].")
    })
}

pub(super) fn arguments(types: &[String]) -> Result<Vec<SqlType>, SqlError> {
    if types.len() > MOST_ARGUMENTS {
        let message =
            format!("{} arguments are more than the {MOST_ARGUMENTS} allowed", types.len());
        return Err(SqlError::new(SqlState::TOO_MANY_ARGUMENTS, message));
    }
    (1..).zip(types).map(|(place, name)| sql_type(name, || format!("argument {place}"))).collect()
}

/// Takes the name, type and nullability of each.
pub(super) fn columns<'a>(
    given: impl ExactSizeIterator<Item = (&'a str, &'a str, bool)>,
) -> Result<Arc<[Column]>, SqlError> {
    if given.len() > MOST_COLUMNS {
        let message = format!("{} columns are more than the {MOST_COLUMNS} allowed", given.len());
        return Err(SqlError::new(SqlState::TOO_MANY_COLUMNS, message));
    }
    given
        .map(|(name, type_name, nullable)| {
            let column = || format!("column {}", quoted(name));
            if name.contains('\0') {
                return Err(invalid(format!("{} has a NUL byte in its name", column())));
            }
            if name.len() > LONGEST_NAME {
                return Err(invalid(format!("{} has a name over {LONGEST_NAME} bytes", column())));
            }
            Ok(Column { nullable, ..Column::new(name, sql_type(type_name, column)?) })
        })
        .collect()
}

/// A NUL would end a field early on the wire. It is spelled out and not refused, since a message
/// often quotes the very value that was wrong.
pub(super) fn diagnostic(
    sqlstate: String,
    mut message: String,
    mut fields: Vec<(String, String)>,
) -> Result<SqlError, SqlError> {
    let allowed = |byte: u8| byte.is_ascii_digit() || byte.is_ascii_uppercase();
    if sqlstate.len() != 5 || !sqlstate.bytes().all(allowed) {
        let fault = format!("{} is not a SQLSTATE", quoted(&sqlstate));
        return Err(SqlError::new(SqlState::INVALID_SQLSTATE_RETURNED, fault)
            .with("detail", format!("It came with the message {}.", quoted(&message)))
            .hint("Give five digits or capital letters, such as 23505."));
    }
    for text in fields.iter_mut().map(|(_, value)| value).chain([&mut message]) {
        if text.contains('\0') {
            *text = text.replace('\0', "\\0");
        }
    }
    Ok(SqlError { fields, ..SqlError::new(sqlstate, message) })
}

pub(super) fn size(response: &Response, limit: usize) -> Result<(), SqlError> {
    let error = if let Outcome::Error(error) = &response.outcome { Some(error) } else { None };
    let diagnostics: usize = response.warnings.iter().chain(error).map(diagnostic_size).sum();
    let notifications = response.extras.iter().flat_map(|it| &it.notifications);
    let diagnostics = diagnostics
        + notifications.map(|it| size_of_val(it) + it.0.len() + it.1.len()).sum::<usize>();
    let share = limit / response.results().count().max(1);
    if diagnostics + response.results().map(|rows| rows_size(rows, (share, limit))).sum::<usize>()
        > limit
    {
        return Err(too_large(limit));
    }
    Ok(())
}

pub(super) fn too_large(limit: usize) -> SqlError {
    let message = format!("the plugin handed over more than {} at once", text::size(limit));
    SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
        .hint("Return less, or raise --max-result-size.")
}

/// Exact only where it matters: packed cells are not counted if no count could reach their `share` of the limit.
fn rows_size(rows: &ResultSet, (share, limit): (usize, usize)) -> usize {
    match &rows.cells {
        Cells::Plain(values) => values.iter().map(|v| size_of::<Value>() + v.heap_size()).sum(),
        Cells::Encoded(rows) => rows.bytes().len(),
        Cells::Packed(bytes) if bytes.len() <= share / (1 + PACKED_CELL_OVERHEAD) => bytes.len(),
        Cells::Packed(bytes) => {
            let enough = limit.saturating_sub(bytes.len()) / PACKED_CELL_OVERHEAD + 1;
            let cells = rows.cells.read().take(enough).take_while(Result::is_ok).count();
            bytes.len() + cells * PACKED_CELL_OVERHEAD
        }
    }
}

fn diagnostic_size(diagnostic: &SqlError) -> usize {
    let fields = diagnostic.fields.iter().map(|(name, value)| name.len() + value.len());
    size_of::<SqlError>() + diagnostic.message.len() + fields.sum::<usize>()
}
