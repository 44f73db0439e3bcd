//! Finds the recorded shapes that a statement can have. Casts and kinds of literal keep apart
//! statements of one normalized form.

use super::index::Index;
use super::model::{Reads, RecordedShape, question};
use super::placeholders::{Term, filled};
use super::request::Request;
use super::write_state::World;
use crate::engine::Declared;
use crate::sql::types::Base;
use crate::sql::{
    Dialect, Matcher, Normalizer, Origin, Pattern, Shape, Slot, SqlError, SqlType, Value,
    fill_placeholders,
};
use foldhash::HashMap;
use std::sync::Arc;

/// A table's name without its schema and in lower case, as recordings know tables.
pub(super) fn bare_name(name: &str) -> String {
    name.rsplit('.').next().unwrap_or(name).trim_matches('"').to_lowercase()
}

pub(super) fn is_number(sql_type: &SqlType) -> bool {
    use Base::{Bool, Float4, Float8, Int2, Int4, Int8, Numeric};
    !sql_type.array
        && matches!(sql_type.base, Int2 | Int4 | Int8 | Numeric | Float4 | Float8 | Bool)
}

/// Compares custom types by name, as one side may know a type's OID and the other not.
pub(super) fn same(a: &SqlType, b: &SqlType) -> bool {
    match (&a.base, &b.base) {
        (Base::Named(one), Base::Named(other)) => one.name == other.name && a.array == b.array,
        _ => a == b,
    }
}

/// The casts that psycopg2 writes where other drivers bind a value.
pub(super) fn is_added_by_drivers(cast: &SqlType) -> bool {
    use Base::{Bytea, Date, Inet, Interval, Time, Timestamp, Timestamptz, Timetz, Uuid};
    matches!(
        cast.base,
        Bytea | Date | Inet | Interval | Time | Timestamp | Timestamptz | Timetz | Uuid
    )
}

/// The shapes that the statement fits, each with the number of ways in which it is spelled otherwise.
pub(super) fn fitting<'i>(
    index: &'i Index,
    request: &Request<'_>,
    declared: &[SqlType],
) -> Vec<(&'i Arc<RecordedShape>, u64)> {
    let distance = |shape: &RecordedShape| {
        let slots = (0..request.members.len()).filter_map(|at| Some((at, request.slot(at)?)));
        slots
            .map(|(at, (member, slot))| {
                distance(shape, at, slot, request.statement.values[member].is_null(), declared)
            })
            .sum::<Option<u64>>()
    };
    let shapes = index.shapes.get(&request.key).into_iter().flatten();
    shapes.filter_map(|(shape, _)| Some((shape, distance(shape)?))).collect()
}

fn distance(
    shape: &RecordedShape,
    at: usize,
    slot: &Slot,
    is_null: bool,
    declared: &[SqlType],
) -> Option<u64> {
    let known = |types: &'_ [SqlType]| types.get(at).filter(|it| !it.is_unknown()).cloned();
    let (cast, described) = (known(&shape.casts), known(&shape.arguments));
    let is_alike = slot
        .cast
        .as_ref()
        .map_or(cast.is_none(), |own| cast.as_ref().is_some_and(|it| same(own, it)));
    let own = slot.own_type(declared).filter(|it| !it.is_unknown());
    let has_own_type =
        own.zip(described.as_ref()).is_none_or(|(own, described)| same(own, described));
    let agrees = match (&slot.cast, &cast, &slot.origin) {
        _ if !slot.stands_alone() => return Some(u64::from(!is_alike)),
        (Some(_), Some(_), _) => is_alike,
        (Some(own), None, _) => described.is_some_and(|it| same(own, &it)),
        (None, Some(cast), Origin::Literal(spelled)) => same(spelled, cast),
        (None, Some(cast), Origin::Parameter(_)) => is_added_by_drivers(cast),
        // `j -> 1` is not `j -> '1'`.
        (None, None, Origin::Literal(spelled)) => {
            is_null
                || described.is_none_or(|it| {
                    is_number(spelled) == (is_number(&it) && !shape.quoted.contains(&at))
                })
        }
        (None, None, Origin::Parameter(_)) => true,
    };
    agrees.then_some(u64::from(!is_alike) + u64::from(!has_own_type))
}

