//! Who holds each lock of a store, and who waits for it.

use super::collection::Key;
use crate::sql::plain::LockMode;
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

/// A collection and a key.
pub(super) type Place = (Key, Key);

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Hold {
    pub connection: u64,
    pub mode: LockMode,
    /// An advisory lock may last until it is given back, and not only until the transaction ends.
    pub outlasts_transaction: bool,
}

#[derive(Default)]
pub(super) struct Locks {
    held: HashMap<Place, SmallVec<[Hold; 1]>>,
    /// The lock that each connection waits for. Its holders may change before the waiter wakes.
    pub waits: HashMap<u64, (Place, LockMode)>,
}

impl Locks {
    pub(super) fn count(&self) -> usize {
        self.held.len()
    }

    pub(super) fn holds(&self, place: &Place) -> &[Hold] {
        self.held.get(place).map_or(&[], |holds| holds)
    }

    /// The other connections whose holds keep this one from the lock.
    pub(super) fn blockers(
        &self,
        connection: u64,
        place: &Place,
        mode: LockMode,
    ) -> impl Iterator<Item = u64> + use<'_> {
        let blocks = move |hold: &&Hold| hold.connection != connection && hold.mode.excludes(mode);
        self.holds(place).iter().filter(blocks).map(|hold| hold.connection)
    }

    pub(super) fn grant(&mut self, place: Place, hold: Hold) {
        self.held.entry(place).or_default().push(hold);
    }

    /// Takes back one grant, and says whether there was one.
    pub(super) fn release(&mut self, place: &Place, hold: Hold) -> bool {
        let Some(holds) = self.held.get_mut(place) else { return false };
        let released = holds.iter().rposition(|it| *it == hold).map(|at| holds.swap_remove(at));
        if holds.is_empty() {
            self.held.remove(place);
        }
        released.is_some()
    }

    pub(super) fn retain(&mut self, keeps: impl Fn(&Hold) -> bool) {
        self.held.retain(|_, holds| {
            holds.retain(|hold| keeps(hold));
            !holds.is_empty()
        });
    }

    /// Whether `holder` waits for `connection`, through any number of others.
    pub(super) fn waits_for(&self, holder: u64, connection: u64) -> bool {
        let (mut open, mut seen) = (vec![holder], HashSet::default());
        while let Some(at) = open.pop() {
            if let Some((place, mode)) = self.waits.get(&at) {
                open.extend(self.blockers(at, place, *mode).filter(|next| seen.insert(*next)));
            }
        }
        seen.contains(&connection)
    }
}
