//! An answer in full: rows, a count, an error or a dropped connection, late or with warnings.

use crate::failure::OrFail;
use crate::rows::Rows;
use crate::shape::{Column, parse_columns};
use serde::Serialize;
use std::fmt;

/// An error or a warning for the client. Return one as `Err`; a panic is a failure of the plugin.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SqlError {
    /// Five characters, such as `23505`.
    pub sqlstate: String,
    /// What the client is told.
    pub message: String,
    /// Further fields by name.
    pub fields: Vec<(String, String)>,
}

impl SqlError {
    /// An error with no further fields.
    pub fn new(sqlstate: impl Into<String>, message: impl Into<String>) -> Self {
        Self { sqlstate: sqlstate.into(), message: message.into(), fields: Vec::new() }
    }

    /// Adds `detail`, `hint`, `table`, `column`, `constraint` or MySQL's number `code`.
    #[must_use]
    pub fn with(mut self, field: impl Into<String>, value: impl fmt::Display) -> Self {
        self.fields.push((field.into(), value.to_string()));
        self
    }
}

impl fmt::Display for SqlError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.sqlstate, self.message)
    }
}

impl std::error::Error for SqlError {}

/// A plain warning, with the SQLSTATE 01000.
impl From<&str> for SqlError {
    fn from(message: &str) -> Self {
        Self::new("01000", message)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Pass,
    Rows(Rows),
    Changed(u64, Option<Rows>),
    Error(SqlError),
    Disconnect,
}

/// An answer in full, for what plain rows or a count cannot say.
#[derive(Clone, Debug)]
#[must_use]
pub struct Response {
    pub(crate) outcome: Outcome,
    pub(crate) columns: Vec<Column>,
    pub(crate) warnings: Vec<SqlError>,
    pub(crate) delay_ms: u32,
}

impl Response {
    pub(crate) fn of(outcome: Outcome) -> Self {
        Self { outcome, columns: Vec::new(), warnings: Vec::new(), delay_ms: 0 }
    }

    /// Rows, each a struct, map, tuple, `Vec` of cells or lone value. They are packed as they come,
    /// so a large result needs no list. For an INSERT, UPDATE or DELETE, the rows that it changed.
    #[track_caller]
    pub fn rows(rows: impl IntoIterator<Item: Serialize>) -> Self {
        Self::of(Outcome::Rows(packed(rows)))
    }

    /// How many rows were changed.
    pub fn count(count: u64) -> Self {
        Self::of(Outcome::Changed(count, None))
    }

    /// A count with RETURNING rows or generated keys, where it is not the number of those rows.
    #[track_caller]
    pub fn count_returning(count: u64, rows: impl IntoIterator<Item: Serialize>) -> Self {
        Self::of(Outcome::Changed(count, Some(packed(rows))))
    }

    /// A SQL error.
    pub fn error(error: SqlError) -> Self {
        Self::of(Outcome::Error(error))
    }

    /// Drops the connection without an answer.
    pub fn disconnect() -> Self {
        Self::of(Outcome::Disconnect)
    }

    /// Passes the statement on to the next route that matches.
    pub fn pass() -> Self {
        Self::of(Outcome::Pass)
    }

    /// The columns of the rows, as `"id int8"`, where the statement's shape does not give them.
    pub fn columns(mut self, columns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.columns = parse_columns(columns);
        self
    }

    /// Adds a warning: a message, or a [`SqlError`].
    pub fn warning(mut self, warning: impl Into<SqlError>) -> Self {
        self.warnings.push(warning.into());
        self
    }

    /// Makes the host wait before it answers. The plugin is not held meanwhile.
    pub fn delay_ms(mut self, milliseconds: u32) -> Self {
        self.delay_ms = milliseconds;
        self
    }
}

#[track_caller]
fn packed(rows: impl IntoIterator<Item: Serialize>) -> Rows {
    let mut packed = Rows::default();
    rows.into_iter().try_for_each(|row| packed.push(&row)).or_fail("cannot write the rows");
    packed
}
