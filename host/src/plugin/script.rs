//! What the host gives a script's interpreter, and how a guest says where it has failed.

use crate::files::Problem;
use crate::sql::{Shape, SqlError, SqlState, SqlType};
use crate::text;

use std::sync::Arc;

/// The files of the scenario, as one version of a script sees them. Each is read once, so that all
/// its instances run the same code.
pub(crate) trait ScriptFiles: Send + Sync {
    /// The content of a file, or `None` if the scenario has none at this path.
    fn read(&self, path: &str) -> Result<Option<Arc<[u8]>>, SqlError>;

    /// The names in a folder. That of a folder ends in `/`.
    fn entries(&self, folder: &str) -> Vec<String>;
}

/// Version 0.1 has no other way to tell a plugin the shape, so every plugin can read this setting.
pub(super) const SHAPE: &str = "stuntdb.shape";

const LONGEST_FAILURE: usize = 4 << 10;
const LONGEST_PLACE: usize = 200;

/// A guest's `FILE:LINE`, made fit for a message.
pub(super) fn place(given: &str) -> String {
    text::printable(&text::clip(given, LONGEST_PLACE)).replace('\n', " ")
}

/// A failure that the guest reports itself, such as an exception: `FILE:LINE: words`, then its frames.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Failure(String);

impl Failure {
    pub(super) fn new(message: &str) -> Self {
        let message = if message.trim().is_empty() {
            "the plugin failed, and gave no cause"
        } else {
            message
        };
        Self(text::printable(text::clip(message, LONGEST_FAILURE).trim()).into_owned())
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

/// SDKs know PostgreSQL's names alone, and take an empty one for a type that is still open.
pub(super) fn type_name(sql_type: &SqlType) -> String {
    match sql_type.is_unknown() {
        true => String::new(),
        false => SqlType { mysql: None, ..sql_type.clone() }.to_string(),
    }
}

/// The value of the setting `SHAPE`.
pub(super) fn shape(shape: &Shape) -> String {
    let arguments: Vec<_> = shape.arguments.iter().map(type_name).collect();
    let columns: Vec<_> =
        shape.columns.iter().map(|it| (&it.name, type_name(&it.sql_type))).collect();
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
