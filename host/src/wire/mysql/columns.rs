//! Columns as MySQL describes them.

use super::charset::Charset;
use super::errors::numbered;
use super::output::{MysqlOutput, StatusReport};
use crate::sql::types::{Base, MysqlType};
use crate::sql::{Column, Form, SqlError, SqlState, SqlType};
use mysql_common::constants::{ColumnFlags as Flags, ColumnType as Type};
use mysql_common::io::BufMutExt;

/// The collation of whatever is not text.
const BINARY: u16 = 63;
/// MySQL gives this in place of a count of decimals for a number whose point floats.
const FLOATING: u8 = 31;

pub(super) struct ColumnDefinition {
    pub kind: Type,
    flags: Flags,
    /// The length is in characters for text, and in bytes for anything else.
    length: u32,
    pub decimals: u8,
    is_text: bool,
}

impl ColumnDefinition {
    /// A type that MySQL lacks is text, in PostgreSQL's output form.
    pub(super) fn of(sql_type: &SqlType) -> Self {
        let [size, scale] = sql_type.modifiers.map(|modifier| modifier.map(|n| n.max(0) as u32));
        let plain = |kind, flags, length| Self { kind, flags, length, decimals: 0, is_text: false };
        let text = |kind, flags, length| Self { is_text: true, ..plain(kind, flags, length) };
        let number =
            |kind, length, decimals| Self { decimals, ..plain(kind, Flags::empty(), length) };
        let timed = |kind, flags, length| {
            let digits = size.unwrap_or(6);
            let length = length + digits + u32::from(digits > 0);
            Self { decimals: digits as u8, ..plain(kind, flags | Flags::BINARY_FLAG, length) }
        };
        let (none, unsigned) = (Flags::empty(), Flags::UNSIGNED_FLAG);
        let long_text = text(Type::MYSQL_TYPE_BLOB, Flags::BLOB_FLAG, 0xffff);
        match (sql_type.mysql, &sql_type.base) {
            _ if sql_type.array => long_text,
            (Some(MysqlType::Integer { bytes, unsigned }), _) => Self::integer(bytes, unsigned),
            (Some(MysqlType::Year), _) => {
                plain(Type::MYSQL_TYPE_YEAR, unsigned | Flags::ZEROFILL_FLAG, 4)
            }
            (Some(MysqlType::Bits), _) => plain(Type::MYSQL_TYPE_BIT, unsigned, size.unwrap_or(64)),
            (Some(MysqlType::Binary), _) => {
                plain(Type::MYSQL_TYPE_STRING, Flags::BINARY_FLAG, size.unwrap_or(255))
            }
            (Some(MysqlType::Varbinary), _) => {
                plain(Type::MYSQL_TYPE_VAR_STRING, Flags::BINARY_FLAG, size.unwrap_or(0xffff))
            }
            (Some(MysqlType::Set), _) => text(Type::MYSQL_TYPE_STRING, Flags::SET_FLAG, 255),
            (_, Base::Named(named)) if let Some(labels) = &named.labels => {
                let longest = labels.iter().map(|label| label.chars().count()).max();
                text(Type::MYSQL_TYPE_STRING, Flags::ENUM_FLAG, longest.unwrap_or(0) as u32)
            }
            (Some(MysqlType::Enum), _) => text(Type::MYSQL_TYPE_STRING, Flags::ENUM_FLAG, 255),
            (_, Base::Bool) => number(Type::MYSQL_TYPE_TINY, 1, 0),
            (_, Base::Int2) => Self::integer(2, false),
            (_, Base::Int4) => Self::integer(4, false),
            (_, Base::Int8) => Self::integer(8, false),
            (_, Base::Oid) => Self::integer(4, true),
            (_, Base::Float4) => number(Type::MYSQL_TYPE_FLOAT, 12, FLOATING),
            (_, Base::Float8) => number(Type::MYSQL_TYPE_DOUBLE, 22, FLOATING),
            (_, Base::Numeric) => {
                let (digits, scale) = size.map_or((65, 30), |size| (size, scale.unwrap_or(0)));
                let length = digits + 1 + u32::from(scale > 0);
                number(Type::MYSQL_TYPE_NEWDECIMAL, length, scale.min(38) as u8)
            }
            (_, Base::Text) => long_text,
            (_, Base::Bpchar) => text(Type::MYSQL_TYPE_STRING, none, size.unwrap_or(255)),
            (_, Base::Uuid) => text(Type::MYSQL_TYPE_STRING, none, 36),
            (_, Base::Json | Base::Jsonb) => {
                text(Type::MYSQL_TYPE_JSON, Flags::BLOB_FLAG | Flags::BINARY_FLAG, u32::MAX)
            }
            (_, Base::Bytea) => {
                plain(Type::MYSQL_TYPE_BLOB, Flags::BLOB_FLAG | Flags::BINARY_FLAG, 0xffff)
            }
            (_, Base::Date) => plain(Type::MYSQL_TYPE_DATE, Flags::BINARY_FLAG, 10),
            (_, Base::Time) => timed(Type::MYSQL_TYPE_TIME, none, 10),
            (_, Base::Timestamp) => timed(Type::MYSQL_TYPE_DATETIME, none, 19),
            (_, Base::Timestamptz) => timed(Type::MYSQL_TYPE_TIMESTAMP, none, 19),
            (_, Base::Varchar) => text(Type::MYSQL_TYPE_VAR_STRING, none, size.unwrap_or(16_383)),
            _ => text(Type::MYSQL_TYPE_VAR_STRING, none, 255),
        }
    }

