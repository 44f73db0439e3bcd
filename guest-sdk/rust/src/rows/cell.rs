//! Writes one cell. Only arrays and JSON allocate.

use super::unpack;
use crate::{Error, error};
use rmp::Marker;
use rmp::encode;
use serde::ser::{Impossible, SerializeSeq, SerializeTuple};
use serde::{Serialize, Serializer};
use std::fmt::Display;
use std::io::Write;

#[inline]
pub(crate) fn pack<T: Serialize + ?Sized>(cell: &T, out: &mut Vec<u8>) -> Result<(), Error> {
    cell.serialize(Cell(out)).map(drop)
}

/// Whether these are the members of a `Vec<u8>` or `&[u8]`, which is a `bytea` even when empty.
pub(super) fn is_bytes<I: IntoIterator>() -> bool {
    std::any::type_name::<I::Item>() == "&u8"
}

pub(super) fn nested() -> Error {
    error("a struct, a map or an enum with fields is no SQL value; wrap it in `Json`")
}

pub(super) struct Cell<'a>(pub &'a mut Vec<u8>);

/// Inside an array, another array goes without quotes.
#[derive(PartialEq)]
pub(super) enum Wrote {
    Scalar,
    Array,
}

/// Writing to a vector cannot fail.
#[inline]
fn scalar<T>(_written: T) -> Result<Wrote, Error> {
    Ok(Wrote::Scalar)
}

/// With a short cut for the usual size.
#[inline(always)]
fn write_integer(out: &mut Vec<u8>, value: i64) -> bool {
    const U16: u8 = Marker::U16.to_u8();
    match u16::try_from(value).map(u16::to_be_bytes) {
        Ok([0, low @ 0..128]) => out.push(low),
        Ok([high, low]) => out.extend_from_slice(&[U16, high, low]),
        Err(_) => return encode::write_sint(out, value).is_ok(),
    }
    true
}

/// A copy of any length is a call to the host, so short text goes in pieces of a fixed size.
#[inline(always)]
fn write_text(out: &mut Vec<u8>, text: &str) -> bool {
    let bytes = text.as_bytes();
    let written = match bytes.len() {
        4..8 => write_ends::<4>(out, bytes),
        8..16 => write_ends::<8>(out, bytes),
        16..32 => write_ends::<16>(out, bytes),
        _ => None,
    };
    written.is_some() || encode::write_str(out, text).is_ok()
}

/// Writes short text as its first and its last `N` bytes, which overlap.
#[inline(always)]
fn write_ends<const N: usize>(out: &mut Vec<u8>, text: &[u8]) -> Option<()> {
    const EMPTY: u8 = Marker::FixStr(0).to_u8();
    let (first, last) = (text.first_chunk::<N>()?, text.last_chunk::<N>()?);
    let last_at = out.len() + 1 + text.len() - N;
    out.push(EMPTY | text.len() as u8);
    out.extend_from_slice(first);
    out.truncate(last_at);
    out.extend_from_slice(last);
    Some(())
}

macro_rules! integers {
    ($($method:ident($type:ty)),*) => {$(
        #[inline]
        fn $method(self, value: $type) -> Result<Wrote, Error> {
            match i64::try_from(value).ok() {
                Some(small) => scalar(write_integer(self.0, small)),
                None => self.collect_str(&value),
            }
        }
    )*};
}

/// The methods that neither a cell nor a row has a use for.
macro_rules! refuse_variants {
    () => {
        fn serialize_newtype_variant<T: Serialize + ?Sized>(
            self,
            _: &'static str,
            _: u32,
            _: &'static str,
            _: &T,
        ) -> Result<Self::Ok, Error> {
            Err(nested())
        }

        fn serialize_tuple_variant(
            self,
            _: &'static str,
            _: u32,
            _: &'static str,
            _: usize,
        ) -> Result<Self::SerializeTupleVariant, Error> {
            Err(nested())
        }

        fn serialize_struct_variant(
            self,
            _: &'static str,
            _: u32,
            _: &'static str,
            _: usize,
        ) -> Result<Self::SerializeStructVariant, Error> {
            Err(nested())
        }
    };
}
pub(super) use refuse_variants;

impl<'a> Serializer for Cell<'a> {
    type Ok = Wrote;
    type Error = Error;
    type SerializeSeq = Array<'a>;
    type SerializeTuple = Array<'a>;
    type SerializeTupleStruct = Impossible<Wrote, Error>;
    type SerializeTupleVariant = Impossible<Wrote, Error>;
    type SerializeMap = Impossible<Wrote, Error>;
    type SerializeStruct = Impossible<Wrote, Error>;
    type SerializeStructVariant = Impossible<Wrote, Error>;

    integers!(
        serialize_i8(i8),
        serialize_i16(i16),
        serialize_i32(i32),
        serialize_i64(i64),
        serialize_i128(i128),
        serialize_u8(u8),
        serialize_u16(u16),
        serialize_u32(u32),
        serialize_u64(u64),
        serialize_u128(u128)
    );
    refuse_variants!();

