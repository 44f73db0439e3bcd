//! The assertions that a test makes about its database.

use super::journal::{Next, brief};
use super::{Database, Engine};
use crate::sql::{Matcher, Shape, SqlError, Statement};
use indexmap::IndexMap;
use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

/// PL/pgSQL's `assert_failure`.
const FAILED: &str = "P0004";

/// Distinct findings of one sort that are kept with their details. More are only counted.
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
    fn add(&mut self, key: &str, details: impl FnOnce() -> T) {
        if let Some((_, count)) = self.distinct.get_mut(key) {
            *count += 1;
        } else if self.distinct.len() < KEPT && key.len() <= LONGEST {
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
}

impl Findings {
    pub(super) fn note_unmatched(&mut self, statement: &Statement, shape: &Shape, nearest: &str) {
        self.unmatched.add(&statement.form.key, || {
            let mut statement = statement.clone();
            for value in statement.values.iter_mut().filter(|value| value.heap_size() > LONGEST) {
                *value = "…".into();
            }
            if statement.sql.len() > LONGEST {
                statement.sql = statement.form.key.clone();
            }
            Unmatched { statement, shape: shape.clone(), nearest: nearest.to_owned() }
        });
    }

    pub(super) fn note_failure(&mut self, error: &SqlError) {
        self.failures.add(&crate::text::clip(&error.message, 1000), || ());
    }

    pub(super) fn note_run(&mut self, normalized: &Arc<str>, length: u64) {
        if let Some(longest) = self.repeats.get_mut(normalized) {
            *longest = length.max(*longest);
        } else if self.repeats.len() < KEPT && normalized.len() <= LONGEST {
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

fn times(count: u64) -> String {
    crate::text::plural(count, "time")
}

fn text(matcher: &Matcher) -> &str {
    matcher.statement().map_or("", Statement::sql)
}

impl Database {
    pub(crate) fn findings(&self, engine: &Engine) -> Findings {
        let mut findings = self.journal.lock().findings.clone();
        let layout = engine.layout(&self.name);
        for handler in self.added_handlers().iter().chain(layout.routes.handlers()) {
            findings.unmet.extend(handler.unmet(&self.states));
            findings.remarks.extend(handler.remarks(&self.states));
        }
        findings
    }

    /// Whether anything went wrong here, or any statement ran but housekeeping and control calls.
    pub(crate) fn was_used(&self) -> bool {
        let journal = self.journal.lock();
        journal.used || !journal.findings.passed() || self.added.load().is_some()
    }

    pub(super) fn verify(&self, engine: &Engine) -> Result<(), SqlError> {
        let findings = self.findings(engine);
        if findings.passed() {
            return Ok(());
        }
        let faults = findings.faults(|_| String::new()).join("\n");
        Err(SqlError::new(
            FAILED,
            format!("stuntdb.verify() failed in database {:?}\n{faults}", self.name),
        ))
    }

    pub(super) fn verify_order(&self, matchers: &[Matcher]) -> Result<(), SqlError> {
        let journal = self.journal.lock();
        let (mut after, mut exact) = (0, true);
        for (index, matcher) in matchers.iter().enumerate() {
            match journal.next(matcher, after)? {
                Next::At(seq) => after = seq,
                Next::By(seq) => (after, exact) = (seq, false),
                Next::Never => {
                    let count = journal.count(matcher)?;
                    if !exact && count > 0 {
                        return Err(journal.too_short());
                    }
                    let mut message =
                        format!("stuntdb.verify_order() failed\nexpected: {}", text(matcher));
                    if let Some(before) = matchers[..index].last() {
                        let _ = write!(message, "\n   after: {} (seq {after})", text(before));
                    }
                    let _ = match (count, journal.nearest(matcher)) {
                        (0, Some(nearest)) => {
                            write!(message, "\n  actual: it never ran\n{nearest}")
                        }
                        (0, None) => write!(message, "\n  actual: it never ran"),
                        _ => write!(
                            message,
                            "\n  actual: it ran {}, but only before that",
                            times(count)
                        ),
                    };
                    return Err(SqlError::new(FAILED, message));
                }
            }
        }
        Ok(())
    }

    pub(super) async fn wait_for(
        &self,
        matcher: &Matcher,
        wanted: u64,
        timeout: Duration,
    ) -> Result<(), SqlError> {
        let mut timer = std::pin::pin!(tokio::time::sleep(timeout));
        let mut late = false;
        loop {
            let grew = self.journal_grew.notified();
            let count = self.journal.lock().count(matcher)?;
            if count >= wanted {
                return Ok(());
            }
            if late {
                let nearest = self.journal.lock().nearest(matcher).unwrap_or_default();
                let message = format!(
                    "stuntdb.wait_for() timed out after {} ms\nexpected: {}: {}\n  actual: {}\n{nearest}",
                    timeout.as_millis(),
                    times(wanted),
                    text(matcher),
                    times(count),
                );
                return Err(SqlError::new(FAILED, message.trim_end()));
            }
            tokio::select! {
                biased;
                () = &mut timer => late = true,
                () = grew => {}
            }
        }
    }
}
