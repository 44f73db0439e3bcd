//! A datum is one value that was read by its type. Both wire protocols encode from it.

use super::datetime::{DateOrder, DateTimeParts};
use super::errors::ValueError;
use super::scanner::trim;
use super::{Base, Interval, MysqlType, SqlType, calendar, float, json, network, numeric};
use crate::sql::{Cell, SqlError, SqlState, Value};
use ipnet::IpNet;
use jiff::tz::TimeZone;
use std::borrow::Cow;
use std::num::IntErrorKind;

/// A value that is known to fit its type. Dates and times count as in `calendar`, with the least
/// and greatest number for the infinities.
#[derive(Debug)]
pub(crate) enum Datum<'a> {
    Bool(bool),
    Integer(i64),
    Float4(f32),
    Float8(f64),
    /// The digits are in PostgreSQL's output form.
    Numeric(Cow<'a, str>),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    Date(i32),
    Time(i64),
    /// The microseconds since midnight, and the seconds east of UTC.
    Timetz(i64, i32),
    Timestamp(i64),
    Timestamptz(i64),
    Interval(Interval),
    Uuid(uuid::Uuid),
    Inet(IpNet),
    Cidr(IpNet),
}

impl Datum<'_> {
    /// Appends PostgreSQL's output form.
    #[inline]
    pub(crate) fn write(&self, zone: &TimeZone, out: &mut Vec<u8>) {
        match self {
            Self::Bool(value) => out.push(if *value { b't' } else { b'f' }),
            Self::Integer(n) => out.extend(itoa::Buffer::new().format(*n).as_bytes()),
            Self::Float4(value) => float::write((*value).into(), true, out),
            Self::Float8(value) => float::write(*value, false, out),
            Self::Numeric(text) | Self::Text(text) => out.extend(text.as_bytes()),
            Self::Bytes(bytes) => {
                out.extend(b"\\x");
                let start = out.len();
                out.resize(start + bytes.len() * 2, 0);
                let _ = hex::encode_to_slice(bytes, &mut out[start..]);
            }
            Self::Date(days) => calendar::write_date(*days, out),
            Self::Time(micros) => calendar::write_time(micros.unsigned_abs(), out),
            Self::Timetz(micros, east) => {
                calendar::write_time(micros.unsigned_abs(), out);
                calendar::write_offset(*east, out);
            }
            Self::Timestamp(micros) => calendar::write_timestamp(*micros, None, out),
            Self::Timestamptz(micros) => calendar::write_timestamp(*micros, Some(zone), out),
            Self::Interval(interval) => interval.write(out),
            Self::Uuid(id) => out.extend(id.hyphenated().encode_lower(&mut [0; 36]).as_bytes()),
            Self::Inet(address) => network::write(*address, false, out),
            Self::Cidr(address) => network::write(*address, true, out),
        }
    }

    /// The output form, with a timestamptz in UTC.
    pub(crate) fn text(&self) -> String {
        let mut text = Vec::with_capacity(40);
        self.write(&TimeZone::UTC, &mut text);
        String::from_utf8(text).unwrap_or_default()
    }

    /// Converts the datum to the value that a handler gets.
    pub(crate) fn into_value(self) -> Value {
        match self {
            Self::Bool(value) => Value::Boolean(value),
            Self::Integer(n) => Value::Integer(n),
            Self::Float4(value) => Value::Real(float::widen(value)),
            Self::Float8(value) => Value::Real(value),
            Self::Numeric(text) | Self::Text(text) => Value::Text(text.into_owned()),
            Self::Bytes(bytes) => Value::Binary(bytes.into_owned()),
            other => Value::Text(other.text()),
        }
    }
}

