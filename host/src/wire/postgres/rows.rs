//! Results as RowDescription and DataRow messages, written straight into the output.

use super::output::PostgresOutput;
use super::{codec, interval, violation};
use crate::Limits;
use crate::engine::{Cells, ResultSet, Settings};
use crate::sql::types::Base;
use crate::sql::{Cell, Column, Form, SqlError, SqlState, SqlType};
use crate::wire::no_room;
use jiff::tz::TimeZone;

/// PostgreSQL's bound, which drivers rely on.
pub(super) const MOST_COLUMNS: usize = 1664;

/// The length that marks a cell as NULL.
const NULL_LENGTH: i32 = -1;

/// Whether item `index` is in binary, by the format codes of a Bind: none, one for all, or one each.
#[inline]
pub(super) fn is_binary(formats: &[i16], index: usize) -> bool {
    match formats {
        [all] => *all == 1,
        each => each.get(index) == Some(&1),
    }
}

pub(super) fn check_formats(formats: &[i16], columns: usize) -> Result<(), SqlError> {
    match formats.len() {
        given if given > 1 && columns > 0 && given != columns => Err(violation(format!(
            "bind message has {given} result formats but query has {columns} columns"
        ))),
        _ => Ok(()),
    }
}

pub(super) fn check_width(columns: &[Column]) -> Result<(), SqlError> {
    if columns.len() > MOST_COLUMNS {
        let message = format!("a result can have at most {MOST_COLUMNS} columns");
        return Err(SqlError::new(SqlState::TOO_MANY_COLUMNS, message));
    }
    Ok(())
}

/// Writes RowDescription, or NoData if there are no columns.
pub(super) fn describe(
    out: &mut PostgresOutput,
    columns: &[Column],
    formats: &[i16],
) -> Result<(), SqlError> {
    check_width(columns)?;
    check_formats(formats, columns.len())?;
    if columns.is_empty() {
        out.send(&pgwire::messages::data::NoData::new());
    } else {
        row_description(out, columns, formats);
    }
    Ok(())
}

/// As `describe`, for the result of a statement of this form. `SELECT FROM t` has rows of no columns.
pub(super) fn describe_result(
    out: &mut PostgresOutput,
    form: &Form,
    columns: &[Column],
    formats: &[i16],
) -> Result<(), SqlError> {
    if columns.is_empty() && selects_nothing(form) {
        row_description(out, columns, formats);
        return Ok(());
    }
    describe(out, columns, formats)
}

pub(super) fn selects_nothing(form: &Form) -> bool {
    form.returns_rows && form.selected.is_empty() && form.normalized.starts_with("select")
}

pub(super) fn row_description(out: &mut PostgresOutput, columns: &[Column], formats: &[i16]) {
    let place = out.begin(b'T');
    out.bytes.extend_from_slice(&(columns.len() as u16).to_be_bytes());
    for (index, Column { name, sql_type, definition, .. }) in columns.iter().enumerate() {
        out.string(name);
        if let Some(definition) = definition {
            out.bytes.extend_from_slice(definition);
        } else {
            // It gets no table or column number, since no catalog has them for a driver to look up.
            out.bytes.extend_from_slice(&[0; 6]);
            out.bytes.extend_from_slice(&sql_type.oid().to_be_bytes());
            out.bytes.extend_from_slice(&sql_type.typlen().to_be_bytes());
            out.bytes.extend_from_slice(&sql_type.typmod().to_be_bytes());
        }
        out.bytes.extend_from_slice(&[0, is_binary(formats, index).into()]);
    }
    out.end(place);
}

/// The bytes that start a DataRow. They do not count against the limit on a result.
const ROW_HEADER: usize = 7;

/// The most bytes of rows that one connection's suspended portals hold together.
pub(super) fn portal_room(limits: &Limits) -> usize {
    limits.result_size.saturating_mul(8).clamp(16 << 20, i32::MAX as usize)
}

/// Writes cells as one connection's settings ask.
pub(super) struct RowEncoder<'a> {
    zone: &'a TimeZone,
    iso_intervals: bool,
    styles: super::settings::Styles,
    /// The length that the output may reach, apart from the headers of rows.
    room: usize,
}

