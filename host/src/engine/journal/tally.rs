//! Counts of the statements that a journal has dropped.
//!
//! Bounded in turn: past its budget it keeps totals without values, and past that it remembers
//! only that it lost some. A question that it can no longer answer exactly gets no answer.

use super::entry::weight;
use crate::sql::{Cell, Matcher, Origin, Statement};
use foldhash::fast::FixedState;
use foldhash::quality::RandomState;
use foldhash::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

/// Bytes for distinct normalized forms, and as many again for distinct values: each is some
/// 15,000 short statements.
const BUDGET: usize = 4 << 20;

/// How often a statement ran, and the first and last `seq`.
pub(super) struct Runs {
    pub statement: Statement,
    pub count: u64,
    pub first: u64,
    pub last: u64,
}

impl Runs {
    fn new(statement: Statement, seq: u64) -> Self {
        Self { statement, count: 0, first: seq, last: seq }
    }

    fn add(&mut self, seq: u64) {
        self.count += 1;
        self.last = seq;
    }
}

struct Group {
    total: Runs,
    /// The key is a 128-bit hash of the values. It is long enough that the values need no
    /// comparing.
    by_values: HashMap<[u64; 2], Runs>,
    values_lost: bool,
}

#[derive(Default)]
pub(super) struct Tally {
    groups: HashMap<Arc<str>, Group>,
    /// Short hashes of the keys of the forms that found no room.
    lost: HashSet<u16>,
    form_bytes: usize,
    value_bytes: usize,
    hashers: [RandomState; 2],
}

impl Tally {
    pub(super) fn size(&self) -> usize {
        self.form_bytes + self.value_bytes
    }

    /// `room` is the most bytes that the whole tally may have.
    pub(super) fn add(&mut self, statement: Statement, seq: u64, room: usize) {
        let (weight, budget) = (weight(&statement), BUDGET.min(room / 2));
        let group = match self.groups.get_mut(statement.normalized()) {
            Some(group) => group,
            None if self.form_bytes + weight > budget => {
                self.lost.insert(short_hash(&statement));
                return;
            }
            None => {
                self.form_bytes += weight;
                let total = Runs::new(statement.clone(), seq);
                let group = Group { total, by_values: HashMap::default(), values_lost: false };
                self.groups.entry(statement.form.normalized.clone()).or_insert(group)
            }
        };
        group.total.add(seq);
        if group.values_lost {
            return;
        }
        let hash = self.hashers.each_ref().map(|hasher| hash_values(&statement, hasher));
        match group.by_values.get_mut(&hash) {
            Some(runs) => runs.add(seq),
            None if self.value_bytes + weight <= budget => {
                self.value_bytes += weight;
                group.by_values.entry(hash).or_insert(Runs::new(statement, seq)).add(seq);
            }
            None => group.values_lost = true,
        }
    }

    /// The dropped statements that match a `sql` pattern, or None if some may have been lost.
    pub(super) fn matching(&self, matcher: &Matcher) -> Option<Vec<&Runs>> {
        let pattern = matcher.statement()?;
        if self.lost.contains(&short_hash(pattern)) {
            return None;
        }
        let by_value =
            pattern.form.slots.iter().any(|slot| matches!(slot.origin, Origin::Literal(_)));
        let mut found = Vec::new();
        for group in
            self.groups.values().filter(|group| group.total.statement.form.key == pattern.form.key)
        {
            match (group.values_lost, by_value) {
                (false, _) => found.extend(group.by_values.values()),
                (true, false) => found.push(&group.total),
                (true, true) => return None,
            }
        }
        found.retain(|runs| matcher.matches(&runs.statement));
        Some(found)
    }

    pub(super) fn samples(&self) -> impl Iterator<Item = &Statement> {
        self.groups.values().map(|group| &group.total.statement)
    }
}

fn short_hash(statement: &Statement) -> u16 {
    FixedState::default().hash_one(&statement.form.key) as u16
}

fn hash_values(statement: &Statement, state: &RandomState) -> u64 {
    let mut hasher = state.build_hasher();
    for value in &statement.values {
        std::mem::discriminant(value).hash(&mut hasher);
        match value.cell() {
            Cell::Null => {}
            Cell::Boolean(v) => v.hash(&mut hasher),
            Cell::Integer(v) => v.hash(&mut hasher),
            Cell::Real(v) => v.to_bits().hash(&mut hasher),
            Cell::Text(v) => v.hash(&mut hasher),
            Cell::Binary(v) => v.hash(&mut hasher),
        }
    }
    hasher.finish()
}
