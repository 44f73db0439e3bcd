//! Reads dates, times and timestamps from text.

use super::calendar::{self, Civil, DATES, DAY, HOUR, MINUTE, SECOND, TIMESTAMPS, UNIX_EPOCH};
use super::errors::ValueError;
use jiff::tz::{Offset, TimeZone};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Abbreviations that mean a fixed offset, in minutes east.
#[rustfmt::skip]
const ABBREVIATIONS: [(&str, i32); 25] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("zulu", 0), ("wet", 0), ("bst", 60), ("cet", 60),
    ("cest", 120), ("eet", 120), ("eest", 180), ("jst", 540), ("kst", 540), ("aest", 600),
    ("aedt", 660), ("nzst", 720), ("nzdt", 780), ("edt", -240), ("est", -300), ("cdt", -300),
    ("cst", -360), ("mdt", -360), ("mst", -420), ("pdt", -420), ("pst", -480), ("hst", -600),
];

/// What is left of a text.
pub(super) struct Scanner<'a>(pub &'a str);

impl<'a> Scanner<'a> {
    pub(super) fn peek(&self) -> Option<u8> {
        self.0.bytes().next()
    }

    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.0 = &self.0[1..];
        }
        found
    }

    /// Takes bytes for as long as they are `wanted`, which must hold only for ASCII.
    pub(super) fn take(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(wanted).count());
        self.0 = rest;
        taken
    }

    /// A number, and how many digits it has.
    pub(super) fn number(&mut self) -> Result<(i64, usize), ValueError> {
        match self.take(u8::is_ascii_digit) {
            "" => Err(ValueError::Syntax),
            digits => Ok((digits.parse().map_err(|_| ValueError::Field)?, digits.len())),
        }
    }

    /// The value of `.25`, or zero if no point comes next.
    pub(super) fn fraction(&mut self) -> f64 {
        let start = self.0;
        if !self.eat(b'.') {
            return 0.0;
        }
        start[..=self.take(u8::is_ascii_digit).len()].parse().unwrap_or(0.0)
    }

    fn micros(&mut self) -> i64 {
        (self.fraction() * 1e6).round_ties_even() as i64
    }

    /// The microseconds of a time whose first field and colon have been read.
    pub(super) fn clock(&mut self, first: i64) -> Result<i64, ValueError> {
        let second = self.number()?.0;
        let (hours, minutes, seconds) = match self.peek() {
            Some(b'.') => (0, first, second),
            _ if self.eat(b':') => (first, second, self.number()?.0),
            _ => (first, second, 0),
        };
        clock(hours, minutes, seconds, self.micros())
    }
}

fn clock(hours: i64, minutes: i64, seconds: i64, micros: i64) -> Result<i64, ValueError> {
    if minutes > 59 || seconds > 60 {
        return Err(ValueError::Field);
    }
    let rest = minutes * MINUTE + seconds * SECOND + micros;
    hours.checked_mul(HOUR).and_then(|hours| hours.checked_add(rest)).ok_or(ValueError::Field)
}

/// Fills a field that a text may give only once.
fn once<T>(field: &mut Option<T>, value: T) -> Result<(), ValueError> {
    if field.replace(value).is_some() { Err(ValueError::Syntax) } else { Ok(()) }
}

fn position(names: &[&str], word: &str) -> Option<i64> {
    let is = |name: &&str| name.eq_ignore_ascii_case(word) || name[..3].eq_ignore_ascii_case(word);
    names.iter().position(is).map(|index| index as i64 + 1)
}

/// The fields that a text gave.
#[derive(Default)]
pub(super) struct DateTimeParts {
    /// The year and the number of its digits, since `99` is 1999.
    year: Option<(i64, usize)>,
    month: Option<i64>,
    day: Option<i64>,
    before_christ: bool,
    time: Option<i64>,
    zone: Option<TimeZone>,
    /// This is set for an infinity, and says whether it is the positive one.
    infinite: Option<bool>,
}

