//! DataRows straight from packed cells, with short cuts for small numbers and short text.

use super::output::Output;
use super::rows::{Encoder, is_binary};
use crate::engine::PackedReader;
use crate::sql::Column;
use crate::sql::types::Base;
use smallvec::SmallVec;

/// The least number that has more digits than a word has bytes.
const NINE_DIGITS: u32 = 100_000_000;

/// Bytes that are gathered before they go to the output, and room for the longest short cut.
const STAGED: usize = 1024;
const SLACK: usize = 4 + 32;

#[derive(Clone, Copy)]
enum ShortCut {
    Digits,
    Int4,
    Int8,
    Text,
    None,
}

impl ShortCut {
    fn of(Column { sql_type, .. }: &Column, binary: bool) -> Self {
        match sql_type.base {
            _ if sql_type.array || sql_type.mysql.is_some() => Self::None,
            Base::Int4 | Base::Int8 if !binary => Self::Digits,
            Base::Int4 => Self::Int4,
            Base::Int8 => Self::Int8,
            Base::Text => Self::Text,
            Base::Varchar if sql_type.modifiers[0].is_none_or(|most| most >= 32) => Self::Text,
            _ => Self::None,
        }
    }
}

/// As `Encoder::rows`. None, with some output left, if anything is wrong: that one says what.
pub(super) fn rows(
    encoder: &Encoder<'_>,
    kind: u8,
    (columns, formats): (&[Column], &[i16]),
    packed: &[u8],
    out: &mut Output,
) -> Option<u64> {
    let plan = |(index, column)| {
        let binary = is_binary(formats, index);
        (ShortCut::of(column, binary), &column.sql_type, binary)
    };
    let plans: SmallVec<[_; 8]> = columns.iter().enumerate().map(plan).collect();
    let [high, low] = u16::try_from(columns.len()).ok().filter(|width| *width > 0)?.to_be_bytes();
    let (mut reader, mut count) = (PackedReader::new(packed), 0);
    let mut stage = Stage { bytes: &mut [0; STAGED + SLACK], length: 0 };
    while !reader.is_empty() {
        stage.make_room(out);
        let place = out.bytes.len() + stage.length + 1;
        stage.put(&[kind, 0, 0, 0, 0, high, low], 7);
        for &(short_cut, sql_type, binary) in plans.as_slice() {
            stage.make_room(out);
            let taken = match short_cut {
                ShortCut::Digits => reader.number_below(NINE_DIGITS).map(|number| {
                    let (digits, length) = digits(number);
                    stage.field(&digits, length);
                }),
                ShortCut::Int4 => {
                    reader.number_below(1 << 31).map(|it| stage.field(&it.to_be_bytes(), 4))
                }
                ShortCut::Int8 => reader
                    .number_below(u32::MAX)
                    .map(|it| stage.field(&u64::from(it).to_be_bytes(), 8)),
                ShortCut::Text => {
                    reader.short_ascii().map(|(text, length)| stage.field(text, length))
                }
                ShortCut::None => None,
            };
            if taken.is_none() {
                stage.flush(out);
                encoder.field(reader.next()?.ok()?, sql_type, binary, out).ok()?;
            }
        }
        let length = out.bytes.len() + stage.length - place;
        match place.checked_sub(out.bytes.len()) {
            Some(at) => stage.bytes[at..at + 4].copy_from_slice(&(length as u32).to_be_bytes()),
            None => out.patch(place, length),
        }
        encoder.check_room(out).ok()?;
        count += 1;
    }
    stage.flush(out);
    Some(count)
}

/// Bytes on their way to the output. Unlike a vector's, its length can stay in a register.
struct Stage<'a> {
    bytes: &'a mut [u8; STAGED + SLACK],
    length: usize,
}

