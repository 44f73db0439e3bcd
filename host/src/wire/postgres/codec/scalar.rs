//! The text and binary formats of every type but arrays.

use super::{BinaryReader, malformed, numeric, refuse_zero, text};
use crate::sql::types::calendar::{DATES, DAY, TIMESTAMPS};
use crate::sql::types::{Base, Datum, Interval};
use crate::sql::{Cell, SqlError, SqlState, SqlType};
use ipnet::IpNet;
use jiff::tz::TimeZone;
use postgres_protocol::types::{inet_from_sql, inet_to_sql};

const JSONB_VERSION: u8 = 1;

/// Integers and text make up most results, so those that need no conversion are written inline.
#[inline(always)]
pub(super) fn encode(
    cell: Cell<'_>,
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
    out: &mut Vec<u8>,
) -> Result<(), SqlError> {
    match cell {
        Cell::Integer(n) if sql_type.holds_integer(n) => write_integer(n, sql_type, binary, out),
        Cell::Text(text) if sql_type.holds_text(text) => write_text(text, out)?,
        _ => write(sql_type.read(cell, zone)?, sql_type, binary, zone, out)?,
    }
    Ok(())
}

#[inline(always)]
fn write_integer(n: i64, sql_type: &SqlType, binary: bool, out: &mut Vec<u8>) {
    match sql_type.base {
        _ if !binary => out.extend_from_slice(itoa::Buffer::new().format(n).as_bytes()),
        Base::Int2 => out.extend((n as i16).to_be_bytes()),
        Base::Int4 | Base::Oid => out.extend((n as i32).to_be_bytes()),
        Base::Numeric => numeric::encode(itoa::Buffer::new().format(n), out),
        _ => out.extend(n.to_be_bytes()),
    }
}

/// A zero byte is refused, since libpq would cut the value short there.
#[inline(always)]
fn write_text(text: &str, out: &mut Vec<u8>) -> Result<(), SqlError> {
    refuse_zero(text.as_bytes())?;
    out.extend_from_slice(text.as_bytes());
    Ok(())
}

fn write(
    datum: Datum<'_>,
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
    out: &mut Vec<u8>,
) -> Result<(), SqlError> {
    match datum {
        // MySQL's `tinyint(1)` may hold any small number.
        Datum::Integer(n) if sql_type.base == Base::Bool => {
            write(Datum::Bool(n != 0), sql_type, binary, zone, out)?;
        }
        Datum::Integer(n) => write_integer(n, sql_type, binary, out),
        Datum::Text(text) if !binary => write_text(&text, out)?,
        _ if !binary => datum.write(zone, out),
        Datum::Bool(value) => out.push(value.into()),
        Datum::Float4(value) => out.extend(value.to_be_bytes()),
        Datum::Float8(value) => out.extend(value.to_be_bytes()),
        Datum::Numeric(text) => numeric::encode(&text, out),
        Datum::Text(text) => match &sql_type.base {
            Base::Char => {
                refuse_zero(text.as_bytes())?;
                let escaped =
                    text.strip_prefix('\\').and_then(|octal| u8::from_str_radix(octal, 8).ok());
                out.push(escaped.or(text.bytes().next()).unwrap_or(0));
            }
            Base::Named(named) if !named.is_textual() => {
                let message =
                    format!("text cannot be turned into the binary format of {}", named.name);
                return Err(SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message).hint(
                    "Answer with the value's binary form as bytes, or declare the column as text.",
                ));
            }
            base => {
                out.extend((*base == Base::Jsonb).then_some(JSONB_VERSION));
                write_text(&text, out)?;
            }
        },
        Datum::Bytes(bytes) => out.extend(&*bytes),
        Datum::Date(days) => out.extend(days.to_be_bytes()),
        Datum::Time(micros) | Datum::Timestamp(micros) | Datum::Timestamptz(micros) => {
            out.extend(micros.to_be_bytes());
        }
        Datum::Timetz(micros, east) => {
            out.extend(micros.to_be_bytes());
            out.extend((-east).to_be_bytes());
        }
        Datum::Interval(Interval { months, days, micros }) => {
            out.extend(micros.to_be_bytes());
            out.extend(days.to_be_bytes());
            out.extend(months.to_be_bytes());
        }
        Datum::Uuid(id) => out.extend(id.as_bytes()),
        Datum::Inet(network) | Datum::Cidr(network) => {
            let mut bytes = bytes::BytesMut::new();
            inet_to_sql(network.addr(), network.prefix_len(), &mut bytes);
            // The third byte tells a cidr from an inet.
            bytes[2] = (sql_type.base == Base::Cidr).into();
            out.extend(&*bytes);
        }
    }
    Ok(())
}

