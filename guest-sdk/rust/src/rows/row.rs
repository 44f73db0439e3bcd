//! Writes lists of rows, and rows of structs, maps, tuples or single values.

use super::cell::{Cell, is_bytes, nested, pack, refuse_variants};
use super::{Rows, unpack};
use crate::{Error, Value, error};
use serde::ser::{
    Impossible, SerializeMap, SerializeSeq, SerializeStruct, SerializeTuple, SerializeTupleStruct,
};
use serde::{Serialize, Serializer};
use std::borrow::Cow;
use std::fmt::Display;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    /// All that a handler returned: a list is of rows, and `None` is no row.
    Answer,
    /// Inside an answer's `Some`: a list is of rows, and `None` is NULL.
    Present,
    /// One row: a list is of cells.
    Row,
}

pub(super) struct Packer<'a> {
    pub rows: &'a mut Rows,
    pub level: Level,
}

impl<'a> Packer<'a> {
    #[inline]
    fn lone<T>(self, write: impl FnOnce(Cell<'_>) -> Result<T, Error>) -> Result<(), Error> {
        write(Cell(&mut self.rows.bytes))?;
        self.rows.bare = self.level == Level::Answer;
        self.rows.end_row(1)
    }

    #[inline]
    fn members(self, are_rows: bool) -> Result<Members<'a>, Error> {
        Ok(Members { rows: self.rows, are_rows, width: 0 })
    }
}

macro_rules! lone_cells {
    ($($method:ident($type:ty)),*) => {$(
        #[inline]
        fn $method(self, value: $type) -> Result<(), Error> {
            self.lone(|cell| cell.$method(value))
        }
    )*};
}

impl<'a> Serializer for Packer<'a> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Members<'a>;
    type SerializeTuple = Members<'a>;
    type SerializeTupleStruct = Members<'a>;
    type SerializeTupleVariant = Impossible<(), Error>;
    type SerializeMap = Members<'a>;
    type SerializeStruct = Members<'a>;
    type SerializeStructVariant = Impossible<(), Error>;

    lone_cells! {
        serialize_bool(bool), serialize_i8(i8), serialize_i16(i16), serialize_i32(i32),
        serialize_i64(i64), serialize_i128(i128), serialize_u8(u8), serialize_u16(u16),
        serialize_u32(u32), serialize_u64(u64), serialize_u128(u128), serialize_f32(f32),
        serialize_f64(f64), serialize_char(char), serialize_str(&str), serialize_bytes(&[u8])
    }
    refuse_variants!();

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<(), Error> {
        self.lone(|cell| cell.collect_str(value))
    }

    fn serialize_none(self) -> Result<(), Error> {
        if self.level == Level::Answer { Ok(()) } else { self.lone(|cell| cell.serialize_none()) }
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        let level = if self.level == Level::Row { Level::Row } else { Level::Present };
        value.serialize(Packer { level, ..self })
    }

    fn serialize_unit(self) -> Result<(), Error> {
        self.serialize_none()
    }

    fn serialize_unit_struct(self, _: &'static str) -> Result<(), Error> {
        self.serialize_none()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, label: &str) -> Result<(), Error> {
        self.serialize_str(label)
    }

    fn serialize_newtype_struct<T>(self, _: &'static str, value: &T) -> Result<(), Error>
    where
        T: Serialize + ?Sized,
    {
        value.serialize(self)
    }

    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Result<(), Error> {
        if is_bytes::<I>() {
            return self.lone(|cell| cell.collect_seq(items));
        }
        let mut members = self.serialize_seq(None)?;
        items.into_iter().try_for_each(|item| members.push(&item))?;
        members.finish()
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Members<'a>, Error> {
        let are_rows = self.level != Level::Row;
        self.members(are_rows)
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<Members<'a>, Error> {
        self.members(false)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Members<'a>, Error> {
        self.members(false)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Members<'a>, Error> {
        self.members(false)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Members<'a>, Error> {
        self.members(false)
    }
}

/// The rows of a list, or the cells of a row.
pub(super) struct Members<'a> {
    rows: &'a mut Rows,
    are_rows: bool,
    width: usize,
}

impl Members<'_> {
    #[inline]
    fn push<T: Serialize + ?Sized>(&mut self, member: &T) -> Result<(), Error> {
        if self.are_rows {
            return self.rows.push(member);
        }
        self.width += 1;
        pack(member, &mut self.rows.bytes).map_err(|cause| self.blame(&cause))
    }

    #[cold]
    fn blame(&self, cause: &Error) -> Error {
        let name = self.rows.names.get(self.width - 1);
        let column = name.map_or_else(|| self.width.to_string(), |name| format!("`{name}`"));
        error(format_args!("row {}, column {column}: {cause}", self.rows.count + 1))
    }

    /// Names the next cell. The first row decides.
    #[inline]
    fn name(&mut self, name: Cow<'static, str>) -> Result<(), Error> {
        if self.rows.count == 0 {
            self.rows.names.push(name);
            return Ok(());
        }
        // A struct gives the very same string for each row.
        let same = |first: &Cow<'_, str>| std::ptr::eq(&**first, &*name) || *first == name;
        if self.rows.names.get(self.width).is_some_and(same) {
            return Ok(());
        }
        Err(error(format_args!(
            "row {} has `{name}` out of place; give every row the same columns in one order",
            self.rows.count + 1
        )))
    }

    #[inline]
    fn finish(self) -> Result<(), Error> {
        if self.are_rows { Ok(()) } else { self.rows.end_row(self.width) }
    }
}

macro_rules! by_position {
    ($($kind:ident::$method:ident),*) => {$(
        impl $kind for Members<'_> {
            type Ok = ();
            type Error = Error;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
                self.push(value)
            }

            #[inline]
            fn end(self) -> Result<(), Error> {
                self.finish()
            }
        }
    )*};
}
by_position!(
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field
);

impl SerializeStruct for Members<'_> {
    type Ok = ();
    type Error = Error;

    #[inline]
    fn serialize_field<T>(&mut self, name: &'static str, value: &T) -> Result<(), Error>
    where
        T: Serialize + ?Sized,
    {
        self.name(name.into())?;
        self.push(value)
    }

    fn skip_field(&mut self, name: &'static str) -> Result<(), Error> {
        SerializeStruct::serialize_field(self, name, &Value::Null)
    }

    #[inline]
    fn end(self) -> Result<(), Error> {
        self.finish()
    }
}

impl SerializeMap for Members<'_> {
    type Ok = ();
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        let mut packed = Vec::new();
        pack(key, &mut packed)?;
        let name = unpack(&packed).pop().and_then(Value::into_text);
        self.name(name.ok_or_else(|| error("a column needs a name"))?.into())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.push(value)
    }

    fn end(self) -> Result<(), Error> {
        self.finish()
    }
}
