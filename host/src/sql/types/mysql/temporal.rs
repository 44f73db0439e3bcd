//! MySQL's dates and times. A date may have zeros for fields, and a time may exceed a day.

use crate::sql::types::calendar::{self, Civil, DAY, HOUR, MINUTE, SECOND};
use crate::sql::types::conform::{is_zero_date, wide_time};
use crate::sql::types::{Base, Datum};
use crate::sql::{Cell, SqlType};
use jiff::tz::TimeZone;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Temporal {
    Date(Civil),
    /// A date, and the microseconds since its midnight.
    Datetime(Civil, i64),
    /// A number of microseconds.
    Time(i64),
}

impl Temporal {
    /// Returns `None` for a year that MySQL lacks, and for the infinities.
    pub(crate) fn of(datum: &Datum<'_>, zone: &TimeZone) -> Option<Self> {
        let date =
            |days| Some(Civil::from_days(days)).filter(|date| (0..=9999).contains(&date.year));
        let local = match *datum {
            Datum::Date(days) => return date(days.into()).map(Self::Date),
            Datum::Time(micros) => return Some(Self::Time(micros)),
            Datum::Timestamp(micros) => micros,
            Datum::Timestamptz(micros) => {
                micros.checked_add(i64::from(calendar::offset_at(micros, zone)) * SECOND)?
            }
            _ => return None,
        };
        Some(Self::Datetime(date(local.div_euclid(DAY))?, local.rem_euclid(DAY)))
    }

    /// A zero date, or a time in MySQL's spelling.
    #[inline]
    pub(crate) fn beyond_postgres(cell: Cell<'_>, sql_type: &SqlType) -> Option<Self> {
        let Cell::Text(text) = cell else { return None };
        let round = |micros| calendar::round(micros, sql_type.modifiers[0]);
        match sql_type.base {
            Base::Time => wide_time(text).map(round).map(Self::Time),
            Base::Date | Base::Timestamp | Base::Timestamptz if is_zero_date(text) => {
                let mut fields = text.split(['-', ' ']).map(str::parse);
                let mut field = || fields.next()?.ok();
                let date = Civil { year: field()?, month: field()?, day: field()? };
                let time = text.get(11..).map_or(Some(0), wide_time).filter(|time| *time < DAY)?;
                Some(if sql_type.base == Base::Date {
                    Self::Date(date)
                } else {
                    Self::Datetime(date, time)
                })
            }
            _ => None,
        }
    }

    /// Reads the binary format of a type whose `fixed_base` is `base`. Fields that are zero may be
    /// left off the end.
    pub(super) fn read_binary(base: &Base, bytes: &[u8]) -> Option<Self> {
        let mut all = [0; 12];
        all.get_mut(..bytes.len())?.copy_from_slice(bytes);
        let clock = |[hours, minutes, seconds]: [u8; 3], micros: [u8; 4]| {
            let micros = i64::from(u32::from_le_bytes(micros));
            let [hours, minutes, seconds] = [hours, minutes, seconds].map(i64::from);
            (minutes < 60 && seconds < 60 && micros < SECOND)
                .then_some(hours * HOUR + minutes * MINUTE + seconds * SECOND + micros)
        };
        if *base == Base::Time {
            let [negative, d0, d1, d2, d3, hours, minutes, seconds, micros @ ..] = all;
            let days = i64::from(u16::try_from(u32::from_le_bytes([d0, d1, d2, d3])).ok()?);
            let length = days * DAY + clock([hours, minutes, seconds], micros)?;
            return Some(Self::Time(if negative == 0 { length } else { -length }));
        }
        let [low, high, month @ ..=12, day @ ..=31, hours, minutes, seconds, micros @ .., _] = all
        else {
            return None;
        };
        let year = u16::from_le_bytes([low, high]).into();
        let date = Civil { year, month: month.into(), day: day.into() };
        let time = clock([hours, minutes, seconds], micros)?;
        Some(if *base == Base::Date { Self::Date(date) } else { Self::Datetime(date, time) })
    }

    pub(crate) fn write_binary(self, out: &mut Vec<u8>) {
        let time = match self {
            Self::Time(0) | Self::Date(ZERO) | Self::Datetime(ZERO, 0) => return,
            Self::Time(micros) => {
                out.push((micros < 0).into());
                out.extend(((micros.abs() / DAY) as u32).to_le_bytes());
                micros.abs() % DAY
            }
            Self::Date(date) | Self::Datetime(date, _) => {
                out.extend((date.year as u16).to_le_bytes());
                out.extend([date.month as u8, date.day as u8]);
                let Self::Datetime(_, time @ 1..) = self else { return };
                time
            }
        };
        out.extend([time / HOUR, time / MINUTE % 60, time / SECOND % 60].map(|field| field as u8));
        if time % SECOND != 0 {
            out.extend(((time % SECOND) as u32).to_le_bytes());
        }
    }

    /// Writes this many digits of a second, or else as many as the value has.
    pub(crate) fn write_text(self, digits: Option<u8>, out: &mut Vec<u8>) {
        let time = match self {
            Self::Time(micros) => {
                out.extend((micros < 0).then_some(b'-'));
                micros.unsigned_abs()
            }
            Self::Date(date) | Self::Datetime(date, _) => {
                calendar::write_padded(date.year, 4, out);
                for field in [date.month, date.day] {
                    out.push(b'-');
                    calendar::write_padded(field, 2, out);
                }
                let Self::Datetime(_, time) = self else { return };
                out.push(b' ');
                time.unsigned_abs()
            }
        };
        let Some(digits) = digits else { return calendar::write_time(time, out) };
        calendar::write_seconds(time, out);
        if digits > 0 {
            out.push(b'.');
            calendar::write_padded(time as i64 % SECOND, 6, out);
            out.truncate(out.len() - 6_usize.saturating_sub(digits.into()));
        }
    }
}

const ZERO: Civil = Civil { year: 0, month: 0, day: 0 };
