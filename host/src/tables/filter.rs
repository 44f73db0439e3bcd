//! A condition with its arguments in place, and what it says of a row.

use super::context::Context;
use super::convert::{Family, is_citext, mismatch};
use super::rows::Row;
use super::sort_key::{Keying, SortKey};
use super::{LikePattern, Step, Stop, collation, decline};
use crate::sql::plain::{Collation, Compared, Comparison, Condition, Operand};
use crate::sql::types::array::Array;
use crate::sql::types::{Base, MysqlType};
use crate::sql::{Dialect, SqlType, Value};
use std::borrow::Cow;

pub(super) enum Filter<'p> {
    All(Vec<Filter<'p>>),
    Any(Vec<Filter<'p>>),
    Not(Box<Filter<'p>>),
    /// The left operand is less, equal or greater than a key or than another column.
    Compare(&'p Operand, Keying, Comparison, Result<Option<SortKey>, (&'p Operand, Keying)>),
    /// The keys are sorted, so any NULL is first.
    In(&'p Operand, Keying, Vec<Option<SortKey>>),
    Like {
        text: &'p Operand,
        pattern: Option<LikePattern>,
        collation: Collation,
        ignores_case: bool,
    },
    IsNull(&'p Operand),
    Holds(&'p Operand),
}

impl<'a> Context<'a> {
    pub(super) fn filter<'p>(&self, condition: &'p Condition) -> Step<Filter<'p>> {
        let each = |parts: &'p [Condition]| {
            parts.iter().map(|part| self.filter(part)).collect::<Step<_>>()
        };
        Ok(match condition {
            Condition::All(parts) => Filter::All(each(parts)?),
            Condition::Any(parts) => Filter::Any(each(parts)?),
            Condition::Not(inner) => Filter::Not(Box::new(self.filter(inner)?)),
            Condition::Compare(left, comparison, right) => {
                let (compared, is_for_order) =
                    (self.compared(left)?, *comparison != Comparison::Equal);
                let keying = self.keying(&compared, is_for_order);
                let right = match right.compared() {
                    Some(other) => self
                        .check_comparable(&compared, other)
                        .map(|()| Err((right, self.keying(other, is_for_order))))?,
                    None => Ok(self.key_beside(self.value(right, &[])?, &keying)?),
                };
                Filter::Compare(left, keying, *comparison, right)
            }
            Condition::In(left, values) => {
                let keying = self.keying(&*self.compared(left)?, false);
                let keys =
                    values.iter().map(|value| self.key_beside(self.value(value, &[])?, &keying));
                among(left, keys.collect::<Step<_>>()?, keying)
            }
            Condition::InArray(left, array) => {
                let (keying, (array, own)) =
                    (self.keying(&*self.compared(left)?, false), self.value(array, &[])?);
                let element = SqlType { array: false, ..own.into_owned() };
                let key = |text: Option<Cow<'_, str>>| {
                    let mut value = Value::from(text.as_deref());
                    element.conform_strictly(&mut value, self.zone())?;
                    self.key_beside((Cow::Owned(value), Cow::Borrowed(&element)), &keying)
                };
                let keys = match array.is_null() {
                    true => return Ok(Filter::Compare(left, keying, Comparison::Equal, Ok(None))),
                    false => Array::parse(array.cell(), &keying.sql_type)?
                        .elements
                        .into_iter()
                        .map(key)
                        .collect::<Step<_>>()?,
                };
                among(left, keys, keying)
            }
            Condition::Like { text, pattern, escape, ignores_case } => {
                let Keying { sql_type, collation, .. } = self.keying(&*self.compared(text)?, false);
                if Family::of(&sql_type, self.dialect) != Family::Text && !is_citext(&sql_type) {
                    return mismatch(&sql_type, &Base::Text.into());
                }
                Filter::Like {
                    text,
                    pattern: self.pattern(pattern, escape.as_ref())?,
                    collation,
                    ignores_case: *ignores_case || is_citext(&sql_type),
                }
            }
            Condition::IsNull(operand) => Filter::IsNull(operand),
            Condition::Holds(operand) => match &self.compared(operand)?.sql_type {
                SqlType { base: Base::Bool, array: false, .. } => Filter::Holds(operand),
                number
                    if self.dialect == Dialect::Mysql
                        && (super::convert::is_integer(number)
                            || number.mysql == Some(MysqlType::Bits)) =>
                {
                    Filter::Holds(operand)
                }
                other => return mismatch(other, &Base::Bool.into()),
            },
        })
    }

    /// How an operand compares. One that depends on no row goes by its own type, as in `1 = 1`.
    pub(super) fn compared<'p>(&self, operand: &'p Operand) -> Step<Cow<'p, Compared>> {
        if let Some(compared) = operand.compared() {
            return Ok(Cow::Borrowed(compared));
        }
        let (value, own) = self.value(operand, &[])?;
        let sql_type = if own.is_unknown() { SqlType::of(value.cell()) } else { own.into_owned() };
        Ok(Cow::Owned(Compared { sql_type, collation: Collation::usual(self.dialect) }))
    }

    fn pattern(&self, pattern: &Operand, escape: Option<&Operand>) -> Step<Option<LikePattern>> {
        let escape = match escape
            .map(|it| self.value(it, &[]))
            .transpose()?
            .as_ref()
            .map(|it| it.0.as_str())
        {
            None => Some('\\'),
            Some(Some("")) if self.dialect == Dialect::Postgres => None,
            Some(Some(text)) if text.chars().count() == 1 => text.chars().next(),
            Some(_) => return decline("this ESCAPE"),
        };
        match &*self.value(pattern, &[])?.0 {
            Value::Null => Ok(None),
            other => other
                .as_str()
                .and_then(|text| LikePattern::new(text, escape))
                .map(Some)
                .ok_or_else(|| Stop::Declined("this pattern of LIKE".into())),
        }
    }

    /// Whether the condition is true, false or unknown for these rows.
    pub(super) fn judge(&self, filter: &Filter<'_>, rows: &[Option<&Row>]) -> Step<Option<bool>> {
        let key = |operand, keying: &Keying| keying.key(&self.value(operand, rows)?.0);
        Ok(match filter {
            Filter::All(parts) | Filter::Any(parts) => {
                let decisive = matches!(filter, Filter::Any(_));
                let mut verdict = Some(!decisive);
                for part in parts {
                    match self.judge(part, rows)? {
                        Some(found) if found == decisive => return Ok(Some(decisive)),
                        found => verdict = verdict.and(found),
                    }
                }
                verdict
            }
            Filter::Not(inner) => self.judge(inner, rows)?.map(|holds| !holds),
            Filter::Compare(left, keying, comparison, right) => {
                let right = match right {
                    Ok(fixed) => Cow::Borrowed(fixed),
                    Err((column, keying)) => Cow::Owned(key(column, keying)?),
                };
                key(left, keying)?.zip(right.as_ref().as_ref()).map(
                    |(left, right)| match comparison {
                        Comparison::Equal => left == *right,
                        Comparison::Less => left < *right,
                        Comparison::Greater => left > *right,
                    },
                )
            }
            Filter::In(_, _, keys) if keys.is_empty() => Some(false),
            Filter::In(left, keying, keys) => match key(left, keying)? {
                None => None,
                found if keys.binary_search(&found).is_ok() => Some(true),
                _ => keys[0].as_ref().map(|_| false),
            },
            Filter::Like { text, pattern, collation, ignores_case } => {
                let fold = |character: char| match ignores_case {
                    true => Ok(character.to_lowercase().next().unwrap_or(character)),
                    false => collation::weight(character, collation, false),
                };
                self.value(text, rows)?
                    .0
                    .as_str()
                    .zip(pattern.as_ref())
                    .map(|(text, pattern)| pattern.matches(text, fold))
                    .transpose()?
            }
            Filter::IsNull(operand) => Some(self.value(operand, rows)?.0.is_null()),
            Filter::Holds(operand) => match &*self.value(operand, rows)?.0 {
                Value::Null => None,
                Value::Boolean(holds) => Some(*holds),
                Value::Binary(bits) => Some(bits.iter().any(|byte| *byte != 0)),
                number => Some(number.as_i64() != Some(0)),
            },
        })
    }

    pub(super) fn passes(&self, filter: &Filter<'_>, rows: &[Option<&Row>]) -> Step<bool> {
        Ok(self.judge(filter, rows)? == Some(true))
    }
}

fn among(left: &Operand, mut keys: Vec<Option<SortKey>>, keying: Keying) -> Filter<'_> {
    keys.sort_unstable();
    Filter::In(left, keying, keys)
}
