//! Tracks how far one database has come through a recording, and so which answer is next.

use super::answers::{RecordedAnswer, RecordedAnswers, differences, keys};
use super::arguments::{ArgumentClass, is_uuid};
use crate::sql::{Statement, Value};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// This many unused answers are weighed against each other, so that a choice costs the same in a
/// recording of any size. Answers that differ in timestamps alone are found however far on they
/// are.
const WINDOW: usize = 64;

/// A statement that is looking for its recorded answer.
pub(super) struct Search<'a> {
    pub route: usize,
    pub answers: &'a RecordedAnswers,
    pub statement: &'a Statement,
    /// The statement's arguments, prepared for comparison.
    pub values: &'a [Value],
    pub strict: bool,
    /// The UUIDs of the recording. One of them is no fresh value, so it stands only for itself.
    pub uuids: &'a HashSet<Box<str>>,
}

impl Search<'_> {
    /// Counts the arguments that differ, or returns `None` if the answer cannot be this
    /// statement's.
    fn distance(&self, recorded: &RecordedAnswer, identically: bool) -> Option<usize> {
        if recorded.values.len() != self.values.len()
            || !self.answers.variants[recorded.variant].agrees(self.statement, identically)
        {
            return None;
        }
        differences(self.values, &recorded.values).try_fold(0, |distance, index| {
            let value = &self.values[index];
            match ArgumentClass::of(&self.statement.form.slots[index], value) {
                ArgumentClass::Picks => None,
                ArgumentClass::Identifier
                    if value.as_str().is_some_and(|uuid| self.uuids.contains(uuid)) =>
                {
                    None
                }
                _ => Some(distance + 1),
            }
        })
    }
}

#[derive(Clone, Copy)]
struct Choice {
    recorded: u32,
    /// It is given again, as nothing unused was left.
    repeat: bool,
}

#[derive(Default)]
pub(super) struct Progress {
    /// How often each recorded answer has been given, by route and answer.
    uses: HashMap<(usize, u32), u64>,
    /// How many answers at the start of each list are used up, by route and key.
    spent: HashMap<(usize, u64), usize>,
    /// These map each fresh UUID to the recorded one whose place it took, and back.
    pub recorded_as: HashMap<String, String>,
    pub fresh_as: HashMap<String, String>,
    /// The first difference that each route saw, and how many statements had one.
    pub differed: BTreeMap<usize, (String, u64)>,
}

impl Progress {
    /// Chooses the answer, and counts it as used.
    pub(super) fn advance<'t>(&mut self, search: &Search<'t>) -> Option<&'t RecordedAnswer> {
        let choice = self.by_arguments(search, true).or_else(|| self.by_arguments(search, false));
        let Choice { recorded, repeat } = self.refusal(search, choice).or(choice)?;
        if !repeat {
            *self.uses.entry((search.route, recorded)).or_default() += 1;
        }
        search.answers.all.get(recorded as usize)
    }

    /// Finds the answer that would be given next. Before arguments are bound, that is the first
    /// unused one.
    pub(super) fn peek<'t>(&mut self, search: &Search<'t>) -> Option<&'t RecordedAnswer> {
        let all = &search.answers.all;
        let choice = self.by_arguments(search, true).or_else(|| self.by_arguments(search, false));
        let unused = || (0..all.len() as u32).find(|number| is_unused(&self.uses, search, *number));
        let number = choice.map(|choice| choice.recorded).or_else(unused);
        number.map_or(all.last(), |number| all.get(number as usize))
    }

    fn by_arguments(&mut self, search: &Search<'_>, identically: bool) -> Option<Choice> {
        let [exact, steady, identified, picked] = keys(search.statement, search.values);
        let mut among = |key| self.closest(search, key, identically);
        if let found @ Some(_) = among(exact) {
            return found;
        }
        if search.strict {
            return None;
        }
        let steady = among(steady);
        if steady.is_some_and(|choice| !choice.repeat) {
            return steady;
        }
        match among(identified) {
            Some(Choice { repeat: true, .. }) if steady.is_some() => steady,
            None => among(picked),
            found => found,
        }
    }

    /// Finds the closest unused answer under a key, and the earliest of equals. If all are used, it
    /// finds the closest and latest.
    fn closest(&mut self, search: &Search<'_>, key: u64, identically: bool) -> Option<Choice> {
        let numbers = search.answers.under(key);
        if numbers.is_empty() {
            return None;
        }
        let Self { uses, spent, .. } = self;
        let unused = |number: &&u32| is_unused(uses, search, **number);
        let spent = spent.entry((search.route, key)).or_default();
        *spent += numbers[*spent..].iter().take_while(|number| !unused(number)).count();
        let best = |numbers: &mut dyn Iterator<Item = &u32>| {
            let mut best: Option<(usize, u32)> = None;
            let weigh = |number: &u32| {
                Some((
                    search.distance(&search.answers.all[*number as usize], identically)?,
                    *number,
                ))
            };
            for (distance, number) in numbers.filter_map(weigh).take(WINDOW) {
                if best.is_none_or(|(least, _)| distance < least) {
                    best = Some((distance, number));
                }
                if distance == 0 {
                    break;
                }
            }
            best.map(|(_, number)| number)
        };
        match best(&mut numbers[*spent..].iter().filter(unused)) {
            Some(recorded) => Some(Choice { recorded, repeat: false }),
            None => {
                best(&mut numbers.iter().rev()).map(|recorded| Choice { recorded, repeat: true })
            }
        }
    }

    /// A refusal of the statement whatever its arguments, if the recording has come to one.
    fn refusal(&self, search: &Search<'_>, instead_of: Option<Choice>) -> Option<Choice> {
        let RecordedAnswers { refusals, all, .. } = search.answers;
        let last = *refusals.last()?;
        let next = refusals.iter().find(|number| is_unused(&self.uses, search, **number));
        match (next, instead_of) {
            (Some(next), Some(Choice { recorded, repeat: false })) if recorded < *next => None,
            (Some(next), _) => Some(Choice { recorded: *next, repeat: false }),
            (None, Some(Choice { recorded, repeat: true })) if recorded < last => {
                Some(Choice { recorded: last, repeat: true })
            }
            (None, None) if last as usize + 1 == all.len() => {
                Some(Choice { recorded: last, repeat: true })
            }
            (None, _) => None,
        }
    }

    /// Notes that from now on a fresh UUID stands for the recorded one that it replaced.
    pub(super) fn pair(&mut self, search: &Search<'_>, recorded: &RecordedAnswer) {
        for index in differences(search.values, &recorded.values) {
            if let (Value::Text(fresh), Value::Text(recorded)) =
                (&search.values[index], &recorded.values[index])
                && is_uuid(fresh)
                && is_uuid(recorded)
                && !search.uuids.contains(fresh.as_str())
            {
                self.recorded_as.insert(fresh.clone(), recorded.clone());
                self.fresh_as.insert(recorded.clone(), fresh.clone());
            }
        }
    }
}

fn is_unused(uses: &HashMap<(usize, u32), u64>, search: &Search<'_>, number: u32) -> bool {
    uses.get(&(search.route, number))
        .is_none_or(|uses| *uses < search.answers.all[number as usize].times)
}
