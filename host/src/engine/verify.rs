//! The assertions that a test makes about its database.

use super::journal::{Next, times};
use super::{Database, Engine, Findings};
use crate::sql::{Matcher, SqlError, SqlState, Statement};
use std::fmt::Write;
use std::time::Duration;

fn text(matcher: &Matcher) -> &str {
    matcher.statement().map_or("", Statement::sql)
}

impl Database {
    pub(crate) fn findings(&self, engine: &Engine) -> Findings {
        let mut findings = self.journal.lock().findings.clone();
        let layout = engine.layout(&self.name);
        for handler in self.added_handlers().iter().chain(layout.routes.handlers()) {
            handler.report(&self.states, &mut findings);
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
            SqlState::ASSERT_FAILURE,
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
                    return Err(SqlError::new(SqlState::ASSERT_FAILURE, message));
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
                return Err(SqlError::new(SqlState::ASSERT_FAILURE, message.trim_end()));
            }
            tokio::select! {
                biased;
                () = &mut timer => late = true,
                () = grew => {}
            }
        }
    }
}
