//! Puts values into the one form that their type has.

use super::array::Array;
use super::calendar::{self, HOUR};
use super::errors::ValueError;
use super::scanner::Scanner;
use super::{Base, Datum, MysqlType, SqlType, mysql, numeric};
use crate::sql::{Cell, Dialect, SqlError, Value, spell};
use jiff::tz::TimeZone;
use std::borrow::Cow;

/// Whether this is a MySQL date or datetime with a zero month or day, as `0000-00-00`.
pub(super) fn is_zero_date(text: &str) -> bool {
    let pattern = b"0000-00-00 00:00:00.000000";
    let fits =
        |(byte, wanted): (u8, &u8)| byte == *wanted || (*wanted == b'0' && byte.is_ascii_digit());
    matches!(text.len(), 10 | 19 | 21..=26)
        && text.bytes().zip(pattern).all(fits)
        && (&text[..4] == "0000" || &text[5..7] == "00" || &text[8..10] == "00")
        && (&text[5..7] <= "12" && &text[8..10] <= "31")
}

/// The microseconds of a MySQL `time`, which runs from `-838:59:59` to `838:59:59`.
pub(super) fn wide_time(text: &str) -> Option<i64> {
    let mut rest = Scanner(text.trim_ascii());
    let sign = if rest.eat(b'-') { -1 } else { 1 };
    let (days, clock) = rest.0.split_once(' ').unwrap_or(("0", rest.0));
    let days = i64::from(days.parse::<u8>().ok()?);
    let micros = Scanner(clock).clock(false).ok()?.checked_add(days * 24 * HOUR)?;
    (micros < 839 * HOUR && clock.starts_with(|c: char| c.is_ascii_digit()))
        .then_some(sign * micros)
}

impl SqlType {
    /// Puts a value, or text in any form that PostgreSQL reads, into this type's one form: its own
    /// case of `Value`, else PostgreSQL's output text, a timestamptz in UTC. Text without an offset
    /// is read in `zone`. The unknown type and types with no codec leave the value as it is.
    /// MySQL's zero dates and wide times pass, since the value may be meant for its clients.
    pub(crate) fn conform(&self, value: &mut Value, zone: &TimeZone) -> Result<(), SqlError> {
        self.conform_strictly(value, zone).or_else(|error| {
            *value = value.as_str().and_then(|text| self.only_in_mysql(text)).ok_or(error)?.into();
            Ok(())
        })
    }

    /// Conforms a statement's argument by the rules of the client's database. Length and scale bind
    /// only a value that is `assigned` to a column, not one that is compared with it.
    pub(crate) fn conform_argument(
        &self,
        value: &mut Value,
        zone: &TimeZone,
        dialect: Dialect,
        assigned: bool,
    ) -> Result<(), SqlError> {
        let sql_type = match self.modifiers {
            [Some(_), _] | [_, Some(_)] if !assigned && self.mysql != Some(MysqlType::Bits) => {
                Cow::Owned(self.bare())
            }
            _ => Cow::Borrowed(self),
        };
        match dialect {
            Dialect::Postgres => sql_type.conform_strictly(value, zone),
            // MySQL compares anything with anything.
            Dialect::Mysql => sql_type
                .conform_loosely(value, zone, assigned)
                .or_else(|e| if assigned { Err(e) } else { Ok(()) }),
        }
    }

    /// An instant as a value of this type, with no more than this many digits of a second.
    pub(crate) fn instant(
        &self,
        instant: std::time::SystemTime,
        digits: i32,
        zone: &TimeZone,
    ) -> Result<Value, SqlError> {
        let micros = jiff::Timestamp::try_from(instant).unwrap_or_default().as_microsecond();
        let cut = jiff::Timestamp::from_microsecond(
            micros - micros % 10_i64.pow(6 - digits.clamp(0, 6) as u32),
        );
        let mut value = Value::Text(cut.unwrap_or_default().to_string());
        self.localize(&mut value, zone)?;
        self.conform_strictly(&mut value, zone).map(|()| value)
    }

    /// If this type has a date or a time but no zone, turns an instant into what clocks in `zone` show.
    pub(crate) fn localize(&self, instant: &mut Value, zone: &TimeZone) -> Result<(), SqlError> {
        if matches!(self.base, Base::Date | Base::Time | Base::Timestamp)
            && !self.array
            && !instant.is_null()
        {
            let mut text = Vec::new();
            Self::from(Base::Timestamptz).read(instant.cell(), zone)?.write(zone, &mut text);
            *instant = Value::Text(String::from_utf8(text).unwrap_or_default());
        }
        Ok(())
    }

    /// Conforms a value, and takes only what PostgreSQL's types hold.
    pub(crate) fn conform_strictly(
        &self,
        value: &mut Value,
        zone: &TimeZone,
    ) -> Result<(), SqlError> {
        if value.is_null() || self.passes_through() {
            return Ok(());
        }
        if self.array {
            let mut text = Vec::new();
            Array::parse(value.cell(), self)?.write(self, zone, &TimeZone::UTC, &mut text)?;
            *value = Value::Text(String::from_utf8(text).unwrap_or_default());
            return Ok(());
        }
        *value = match (self.read(value.cell(), zone)?, value.cell()) {
            (Datum::Text(read) | Datum::Numeric(read), Cell::Text(text)) if read == text => {
                return Ok(());
            }
            (Datum::Bytes(Cow::Borrowed(_)), Cell::Binary(_)) => return Ok(()),
            (Datum::Integer(n), _) if self.base == Base::Numeric && self.mysql.is_none() => {
                Value::Text(n.to_string())
            }
            (datum, _) => datum.into_value(),
        };
        Ok(())
    }

