//! The numbers of sequences. Replay counts them itself, so a key depends on the tests that ran
//! before, as it does in a real database.

use super::model::{Gap, Reach};
use super::placeholders::{Id, Token};
use super::write_state::{Meaning, Realm};
use crate::engine::Timeline;
use std::sync::Arc;

/// A longer gap than this comes from a statement that has moved the sequence, and not from failures.
const LONGEST_SKIP: i64 = 1_000;

/// The number that comes next, where `start` is the sequence's first.
fn expected(timeline: &Timeline, sequence: &str, start: i64) -> i64 {
    timeline.counters.get(sequence).map_or(start, |last| last.saturating_add(1))
}

/// Notes that a statement has drawn `count` numbers from `first` on, and says how replay gets there.
pub(super) fn observe(
    timeline: &mut Timeline,
    sequence: &Arc<str>,
    start: i64,
    (first, count): (i64, usize),
) -> Gap {
    let skipped = first.saturating_sub(expected(timeline, sequence, start));
    timeline.counters.insert(sequence.clone(), first.saturating_add(count as i64 - 1));
    match skipped {
        0 => Gap::None,
        1..=LONGEST_SKIP => Gap::Skips(skipped),
        _ => Gap::JumpsTo(first),
    }
}

/// Draws `count` numbers for a replayed statement, and returns the first. It passes over any that
/// `is_taken`.
pub(super) fn draw(
    timeline: &mut Timeline,
    sequence: &Arc<str>,
    (start, gap, count): (i64, Gap, usize),
    is_taken: impl Fn(i64) -> bool,
) -> i64 {
    let mut first = match gap {
        Gap::None => expected(timeline, sequence, start),
        Gap::Skips(skipped) => expected(timeline, sequence, start).saturating_add(skipped),
        Gap::JumpsTo(number) => number,
    };
    // The bound leaves room for the sums below.
    first = first.min(i64::MAX - (1 << 32));
    while let Some(taken) = (first..first + count as i64).rev().find(|it| is_taken(*it)) {
        first = taken + 1;
    }
    timeline.counters.insert(sequence.clone(), first + count as i64 - 1);
    first
}

pub(super) fn restart(timeline: &mut Timeline, reach: &Reach) {
    for table in reach.empties.iter().filter(|_| reach.restarts) {
        timeline.counters.insert(table.clone(), 0);
    }
}

/// What the world must hold so that each of a write's own values leads back to its token.
pub(super) fn own_holdings(id: Id, own: &[(Realm, Arc<str>)]) -> Vec<(Realm, Arc<str>, Meaning)> {
    let mut holds = Vec::with_capacity(own.len());
    // The many keys of a bulk insert would too often equal a number that has nothing to do with them.
    let is_few = own.iter().filter(|it| matches!(it.0, Realm::Keys(_))).count() <= 3;
    for (index, (realm, value)) in own.iter().enumerate() {
        let meaning = Meaning::Token(Token(id, index));
        holds.extend(
            (is_few && matches!(realm, Realm::Keys(_)))
                .then(|| (Realm::AnyKeys, value.clone(), meaning.clone())),
        );
        holds.push((realm.clone(), value.clone(), meaning));
    }
    holds
}
