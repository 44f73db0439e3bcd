//! Equality of values whose type is not known, across the spellings that drivers give them.

use crate::sql::types::Base;
use crate::sql::{Origin, Statement, Value};
use std::borrow::Cow;

/// The same for any two values that may be equal, so it can be hashed.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum Essence<'a> {
    Null,
    Integer(i64),
    /// Sign and significant digits, and a power of ten.
    Decimal(String, i64),
    /// Nanoseconds since 1970, reading a time without an offset as UTC.
    Instant(i128),
    Time(jiff::civil::Time),
    Uuid(uuid::Uuid),
    Json(String),
    Bytes(Cow<'a, [u8]>),
}

impl<'a> Essence<'a> {
    pub(super) fn of(value: &'a Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Boolean(truth) => Self::Integer((*truth).into()),
            Value::Integer(n) => Self::Integer(*n),
            Value::Real(real) => number(&format!("{real:e}")).unwrap_or_else(|| {
                Self::Bytes(real.to_string().replace("inf", "Infinity").into_bytes().into())
            }),
            Value::Text(text) => {
                match text.strip_prefix("\\x").and_then(|digits| hex::decode(digits).ok()) {
                    Some(bytes) => spelled(&bytes).unwrap_or(Self::Bytes(bytes.into())),
                    None => spelled(text.as_bytes()).unwrap_or(Self::Bytes(text.as_bytes().into())),
                }
            }
            Value::Binary(bytes) => spelled(bytes).unwrap_or(Self::Bytes(bytes.into())),
        }
    }
}

fn spelled(bytes: &[u8]) -> Option<Essence<'static>> {
    let text = std::str::from_utf8(bytes).ok()?;
    let any = |words: [&str; 2]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    match bytes {
        [b'{' | b'[', ..] => {
            let mut json: serde_json::Value = serde_json::from_str(text).ok()?;
            // A long number would be rounded, and then equal its neighbours.
            let long = bytes
                .split(|byte| !byte.is_ascii_digit() && *byte != b'.')
                .any(|run| run.len() > 15);
            json.sort_all_objects();
            (!long).then(|| Essence::Json(json.to_string()))
        }
        [_, _, _, _, _, _, _, _, b'-', ..] if bytes.len() == 36 => {
            uuid::Uuid::try_parse(text).ok().map(Essence::Uuid)
        }
        [b'0'..=b'9', _, _, _, b'-', _, _, b'-', ..] => {
            let civil = || {
                text.parse::<jiff::civil::DateTime>()
                    .and_then(|civil| jiff::tz::Offset::UTC.to_timestamp(civil))
            };
            text.parse()
                .or_else(|_| civil())
                .ok()
                .map(|at: jiff::Timestamp| Essence::Instant(at.as_nanosecond()))
        }
        [b'0'..=b'9', _, b':', ..] if !text.contains(['+', '-']) => {
            text.parse().ok().map(Essence::Time)
        }
        _ if any(["t", "true"]) => Some(Essence::Integer(1)),
        _ if any(["f", "false"]) => Some(Essence::Integer(0)),
        _ => number(text),
    }
}

fn number(text: &str) -> Option<Essence<'static>> {
    if let Ok(n) = text.parse() {
        return Some(Essence::Integer(n));
    }
    let (sign, unsigned) = text.strip_prefix('-').map_or(("", text), |rest| ("-", rest));
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.len() + fraction.len() == 0
        || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit())
    {
        return None;
    }
    let digits = [whole, fraction].concat();
    let trimmed = digits.trim_end_matches('0');
    let power =
        i64::from(exponent.parse::<i32>().ok()?) + whole.len() as i64 - trimmed.len() as i64;
    let significant = format!("{sign}{}", trimmed.trim_start_matches('0'));
    let scale = u32::try_from(power).ok().and_then(|power| 10i64.checked_pow(power));
    Some(match scale.and_then(|scale| significant.parse::<i64>().ok()?.checked_mul(scale)) {
        _ if trimmed.is_empty() => Essence::Integer(0),
        Some(n) => Essence::Integer(n),
        None => Essence::Decimal(significant, power),
    })
}

/// Whether two values are one value in two spellings. Two texts are compared as numbers only if
/// `numeric` says that they are numbers: `007` and `7` may well be different codes.
fn same_value(a: &Value, b: &Value, numeric: bool) -> bool {
    if a == b {
        return true;
    }
    match (a, b) {
        (Value::Binary(_), Value::Binary(_)) | (Value::Integer(_), Value::Integer(_)) => false,
        (Value::Text(_) | Value::Binary(_), Value::Text(_) | Value::Binary(_)) => {
            match (Essence::of(a), Essence::of(b)) {
                (Essence::Integer(_) | Essence::Decimal(..), _) if !numeric => {
                    content(a) == content(b)
                }
                (a, b) => a == b,
            }
        }
        _ => Essence::of(a) == Essence::of(b),
    }
}

fn content(value: &Value) -> Cow<'_, [u8]> {
    match value {
        Value::Binary(bytes) => bytes.into(),
        Value::Text(text) => {
            let decoded = text.strip_prefix("\\x").and_then(|digits| hex::decode(digits).ok());
            decoded.map_or(text.as_bytes().into(), Cow::Owned)
        }
        _ => Cow::default(),
    }
}

pub(super) fn same_argument(a: &Statement, a_index: usize, b: &Statement, b_index: usize) -> bool {
    let numeric = |statement: &Statement, index: usize| {
        statement.form.slots.get(index).is_some_and(|slot| match (&slot.cast, &slot.origin) {
            (Some(known), _) | (None, Origin::Literal(known)) => {
                matches!(
                    known.base,
                    Base::Int2
                        | Base::Int4
                        | Base::Int8
                        | Base::Float4
                        | Base::Float8
                        | Base::Numeric
                )
            }
            _ => false,
        })
    };
    let values = a.values.get(a_index).zip(b.values.get(b_index));
    values.is_some_and(|(left, right)| {
        same_value(left, right, numeric(a, a_index) || numeric(b, b_index))
    })
}
