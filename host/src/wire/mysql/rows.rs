//! Results, in the text form of a query and the binary form of a prepared statement.

use super::charset::Charset;
use super::client::Style;
use super::columns::{self, Field};
use super::output::{Ending, Output};
use crate::Limits;
use crate::engine::{Connection, ResultSet};
use crate::sql::types::array::Array;
use crate::sql::types::mysql::{self, Temporal};
use crate::sql::types::{Base, Datum};
use crate::sql::{Cell, Form, Kind, SqlError, SqlType};
use crate::wire::no_room;
use jiff::tz::TimeZone;
use mysql_common::constants::{ColumnType as Type, StatusFlags};
use mysql_common::io::BufMutExt;
use smallvec::SmallVec;

/// In a text row.
pub(super) const NULL: u8 = 0xfb;

pub(super) struct Answer<'a> {
    pub form: &'a Form,
    pub connection: &'a Connection,
    pub limits: &'a Limits,
    pub style: Style,
    pub ending: Ending,
}

impl Answer<'_> {
    /// On an error, the caller takes back what was written.
    pub(super) fn write(&self, result: &ResultSet, out: &mut Output) -> Result<(), SqlError> {
        let width = usize::from(columns::width(&result.columns)?);
        if width == 0 {
            result.each_cell(|_, _| Ok(()))?;
            out.ok(self.ending);
            return Ok(());
        }
        // The rows of a procedure are followed by the result of the call itself.
        let is_call = self.form.kind == Kind::Call;
        let mut ending = self.ending;
        if is_call {
            ending.status |= StatusFlags::SERVER_MORE_RESULTS_EXISTS;
        }
        out.packet(|out| out.put_lenenc_int(width as u64));
        let place = (&*self.connection.database, columns::table(self.form));
        columns::list(&result.columns, place, ending, out);
        let fields: SmallVec<[_; 16]> = result
            .columns
            .iter()
            .map(|column| (&column.sql_type, Field::of(&column.sql_type)))
            .collect();
        let binary = self.style == Style::Binary;
        let encoder =
            Encoder { binary, zone: self.connection.settings.zone(), charset: out.charset };
        // Only padding and exponents make a result this much larger than a handler's answer.
        let room =
            out.bytes.len().saturating_add(self.limits.result_size.saturating_mul(8).max(16 << 20));
        let mut start = 0;
        result.each_cell(|index, cell| {
            if index == 0 {
                start = out.begin();
                if binary {
                    // A zero, then a bit for each NULL, from the third bit on.
                    out.bytes.resize(start + 5 + (width + 2).div_ceil(8), 0);
                }
            }
            let (sql_type, field) = &fields[index];
            match cell {
                Cell::Null if binary => {
                    out.bytes[start + 5 + (index + 2) / 8] |= 1 << ((index + 2) % 8)
                }
                Cell::Null => out.bytes.push(NULL),
                _ => encoder.cell(cell, sql_type, field, &mut out.bytes)?,
            }
            if out.bytes.len() > room {
                return Err(no_room());
            }
            if index + 1 == width {
                out.end(start);
            }
            Ok(())
        })?;
        out.end_of_rows(ending);
        if is_call {
            out.ok(self.ending);
        }
        Ok(())
    }
}

struct Encoder<'a> {
    binary: bool,
    zone: &'a TimeZone,
    charset: Charset,
}

/// Writes a value of under 251 bytes after its length.
#[inline]
fn short(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.push(0);
    write(out);
    out[start] = (out.len() - start - 1) as u8;
}

#[cold]
fn unheld(datum: &Datum<'_>) -> SqlError {
    SqlError::new("22003", format!("MySQL cannot hold the value {}", datum.text()))
}

impl Encoder<'_> {
    #[inline]
    fn cell(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        field: &Field,
        out: &mut Vec<u8>,
    ) -> Result<(), SqlError> {
        if sql_type.array {
            let mut text = Vec::new();
            Array::parse(cell, sql_type)?.write(sql_type, self.zone, self.zone, &mut text)?;
            out.put_lenenc_str(&self.charset.encode(&String::from_utf8_lossy(&text)));
            return Ok(());
        }
        if let Some(only_mysql) = Temporal::beyond_postgres(cell, sql_type) {
            self.temporal(only_mysql, field, out);
            return Ok(());
        }
        let datum = match cell {
            Cell::Binary(bytes) if sql_type.passes_through() => Datum::Bytes(bytes.into()),
            _ => sql_type.read(cell, self.zone)?,
        };
        match &datum {
            Datum::Integer(n) => self.integer(*n, field, out),
            Datum::Bool(flag) => self.integer((*flag).into(), field, out),
            Datum::Text(text) if sql_type.base == Base::Bpchar => {
                out.put_lenenc_str(&self.charset.encode(text.trim_end_matches(' ')));
            }
            Datum::Text(text) => out.put_lenenc_str(&self.charset.encode(text)),
            Datum::Bytes(bytes) => out.put_lenenc_str(bytes),
            Datum::Float4(value) if value.is_finite() && self.binary => {
                out.extend(value.to_le_bytes())
            }
            Datum::Float8(value) if value.is_finite() && self.binary => {
                out.extend(value.to_le_bytes())
            }
            Datum::Float4(value) if value.is_finite() => {
                short(out, |out| mysql::write_float((*value).into(), true, out));
            }
            Datum::Float8(value) if value.is_finite() => {
                short(out, |out| mysql::write_float(*value, false, out));
            }
            Datum::Numeric(digits) if digits.ends_with(|last: char| last.is_ascii_digit()) => {
                match digits.parse::<u64>() {
                    Ok(n) if self.binary && field.kind == Type::MYSQL_TYPE_LONGLONG => {
                        out.extend(n.to_le_bytes());
                    }
                    _ => out.put_lenenc_str(digits.as_bytes()),
                }
            }
            Datum::Float4(_) | Datum::Float8(_) | Datum::Numeric(_) => return Err(unheld(&datum)),
            Datum::Date(_) | Datum::Time(_) | Datum::Timestamp(_) | Datum::Timestamptz(_) => {
                let temporal = Temporal::of(&datum, self.zone).ok_or_else(|| unheld(&datum))?;
                self.temporal(temporal, field, out);
            }
            _ => short(out, |out| datum.write(self.zone, out)),
        }
        Ok(())
    }

    #[inline]
    fn integer(&self, n: i64, field: &Field, out: &mut Vec<u8>) {
        match self.binary.then(|| mysql::fixed_width(field.kind as u8)).flatten() {
            Some(width) => out.extend(&n.to_le_bytes()[..width]),
            None if field.kind == Type::MYSQL_TYPE_YEAR => {
                out.put_lenenc_str(format!("{n:04}").as_bytes())
            }
            None => out.put_lenenc_str(itoa::Buffer::new().format(n).as_bytes()),
        }
    }

    fn temporal(&self, temporal: Temporal, field: &Field, out: &mut Vec<u8>) {
        short(out, |out| match self.binary {
            true => temporal.write_binary(out),
            false => temporal.write_text(Some(field.decimals), out),
        });
    }
}
