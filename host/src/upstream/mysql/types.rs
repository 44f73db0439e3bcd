//! The real server's columns and cells, as ours.

use super::transport::malformed;
use crate::engine::{Cells, EncodedRows, ResultSet};
use crate::sql::types::mysql::{fixed_base, fixed_width, read_fixed};
use crate::sql::types::{Base, MysqlType};
use crate::sql::{Column, SqlError, SqlState, SqlType, Value};
use jiff::tz::TimeZone;
use mysql_common::constants::{ColumnFlags as Flags, ColumnType as Type};
use mysql_common::io::ParseBuf;
use mysql_common::packets;
use std::io;
use std::sync::Arc;

/// The collation of whatever is not text.
const BINARY: u16 = 63;

#[derive(Debug)]
pub(super) struct MysqlField {
    pub column: Column,
    code: u8,
    unsigned: bool,
}

impl MysqlField {
    pub(super) fn read(message: &[u8]) -> io::Result<Self> {
        let real: packets::Column = ParseBuf(message).parse(())?;
        let (nullable, definition) =
            (!real.flags().contains(Flags::NOT_NULL_FLAG), Some(message.into()));
        Ok(Self {
            column: Column {
                nullable,
                definition,
                ..Column::new(real.name_str(), sql_type(&real))
            },
            code: real.column_type() as u8,
            unsigned: real.flags().contains(Flags::UNSIGNED_FLAG),
        })
    }

    fn value(&self, bytes: &[u8]) -> Value {
        match str::from_utf8(bytes) {
            Ok(text) if self.column.sql_type.base != Base::Bytea => text.into(),
            _ => bytes.into(),
        }
    }
}

fn sql_type(real: &packets::Column) -> SqlType {
    let (flags, length, decimals) =
        (real.flags(), real.column_length(), u32::from(real.decimals()));
    let (unsigned, is_binary) =
        (flags.contains(Flags::UNSIGNED_FLAG), real.character_set() == BINARY);
    let sized = |base: Base, size: u32, fits: std::ops::RangeInclusive<u32>| SqlType {
        modifiers: [fits.contains(&size).then_some(size as i32), None],
        ..base.into()
    };
    let only_mysql = |of: SqlType, mysql| SqlType { mysql: Some(mysql), ..of };
    let timed = |base| sized(base, decimals, 0..=6);
    // Results come in utf8mb4, whose lengths count four bytes a character.
    let string = |base| sized(base, if is_binary { length } else { length / 4 }, 1..=0xffff);
    match real.column_type() {
        Type::MYSQL_TYPE_NULL => SqlType::default(),
        Type::MYSQL_TYPE_TINY if length == 1 && !unsigned => {
            only_mysql(Base::Bool.into(), MysqlType::Flag)
        }
        Type::MYSQL_TYPE_TINY => SqlType::integer(1, unsigned),
        Type::MYSQL_TYPE_SHORT => SqlType::integer(2, unsigned),
        Type::MYSQL_TYPE_INT24 => SqlType::integer(3, unsigned),
        Type::MYSQL_TYPE_LONG => SqlType::integer(4, unsigned),
        Type::MYSQL_TYPE_LONGLONG => SqlType::integer(8, unsigned),
        Type::MYSQL_TYPE_YEAR => only_mysql(Base::Int2.into(), MysqlType::Year),
        Type::MYSQL_TYPE_FLOAT => Base::Float4.into(),
        Type::MYSQL_TYPE_DOUBLE => Base::Float8.into(),
        Type::MYSQL_TYPE_DECIMAL | Type::MYSQL_TYPE_NEWDECIMAL => {
            let digits = length.saturating_sub(u32::from(!unsigned) + u32::from(decimals > 0));
            let mut numeric = sized(Base::Numeric, digits, decimals.max(1)..=1000);
            numeric.modifiers[1] = numeric.modifiers[0].map(|_| decimals as i32);
            numeric
        }
        Type::MYSQL_TYPE_DATE => Base::Date.into(),
        Type::MYSQL_TYPE_TIME => timed(Base::Time),
        Type::MYSQL_TYPE_DATETIME => timed(Base::Timestamp),
        Type::MYSQL_TYPE_TIMESTAMP => timed(Base::Timestamptz),
        Type::MYSQL_TYPE_BIT => only_mysql(sized(Base::Bytea, length, 1..=64), MysqlType::Bits),
        Type::MYSQL_TYPE_JSON => Base::Json.into(),
        _ if flags.contains(Flags::ENUM_FLAG) => only_mysql(Base::Text.into(), MysqlType::Enum),
        _ if flags.contains(Flags::SET_FLAG) => only_mysql(Base::Text.into(), MysqlType::Set),
        Type::MYSQL_TYPE_STRING if is_binary && length > 0 => {
            only_mysql(string(Base::Bytea), MysqlType::Binary)
        }
        Type::MYSQL_TYPE_STRING => string(Base::Bpchar),
        Type::MYSQL_TYPE_VAR_STRING if is_binary => {
            only_mysql(string(Base::Bytea), MysqlType::Varbinary)
        }
        Type::MYSQL_TYPE_VAR_STRING => string(Base::Varchar),
        _ if is_binary => Base::Bytea.into(),
        _ => Base::Text.into(),
    }
}

