//! Rows that are already DataRow messages, because a real database sent them or a portal holds them.

use super::encoding::ClientEncoding;
use super::{codec, rows};
use crate::engine::{Cells, EncodedRows, ResultSet};
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, SqlState, SqlType, Value};
use bytes::{Buf, Bytes};
use jiff::tz::TimeZone;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) struct DataRows {
    pub messages: Bytes,
    pub count: u64,
    pub columns: Arc<[Column]>,
    /// The format codes that the rows were asked for in.
    pub formats: Vec<i16>,
    pub encoding: ClientEncoding,
}

impl From<DataRows> for ResultSet {
    fn from(rows: DataRows) -> Self {
        Self { columns: rows.columns.clone(), cells: Cells::Encoded(Arc::new(rows)) }
    }
}

impl EncodedRows for DataRows {
    fn bytes(&self) -> &[u8] {
        &self.messages
    }

    fn count(&self) -> u64 {
        self.count
    }

    fn decode(&self) -> Result<ResultSet, SqlError> {
        let mut values = Vec::new();
        each_field(&self.messages, self.columns.len(), |index, field| {
            let (sql_type, binary) =
                (&self.columns[index].sql_type, rows::is_binary(&self.formats, index));
            values.push(match field {
                Some(bytes) => value(bytes, sql_type, binary, self.encoding),
                None => Value::Null,
            });
            Ok(())
        })?;
        Ok(ResultSet { columns: self.columns.clone(), cells: Cells::Plain(values) })
    }
}

/// Hands `take` each field of the messages with the index of its column. NULL is `None`.
pub(super) fn each_field<'a>(
    mut messages: &'a [u8],
    width: usize,
    mut take: impl FnMut(usize, Option<&'a [u8]>) -> Result<(), SqlError>,
) -> Result<(), SqlError> {
    let malformed =
        || SqlError::new(SqlState::PROTOCOL_VIOLATION, "the upstream sent a malformed row");
    while !messages.is_empty() {
        // A row starts with the message's type and length, and the number of its fields.
        messages.split_off(..7).ok_or_else(malformed)?;
        for index in 0..width {
            let length = usize::try_from(messages.try_get_i32().map_err(|_| malformed())?).ok();
            take(
                index,
                length.map(|it| messages.split_off(..it).ok_or_else(malformed)).transpose()?,
            )?;
        }
    }
    Ok(())
}

/// A field in the form that handlers use. One that cannot be read keeps its text or its bytes.
fn value(bytes: &[u8], sql_type: &SqlType, binary: bool, encoding: ClientEncoding) -> Value {
    use Base::{Bool, Bytea, Float4, Float8, Int2, Int4, Int8, Interval, Oid, Timestamptz};
    if binary {
        let read = super::read_value(
            bytes,
            sql_type,
            true,
            (&TimeZone::UTC, Default::default(), encoding),
        );
        return read.unwrap_or_else(|_| bytes.into());
    }
    let Some(text) = encoding.decode(bytes) else { return bytes.into() };
    let has_own_case =
        matches!(sql_type.base, Bool | Int2 | Int4 | Int8 | Oid | Float4 | Float8 | Bytea);
    // These two are written as the connection's settings ask, and all other text in one way.
    let follows_settings = matches!(sql_type.base, Timestamptz | Interval);
    if ((has_own_case && !sql_type.array) || follows_settings)
        && let Ok(value) = codec::decode(text.as_bytes(), sql_type, false, &TimeZone::UTC)
    {
        return value;
    }
    text.into_owned().into()
}
