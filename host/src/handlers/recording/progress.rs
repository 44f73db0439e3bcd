//! How far one database has come through a recording, and so which take answers next.

use super::arguments::{Role, is_uuid};
use super::takes::{Take, Takes, differences, keys};
use crate::sql::{Statement, Value};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// How many unused takes are weighed against each other, so that a choice costs the same in a
/// recording of any size. Takes that differ in timestamps alone are found however far on they are.
const WINDOW: usize = 64;

/// A statement that is looking for its take.
pub(super) struct Search<'a> {
    pub route: usize,
    pub takes: &'a Takes,
    pub statement: &'a Statement,
    /// Its arguments, prepared for comparison.
    pub values: &'a [Value],
    pub strict: bool,
    /// The UUIDs of the recording. One of them is no fresh value, so it stands only for itself.
    pub uuids: &'a HashSet<Box<str>>,
}

impl Search<'_> {
    /// How many arguments differ, or None if the take cannot answer.
    fn distance(&self, take: &Take, identically: bool) -> Option<usize> {
        if take.values.len() != self.values.len()
            || !self.takes.variants[take.variant].agrees(self.statement, identically)
        {
            return None;
        }
        differences(self.values, &take.values).try_fold(0, |distance, index| {
            let value = &self.values[index];
            match Role::of(&self.statement.form.slots[index], value) {
                Role::Picks => None,
                Role::Identifier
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
    take: u32,
    /// It is given again, as nothing unused was left.
    repeat: bool,
}

#[derive(Default)]
pub(super) struct Progress {
    /// By route and take.
    uses: HashMap<(usize, u32), u64>,
    /// By route and key: how many takes at the start of that list are used up.
    spent: HashMap<(usize, u64), usize>,
    /// Each fresh UUID with the recorded one whose place it took, and the reverse.
    pub recorded_as: HashMap<String, String>,
    pub fresh_as: HashMap<String, String>,
    /// By route: the first difference, and how many statements had one.
    pub differed: BTreeMap<usize, (String, u64)>,
}

impl Progress {
    /// Chooses the take that answers, and counts it as used.
    pub(super) fn advance<'t>(&mut self, search: &Search<'t>) -> Option<&'t Take> {
        let choice = self.by_arguments(search, true).or_else(|| self.by_arguments(search, false));
        let Choice { take, repeat } = self.refusal(search, choice).or(choice)?;
        if !repeat {
            *self.uses.entry((search.route, take)).or_default() += 1;
        }
        search.takes.all.get(take as usize)
    }

    /// The take that would answer next; before arguments are bound, the first that is unused.
    pub(super) fn peek<'t>(&mut self, search: &Search<'t>) -> Option<&'t Take> {
        let all = &search.takes.all;
        let choice = self.by_arguments(search, true).or_else(|| self.by_arguments(search, false));
        let unused = || (0..all.len() as u32).find(|number| is_unused(&self.uses, search, *number));
        let number = choice.map(|choice| choice.take).or_else(unused);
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

    /// The closest unused take under a key, the earliest of equals; else the closest, and latest.
    fn closest(&mut self, search: &Search<'_>, key: u64, identically: bool) -> Option<Choice> {
        let numbers = search.takes.under(key);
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
                Some((search.distance(&search.takes.all[*number as usize], identically)?, *number))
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
            Some(take) => Some(Choice { take, repeat: false }),
            None => best(&mut numbers.iter().rev()).map(|take| Choice { take, repeat: true }),
        }
    }

    /// A refusal of the statement whatever its arguments, if the recording has come to one.
    fn refusal(&self, search: &Search<'_>, instead_of: Option<Choice>) -> Option<Choice> {
        let Takes { refusals, all, .. } = search.takes;
        let last = *refusals.last()?;
        let next = refusals.iter().find(|number| is_unused(&self.uses, search, **number));
        match (next, instead_of) {
            (Some(next), Some(Choice { take, repeat: false })) if take < *next => None,
            (Some(next), _) => Some(Choice { take: *next, repeat: false }),
            (None, Some(Choice { take, repeat: true })) if take < last => {
                Some(Choice { take: last, repeat: true })
            }
            (None, None) if last as usize + 1 == all.len() => {
                Some(Choice { take: last, repeat: true })
            }
            (None, _) => None,
        }
    }

    /// From now on a fresh UUID stands for the recorded one that it replaced.
    pub(super) fn pair(&mut self, search: &Search<'_>, take: &Take) {
        for index in differences(search.values, &take.values) {
            if let (Value::Text(fresh), Value::Text(recorded)) =
                (&search.values[index], &take.values[index])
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
        .is_none_or(|uses| *uses < search.takes.all[number as usize].times)
}