    fn integer(bytes: u8, unsigned: bool) -> Self {
        let (kind, length) = match bytes {
            1 => (Type::MYSQL_TYPE_TINY, 4),
            2 => (Type::MYSQL_TYPE_SHORT, 6),
            3 => (Type::MYSQL_TYPE_INT24, 9),
            4 => (Type::MYSQL_TYPE_LONG, 11),
            _ => (Type::MYSQL_TYPE_LONGLONG, 20),
        };
        let flags = if unsigned { Flags::UNSIGNED_FLAG } else { Flags::empty() };
        let length = length - u32::from(unsigned && bytes < 8);
        Self { kind, flags, length, decimals: 0, is_text: false }
    }
}

pub(super) fn width(columns: &[Column]) -> Result<u16, SqlError> {
    columns
        .len()
        .try_into()
        .map_err(|_| numbered(1117, SqlState::MYSQL_GENERAL_ERROR, "Too many columns"))
}

/// The table that a statement's columns are said to be of, where there is no doubt.
pub(super) fn table(form: &Form) -> &str {
    match form.tables.as_slice() {
        [only] => only,
        _ => "",
    }
}

/// Writes the definitions of columns. `place` has the names of their database and table.
pub(super) fn list(
    columns: &[Column],
    place: (&str, &str),
    ending: StatusReport,
    out: &mut MysqlOutput,
) {
    let charset = out.charset;
    for column in columns {
        out.packet(|out| define(column, place, charset, out));
    }
    out.end_of_list(ending);
}

pub(super) fn define(column: &Column, place: (&str, &str), charset: Charset, out: &mut Vec<u8>) {
    if let Some(definition) = &column.definition {
        return out.extend_from_slice(definition);
    }
    let ColumnDefinition { kind, mut flags, length, decimals, is_text } =
        ColumnDefinition::of(&column.sql_type);
    let (database, table) = if place.1.is_empty() { ("", "") } else { place };
    let source = if table.is_empty() { "" } else { &column.name };
    for name in ["def", database, table, table, &column.name, source] {
        out.put_lenenc_str(&charset.encode(name));
    }
    let (collation, bytes_each) = if is_text { charset.collation() } else { (BINARY, 1) };
    flags.set(Flags::NOT_NULL_FLAG, !column.nullable);
    out.push(12);
    out.extend(collation.to_le_bytes());
    out.extend(length.saturating_mul(bytes_each).to_le_bytes());
    out.push(kind as u8);
    out.extend(flags.bits().to_le_bytes());
    out.extend([decimals, 0, 0]);
}
