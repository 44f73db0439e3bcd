//! SQL types, and the reading of values by them.

use super::{Cell, Diagnostic, Value};
use std::sync::Arc;

/// A type that is not built in: an enum, or one whose values pass through as they are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NamedType {
    pub name: String,
    pub oid: u32,
    pub array_oid: u32,
    /// Set for an enum.
    pub labels: Option<Vec<String>>,
}

impl NamedType {
    /// With PostgreSQL's OIDs if it has such a type, else with stable ones that follow from the name.
    pub(crate) fn new(name: &str, labels: Option<Vec<String>>) -> Self {
        todo!()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Base {
    #[default]
    Unknown,
    Bool,
    Int2,
    Int4,
    Int8,
    Float4,
    Float8,
    Numeric,
    Text,
    Varchar,
    Bpchar,
    Name,
    Char,
    Bytea,
    Date,
    Time,
    Timetz,
    Timestamp,
    Timestamptz,
    Interval,
    Uuid,
    Json,
    Jsonb,
    Inet,
    Cidr,
    Oid,
    Void,
    Named(Arc<NamedType>),
}

/// A SQL type, parsed from its PostgreSQL name: `int8`, `numeric(10,2)`, `text[]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SqlType {
    pub(crate) base: Base,
    pub(crate) array: bool,
    /// Length or precision, then scale.
    pub(crate) modifiers: [Option<i32>; 2],
}

impl From<Base> for SqlType {
    fn from(base: Base) -> Self {
        Self { base, array: false, modifiers: [None; 2] }
    }
}

/// Takes every spelling that PostgreSQL does, and MySQL's. The empty name is the unknown type.
impl std::str::FromStr for SqlType {
    type Err = Diagnostic;
    fn from_str(name: &str) -> Result<Self, Diagnostic> {
        todo!()
    }
}

/// The short name, which `from_str` reads back.
impl std::fmt::Display for SqlType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}

impl SqlType {
    pub(crate) fn is_unknown(&self) -> bool {
        self.base == Base::Unknown
    }

    /// The type that a value has when nothing else gives it one.
    pub(crate) fn of(cell: Cell<'_>) -> Self {
        todo!()
    }
    pub(crate) fn oid(&self) -> u32 {
        todo!()
    }
    /// Built-in types only.
    pub(crate) fn from_oid(oid: u32) -> Option<Self> {
        todo!()
    }

    /// Puts a value, or text in any form that PostgreSQL reads, into this type's one form: its own
    /// case of `Value`, else PostgreSQL's output text, a timestamptz in UTC. Text without an offset
    /// is read in `zone`. The unknown type and types with no codec leave the value as it is.
    pub(crate) fn conform(
        &self,
        value: &mut Value,
        zone: &jiff::tz::TimeZone,
    ) -> Result<(), Diagnostic> {
        todo!()
    }
}
