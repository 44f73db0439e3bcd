//! Takes values from one type to another, where the real database is sure to do the same.

use super::context::{Context, Typed};
use super::{Step, Stop, decline};
use crate::sql::types::{Base, MysqlType, numeric};
use crate::sql::{Column, Dialect, SqlError, SqlState, SqlType, Value};
use std::borrow::Cow;

/// Types whose values meet without a cast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    /// A quoted literal or a parameter that takes whatever type its place has.
    Untyped,
    Exact,
    Float,
    Text,
    /// A date, with or without a time.
    Moment,
    Json,
    /// The type meets only itself.
    Own,
}

impl Family {
    pub(super) fn of(sql_type: &SqlType, dialect: Dialect) -> Self {
        match sql_type.base {
            Base::Unknown => Self::Untyped,
            _ if sql_type.array => Self::Own,
            Base::Int2 | Base::Int4 | Base::Int8 | Base::Numeric | Base::Oid => Self::Exact,
            Base::Bool if dialect == Dialect::Mysql => Self::Exact,
            Base::Float4 | Base::Float8 => Self::Float,
            Base::Text | Base::Varchar | Base::Bpchar | Base::Name | Base::Char => Self::Text,
            Base::Date | Base::Timestamp | Base::Timestamptz => Self::Moment,
            Base::Json | Base::Jsonb => Self::Json,
            _ => Self::Own,
        }
    }
}

pub(super) fn is_integer(sql_type: &SqlType) -> bool {
    !sql_type.array && matches!(sql_type.base, Base::Int2 | Base::Int4 | Base::Int8)
}

pub(super) fn is_citext(sql_type: &SqlType) -> bool {
    matches!(&sql_type.base, Base::Named(named) if named.name == "citext")
}

pub(super) fn mismatch<T>(from: &SqlType, to: &SqlType) -> Step<T> {
    decline(format!("a value of type {from} where one of type {to} belongs"))
}

