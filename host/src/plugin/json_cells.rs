//! Packs the cells that a guest has handed over as a JSON array of rows.

use crate::engine::pack;
use crate::sql::{Cell, SqlError, SqlState};
use serde::de::{DeserializeSeed, Deserializer, Error, SeqAccess, Visitor};
use std::fmt;

/// Also gives the width of the rows, if there are any.
pub(super) fn pack_rows(text: &str) -> Result<(Vec<u8>, Option<usize>), SqlError> {
    let (mut packed, mut json) =
        (Vec::with_capacity(text.len()), serde_json::Deserializer::from_str(text));
    let width = Packer { packed: &mut packed, depth: Depth::Rows }
        .deserialize(&mut json)
        .and_then(|width| json.end().map(|()| width))
        .map_err(|error| {
            let message = format!(
                "the JSON cells are malformed: {}",
                crate::text::clip(&error.to_string(), 200)
            );
            SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
        })?;
    Ok((packed, width))
}

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    Rows,
    Row,
    Cell,
}

/// Reads one JSON value, and gives the width of the row or the rows that it is.
struct Packer<'a> {
    packed: &'a mut Vec<u8>,
    depth: Depth,
}

impl Packer<'_> {
    fn cell<E: Error>(self, cell: Cell<'_>) -> Result<Option<usize>, E> {
        if self.depth != Depth::Cell {
            return Err(E::custom("expected an array"));
        }
        pack(cell, self.packed);
        Ok(None)
    }
}

impl<'de> DeserializeSeed<'de> for Packer<'_> {
    type Value = Option<usize>;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Option<usize>, D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Packer<'_> {
    type Value = Option<usize>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .write_str("an array of rows, each an array of nulls, booleans, numbers and strings")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Option<usize>, A::Error> {
        let depth = match self.depth {
            Depth::Rows => Depth::Row,
            Depth::Row => Depth::Cell,
            Depth::Cell => {
                return Err(Error::custom("a cell is nested; send arrays and JSON as text"));
            }
        };
        let (mut count, mut first) = (0, None);
        while let Some(width) = items.next_element_seed(Packer { packed: self.packed, depth })? {
            count += 1;
            if *first.get_or_insert(width) != width {
                return Err(Error::custom(format!(
                    "ragged rows: row {count} is not as long as the first"
                )));
            }
        }
        Ok(if depth == Depth::Cell { Some(count) } else { first.flatten() })
    }

    fn visit_unit<E: Error>(self) -> Result<Option<usize>, E> {
        self.cell(Cell::Null)
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<Option<usize>, E> {
        self.cell(Cell::Boolean(value))
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Option<usize>, E> {
        self.cell(Cell::Integer(value))
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Option<usize>, E> {
        self.cell(Cell::Integer(
            value
                .try_into()
                .map_err(|_| E::custom("an integer is past the range of int8; send it as text"))?,
        ))
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Option<usize>, E> {
        self.cell(Cell::Real(value))
    }

    fn visit_str<E: Error>(self, value: &str) -> Result<Option<usize>, E> {
        self.cell(Cell::Text(value))
    }
}