impl SqlType {
    /// Reads a cell that is not NULL as this type or, if it is an array, as one element.
    #[inline]
    pub(crate) fn read<'a>(&self, cell: Cell<'a>, zone: &TimeZone) -> Result<Datum<'a>, SqlError> {
        match (&self.base, cell) {
            (_, Cell::Integer(n)) if self.holds_integer(n) => Ok(Datum::Integer(n)),
            (_, Cell::Text(text)) if self.holds_text(text) => Ok(Datum::Text(text.into())),
            (Base::Bool, Cell::Boolean(value)) => Ok(Datum::Bool(value)),
            (Base::Float8, Cell::Real(value)) => Ok(Datum::Float8(value)),
            _ => self.convert(cell, zone),
        }
    }

    /// Whether the number is plainly a value of this type. If not, `read` decides.
    #[inline(always)]
    pub(crate) fn holds_integer(&self, n: i64) -> bool {
        self.mysql.is_none()
            && (matches!(self.base, Base::Int8)
                || (matches!(self.base, Base::Int4) && i32::try_from(n).is_ok()))
    }

    /// Whether the text is plainly a value of this type. If not, `read` decides.
    #[inline(always)]
    pub(crate) fn holds_text(&self, text: &str) -> bool {
        let fits = || self.modifiers[0].is_none_or(|most| text.len() as i64 <= most.into());
        matches!(self.base, Base::Text) || (matches!(self.base, Base::Varchar) && fits())
    }

    fn convert<'a>(&self, cell: Cell<'a>, zone: &TimeZone) -> Result<Datum<'a>, SqlError> {
        let refuse = |error: ValueError| error.explain(self, cell);
        if let Some((least, most)) = self.integer_range() {
            let n = integer(cell).map_err(refuse)?;
            return match i64::try_from(n) {
                _ if n < least || n > most => Err(refuse(ValueError::Range)),
                Ok(n) if self.base == Base::Oid => Ok(Datum::Integer((n as u32).into())),
                Ok(n) => Ok(Datum::Integer(n)),
                Err(_) => Ok(Datum::Numeric(n.to_string().into())),
            };
        }
        Ok(match (&self.base, cell) {
            (Base::Bool, _) => match (boolean(cell), integer(cell)) {
                (Some(value), _) => Datum::Bool(value),
                (None, Ok(n @ -128..=127)) if self.mysql.is_some() => Datum::Integer(n as i64),
                (None, _) => return Err(refuse(ValueError::Syntax)),
            },
            (Base::Float4, Cell::Real(wide)) => match wide as f32 {
                narrow
                    if narrow.is_finite() != wide.is_finite() || (narrow == 0.0 && wide != 0.0) =>
                {
                    return Err(refuse(ValueError::Range));
                }
                narrow => Datum::Float4(narrow),
            },
            (Base::Float4, Cell::Integer(n)) => Datum::Float4(n as f32),
            (Base::Float8, Cell::Integer(n)) => Datum::Float8(n as f64),
            (Base::Numeric, Cell::Integer(n)) if self.modifiers[0].is_none() => Datum::Integer(n),
            (Base::Bytea, _) => Datum::Bytes(self.bytes(cell)?),
            (Base::Uuid, Cell::Binary(bytes)) if bytes.len() == 16 => {
                Datum::Uuid(uuid::Uuid::from_slice(bytes).unwrap_or_default())
            }
            (_, Cell::Text(text)) => self.read_text(text, zone)?,
            (_, Cell::Binary(bytes)) => self.read_text(utf8(bytes)?, zone)?,
            (_, Cell::Boolean(value)) => {
                self.read_text(if value { "true" } else { "false" }, zone)?
            }
            (_, Cell::Integer(n)) => self.read_owned(itoa::Buffer::new().format(n), zone)?,
            (_, Cell::Real(value)) => self.read_owned(&Datum::Float8(value).text(), zone)?,
            (_, Cell::Null) => return Err(refuse(ValueError::Syntax)),
        })
    }

    /// Reads text that does not outlive the call, so the datum owns its content.
    fn read_owned(&self, text: &str, zone: &TimeZone) -> Result<Datum<'static>, SqlError> {
        match self.read_text(text, zone)? {
            Datum::Numeric(text) => Ok(Datum::Numeric(text.into_owned().into())),
            Datum::Text(text) => Ok(Datum::Text(text.into_owned().into())),
            Datum::Interval(seconds) => Ok(Datum::Interval(seconds)),
            _ => Err(ValueError::Syntax.explain(self, Cell::Text(text))),
        }
    }

    fn read_text<'a>(&self, text: &'a str, zone: &TimeZone) -> Result<Datum<'a>, SqlError> {
        let refuse = |error: ValueError| error.explain(self, Cell::Text(text));
        let [size, scale] = self.modifiers;
        Ok(match &self.base {
            Base::Float4 => Datum::Float4(float::parse(text, true).map_err(refuse)? as f32),
            Base::Float8 => Datum::Float8(float::parse(text, false).map_err(refuse)?),
            Base::Numeric => {
                let scale = size.map(|_| scale.unwrap_or(0));
                let number = numeric::canonical(text, scale).map_err(refuse)?;
                if let Some((precision, scale)) = size.zip(scale) {
                    numeric::check_precision(&number, precision, scale)?;
                }
                Datum::Numeric(number)
            }
            Base::Varchar | Base::Bpchar => Datum::Text(self.fit_length(text)?),
            Base::Name => Datum::Text(text[..text.floor_char_boundary(63)].into()),
            Base::Char => Datum::Text(match text.as_bytes() {
                [b'\\', b'2'..=b'3', b'0'..=b'7', b'0'..=b'7'] | [] => text.into(),
                [b'\\', a @ b'0'..=b'1', b @ b'0'..=b'7', c @ b'0'..=b'7'] => {
                    let byte = (a - b'0') << 6 | (b - b'0') << 3 | (c - b'0');
                    String::from_iter((byte != 0).then_some(char::from(byte))).into()
                }
                [first @ 0x80..=0xff, ..] => format!("\\{first:o}").into(),
                _ => text[..1].into(),
            }),
            Base::Date | Base::Time | Base::Timetz | Base::Timestamp | Base::Timestamptz => {
                self.read_moment(text, DateOrder::default(), zone).map_err(refuse)?
            }
            Base::Interval => {
                Datum::Interval(Interval::parse(text, self.modifiers).map_err(refuse)?)
            }
            Base::Uuid => Datum::Uuid(uuid(text).ok_or_else(|| refuse(ValueError::Syntax))?),
            Base::Json => json::check(text).map(|_| Datum::Text(text.into()))?,
            Base::Jsonb => Datum::Text(json::canonical(text)?.into()),
            Base::Inet => {
                Datum::Inet(network::parse(text, false).ok_or_else(|| refuse(ValueError::Syntax))?)
            }
            Base::Cidr => {
                match network::parse(text, true).ok_or_else(|| refuse(ValueError::Syntax))? {
                    address if address == address.trunc() => Datum::Cidr(address),
                    _ => {
                        return Err(SqlError::new(
                            SqlState::INVALID_TEXT_REPRESENTATION,
                            format!("invalid cidr value: \"{text}\""),
                        )
                        .with("detail", "Value has bits set to right of mask."));
                    }
                }
            }
            Base::Void => Datum::Text("".into()),
            Base::Named(named)
                if named.labels.as_ref().is_some_and(|all| all.iter().all(|l| l != text)) =>
            {
                return Err(refuse(ValueError::Syntax));
            }
            _ => Datum::Text(text.into()),
        })
    }

    pub(super) fn read_moment(
        &self,
        text: &str,
        order: DateOrder,
        zone: &TimeZone,
    ) -> Result<Datum<'static>, ValueError> {
        let time_only = matches!(self.base, Base::Time | Base::Timetz);
        let datetime = DateTimeParts::read(text, time_only, order, zone)?;
        let digits = self.modifiers[0];
        Ok(match self.base {
            Base::Date => Datum::Date(datetime.date()?),
            Base::Time => Datum::Time(calendar::round(datetime.time()?, digits)),
            Base::Timetz => {
                // A POSIX zone can be further from UTC than this type's output may be read again with.
                let east = Some(datetime.offset(zone)).filter(|east| east.abs() < 16 * 3600);
                let time = calendar::round(datetime.time()?, digits);
                Datum::Timetz(time, east.ok_or(ValueError::Offset)?)
            }
            Base::Timestamp => Datum::Timestamp(datetime.timestamp(None, digits)?),
            _ => Datum::Timestamptz(datetime.timestamp(Some(zone), digits)?),
        })
    }

    fn integer_range(&self) -> Option<(i128, i128)> {
        let (bytes, unsigned) = match (self.mysql, &self.base) {
            (Some(MysqlType::Integer { bytes, unsigned }), _) => (bytes, unsigned),
            (Some(MysqlType::Year), _) => return Some((0, 2155)),
            (_, Base::Oid) => return Some((i32::MIN.into(), u32::MAX.into())),
            (_, Base::Int2) => (2, false),
            (_, Base::Int4) => (4, false),
            (_, Base::Int8) => (8, false),
            _ => return None,
        };
        let count = 1_i128 << (bytes * 8);
        Some(if unsigned { (0, count - 1) } else { (-count / 2, count / 2 - 1) })
    }

    /// Only spaces may be cut off, and `bpchar` is padded with them.
    fn fit_length<'a>(&self, text: &'a str) -> Result<Cow<'a, str>, SqlError> {
        let Some(most) = self.modifiers[0].map(|most| most as usize) else {
            return Ok(text.into());
        };
        if self.base == Base::Varchar && text.len() <= most {
            return Ok(text.into());
        }
        match text.char_indices().nth(most) {
            Some((end, _)) if text[end..].bytes().all(|byte| byte == b' ') => {
                Ok(text[..end].into())
            }
            Some(_) => Err(self.too_long()),
            None if self.base == Base::Varchar => Ok(text.into()),
            None => Ok(match most - text.chars().count() {
                0 => text.into(),
                missing => {
                    crate::budget::charge(missing)?;
                    (text.to_owned() + &" ".repeat(missing)).into()
                }
            }),
        }
    }

    fn too_long(&self) -> SqlError {
        let (name, most) = (self.sql_name(), self.modifiers[0].unwrap_or(0));
        SqlError::new(
            SqlState::STRING_DATA_RIGHT_TRUNCATION,
            format!("value too long for type {name}({most})"),
        )
    }

    fn bytes<'a>(&self, cell: Cell<'a>) -> Result<Cow<'a, [u8]>, SqlError> {
        let bits = self.mysql == Some(MysqlType::Bits);
        let mut bytes = match cell {
            Cell::Binary(bytes) => Cow::Borrowed(bytes),
            Cell::Text(text) => unescape(text)?,
            Cell::Boolean(value) if bits => vec![u8::from(value)].into(),
            Cell::Integer(n) if bits => n.to_be_bytes().to_vec().into(),
            _ => return Err(ValueError::Syntax.explain(self, cell)),
        };
        let Some(most) = self.modifiers[0].map(|most| most as usize) else { return Ok(bytes) };
        if bits {
            let number =
                bytes.iter().try_fold(0_u64, |n, b| n.checked_mul(256).map(|n| n | u64::from(*b)));
            let number = number
                .filter(|n| n.unbounded_shr(most as u32) == 0)
                .ok_or_else(|| self.too_long())?;
            return Ok(number.to_be_bytes()[8 - most.div_ceil(8).min(8)..].to_vec().into());
        }
        if bytes.len() > most {
            return Err(self.too_long());
        }
        if self.mysql == Some(MysqlType::Binary) && bytes.len() < most {
            bytes.to_mut().resize(most, 0);
        }
        Ok(bytes)
    }
}