impl Context<'_> {
    /// Converts a value as CAST does.
    pub(super) fn cast(&self, (value, from): Typed<'_>, to: &SqlType) -> Step<Value> {
        if self.dialect == Dialect::Mysql && to.base == Base::Text {
            match (&*value, Family::of(&from, self.dialect)) {
                (Value::Null, _) => return Ok(Value::Null),
                _ if from.mysql == Some(MysqlType::Bits) => {}
                (Value::Integer(number), Family::Exact) if from.mysql != Some(MysqlType::Year) => {
                    return Ok(number.to_string().into());
                }
                (Value::Text(text), _) if from.base == Base::Bpchar => {
                    return Ok(text.trim_end_matches(' ').into());
                }
                (Value::Text(_), Family::Text | Family::Untyped) => return Ok(value.into_owned()),
                _ => {}
            }
        }
        let is_text = Family::of(&from, self.dialect) == Family::Text && from.base != Base::Bpchar;
        let from = if is_text { Cow::Owned(SqlType::default()) } else { from };
        let out_of_reach = || decline(format!("this cast to {to}"));
        match self.convert((value, from), to) {
            // MySQL has rules of its own for casts, and PostgreSQL cuts what is too long.
            _ if self.dialect == Dialect::Mysql => out_of_reach(),
            Err(Stop::Refused(error))
                if error.sqlstate == SqlState::STRING_DATA_RIGHT_TRUNCATION =>
            {
                out_of_reach()
            }
            converted => converted,
        }
    }

    /// Converts the value for a column of the statement's row `number`.
    pub(super) fn assign(&self, value: Typed<'_>, column: &Column, number: usize) -> Step<Value> {
        let error = match self.convert(value, &column.sql_type) {
            Err(Stop::Refused(error)) if self.dialect == Dialect::Mysql => error,
            converted => return converted,
        };
        let fault = match &*error.sqlstate {
            _ if !self.is_strict() => None,
            SqlState::STRING_DATA_RIGHT_TRUNCATION => Some("Data too long"),
            SqlState::NUMERIC_VALUE_OUT_OF_RANGE
                if column.sql_type.mysql != Some(MysqlType::Year) =>
            {
                Some("Out of range value")
            }
            _ => None,
        };
        match fault {
            Some(fault) => Err(SqlError::new(
                error.sqlstate,
                format!("{fault} for column '{}' at row {number}", column.name),
            )
            .into()),
            None => decline(format!(
                "what MySQL makes of the value for {} ({})",
                column.name, error.message
            )),
        }
    }

    /// Whether MySQL refuses a bad value, and does not put another in its place.
    pub(super) fn is_strict(&self) -> bool {
        self.setting("sql_mode")
            .is_none_or(|modes| modes.contains("STRICT_") || modes.contains("TRADITIONAL"))
    }

    /// Converts a value as an assignment does.
    pub(super) fn convert(&self, (value, from): Typed<'_>, to: &SqlType) -> Step<Value> {
        use Family::{Exact, Float, Json, Moment, Own, Text, Untyped};
        let (mut value, zone, is_mysql) =
            (value.into_owned(), self.zone(), self.dialect == Dialect::Mysql);
        let families = (Family::of(&from, self.dialect), Family::of(to, self.dialect));
        match families {
            _ if is_mysql && value.is_null() => return Ok(value),
            (Exact, Text) if from.mysql == Some(MysqlType::Bits) => return mismatch(&from, to),
            (Moment, Moment) if from.base == Base::Timestamptz => to.localize(&mut value, zone)?,
            (Moment, Moment) | (Json, Json) | (Exact, Float) => {}
            (Float, Float) if from.base == to.base || from.base == Base::Float8 => {}
            _ if is_mysql && is_plain_to_mysql(&value, families, to) => {}
            _ if is_mysql => {
                return decline(format!(
                    "what MySQL makes of {} as a value of type {to}",
                    crate::text::clip(&value.to_string(), 40)
                ));
            }
            (Untyped, _) | (Exact, Text) => {}
            (Exact, Exact) if is_integer(to) => return whole_number(value, to),
            (Exact, Exact) => {}
            (Float, Exact)
                if to.base == Base::Numeric && matches!(value, Value::Text(_) | Value::Null) => {}
            (Text, _) if families.1 == Text || is_citext(to) && !to.array => {
                if let (Base::Bpchar, Value::Text(text)) = (&from.base, &mut value) {
                    text.truncate(text.trim_end_matches(' ').len());
                }
            }
            (Own, Text)
                if matches!(from.base, Base::Uuid | Base::Bool | Base::Named(_)) && !from.array => {
            }
            (Json, Text) => {}
            (Own, Own)
                if from.oid() == to.oid()
                    || from.array
                        && to.array
                        && [&from.base, &to.base]
                            .iter()
                            .all(|it| matches!(it, Base::Int2 | Base::Int4 | Base::Int8))
                    || from.array
                        && to.array
                        && matches!(from.base, Base::Text | Base::Varchar)
                        && matches!(to.base, Base::Text | Base::Varchar) => {}
            _ => return mismatch(&from, to),
        }
        if to.passes_through() && !is_citext(to) && !value.is_null() && !self.is_from_file() {
            return decline(format!("a value of type {to}"));
        }
        if is_mysql && (families.1 == Moment || to.base == Base::Time) {
            self.fit_mysql_time(&mut value, to)?;
        }
        to.conform_argument(&mut value, zone, self.dialect, true)?;
        Ok(value)
    }

    /// MariaDB cuts the digits that a column has no room for, where MySQL rounds.
    fn fit_mysql_time(&self, value: &mut Value, to: &SqlType) -> Step<()> {
        let Value::Text(text) = value else { return Ok(()) };
        if let Some(point) = text.find('.').filter(|_| self.is_mariadb()) {
            let digits = text[point + 1..].bytes().take_while(u8::is_ascii_digit).count();
            let kept = to.modifiers[0].map_or(digits, |most| digits.min(most as usize));
            text.replace_range(point + kept + usize::from(kept > 0)..point + 1 + digits, "");
        }
        if to.base == Base::Timestamptz && !("1970-01-02".."2038-01-18").contains(&text.as_str()) {
            return decline("a TIMESTAMP before 1970 or after 2037");
        }
        // This refuses the zero dates, whose fate depends on sql_mode.
        Ok(to.read(value.cell(), self.zone()).map(drop)?)
    }

    /// Works out `column + value` or `column - value`.
    pub(super) fn sum<'r>(
        &self,
        (left, left_type): Typed<'_>,
        (right, right_type): Typed<'_>,
        subtracts: bool,
    ) -> Step<Typed<'r>> {
        let right_type = if right_type.is_unknown() { &left_type } else { &right_type };
        let is_float = left_type.base == Base::Float8 && !left_type.array;
        match (Family::of(&left_type, self.dialect), Family::of(right_type, self.dialect)) {
            (Family::Exact, Family::Exact) => {}
            (_, Family::Exact | Family::Float) if is_float && right_type.base != Base::Float4 => {}
            // MySQL's JavaScript drivers bind every number as a float.
            (Family::Exact, Family::Float)
                if self.dialect == Dialect::Mysql
                    && is_integer(&left_type)
                    && matches!(*right, Value::Real(n) if n.fract() == 0.0) => {}
            _ => return decline(format!("the sum of a {left_type} and a {right_type}")),
        }
        let is_whole = is_integer(&left_type) && is_integer(right_type);
        let result: SqlType = match self.dialect {
            _ if is_float => Base::Float8.into(),
            Dialect::Postgres if is_whole => {
                if left_type.typlen() > right_type.typlen() { &left_type } else { right_type }
                    .bare()
            }
            _ => Base::Numeric.into(),
        };
        let read = |value: Cow<'_, Value>| {
            let (mut value, wide) = (
                value.into_owned(),
                SqlType::from(if is_float { Base::Float8 } else { Base::Numeric }),
            );
            wide.conform_argument(&mut value, self.zone(), self.dialect, true).map(|()| value)
        };
        let sum = match (read(left), read(right)) {
            (Ok(Value::Null), _) | (_, Ok(Value::Null)) => Some(Value::Null),
            (Ok(Value::Real(left)), Ok(Value::Real(right))) => {
                Some(if subtracts { left - right } else { left + right })
                    .filter(|it| it.is_finite())
                    .map(Value::Real)
            }
            (Ok(Value::Text(left)), Ok(Value::Text(right))) => {
                numeric::add(&left, &right, subtracts).map(Value::Text)
            }
            _ => None,
        };
        let is_unsigned =
            matches!(left_type.mysql, Some(MysqlType::Integer { unsigned: true, .. }));
        let overflows_mysql = |sum: &Value| {
            is_whole && !sum.is_null() && sum.as_i64().is_none()
                || is_unsigned && sum.as_str().is_some_and(|it| it.starts_with('-'))
        };
        match sum {
            Some(sum) if is_integer(&result) => {
                Ok((Cow::Owned(whole_number(sum, &result)?), Cow::Owned(result)))
            }
            Some(sum) if !overflows_mysql(&sum) => Ok((Cow::Owned(sum), Cow::Owned(result))),
            _ => decline("a sum that is this large or is no number"),
        }
    }
}