impl Stage<'_> {
    /// For one more field, or the start of a row.
    #[inline(always)]
    fn make_room(&mut self, out: &mut Output) {
        if self.length >= STAGED {
            self.flush(out);
        }
    }

    #[inline(always)]
    fn flush(&mut self, out: &mut Output) {
        out.bytes.extend_from_slice(&self.bytes[..std::mem::take(&mut self.length)]);
    }

    /// Appends the first `length` bytes. A copy of a fixed size needs no call.
    #[inline(always)]
    fn put<const N: usize>(&mut self, padded: &[u8; N], length: usize) {
        self.bytes[self.length..self.length + N].copy_from_slice(padded);
        self.length += length;
    }

    #[inline(always)]
    fn field<const N: usize>(&mut self, padded: &[u8; N], length: usize) {
        self.put(&(length as u32).to_be_bytes(), 4);
        self.put(padded, length);
    }
}

/// The digits of a number below `NINE_DIGITS`, padded at the end, and how many there are.
#[inline(always)]
fn digits(number: u32) -> ([u8; 8], usize) {
    // Splits every part of the word at once: into fours, pairs and single digits.
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    let all = tens | (pairs - tens * 10) << 8;
    let zeros = (all | 1 << 56).trailing_zeros() / 8;
    (((all | 0x3030_3030_3030_3030) >> (zeros * 8)).to_le_bytes(), 8 - zeros as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Cells, ResultSet, pack};
    use crate::sql::{SqlError, Value};

    #[test]
    fn digits_are_those_of_the_number() {
        for number in (0..10_000).flat_map(|n| [n, n * 10_000, n * 10_001, n * 9_973]) {
            let (digits, length) = digits(number);
            assert_eq!(&digits[..length], number.to_string().as_bytes());
        }
    }

    /// From packed cells, and from plain ones.
    fn both_ways(
        columns: &[Column],
        values: Vec<Value>,
        format: i16,
    ) -> [Result<(u64, Vec<u8>), SqlError>; 2] {
        let mut packed = Vec::new();
        values.iter().for_each(|value| pack(value.cell(), &mut packed));
        [Cells::Packed(packed.into()), Cells::Plain(values)].map(|cells| {
            let (result, mut out) =
                (ResultSet { columns: columns.into(), cells }, Output::default());
            let count = Encoder::in_utc().rows(b'D', &result, &[format], &mut out)?;
            Ok((count, out.bytes))
        })
    }

    #[test]
    fn rows_stay_whole_wherever_the_stage_fills() {
        let columns = ["int8", "text"].map(|name| Column::new("a", name.parse().unwrap()));
        for longest in [32, 33, 40] {
            let row = |n: usize| [(n as i64).into(), "x".repeat(n * n % 101 % longest).into()];
            let [quick, plain] = both_ways(&columns, (0..5000).flat_map(row).collect(), 0);
            assert_eq!(quick.unwrap(), plain.unwrap());
        }
    }

    #[test]
    fn packed_cells_give_the_bytes_and_the_errors_that_plain_ones_do() {
        let edges = [0, 127, 255, 65_535, 99_999_999, (1 << 31) - 1, (1 << 32) - 2, -2];
        let mut values: Vec<Value> =
            edges.iter().flat_map(|n: &i64| [*n, n + 1, n + 2]).map(Value::from).collect();
        for length in 0..40 {
            let text = "x".repeat(length);
            let odd = ["", "\0", "é", "\x7f", "\x01"].into_iter();
            values.extend(
                odd.flat_map(|odd| [format!("{text}{odd}"), format!("{odd}{text}")])
                    .map(Value::from),
            );
        }
        values.extend([Value::Null, true.into(), 1.5.into()]);
        for name in ["int2", "int4", "int8", "text", "varchar(30)", "varchar(32)", "int4[]"] {
            let columns = [name, "text"].map(|name| Column::new("a", name.parse().unwrap()));
            // The text after the value puts zeros and high bytes into the reader's window.
            let rows = values.iter().map(|value| vec![value.clone(), "é".repeat(20).into()]);
            for (row, format) in rows.flat_map(|row| [(row.clone(), 0), (row, 1)]) {
                let [quick, plain] = both_ways(&columns, row, format);
                assert_eq!(quick, plain, "{name}");
            }
        }
    }
}
