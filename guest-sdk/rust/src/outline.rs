//! Learns the SQL types of a Rust type, by watching what its `Deserialize` asks for.

use crate::{Error, json};
use serde::de::{DeserializeSeed, IntoDeserializer, MapAccess, SeqAccess, Visitor, value};
use serde::{Deserialize, Deserializer};

/// Rows of structs of optional arrays are this deep. Stopping here ends a recursive type.
const DEEPEST: usize = 8;

#[derive(Clone, Debug, Default)]
pub(crate) enum Outline {
    #[default]
    Unknown,
    Unit,
    /// By its SQL type.
    Cell(&'static str),
    Byte,
    Optional(Box<Outline>),
    List(Box<Outline>),
    Tuple(Vec<Outline>),
    Struct(Vec<(&'static str, Outline)>),
    /// A map, or a struct with a flattened field.
    Map,
}

impl Outline {
    pub(crate) fn of<T: Deserialize<'static>>() -> Self {
        let mut outline = Self::Unknown;
        // A type that refuses its sample leaves the cells after it unknown, for the schema to tell.
        let _ = T::deserialize(Probe { found: &mut outline, depth: 0 });
        outline
    }

    /// A value with one member in each list, unless the type refuses what it is offered.
    pub(crate) fn sample<T: Deserialize<'static>>() -> Option<T> {
        T::deserialize(Probe { found: &mut Self::Unknown, depth: 0 }).ok()
    }

    /// Whether a row of this type has a use for the column.
    pub(crate) fn takes(&self, column: &str) -> bool {
        match self {
            Self::Struct(fields) => fields.iter().any(|(field, _)| *field == column),
            _ => true,
        }
    }

    pub(crate) fn required(&self) -> &Self {
        match self {
            Self::Optional(inner) => inner.required(),
            other => other,
        }
    }

    /// Empty if it is not known.
    pub(crate) fn sql_type(&self) -> String {
        match self.required() {
            Self::Cell(name) => (*name).to_owned(),
            Self::Byte => "int2".to_owned(),
            Self::List(member) => match member.sql_type() {
                name if name.is_empty() || name.ends_with("[]") => name,
                name => name + "[]",
            },
            _ => String::new(),
        }
    }

    pub(crate) fn is_nullable(&self) -> bool {
        matches!(self, Self::Optional(_) | Self::Unknown | Self::Unit | Self::Map)
    }
}

/// The SQL type of other crates' types that serde sees only as text. Going by name spares every
/// plugin the compiling of crates that it does not use.
pub(crate) fn known_type<T>() -> Option<&'static str> {
    let path = std::any::type_name::<T>().split('<').next()?;
    Some(match (path.split("::").next()?, path.rsplit("::").next()?) {
        ("jiff", "Date") | ("chrono", "NaiveDate") => "date",
        ("jiff", "Time") | ("chrono", "NaiveTime") => "time",
        ("jiff", "DateTime") | ("chrono", "NaiveDateTime") => "timestamp",
        ("jiff", "Timestamp") | ("chrono", "DateTime") => "timestamptz",
        ("rust_decimal", "Decimal") => "numeric",
        ("uuid", "Uuid") => "uuid",
        ("core", "IpAddr") => "inet",
        ("alloc", "String") | ("&str", _) => "text",
        _ => return None,
    })
}

fn sample(sql_type: &str) -> &'static str {
    match sql_type {
        "date" => "2000-01-01",
        "time" => "00:00:00",
        "timestamp" => "2000-01-01T00:00:00",
        "timestamptz" => "2000-01-01T00:00:00Z",
        "uuid" => "00000000-0000-0000-0000-000000000000",
        "inet" => "127.0.0.1",
        _ => "1",
    }
}

struct Probe<'a> {
    found: &'a mut Outline,
    depth: usize,
}

macro_rules! scalars {
    ($($method:ident: $outline:expr, $visit:ident($($sample:expr)?);)*) => {$(
        fn $method<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
            *self.found = $outline;
            visitor.$visit($($sample)?)
        }
    )*};
}

impl Deserializer<'static> for Probe<'_> {
    type Error = Error;

