//! Settings that change how text is read and written, and that only a real database honours.

use crate::engine::{ResultSet, Settings};
use crate::sql::types::Base;
use crate::sql::{Cell, SqlError, SqlState};
use crate::wire::postgres::encoding::ClientEncoding;
use crate::wire::postgres::rows::is_binary;

/// The ways in which a connection's settings differ from those that stuntdb can write values for.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::wire::postgres) struct Styles {
    pub encoding: ClientEncoding,
    other_dates: bool,
    other_intervals: bool,
    /// A backslash escapes in every string, so our lexer would misread a text that has one.
    pub backslash_escapes: bool,
}

impl Styles {
    pub(in crate::wire::postgres) fn of(settings: &Settings) -> Self {
        let get = |name| settings.get(name).unwrap_or_default();
        Self {
            encoding: ClientEncoding::named(get("client_encoding")),
            other_dates: !get("datestyle").starts_with("ISO"),
            other_intervals: !matches!(get("intervalstyle"), "postgres" | "iso_8601"),
            backslash_escapes: get("standard_conforming_strings") == "off",
        }
    }

    /// Refuses a handler's result if the client would misread one of its cells.
    pub(in crate::wire::postgres) fn check(
        self,
        result: &ResultSet,
        formats: &[i16],
    ) -> Result<(), SqlError> {
        if self == Self::default() {
            return Ok(());
        }
        let checked = result.each_cell(|index, cell| {
            let in_text = cell != Cell::Null && !is_binary(formats, index);
            let (name, usual) = match (&result.columns[index].sql_type.base, cell) {
                (Base::Date | Base::Timestamp | Base::Timestamptz, _)
                    if in_text && self.other_dates =>
                {
                    ("DateStyle", "ISO")
                }
                (Base::Interval, _) if in_text && self.other_intervals => {
                    ("IntervalStyle", "postgres")
                }
                (_, Cell::Text(text)) if !self.encoding.is_utf8() && !text.is_ascii() => {
                    ("client_encoding", "UTF8")
                }
                _ => return Ok(()),
            };
            let message =
                format!("only the real database can write this value for the connection's {name}");
            Err(SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .hint(format!("Set {name} to {usual}.")))
        });
        checked.map(drop)
    }
}
