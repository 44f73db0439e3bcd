//! Rows as consecutive MessagePack scalars: the interface's `packed` cells.

mod cell;
mod packed;
mod row;

use crate::item::Item;
use crate::outline::Outline;
use crate::{Column, Error, Value, error, layout};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::borrow::Cow;

pub(crate) use cell::pack;
pub(crate) use packed::Packed;
use row::{Level, Packer};

/// The name of a cell: a struct's field, or a map's key.
pub(crate) type Name = Cow<'static, str>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    pub bytes: Vec<u8>,
    /// Of the cells of each row. Empty for rows that go by position.
    pub names: Vec<Name>,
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

    /// A column for each name, with the types left to the host.
    pub(crate) fn untyped_columns(&self) -> Vec<Column> {
        self.names.iter().map(|name| Column::untyped(&**name)).collect()
    }

    /// Keeps the cells at these positions of each row, in this order.
    pub(crate) fn pick(&mut self, positions: &[usize]) {
        if positions.iter().copied().eq(0..self.width) {
            return;
        }
        let (mut cells, mut row) = (Packed(&self.bytes), Vec::with_capacity(self.width));
        let mut picked = Vec::with_capacity(self.bytes.len());
        for _ in 0..self.count {
            row.clear();
            row.extend(std::iter::from_fn(|| cells.next_raw()).take(self.width));
            positions.iter().for_each(|&at| picked.extend_from_slice(row[at]));
        }
        self.names = positions.iter().filter_map(|&at| self.names.get(at).cloned()).collect();
        (self.bytes, self.width) = (picked, positions.len());
    }

    /// Reads each row by the names of `columns` into a struct or a map, and else by position.
    pub(crate) fn read<T: DeserializeOwned>(&self, columns: &[Column]) -> Result<Vec<T>, Error> {
        let outline = Outline::of::<T>();
        let by_name = matches!(outline, Outline::Struct(_) | Outline::Map);
        if by_name && let Some(name) = layout::repeated(columns, |name| outline.takes(name)) {
            return Err(error(format_args!(
                "two columns are called `{name}`; read the rows by position, as tuples or as \
                 `Vec<Value>`"
            )));
        }
        let is_lone = self.width == 1 && !matches!(outline, Outline::Tuple(_) | Outline::List(_));
        let mut cells = Packed(&self.bytes);
        let read = |number| {
            let mut row = cells.by_ref().take(self.width);
            let keys = columns.iter().map(|column| Item::Text(column.name.as_str().into()));
            let item = match (by_name, is_lone) {
                (true, _) => Item::Map(row.zip(keys).map(|(cell, key)| (key, cell)).collect()),
                (false, true) => row.next().unwrap_or(Item::Null),
                (false, false) => Item::List(row.collect()),
            };
            T::deserialize(item).map_err(|cause| error(format_args!("row {number}: {cause}")))
        };
        (1..=self.count).map(read).collect()
    }
}

/// Takes what `pack` wrote.
pub(crate) fn unpack(bytes: &[u8]) -> Vec<Value> {
    Packed(bytes).filter_map(Item::into_value).collect()
}
