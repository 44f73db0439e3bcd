//! A value in a form that is equal, and is ordered, exactly where the database has it so.

use super::context::{Context, Typed};
use super::convert::{Family, is_citext, mismatch};
use super::{Step, Stop, collation, decline};
use crate::sql::plain::{Collation, Compared};
use crate::sql::types::calendar::DAY;
use crate::sql::types::{Base, Datum, MysqlType, numeric};
use crate::sql::{Dialect, SqlType, Value};
use jiff::tz::TimeZone;
use std::borrow::Cow;

/// The digits after the point that a key keeps.
const FRACTION_DIGITS: usize = 38;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum SortKey {
    /// The greatest whole number that is not above it, and the rest.
    Number(i128, u128),
    Bytes(Vec<u8>),
}

/// Makes the keys of the values of one column.
#[derive(Clone, Hash)]
pub(super) struct Keying {
    pub sql_type: SqlType,
    pub collation: Collation,
    /// The keys are sorted, and not only tested for equality.
    pub is_for_order: bool,
}

impl Keying {
    /// Returns `None` for NULL.
    pub(super) fn key(&self, value: &Value) -> Step<Option<SortKey>> {
        let (sql_type, whole) = (&self.sql_type, |n: i128| SortKey::Number(n, 0));
        let out_of_reach = || decline(format!("comparing values of type {sql_type}"));
        let text_key = |text: &str| {
            collation::sort_text(text, &self.collation, self.is_for_order)
                .map(|it| SortKey::Bytes(it.into()))
        };
        Ok(Some(match (&sql_type.base, value) {
            (_, Value::Null) => return Ok(None),
            _ if sql_type.array || sql_type.mysql == Some(MysqlType::Set) => out_of_reach()?,
            (Base::Float4 | Base::Float8, Value::Real(number)) => {
                // NaN is the greatest, and the two zeros are one.
                let bits =
                    if number.is_nan() { f64::NAN.abs() } else { number + 0.0 }.to_bits() as i64;
                whole((bits ^ ((bits >> 63) as u64 >> 1) as i64).into())
            }
            (_, Value::Integer(n)) => whole((*n).into()),
            (_, Value::Boolean(flag)) => whole((*flag).into()),
            (_, Value::Binary(bytes)) => SortKey::Bytes(bytes.clone()),
            (
                Base::Int2 | Base::Int4 | Base::Int8 | Base::Numeric | Base::Oid | Base::Bool,
                Value::Text(text),
            ) => decimal(text).map_or_else(out_of_reach, Ok)?,
            (Base::Bpchar, Value::Text(text)) => text_key(text.trim_end_matches(' '))?,
            (
                Base::Text | Base::Varchar | Base::Name | Base::Char | Base::Unknown,
                Value::Text(text),
            ) => text_key(text)?,
            (_, Value::Text(text)) if is_citext(sql_type) => text_key(&text.to_lowercase())?,
            (Base::Named(named), Value::Text(text)) => {
                let rank = named.labels.iter().flatten().position(|label| label == text);
                rank.map_or_else(out_of_reach, |rank| Ok(whole(rank as i128)))?
            }
            _ => match sql_type.read(value.cell(), &TimeZone::UTC) {
                Ok(Datum::Date(days @ (i32::MIN | i32::MAX))) => {
                    whole(if days < 0 { i64::MIN } else { i64::MAX }.into())
                }
                Ok(Datum::Date(days)) => whole(i128::from(days) * i128::from(DAY)),
                Ok(Datum::Time(micros) | Datum::Timestamp(micros) | Datum::Timestamptz(micros)) => {
                    whole(micros.into())
                }
                Ok(Datum::Interval(it)) => whole(
                    (i128::from(it.months) * 30 + i128::from(it.days)) * i128::from(DAY)
                        + i128::from(it.micros),
                ),
                Ok(Datum::Uuid(id)) => SortKey::Number(0, id.as_u128()),
                Ok(datum @ (Datum::Inet(_) | Datum::Cidr(_))) if !self.is_for_order => {
                    SortKey::Bytes(datum.text().into())
                }
                _ => out_of_reach()?,
            },
        }))
    }
}

fn decimal(text: &str) -> Option<SortKey> {
    let (negative, whole, fraction) = numeric::split(text);
    let fraction = Some(fraction.trim_end_matches('0')).filter(|it| it.len() <= FRACTION_DIGITS)?;
    let (whole, fraction): (i128, u128) =
        (whole.parse().ok()?, format!("{fraction:0<FRACTION_DIGITS$}").parse().ok()?);
    Some(match (negative, fraction) {
        (false, _) => SortKey::Number(whole, fraction),
        (true, 0) => SortKey::Number(-whole, 0),
        (true, _) => SortKey::Number(-whole - 1, 10_u128.pow(FRACTION_DIGITS as u32) - fraction),
    })
}

