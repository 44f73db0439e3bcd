use super::types::NamedType;
use super::{Column, Diagnostic, Shape, SqlType, Statement};
use std::sync::Arc;

/// The tables and types of a `schema.sql`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schema {}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    /// Indexes of the primary key's columns.
    pub key: Vec<usize>,
}

/// What a schema and a statement's casts tell of its shape.
#[derive(Debug)]
pub(crate) struct Inference {
    /// One argument for each slot; unknown types where unsure. No columns if the list is unsure.
    pub shape: Shape,
    /// The source column of each of the shape's columns, else its label.
    pub sources: Vec<String>,
    /// Why something is unknown.
    pub doubt: Option<String>,
}

impl Schema {
    /// Reads DDL in either dialect. The error has the line and the cause.
    pub(crate) fn parse(text: &str) -> Result<Self, (usize, String)> {
        Ok(Self::default())
    }
    /// Adds the tables and types of `other`, which win over those here.
    pub(crate) fn extend(&mut self, other: &Self) {}
    /// Adds a type that a recording kept, unless the DDL has one of that name.
    pub(crate) fn add_type(&mut self, named: Arc<NamedType>) {}
    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        None
    }
    pub(crate) fn tables(&self) -> &[Table] {
        &[]
    }
    pub(crate) fn types(&self) -> &[Arc<NamedType>] {
        &[]
    }
    /// A type given only by name, with the labels and OID that this schema has for it.
    pub(crate) fn resolve(&self, sql_type: &SqlType) -> SqlType {
        sql_type.clone()
    }
    /// Fails only where PostgreSQL surely would, as for an unknown column of a known table.
    /// Depends on the form alone, not on values.
    pub(crate) fn infer(&self, statement: &Statement) -> Result<Inference, Diagnostic> {
        let slots = statement.form.slots.iter();
        let arguments = slots.map(|slot| slot.cast.clone().unwrap_or_default()).collect();
        Ok(Inference {
            shape: Shape::new(arguments, []),
            sources: Vec::new(),
            doubt: Some("there is no schema".to_owned()),
        })
    }
}
