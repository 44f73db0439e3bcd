//! The types that drivers ask for before they send any value.

use super::SqlType;
use std::sync::Arc;

/// A column of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    pub name: String,
    pub sql_type: SqlType,
    pub nullable: bool,
}

impl Column {
    /// A column that may hold NULL.
    pub fn new(name: impl Into<String>, sql_type: SqlType) -> Self {
        Self { name: name.into(), sql_type, nullable: true }
    }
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
