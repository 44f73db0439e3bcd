//! The types that drivers ask for before they send any value.

use super::{SqlError, SqlType};
use crate::sql::SqlState;
use std::sync::Arc;

/// A column of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    pub name: String,
    pub sql_type: SqlType,
    pub nullable: bool,
    /// What a real database said about the column, in its protocol. Among other things this names
    /// the table that the column comes from.
    pub definition: Option<Arc<[u8]>>,
}

impl Column {
    /// A column that may hold NULL.
    pub fn new(name: impl Into<String>, sql_type: SqlType) -> Self {
        Self { name: name.into(), sql_type, nullable: true, definition: None }
    }

    /// Reads a column such as `id`, `id int8` or `"unit price" numeric not null`.
    pub(crate) fn parse(text: &str) -> Result<Self, SqlError> {
        let (name, rest) = split_name(text.trim()).ok_or_else(|| {
            SqlError::new(
                SqlState::SYNTAX_ERROR,
                format!("expected a column's name and type, not `{text}`"),
            )
        })?;
        let required = rest.len().checked_sub(8).and_then(|at| rest.split_at_checked(at));
        let required = required.filter(|(_, end)| end.eq_ignore_ascii_case("not null"));
        let sql_type = required.map_or(rest, |(sql_type, _)| sql_type).trim().parse()?;
        Ok(Self { nullable: required.is_none(), ..Self::new(name, sql_type) })
    }
}

fn split_name(text: &str) -> Option<(String, &str)> {
    let Some(rest) = text.strip_prefix('"') else {
        let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        return (!name.is_empty()).then(|| (name.to_owned(), rest));
    };
    super::types::unquote(rest, '"')
}

/// The argument and column types of a statement. An argument that is missing or of unknown type,
/// and a column of unknown type, are left to the next source of shapes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    pub arguments: Vec<SqlType>,
    pub columns: Arc<[Column]>,
}

impl Shape {
    pub fn new(arguments: Vec<SqlType>, columns: impl Into<Arc<[Column]>>) -> Self {
        Self { arguments, columns: columns.into() }
    }
}
