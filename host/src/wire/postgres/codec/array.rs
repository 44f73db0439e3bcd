//! The binary format of arrays.

use super::{BinaryReader, malformed, scalar};
use crate::sql::types::Base;
use crate::sql::types::array::{Array, Dimension, MAX_DIMENSIONS};
use crate::sql::{Cell, SqlError, SqlState, SqlType, Value};
use jiff::tz::TimeZone;

/// The most text that the elements of one parameter may stand for: ten bytes can be a numeric of
/// 131,072 digits.
const MAX_TEXT: usize = 1 << 28;

pub(super) fn encode(
    array: &Array<'_>,
    sql_type: &SqlType,
    zone: &TimeZone,
    out: &mut Vec<u8>,
) -> Result<(), SqlError> {
    let has_null = array.elements.iter().any(Option::is_none);
    let header = [array.dimensions.len() as u32, has_null.into(), sql_type.element_oid()];
    out.extend(header.into_iter().flat_map(u32::to_be_bytes));
    out.extend(
        array.dimensions.iter().flat_map(|d| [d.length, d.lower]).flat_map(i32::to_be_bytes),
    );
    for element in &array.elements {
        out.extend((-1_i32).to_be_bytes());
        if let Some(text) = element {
            let start = out.len();
            scalar::encode(Cell::Text(text), sql_type, true, zone, out)?;
            let length = (out.len() - start) as u32;
            out[start - 4..start].copy_from_slice(&length.to_be_bytes());
        }
    }
    Ok(())
}

pub(super) fn decode(bytes: &[u8], sql_type: &SqlType) -> Result<Value, SqlError> {
    let mut reader = BinaryReader(bytes);
    let (depth, flags, oid) = (reader.i32()?, reader.i32()?, reader.i32()? as u32);
    if !(0..=MAX_DIMENSIONS as i32).contains(&depth) {
        return Err(malformed(&format!("invalid number of dimensions: {depth}")));
    }
    if !matches!(flags, 0 | 1) {
        return Err(malformed("invalid array flags"));
    }
    let expected = sql_type.element_oid();
    // The OID of a user's type differs from one server to the next.
    if oid != expected && !matches!(sql_type.base, Base::Named(_)) {
        let message =
            format!("binary data has array element type {oid} instead of expected {expected}");
        return Err(SqlError::new(SqlState::DATATYPE_MISMATCH, message));
    }
    let too_large = || {
        SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, "array size exceeds the maximum allowed")
    };
    let mut array = Array::default();
    let mut count = usize::from(depth > 0);
    for _ in 0..depth {
        let (length, lower) = (reader.i32()?, reader.i32()?);
        let fitting = usize::try_from(length).ok().filter(|_| lower.checked_add(length).is_some());
        count = fitting.and_then(|length| count.checked_mul(length)).ok_or_else(too_large)?;
        array.dimensions.push(Dimension { length, lower });
    }
    if count == 0 {
        array.dimensions.clear();
    }
    let mut size = 0;
    for _ in 0..count {
        let element = match usize::try_from(reader.i32()?) {
            Ok(length) => Some(scalar::decode(reader.bytes(length)?, sql_type)?.text()),
            Err(_) => None,
        };
        size += element.as_ref().map_or(0, String::len);
        if size > MAX_TEXT {
            return Err(too_large());
        }
        array.elements.push(element.map(Into::into));
    }
    reader.finish()?;
    let mut text = Vec::with_capacity(size);
    array.write(sql_type, &TimeZone::UTC, &TimeZone::UTC, &mut text)?;
    Ok(Value::Text(String::from_utf8(text).unwrap_or_default()))
}