    scalars! {
        deserialize_bool: Outline::Cell("bool"), visit_bool(true);
        deserialize_i8: Outline::Cell("int2"), visit_i8(1);
        deserialize_i16: Outline::Cell("int2"), visit_i16(1);
        deserialize_i32: Outline::Cell("int4"), visit_i32(1);
        deserialize_i64: Outline::Cell("int8"), visit_i64(1);
        deserialize_i128: Outline::Cell("numeric"), visit_i128(1);
        deserialize_u8: Outline::Byte, visit_u8(1);
        deserialize_u16: Outline::Cell("int4"), visit_u16(1);
        deserialize_u32: Outline::Cell("int8"), visit_u32(1);
        deserialize_u64: Outline::Cell("int8"), visit_u64(1);
        deserialize_u128: Outline::Cell("numeric"), visit_u128(1);
        deserialize_f32: Outline::Cell("float4"), visit_f32(1.0);
        deserialize_f64: Outline::Cell("float8"), visit_f64(1.0);
        deserialize_char: Outline::Cell("text"), visit_char('1');
        deserialize_bytes: Outline::Cell("bytea"), visit_borrowed_bytes(&[]);
        deserialize_byte_buf: Outline::Cell("bytea"), visit_borrowed_bytes(&[]);
        deserialize_unit: Outline::Unit, visit_unit();
        deserialize_ignored_any: Outline::Unknown, visit_unit();
        deserialize_identifier: Outline::Unknown, visit_u64(0);
        deserialize_map: Outline::Map,
            visit_map(value::MapDeserializer::new(std::iter::empty::<((), ())>()));
    }

    fn deserialize_any<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        match known_type::<V::Value>() {
            Some(_) => self.deserialize_str(visitor),
            None => visitor.visit_unit(),
        }
    }

    fn deserialize_str<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        let sql_type = known_type::<V::Value>().unwrap_or("text");
        *self.found = Outline::Cell(sql_type);
        visitor.visit_borrowed_str(sample(sql_type))
    }

    fn deserialize_string<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.depth > DEEPEST {
            return visitor.visit_none();
        }
        let mut inner = Outline::Unknown;
        let result = visitor.visit_some(Probe { found: &mut inner, depth: self.depth + 1 });
        *self.found = Outline::Optional(inner.into());
        result
    }

    fn deserialize_unit_struct<V: Visitor<'static>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        if name != json::NAME {
            return visitor.visit_newtype_struct(self);
        }
        *self.found = Outline::Cell("jsonb");
        visitor.visit_some(Probe { found: &mut Outline::Unknown, depth: self.depth + 1 })
    }

    fn deserialize_seq<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        let mut members = Members::new(usize::from(self.depth <= DEEPEST), &[], self.depth);
        let result = visitor.visit_seq(&mut members);
        *self.found = match members.found.pop().unwrap_or_default() {
            Outline::Byte => Outline::Cell("bytea"),
            member => Outline::List(member.into()),
        };
        result
    }

    fn deserialize_tuple<V: Visitor<'static>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut members = Members::new(length, &[], self.depth);
        let result = visitor.visit_seq(&mut members);
        *self.found = Outline::Tuple(members.found);
        result
    }

    fn deserialize_tuple_struct<V: Visitor<'static>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'static>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let mut members = Members::new(names.len(), names, self.depth);
        let result = visitor.visit_map(&mut members);
        *self.found = Outline::Struct(names.iter().copied().zip(members.found).collect());
        result
    }

    fn deserialize_enum<V: Visitor<'static>>(
        self,
        _: &'static str,
        labels: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        *self.found = Outline::Cell("text");
        visitor.visit_enum(labels.first().copied().unwrap_or_default().into_deserializer())
    }
}

/// Probes the members of a list, tuple or struct in turn.
struct Members {
    found: Vec<Outline>,
    names: &'static [&'static str],
    next: usize,
    depth: usize,
}

impl Members {
    fn new(count: usize, names: &'static [&'static str], depth: usize) -> Self {
        Self { found: vec![Outline::Unknown; count], names, next: 0, depth: depth + 1 }
    }
}

impl SeqAccess<'static> for Members {
    type Error = Error;

    fn next_element_seed<T>(&mut self, seed: T) -> Result<Option<T::Value>, Error>
    where
        T: DeserializeSeed<'static>,
    {
        let Some(found) = self.found.get_mut(self.next) else { return Ok(None) };
        self.next += 1;
        seed.deserialize(Probe { found, depth: self.depth }).map(Some)
    }
}

impl MapAccess<'static> for Members {
    type Error = Error;

    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, Error>
    where
        K: DeserializeSeed<'static>,
    {
        let name = self.names.get(self.next);
        name.map(|name| seed.deserialize(name.into_deserializer())).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'static>>(&mut self, seed: V) -> Result<V::Value, Error> {
        self.next_element_seed(seed)?.ok_or_else(|| crate::error("a value was read past the end"))
    }
}
