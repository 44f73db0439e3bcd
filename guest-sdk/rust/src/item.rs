//! Reads arguments and store entries into Rust types. Both may hold a value as its SQL text, so
//! the Rust type decides how text is read.

use crate::outline::known_type;
use crate::{Error, Value, array, error};
use serde::de::value::SeqDeserializer;
use serde::de::{self, DeserializeSeed, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};
use std::borrow::Cow;
use std::fmt;

#[derive(Clone)]
pub(crate) enum Item<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(Cow<'a, str>),
    Binary(Cow<'a, [u8]>),
    List(Vec<Item<'a>>),
    Map(Vec<(Item<'a>, Item<'a>)>),
}

impl Item<'_> {
    pub(crate) fn unsigned(value: u64) -> Self {
        value.try_into().map_or_else(|_| Self::Text(value.to_string().into()), Self::Integer)
    }

    /// None for a list or a map.
    pub(crate) fn into_value(self) -> Option<Value> {
        Some(match self {
            Self::Null => Value::Null,
            Self::Boolean(value) => Value::Boolean(value),
            Self::Integer(value) => Value::Integer(value),
            Self::Real(value) => Value::Real(value),
            Self::Text(text) => Value::Text(text.into_owned()),
            Self::Binary(bytes) => Value::Binary(bytes.into_owned()),
            Self::List(_) | Self::Map(_) => return None,
        })
    }
}

impl<'a> From<&'a Value> for Item<'a> {
    fn from(value: &'a Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Boolean(value) => Self::Boolean(*value),
            Value::Integer(value) => Self::Integer(*value),
            Value::Real(value) => Self::Real(*value),
            Value::Text(text) => Self::Text(text.into()),
            Value::Binary(bytes) => Self::Binary(bytes.into()),
        }
    }
}

/// Methods that parse text as their own type.
macro_rules! parsed {
    ($($method:ident $visit:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match &self {
                Self::Text(text) => match text.parse() {
                    Ok(number) => visitor.$visit(number),
                    Err(_) => self.deserialize_any(visitor),
                },
                _ => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Item<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Null => visitor.visit_unit().map_err(|_: Error| error("NULL needs an Option")),
            Self::Boolean(value) => visitor.visit_bool(value),
            Self::Integer(value) => visitor.visit_i64(value),
            Self::Real(value) => visitor.visit_f64(value),
            Self::Text(text) => visitor.visit_str(&text),
            Self::Binary(bytes) => visitor.visit_bytes(&bytes),
            Self::List(items) => SeqDeserializer::new(items.into_iter()).deserialize_any(visitor),
            Self::Map(entries) => visitor.visit_map(Entries(entries.into_iter(), None)),
        }
    }

    parsed!(
        deserialize_i8 visit_i8, deserialize_i16 visit_i16, deserialize_i32 visit_i32,
        deserialize_i64 visit_i64, deserialize_i128 visit_i128, deserialize_u8 visit_u8,
        deserialize_u16 visit_u16, deserialize_u32 visit_u32, deserialize_u64 visit_u64,
        deserialize_u128 visit_u128, deserialize_f32 visit_f32, deserialize_f64 visit_f64
    );

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self {
            Self::Integer(flag @ (0 | 1)) => visitor.visit_bool(*flag == 1),
            Self::Text(text) if matches!(&**text, "t" | "true") => visitor.visit_bool(true),
            Self::Text(text) if matches!(&**text, "f" | "false") => visitor.visit_bool(false),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let is_timestamp = || known_type::<V::Value>().is_some_and(|t| t.starts_with("timestamp"));
        match self {
            Self::Boolean(value) => visitor.visit_string(value.to_string()),
            Self::Integer(value) => visitor.visit_string(value.to_string()),
            Self::Real(value) => visitor.visit_string(value.to_string()),
            Self::Text(text) if text.get(10..11) == Some(" ") && is_timestamp() => {
                // RFC 3339, which is all that chrono reads.
                let minutes = if text.ends_with("+00") { ":00" } else { "" };
                visitor.visit_string(text.replacen(' ', "T", 1) + minutes)
            }
            other => other.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Null => visitor.visit_none(),
            other => visitor.visit_some(other),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let bytes = match self {
            Self::Binary(bytes) => bytes,
            Self::Text(text) => match from_hex(&text) {
                Some(bytes) => bytes.into(),
                None => return Item::List(array::parse(&text)?).deserialize_any(visitor),
            },
            other => return other.deserialize_any(visitor),
        };
        SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self {
            Self::Text(label) => visitor.visit_enum(label.into_deserializer()),
            Self::Map(entries) => {
                let entries = Entries(entries.into_iter(), None);
                visitor.visit_enum(de::value::MapAccessDeserializer::new(entries))
            }
            other => other.deserialize_any(visitor),
        }
    }

    forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct tuple_struct map struct identifier ignored_any
    }
}

/// A `bytea` as it is written inside an array.
fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("\\x")?;
    let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte).collect()
}

impl IntoDeserializer<'_> for Item<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// The entries to come, and the one being read, whose key goes into its error.
struct Entries<'a>(std::vec::IntoIter<(Item<'a>, Item<'a>)>, Option<(Item<'a>, Item<'a>)>);

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Error;

    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, Error>
    where
        K: DeserializeSeed<'de>,
    {
        self.1 = self.0.next();
        self.1.as_ref().map(|(key, _)| seed.deserialize(key.clone())).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Error> {
        let (key, value) = self.1.take().ok_or_else(|| error("a value was read before its key"))?;
        seed.deserialize(value).map_err(|cause| match key {
            Item::Text(name) => error(format_args!("`{name}`: {cause}")),
            _ => cause,
        })
    }
}

impl<'de> Deserialize<'de> for Item<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Anything)
    }
}

struct Anything;

macro_rules! scalars {
    ($($method:ident($($value:ident: $type:ty)?) => $item:expr;)*) => {$(
        fn $method<E>(self, $($value: $type)?) -> Result<Item<'de>, E> {
            Ok($item)
        }
    )*};
}

impl<'de> Visitor<'de> for Anything {
    type Value = Item<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    scalars! {
        visit_unit() => Item::Null;
        visit_none() => Item::Null;
        visit_bool(value: bool) => Item::Boolean(value);
        visit_i64(value: i64) => Item::Integer(value);
        visit_u64(value: u64) => Item::unsigned(value);
        visit_f64(value: f64) => Item::Real(value);
        visit_borrowed_str(text: &'de str) => Item::Text(text.into());
        visit_str(text: &str) => Item::Text(text.to_owned().into());
        visit_borrowed_bytes(bytes: &'de [u8]) => Item::Binary(bytes.into());
        visit_bytes(bytes: &[u8]) => Item::Binary(bytes.to_vec().into());
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Item<'de>, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Item::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Item<'de>, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Item::Map)
    }
}