    /// MySQL's strings are bytes with no escapes and are not padded, its booleans are numbers, and
    /// a number that is `assigned` to an integer is rounded.
    fn conform_loosely(
        &self,
        value: &mut Value,
        zone: &TimeZone,
        assigned: bool,
    ) -> Result<(), SqlError> {
        if self.array || self.is_unknown() {
            return self.conform(value, zone);
        }
        if let Value::Boolean(flag) = *value {
            *value = i64::from(flag).into();
        }
        let is_bits = self.mysql == Some(MysqlType::Bits);
        let is_integer = self.is_integer();
        if let Value::Binary(bytes) = value
            && self.is_number()
        {
            *value = super::utf8(bytes)?.into();
        }
        match (&self.base, &mut *value) {
            (Base::Bytea, Value::Text(text)) => {
                // An integer this large has no case of `Value` but text.
                let huge = text.parse::<u64>().ok().filter(|n| is_bits && n >> 63 == 1);
                let bytes = std::mem::take(text).into_bytes();
                *value = Value::Binary(huge.map_or(bytes, |n| n.to_be_bytes().into()));
            }
            (Base::Bytea, Value::Integer(_) | Value::Real(_)) if !is_bits => {
                *value = spell(value.cell()).map(|text| text.as_bytes().to_vec()).into()
            }
            (Base::Date | Base::Time | Base::Timestamp | Base::Timestamptz, _) => {
                return self.conform_mysql_time(value, zone, assigned);
            }
            (Base::Named(named), _) if assigned && let Some(labels) = &named.labels => {
                // A label matches in any case, and a number counts the labels.
                let text = value.as_str().map(|text| text.trim_end_matches(' '));
                let label = (labels.iter().find(|label| Some(label.as_str()) == text))
                    .or_else(|| {
                        labels
                            .iter()
                            .find(|it| text.is_some_and(|text| it.eq_ignore_ascii_case(text)))
                    })
                    .or_else(|| labels.get(usize::try_from(value.as_i64()?).ok()?.checked_sub(1)?));
                if let Some(label) = label {
                    *value = label.as_str().into();
                }
            }
            // To MySQL, `0x10`, `1_000` and `true` are no numbers.
            (_, Value::Text(text))
                if self.is_number()
                    && text.contains(|c: char| {
                        (c.is_alphabetic() || c == '_') && !"eE".contains(c)
                    }) =>
            {
                return Err(ValueError::Syntax.explain(self, value.cell()));
            }
            (_, Value::Real(number)) if is_integer && assigned => {
                *number = number.round_ties_even()
            }
            (_, Value::Text(text)) if is_integer => {
                let is_whole =
                    |exact: Cow<'_, str>| numeric::split(&exact).2.bytes().all(|d| d == b'0');
                if (assigned || numeric::canonical(text, None).is_ok_and(is_whole))
                    && let Ok(Cow::Owned(whole)) = numeric::canonical(text, Some(0))
                {
                    *text = whole;
                }
            }
            _ => {}
        }
        if self.mysql == Some(MysqlType::Year)
            && let Some(year @ 0..100) = value.as_i64()
            && (year > 0 || value.as_str().is_some_and(|text| text.len() < 4))
        {
            *value = (year + if year < 70 { 2000 } else { 1900 }).into();
        }
        self.conform(value, zone)?;
        if let (Base::Bpchar, Value::Text(text)) = (&self.base, value) {
            text.truncate(text.trim_end_matches(' ').len());
        }
        Ok(())
    }

    fn conform_mysql_time(
        &self,
        value: &mut Value,
        zone: &TimeZone,
        assigned: bool,
    ) -> Result<(), SqlError> {
        let text = match &*value {
            Value::Binary(bytes) => super::utf8(bytes)?.into(),
            Value::Integer(n) if self.base != Base::Time => format!("{n:06}").into(),
            other => match spell(other.cell()) {
                Some(text) => text,
                None => return Ok(()),
            },
        };
        let (mut read, is_timed) = match mysql::respell(&text, &self.base) {
            Some(iso) => (Value::from(&*iso), !iso.ends_with(" 00:00:00")),
            // It has an offset, or is no value at all.
            None if text.find('-') == Some(4) => {
                let mut instant = Value::from(&*text);
                self.localize(&mut instant, zone)?;
                (instant, true)
            }
            None => return Err(ValueError::Syntax.explain(self, value.cell())),
        };
        // A date is compared with the time of day too.
        let is_widened = self.base == Base::Date && is_timed && !assigned;
        let wide = Self::from(Base::Timestamp);
        if is_widened { &wide } else { self }.conform(&mut read, zone)?;
        *value = read;
        Ok(())
    }

    /// Whether values are left unread: the type is unknown, or has no codec.
    pub(crate) fn passes_through(&self) -> bool {
        match &self.base {
            Base::Named(named) => named.labels.is_none(),
            base => *base == Base::Unknown,
        }
    }

    fn only_in_mysql(&self, text: &str) -> Option<String> {
        match self.base {
            _ if self.array => None,
            Base::Date if is_zero_date(text) => Some(text[..10].to_owned()),
            Base::Timestamp | Base::Timestamptz if is_zero_date(text) => Some(match text.len() {
                10 => format!("{text} 00:00:00"),
                19 => text.to_owned(),
                _ => text.trim_end_matches('0').trim_end_matches('.').to_owned(),
            }),
            Base::Time => {
                let micros = calendar::round(wide_time(text)?, self.modifiers[0]);
                let mut text = Vec::from_iter((micros < 0).then_some(b'-'));
                calendar::write_time(micros.unsigned_abs(), &mut text);
                String::from_utf8(text).ok()
            }
            _ => None,
        }
    }
}
