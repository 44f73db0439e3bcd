//! The spellings of values that MySQL reads otherwise than PostgreSQL.

use crate::sql::types::Base;
use crate::sql::{SqlType, Value};

/// A number with an exponent is a double to MySQL, and not a decimal.
pub(crate) fn double(value: &Value, own: &SqlType) -> Option<Value> {
    let text = value.as_str().filter(|it| own.base == Base::Numeric && it.contains(['e', 'E']))?;
    text.parse().ok().filter(|real: &f64| real.is_finite()).map(Value::Real)
}

/// A date or time in ISO's spelling. MySQL always has the year first, and takes any punctuation
/// between the fields, or none.
pub(crate) fn respell(text: &str, base: &Base) -> Option<String> {
    let text = text.trim_ascii();
    if *base != Base::Time {
        return datetime(text);
    }
    time(text).or_else(|| Some(datetime(text).filter(|_| text.len() >= 12)?[11..].to_owned()))
}

fn number(digits: &str) -> Option<u32> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Reads `-1 02:03:04.5`, `02:03` or `20304`.
fn time(text: &str) -> Option<String> {
    let (sign, text) = text.strip_prefix('-').map_or(("", text), |rest| ("-", rest));
    let (text, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let (days, clock) = text.split_once(' ').unwrap_or(("0", text));
    let fields: Vec<u32> = clock.split(':').map(number).collect::<Option<_>>()?;
    let (hours, minutes, seconds) = match fields[..] {
        [packed] if clock == text => (packed / 10_000, packed / 100 % 100, packed % 100),
        [hours] => (hours, 0, 0),
        [hours, minutes] => (hours, minutes, 0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let hours = u64::from(number(days)?) * 24 + u64::from(hours);
    (is_digits(fraction) && seconds < 60)
        .then(|| format!("{sign}{hours:02}:{minutes:02}:{seconds:02}.{fraction}"))
}

/// Reads `24/1/2 3.4.5`, `2024-01-02T03:04:05.6` or `20240102030405`.
fn datetime(text: &str) -> Option<String> {
    let (packed, after) = text.split_once('.').unwrap_or((text, ""));
    let (fields, fraction): (Vec<&str>, _) = if is_digits(packed) && packed.len() > 4 {
        let year = if matches!(packed.len(), 8 | 14) { 4 } else { 2 };
        let pairs = (year..packed.len()).step_by(2).map(|at| packed.get(at..at + 2));
        let fields =
            [packed.get(..year)].into_iter().chain(pairs).take(7).collect::<Option<_>>()?;
        (fields, Some(after).filter(|it| it.is_empty() || packed.len() >= 12)?)
    } else {
        let (date, clock) = text.split_once([' ', 'T']).unwrap_or((text, ""));
        let is_mark = |c: char| c.is_ascii_punctuation();
        let mut fields = Vec::from_iter(date.splitn(3, is_mark));
        let mut rest = clock.trim_start().splitn(4, is_mark).filter(|_| !clock.is_empty());
        fields.extend(rest.by_ref().take(if fields.len() == 3 { 3 } else { 0 }));
        // What follows the seconds is an offset unless a point is before it.
        (
            fields,
            rest.next().map_or(Some(""), |it| clock.ends_with(&format!(".{it}")).then_some(it))?,
        )
    };
    let numbers: Vec<u32> = fields.iter().map(|field| number(field)).collect::<Option<_>>()?;
    let [mut year, month, day, ref clock @ ..] = numbers[..] else { return None };
    if fields[0].len() == 2 && year + month.min(1) + day.min(1) > 0 && year < 100 {
        year += if year < 70 { 2000 } else { 1900 };
    }
    let [hours, minutes, seconds] = [0, 1, 2].map(|at| clock.get(at).copied().unwrap_or(0));
    let point = if fraction.is_empty() { "" } else { "." };
    (is_digits(fraction) && clock.len() <= 3 && year < 10_000 && hours < 24 && seconds < 60).then(|| {
        format!("{year:04}-{month:02}-{day:02} {hours:02}:{minutes:02}:{seconds:02}{point}{fraction}")
    })
}
