//! Results, in the text form of a query and the binary form of a prepared statement.

use super::charset::Charset;
use super::client::AnswerStyle;
use super::columns::{self, ColumnDefinition};
use super::output::{MysqlOutput, StatusReport};
use crate::Limits;
use crate::engine::{Cells, Connection, ResultSet};
use crate::sql::types::array::Array;
use crate::sql::types::mysql::{self, Temporal};
use crate::sql::types::{Base, Datum};
use crate::sql::{Cell, Form, Kind, SqlError, SqlState, SqlType};
use crate::wire::no_room;
use jiff::tz::TimeZone;
use mysql_common::constants::{ColumnType as Type, StatusFlags};
use mysql_common::io::BufMutExt;
use smallvec::SmallVec;

/// This byte stands for NULL in a text row.
pub(super) const NULL: u8 = 0xfb;

pub(super) struct ResultWriter<'a> {
    pub form: &'a Form,
    pub connection: &'a Connection,
    pub limits: &'a Limits,
    pub style: AnswerStyle,
    pub ending: StatusReport,
    /// The rows are a procedure's OUT parameters.
    pub out_parameters: bool,
    /// More results of the same statement follow.
    pub has_more: bool,
}

impl ResultWriter<'_> {
    /// Writes a whole result. After an error, the caller takes back what was written.
    pub(super) fn write(&self, result: &ResultSet, out: &mut MysqlOutput) -> Result<(), SqlError> {
        let width = usize::from(columns::width(&result.columns)?);
        if width == 0 {
            result.each_cell(|_, _| Ok(()))?;
            out.ok(self.ending);
            return Ok(());
        }
        // The rows of a procedure are followed by the result of the call itself.
        let is_call = self.form.kind == Kind::Call || self.out_parameters;
        let mut ending = self.ending;
        if is_call || self.has_more {
            ending.status |= StatusFlags::SERVER_MORE_RESULTS_EXISTS;
        }
        ending.status.set(StatusFlags::SERVER_PS_OUT_PARAMS, self.out_parameters);
        self.write_rows(result, ending, out)?;
        // An open cursor's columns have one packet after them, whatever the client's age.
        if out.without_eof || !ending.status.contains(StatusFlags::SERVER_STATUS_CURSOR_EXISTS) {
            out.end_of_rows(ending);
        }
        if is_call && !self.has_more {
            out.ok(self.ending);
        }
        Ok(())
    }

    /// Writes the columns and the rows of a result, but not its end.
    pub(super) fn write_rows(
        &self,
        result: &ResultSet,
        ending: StatusReport,
        out: &mut MysqlOutput,
    ) -> Result<(), SqlError> {
        let width = columns::width(&result.columns)?;
        out.packet(|out| out.put_lenenc_int(width.into()));
        let place = (&*self.connection.database, columns::table(self.form));
        columns::list(&result.columns, place, ending, out);
        match &result.cells {
            // Each row follows its length in four bytes.
            Cells::Encoded(rows) => {
                let mut rest = rows.bytes();
                while let Some((length, more)) = rest.split_first_chunk()
                    && let Some((row, more)) =
                        more.split_at_checked(u32::from_le_bytes(*length) as usize)
                {
                    out.packet(|out| out.extend_from_slice(row));
                    rest = more;
                }
            }
            _ => self.write_cells(result, out)?,
        }
        Ok(())
    }

    fn write_cells(&self, result: &ResultSet, out: &mut MysqlOutput) -> Result<(), SqlError> {
        let width = result.columns.len();
        let fields: SmallVec<[_; 16]> = result
            .columns
            .iter()
            .map(|column| (&column.sql_type, ColumnDefinition::of(&column.sql_type)))
            .collect();
        let binary = matches!(self.style, AnswerStyle::Binary | AnswerStyle::Cursor(_));
        let encoder =
            MysqlEncoder { binary, zone: self.connection.settings.zone(), charset: out.charset };
        let mut room = out.bytes.len().saturating_add(self.limits.result_size);
        let mut start = 0;
        result.each_cell(|index, cell| {
            if index == 0 {
                start = out.begin();
                // The header of a row's packet does not count against the limit.
                room = room.saturating_add(4);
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
        Ok(())
    }
}

struct MysqlEncoder<'a> {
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
    SqlError::new(
        SqlState::NUMERIC_VALUE_OUT_OF_RANGE,
        format!("MySQL cannot hold the value {}", datum.text()),
    )
}

impl MysqlEncoder<'_> {
    #[inline]
    fn cell(
        &self,
        cell: Cell<'_>,
        sql_type: &SqlType,
        field: &ColumnDefinition,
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
    fn integer(&self, n: i64, field: &ColumnDefinition, out: &mut Vec<u8>) {
        match self.binary.then(|| mysql::fixed_width(field.kind as u8)).flatten() {
            Some(width) => out.extend(&n.to_le_bytes()[..width]),
            None if field.kind == Type::MYSQL_TYPE_YEAR => {
                out.put_lenenc_str(format!("{n:04}").as_bytes())
            }
            None => out.put_lenenc_str(itoa::Buffer::new().format(n).as_bytes()),
        }
    }

    fn temporal(&self, temporal: Temporal, field: &ColumnDefinition, out: &mut Vec<u8>) {
        short(out, |out| match self.binary {
            true => temporal.write_binary(out),
            false => temporal.write_text(Some(field.decimals), out),
        });
    }
}
