//! Values in PostgreSQL's text and binary formats. No I/O.

mod array;
mod numeric;
mod scalar;

use crate::sql::types::array::Array;
use crate::sql::types::{Base, utf8};
use crate::sql::{Cell, SqlError, SqlState, SqlType, Value};
use jiff::tz::TimeZone;

/// Appends a cell that is not NULL, without its length. Fails if it does not fit the type.
#[inline(always)]
pub(crate) fn encode(
    cell: Cell<'_>,
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
    out: &mut Vec<u8>,
) -> Result<(), SqlError> {
    if sql_type.array || matches!(sql_type.base, Base::Named(_)) {
        return encode_other(cell, sql_type, binary, zone, out);
    }
    scalar::encode(cell, sql_type, binary, zone, out)
}

fn encode_other(
    cell: Cell<'_>,
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
    out: &mut Vec<u8>,
) -> Result<(), SqlError> {
    match cell {
        Cell::Binary(bytes) if binary && sql_type.passes_through() => out.extend(bytes),
        Cell::Text(text) if !binary && sql_type.passes_through() => out.extend(text.as_bytes()),
        _ if !sql_type.array => scalar::encode(cell, sql_type, binary, zone, out)?,
        _ if binary => array::encode(&Array::parse(cell, sql_type)?, sql_type, zone, out)?,
        _ => Array::parse(cell, sql_type)?.write(sql_type, zone, zone, out)?,
    }
    Ok(())
}

/// Reads a parameter that is not NULL into the form that `SqlType::conform` gives.
pub(crate) fn decode(
    bytes: &[u8],
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
) -> Result<Value, SqlError> {
    let mut value = match &sql_type.base {
        _ if !binary => Value::Text(text(bytes)?.to_owned()),
        // Its binary form may be text or not, and nothing here can tell.
        Base::Named(named) if sql_type.passes_through() => {
            let as_text = text(bytes).ok().filter(|_| named.is_textual() && !sql_type.array);
            return Ok(as_text.map_or_else(|| bytes.into(), Value::from));
        }
        Base::Unknown => return Ok(text(bytes).map_or_else(|_| bytes.into(), Value::from)),
        _ if sql_type.array => return array::decode(bytes, sql_type),
        _ => scalar::decode(bytes, sql_type)?.into_value(),
    };
    sql_type.conform_strictly(&mut value, zone)?;
    Ok(value)
}

/// Text as PostgreSQL takes it: UTF-8 with no zero byte.
fn text(bytes: &[u8]) -> Result<&str, SqlError> {
    refuse_zero(bytes)?;
    utf8(bytes)
}

#[inline(always)]
fn refuse_zero(bytes: &[u8]) -> Result<(), SqlError> {
    #[cold]
    fn zero_byte() -> SqlError {
        let message = "invalid byte sequence for encoding \"UTF8\": 0x00";
        SqlError::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, message)
    }
    // Most cells are short, and for those a call of `memchr` costs more than the search.
    let has_zero = |word: &[u8; 8]| {
        const ONES: u64 = u64::MAX / 0xff;
        let word = u64::from_le_bytes(*word);
        word.wrapping_sub(ONES) & !word & (ONES << 7) != 0
    };
    let found = match bytes.last_chunk() {
        Some(last) if bytes.len() <= 64 => {
            has_zero(last) || bytes.as_chunks().0.iter().any(has_zero)
        }
        Some(_) => memchr::memchr(0, bytes).is_some(),
        None => bytes.iter().fold(false, |found, byte| found | (*byte == 0)),
    };
    if found { Err(zero_byte()) } else { Ok(()) }
}

/// What is left of a binary value.
struct BinaryReader<'a>(&'a [u8]);

impl<'a> BinaryReader<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8], SqlError> {
        let short =
            || SqlError::new(SqlState::PROTOCOL_VIOLATION, "insufficient data left in message");
        self.0.split_off(..count).ok_or_else(short)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], SqlError> {
        Ok(self.bytes(N)?.try_into().unwrap_or([0; N]))
    }

    fn i16(&mut self) -> Result<i16, SqlError> {
        self.array().map(i16::from_be_bytes)
    }

    fn i32(&mut self) -> Result<i32, SqlError> {
        self.array().map(i32::from_be_bytes)
    }

    fn i64(&mut self) -> Result<i64, SqlError> {
        self.array().map(i64::from_be_bytes)
    }

    fn finish(self) -> Result<(), SqlError> {
        if self.0.is_empty() { Ok(()) } else { Err(malformed("incorrect binary data format")) }
    }
}

fn malformed(message: &str) -> SqlError {
    SqlError::new(SqlState::INVALID_BINARY_REPRESENTATION, message)
}
