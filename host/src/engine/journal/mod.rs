//! What ran in one database, bounded.

mod entry;
mod findings;
mod tally;

pub(super) use entry::{Ending, brief};
pub use entry::{Fate, JournalEntry};

use super::shared_total::Share;
use crate::sql::{Matcher, SqlError, SqlState, Statement};
use entry::weight;
pub(crate) use findings::Findings;
pub(super) use findings::times;
use std::collections::VecDeque;
use tally::Tally;

/// The mean size at which a journal holds as many entries as its limit says.
const BYTES_AN_ENTRY: usize = 4096;

/// Old entries are dropped in batches of this size. They have left the processor's cache, and in a
/// batch the misses overlap.
const DROPPED_AT_ONCE: usize = 64;

pub(super) struct Journal {
    entries: VecDeque<JournalEntry>,
    most: usize,
    bytes: usize,
    share: Share,
    last_seq: u64,
    dropped: Tally,
    pub findings: Findings,
    /// Whether anything but housekeeping ran.
    pub used: bool,
}

/// Where a pattern next ran.
pub(super) enum Next {
    At(u64),
    /// The pattern ran among the dropped entries, at this `seq` or sooner.
    By(u64),
    Never,
}

impl Journal {
    pub(super) fn new(most: usize, share: Share) -> Self {
        let (dropped, findings) = Default::default();
        Self {
            entries: VecDeque::new(),
            most,
            bytes: 0,
            share,
            last_seq: 0,
            dropped,
            findings,
            used: false,
        }
    }

    pub(super) fn clear(&mut self) {
        self.share.hold(0);
        *self = Self::new(self.most, std::mem::take(&mut self.share));
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &JournalEntry> {
        self.entries.range(self.entries.len().saturating_sub(self.most)..)
    }

    pub(super) fn next_seq(&self) -> u64 {
        self.last_seq + 1
    }

    pub(super) fn record(&mut self, entry: JournalEntry) {
        self.last_seq = entry.seq;
        self.bytes += weight(&entry.statement);
        self.entries.push_back(entry);
        let (room, share) = (self.most.saturating_mul(BYTES_AN_ENTRY), self.share.room());
        if self.entries.len() > self.most.saturating_add(DROPPED_AT_ONCE)
            || self.bytes > room
            || self.size() > share
        {
            self.drop_oldest(room, share);
        }
        self.findings.is_full = self.findings.bytes > share / 4;
        self.share.hold(self.size());
    }

    fn size(&self) -> usize {
        self.bytes + self.dropped.size() + self.findings.bytes
    }

    /// Of this database's `share` of the total, the counts of what is dropped may take a quarter.
    fn drop_oldest(&mut self, room: usize, share: usize) {
        while self.entries.len() > self.most
            || (self.bytes > room && self.entries.len() > 1)
            || self.size() > share
        {
            let Some(oldest) = self.entries.pop_front() else { break };
            self.bytes -= weight(&oldest.statement);
            self.dropped.add(oldest.statement, oldest.seq, share / 4);
        }
    }

    /// Gives a connection's open entries from `seq` on their fate.
    pub(super) fn close(&mut self, connection: u64, seq: u64, fate: Fate) {
        for entry in self.entries.iter_mut().rev().take_while(|entry| entry.seq >= seq) {
            if entry.connection == connection && entry.transaction == Fate::Open {
                entry.transaction = fate;
            }
        }
    }

    pub(super) fn count(&self, matcher: &Matcher) -> Result<u64, SqlError> {
        let dropped = self.dropped.matching(matcher).ok_or_else(|| self.too_short())?;
        let kept = self.entries.iter().filter(|entry| matcher.matches(&entry.statement)).count();
        Ok(dropped.iter().map(|runs| runs.count).sum::<u64>() + kept as u64)
    }

    pub(super) fn next(&self, matcher: &Matcher, after: u64) -> Result<Next, SqlError> {
        let mut dropped = self.dropped.matching(matcher).ok_or_else(|| self.too_short())?;
        dropped.retain(|runs| runs.last > after);
        let soonest =
            dropped.iter().map(|runs| if runs.first > after { runs.first } else { runs.last });
        if let Some(seq) = soonest.min() {
            let between = dropped.iter().any(|runs| runs.first <= after && runs.count > 2);
            return Ok(if between { Next::By(seq) } else { Next::At(seq) });
        }
        let found = self
            .entries
            .iter()
            .find(|entry| entry.seq > after && matcher.matches(&entry.statement));
        Ok(found.map_or(Next::Never, |entry| Next::At(entry.seq)))
    }

    /// Lines that show the statement most like the pattern, and where the two differ.
    pub(super) fn nearest(&self, matcher: &Matcher) -> Option<String> {
        /// Comparing is slow, and the cause of a failed assertion is rarely further back.
        const COMPARED: usize = 500;
        let recent = self.entries.iter().rev().map(|entry| &entry.statement);
        let others = recent.chain(self.dropped.samples()).filter(|other| !matcher.matches(other));
        let compared =
            others.take(COMPARED).filter_map(|other| Some((other, matcher.difference(other)?)));
        let (statement, nearest): (&Statement, _) =
            compared.min_by_key(|(_, nearest)| nearest.distance)?;
        Some(format!("nearest statement: {}\n{}", brief(statement), nearest.difference))
    }

    pub(super) fn too_short(&self) -> SqlError {
        let message = format!(
            "the journal has dropped too much to tell exactly: --max-journal-entries is {}, and \
             --max-total-journal-size is {}",
            self.most,
            crate::text::size(self.share.total())
        );
        SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .hint("Use placeholders in the pattern, or raise the limit.")
    }
}
