//! Intervals, in PostgreSQL's own style, SQL's and ISO 8601's.

use super::calendar::{self, DAY, HOUR, MINUTE, SECOND};
use super::errors::ValueError;
use super::scanner::{Field, FieldKind, Scanner, fields};
use std::io::Write;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interval {
    pub months: i32,
    pub days: i32,
    pub micros: i64,
}

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Years(i64),
    Month,
    Days(i64),
    Micros(i64),
}

/// The units of `P1Y2M3D` and of `T4H5M6S`. They are also the fields that a type may end at.
const UNITS: [Unit; 6] = [
    Unit::Years(1),
    Unit::Month,
    Unit::Days(1),
    Unit::Micros(HOUR),
    Unit::Micros(MINUTE),
    Unit::Micros(SECOND),
];

/// A type with these fields reads `1:30` as minutes and seconds.
const MINUTE_TO_SECOND: i32 = 6;

/// The second modifier of a type such as `interval day to hour`, given the words after `interval`.
pub(super) fn last_field(words: &str) -> Option<i32> {
    let fields = ["year", "month", "day", "hour", "minute", "second", "minute to second"];
    fields.iter().rposition(|field| words.ends_with(field)).map(|index| index as i32)
}

impl Unit {
    fn named(word: &str) -> Result<Self, ValueError> {
        // PostgreSQL looks at ten letters.
        Ok(match word.get(..10).unwrap_or(word).to_ascii_lowercase().as_str() {
            "us" | "usec" | "usecs" | "usecond" | "useconds" | "microsecon" => Self::Micros(1),
            "ms" | "msec" | "msecs" | "msecond" | "mseconds" | "millisecon" => Self::Micros(1000),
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
#[derive(Clone, Copy)]
struct Amount {
    sign: i128,
    whole: i128,
    fraction: f64,
}

impl Amount {
    fn of(number: f64) -> Self {
        let (sign, size) = (if number < 0.0 { -1 } else { 1 }, number.abs());
        Self { sign, whole: size as i128, fraction: size.fract() }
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
        let times = |factor: i64| sign * whole * i128::from(factor);
        let rounded = |part: f64| sign * (part as i128 + i128::from(part.fract() > 0.5));
        let days = match unit {
            Unit::Years(years) => {
                let months = (fraction * years as f64 * 12.0).round_ties_even();
                self.months += times(years * 12) + rounded(months);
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

    /// Reads the part before the `T` or after it: `1Y2M3D`, `0001-02-03` or `00010203`.
    fn read_iso(&mut self, text: &str, is_time: bool) -> Result<(), ValueError> {
        let (units, letters, mark, packed) =
            if is_time { (&UNITS[3..], "HMS", ':', 6) } else { (&UNITS[..3], "YMD", '-', 8) };
        let number = |digits: &str| match digits.parse::<f64>() {
            Ok(_) if digits.starts_with('+') => Err(ValueError::Syntax),
            Ok(number) if number.abs() <= 1e15 => Ok(Amount::of(number)),
            Ok(_) => Err(ValueError::Field),
            Err(_) => Err(ValueError::Syntax),
        };
        let is_letter = |c: char| letters.contains(c) || c == 'W' && !is_time;
        if text.is_empty() || text.ends_with(is_letter) {
            for part in text.split_inclusive(is_letter) {
                let (digits, letter) = part.split_at(part.len() - 1);
                self.add(
                    number(digits)?,
                    letters.find(letter).map_or(Unit::Days(7), |at| units[at]),
                );
            }
        } else if Scanner(text).take(u8::is_ascii_digit).len() == packed && !text.contains(mark) {
            let Amount { whole, fraction, .. } = number(text)?;
            for (whole, unit) in [whole / 10_000, whole / 100 % 100, whole % 100].iter().zip(units)
            {
                self.add(Amount::of(*whole as f64), *unit);
            }
            self.add(Amount::of(fraction), if is_time { Unit::Micros(1) } else { Unit::Days(1) });
        } else {
            for (part, unit) in text.splitn(3, mark).zip(units) {
                self.add(number(part)?, *unit);
            }
        }
        Ok(())
    }

    /// Reads `1 year 2 mons -3 days 04:05:06 ago`, or `1-2 3 4:05:06`. It goes from the right, since a
    /// unit follows its number.
    fn read_words(&mut self, fields: &[Field<'_>], last: Option<i32>) -> Result<(), ValueError> {
        let (mut unit, mut is_ago, mut seen) = (Some(end_unit(last)), false, Vec::new());
        for &Field { kind, sign, text } in fields.iter().rev() {
            if kind == FieldKind::Word && sign != 0 {
                return Err(ValueError::Syntax);
            }
            let (sign, mut rest, before) =
                (if sign < 0 { -1 } else { 1 }, Scanner(text), seen.len());
            match kind {
                FieldKind::Word if text.eq_ignore_ascii_case("ago") => {
                    (unit, is_ago) = (None, true)
                }
                FieldKind::Word => unit = Some(Unit::named(text)?),
                FieldKind::Clock => {
                    self.micros = sign * i128::from(rest.clock(last == Some(MINUTE_TO_SECOND))?);
                    seen.extend([1, 1000, SECOND, MINUTE, HOUR].map(Unit::Micros));
                    unit = Some(Unit::Days(1));
                }
                FieldKind::Number | FieldKind::Compound => {
                    let mut amount = Amount { sign, whole: rest.number()?.into(), fraction: 0.0 };
                    if rest.eat(b'-') {
                        let months = Some(rest.number()?).filter(|n| *n < 12);
                        amount.whole =
                            amount.whole * 12 + i128::from(months.ok_or(ValueError::Field)?);
                        unit = Some(Unit::Month);
                    } else {
                        amount.fraction = rest.fraction();
                    }
                    let own = rest.finish().and(unit.ok_or(ValueError::Syntax))?;
                    self.add(amount, own);
                    seen.push(own);
                    match own {
                        Unit::Micros(HOUR) => unit = Some(Unit::Days(1)),
                        Unit::Micros(SECOND) if amount.fraction != 0.0 => {
                            seen.extend([1, 1000].map(Unit::Micros));
                        }
                        _ => {}
                    }
                }
            }
            if seen[before..].iter().any(|unit| seen[..before].contains(unit)) {
                return Err(ValueError::Syntax);
            }
        }
        if is_ago {
            *self = Self { months: -self.months, days: -self.days, micros: -self.micros };
        }
        if seen.is_empty() { Err(ValueError::Syntax) } else { Ok(()) }
    }
}

/// The unit of a number that has none, which is also the least that the type keeps.
fn end_unit(last: Option<i32>) -> Unit {
    last.and_then(|last| UNITS.get(last as usize).copied()).unwrap_or(Unit::Micros(SECOND))
}

impl Interval {
    const INFINITY: Self = Self { months: i32::MAX, days: i32::MAX, micros: i64::MAX };
    const NEGATIVE_INFINITY: Self = Self { months: i32::MIN, days: i32::MIN, micros: i64::MIN };

    pub(super) fn parse(text: &str, [digits, last]: [Option<i32>; 2]) -> Result<Self, ValueError> {
        let mut sum = Sum::default();
        if let Some(iso) = text.trim_ascii().strip_prefix('P').filter(|rest| !rest.is_empty()) {
            let (date, time) = iso.split_once('T').unwrap_or((iso, ""));
            sum.read_iso(date, false)?;
            sum.read_iso(time, true)?;
        } else {
            match fields(text)?[..] {
                [only] if only.text.eq_ignore_ascii_case("infinity") => {
                    return Ok(if only.sign < 0 {
                        Self::NEGATIVE_INFINITY
                    } else {
                        Self::INFINITY
                    });
                }
                ref fields => sum.read_words(fields, last)?,
            }
        }
        let days = sum.days.try_into().map_err(|_| ValueError::Field)?;
        let micros = sum.micros.try_into().map_err(|_| ValueError::Field)?;
        let months: i32 = sum.months.try_into().map_err(|_| ValueError::Range)?;
        Ok(match end_unit(last) {
            Unit::Years(_) => Self { months: months / 12 * 12, days: 0, micros: 0 },
            Unit::Month => Self { months, days: 0, micros: 0 },
            Unit::Days(_) => Self { months, days, micros: 0 },
            Unit::Micros(SECOND) => Self { months, days, micros: calendar::round(micros, digits) },
            Unit::Micros(unit) => Self { months, days, micros: micros / unit * unit },
        })
    }

    pub(super) fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::INFINITY => return out.extend(b"infinity"),
            Self::NEGATIVE_INFINITY => return out.extend(b"-infinity"),
            _ => {}
        }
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