pub(crate) fn utf8(bytes: &[u8]) -> Result<&str, SqlError> {
    std::str::from_utf8(bytes).map_err(|error| {
        let byte = bytes.get(error.valid_up_to()).unwrap_or(&0);
        SqlError::new(
            SqlState::CHARACTER_NOT_IN_REPERTOIRE,
            format!("invalid byte sequence for encoding \"UTF8\": 0x{byte:02x}"),
        )
    })
}

fn integer(cell: Cell<'_>) -> Result<i128, ValueError> {
    match cell {
        Cell::Integer(n) => Ok(n.into()),
        Cell::Boolean(value) => Ok(value.into()),
        Cell::Real(value) if value.fract() == 0.0 => Ok(value as i128),
        Cell::Text(text) => text.parse().or_else(|_| {
            numeric::decimal(trim(text)).parse::<i128>().map_err(|error| match error.kind() {
                IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => ValueError::Range,
                _ => ValueError::Syntax,
            })
        }),
        _ => Err(ValueError::Syntax),
    }
}

fn boolean(cell: Cell<'_>) -> Option<bool> {
    let Cell::Text(text) = cell else {
        return integer(cell).ok().filter(|n| matches!(n, 0 | 1)).map(|n| n == 1);
    };
    let text = trim(text);
    let begins = |word: &&str| word.get(..text.len()).is_some_and(|w| w.eq_ignore_ascii_case(text));
    match (
        ["true", "yes", "on", "1"].iter().any(begins),
        ["false", "no", "off", "0"].iter().any(begins),
    ) {
        (yes, no) if yes != no => Some(yes),
        _ => None,
    }
}

