//! Compares an argument with a value from a stub file.

use crate::sql::types::Base;
use crate::sql::{SqlType, Value, spell};
use jiff::tz::TimeZone;
use std::cmp::Ordering;

/// Compares `actual` with `expected`, reading both as the argument's type. Returns `None` if they
/// cannot be compared.
pub(super) fn compare(actual: &Value, expected: &Value, sql_type: &SqlType) -> Option<Ordering> {
    let (Some(have), Some(want)) = (spell(actual.cell()), spell(expected.cell())) else {
        return (actual.is_null() && expected.is_null()).then_some(Ordering::Equal);
    };
    if have == want {
        return Some(Ordering::Equal);
    }
    let base = match actual {
        Value::Integer(_) => Base::Numeric,
        Value::Real(_) if sql_type.base != Base::Float4 => Base::Float8,
        Value::Boolean(_) => Base::Bool,
        Value::Binary(_) => Base::Bytea,
        _ => sql_type.base.clone(),
    };
    if base == Base::Numeric && !sql_type.array {
        return numbers(&have, &want);
    }
    // Modifiers are left out, since they would round or refuse what is only being compared.
    let plain = SqlType { base, array: sql_type.array, modifiers: [None; 2], mysql: None };
    let mut want = Value::Text(want.into_owned());
    plain.conform(&mut want, &TimeZone::UTC).ok()?;
    match (actual, &want) {
        (Value::Real(have), Value::Real(want)) => have.partial_cmp(want),
        (Value::Text(have), Value::Text(want))
            if plain.base == Base::Json && same_json(have, want) =>
        {
            Some(Ordering::Equal)
        }
        _ => Some(have.cmp(&spell(want.cell())?)),
    }
}

fn same_json(a: &str, b: &str) -> bool {
    let parse = |text| serde_json::from_str::<serde_json::Value>(text).ok();
    parse(a).is_some_and(|a| Some(a) == parse(b))
}

/// Digit by digit where both are plain decimals, since a float would lose some.
pub(super) fn numbers(a: &str, b: &str) -> Option<Ordering> {
    let (Some((a_negative, a)), Some((b_negative, b))) = (decimal(a), decimal(b)) else {
        return a.parse::<f64>().ok()?.partial_cmp(&b.parse().ok()?);
    };
    Some(match (a_negative, b_negative) {
        (false, false) => a.cmp(&b),
        (true, true) => b.cmp(&a),
        _ => b_negative.cmp(&a_negative),
    })
}

/// Whether it is below zero, and a magnitude that sorts.
fn decimal(text: &str) -> Option<(bool, (usize, &str, &str))> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let valid = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    if !valid || whole.len() + fraction.len() == 0 {
        return None;
    }
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    let is_zero = whole.is_empty() && fraction.is_empty();
    Some((text.starts_with('-') && !is_zero, (whole.len(), whole, fraction)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_compare_by_every_digit() {
        for (a, b, order) in [
            ("1.50", "01.5", Some(Ordering::Equal)),
            ("-0.0", "0", Some(Ordering::Equal)),
            ("9007199254740993", "9007199254740992", Some(Ordering::Greater)),
            ("-10", "-9.99", Some(Ordering::Less)),
            ("0.09", "0.1", Some(Ordering::Less)),
            ("-1", "1", Some(Ordering::Less)),
            ("1000", "1e3", Some(Ordering::Equal)),
            ("1", "one", None),
        ] {
            assert_eq!(numbers(a, b), order, "{a} and {b}");
        }
    }
}
