//! Keeps apart statements of one normalized form whose casts give different results.

use crate::recording::shapes::{is_added_by_drivers, same};
use crate::sql::types::Base;
use crate::sql::{Dialect, Origin, Shape, SqlType, Statement};

/// Whether what was recorded for `recorded`, of this shape, also holds for `live`.
pub(super) fn agree(live: &Statement, recorded: &Statement, shape: Option<&Shape>) -> bool {
    let theirs = &recorded.form.slots;
    live.form.slots.iter().enumerate().filter(|(_, slot)| slot.stands_alone()).all(
        |(index, slot)| {
            let other = theirs.get(index).filter(|other| other.folded == slot.folded);
            let other = other.or_else(|| theirs.iter().find(|other| other.folded == slot.folded));
            let described = shape.and_then(|shape| shape.arguments.get(slot.folded));
            let described = described.filter(|sql_type| !sql_type.is_unknown());
            match (&slot.cast, other.and_then(|other| other.cast.as_ref()), &slot.origin) {
                (Some(cast), Some(theirs), _) => {
                    same(cast, theirs) || is_written_as(cast, theirs, live.form.dialect)
                }
                (Some(cast), None, _) => described.is_some_and(|described| same(cast, described)),
                (None, Some(theirs), Origin::Literal(spelled)) => same(spelled, theirs),
                (None, Some(theirs), Origin::Parameter(_)) => is_added_by_drivers(theirs),
                // `select 1` is not `select '1'`.
                (None, None, Origin::Literal(spelled)) => {
                    spelled.is_unknown()
                        || described.is_none_or(|described| described.base != Base::Text)
                }
                (None, None, Origin::Parameter(_)) => true,
            }
        },
    )
}

/// Version 1 wrote MySQL's casts with PostgreSQL's meanings, and an interval without its fields.
fn is_written_as(cast: &SqlType, written: &SqlType, dialect: Dialect) -> bool {
    let [first, _] = cast.modifiers;
    let name = match (dialect, &cast.base) {
        (_, Base::Interval) => cast.to_string(),
        (Dialect::Postgres, _) => return false,
        (_, Base::Text | Base::Varchar) => format!("bpchar({})", first.unwrap_or(1)),
        (_, Base::Bytea) if first.is_none() => "binary(1)".into(),
        (_, Base::Numeric) if cast.modifiers == [Some(10), Some(0)] => "numeric".into(),
        (_, Base::Time) if first == Some(0) => "time".into(),
        (_, Base::Int8) => "int4".into(),
        (_, Base::Float4) => "float8".into(),
        (_, Base::Float8) => "float4".into(),
        _ => return false,
    };
    written.to_string() == name
}

/// Whether the casts and the kinds of literal are the very same, which beats mere agreement.
pub(super) fn identical(live: &Statement, recorded: &Statement, shape: Option<&Shape>) -> bool {
    let mut pairs = live.form.slots.iter().zip(&recorded.form.slots);
    pairs.all(|(slot, other)| {
        let described = shape.and_then(|shape| shape.arguments.get(slot.folded));
        let is_number = |sql_type: &SqlType| {
            matches!(
                sql_type.base,
                Base::Int2 | Base::Int4 | Base::Int8 | Base::Numeric | Base::Bool
            )
        };
        let spelled_alike = match (&slot.origin, described) {
            (Origin::Literal(spelled), Some(described)) if slot.cast.is_none() => {
                is_number(spelled) == is_number(described)
            }
            _ => true,
        };
        !slot.stands_alone() || (slot.cast.is_some() == other.cast.is_some() && spelled_alike)
    })
}
