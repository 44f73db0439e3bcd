//! Giving a handler the same values whether the driver bound them or wrote them into the text.

use crate::engine::Connection;
use crate::sql::types::{Base, MysqlType};
use crate::sql::{Dialect, Origin, Shape, SqlError, SqlState, SqlType, Statement, Usage, Value};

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
    let (zone, dialect) = (connection.settings.zone(), connection.dialect);
    let order = connection.settings.date_order();
    // MySQL can be told to store something in place of a bad value.
    let is_lenient = || {
        let ignores = statement.form.normalized.split(' ').take(3).any(|word| word == "ignore");
        let is_strict = |modes: &str| modes.contains("STRICT_") || modes.contains("TRADITIONAL");
        dialect == Dialect::Mysql
            && (ignores || !connection.settings.get("sql_mode").is_none_or(is_strict))
    };
    // PostgreSQL reads every value before it fits any into its column.
    let mut misfit = None;
    let arguments = statement.values.iter_mut().zip(&statement.form.slots).zip(&shape.arguments);
    for ((value, slot), sql_type) in arguments {
        let (mut own, is_bound) =
            (slot.own_type(declared), matches!(slot.origin, Origin::Parameter(_)));
        if slot.is_raw {
            if let Some(own) = own.filter(|_| dialect == Dialect::Postgres) {
                own.conform(value, zone)?;
            }
            continue;
        }
        if !is_bound
            && slot.cast.is_none()
            && own.is_some_and(|own| own.is_named("bit"))
            && !sql_type.passes_through()
            && !sql_type.is_string()
        {
            let message =
                format!("a value of type bit stands where one of type {sql_type} belongs");
            return Err(SqlError::new(SqlState::DATATYPE_MISMATCH, message).hint(
                "To PostgreSQL, x'ff' and b'1' are strings of bits. Bytes are written '\\xff'.",
            ));
        }
        let is_text =
            |own: &SqlType| matches!(own.base, Base::Unknown | Base::Text | Base::Varchar);
        if slot.usage != Usage::Like && own.is_none_or(is_text) {
            sql_type.order_dates(value, order, zone)?;
        }
        // A MySQL literal has been cast already. A bound value stays as it is if the result is unsure.
        if dialect == Dialect::Mysql && slot.cast.is_some() && sql_type.base != Base::Json {
            if is_bound {
                sql_type.cast(value, own.unwrap_or(&SqlType::default()), dialect);
            }
            continue;
        }
        if slot.usage == Usage::Assigned || slot.cast.is_some() {
            // Only a literal gets its unit from the type, as in `'1'::interval day`.
            if sql_type.base == Base::Interval && (is_bound || sql_type.array) {
                sql_type.bare().conform_strictly(value, zone)?;
            }
            match &slot.cast {
                // A literal was cast as it was lifted, unless only the schema knows the type.
                Some(cast) if !is_bound && !cast.passes_through() => {}
                // PostgreSQL assigns no integer to a boolean.
                None if sql_type.base == Base::Bool && dialect == Dialect::Postgres => {}
                cast => {
                    sql_type.coerce(value, own.unwrap_or(&SqlType::default()), dialect);
                    if cast.is_some() {
                        sql_type.cut(value);
                    }
                }
            }
            if own.is_some_and(|own| own.base == Base::Timestamptz && !own.array) {
                sql_type.localize(value, zone)?;
            }
            let is_number = dialect == Dialect::Postgres
                && own
                    .is_some_and(|own| matches!(own.base, Base::Int4 | Base::Int8 | Base::Numeric));
            let is_integer = matches!(sql_type.base, Base::Int2 | Base::Int4 | Base::Int8);
            let Err(mut error) = sql_type.conform_argument(value, zone, dialect, true) else {
                continue;
            };
            match &*error.sqlstate {
                _ if is_lenient() => continue,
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
        let is_bits = |it: &SqlType| it.mysql == Some(MysqlType::Bits);
        if let Some(bits) = own.take_if(|own| is_bits(own) && !is_bits(sql_type)) {
            sql_type.coerce(value, bits, dialect);
        }
        match own.filter(|own| own.base != sql_type.base && !is_text(own)) {
            None => sql_type.conform_argument(value, zone, dialect, false)?,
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