impl DateTimeParts {
    /// Reads the fields of a text. If `time_only` is set, a run of digits is a time of day and not
    /// a date.
    pub(super) fn read(text: &str, time_only: bool, zone: &TimeZone) -> Result<Self, ValueError> {
        let mut datetime = Self::default();
        let mut rest = Scanner(text.trim_ascii());
        if rest.0.strip_prefix('-').unwrap_or(rest.0).eq_ignore_ascii_case("infinity") {
            return Ok(Self { infinite: Some(!rest.eat(b'-')), ..datetime });
        }
        while let Some(next) = rest.peek() {
            match next {
                b'0'..=b'9' => datetime.read_digits(&mut rest, time_only)?,
                b'+' | b'-' => datetime.read_offset(&mut rest)?,
                b'a'..=b'z' | b'A'..=b'Z' => datetime.read_word(&mut rest, zone)?,
                _ => return Err(ValueError::Syntax),
            }
            rest.take(|byte| byte.is_ascii_whitespace() || *byte == b',');
        }
        if datetime.time.is_some_and(|time| time > DAY) {
            Err(ValueError::Field)
        } else {
            Ok(datetime)
        }
    }

    fn read_digits(&mut self, rest: &mut Scanner<'_>, time_only: bool) -> Result<(), ValueError> {
        let (n, length) = rest.number()?;
        let wants_date = self.year.is_none() && self.month.is_none();
        let wants_time = (time_only && length <= 6) || (self.year.is_some() && self.day.is_some());
        let packed = |n: i64, rest: &mut Scanner<'_>| {
            clock(n / 10_000 % 100, n / 100 % 100, n % 100, rest.micros())
        };
        match rest.peek() {
            Some(b':') if rest.eat(b':') => once(&mut self.time, rest.clock(n)?),
            _ if wants_time && length == 6 => once(&mut self.time, packed(n, rest)?),
            Some(separator @ (b'-' | b'/' | b'.')) if wants_date && rest.eat(separator) => {
                let named = position(&MONTHS, rest.take(u8::is_ascii_alphabetic));
                let second = named.map_or_else(|| rest.number().map(|(n, _)| n), Ok)?;
                let third =
                    if rest.eat(separator) { rest.number()? } else { Err(ValueError::Syntax)? };
                match named {
                    _ if length > 2 => self.set_date((n, length), second, third.0),
                    Some(month) => self.set_date(third, month, n),
                    None => self.set_date(third, n, second),
                }
            }
            _ if wants_time && length == 4 => once(&mut self.time, packed(n * 100, rest)?),
            _ if wants_date && matches!(length, 6 | 8) => {
                self.set_date((n / 10_000, length - 4), n / 100 % 100, n % 100)
            }
            _ if length <= 2 && self.day.is_none() => once(&mut self.day, n),
            _ => once(&mut self.year, (n, length)),
        }
    }

    fn set_date(&mut self, year: (i64, usize), month: i64, day: i64) -> Result<(), ValueError> {
        once(&mut self.year, year)?;
        once(&mut self.month, month)?;
        once(&mut self.day, day)
    }

    fn read_offset(&mut self, rest: &mut Scanner<'_>) -> Result<(), ValueError> {
        let west = rest.eat(b'-') || !rest.eat(b'+');
        let (first, length) = rest.number()?;
        let mut field = || if rest.eat(b':') { rest.number().map(|(n, _)| n) } else { Ok(0) };
        let (hours, minutes, seconds) =
            if length > 2 { (first / 100, first % 100, 0) } else { (first, field()?, field()?) };
        if hours > 15 || minutes > 59 || seconds > 59 {
            return Err(ValueError::Offset);
        }
        let seconds = (hours * 3600 + minutes * 60 + seconds) as i32;
        self.set_offset(if west { -seconds } else { seconds })
    }

    fn set_offset(&mut self, east: i32) -> Result<(), ValueError> {
        let offset = Offset::from_seconds(east).map_err(|_| ValueError::Offset)?;
        once(&mut self.zone, TimeZone::fixed(offset))
    }

    fn read_word(&mut self, rest: &mut Scanner<'_>, zone: &TimeZone) -> Result<(), ValueError> {
        let start = rest.0;
        let word = rest.take(u8::is_ascii_alphabetic);
        let is = |name: &str| word.eq_ignore_ascii_case(name);
        if rest.peek() == Some(b'/') {
            let name = &start[..word.len() + rest.take(u8::is_ascii_graphic).len()];
            return once(&mut self.zone, TimeZone::get(name).map_err(|_| ValueError::Zone)?);
        }
        if is("t") && rest.peek().is_some_and(|next| next.is_ascii_digit()) {
            // It only separates a date from a time.
        } else if let Some((_, minutes)) = ABBREVIATIONS.iter().find(|(name, _)| is(name)) {
            self.set_offset(minutes * 60)?;
        } else if is("bc") || is("ad") {
            self.before_christ = is("bc");
        } else if is("am") || is("pm") {
            let time = self.time.ok_or(ValueError::Syntax)?;
            if time >= 13 * HOUR {
                return Err(ValueError::Field);
            }
            self.time = Some(time % (12 * HOUR) + if is("pm") { 12 * HOUR } else { 0 });
        } else if let Some(month) = position(&MONTHS, word) {
            once(&mut self.month, month)?;
        } else if is("epoch") {
            self.set_date((1970, 4), 1, 1)?;
            self.set_offset(0)?;
        } else if is("allballs") {
            once(&mut self.time, 0)?;
            self.set_offset(0)?;
        } else if let Some((_, shift)) =
            [("now", 0), ("today", 0), ("tomorrow", 1), ("yesterday", -1)]
                .into_iter()
                .find(|(name, _)| is(name))
        {
            let now = local_now(zone);
            let date = Civil::from_days(now.div_euclid(DAY) + shift);
            self.set_date((date.year, 4), date.month, date.day)?;
            if is("now") {
                once(&mut self.time, now.rem_euclid(DAY))?;
            }
        } else if position(&WEEKDAYS, word).is_none() {
            return Err(ValueError::Syntax);
        }
        Ok(())
    }

    fn days(&self) -> Result<i64, ValueError> {
        let (Some((year, length)), Some(month), Some(day)) = (self.year, self.month, self.day)
        else {
            return Err(ValueError::Syntax);
        };
        let year = match year {
            _ if length <= 2 && !self.before_christ => year + if year < 70 { 2000 } else { 1900 },
            0 | 0x8000_0000.. => return Err(ValueError::Field),
            _ if self.before_christ => 1 - year,
            _ => year,
        };
        Civil { year, month, day }.days().ok_or(ValueError::Field)
    }

    pub(super) fn date(&self) -> Result<i32, ValueError> {
        match self.infinite {
            Some(positive) => Ok(if positive { i32::MAX } else { i32::MIN }),
            None => Some(self.days()?)
                .filter(|d| DATES.contains(d))
                .map(|d| d as i32)
                .ok_or(ValueError::Range),
        }
    }

    pub(super) fn time(&self) -> Result<i64, ValueError> {
        if self.year.is_some() || self.day.is_some() {
            self.days()?;
        }
        self.time.ok_or(ValueError::Syntax)
    }

    /// The seconds east of UTC for a time of day, on its date if it has one and else today.
    pub(super) fn offset(&self, zone: &TimeZone) -> i32 {
        let zone = self.zone.as_ref().unwrap_or(zone);
        let midnight = self.days().ok().and_then(|days| days.checked_mul(DAY));
        let midnight = midnight.unwrap_or_else(|| local_now(zone).div_euclid(DAY) * DAY);
        calendar::offset_for(midnight.saturating_add(self.time.unwrap_or(0)), zone)
    }

    /// An instant if a zone is given, to be used where the text has none; else a wall-clock time.
    pub(super) fn timestamp(
        &self,
        zone: Option<&TimeZone>,
        digits: Option<i32>,
    ) -> Result<i64, ValueError> {
        if let Some(positive) = self.infinite {
            return Ok(if positive { i64::MAX } else { i64::MIN });
        }
        let local = self.days()?.saturating_mul(DAY).saturating_add(self.time.unwrap_or(0));
        let east =
            zone.map_or(0, |zone| calendar::offset_for(local, self.zone.as_ref().unwrap_or(zone)));
        let micros = local.saturating_sub(i64::from(east) * SECOND);
        if TIMESTAMPS.contains(&micros) {
            Ok(calendar::round(micros, digits))
        } else {
            Err(ValueError::Range)
        }
    }
}

fn local_now(zone: &TimeZone) -> i64 {
    let now = jiff::Timestamp::now().as_microsecond() + UNIX_EPOCH;
    now + i64::from(calendar::offset_at(now, zone)) * SECOND
}
