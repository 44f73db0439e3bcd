//! Dates and times as PostgreSQL counts them: days or microseconds since 2000-01-01.
//!
//! jiff supplies the time zones. Its calendar ends with the year 9999, so days are counted here.

use jiff::tz::{AmbiguousOffset, TimeZone};
use std::ops::Range;

pub(crate) const SECOND: i64 = 1_000_000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// Both ranges start at 4714-11-24 BC. Dates end with the year 5874897, and timestamps with 294276.
pub(crate) const DATES: Range<i64> = -2_451_545..2_145_031_949;
pub(crate) const TIMESTAMPS: Range<i64> = DATES.start * DAY..106_751_983 * DAY;

/// This is 1970-01-01, in microseconds since 2000-01-01.
pub(super) const UNIX_EPOCH: i64 = -10_957 * DAY;

/// The calendar repeats after 400 years, which have this many days.
const ERA: i64 = 146_097;
/// Counting from 2000-03-01 puts each leap day at the end of its year.
const MARCH_FIRST: i64 = 60;

/// A day of the Gregorian calendar, in which the year 0 is 1 BC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Civil {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Civil {
    pub(crate) fn from_days(days: i64) -> Self {
        let (era, day) =
            ((days - MARCH_FIRST).div_euclid(ERA), (days - MARCH_FIRST).rem_euclid(ERA));
        let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
        let day = day - (year * 365 + year / 4 - year / 100);
        let month = (day * 5 + 2) / 153;
        Self {
            year: 2000 + era * 400 + year + i64::from(month >= 10),
            month: (month + 2) % 12 + 1,
            day: day - (month * 153 + 2) / 5 + 1,
        }
    }

    /// Counts the days since 2000-01-01, or returns `None` if the month has no such day.
    pub(crate) fn days(self) -> Option<i64> {
        let leap = self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0);
        let length = match self.month {
            2 => 28 + i64::from(leap),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => return None,
        };
        let year = self.year - 2000 - i64::from(self.month <= 2);
        let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
        let first = year * 365 + year / 4 - year / 100 + ((self.month + 9) % 12 * 153 + 2) / 5;
        (1..=length).contains(&self.day).then(|| era * ERA + first + self.day - 1 + MARCH_FIRST)
    }

    /// Writes the date without its era.
    pub(crate) fn write(self, out: &mut Vec<u8>) {
        write_padded(if self.year > 0 { self.year } else { 1 - self.year }, 4, out);
        for field in [self.month, self.day] {
            out.extend([b'-', b'0' + (field / 10) as u8, b'0' + (field % 10) as u8]);
        }
    }
}

/// An instant or a wall-clock time, moved by whole eras into jiff's range.
fn within_jiff(micros: i64) -> jiff::Timestamp {
    let era = ERA * DAY / SECOND;
    let seconds = micros.div_euclid(SECOND);
    let seconds = if seconds > 2 * era { seconds % era + era } else { seconds };
    jiff::Timestamp::from_second(seconds - UNIX_EPOCH / SECOND).unwrap_or(jiff::Timestamp::MIN)
}

/// The zone's seconds east of UTC at an instant.
pub(crate) fn offset_at(instant: i64, zone: &TimeZone) -> i32 {
    zone.to_offset(within_jiff(instant)).seconds()
}

/// The zone's seconds east of UTC when its clocks show `local`. A time that is skipped or
/// repeated is read as standard time.
pub(super) fn offset_for(local: i64, zone: &TimeZone) -> i32 {
    let civil = jiff::tz::Offset::UTC.to_datetime(within_jiff(local));
    match zone.to_ambiguous_timestamp(civil).offset() {
        AmbiguousOffset::Unambiguous { offset }
        | AmbiguousOffset::Gap { before: offset, .. }
        | AmbiguousOffset::Fold { after: offset, .. } => offset.seconds(),
    }
}

/// Rounds half away from zero to this many digits of a second.
pub(super) fn round(micros: i64, digits: Option<i32>) -> i64 {
    let Some(digits @ 0..6) = digits else { return micros };
    let unit = 10_i64.pow(6 - digits as u32);
    micros.saturating_add(micros.signum() * unit / 2) / unit * unit
}

pub(crate) fn write_padded(number: i64, width: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number);
    out.resize(out.len() + width.saturating_sub(digits.len()), b'0');
    out.extend(digits.as_bytes());
}

/// `04:05:06`, of a time that may be longer than a day.
pub(crate) fn write_seconds(micros: u64, out: &mut Vec<u8>) {
    let seconds = (micros / SECOND as u64) as i64;
    write_padded(seconds / 3600, 2, out);
    for field in [seconds / 60 % 60, seconds % 60] {
        out.extend([b':', b'0' + (field / 10) as u8, b'0' + (field % 10) as u8]);
    }
}

/// `04:05:06.5`, with as much of a fraction as there is.
pub(crate) fn write_time(micros: u64, out: &mut Vec<u8>) {
    write_seconds(micros, out);
    let fraction = (micros % SECOND as u64) as i64;
    if fraction != 0 {
        out.push(b'.');
        write_padded(fraction, 6, out);
        while out.pop_if(|digit| *digit == b'0').is_some() {}
    }
}

pub(super) fn write_offset(east: i32, out: &mut Vec<u8>) {
    out.push(if east < 0 { b'-' } else { b'+' });
    write_seconds(u64::from(east.unsigned_abs()) * SECOND as u64, out);
    let needless = [60, 3600].into_iter().filter(|unit| east % unit == 0).count();
    out.truncate(out.len() - 3 * needless);
}

pub(super) fn write_date(days: i32, out: &mut Vec<u8>) {
    match days {
        i32::MAX => out.extend(b"infinity"),
        i32::MIN => out.extend(b"-infinity"),
        _ => {
            let date = Civil::from_days(days.into());
            date.write(out);
            write_era(date, out);
        }
    }
}

/// Writes a timestamp as the clocks of `zone` show it, if one is given.
pub(super) fn write_timestamp(micros: i64, zone: Option<&TimeZone>, out: &mut Vec<u8>) {
    match micros {
        i64::MAX => return out.extend(b"infinity"),
        i64::MIN => return out.extend(b"-infinity"),
        _ => {}
    }
    let east = zone.map(|zone| offset_at(micros, zone));
    let local = micros + i64::from(east.unwrap_or(0)) * SECOND;
    let date = Civil::from_days(local.div_euclid(DAY));
    date.write(out);
    out.push(b' ');
    write_time(local.rem_euclid(DAY) as u64, out);
    if let Some(east) = east {
        write_offset(east, out);
    }
    write_era(date, out);
}

fn write_era(date: Civil, out: &mut Vec<u8>) {
    if date.year <= 0 {
        out.extend(b" BC");
    }
}
