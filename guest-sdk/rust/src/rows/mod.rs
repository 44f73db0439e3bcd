//! Rows as consecutive MessagePack scalars: the interface's `packed` cells.

mod cell;
mod row;

use crate::{Error, Value, error};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

pub(crate) use cell::pack;
use row::{Level, Packer};

#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    pub bytes: Vec<u8>,
    /// Of the cells of each row. Empty for rows that go by position.
    pub names: Vec<Cow<'static, str>>,
    pub width: usize,
    pub count: usize,
    /// Whether a handler returned one bare value, which may be meant as a count.
    pub bare: bool,
}

impl Rows {
    /// From what a handler returns: a list of rows, an optional row, one row or one value.
    pub(crate) fn of(answer: &impl Serialize) -> Result<Self, Error> {
        // Room for the usual single row, which would otherwise grow the buffer four times.
        let mut rows = Self { bytes: Vec::with_capacity(128), ..Self::default() };
        answer.serialize(Packer { rows: &mut rows, level: Level::Answer })?;
        Ok(rows)
    }

    pub(crate) fn push<T: Serialize + ?Sized>(&mut self, row: &T) -> Result<(), Error> {
        row.serialize(Packer { rows: self, level: Level::Row })
    }

    /// Counts the row whose cells were just written.
    #[inline]
    pub(crate) fn end_row(&mut self, width: usize) -> Result<(), Error> {
        if self.count == 0 {
            self.width = width;
        }
        self.count += 1;
        match width {
            0 => Err(error("a row needs at least one cell")),
            _ if width == self.width => Ok(()),
            _ => Err(error(format_args!(
                "row {} has {width} cells, but the first has {}",
                self.count, self.width
            ))),
        }
    }

    /// Row after row.
    pub(crate) fn values(&self) -> Vec<Value> {
        unpack(&self.bytes)
    }

    /// Keeps the cells at these positions of each row, in this order.
    pub(crate) fn pick(&mut self, positions: &[usize]) -> Result<(), Error> {
        let values = self.values();
        self.bytes.clear();
        for row in values.chunks(self.width) {
            positions.iter().try_for_each(|&at| pack(&row[at], &mut self.bytes))?;
        }
        self.width = positions.len();
        Ok(())
    }
}

/// Takes what `pack` wrote.
pub(crate) fn unpack(bytes: &[u8]) -> Vec<Value> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    std::iter::from_fn(|| Value::deserialize(&mut reader).ok()).collect()
}
