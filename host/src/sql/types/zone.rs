//! The time zone in the text of a date or time.

use super::errors::ValueError;
use super::scanner::Scanner;
use jiff::tz::{Offset, TimeZone};

/// Each line has minutes east of UTC or a zone, and then the words that mean it to PostgreSQL.
const ABBREVIATIONS: &str = include_str!("abbreviations.txt");

pub(super) fn fixed(seconds_east: i64) -> Result<TimeZone, ValueError> {
    let offset = Offset::from_seconds(seconds_east as i32).map_err(|_| ValueError::Offset)?;
    Ok(TimeZone::fixed(offset))
}

/// Reads what follows the sign in `+02`, `-0530` or `+05:30:15`.
pub(super) fn offset(sign: i64, text: &str) -> Result<TimeZone, ValueError> {
    let mut rest = Scanner(text);
    let first = rest.number().map_err(|_| ValueError::Offset)?;
    let is_packed = rest.0.is_empty() && text.len() > 2;
    let mut next = || if rest.eat(b':') { rest.number().unwrap_or(60) } else { 0 };
    let (hours, minutes, seconds) =
        if is_packed { (first / 100, first % 100, 0) } else { (first, next(), next()) };
    if hours > 15 || minutes > 59 || seconds > 59 {
        return Err(ValueError::Offset);
    }
    rest.finish()?;
    fixed(sign * (hours * 3600 + minutes * 60 + seconds))
}

pub(super) fn abbreviated(word: &str) -> Option<TimeZone> {
    if word.eq_ignore_ascii_case("z") {
        return Some(TimeZone::UTC);
    }
    let mut lines = ABBREVIATIONS.lines().filter_map(|line| line.split_once(' '));
    let (meaning, _) =
        lines.find(|(_, words)| words.split(' ').any(|it| it.eq_ignore_ascii_case(word)))?;
    match meaning.parse::<i64>() {
        Ok(minutes) => fixed(minutes * 60).ok(),
        Err(_) => TimeZone::get(meaning).ok(),
    }
}

/// A zone of the IANA database, or a POSIX rule such as `UTC+3`, which counts westward.
pub(super) fn named(name: &str) -> Option<TimeZone> {
    TimeZone::get(name).ok().or_else(|| {
        // PostgreSQL takes any name before the offset, and America's days for summer time.
        let rule = format!("STD{}", &name[name.find(|c| matches!(c, '0'..='9' | '+' | '-'))?..]);
        let with_summer = || TimeZone::posix(&format!("{rule},M3.2.0,M11.1.0"));
        TimeZone::posix(&rule).or_else(|_| with_summer()).ok()
    })
}
