//! PostgreSQL's errors for a value that does not fit its type.

use super::{Base, SqlType};
use crate::sql::{Cell, SqlError, SqlState};
use crate::text::clip;

/// Why a parser refused its text. The words are made only when the error is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueError {
    Syntax,
    Range,
    /// A field of a date or time, such as the month 13.
    Field,
    Offset,
    Zone,
}

impl ValueError {
    #[cold]
    pub(super) fn explain(self, sql_type: &SqlType, cell: Cell<'_>) -> SqlError {
        use Base::{Date, Interval, Time, Timestamp, Timestamptz, Timetz};
        let text = match cell {
            Cell::Text(text) => clip(text, 200).into_owned(),
            other => clip(&other.to_value().to_string(), 200).into_owned(),
        };
        let name = sql_type.sql_name().trim_end_matches(" without time zone");
        let (sqlstate, message) = match (self, &sql_type.base) {
            (Self::Syntax, Date | Time | Timetz | Timestamp | Timestamptz | Interval) => (
                SqlState::INVALID_DATETIME_FORMAT,
                format!("invalid input syntax for type {name}: \"{text}\""),
            ),
            (Self::Syntax, Base::Json | Base::Jsonb) => (
                SqlState::INVALID_TEXT_REPRESENTATION,
                "invalid input syntax for type json".to_owned(),
            ),
            (Self::Syntax, Base::Named(_)) => (
                SqlState::INVALID_TEXT_REPRESENTATION,
                format!("invalid input value for enum {name}: \"{text}\""),
            ),
            (Self::Syntax, _) => (
                SqlState::INVALID_TEXT_REPRESENTATION,
                format!("invalid input syntax for type {name}: \"{text}\""),
            ),
            (Self::Range, Date) => {
                (SqlState::DATETIME_FIELD_OVERFLOW, format!("date out of range: \"{text}\""))
            }
            (Self::Range, Timestamp | Timestamptz) => {
                (SqlState::DATETIME_FIELD_OVERFLOW, format!("timestamp out of range: \"{text}\""))
            }
            (Self::Range, Interval) => {
                (SqlState::DATETIME_FIELD_OVERFLOW, "interval out of range".to_owned())
            }
            (Self::Range, Base::Float4 | Base::Float8) => (
                SqlState::NUMERIC_VALUE_OUT_OF_RANGE,
                format!("\"{text}\" is out of range for type {name}"),
            ),
            (Self::Range, Base::Numeric | Base::Jsonb) if sql_type.mysql.is_none() => {
                (SqlState::NUMERIC_VALUE_OUT_OF_RANGE, "value overflows numeric format".to_owned())
            }
            (Self::Range, _) => (
                SqlState::NUMERIC_VALUE_OUT_OF_RANGE,
                format!("value \"{text}\" is out of range for type {name}"),
            ),
            (Self::Field, Interval) => (
                SqlState::INTERVAL_FIELD_OVERFLOW,
                format!("interval field value out of range: \"{text}\""),
            ),
            (Self::Field, _) => (
                SqlState::DATETIME_FIELD_OVERFLOW,
                format!("date/time field value out of range: \"{text}\""),
            ),
            (Self::Offset, _) => (
                SqlState::INVALID_TIME_ZONE_DISPLACEMENT_VALUE,
                format!("time zone displacement out of range: \"{text}\""),
            ),
            (Self::Zone, _) => (
                SqlState::INVALID_PARAMETER_VALUE,
                format!("time zone in \"{text}\" not recognized"),
            ),
        };
        SqlError::new(sqlstate, message)
    }
}

impl From<crate::budget::Exceeded> for SqlError {
    fn from(exceeded: crate::budget::Exceeded) -> Self {
        Self::new(SqlState::PROGRAM_LIMIT_EXCEEDED, exceeded.to_string())
    }
}