/// The type's modifiers, an enum's labels and JSON's syntax are left for the caller to check.
pub(super) fn decode<'a>(bytes: &'a [u8], sql_type: &SqlType) -> Result<Datum<'a>, SqlError> {
    let mut reader = BinaryReader(bytes);
    let out_of_range = |what: &str| {
        SqlError::new(SqlState::DATETIME_FIELD_OVERFLOW, format!("{what} out of range"))
    };
    let time = |reader: &mut BinaryReader<'_>| {
        Some(reader.i64()?)
            .filter(|time| (0..=DAY).contains(time))
            .ok_or_else(|| out_of_range("time"))
    };
    let timestamp = |reader: &mut BinaryReader<'_>| match reader.i64()? {
        micros if TIMESTAMPS.contains(&micros) || matches!(micros, i64::MIN | i64::MAX) => {
            Ok(micros)
        }
        _ => Err(out_of_range("timestamp")),
    };
    let datum = match sql_type.base {
        Base::Bool => Datum::Bool(reader.array()? != [0]),
        Base::Int2 => Datum::Integer(reader.i16()?.into()),
        Base::Int4 => Datum::Integer(reader.i32()?.into()),
        Base::Int8 => Datum::Integer(reader.i64()?),
        Base::Oid => Datum::Integer(u32::from_be_bytes(reader.array()?).into()),
        Base::Float4 => Datum::Float4(f32::from_be_bytes(reader.array()?)),
        Base::Float8 => Datum::Float8(f64::from_be_bytes(reader.array()?)),
        Base::Numeric => Datum::Numeric(numeric::decode(&mut reader)?.into()),
        Base::Char => Datum::Text(match reader.array()? {
            [0] => "".into(),
            [byte @ 0x80..=0xff] => format!("\\{byte:o}").into(),
            [byte] => char::from(byte).to_string().into(),
        }),
        Base::Bytea => return Ok(Datum::Bytes(bytes.into())),
        Base::Date => match reader.i32()? {
            days if DATES.contains(&days.into()) || matches!(days, i32::MIN | i32::MAX) => {
                Datum::Date(days)
            }
            _ => return Err(out_of_range("date")),
        },
        Base::Time => Datum::Time(time(&mut reader)?),
        Base::Timetz => match (time(&mut reader)?, reader.i32()?) {
            (micros, west) if west.unsigned_abs() < 16 * 3600 => Datum::Timetz(micros, -west),
            _ => {
                return Err(SqlError::new(
                    SqlState::INVALID_TIME_ZONE_DISPLACEMENT_VALUE,
                    "time zone displacement out of range",
                ));
            }
        },
        Base::Timestamp => Datum::Timestamp(timestamp(&mut reader)?),
        Base::Timestamptz => Datum::Timestamptz(timestamp(&mut reader)?),
        Base::Interval => {
            let (micros, days, months) = (reader.i64()?, reader.i32()?, reader.i32()?);
            Datum::Interval(Interval { months, days, micros })
        }
        Base::Uuid => Datum::Uuid(uuid::Uuid::from_bytes(reader.array()?)),
        Base::Inet | Base::Cidr => {
            let read = inet_from_sql(bytes).ok();
            let network = read.and_then(|read| IpNet::new(read.addr(), read.netmask()).ok());
            let network = network.ok_or_else(|| malformed("invalid external network address"))?;
            return Ok(if sql_type.base == Base::Cidr {
                Datum::Cidr(network)
            } else {
                Datum::Inet(network)
            });
        }
        Base::Jsonb => match reader.array()? {
            [JSONB_VERSION] => return Ok(Datum::Text(text(reader.0)?.into())),
            [other] => {
                return Err(SqlError::new(
                    SqlState::INTERNAL_ERROR,
                    format!("unsupported jsonb version number {other}"),
                ));
            }
        },
        _ => return Ok(Datum::Text(text(bytes)?.into())),
    };
    reader.finish().map(|()| datum)
}
