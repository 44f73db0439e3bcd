//! Whether a statement's arguments are those of a recorded one, and what they then stand for.

use super::generated::{
    instant, is_json, is_scalar, is_signed, is_uuid, looks_random, minutes_from_now,
};
use super::index::Index;
use super::model::{Answer, Entry};
use super::placeholders::{Fresh, Placeholder, Term, filled, placeholders, unescaped, words};
use super::request::Place;
use super::write_state::{Meaning, Realm, World};
use crate::sql::Usage;
use crate::stubs::digest;
use crate::text::clip;
use std::sync::Arc;

/// The cost of a text that stands for another. It outweighs any difference in time.
const REPLACEMENT: u64 = 1 << 32;

/// Pairing up the members of a list that came in another order takes the square of their number.
const MOST_REORDERED: usize = 2_000;

/// What all attempts for one statement share.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub index: &'a Index,
    pub world: &'a World,
    pub database: &'a str,
    /// A text or a timestamp may differ though the recording spells it out.
    pub is_lenient: bool,
}

/// A way in which the arguments fit.
#[derive(Default)]
pub(super) struct Fit {
    /// The lower it is, the likelier it is that this is the statement that was recorded.
    pub cost: u64,
    /// The value of each fresh placeholder.
    pub fresh: Vec<(Realm, Arc<str>)>,
    /// Each recorded text, with the one that stands for it.
    pub replacements: Vec<(Arc<str>, Arc<str>)>,
    /// Where each recorded row of an INSERT is among the statement's.
    pub rows: Vec<usize>,
    pub remarks: Vec<String>,
}

impl Answer {
    /// Whether it says that nothing was found.
    pub(super) fn is_empty(&self) -> bool {
        let is_nothing = |cells: &Vec<Term>| {
            matches!(&cells[..], [] | [None])
                || matches!(&cells[..], [Some(only)] if matches!(&**only, "0" | "false"))
        };
        self.error.is_some()
            || self
                .count
                .map_or_else(|| self.rows.as_ref().is_some_and(is_nothing), |count| count == 0)
    }
}