/// PostgreSQL also takes a hyphen after any group of four digits.
fn uuid(text: &str) -> Option<uuid::Uuid> {
    uuid::Uuid::try_parse(text).ok().filter(|_| !text.starts_with("urn:")).or_else(|| {
        let bare = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
        let grouped = bare.split('-').all(|group| !group.is_empty() && group.len() % 4 == 0);
        uuid::Uuid::try_parse(&bare.replace('-', "")).ok().filter(|_| grouped)
    })
}

/// Reads `bytea`'s hex form, or its older one with octal escapes.
fn unescape(text: &str) -> Result<Cow<'_, [u8]>, SqlError> {
    if let Some(digits) = text.strip_prefix("\\x") {
        let digits: String = digits.split_ascii_whitespace().collect();
        return hex::decode(&digits).map(Cow::Owned).map_err(|_| {
            SqlError::new(
                SqlState::INVALID_PARAMETER_VALUE,
                match digits.chars().find(|c| !c.is_ascii_hexdigit()) {
                    Some(stray) => format!("invalid hexadecimal digit: \"{stray}\""),
                    None => "invalid hexadecimal data: odd number of digits".to_owned(),
                },
            )
        });
    }
    if !text.contains('\\') {
        return Ok(text.as_bytes().into());
    }
    let (mut bytes, mut rest) = (Vec::with_capacity(text.len()), text.as_bytes());
    loop {
        let (byte, after) = match rest {
            [] => return Ok(bytes.into()),
            [b'\\', b'\\', after @ ..] => (b'\\', after),
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', after @ ..] => {
                ((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), after)
            }
            [b'\\', ..] => {
                return Err(SqlError::new(
                    SqlState::INVALID_TEXT_REPRESENTATION,
                    "invalid input syntax for type bytea",
                ));
            }
            [byte, after @ ..] => (*byte, after),
        };
        bytes.push(byte);
        rest = after;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_whose_zone_could_not_be_read_again_is_refused() {
        let timetz = SqlType::from(Base::Timetz);
        let read = |text| timetz.read(Cell::Text(text), &TimeZone::UTC).map(drop);
        assert!(read("12:00 O15:59").is_ok());
        assert_eq!(read("24:O24:10").unwrap_err().sqlstate, "22009");
    }
}
