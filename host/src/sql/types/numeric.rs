//! Decimal numbers, kept as text so that no digit is lost.

use super::errors::ValueError;
use crate::sql::{SqlError, SqlState};
use std::borrow::Cow;

/// The most digits that PostgreSQL keeps before the point, and after it.
const WHOLE_DIGITS: i64 = 131_072;
const FRACTION_DIGITS: i64 = 16_383;

/// Whether it is negative, the digits before the point, and those after it.
pub(crate) fn split(text: &str) -> (bool, &str, &str) {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let point = magnitude.bytes().position(|byte| byte == b'.');
    let (whole, fraction) =
        point.map_or((magnitude, ""), |at| (&magnitude[..at], &magnitude[at + 1..]));
    (magnitude.len() < text.len(), whole, fraction)
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The output form, rounded half away from zero to `scale` if one is given.
pub(super) fn canonical(text: &str, scale: Option<i32>) -> Result<Cow<'_, str>, ValueError> {
    let (negative, whole, fraction) = split(text);
    let is_canonical = text.len() < FRACTION_DIGITS as usize
        && (whole == "0" || whole.starts_with(|c| matches!(c, '1'..='9')))
        && all_digits(whole)
        && all_digits(fraction)
        && !text.ends_with('.')
        && scale.is_none_or(|scale| i64::from(scale) == fraction.len() as i64)
        && !(negative && whole == "0" && fraction.bytes().all(|digit| digit == b'0'));
    if is_canonical { Ok(Cow::Borrowed(text)) } else { rewrite(text.trim_ascii(), scale) }
}

fn rewrite(text: &str, scale: Option<i32>) -> Result<Cow<'static, str>, ValueError> {
    let negative = text.starts_with('-');
    let magnitude = text.strip_prefix(['-', '+']).unwrap_or(text);
    if text.eq_ignore_ascii_case("nan") {
        return Ok("NaN".into());
    }
    if magnitude.eq_ignore_ascii_case("inf") || magnitude.eq_ignore_ascii_case("infinity") {
        return Ok(if negative { "-Infinity" } else { "Infinity" }.into());
    }
    let (mantissa, exponent) = magnitude.split_once(['e', 'E']).unwrap_or((magnitude, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
    if whole.len() + fraction.len() == 0
        || exponent_digits.is_empty()
        || ![whole, fraction, exponent_digits].into_iter().all(all_digits)
    {
        return Err(ValueError::Syntax);
    }
    let exponent = i64::from(exponent.parse::<i32>().map_err(|_| ValueError::Range)?);
    // The number is `digits` with the point `own_scale` places from their end.
    let own_scale = fraction.len() as i64 - exponent;
    let mut digits: Vec<u8> =
        whole.bytes().chain(fraction.bytes()).skip_while(|digit| *digit == b'0').collect();
    let kept = scale.map_or(own_scale.max(0), i64::from);
    let too_large = !digits.is_empty() && digits.len() as i64 - own_scale > WHOLE_DIGITS;
    if too_large || kept > FRACTION_DIGITS {
        return Err(ValueError::Range);
    }
    if own_scale > kept {
        drop_digits(&mut digits, (own_scale - kept) as usize);
    }
    let shown = kept.max(0) as usize;
    let zeros = if digits.is_empty() { 0 } else { (-own_scale).max(0) as usize };
    crate::budget::charge(shown + zeros).map_err(|_| ValueError::Range)?;
    let mut out = String::with_capacity(digits.len() + shown + 3);
    if !digits.is_empty() {
        digits.resize(digits.len() + (shown as i64 - own_scale.min(kept)) as usize, b'0');
        out.extend(negative.then_some('-'));
    }
    out.extend(std::iter::repeat_n('0', (shown + 1).saturating_sub(digits.len())));
    out.extend(digits.into_iter().map(char::from));
    if shown > 0 {
        out.insert(out.len() - shown, '.');
    }
    Ok(out.into())
}

/// Removes the last `count` digits, rounding half up.
fn drop_digits(digits: &mut Vec<u8>, count: usize) {
    let Some(length) = digits.len().checked_sub(count) else { return digits.clear() };
    let up = digits[length] >= b'5';
    digits.truncate(length);
    if up {
        let nines = digits.iter().rev().take_while(|digit| **digit == b'9').count();
        digits[length - nines..].fill(b'0');
        match (length - nines).checked_sub(1) {
            Some(last) => digits[last] += 1,
            None => digits.insert(0, b'1'),
        }
    }
}

/// Checks that a number in output form has room in `numeric(precision, scale)`.
pub(super) fn check_precision(text: &str, precision: i32, scale: i32) -> Result<(), SqlError> {
    let (_, whole, fraction) = split(text);
    let room = i64::from(precision - scale);
    let fits = match whole {
        "NaN" => true,
        "Infinity" => false,
        "0" => fraction.bytes().position(|d| d != b'0').is_none_or(|zeros| -(zeros as i64) <= room),
        _ => whole.len() as i64 <= room,
    };
    if fits {
        return Ok(());
    }
    let demand = match (whole, room) {
        ("Infinity", _) => "cannot hold an infinite value".to_owned(),
        (_, 0) => "must round to an absolute value less than 1".to_owned(),
        _ => format!("must round to an absolute value less than 10^{room}"),
    };
    let detail = format!("A field with precision {precision}, scale {scale} {demand}.");
    Err(SqlError::new(SqlState::NUMERIC_VALUE_OUT_OF_RANGE, "numeric field overflow")
        .with("detail", detail))
}

/// Adds or subtracts two numbers in output form. Returns `None` past about 38 digits.
pub(crate) fn add(left: &str, right: &str, subtracts: bool) -> Option<String> {
    let scale = split(left).2.len().max(split(right).2.len());
    let units = |text| {
        let (negative, whole, fraction) = split(text);
        format!("{whole}{fraction:0<scale$}")
            .parse::<i128>()
            .ok()
            .map(|it| if negative { -it } else { it })
    };
    let sum = units(left)?.checked_add(if subtracts { -units(right)? } else { units(right)? })?;
    rewrite(&format!("{sum}e-{scale}"), None).ok().map(Cow::into_owned)
}