impl Rules<'_> {
    pub(super) fn fit(&self, places: &[Place], entry: &Entry) -> Option<Fit> {
        let with = entry.with.as_ref()?;
        if !with.iter().map(Vec::len).eq(places.iter().map(|it| it.values.len())) {
            return None;
        }
        let rows = Vec::from_iter(
            places
                .iter()
                .zip(with)
                .filter(|(place, terms)| place.usage == Usage::Assigned && terms.len() > 1),
        );
        let mut fit = Fit::default();
        if rows.iter().all(|it| it.1.len() == rows[0].1.len()) {
            fit.rows = self.order(&rows, &entry.answer);
            if !fit.rows.is_sorted() {
                fit.cost += 1;
                fit.remarks.push("its rows came in another order".into());
            }
        }
        for (place, terms) in places.iter().zip(with) {
            let order = match place.usage {
                _ if place.is_set => self.order(&[(place, terms)], &entry.answer),
                Usage::Assigned if terms.len() == fit.rows.len() => fit.rows.clone(),
                _ => Vec::new(),
            };
            for (at, term) in terms.iter().enumerate() {
                let live = place.values[order.get(at).copied().unwrap_or(at)].as_deref();
                self.term(place, term, live, &entry.answer, &mut fit).then_some(())?;
            }
        }
        Some(fit)
    }

    /// For each recorded member of these lists, the index of the statement's member that is it.
    fn order(&self, lists: &[(&Place, &Vec<Term>)], answer: &Answer) -> Vec<usize> {
        let length = lists.first().map_or(0, |it| it.1.len());
        let mut order = Vec::from_iter(0..length);
        let is_same = |recorded: usize, live: usize| {
            lists.iter().all(|(place, terms)| {
                let (term, mut fit) = (&terms[recorded], Fit::default());
                matches!(term.as_deref().and_then(Placeholder::parse), Some(Placeholder::Own(_)))
                    || (self.term(place, term, place.values[live].as_deref(), answer, &mut fit)
                        && fit.cost < REPLACEMENT)
            })
        };
        for recorded in (0..length).filter(|_| length <= MOST_REORDERED) {
            match (recorded..length).find(|&at| is_same(recorded, order[at])) {
                Some(found) => order[recorded..=found].rotate_right(1),
                None => break,
            }
        }
        order
    }

    fn term(
        &self,
        place: &Place,
        term: &Term,
        live: Option<&str>,
        answer: &Answer,
        fit: &mut Fit,
    ) -> bool {
        let (Some(term), Some(live)) = (term.as_deref(), live) else {
            return term.is_none() && live.is_none();
        };
        if let Some(placeholder) = Placeholder::parse(term) {
            return self.placeholder(place, placeholder, live, fit);
        }
        if placeholders(term).next().is_none() && !(is_json(term) && term != live) {
            return filled(term, |_| None)
                .is_some_and(|recorded| self.constant(place, &recorded, live, answer, fit));
        }
        let mut live = words(live);
        let fits = words(term).all(|word| match (Placeholder::parse(word), live.next()) {
            (_, None) => false,
            (Some(placeholder), Some(live)) => self.placeholder(place, placeholder, live, fit),
            (None, Some(live)) if word.starts_with(super::placeholders::is_delimiter) => {
                word == live
            }
            (None, Some(live)) => self.constant(place, unescaped(word), live, answer, fit),
        });
        fits && live.next().is_none()
    }

    fn placeholder(
        &self,
        place: &Place,
        placeholder: Placeholder<'_>,
        live: &str,
        fit: &mut Fit,
    ) -> bool {
        let (world, held) = (self.world, self.world.token(place.realm(), live));
        match placeholder {
            Placeholder::Fresh(kind) => {
                let Some(cost) = self.fresh_cost(place, kind, live, held.is_some(), fit) else {
                    return false;
                };
                fit.cost += cost;
                fit.fresh.push((place.realm(), live.into()));
                true
            }
            Placeholder::Earlier(token) if world.value(token).is_some_and(|it| **it == *live) => {
                true
            }
            // The clock may have stood still between two readings while it was recorded.
            Placeholder::Earlier(token) => {
                let gap = world
                    .value(token)
                    .and_then(|it| instant(it))
                    .zip(instant(live))
                    .map(|(then, now)| then.abs_diff(now));
                fit.cost += 2;
                held.is_none()
                    && place.usage != Usage::Equal
                    && gap.is_some_and(|gap| gap < 2_000_000)
            }
            Placeholder::KeyOr(token, number) => {
                let is_key = world.value(token).is_some_and(|it| **it == *live);
                if !is_key {
                    fit.cost += 1;
                    fit.remarks.push(format!("{} is {live}, taken for a plain number and not for the key that it equalled", name(place)));
                }
                fit.fresh.push((place.column_realm().unwrap_or(Realm::Generated), live.into()));
                is_key || live.parse() == Ok(number)
            }
            Placeholder::Own(index) => fit.fresh.get(index).is_some_and(|it| *it.1 == *live),
            Placeholder::Absent => {
                let Some(Realm::Keys(table)) = &place.keys else { return false };
                let is_beyond_seed = live
                    .parse::<i64>()
                    .ok()
                    .zip(self.index.starts.get(table))
                    .is_some_and(|(key, start)| key >= *start);
                fit.cost += 1;
                is_beyond_seed
                    && held.is_none()
                    && world.meaning(Realm::GivenKeys(table.clone()), live).is_none()
            }
            Placeholder::Database => live == self.database,
            Placeholder::Name => live != self.database,
            Placeholder::Redacted(recorded) => {
                let fits = digest(live) == recorded;
                // The application wrote this value itself, so it reads back the value and not the mask.
                if fits && place.is_written {
                    fit.replacements.push((recorded.into(), live.into()));
                }
                fits
            }
            Placeholder::Clock(_) | Placeholder::Next | Placeholder::Bytes(_) => false,
        }
    }

    fn fresh_cost(
        &self,
        place: &Place,
        kind: Fresh,
        live: &str,
        is_held: bool,
        fit: &mut Fit,
    ) -> Option<u64> {
        if let Fresh::Time(recorded) = kind {
            let minutes = minutes_from_now(instant(live)?);
            // A date is up to a day old, and a time may have been read when the tests began.
            let slack = if live.len() == 10 { 2 * 24 * 60 } else { 30 };
            let gap = minutes.abs_diff(recorded);
            // A bound that has moved past the time of a row picks other rows.
            let (low, high) = (minutes.min(recorded), minutes.max(recorded));
            let is_passed = |value: &str| {
                value.len() > 10
                    && instant(value)
                        .map(minutes_from_now)
                        .is_some_and(|it| low < it && it + 1 < high)
            };
            if !place.is_written && live.len() > 10 && gap > 2 && self.world.values().any(is_passed)
            {
                return None;
            }
            if gap > slack + recorded.unsigned_abs() / 4 {
                self.is_lenient.then_some(())?;
                (minutes.signum() == recorded.signum() || minutes.abs().min(recorded.abs()) <= 30)
                    .then_some(())?;
                fit.remarks.push(format!(
                    "{} is '{live}', recorded as {}",
                    name(place),
                    Placeholder::Fresh(kind)
                ));
                return Some(REPLACEMENT + gap.min(REPLACEMENT - 1));
            }
            return Some(gap + u64::from(is_held && !place.is_written));
        }
        let is_repeated = fit
            .fresh
            .iter()
            .rev()
            .take(MOST_REORDERED)
            .any(|it| *it.1 == *live && it.0 == place.realm());
        match kind {
            Fresh::Secret => Some(0),
            Fresh::Number => (is_scalar(live) && (place.keys.is_none() || !is_held)).then_some(0),
            Fresh::Text if place.is_written && is_signed(live) => Some(0),
            _ if is_held || is_repeated || (kind == Fresh::Uuid && !is_uuid(live)) => None,
            // It may be in a row that was there from the start.
            _ if !place.is_written && self.index.constant(live).is_some() => None,
            _ if !place.is_written && self.world.meaning(Realm::Constant, live).is_some() => None,
            _ if self.index.is_exact || looks_random(live) => Some(0),
            _ if !place.is_written && live.len() < 8 => None,
            _ => {
                fit.remarks.push(format!(
                    "{} is '{}', recorded as random text",
                    name(place),
                    clip(live, 60)
                ));
                Some(REPLACEMENT / 2)
            }
        }
    }

    fn constant(
        &self,
        place: &Place,
        recorded: &str,
        live: &str,
        answer: &Answer,
        fit: &mut Fit,
    ) -> bool {
        let world = self.world;
        let own = fit.replacements.iter().find(|it| *it.0 == *recorded).map(|it| &it.1);
        if let Some(replacement) = own.or_else(|| world.text(Realm::Replaced, recorded)) {
            return **replacement == *live;
        }
        let is_taken = world.token(place.realm(), live).is_some()
            || world.text(Realm::Replacement, live).is_some();
        if recorded == live {
            // Nobody knows what a pattern makes of a text that stands for another.
            let is_in_doubt = place.usage == Usage::Like && world.has_replacements;
            return !(is_taken && (matches!(place.keys, Some(Realm::Keys(_))) || !is_scalar(live)))
                && !is_in_doubt;
        }
        let is_time = |text: &str| text.len() > 10 && instant(text).is_some();
        let is_constant = |text| world.meaning(Realm::Constant, text).is_some();
        let may_differ = match place.is_written {
            _ if !self.is_lenient || is_taken => false,
            _ if is_time(recorded) && is_time(live) => {
                place.is_written || place.usage != Usage::Equal
            }
            _ if !place.is_free_text
                || is_scalar(recorded)
                || is_scalar(live)
                || recorded.is_empty()
                || live.is_empty() =>
            {
                false
            }
            true => {
                !is_constant(recorded)
                    && !is_constant(live)
                    && answer.error.is_none()
                    && fit.replacements.iter().all(|it| *it.1 != *live)
            }
            // An application makes sure that a name is free before it writes it.
            false => {
                place.usage == Usage::Equal
                    && answer.is_empty()
                    && !is_constant(live)
                    && self.index.constant(recorded) == Some(true)
                    && self.index.constant(live).is_none()
            }
        };
        if may_differ {
            fit.cost += REPLACEMENT;
            fit.replacements.push((recorded.into(), live.into()));
            fit.remarks.push(format!(
                "{} is '{}', recorded as '{}'",
                name(place),
                clip(live, 60),
                clip(recorded, 60)
            ));
        }
        may_differ
    }
}

