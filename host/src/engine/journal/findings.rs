//! What went wrong in a database, kept for `verify` and for the summary of a run.

use super::entry::{brief, weight};
use crate::sql::{Shape, SqlError, Statement};
use indexmap::IndexMap;
use std::sync::Arc;

/// This many distinct findings of one sort are kept with their details. Later ones are only
/// counted.
const KEPT: usize = 100;

/// An unmatched statement longer than this is only counted, so that findings stay small.
const LONGEST: usize = 64 << 10;

/// Findings of one sort, by their text.
#[derive(Clone)]
pub(crate) struct Noted<T> {
    pub distinct: IndexMap<Arc<str>, (T, u64)>,
    pub more: u64,
}

impl<T> Default for Noted<T> {
    fn default() -> Self {
        Self { distinct: IndexMap::new(), more: 0 }
    }
}

impl<T> Noted<T> {
    fn add(&mut self, key: &str, is_full: bool, details: impl FnOnce() -> T) {
        if let Some((_, count)) = self.distinct.get_mut(key) {
            *count += 1;
        } else if !is_full && self.distinct.len() < KEPT && key.len() <= LONGEST {
            self.distinct.insert(key.into(), (details(), 1));
        } else {
            self.more += 1;
        }
    }

    pub(crate) fn total(&self) -> u64 {
        self.distinct.values().map(|(_, count)| count).sum::<u64>() + self.more
    }
}

#[derive(Clone)]
pub(crate) struct Unmatched {
    pub statement: Statement,
    pub shape: Shape,
    /// The nearest route, and where the two differ.
    pub nearest: String,
}

/// What went wrong in a database. It outlasts the journal's entries.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    pub unmatched: Noted<Unmatched>,
    pub failures: Noted<()>,
    /// The longest run of each statement that one connection repeated many times in a row.
    pub repeats: IndexMap<Arc<str>, u64>,
    pub unmet: Vec<String>,
    pub remarks: Vec<String>,
    /// Roughly how much memory the findings take.
    pub(super) bytes: usize,
    /// The journal has no room for more details, so new findings are only counted.
    pub(super) is_full: bool,
}

impl Findings {
    pub(in crate::engine) fn note_unmatched(
        &mut self,
        statement: &Statement,
        shape: &Shape,
        error: &SqlError,
    ) {
        let nearest = error.field("detail").unwrap_or(&error.message);
        self.unmatched.add(&statement.form.key, self.is_full, || {
            let mut statement = statement.clone();
            for value in statement.values.iter_mut().filter(|value| value.heap_size() > LONGEST) {
                *value = "…".into();
            }
            if statement.sql.len() > LONGEST {
                statement.sql = statement.form.key.clone();
            }
            self.bytes += weight(&statement) + nearest.len();
            Unmatched { statement, shape: shape.clone(), nearest: nearest.to_owned() }
        });
    }

    pub(in crate::engine) fn note_failure(&mut self, error: &SqlError) {
        let message = crate::text::clip(&error.message, 1000);
        self.failures.add(&message, self.is_full, || self.bytes += message.len());
    }

    pub(in crate::engine) fn note_run(&mut self, normalized: &Arc<str>, length: u64) {
        if let Some(longest) = self.repeats.get_mut(normalized) {
            *longest = length.max(*longest);
        } else if !self.is_full && self.repeats.len() < KEPT && normalized.len() <= LONGEST {
            self.bytes += normalized.len();
            self.repeats.insert(normalized.clone(), length);
        }
    }

    pub(crate) fn passed(&self) -> bool {
        self.unmatched.total() + self.failures.total() == 0 && self.unmet.is_empty()
    }

    /// What fails verification, a paragraph each. `advise` adds to an unmatched statement's.
    pub(crate) fn faults(&self, advise: impl Fn(&Unmatched) -> String) -> Vec<String> {
        let mut faults = Vec::new();
        for (unmatched, count) in self.unmatched.distinct.values() {
            let head = format!("unmatched {}: {}", times(*count), brief(&unmatched.statement));
            let rest = format!("{}\n{}", unmatched.nearest, advise(unmatched));
            faults.push(rest.lines().fold(head, |text, line| text + "\n  " + line));
        }
        for (message, ((), count)) in &self.failures.distinct {
            faults.push(format!("failed {}: {}", times(*count), message.replace('\n', "\n  ")));
        }
        for (more, what) in [(self.unmatched.more, "unmatched"), (self.failures.more, "failed")] {
            if more > 0 {
                faults.push(format!("{what}: {more} more, not listed"));
            }
        }
        faults.extend(self.unmet.iter().map(|line| format!("unmet: {line}")));
        faults
    }
}

pub(in crate::engine) fn times(count: u64) -> String {
    crate::text::plural(count, "time")
}