impl Context<'_> {
    pub(super) fn keying(
        &self,
        Compared { sql_type, collation }: &Compared,
        is_for_order: bool,
    ) -> Keying {
        let collation = match collation {
            Collation::ServerDefault if self.is_mariadb() => Collation::General,
            Collation::ServerDefault => Collation::Unicode,
            other => other.clone(),
        };
        Keying { sql_type: sql_type.bare(), collation, is_for_order }
    }

    /// Declines two columns whose keys are not on one scale.
    pub(super) fn check_comparable(&self, one: &Compared, other: &Compared) -> Step<()> {
        let (left, right) = (&one.sql_type, &other.sql_type);
        let both_or_neither = |base: Base| (left.base == base) == (right.base == base);
        let fits = match (Family::of(left, self.dialect), Family::of(right, self.dialect)) {
            (Family::Exact, Family::Exact) => true,
            (Family::Text, Family::Text)
                if self.keying(one, false).collation != self.keying(other, false).collation =>
            {
                return decline("comparing columns of two collations");
            }
            // PostgreSQL takes the spaces off the end of a varchar that meets a char.
            (Family::Text, Family::Text) => {
                both_or_neither(Base::Bpchar)
                    || self.dialect == Dialect::Mysql
                    || left.base == Base::Text
                    || right.base == Base::Text
            }
            (Family::Moment, Family::Moment) => both_or_neither(Base::Timestamptz),
            _ => left.base == right.base && left.mysql != Some(MysqlType::Enum),
        };
        if fits { Ok(()) } else { mismatch(right, left) }
    }

    /// The key of a value that a column is compared with. The value is neither rounded nor cut.
    pub(super) fn key_beside(
        &self,
        (value, from): Typed<'_>,
        keying: &Keying,
    ) -> Step<Option<SortKey>> {
        use Family::{Exact, Float, Moment, Text, Untyped};
        let (column, is_mysql) = (&keying.sql_type, self.dialect == Dialect::Mysql);
        let is_number = matches!(*value, Value::Integer(_) | Value::Real(_) | Value::Boolean(_));
        let wide = match (Family::of(&from, self.dialect), Family::of(column, self.dialect)) {
            _ if value.is_null() && (is_mysql || from.is_unknown()) => return Ok(None),
            (Untyped | Exact, Exact) if matches!(*value, Value::Integer(_)) => {
                return keying.key(&value);
            }
            _ if column.mysql == Some(MysqlType::Bits) && is_number => {
                let byte = SqlType { modifiers: [Some(8), None], ..column.clone() };
                let key = self
                    .convert((value, from), &byte)
                    .ok()
                    .and_then(|it| keying.key(&it).ok().flatten());
                return key.map_or_else(|| decline("comparing this BIT"), |it| Ok(Some(it)));
            }
            // The two are compared as float8, in which a float4 is seldom the number that it was given as.
            (from_family, Float)
                if column.base == Base::Float4
                    && (is_mysql || from_family != Untyped && from.base != Base::Float4) =>
            {
                return mismatch(&from, column);
            }
            (Float, Exact)
                if matches!(*value, Value::Real(n) if n.fract() == 0.0 && n.abs() < 1e15)
                    || value.as_i64().is_some_and(|n| n.abs() < 1 << 50) =>
            {
                return self.key_beside((value, Cow::Owned(Base::Numeric.into())), keying);
            }
            (Float, Exact) => return mismatch(&from, column),
            (from_family, Exact) if is_mysql || from_family == Exact => Base::Numeric.into(),
            (from_family, Moment)
                if column.base == Base::Date && (is_mysql || from_family == Moment) =>
            {
                Base::Timestamp.into()
            }
            (from_family, Text)
                if !matches!(from_family, Untyped | Text)
                    || is_mysql && (is_number || matches!(*value, Value::Binary(_))) =>
            {
                return mismatch(&from, column);
            }
            // A text makes PostgreSQL compare as text, so its spaces and its case count.
            (Text, _)
                if !is_mysql
                    && (is_citext(column)
                        || column.base == Base::Bpchar && from.base == Base::Text) =>
            {
                return mismatch(&from, column);
            }
            (Text, Text) if from.base == Base::Bpchar && column.base != Base::Bpchar => {
                return mismatch(&from, column);
            }
            (_, Text) if is_mysql => Base::Text.into(),
            _ if is_mysql
                && (is_number && column.base == Base::Bytea
                    || column.mysql == Some(MysqlType::Enum) && keying.is_for_order) =>
            {
                return mismatch(&from, column);
            }
            _ => column.clone(),
        };
        let value = match self.convert((value, from), &wide) {
            Err(Stop::Refused(error)) if is_mysql => {
                return decline(format!("what MySQL makes of this comparison ({})", error.message));
            }
            converted => converted?,
        };
        if wide.base == column.base {
            keying.key(&value)
        } else {
            Keying { sql_type: wide, ..keying.clone() }.key(&value)
        }
    }
}
