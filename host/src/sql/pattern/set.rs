//! Many patterns, searched in a time that does not grow with the number of `sql` patterns.

use super::untyped_equality::Essence;
use super::{ArgumentBinding, Matcher, Nearest, Test, split_table};
use crate::sql::{Origin, Statement};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use quick_cache::sync::Cache;
use smallvec::SmallVec;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

type Indexes = SmallVec<[u32; 4]>;

/// Forms whose regex results are remembered: more than an application has in steady use.
const REMEMBERED_FORMS: usize = 4096;

pub(crate) struct PatternSet {
    matchers: Vec<Matcher>,
    by_key: HashMap<Arc<str>, Vec<Family>>,
    /// The key is the table's name, in lower case and without its schema.
    by_table: HashMap<String, Vec<u32>>,
    regexes: Vec<u32>,
    /// This caches, by the id of a form, whether each of `regexes` is found in its normalized text.
    found: Option<Cache<u64, Arc<[bool]>>>,
    any: Indexes,
    hasher: RandomState,
}

/// The patterns of one key that have literals in the same places.
struct Family {
    /// Arguments of the folded form, ascending.
    literals: Vec<usize>,
    by_values: HashMap<u64, Indexes>,
}

impl Family {
    /// Hashes the statement's values where the family has literals. Returns `None` if one of them
    /// is not yet known.
    fn hash(
        &self,
        statement: &Statement,
        binding: ArgumentBinding,
        hasher: &RandomState,
    ) -> Option<u64> {
        let mut state = hasher.build_hasher();
        let mut arguments = statement.form.slots.iter().zip(&statement.values);
        for folded in &self.literals {
            let (slot, value) = arguments.find(|(slot, _)| slot.folded == *folded)?;
            if binding == ArgumentBinding::Unbound && matches!(slot.origin, Origin::Parameter(_)) {
                return None;
            }
            Essence::of(value).hash(&mut state);
        }
        Some(state.finish())
    }
}

impl PatternSet {
    pub(crate) fn new(matchers: Vec<Matcher>) -> Self {
        let mut set = Self {
            matchers: Vec::new(),
            by_key: HashMap::default(),
            by_table: HashMap::default(),
            regexes: Vec::new(),
            found: None,
            any: Indexes::new(),
            hasher: RandomState::default(),
        };
        for (index, matcher) in (0..).zip(&matchers) {
            match matcher.test() {
                Test::Sql(readings) => {
                    readings.iter().for_each(|reading| set.add_sql(index, reading))
                }
                Test::Regex(_) => set.regexes.push(index),
                Test::Table(test) => {
                    set.by_table
                        .entry(split_table(&test.table).1.to_ascii_lowercase())
                        .or_default()
                        .push(index);
                }
                Test::Any => set.any.push(index),
            }
        }
        let found = (!set.regexes.is_empty()).then(|| Cache::new(REMEMBERED_FORMS));
        Self { matchers, found, ..set }
    }

    fn add_sql(&mut self, index: u32, reading: &super::Reading) {
        let families = self.by_key.entry(reading.statement.form.caseless_key.clone()).or_default();
        let literals = reading.literals();
        if !families.iter().any(|family| family.literals == literals) {
            families.push(Family { literals: literals.clone(), by_values: HashMap::default() });
        }
        if let Some(family) = families.iter_mut().find(|family| family.literals == literals)
            && let Some(hash) =
                family.hash(&reading.statement, ArgumentBinding::Bound, &self.hasher)
        {
            family.by_values.entry(hash).or_default().push(index);
        }
    }

    /// Indexes of the patterns that match, ascending.
    pub(crate) fn matching(&self, statement: &Statement) -> Indexes {
        self.search(statement, ArgumentBinding::Bound)
    }

    /// Finds the patterns that may match once parameters are bound. Until then, a literal in a
    /// pattern fits any parameter.
    pub(crate) fn candidates(&self, statement: &Statement) -> Indexes {
        self.search(statement, ArgumentBinding::Unbound)
    }

    fn search(&self, statement: &Statement, binding: ArgumentBinding) -> Indexes {
        let mut found = self.any.clone();
        let mut try_all = |indexes: &[u32]| {
            let fits = |index: &&u32| {
                self.matchers.get(**index as usize).is_some_and(|one| match binding {
                    ArgumentBinding::Unbound => one.may_match(statement),
                    _ => one.matches(statement),
                })
            };
            found.extend(indexes.iter().filter(fits).copied());
        };
        for family in self.by_key.get(&statement.form.caseless_key).into_iter().flatten() {
            match family.hash(statement, binding, &self.hasher) {
                Some(hash) => {
                    family.by_values.get(&hash).into_iter().for_each(|indexes| try_all(indexes))
                }
                None => family.by_values.values().for_each(|indexes| try_all(indexes)),
            }
        }
        if !self.by_table.is_empty() {
            for table in statement.tables() {
                let name = split_table(table).1;
                let indexes = match name.bytes().any(|byte| byte.is_ascii_uppercase()) {
                    true => self.by_table.get(&name.to_ascii_lowercase()),
                    false => self.by_table.get(name),
                };
                try_all(indexes.map_or(&[], Vec::as_slice));
            }
        }
        self.search_regexes(statement, &mut found);
        if found.len() > 1 {
            found.sort_unstable();
            found.dedup();
        }
        found
    }

    fn search_regexes(&self, statement: &Statement, found: &mut Indexes) {
        let Some(cache) = &self.found else { return };
        let is_in = |index: u32, text: &str| matches!(self.matchers.get(index as usize).map(Matcher::test), Some(Test::Regex(regex)) if regex.is_match(text));
        let in_normalized = cache.get(&statement.form.id).unwrap_or_else(|| {
            let results: Arc<[bool]> =
                self.regexes.iter().map(|index| is_in(*index, statement.normalized())).collect();
            cache.insert(statement.form.id, results.clone());
            results
        });
        let respelled = statement.sql() != statement.normalized();
        for (index, known) in self.regexes.iter().zip(in_normalized.iter()) {
            if *known || respelled && is_in(*index, statement.sql()) {
                found.push(*index);
            }
        }
    }

    /// The pattern that the statement comes closest to matching, of those that it does not match.
    pub(crate) fn nearest(&self, statement: &Statement) -> Option<(usize, Nearest)> {
        let probe = super::difference::Probe::new(statement);
        let distances = self
            .matchers
            .iter()
            .enumerate()
            .filter_map(|(index, one)| Some((probe.distance(one)?, index)));
        let (_, index) = distances.min()?;
        Some((index, self.matchers.get(index)?.difference(statement)?))
    }
}
