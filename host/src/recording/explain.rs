//! Says why no recorded answer fits a statement.

use super::argument_match::Rules;
use super::generated::{instant, is_scalar, minutes_from_now};
use super::index::EntryPlace;
use super::model::{Reads, RecordedShape};
use super::placeholders::{Fresh, Placeholder, Term, filled};
use super::request::{Place, Request};
use super::shapes::fitting;
use crate::sql::SqlType;
use crate::text::clip;

const REMEDY: &str = "`stuntdb record --missing` adds this one";

pub(super) fn miss(rules: Rules<'_>, request: &Request<'_>, declared: &[SqlType]) -> String {
    let (index, shapes) = (rules.index, fitting(rules.index, request, declared));
    let Some((first, _)) = shapes.first() else {
        return match index.shapes.get(&request.key).and_then(|all| all.first()) {
            Some((shape, file)) => format!(
                "its casts differ from those at {}:{}. {REMEDY}",
                index.files[*file].path, shape.line
            ),
            None => format!("no statement of this form is recorded. {REMEDY}"),
        };
    };
    let mut nearest = None::<((usize, u64), Vec<String>, EntryPlace)>;
    for (shape, _) in &shapes {
        let after = rules.world.after_for(&shape.reach, request.context);
        let Some(questions) = index.questions.get(&(shape.name.clone(), after)) else { continue };
        let mut places = request.places(shape);
        places.iter_mut().for_each(|place| place.sort(rules.world));
        for question in questions.open.iter().chain(&questions.closed) {
            let place = index.answers[question][0];
            let (differences, gap) = differences(rules, &places, place);
            if nearest.as_ref().is_none_or(|(least, ..)| (differences.len(), gap) < *least) {
                nearest = Some(((differences.len(), gap), differences, place));
            }
        }
    }
    let Some((_, mut differences, place)) = nearest else {
        return format!("{}. {REMEDY}", other_writes(rules, first));
    };
    differences.truncate(5);
    if differences.is_empty() {
        differences.push(
            "its arguments or its rows hold generated values of other writes than this run's"
                .into(),
        );
    }
    let strict = match rules.is_lenient {
        true => "",
        false if index.is_exact => {
            "; it was recorded with --twice, so only what differed then may differ"
        }
        false => "; --strict lets no argument differ",
    };
    format!(
        "the nearest recording is at {}: {}{strict}. {REMEDY}",
        index.source(place),
        differences.join("; ")
    )
}

/// How the arguments differ from an entry's, and by how much their numbers do.
fn differences(rules: Rules<'_>, places: &[Place], entry: EntryPlace) -> (Vec<String>, u64) {
    let (mut found, mut gap) = (Vec::new(), 0_u64);
    for (at, (place, terms)) in
        places.iter().zip(rules.index.entry(entry).with.iter().flatten()).enumerate()
    {
        let name = place.column.clone().unwrap_or_else(|| format!("${}", at + 1));
        if place.values.len() != terms.len() {
            found.push(format!(
                "{name} has {} values, recorded with {}",
                place.values.len(),
                terms.len()
            ));
            continue;
        }
        for (live, term) in place.values.iter().zip(terms) {
            let placeholder = term.as_deref().and_then(Placeholder::parse);
            let is_open = match placeholder {
                Some(Placeholder::Fresh(Fresh::Time(minutes))) => {
                    let time = live.as_deref().and_then(instant);
                    time.is_some_and(|it| minutes_from_now(it).abs_diff(minutes) <= 30)
                }
                _ => matches!(placeholder, Some(Placeholder::Fresh(_) | Placeholder::Own(_))),
            };
            let recorded = expected(rules, term);
            if *live != recorded && !(is_open && live.is_some()) {
                let number = |it: &Option<String>| it.as_ref()?.parse::<i64>().ok();
                gap = gap.saturating_add(
                    number(live).zip(number(&recorded)).map_or(0, |(a, b)| a.abs_diff(b)),
                );
                let origin = match placeholder {
                    Some(Placeholder::Earlier(_)) => ", going by an earlier write of this run",
                    _ => "",
                };
                found.push(format!(
                    "{name} is {}, recorded as {}{origin}",
                    shown(live),
                    shown(&recorded)
                ));
            }
        }
    }
    (found, gap)
}

fn expected(rules: Rules<'_>, term: &Term) -> Option<String> {
    let value = |placeholder| match placeholder {
        Placeholder::Earlier(token) | Placeholder::KeyOr(token, _) => {
            rules.world.value(token).map(|it| it.to_string())
        }
        _ => None,
    };
    term.as_deref().map(|term| filled(term, value).map_or(term.into(), String::from))
}

fn shown(value: &Option<String>) -> String {
    match value {
        None => "null".into(),
        Some(text) if is_scalar(text) => text.clone(),
        Some(text) => format!("'{}'", clip(text, 60)),
    }
}

/// Names the writes after which the statement was never sent while recording.
fn other_writes(rules: Rules<'_>, shape: &RecordedShape) -> String {
    let (index, world) = (rules.index, rules.world);
    let tables = match &shape.reach.reads {
        Reads::Tables(tables) => tables.clone(),
        _ => world.written_tables().cloned().collect(),
    };
    let last = tables
        .iter()
        .filter_map(|table| world.writes_to(table).next())
        .max_by_key(|id| world.time_of(*id));
    let Some(last) = last else {
        return "it is recorded only after other writes, definitions or settings than this run has had".into();
    };
    let Some(&place) = index.writes.get(&last) else {
        return "the run has left the recording at a write that another handler answered".into();
    };
    let entry = index.entry(place);
    let sql = index
        .shapes
        .values()
        .flatten()
        .find(|it| it.0.name == entry.shape)
        .map_or("", |it| &it.0.key);
    let values = Vec::from_iter(
        entry.with.iter().flatten().flatten().take(8).map(|it| shown(&expected(rules, it))),
    );
    format!(
        "it is recorded only after other writes. The run left the recording after the write at {}: {} [{}]",
        index.source(place),
        clip(sql, 200),
        values.join(", ")
    )
}