/// Rounds a number to an integer of this type, with PostgreSQL's error if it has no room.
fn whole_number(mut value: Value, to: &SqlType) -> Step<Value> {
    let zone = jiff::tz::TimeZone::UTC;
    if matches!(value, Value::Text(_)) {
        SqlType { modifiers: [Some(1000), Some(0)], ..Base::Numeric.into() }
            .conform_strictly(&mut value, &zone)?;
    }
    to.conform_strictly(&mut value, &zone).map_err(|error| {
        SqlError::new(error.sqlstate, format!("{} out of range", to.sql_name()))
    })?;
    Ok(value)
}

/// Whether MySQL reads the value as PostgreSQL does. It makes something of nearly any other.
fn is_plain_to_mysql(value: &Value, (from, to_family): (Family, Family), to: &SqlType) -> bool {
    let only = |text: &str, allowed: &str| {
        text.bytes().all(|byte| byte.is_ascii_digit() || allowed.as_bytes().contains(&byte))
    };
    match (value, to_family) {
        _ if to.mysql == Some(MysqlType::Set) => false,
        _ if to.mysql == Some(MysqlType::Year) => value.as_i64().is_some_and(|year| year > 1900),
        (Value::Text(text), Family::Exact | Family::Float) => only(text, "-.") && !text.is_empty(),
        (Value::Integer(_) | Value::Boolean(_) | Value::Real(_), Family::Exact | Family::Float) => {
            true
        }
        (Value::Text(text), Family::Moment) => {
            only(text, "-:. T") && text.find('-') == Some(4) && text.matches('-').count() == 2
        }
        (Value::Text(text), _) if to.base == Base::Time => {
            only(text, ":.") && text.matches(':').count() == 2
        }
        (Value::Text(_), _) => {
            from != Family::Moment && (from != Family::Exact || to_family == Family::Text)
        }
        (Value::Integer(_) | Value::Boolean(_), _) => {
            to_family == Family::Text || to.mysql == Some(MysqlType::Bits)
        }
        (Value::Binary(_), _) => to.base == Base::Bytea || to_family == Family::Text,
        _ => false,
    }
}
