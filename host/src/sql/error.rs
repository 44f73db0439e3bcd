//! A SQL error or warning.

use std::fmt;

/// A SQL error or warning, as a client gets it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SqlError {
    pub sqlstate: String,
    pub message: String,
    /// Further fields by name: `detail`, `hint`, `table`, `column`, `constraint`, `code`, and
    /// also `schema`, `datatype`, `position`, `where`, `routine` and `severity`.
    pub fields: Vec<(String, String)>,
}

impl SqlError {
    pub fn new(sqlstate: impl Into<String>, message: impl Into<String>) -> Self {
        Self { sqlstate: sqlstate.into(), message: message.into(), fields: Vec::new() }
    }

    /// Adds a field, such as `detail` or `constraint`.
    #[must_use]
    pub fn with(mut self, field: impl Into<String>, value: impl Into<String>) -> Self {
        self.fields.push((field.into(), value.into()));
        self
    }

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
