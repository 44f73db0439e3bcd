//! SQL types, and the reading of values by them.

pub(crate) mod array;
pub(crate) mod calendar;
mod cast;
mod catalog;
mod conform;
mod datetime;
mod datum;
mod errors;
pub(crate) mod float;
mod interval;
mod json;
pub(crate) mod mysql;
mod name;
mod network;
pub(crate) mod numeric;
mod scanner;
mod zone;

pub(crate) use catalog::BUILT_IN;
pub(crate) use datetime::DateOrder;
pub(crate) use datum::{Datum, utf8};
pub(crate) use interval::Interval;
pub(super) use name::unquote;

use super::Cell;
use std::sync::Arc;

/// A type that is not built in: an enum, or one whose values pass through as they are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NamedType {
    /// The name without quotes or schema.
    pub name: String,
    pub oid: u32,
    pub array_oid: u32,
    /// An enum has its labels here.
    pub labels: Option<Vec<String>>,
}

/// PostgreSQL gives OIDs from here on to the objects that users make.
const FIRST_USER_OID: u32 = 16_384;

impl NamedType {
    /// Makes a type with PostgreSQL's OIDs if it has such a type, and otherwise with stable ones
    /// that follow from the name.
    pub(crate) fn new(name: &str, labels: Option<Vec<String>>) -> Self {
        let (oid, array_oid) = match catalog::by_name(name).filter(|_| labels.is_none()) {
            Some(known) => (known.oid, known.array_oid),
            None => {
                // FNV-1a, kept under 2^31 because some drivers read an OID as a signed number.
                let hash = name.bytes().fold(0x811c_9dc5_u32, |hash, byte| {
                    (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
                });
                let oid = FIRST_USER_OID + (hash >> 3) * 2;
                (oid, oid + 1)
            }
        };
        Self { name: name.to_owned(), oid, array_oid, labels }
    }

    pub(crate) fn is_built_in(&self) -> bool {
        self.oid < FIRST_USER_OID
    }

    /// Whether its binary form is its text, as for enums and for extensions such as `citext`.
    pub(crate) fn is_textual(&self) -> bool {
        self.labels.is_some()
            || self.oid >= FIRST_USER_OID
            || matches!(self.name.as_str(), "xml" | "refcursor" | "cstring" | "pg_node_tree")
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

/// A type that only MySQL has. PostgreSQL's clients see the base that holds all its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MysqlType {
    Integer {
        bytes: u8,
        unsigned: bool,
    },
    /// `tinyint(1)`: a boolean by convention, which can hold other small numbers.
    Flag,
    Year,
    Bits,
    Binary,
    Varbinary,
    /// An enum whose labels are part of its name.
    Enum,
    Set,
}

/// A SQL type, parsed from its PostgreSQL name: `int8`, `numeric(10,2)`, `text[]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SqlType {
    pub(crate) base: Base,
    pub(crate) array: bool,
    /// The length or precision, and then the scale, or the last field of an interval.
    pub(crate) modifiers: [Option<i32>; 2],
    pub(crate) mysql: Option<MysqlType>,
}

impl From<Base> for SqlType {
    fn from(base: Base) -> Self {
        Self { base, ..Self::default() }
    }
}

impl SqlType {
    pub(crate) fn is_unknown(&self) -> bool {
        self.base == Base::Unknown
    }

    /// The type that a value has when nothing else gives it one.
    pub(crate) fn of(cell: Cell<'_>) -> Self {
        Self::from(match cell {
            Cell::Boolean(_) => Base::Bool,
            Cell::Integer(_) => Base::Int8,
            Cell::Real(_) => Base::Float8,
            Cell::Null | Cell::Text(_) => Base::Text,
            Cell::Binary(_) => Base::Bytea,
        })
    }

    /// The same type without length, precision or scale.
    pub(crate) fn bare(&self) -> Self {
        Self { modifiers: [None; 2], ..self.clone() }
    }

    /// The OID of the type, or of its elements if it is an array.
    pub(crate) fn element_oid(&self) -> u32 {
        self.oids().0
    }

    pub(crate) fn oid(&self) -> u32 {
        let (oid, array_oid) = self.oids();
        if self.array { array_oid } else { oid }
    }

    fn oids(&self) -> (u32, u32) {
        let known = match &self.base {
            Base::Named(_) if self.mysql.is_some() => catalog::by_base(&Base::Text),
            Base::Named(named) => return (named.oid, named.array_oid),
            base => catalog::by_base(base),
        };
        known.map_or((0, 0), |known| (known.oid, known.array_oid))
    }

    /// Finds a built-in type by its OID.
    pub(crate) fn from_oid(oid: u32) -> Option<Self> {
        let known = BUILT_IN.iter().find(|t| oid != 0 && (t.oid == oid || t.array_oid == oid))?;
        Some(Self { array: known.oid != oid, ..known.base().into() })
    }

    /// `pg_type.typlen`: the size of a value, or -1 if it varies.
    pub(crate) fn typlen(&self) -> i16 {
        let known = match &self.base {
            _ if self.array || self.mysql == Some(MysqlType::Enum) => None,
            Base::Int8 => return 8,
            Base::Int4 => return 4,
            Base::Text | Base::Varchar => None,
            Base::Named(named) if named.labels.is_some() => return 4,
            Base::Named(named) => catalog::by_name(&named.name),
            base => catalog::by_base(base),
        };
        known.map_or(-1, |known| known.length)
    }

    /// The modifiers as PostgreSQL packs them, or -1.
    pub(crate) fn typmod(&self) -> i32 {
        let [Some(first), scale] = self.modifiers else { return -1 };
        match self.base {
            Base::Varchar | Base::Bpchar => first.saturating_add(4),
            Base::Numeric => (first << 16 | (scale.unwrap_or(0) & 0x7ff)).saturating_add(4),
            Base::Interval => 0x7fff << 16 | first,
            Base::Time | Base::Timetz | Base::Timestamp | Base::Timestamptz => first,
            Base::Named(ref named) if named.name.ends_with("bit") => first,
            _ => -1,
        }
    }

    /// Gives the type the modifiers that PostgreSQL packed into `typmod`.
    pub(crate) fn with_typmod(mut self, typmod: i32) -> Self {
        self.modifiers = match self.base {
            _ if typmod < 0 => [None; 2],
            Base::Varchar | Base::Bpchar if typmod > 4 => [Some(typmod - 4), None],
            Base::Numeric if typmod > 4 => {
                let packed = typmod - 4;
                [Some(packed >> 16), Some(((packed & 0x7ff) ^ 0x400) - 0x400)]
            }
            Base::Interval => [Some(typmod & 0xffff).filter(|digits| *digits <= 6), None],
            Base::Time | Base::Timetz | Base::Timestamp | Base::Timestamptz => {
                [Some(typmod.min(6)), None]
            }
            Base::Named(ref named) if named.name.ends_with("bit") => [Some(typmod), None],
            _ => [None; 2],
        };
        self
    }
}
