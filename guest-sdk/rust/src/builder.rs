//! Generated rows.

use crate::failure::{OrFail, fail};
use crate::response::Outcome;
use crate::rows::{Rows, pack};
use crate::shape::Column;
use crate::{Error, Response};
use serde::Serialize;
use std::ops::{Range, RangeInclusive};
use std::panic::Location;

type Fill = dyn FnMut(u64, &mut Vec<u8>) -> Result<(), Error>;

/// Gives one column of a [`RowBuilder`] its values. The same seed always gives the same values.
pub struct Filler(Box<Fill>);

impl Filler {
    /// What the closure gives for the row's index, which counts from 0 over the whole result.
    pub fn from_fn<T: Serialize>(mut value: impl FnMut(u64) -> T + 'static) -> Self {
        Self(Box::new(move |row, out| pack(&value(row), out)))
    }

    /// One value in every row.
    pub fn constant(value: impl Serialize + 'static) -> Self {
        Self(Box::new(move |_, out| pack(&value, out)))
    }

    /// NULL in every row.
    pub fn null() -> Self {
        Self::constant(())
    }

    /// `start`, then `step` more in each row.
    pub fn sequence(start: i64, step: i64) -> Self {
        let mut next = i128::from(start);
        Self::from_fn(move |_| {
            next += i128::from(step);
            next - i128::from(step)
        })
    }

    /// The values in turn, over and over.
    ///
    /// # Panics
    /// If there are none.
    #[track_caller]
    pub fn cycle(values: impl IntoIterator<Item: Serialize + 'static>) -> Self {
        let mut turns = 0..;
        Self::one_of(values.into_iter().collect(), move |count| turns.next().unwrap_or(0) % count)
    }

    /// One of the values, at random.
    ///
    /// # Panics
    /// If there are none.
    #[track_caller]
    pub fn random_choice(values: impl IntoIterator<Item: Serialize + 'static>, seed: u64) -> Self {
        let mut random = Random(seed);
        Self::one_of(values.into_iter().collect(), move |count| random.below(count.into()))
    }

    /// Integers of the range, at random.
    ///
    /// # Panics
    /// If it is empty.
    #[track_caller]
    pub fn random_integer(range: RangeInclusive<i64>, seed: u64) -> Self {
        if range.is_empty() {
            fail(Location::caller(), format_args!("the range {range:?} is empty"));
        }
        let (start, mut random) = (*range.start(), Random(seed));
        let count = u128::from(range.end().abs_diff(start)) + 1;
        Self::from_fn(move |_| start.wrapping_add_unsigned(random.below(count)))
    }

    /// Floats of the range, at random.
    pub fn random_real(range: Range<f64>, seed: u64) -> Self {
        const STEPS: u64 = 1 << f64::MANTISSA_DIGITS;
        let mut random = Random(seed);
        Self::from_fn(move |_| {
            let share = random.below(STEPS.into()) as f64 / STEPS as f64;
            range.start + share * (range.end - range.start)
        })
    }

    /// This many lower-case letters, at random.
    pub fn random_text(length: usize, seed: u64) -> Self {
        let (mut random, mut text) = (Random(seed), String::new());
        Self(Box::new(move |_, out| {
            text.clear();
            text.extend((0..length).map(|_| char::from(b'a' + random.below(26) as u8)));
            pack(&text, out)
        }))
    }

    #[track_caller]
    fn one_of<T>(values: Vec<T>, mut choose: impl FnMut(u64) -> u64 + 'static) -> Self
    where
        T: Serialize + 'static,
    {
        if values.is_empty() {
            fail(Location::caller(), "a filler needs at least one value");
        }
        Self(Box::new(move |_, out| pack(&values[choose(values.len() as u64) as usize], out)))
    }
}

/// SplitMix64. It is written out so that no upgrade of a library can change a seed's values.
struct Random(u64);

impl Random {
    /// Takes a count of at most 2^64.
    fn below(&mut self, count: u128) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed ^ (mixed >> 31)) * count) >> 64) as u64
    }
}

/// Generates rows, a [`Filler`] for each column. A handler may return it.
///
/// ```
/// use stuntdb_sdk::{Filler, RowBuilder};
///
/// let books = RowBuilder::new()
///     .column("id int8", Filler::sequence(1, 1))
///     .column("title text", Filler::from_fn(|row| format!("Volume {row}")))
///     .generate(100)
///     .column("title", Filler::null())
///     .generate(5);
/// ```
#[derive(Default)]
#[must_use]
pub struct RowBuilder {
    columns: Vec<(Column, Filler)>,
    rows: Rows,
}

impl RowBuilder {
    /// A builder with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column, as `"id int8"` or `"id"`, or gives the column of that name another filler.
    ///
    /// # Panics
    /// If the column is new, and rows have been generated without it.
    #[track_caller]
    pub fn column(mut self, column: &str, filler: Filler) -> Self {
        let column = Column::parse(column);
        match self.columns.iter_mut().find(|(known, _)| known.name == column.name) {
            Some(known) if column.sql_type.is_empty() => known.1 = filler,
            Some(known) => *known = (column, filler),
            None if self.rows.count == 0 => self.columns.push((column, filler)),
            None => fail(
                Location::caller(),
                format_args!("there is no column `{}`; add it before `generate`", column.name),
            ),
        }
        self
    }

    /// Adds this many rows.
    #[track_caller]
    pub fn generate(mut self, count: usize) -> Self {
        for _ in 0..count {
            for (column, Filler(fill)) in &mut self.columns {
                let filled = fill(self.rows.count as u64, &mut self.rows.bytes);
                filled.or_fail(format_args!("column `{}`", column.name));
            }
            self.rows.end_row(self.columns.len()).or_fail("cannot generate rows");
        }
        self
    }
}

impl From<RowBuilder> for Response {
    fn from(builder: RowBuilder) -> Self {
        let columns = builder.columns.into_iter().map(|(column, _)| column).collect();
        Self { columns, ..Self::of(Outcome::Rows(builder.rows)) }
    }
}