/// One set of rows as the real server sent it.
#[derive(Debug)]
pub(super) struct MysqlRows {
    pub fields: Vec<MysqlField>,
    /// Each row follows its length in four bytes.
    pub bytes: Vec<u8>,
    pub count: u64,
    pub binary: bool,
}

impl From<MysqlRows> for ResultSet {
    fn from(rows: MysqlRows) -> Self {
        let columns = rows.fields.iter().map(|field| field.column.clone()).collect();
        Self { columns, cells: Cells::Encoded(Arc::new(rows)) }
    }
}

impl EncodedRows for MysqlRows {
    fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn count(&self) -> u64 {
        self.count
    }

    fn decode(&self) -> Result<ResultSet, SqlError> {
        let (mut rest, mut cells) = (ParseBuf(&self.bytes), Vec::new());
        while let Some(length) = rest.checked_eat_u32_le() {
            let read = rest
                .checked_eat(length as usize)
                .and_then(|row| read_row(row, &self.fields, self.binary, &mut cells));
            read.ok_or_else(|| {
                SqlError::new(
                    SqlState::PROTOCOL_VIOLATION,
                    format!("cannot read the upstream's rows: {}", malformed()),
                )
            })?;
        }
        Ok(result(&self.fields, cells))
    }
}

/// Appends a row's cells, or returns `None` if the row is malformed.
fn read_row(row: &[u8], fields: &[MysqlField], binary: bool, cells: &mut Vec<Value>) -> Option<()> {
    let mut rest = ParseBuf(row);
    // A zero, then a bit for each NULL, from the third bit on.
    let nulls = if binary { rest.checked_eat(1 + (fields.len() + 2).div_ceil(8))? } else { &[] };
    for (bit, field) in (10_usize..).zip(fields) {
        let is_null = match binary {
            true => nulls.get(bit / 8)? >> (bit % 8) & 1 == 1,
            false => rest.0.first() == Some(&0xfb) && rest.checked_skip(1),
        };
        if is_null {
            cells.push(Value::Null);
            continue;
        }
        let bytes = match fixed_width(field.code).filter(|_| binary) {
            Some(width) => rest.checked_eat(width)?,
            None => rest.checked_eat_lenenc_str()?,
        };
        cells.push(match fixed_base(field.code).filter(|_| binary) {
            Some(_) => read_fixed(field.code, field.unsigned, bytes)?,
            None => field.value(bytes),
        });
    }
    Some(())
}

/// The server does not hold an expression's values to the type that it declares, nor a column's to
/// what its SQL mode lets in. A column whose values do not fit is given a type in which they do.
fn result(fields: &[MysqlField], cells: Vec<Value>) -> ResultSet {
    let width = fields.len();
    let widen = |(index, MysqlField { column, .. }): (usize, &MysqlField)| {
        let holds_all = |sql_type: &SqlType| {
            let fits = |cell: &Value| sql_type.conform(&mut cell.clone(), &TimeZone::UTC).is_ok();
            !sql_type.is_unknown() && cells.iter().skip(index).step_by(width).all(fits)
        };
        let wider = [column.sql_type.clone(), column.sql_type.bare(), Base::Varchar.into()];
        Column {
            sql_type: wider.into_iter().find(holds_all).unwrap_or(Base::Bytea.into()),
            definition: None,
            ..column.clone()
        }
    };
    ResultSet {
        columns: fields.iter().enumerate().map(widen).collect(),
        cells: Cells::Plain(cells),
    }
}
