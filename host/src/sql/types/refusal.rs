//! PostgreSQL's errors for a value that does not fit its type.

use super::{Base, SqlType};
use crate::sql::{Cell, SqlError};
use crate::text::clip;

/// Why a parser refused its text. The words are made only when the error is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Syntax,
    Range,
    /// A field of a date or time, such as the month 13.
    Field,
    Offset,
    Zone,
}

impl Refusal {
    #[cold]
    pub(super) fn explain(self, sql_type: &SqlType, cell: Cell<'_>) -> SqlError {
        use Base::{Date, Interval, Time, Timestamp, Timestamptz, Timetz};
        let text = match cell {
            Cell::Text(text) => clip(text, 200).into_owned(),
            other => clip(&other.to_value().to_string(), 200).into_owned(),
        };
        let name = sql_type.sql_name().trim_end_matches(" without time zone");
        let (sqlstate, message) = match (self, &sql_type.base) {
            (Self::Syntax, Date | Time | Timetz | Timestamp | Timestamptz | Interval) => {
                ("22007", format!("invalid input syntax for type {name}: \"{text}\""))
            }
            (Self::Syntax, Base::Json | Base::Jsonb) => {
                ("22P02", "invalid input syntax for type json".to_owned())
            }
            (Self::Syntax, Base::Named(_)) => {
                ("22P02", format!("invalid input value for enum {name}: \"{text}\""))
            }
            (Self::Syntax, _) => {
                ("22P02", format!("invalid input syntax for type {name}: \"{text}\""))
            }
            (Self::Range, Date) => ("22008", format!("date out of range: \"{text}\"")),
            (Self::Range, Timestamp | Timestamptz) => {
                ("22008", format!("timestamp out of range: \"{text}\""))
            }
            (Self::Range, Interval) => ("22008", "interval out of range".to_owned()),
            (Self::Range, Base::Float4 | Base::Float8) => {
                ("22003", format!("\"{text}\" is out of range for type {name}"))
            }
            (Self::Range, Base::Numeric | Base::Jsonb) if sql_type.mysql.is_none() => {
                ("22003", "value overflows numeric format".to_owned())
            }
            (Self::Range, _) => {
                ("22003", format!("value \"{text}\" is out of range for type {name}"))
            }
            (Self::Field, Interval) => {
                ("22015", format!("interval field value out of range: \"{text}\""))
            }
            (Self::Field, _) => {
                ("22008", format!("date/time field value out of range: \"{text}\""))
            }
            (Self::Offset, _) => {
                ("22009", format!("time zone displacement out of range: \"{text}\""))
            }
            (Self::Zone, _) => ("22023", format!("time zone in \"{text}\" not recognized")),
        };
        SqlError::new(sqlstate, message)
    }
}
