//! A SQL error or warning.

use super::SqlState;
use std::fmt;

/// A SQL error or warning, as a client gets it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SqlError {
    /// The five characters that classify the error, such as `23505`.
    pub sqlstate: String,
    /// The words that the client is shown.
    pub message: String,
    /// Further fields by name: `detail`, `hint`, `table`, `column`, `constraint`, `code`, and
    /// also `schema`, `datatype`, `position`, `where`, `routine` and `severity`.
    pub fields: Vec<(String, String)>,
}

impl SqlError {
    /// Makes an error without further fields.
    pub fn new(sqlstate: impl Into<String>, message: impl Into<String>) -> Self {
        Self { sqlstate: sqlstate.into(), message: message.into(), fields: Vec::new() }
    }

    /// Adds a field, such as `detail` or `constraint`.
    #[must_use]
    pub fn with(mut self, field: impl Into<String>, value: impl Into<String>) -> Self {
        self.fields.push((field.into(), value.into()));
        self
    }

    /// Whether the SQLSTATE begins with one of these codes or classes.
    pub(crate) fn is_in(&self, classes: &[&str]) -> bool {
        classes.iter().any(|class| self.sqlstate.starts_with(class))
    }

    /// Whether it tells of a server that is out of reach or turns us away, whatever the statement.
    pub(crate) fn is_outage(&self) -> bool {
        self.is_in(&[
            SqlState::CLASS_CONNECTION,
            SqlState::CLASS_AUTHORIZATION,
            SqlState::CLASS_CATALOG_NAME,
            SqlState::CLASS_RESOURCES,
            SqlState::CLASS_SHUTDOWN,
        ])
    }

    /// Whether it is one that a database gives for a statement's text, whatever its arguments.
    pub(crate) fn is_about_text(&self) -> bool {
        self.is_in(&[
            SqlState::CLASS_SYNTAX_OR_ACCESS,
            SqlState::CLASS_SCHEMA_NAME,
            SqlState::CLASS_NOT_SUPPORTED,
        ])
    }

    /// The text of a further field, such as `detail`, if the error has it.
    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|(field, _)| field == name).map(|(_, value)| value.as_str())
    }

    /// Adds what to do next.
    #[must_use]
    pub(crate) fn hint(self, hint: impl Into<String>) -> Self {
        self.with("hint", hint)
    }
}

impl fmt::Display for SqlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.message, self.sqlstate)?;
        for name in ["detail", "hint"] {
            if let Some(text) = self.field(name) {
                write!(f, "\n{name}: {text}")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for SqlError {}