/// The shape to tell a driver that prepares the statement now. `Err` is the real database's refusal.
pub(super) fn to_describe<'i>(
    index: &'i Index,
    request: &Request<'_>,
    world: &World,
    declared: &[SqlType],
) -> Result<Option<&'i RecordedShape>, SqlError> {
    let mut best = None::<(_, &RecordedShape, Option<&SqlError>)>;
    for (shape, distance) in fitting(index, request, declared) {
        let asked = question(
            &shape.name,
            world.after(&Reads::Tables(Vec::new()), request.context),
            None::<&[Vec<Term>]>,
        );
        let prepared =
            index.answers.get(&asked).and_then(|it| it.last()).map(|it| index.entry(*it));
        let has_run = index
            .questions
            .contains_key(&(shape.name.clone(), world.after_for(&shape.reach, request.context)));
        let error = prepared.and_then(|it| it.answer.error.as_ref());
        let lacks_columns =
            shape.columns.is_empty() && request.statement.form.returns_rows && error.is_none();
        let rank = (lacks_columns, prepared.is_none() && !has_run, distance, prepared.is_none());
        if best.as_ref().is_none_or(|(least, ..)| rank < *least) {
            best = Some((rank, &**shape, error));
        }
    }
    match best {
        Some((_, _, Some(error))) => {
            let mut error = error.clone();
            for text in error.fields.iter_mut().map(|(_, text)| text).chain([&mut error.message]) {
                *text = filled(text, |_| Some(String::new())).unwrap_or_default().into_owned();
            }
            Err(error)
        }
        best => Ok(best.map(|it| it.1)),
    }
}

/// Each shape that the real database accepted, as a statement for `check --against`.
pub(super) fn declared(index: &Index, normalizer: &Normalizer) -> Vec<Declared> {
    let entries = index.files.iter().flat_map(|file| &file.entries);
    let is_accepted = |it: &&super::model::Entry| {
        it.answer.error.as_ref().is_none_or(|error| !error.is_about_text())
    };
    let mut accepted = HashMap::default();
    for entry in entries.filter(is_accepted) {
        let first = accepted.entry(&entry.shape).or_insert(entry);
        *first = if first.with.is_none() { entry } else { first };
    }
    let mut shapes = Vec::from_iter(
        index.shapes.values().flatten().filter(|it| accepted.contains_key(&it.0.name)),
    );
    shapes.sort_by_key(|(shape, file)| (*file, shape.line));
    let declared = |(shape, file): &(Arc<RecordedShape>, usize)| {
        let text = fill_placeholders(
            shape.sql.as_deref().unwrap_or(&shape.key),
            Dialect::Postgres,
            |at| {
                Some(format!("${}::{}", at + 1, shape.casts.get(at).filter(|it| !it.is_unknown())?))
            },
        );
        let mut statement =
            Matcher::new(Pattern::Sql(text), normalizer, 0).ok()?.statement()?.clone();
        // Some statements are valid only with their values written in.
        for (value, terms) in
            statement.values.iter_mut().zip(accepted[&shape.name].with.iter().flatten())
        {
            let text = terms.first().and_then(|it| filled(it.as_deref()?, |_| None));
            *value = text.map_or(Value::Null, |text| {
                text.parse().map_or_else(|_| Value::from(&*text), Value::Integer)
            });
        }
        let own = Shape::new(shape.arguments.clone(), shape.columns.clone());
        Some(Declared {
            statement,
            shape: Some(own),
            line: Some(shape.line),
            file: Some(index.files[*file].path.clone()),
        })
    };
    shapes.into_iter().filter(|it| !it.0.key.contains("$database")).filter_map(declared).collect()
}