impl<'a> RowEncoder<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        styles: super::settings::Styles,
        columns: &[Column],
        limits: &Limits,
        start: usize,
    ) -> Self {
        let iso_intervals = columns.iter().any(|column| column.sql_type.base == Base::Interval)
            && settings.get("intervalstyle") == Some("iso_8601");
        Self {
            zone: settings.zone(),
            iso_intervals,
            styles,
            room: start + limits.result_size.min(i32::MAX as usize),
        }
    }

    /// Refuses a result that cannot be written as the connection's settings ask.
    pub(super) fn check_styles(&self, result: &ResultSet, formats: &[i16]) -> Result<(), SqlError> {
        self.styles.check(result, formats)
    }

    /// Appends a cell that is not NULL, without its length.
    #[inline(always)]
    pub(super) fn cell(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        binary: bool,
        bytes: &mut Vec<u8>,
    ) -> Result<(), SqlError> {
        let start = bytes.len();
        codec::encode(cell, sql_type, binary, self.zone, bytes)?;
        if self.iso_intervals && !binary && sql_type.base == Base::Interval {
            let iso = interval::to_iso_8601(&String::from_utf8_lossy(&bytes[start..]));
            bytes.truncate(start);
            bytes.extend_from_slice(iso.as_bytes());
        }
        Ok(())
    }

    #[inline]
    pub(super) fn check_room(&self, out: &PostgresOutput, rows: usize) -> Result<(), SqlError> {
        if out.bytes.len() > self.room.saturating_add(rows * ROW_HEADER) {
            Err(no_room())
        } else {
            Ok(())
        }
    }

    /// Appends one message of type `kind` for each row, and returns how many there were. A DataRow
    /// and a row of binary COPY have the same layout.
    pub(super) fn rows(
        &self,
        kind: u8,
        result: &ResultSet,
        formats: &[i16],
        out: &mut PostgresOutput,
    ) -> Result<u64, SqlError> {
        if let Cells::Encoded(rows) = &result.cells {
            let mut start = out.bytes.len();
            out.bytes.extend_from_slice(rows.bytes());
            while kind != b'D' && start < out.bytes.len() {
                out.bytes[start] = kind;
                start += first_messages(&out.bytes[start..], 1).0;
            }
            return Ok(rows.count());
        }
        self.check_styles(result, formats)?;
        let columns = &*result.columns;
        let [high, low] = (columns.len() as u16).to_be_bytes();
        let (mut row_start, mut rows) = (0, 0);
        result.each_cell(
            #[inline(always)]
            |index, cell| {
                if index == 0 {
                    row_start = out.bytes.len() + 1;
                    out.bytes.extend_from_slice(&[kind, 0, 0, 0, 0, high, low]);
                }
                let length_at = out.bytes.len();
                out.bytes.extend_from_slice(&NULL_LENGTH.to_be_bytes());
                if !matches!(cell, Cell::Null) {
                    self.cell(
                        cell,
                        &columns[index].sql_type,
                        is_binary(formats, index),
                        &mut out.bytes,
                    )?;
                    out.patch(length_at, out.bytes.len() - length_at - 4);
                }
                if index + 1 == columns.len() {
                    out.end(row_start);
                }
                rows += usize::from(index == 0);
                self.check_room(out, rows)
            },
        )
    }
}

/// The length of the first `count` of these messages, and how many of them there are.
pub(super) fn first_messages(messages: &[u8], count: u64) -> (usize, u64) {
    let (mut end, mut found) = (0, 0);
    while found < count
        && let Some(length) = messages.get(end + 1..).and_then(<[u8]>::first_chunk)
    {
        end += 1 + u32::from_be_bytes(*length) as usize;
        found += 1;
    }
    (end, found)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::pack;
    use crate::sql::Value;

    /// Encodes the values from packed cells, and from plain ones.
    fn both_ways(
        columns: &[Column],
        values: Vec<Value>,
        format: i16,
    ) -> [Result<(u64, Vec<u8>), SqlError>; 2] {
        let mut packed = Vec::new();
        values.iter().for_each(|value| pack(value.cell(), &mut packed));
        let encoder = RowEncoder {
            zone: &TimeZone::UTC,
            iso_intervals: false,
            styles: Default::default(),
            room: usize::MAX,
        };
        [Cells::Packed(packed.into()), Cells::Plain(values)].map(|cells| {
            let (result, mut out) =
                (ResultSet { columns: columns.into(), cells }, PostgresOutput::default());
            let count = encoder.rows(b'D', &result, &[format], &mut out)?;
            Ok((count, out.bytes))
        })
    }

    #[test]
    fn a_zero_byte_is_refused_wherever_it_stands_in_text() {
        let columns = [Column::new("a", Base::Text.into())];
        for (before, after) in (0..40).flat_map(|before| (0..40).map(move |after| (before, after)))
        {
            let text = |middle| format!("{}{middle}{}", "x".repeat(before), "\x01".repeat(after));
            let [refused, _] = both_ways(&columns, vec![text("\0").into()], 0);
            assert_eq!(refused.unwrap_err().sqlstate, "22021");
            let [taken, _] = both_ways(&columns, vec![text("é").into()], 0);
            assert!(taken.unwrap().1.ends_with(text("é").as_bytes()));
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
            let rows = values.iter().map(|value| vec![value.clone(), "é".repeat(20).into()]);
            for (row, format) in rows.flat_map(|row| [(row.clone(), 0), (row, 1)]) {
                let [packed, plain] = both_ways(&columns, row, format);
                assert_eq!(packed, plain, "{name}");
            }
        }
    }
}
