//! Results as RowDescription and DataRow messages, written straight into the output.

use super::output::Output;
use super::{codec, interval, violation};
use crate::Limits;
use crate::engine::{ResultSet, Settings};
use crate::sql::types::Base;
use crate::sql::{Cell, Column, Diagnostic, SqlType};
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

pub(super) fn check_formats(formats: &[i16], columns: usize) -> Result<(), Diagnostic> {
    match formats.len() {
        given if given > 1 && columns > 0 && given != columns => Err(violation(format!(
            "bind message has {given} result formats but query has {columns} columns"
        ))),
        _ => Ok(()),
    }
}

pub(super) fn check_width(columns: &[Column]) -> Result<(), Diagnostic> {
    if columns.len() > MOST_COLUMNS {
        let message = format!("a result can have at most {MOST_COLUMNS} columns");
        return Err(Diagnostic::new("54011", message));
    }
    Ok(())
}

/// RowDescription, or NoData if there are no columns.
pub(super) fn describe(
    out: &mut Output,
    columns: &[Column],
    formats: &[i16],
) -> Result<(), Diagnostic> {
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
        out.bytes.extend_from_slice(&size(sql_type).to_be_bytes());
        out.bytes.extend_from_slice(&modifier(sql_type).unwrap_or(-1).to_be_bytes());
        out.bytes.extend_from_slice(&[0, is_binary(formats, index).into()]);
    }
    out.end(place);
}

/// `pg_type.typlen`.
fn size(sql_type: &SqlType) -> i16 {
    match &sql_type.base {
        _ if sql_type.array => -1,
        Base::Bool | Base::Char => 1,
        Base::Int2 => 2,
        Base::Int4 | Base::Float4 | Base::Date | Base::Oid | Base::Void => 4,
        Base::Named(named) if named.labels.is_some() => 4,
        Base::Int8 | Base::Float8 | Base::Time | Base::Timestamp | Base::Timestamptz => 8,
        Base::Timetz => 12,
        Base::Interval | Base::Uuid => 16,
        Base::Name => 64,
        Base::Named(named) => match named.name.as_str() {
            "xid" | "cid" | "regclass" | "regtype" | "regproc" | "regprocedure" | "regoper"
            | "regoperator" | "regconfig" | "regdictionary" | "regnamespace" | "regrole"
            | "regcollation" => 4,
            "tid" | "macaddr" => 6,
            "money" | "xid8" | "pg_lsn" | "macaddr8" => 8,
            "point" => 16,
            "line" | "circle" => 24,
            "lseg" | "box" => 32,
            _ => -1,
        },
        _ => -1,
    }
}

/// `pg_attribute.atttypmod`.
fn modifier(sql_type: &SqlType) -> Option<i32> {
    let [first, scale] = sql_type.modifiers;
    match sql_type.base {
        Base::Varchar | Base::Bpchar => first?.checked_add(4),
        Base::Numeric => ((first? << 16) | (scale.unwrap_or(0) & 0x7ff)).checked_add(4),
        Base::Time | Base::Timetz | Base::Timestamp | Base::Timestamptz => first,
        Base::Interval => Some((0x7fff << 16) | first?),
        _ => None,
    }
}

/// The most bytes of output that a connection holds. Lengths and text make a result larger on the
/// wire than in a handler's answer, but only padding and exponents make it this much larger.
pub(super) fn room(limits: &Limits) -> usize {
    limits.result_size.saturating_mul(8).clamp(16 << 20, i32::MAX as usize)
}

#[cold]
pub(super) fn no_room() -> Diagnostic {
    Diagnostic::new("54000", "the result is too large once it is written out")
        .hint("Return less, or raise --max-result-size.")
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

    /// Appends a cell that is not NULL, in text.
    #[inline]
    pub(super) fn text(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        bytes: &mut Vec<u8>,
    ) -> Result<(), Diagnostic> {
        let start = bytes.len();
        codec::encode(cell, sql_type, false, self.zone, bytes)?;
        if self.iso_intervals && sql_type.base == Base::Interval {
            let iso = interval::to_iso_8601(&String::from_utf8_lossy(&bytes[start..]));
            bytes.truncate(start);
            bytes.extend_from_slice(iso.as_bytes());
        }
        Ok(())
    }

    /// Appends a cell with its length. Most cells are integers or text that need no conversion.
    #[inline(always)]
    pub(super) fn field(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        binary: bool,
        out: &mut Output,
    ) -> Result<(), Diagnostic> {
        let plain = !sql_type.array && sql_type.mysql.is_none();
        match (cell, &sql_type.base) {
            (Cell::Integer(n), Base::Int8) if plain && binary => out.field(&n.to_be_bytes()),
            (Cell::Integer(n), Base::Int8) if plain => out.digits(n),
            (Cell::Integer(n), Base::Int4) if plain && !binary && i32::try_from(n).is_ok() => {
                out.digits(n);
            }
            (Cell::Text(text), Base::Text) if plain && !has_zero(text.as_bytes()) => {
                out.field(text.as_bytes());
            }
            _ => self.converted(cell, sql_type, binary, out)?,
        }
        self.check_room(out)
    }

    fn converted(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        binary: bool,
        out: &mut Output,
    ) -> Result<(), Diagnostic> {
        let place = out.bytes.len();
        out.bytes.extend_from_slice(&(-1i32).to_be_bytes());
        match cell {
            Cell::Null => return Ok(()),
            _ if binary => codec::encode(cell, sql_type, true, self.zone, &mut out.bytes)?,
            _ => self.text(cell, sql_type, &mut out.bytes)?,
        }
        out.patch(place, out.bytes.len() - place - 4);
        Ok(())
    }

    #[inline]
    pub(super) fn check_room(&self, out: &Output) -> Result<(), Diagnostic> {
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
    ) -> Result<u64, Diagnostic> {
        let columns = &*result.columns;
        let mut place = 0;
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

/// With no early exit, which lets the compiler compare many bytes at once.
#[inline(always)]
fn has_zero(bytes: &[u8]) -> bool {
    bytes.iter().fold(false, |found, byte| found | (*byte == 0))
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
