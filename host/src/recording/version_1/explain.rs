//! How a statement differs from what was recorded, in words.

use super::answers::{RecordedAnswer, RecordedAnswers, differences};
use crate::sql::{Statement, Value};
use crate::text::clip;

/// Says why no recorded answer fits, and which one comes nearest.
pub(super) fn nearest(
    answers: &RecordedAnswers,
    statement: &Statement,
    values: &[Value],
    strict: bool,
) -> Option<String> {
    let distance = |recorded: &&RecordedAnswer| {
        let apart = |index: usize| match (values[index].as_i64(), recorded.values[index].as_i64()) {
            (Some(a), Some(b)) => a.abs_diff(b),
            _ => 0,
        };
        let (count, gap) = differences(values, &recorded.values)
            .fold((0, 0_u64), |(count, gap), index| (count + 1, gap.saturating_add(apart(index))));
        (values.len().abs_diff(recorded.values.len()), count, gap)
    };
    let Some(recorded) = answers.all.iter().min_by_key(distance) else {
        let line = answers.variants.first()?.line;
        return Some(format!(
            "line {line} has the shape of this statement, which was never run while recording"
        ));
    };
    let why = if recorded.values.len() != values.len() {
        format!(
            "it has {} arguments, and this statement has {}",
            recorded.values.len(),
            values.len()
        )
    } else if differences(values, &recorded.values).next().is_none() {
        format!(
            "its casts differ: {}",
            answers.variants[recorded.variant].subject.matcher.pattern()
        )
    } else {
        contrast(statement, values, recorded)
    };
    let strict = if strict { "; --strict lets no argument differ" } else { "" };
    Some(format!(
        "the nearest recording is at line {}: {why}{strict}. `stuntdb record --missing` adds this one",
        recorded.line
    ))
}

pub(super) fn contrast(
    statement: &Statement,
    values: &[Value],
    recorded: &RecordedAnswer,
) -> String {
    let each = differences(values, &recorded.values).take(5).map(|index| {
        let name =
            statement.form.slots[index].column.clone().unwrap_or_else(|| format!("${}", index + 1));
        let [now, then] = [&values[index], &recorded.values[index]]
            .map(|value| clip(&value.to_string(), 60).into_owned());
        format!("{name} is {now}, recorded as {then}")
    });
    each.collect::<Vec<_>>().join("; ")
}
