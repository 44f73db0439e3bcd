//! What every kind of handler needs in order to load, and how it says that it cannot.

use crate::Limits;
use crate::sql::{Normalizer, Schema};
use std::fmt;
use std::sync::Arc;

/// Why a file does not load, or how it differs from the real database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The file's path in the scenario.
    pub file: String,
    /// The line, counted from 1, if the problem has one.
    pub line: Option<usize>,
    /// The cause and the remedy.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(file: &str, line: Option<usize>, message: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line, message: message.into() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for Problem {}

/// The files of a scenario, in a folder or a zip.
pub(crate) trait Files: Send + Sync {
    /// Reads `path`, taken from the folder of the file `from`. Refuses what lies outside the
    /// scenario or past the size limit. `from` is reloaded when what it read changes.
    fn read(&self, from: &str, path: &str) -> Result<Arc<[u8]>, String>;
}

#[derive(Clone, Copy)]
pub(crate) struct LoadContext<'a> {
    pub limits: &'a Limits,
    pub normalizer: &'a Normalizer,
    pub schema: &'a Schema,
    pub files: &'a dyn Files,
}
