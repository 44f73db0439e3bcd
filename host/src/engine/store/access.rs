//! Reads, writes and locks, while no other connection can touch the store.

use super::collection::{Bytes, Key, cost};
use super::committed_state::{NAME_COST, StoreState};
use super::index::{EntryHasher, Index};
use super::locks::{Hold, Place};
use super::{Conflict, Pending, Undo};
use crate::sql::plain::LockMode;
use crate::sql::{SqlError, SqlState};
use crate::text;

/// Each index costs a little at every write, and an application looks rows up in far fewer ways.
const MOST_INDEXES: usize = 32;

/// Which commits of other connections a read sees. It always sees the connection's own writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sight {
    Latest,
    /// It sees those before the statement's first read.
    Statement,
    /// It sees those before the transaction's first such read.
    Transaction,
}

/// Another transaction holds a lock. The engine will undo the statement, wait, and run it again.
#[derive(Debug)]
pub(crate) struct Blocked;

/// One connection's hold on the whole store. Nothing may be awaited while it lasts.
pub(crate) struct Access<'a> {
    pub(super) connection: u64,
    pub(super) limit: usize,
    pub(super) pending: &'a mut Pending,
    pub(super) state: &'a mut StoreState,
}

impl Access<'_> {
    /// Starts the snapshot that `sight` stands for, unless it has begun.
    pub(crate) fn look(&mut self, sight: Sight) {
        if sight != Sight::Latest && !self.pending.sights.contains(&sight) {
            self.pending.sights.push(sight);
            self.state.readers.insert((self.connection, sight), Default::default());
        }
    }

    pub(super) fn stop_looking(&mut self, sight: Sight) {
        self.pending.sights.retain(|it| *it != sight);
        self.state.readers.remove(&(self.connection, sight));
    }

    /// Has the commit fail if another transaction changes the collection first.
    pub(crate) fn depend_on(&mut self, collection: &Key) {
        self.pending.depends_on.insert(collection.clone());
    }

    /// Whether a commit has changed the entry since the snapshot began.
    pub(crate) fn is_outdated(&self, sight: Sight, collection: &str, key: &str) -> bool {
        self.state.older(self.connection, sight, collection).is_some_and(|it| it.contains_key(key))
    }

    /// An entry, after a number that gives its place in the order of first insertion.
    fn entry(&self, sight: Sight, collection: &str, key: &str) -> Option<(u64, &Bytes)> {
        let committed =
            match self.state.older(self.connection, sight, collection).and_then(|it| it.get(key)) {
                Some(older) => older.as_ref().map(|(position, value)| (*position, value)),
                None => self.state.collection(collection).and_then(|it| it.placed(key)),
            };
        match self.state.writes(self.connection, collection).and_then(|it| it.get_full(key)) {
            Some((index, _, value)) => {
                Some((committed.map_or(u64::MAX / 2 + index as u64, |it| it.0), value.as_ref()?))
            }
            None => committed,
        }
    }

    pub(crate) fn get(&self, sight: Sight, collection: &str, key: &str) -> Option<Bytes> {
        self.entry(sight, collection, key).map(|(_, value)| value.clone())
    }

    /// Lists the entries with these keys, or all of them, in order of first insertion.
    pub(crate) fn list(
        &self,
        sight: Sight,
        collection: &str,
        keys: Option<&[Key]>,
    ) -> Vec<(Key, Bytes)> {
        let committed = self.state.collection(collection).into_iter().flat_map(|it| it.iter());
        let older = self.state.older(self.connection, sight, collection);
        let own = self.state.writes(self.connection, collection);
        let place = |key: &Key| {
            self.entry(sight, collection, key).map(|(at, value)| (at, key.clone(), value.clone()))
        };
        let mut found: Vec<_> = match keys {
            Some(keys) => keys.iter().filter_map(place).collect(),
            None if older.is_none() && own.is_none() => return committed.cloned().collect(),
            None => {
                let more = older
                    .into_iter()
                    .flat_map(|it| it.keys())
                    .chain(own.into_iter().flat_map(|it| it.keys()));
                committed.map(|(key, _)| key).chain(more).filter_map(place).collect()
            }
        };
        found.sort_by(|one, other| (one.0, &one.1).cmp(&(other.0, &other.1)));
        found.dedup_by(|one, other| one.1 == other.1);
        found.into_iter().map(|(_, key, value)| (key, value)).collect()
    }

    /// Lists what other connections have written under these keys, or any, and not yet committed.
    pub(crate) fn uncommitted(&self, collection: &str, keys: Option<&[Key]>) -> Vec<(Key, Bytes)> {
        let others =
            self.state.uncommitted.iter().filter(|(writer, _)| **writer != self.connection);
        let mut found = Vec::new();
        for (writer, writes) in
            others.filter_map(|(writer, writes)| Some((*writer, writes.get(collection)?)))
        {
            // A write without its lock will never commit: it met a conflict, or a reset came after it.
            let is_held = |key: &Key| {
                self.state
                    .locks
                    .holds(&(collection.into(), key.clone()))
                    .iter()
                    .any(|it| it.connection == writer)
            };
            let written =
                |key: &Key| Some((key.clone(), writes.get(key)?.clone()?)).filter(|_| is_held(key));
            match keys {
                Some(keys) => found.extend(keys.iter().filter_map(written)),
                None => found.extend(writes.keys().filter_map(written)),
            }
        }
        found
    }

    /// The keys of the entries that may have one of `hashes` in the index `id`. If there is no such
    /// index yet, `hasher` says how to build it.
    pub(crate) fn candidates(
        &mut self,
        collection: &Key,
        id: u64,
        hasher: impl FnOnce() -> EntryHasher,
        hashes: &[u64],
    ) -> Vec<Key> {
        if let Some(index) =
            self.state.indexes.get(collection).and_then(|all| all.iter().find(|it| it.id == id))
        {
            return index.candidates(hashes);
        }
        let index = Index::new(id, hasher(), self.state.versions(collection));
        let (found, all) =
            (index.candidates(hashes), self.state.indexes.entry(collection.clone()).or_default());
        all.insert(0, index);
        all.truncate(MOST_INDEXES);
        found
    }

    pub(crate) fn is_locked(&self, place: &Place, mode: LockMode) -> bool {
        self.state.locks.blockers(self.connection, place, mode).next().is_some()
    }

    /// Goes on only if the lock is free, but does not take it.
    pub(crate) fn await_lock(&mut self, place: &Place, mode: LockMode) -> Result<(), Blocked> {
        if self.is_locked(place, mode) { Err(self.block(place, mode)) } else { Ok(()) }
    }

    /// Goes on only if no other transaction has written the entry and has yet to end.
    pub(crate) fn await_uncommitted(&mut self, place: &Place) -> Result<(), Blocked> {
        let has_written = |holder| {
            self.state.writes(holder, &place.0).is_some_and(|it| it.contains_key(&place.1))
        };
        let is_written =
            self.state.locks.blockers(self.connection, place, LockMode::Share).any(has_written);
        if is_written { Err(self.block(place, LockMode::Share)) } else { Ok(()) }
    }

    pub(super) fn block(&mut self, place: &Place, mode: LockMode) -> Blocked {
        self.pending.conflict.get_or_insert_with(|| Conflict {
            place: place.clone(),
            mode,
            patience: None,
        });
        Blocked
    }

    /// Takes a lock until the transaction ends.
    pub(crate) fn lock(&mut self, place: &Place, mode: LockMode) -> Result<(), Blocked> {
        self.await_lock(place, mode)?;
        let hold = Hold { connection: self.connection, mode, outlasts_transaction: false };
        if !self.state.locks.holds(place).contains(&hold) {
            self.state.locks.grant(place.clone(), hold);
            self.log(Undo::Lock(place.clone(), hold));
        }
        Ok(())
    }

    /// Writes an entry, or deletes it if the value is `None`. The caller takes the lock.
    pub(crate) fn write(&mut self, place: Place, value: Option<Bytes>) -> Result<(), SqlError> {
        // A deletion is free of charge, so that a full store can be emptied.
        let cost = value.as_ref().map_or(0, |value| cost(&place.1, value) + place.0.len());
        if cost > 0 {
            self.make_room(cost)?;
        }
        self.state.pending_size += cost;
        let before = self.state.write(self.connection, &place, value);
        self.log(Undo::Write { place, before, cost });
        Ok(())
    }

    fn log(&mut self, undo: Undo) {
        if !self.pending.has_written && matches!(undo, Undo::Write { .. }) {
            (self.pending.era, self.pending.has_written) = (self.state.era, true);
        }
        self.pending.undo.push(undo);
    }

    /// The number that a sequence gave last, if it has given or been set to one.
    pub(crate) fn counter(&self, name: &str) -> Option<i128> {
        self.state.sequences.get(name).copied()
    }

    /// The number that this connection has last drawn from any sequence.
    pub(crate) fn last_number(&mut self) -> &mut Option<i128> {
        &mut self.pending.last_number
    }

    /// Sets a sequence. If it `follows_transaction`, a rollback takes that back.
    pub(crate) fn set_counter(
        &mut self,
        name: &str,
        last: Option<i128>,
        follows_transaction: bool,
    ) -> Result<(), SqlError> {
        if last.is_some() && self.counter(name).is_none() {
            self.make_room(name.len() + NAME_COST)?;
        }
        let before = self.state.set_sequence(name, last);
        if follows_transaction {
            self.log(Undo::Counter(name.into(), before));
        }
        Ok(())
    }

    /// Whether a collection has no committed entry.
    pub(crate) fn is_empty(&self, collection: &str) -> bool {
        self.state.collection(collection).is_none_or(|it| it.iter().next().is_none())
    }

    /// The entries that the scenario's data puts into a collection.
    pub(crate) fn seed(&self, collection: &str) -> impl Iterator<Item = &(Key, Bytes)> + use<'_> {
        self.state.seed.get(collection).into_iter().flat_map(|it| it.iter())
    }

    fn make_room(&self, cost: usize) -> Result<(), SqlError> {
        // Only the store that a scenario's data is loaded into has a load in progress.
        crate::budget::charge(cost)?;
        let (size, share) =
            (self.state.committed_size + self.state.pending_size + cost, &self.state.share);
        let message = if size > self.limit {
            format!("the store is full: --max-store-size is {}", text::size(self.limit))
        } else if size > share.room() {
            format!(
                "the store is full: a database may take half of what the others leave of \
                 --max-total-store-size, which is {}",
                text::size(share.total())
            )
        } else {
            return Ok(());
        };
        Err(SqlError::new(SqlState::DISK_FULL, message)
            .hint("Delete entries, call stuntdb.reset(), or raise the limit."))
    }
}