fn name(place: &Place) -> &str {
    place.column.as_deref().unwrap_or("an argument")
}

impl Fit {
    /// Whether it rests on no guess.
    pub(super) fn is_sure(&self) -> bool {
        self.cost < REPLACEMENT / 2
    }
}

/// The values that a write keeps in the database, besides those that it brings in.
pub(super) fn holdings(
    places: &[Place],
    own: &[(Realm, Arc<str>)],
    world: &World,
) -> Vec<(Realm, Arc<str>, Meaning)> {
    let own = foldhash::HashSet::from_iter(own.iter().map(|it| &*it.1));
    let mut holds = Vec::new();
    for place in places.iter().filter(|it| it.is_written) {
        for value in place.values.iter().flatten() {
            if let Some(realm) = place
                .column_realm()
                .filter(|_| !own.contains(&**value) && value.parse::<i64>().is_ok())
            {
                let meaning =
                    world.token(realm.clone(), value).map_or(Meaning::Itself, Meaning::Token);
                holds.push((realm, value.as_str().into(), meaning));
            }
            let inner = is_json(value)
                .then(|| words(value).filter(|it| it.len() >= 8))
                .into_iter()
                .flatten();
            for (text, is_whole) in inner.map(|word| (word, false)).chain([(&**value, true)]) {
                match (world.token(place.realm(), text), &place.keys) {
                    (Some(token), _) => {
                        holds.push((place.realm(), text.into(), Meaning::Token(token)))
                    }
                    _ if own.contains(text) => {}
                    (None, Some(Realm::Keys(table))) => {
                        holds.push((Realm::GivenKeys(table.clone()), text.into(), Meaning::Itself))
                    }
                    _ if is_whole && place.is_free_text && !is_scalar(text) => {
                        holds.push((Realm::Constant, text.into(), Meaning::Itself))
                    }
                    _ => {}
                }
            }
        }
    }
    holds
}
