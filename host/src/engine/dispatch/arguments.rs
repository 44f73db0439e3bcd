//! Giving a handler the same values whether the driver bound them or wrote them into the text.

use crate::engine::Connection;
use crate::sql::types::Base;
use crate::sql::{
    Dialect, Origin, Shape, Slot, SqlError, SqlState, SqlType, Statement, Usage, Value,
};

/// Converts each argument to its type in `shape`. `declared` has the driver's parameter types.
pub(crate) fn conform(
    statement: &mut Statement,
    shape: &Shape,
    declared: &[SqlType],
    connection: &Connection,
) -> Result<(), SqlError> {
    if statement.form.command.is_some() {
        return Ok(());
    }
    let zone = connection.settings.zone();
    // PostgreSQL reads every value before it fits any into its column.
    let mut misfit = None;
    let arguments = statement.values.iter_mut().zip(&statement.form.slots).zip(&shape.arguments);
    for ((value, slot), sql_type) in arguments {
        let own = slot.own_type(declared);
        if slot.usage == Usage::Assigned || slot.cast.is_some() {
            round_literal(slot, value, sql_type);
            if own.is_some_and(|own| own.base == Base::Timestamptz && !own.array) {
                sql_type.localize(value, zone)?;
            }
            let is_number = connection.dialect == Dialect::Postgres
                && own
                    .is_some_and(|own| matches!(own.base, Base::Int4 | Base::Int8 | Base::Numeric));
            let is_integer = matches!(sql_type.base, Base::Int2 | Base::Int4 | Base::Int8);
            let Err(mut error) = sql_type.conform_argument(value, zone, connection.dialect, true)
            else {
                continue;
            };
            match &*error.sqlstate {
                // It quotes the value only if that was given as text.
                SqlState::NUMERIC_VALUE_OUT_OF_RANGE if is_number && is_integer => {
                    error.message = format!("{} out of range", sql_type.sql_name())
                }
                SqlState::NUMERIC_VALUE_OUT_OF_RANGE if sql_type.base == Base::Numeric => {}
                SqlState::STRING_DATA_RIGHT_TRUNCATION => {}
                _ => return Err(error),
            }
            misfit.get_or_insert(error);
            continue;
        }
        // A comparison neither rounds nor cuts, and a LIKE pattern is no value of the column.
        let integer =
            matches!(sql_type.base, Base::Int2 | Base::Int4 | Base::Int8) && !sql_type.array;
        if slot.usage == Usage::Like || (integer && matches!(value, Value::Integer(_))) {
            continue;
        }

        match own.filter(|own| {
            own.base != sql_type.base
                && !matches!(own.base, Base::Unknown | Base::Text | Base::Varchar)
        }) {
            None => sql_type.conform_argument(value, zone, connection.dialect, false)?,
            // `id < 1.5`, or a date against a timestamp: the value changes only if nothing is lost.
            Some(own) => {
                let exact = SqlType { modifiers: [None; 2], ..sql_type.clone() };
                let mut converted = value.clone();
                if exact.conform(&mut converted, zone).is_ok() {
                    let mut back = converted.clone();
                    if own.conform(&mut back, zone).is_ok() && back == *value {
                        *value = converted;
                    }
                }
            }
        }
    }
    misfit.map_or(Ok(()), Err)
}

/// A decimal literal is rounded where it is cast or assigned to an integer; a string is refused.
pub(crate) fn round_literal(slot: &Slot, value: &mut Value, to: &SqlType) {
    if matches!(&slot.origin, Origin::Literal(own) if own.base == Base::Numeric && !own.array)
        && matches!(to.base, Base::Int2 | Base::Int4 | Base::Int8)
    {
        let whole = SqlType { modifiers: [Some(30), Some(0)], ..Base::Numeric.into() };
        // What is too large for this is refused by the integer type.
        let _ = whole.conform(value, &jiff::tz::TimeZone::UTC);
    }
}
