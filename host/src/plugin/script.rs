//! What passes between the host and a script's interpreter, on top of the plugin interface.

use crate::files::Problem;
use crate::sql::{Shape, SqlError, SqlState, SqlType};
use crate::text;

/// The settings that only an interpreter gets.
pub(super) const NAME: &str = "stuntdb.script.name";
pub(super) const SOURCE: &str = "stuntdb.script.source";
/// Every plugin gets this one, in `describe` and `handle`.
pub(super) const SHAPE: &str = "stuntdb.shape";

/// Starts a log message that ends the call. Unlike standard error, it holds none of the script's
/// own prints.
const FAILURE: &str = "stuntdb.failure: ";
const LONGEST_FAILURE: usize = 4 << 10;

/// An exception that a script did not catch: `FILE:LINE: words`, then its frames.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Failure(String);

impl Failure {
    pub(super) fn in_log(message: &str) -> Option<Self> {
        let words = text::clip(message.strip_prefix(FAILURE)?, LONGEST_FAILURE);
        Some(Self(text::printable(words.trim()).into_owned()))
    }

    pub(super) fn diagnostic(&self) -> SqlError {
        match self.0.split_once('\n') {
            Some((words, frames)) => {
                SqlError::new(SqlState::EXTERNAL_ROUTINE_EXCEPTION, words).with("detail", frames)
            }
            None => SqlError::new(SqlState::EXTERNAL_ROUTINE_EXCEPTION, &self.0),
        }
    }
}

/// Lets an SDK turn arguments into native dates and decimals, and put rows in order.
pub(super) fn shape(shape: &Shape) -> String {
    // SDKs know PostgreSQL's names alone, and take an empty one for a type that is still open.
    let name = |it: &SqlType| match it.is_unknown() {
        true => String::new(),
        false => SqlType { mysql: None, ..it.clone() }.to_string(),
    };
    let arguments: Vec<_> = shape.arguments.iter().map(name).collect();
    let columns: Vec<_> = shape.columns.iter().map(|it| (&it.name, name(&it.sql_type))).collect();
    serde_json::json!({ "arguments": arguments, "columns": columns }).to_string()
}

/// Moves a leading `FILE:LINE:` out of a message, so that the file is not named twice.
pub(super) fn problem(file: &str, message: &str) -> Problem {
    let Some(rest) = message.strip_prefix(file).and_then(|rest| rest.strip_prefix(':')) else {
        return Problem::new(file, None, message);
    };
    match rest.split_once(':').and_then(|(line, words)| Some((line.parse().ok()?, words))) {
        Some((line, words)) => Problem::new(file, Some(line), words.trim_start()),
        None => Problem::new(file, None, rest.trim_start()),
    }
}