    #[inline]
    fn serialize_bool(self, value: bool) -> Result<Wrote, Error> {
        scalar(encode::write_bool(self.0, value))
    }

    #[inline]
    fn serialize_f32(self, value: f32) -> Result<Wrote, Error> {
        scalar(encode::write_f32(self.0, value))
    }

    #[inline]
    fn serialize_f64(self, value: f64) -> Result<Wrote, Error> {
        scalar(encode::write_f64(self.0, value))
    }

    fn serialize_char(self, value: char) -> Result<Wrote, Error> {
        self.collect_str(&value)
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Result<Wrote, Error> {
        scalar(write_text(self.0, text))
    }

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<Wrote, Error> {
        self.0.extend([Marker::Str32.to_u8(), 0, 0, 0, 0]);
        let start = self.0.len();
        write!(self.0, "{value}").map_err(error)?;
        let length = u32::try_from(self.0.len() - start).map_err(error)?;
        self.0[start - 4..start].copy_from_slice(&length.to_be_bytes());
        Ok(Wrote::Scalar)
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Wrote, Error> {
        scalar(encode::write_bin(self.0, bytes))
    }

    #[inline]
    fn serialize_none(self) -> Result<Wrote, Error> {
        scalar(encode::write_nil(self.0))
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Wrote, Error> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Wrote, Error> {
        self.serialize_none()
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<Wrote, Error> {
        self.serialize_none()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, label: &str) -> Result<Wrote, Error> {
        self.serialize_str(label)
    }

    fn serialize_newtype_struct<T>(self, _: &'static str, value: &T) -> Result<Wrote, Error>
    where
        T: Serialize + ?Sized,
    {
        value.serialize(self)
    }

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, members: I) -> Result<Wrote, Error> {
        if is_bytes::<I>() {
            return write_bytes(members, self.0);
        }
        let mut array = self.serialize_seq(None)?;
        members.into_iter().try_for_each(|member| array.push(&member))?;
        array.finish()
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Array<'a>, Error> {
        Ok(Array { out: self.0, text: "{".to_owned() })
    }

    fn serialize_tuple(self, _: usize) -> Result<Array<'a>, Error> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Impossible<Wrote, Error>, Error> {
        Err(nested())
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Impossible<Wrote, Error>, Error> {
        Err(nested())
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Impossible<Wrote, Error>, Error> {
        Err(nested())
    }
}

/// serde shows a byte only as an integer, and the last byte of its MessagePack is the byte itself.
fn write_bytes<I: IntoIterator<Item: Serialize>>(
    bytes: I,
    out: &mut Vec<u8>,
) -> Result<Wrote, Error> {
    out.extend([Marker::Bin32.to_u8(), 0, 0, 0, 0]);
    let start = out.len();
    for byte in bytes {
        let at = out.len();
        pack(&byte, out)?;
        out.drain(at..out.len() - 1);
    }
    let length = u32::try_from(out.len() - start).map_err(error)?;
    out[start - 4..start].copy_from_slice(&length.to_be_bytes());
    Ok(Wrote::Scalar)
}

/// Builds PostgreSQL's text form of an array.
pub(super) struct Array<'a> {
    out: &'a mut Vec<u8>,
    text: String,
}

impl Array<'_> {
    fn push<T: Serialize + ?Sized>(&mut self, member: &T) -> Result<(), Error> {
        let mut packed = Vec::new();
        let wrote = member.serialize(Cell(&mut packed))?;
        if self.text.len() > 1 {
            self.text.push(',');
        }
        self.text += &match unpack(&packed).pop().and_then(crate::Value::into_text) {
            None => "NULL".to_owned(),
            Some(text) if wrote == Wrote::Array => text,
            Some(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
        };
        Ok(())
    }

    fn finish(self) -> Result<Wrote, Error> {
        Cell(self.out).serialize_str(&(self.text + "}")).map(|_| Wrote::Array)
    }
}

macro_rules! array_of {
    ($($kind:ident),*) => {$(
        impl $kind for Array<'_> {
            type Ok = Wrote;
            type Error = Error;

            fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
                self.push(value)
            }

            fn end(self) -> Result<Wrote, Error> {
                self.finish()
            }
        }
    )*};
}
array_of!(SerializeSeq, SerializeTuple);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Value;

    #[test]
    fn text_and_integers_of_every_size_read_back() {
        let alphabet = String::from_iter('0'..='z');
        let texts = (0..40).map(|length| Value::Text(alphabet[..length].to_owned()));
        let edges = (0..34).flat_map(|shift| [(1 << shift) - 1, 1 << shift, -(1 << shift)]);
        let (values, mut bytes) = (Vec::from_iter(texts.chain(edges.map(Value::Integer))), vec![]);
        values.iter().for_each(|value| pack(value, &mut bytes).unwrap());
        assert_eq!(unpack(&bytes), values);
    }
}
