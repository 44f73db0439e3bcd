//! A SQL value of any type.

use crate::failure::OrFail;
use crate::item::Item;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::Write;

/// A SQL value, for code that does not know the type ahead. Types without a case of their own
/// (decimals, dates, UUIDs, JSON, arrays) are `Text` in PostgreSQL's output form.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// SQL's NULL.
    #[default]
    Null,
    /// A `bool`.
    Boolean(bool),
    /// An `int2`, `int4` or `int8`.
    Integer(i64),
    /// A `float4` or `float8`.
    Real(f64),
    /// Text, or the text of another type.
    Text(String),
    /// A `bytea`.
    Binary(Vec<u8>),
}

impl Value {
    /// The value as a Rust type, such as `i64`, `Option<String>` or a date.
    ///
    /// # Panics
    /// If the type cannot hold it.
    #[track_caller]
    pub fn to<T: DeserializeOwned>(&self) -> T {
        T::deserialize(Item::from(self)).or_fail("cannot read the value")
    }

    /// Text that the value's type reads back. None for NULL.
    pub(crate) fn into_text(self) -> Option<String> {
        Some(match self {
            Self::Null => return None,
            Self::Boolean(value) => value.to_string(),
            Self::Integer(value) => value.to_string(),
            Self::Real(f64::INFINITY) => "Infinity".to_owned(),
            Self::Real(f64::NEG_INFINITY) => "-Infinity".to_owned(),
            Self::Real(value) => value.to_string(),
            Self::Text(text) => text,
            Self::Binary(bytes) => bytes.iter().fold("\\x".to_owned(), |mut text, byte| {
                let _ = write!(text, "{byte:02x}");
                text
            }),
        })
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Boolean(value) => serializer.serialize_bool(*value),
            Self::Integer(value) => serializer.serialize_i64(*value),
            Self::Real(value) => serializer.serialize_f64(*value),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Binary(bytes) => serializer.serialize_bytes(bytes),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Item::deserialize(deserializer)?.into_value();
        value.ok_or_else(|| D::Error::custom("expected one value, but found a list or a map"))
    }
}
