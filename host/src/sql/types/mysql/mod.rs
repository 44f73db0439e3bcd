//! Values as MySQL spells them, for its clients and for a real server alike.

mod spelling;
mod temporal;
mod variable_values;

pub(crate) use spelling::{double, respell};
pub(crate) use temporal::Temporal;
pub(crate) use variable_values::{UNKNOWN, variable};

use super::Base;
use super::float::{self, Digits};
use crate::sql::Value;
use mysql_common::constants::ColumnType as Type;

/// The type of a value that the binary protocol does not send as a string, by its code.
pub(crate) fn fixed_base(code: u8) -> Option<Base> {
    Some(match Type::try_from(code).ok()? {
        Type::MYSQL_TYPE_TINY
        | Type::MYSQL_TYPE_SHORT
        | Type::MYSQL_TYPE_YEAR
        | Type::MYSQL_TYPE_INT24
        | Type::MYSQL_TYPE_LONG
        | Type::MYSQL_TYPE_LONGLONG => Base::Int8,
        Type::MYSQL_TYPE_FLOAT => Base::Float4,
        Type::MYSQL_TYPE_DOUBLE => Base::Float8,
        Type::MYSQL_TYPE_DATE => Base::Date,
        Type::MYSQL_TYPE_TIME => Base::Time,
        Type::MYSQL_TYPE_DATETIME | Type::MYSQL_TYPE_TIMESTAMP => Base::Timestamp,
        _ => return None,
    })
}

/// The bytes that a value of this code always has. Any other comes after its length.
pub(crate) fn fixed_width(code: u8) -> Option<usize> {
    Some(match Type::try_from(code).ok()? {
        Type::MYSQL_TYPE_TINY => 1,
        Type::MYSQL_TYPE_SHORT | Type::MYSQL_TYPE_YEAR => 2,
        Type::MYSQL_TYPE_INT24 | Type::MYSQL_TYPE_LONG | Type::MYSQL_TYPE_FLOAT => 4,
        Type::MYSQL_TYPE_LONGLONG | Type::MYSQL_TYPE_DOUBLE => 8,
        _ => return None,
    })
}

/// Reads a value that has a `fixed_base`, given without its length. Returns `None` if it is
/// malformed.
pub(crate) fn read_fixed(code: u8, unsigned: bool, bytes: &[u8]) -> Option<Value> {
    Some(match fixed_base(code)? {
        Base::Int8 => {
            let negative = !unsigned && *bytes.last()? >= 0x80;
            let mut wide = [if negative { 0xff } else { 0 }; 8];
            wide.get_mut(..bytes.len())?.copy_from_slice(bytes);
            match i64::from_le_bytes(wide) {
                n if n < 0 && unsigned => Value::Text((n as u64).to_string()),
                n => Value::Integer(n),
            }
        }
        Base::Float4 => Value::Real(float::widen(f32::from_le_bytes(bytes.try_into().ok()?))),
        Base::Float8 => Value::Real(f64::from_le_bytes(bytes.try_into().ok()?)),
        base => {
            let mut text = Vec::with_capacity(26);
            Temporal::read_binary(&base, bytes)?.write_text(None, &mut text);
            Value::Text(String::from_utf8(text).ok()?)
        }
    })
}

/// A finite number as MySQL prints it: a `float` gets six digits, whatever it would need.
pub(crate) fn write_float(value: f64, single: bool, out: &mut Vec<u8>) {
    let digits = if single { Digits::rounded(value, 6) } else { Digits::shortest(value, false) };
    if value < 0.0 {
        out.push(b'-');
    }
    if (-15..15).contains(&digits.exponent) || (digits.exponent > 0 && digits.has_fraction()) {
        return digits.write_fixed(out);
    }
    digits.write_mantissa(out);
    out.push(b'e');
    out.extend(itoa::Buffer::new().format(digits.exponent).as_bytes());
}
