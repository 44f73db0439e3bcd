//! Results as RowDescription and DataRow messages, written straight into the output.

use super::output::Output;
use super::{codec, interval, quick, violation};
use crate::Limits;
use crate::engine::{Cells, ResultSet, Settings};
use crate::sql::types::Base;
use crate::sql::{Cell, Column, SqlError, SqlType};
use crate::wire::no_room;
use jiff::tz::TimeZone;

/// PostgreSQL's bound, which drivers rely on.
pub(super) const MOST_COLUMNS: usize = 1664;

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
        return Err(SqlError::new("54011", message));
    }
    Ok(())
}

/// RowDescription, or NoData if there are no columns.
pub(super) fn describe(
    out: &mut Output,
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

pub(super) fn row_description(out: &mut Output, columns: &[Column], formats: &[i16]) {
    let place = out.begin(b'T');
    out.bytes.extend_from_slice(&(columns.len() as u16).to_be_bytes());
    for (index, Column { name, sql_type, .. }) in columns.iter().enumerate() {
        out.string(name);
        // No table or column number: there is no catalog in which a driver could look them up.
        out.bytes.extend_from_slice(&[0; 6]);
        out.bytes.extend_from_slice(&sql_type.oid().to_be_bytes());
        out.bytes.extend_from_slice(&sql_type.typlen().to_be_bytes());
        out.bytes.extend_from_slice(&sql_type.typmod().to_be_bytes());
        out.bytes.extend_from_slice(&[0, is_binary(formats, index).into()]);
    }
    out.end(place);
}

/// The most bytes of output that a connection holds. Lengths and text make a result larger on the
/// wire than in a handler's answer, but only padding and exponents make it this much larger.
pub(super) fn room(limits: &Limits) -> usize {
    limits.result_size.saturating_mul(8).clamp(16 << 20, i32::MAX as usize)
}

/// Writes cells as one connection's settings ask.
pub(super) struct Encoder<'a> {
    zone: &'a TimeZone,
    iso_intervals: bool,
    room: usize,
}

impl<'a> Encoder<'a> {
    pub(super) fn new(settings: &'a Settings, columns: &[Column], limits: &Limits) -> Self {
        let iso_intervals = columns.iter().any(|column| column.sql_type.base == Base::Interval)
            && settings.get("intervalstyle") == Some("iso_8601");
        Self { zone: settings.zone(), iso_intervals, room: room(limits) }
    }

    #[cfg(test)]
    pub(super) fn in_utc() -> Self {
        static UTC: TimeZone = TimeZone::UTC;
        Self { zone: &UTC, iso_intervals: false, room: usize::MAX }
    }

    /// Appends a cell that is not NULL, in text.
    #[inline]
    pub(super) fn text(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        bytes: &mut Vec<u8>,
    ) -> Result<(), SqlError> {
        let start = bytes.len();
        codec::encode(cell, sql_type, false, self.zone, bytes)?;
        if self.iso_intervals && sql_type.base == Base::Interval {
            let iso = interval::to_iso_8601(&String::from_utf8_lossy(&bytes[start..]));
            bytes.truncate(start);
            bytes.extend_from_slice(iso.as_bytes());
        }
        Ok(())
    }

    /// Appends a cell with its length.
    pub(super) fn field(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        binary: bool,
        out: &mut Output,
    ) -> Result<(), SqlError> {
        let place = out.bytes.len();
        out.bytes.extend_from_slice(&(-1i32).to_be_bytes());
        match cell {
            Cell::Null => return Ok(()),
            _ if binary => codec::encode(cell, sql_type, true, self.zone, &mut out.bytes)?,
            _ => self.text(cell, sql_type, &mut out.bytes)?,
        }
        out.patch(place, out.bytes.len() - place - 4);
        self.check_room(out)
    }

    #[inline]
    pub(super) fn check_room(&self, out: &Output) -> Result<(), SqlError> {
        if out.bytes.len() > self.room { Err(no_room()) } else { Ok(()) }
    }

    /// Appends one message of type `kind` for each row, and returns how many there were. A DataRow
    /// and a row of binary COPY have the same layout.
    pub(super) fn rows(
        &self,
        kind: u8,
        result: &ResultSet,
        formats: &[i16],
        out: &mut Output,
    ) -> Result<u64, SqlError> {
        let columns = &*result.columns;
        let mut place = out.bytes.len();
        if let Cells::Packed(packed) = &result.cells {
            match quick::rows(self, kind, (columns, formats), packed, out) {
                Some(count) => return Ok(count),
                None => out.bytes.truncate(place),
            }
        }
        result.each_cell(|index, cell| {
            if index == 0 {
                place = out.begin(kind);
                out.bytes.extend_from_slice(&(columns.len() as u16).to_be_bytes());
            }
            self.field(cell, &columns[index].sql_type, is_binary(formats, index), out)?;
            if index + 1 == columns.len() {
                out.end(place);
            }
            Ok(())
        })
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
