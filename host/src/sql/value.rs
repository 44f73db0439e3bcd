//! A `Value` owns its content, and a `Cell` is the same thing borrowed.

use serde::{Serialize, Serializer};
use std::fmt;

/// A SQL value. Types without a case of their own (decimals, dates, UUIDs, JSON, arrays) are
/// `Text` in PostgreSQL's output form.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// SQL's NULL.
    #[default]
    Null,
    /// A `boolean`.
    Boolean(bool),
    /// An integer of any width.
    Integer(i64),
    /// A floating-point number.
    Real(f64),
    /// Text, or a value of another type as PostgreSQL prints it.
    Text(String),
    /// A string of bytes.
    Binary(Vec<u8>),
}

/// A value borrowed from a result, so that a cell reaches the wire without an allocation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(&'a str),
    Binary(&'a [u8]),
}

impl Value {
    pub(crate) fn cell(&self) -> Cell<'_> {
        match self {
            Self::Null => Cell::Null,
            Self::Boolean(v) => Cell::Boolean(*v),
            Self::Integer(v) => Cell::Integer(*v),
            Self::Real(v) => Cell::Real(*v),
            Self::Text(v) => Cell::Text(v),
            Self::Binary(v) => Cell::Binary(v),
        }
    }

    /// Whether this is NULL.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The text, if this is `Text`.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The integer, if this is one or is text that spells one.
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Self::Integer(n) => Some(*n),
            Self::Text(text) => text.parse().ok(),
            _ => None,
        }
    }

    /// Bytes held outside the value itself.
    pub(crate) fn heap_size(&self) -> usize {
        match self {
            Self::Text(v) => v.len(),
            Self::Binary(v) => v.len(),
            _ => 0,
        }
    }
}

impl Cell<'_> {
    pub(crate) fn to_value(self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Boolean(v) => Value::Boolean(v),
            Self::Integer(v) => Value::Integer(v),
            Self::Real(v) => Value::Real(v),
            Self::Text(v) => Value::Text(v.to_owned()),
            Self::Binary(v) => Value::Binary(v.to_owned()),
        }
    }
}

/// A value is shown as a SQL literal.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Boolean(v) => write!(f, "{v}"),
            Self::Integer(v) => write!(f, "{v}"),
            Self::Real(v) => write!(f, "{v}"),
            Self::Text(v) => write!(f, "'{}'", v.replace('\'', "''")),
            Self::Binary(v) => write!(f, "'\\x{}'", hex::encode(v)),
        }
    }
}

/// What JSON lacks (bytes, NaN and the infinities) becomes text in PostgreSQL's output form.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let readable = out.is_human_readable();
        match self {
            Self::Null => out.serialize_none(),
            Self::Boolean(v) => out.serialize_bool(*v),
            Self::Integer(v) => out.serialize_i64(*v),
            Self::Real(v) if readable && v.is_nan() => out.serialize_str("NaN"),
            Self::Real(v) if readable && v.is_infinite() => {
                out.serialize_str(if *v > 0.0 { "Infinity" } else { "-Infinity" })
            }
            Self::Real(v) => out.serialize_f64(*v),
            Self::Text(v) => out.serialize_str(v),
            Self::Binary(v) if readable => out.collect_str(&format_args!("\\x{}", hex::encode(v))),
            Self::Binary(v) => out.serialize_bytes(v),
        }
    }
}

macro_rules! value_from {
    ($($from:ty => $case:ident),*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Self {
                Self::$case(value.into())
            }
        }
    )*};
}
value_from!(bool => Boolean, i16 => Integer, i32 => Integer, i64 => Integer, u32 => Integer,
    f64 => Real, &str => Text, String => Text, &[u8] => Binary, Vec<u8> => Binary);

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// Spells a value as text that its type reads back. NULL gives `None`.
pub(crate) fn spell(cell: Cell<'_>) -> Option<std::borrow::Cow<'_, str>> {
    Some(match cell {
        Cell::Null => return None,
        Cell::Text(text) => text.into(),
        Cell::Boolean(value) => if value { "true" } else { "false" }.into(),
        Cell::Integer(value) => value.to_string().into(),
        Cell::Real(f64::INFINITY) => "Infinity".into(),
        Cell::Real(f64::NEG_INFINITY) => "-Infinity".into(),
        Cell::Real(value) => {
            ryu::Buffer::new().format(value).trim_end_matches(".0").to_owned().into()
        }
        Cell::Binary(bytes) => format!("\\x{}", hex::encode(bytes)).into(),
    })
}
