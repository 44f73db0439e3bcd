//! Intervals, in PostgreSQL's own style, SQL's and ISO 8601's.

use super::calendar::{self, DAY, HOUR, MINUTE, SECOND};
use super::datetime::Scanner;
use super::errors::ValueError;
use std::io::Write;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interval {
    pub months: i32,
    pub days: i32,
    pub micros: i64,
}

#[derive(Clone, Copy)]
enum Unit {
    Years(i64),
    Month,
    Days(i64),
    Micros(i64),
}

impl Unit {
    fn named(word: &str) -> Result<Self, ValueError> {
        Ok(match word.to_ascii_lowercase().as_str() {
            "us" | "usec" | "usecs" | "microsecond" | "microseconds" => Self::Micros(1),
            "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => Self::Micros(1000),
            "s" | "sec" | "secs" | "second" | "seconds" => Self::Micros(SECOND),
            "m" | "min" | "mins" | "minute" | "minutes" => Self::Micros(MINUTE),
            "h" | "hr" | "hrs" | "hour" | "hours" => Self::Micros(HOUR),
            "d" | "day" | "days" => Self::Days(1),
            "w" | "week" | "weeks" => Self::Days(7),
            "mon" | "mons" | "month" | "months" => Self::Month,
            "y" | "yr" | "yrs" | "year" | "years" => Self::Years(1),
            "dec" | "decs" | "decade" | "decades" => Self::Years(10),
            "c" | "cent" | "century" | "centuries" => Self::Years(100),
            "mil" | "mils" | "millennium" | "millennia" => Self::Years(1000),
            _ => return Err(ValueError::Syntax),
        })
    }
}

/// A number with its sign. A fraction spills into the smaller units.
struct Amount {
    sign: i128,
    whole: i64,
    fraction: f64,
}

impl Amount {
    fn read(rest: &mut Scanner<'_>) -> Result<Self, ValueError> {
        let sign = if rest.eat(b'-') { -1 } else { 1 };
        if sign > 0 {
            rest.eat(b'+');
        }
        let whole = if rest.peek() == Some(b'.') { 0 } else { rest.number()?.0 };
        Ok(Self { sign, whole, fraction: rest.fraction() })
    }
}

/// Wide enough that no text of a possible length overflows it.
#[derive(Default)]
struct Sum {
    months: i128,
    days: i128,
    micros: i128,
}

impl Sum {
    fn add(&mut self, Amount { sign, whole, fraction }: Amount, unit: Unit) {
        let times = |factor: i64| sign * i128::from(whole) * i128::from(factor);
        let rounded = |part: f64| sign * part.round_ties_even() as i128;
        let days = match unit {
            Unit::Years(years) => {
                self.months += times(years * 12) + rounded(fraction * years as f64 * 12.0);
                0.0
            }
            Unit::Month => {
                self.months += times(1);
                fraction * 30.0
            }
            Unit::Days(days) => {
                self.days += times(days);
                fraction * days as f64
            }
            Unit::Micros(micros) => {
                self.micros += times(micros) + rounded(fraction * micros as f64);
                0.0
            }
        };
        self.days += sign * days as i128;
        self.micros += rounded(days.fract() * DAY as f64);
    }

    /// Reads what follows the `P` in `P1Y2M3DT4H5M6S`.
    fn read_iso(&mut self, mut rest: Scanner<'_>) -> Result<(), ValueError> {
        let mut in_time = false;
        loop {
            in_time |= rest.eat(b'T');
            let amount = Amount::read(&mut rest)?;
            let units: &[_] = match in_time {
                true => &[
                    (b'H', Unit::Micros(HOUR)),
                    (b'M', Unit::Micros(MINUTE)),
                    (b'S', Unit::Micros(SECOND)),
                ],
                false => &[
                    (b'Y', Unit::Years(1)),
                    (b'M', Unit::Month),
                    (b'W', Unit::Days(7)),
                    (b'D', Unit::Days(1)),
                ],
            };
            let (_, unit) =
                units.iter().find(|(letter, _)| rest.eat(*letter)).ok_or(ValueError::Syntax)?;
            self.add(amount, *unit);
            if matches!(rest.0, "" | "T") {
                return Ok(());
            }
        }
    }

    /// `1 year 2 mons -3 days 04:05:06 ago`, or `1-2 3 4:05:06`.
    fn read_words(&mut self, mut rest: Scanner<'_>) -> Result<(), ValueError> {
        let spacing = |byte: &u8| byte.is_ascii_whitespace() || *byte == b',';
        rest.eat(b'@');
        rest.take(spacing);
        loop {
            let amount = Amount::read(&mut rest)?;
            if rest.eat(b':') {
                self.micros += amount.sign * i128::from(rest.clock(amount.whole)?);
            } else if rest.eat(b'-') {
                let months = Some(rest.number()?.0).filter(|n| *n < 12).ok_or(ValueError::Field)?;
                self.months += amount.sign * (i128::from(amount.whole) * 12 + i128::from(months));
            } else {
                rest.take(spacing);
                let next_is_time = || rest.0.bytes().take_while(|b| !spacing(b)).any(|b| b == b':');
                let unit = match rest.peek() {
                    None => Unit::Micros(SECOND),
                    Some(b'0'..=b'9' | b'+' | b'-') if next_is_time() => Unit::Days(1),
                    Some(_) => Unit::named(rest.take(u8::is_ascii_alphabetic))?,
                };
                self.add(amount, unit);
            }
            rest.take(spacing);
            if rest.0.eq_ignore_ascii_case("ago") {
                *self = Self { months: -self.months, days: -self.days, micros: -self.micros };
                return Ok(());
            }
            if rest.0.is_empty() {
                return Ok(());
            }
        }
    }
}

impl Interval {
    pub(super) fn parse(text: &str, digits: Option<i32>) -> Result<Self, ValueError> {
        let mut sum = Sum::default();
        match text.trim_ascii().strip_prefix('P') {
            Some(rest) => sum.read_iso(Scanner(rest))?,
            None => sum.read_words(Scanner(text.trim_ascii()))?,
        }
        Ok(Self {
            months: sum.months.try_into().map_err(|_| ValueError::Range)?,
            days: sum.days.try_into().map_err(|_| ValueError::Field)?,
            micros: calendar::round(sum.micros.try_into().map_err(|_| ValueError::Field)?, digits),
        })
    }

    pub(super) fn write(self, out: &mut Vec<u8>) {
        // Whether the field before was negative, if there was one: the next then shows its plus.
        let mut before = None;
        let mut start_field = |negative: bool, out: &mut Vec<u8>| {
            out.extend(before.map(|_| b' '));
            out.extend(if negative { Some(b'-') } else { (before == Some(true)).then_some(b'+') });
            before = Some(negative);
        };
        for (n, unit) in [(self.months / 12, "year"), (self.months % 12, "mon"), (self.days, "day")]
        {
            if n != 0 {
                start_field(n < 0, out);
                let _ = write!(out, "{} {unit}{}", n.unsigned_abs(), if n == 1 { "" } else { "s" });
            }
        }
        if self.micros != 0 || self == Self::default() {
            start_field(self.micros < 0, out);
            calendar::write_time(self.micros.unsigned_abs(), out);
        }
    }
}
