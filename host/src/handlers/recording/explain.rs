//! How a statement differs from what was recorded, in words.

use super::takes::{Take, Takes, differences};
use crate::sql::{Statement, Value};
use crate::text::clip;

/// Why no take answers, with the one that comes nearest.
pub(super) fn nearest(
    takes: &Takes,
    statement: &Statement,
    values: &[Value],
    strict: bool,
) -> Option<String> {
    let distance = |take: &&Take| {
        let apart = |index: usize| match (values[index].as_i64(), take.values[index].as_i64()) {
            (Some(a), Some(b)) => a.abs_diff(b),
            _ => 0,
        };
        let (count, gap) = differences(values, &take.values)
            .fold((0, 0_u64), |(count, gap), index| (count + 1, gap.saturating_add(apart(index))));
        (values.len().abs_diff(take.values.len()), count, gap)
    };
    let Some(take) = takes.all.iter().min_by_key(distance) else {
        let line = takes.variants.first()?.line;
        return Some(format!(
            "line {line} has the shape of this statement, which was never run while recording"
        ));
    };
    let why = if take.values.len() != values.len() {
        format!("it has {} arguments, and this statement has {}", take.values.len(), values.len())
    } else if differences(values, &take.values).next().is_none() {
        format!("its casts differ: {}", takes.variants[take.variant].subject.matcher.pattern())
    } else {
        contrast(statement, values, take)
    };
    let strict = if strict { "; --strict lets no argument differ" } else { "" };
    Some(format!(
        "the nearest recording is at line {}: {why}{strict}. `stuntdb record --missing` adds this one",
        take.line
    ))
}

pub(super) fn contrast(statement: &Statement, values: &[Value], take: &Take) -> String {
    let each = differences(values, &take.values).take(5).map(|index| {
        let name =
            statement.form.slots[index].column.clone().unwrap_or_else(|| format!("${}", index + 1));
        let [now, then] = [&values[index], &take.values[index]]
            .map(|value| clip(&value.to_string(), 60).into_owned());
        format!("{name} is {now}, recorded as {then}")
    });
    each.collect::<Vec<_>>().join("; ")
}
