//! A database's store: named collections of MessagePack values that follow transactions.
//!
//! Reads see what is committed, and the connection's own writes. A write locks its key until the
//! transaction ends. A second writer does not block inside its handler: its conflict is noted, and
//! the session undoes the statement, waits, and runs it again on the newer data.

mod collection;
mod shared;
mod snapshot;
mod value;

pub(crate) use collection::{Collection, Collections};
pub(super) use shared::SharedStore;
pub use snapshot::{Change, ChangeKind};
pub(super) use value::to_json;

use crate::sql::SqlError;
use collection::{Bytes, Key, cost};
use foldhash::HashMap;
use indexmap::IndexMap;
use parking_lot::Mutex;
use shared::{NAME_COST, State};
use std::sync::Arc;

/// How to take back one write.
struct Undo {
    collection: Key,
    key: Key,
    /// The transaction's earlier write of this key, if it had one.
    before: Option<Option<Bytes>>,
    cost: usize,
}

#[derive(Default)]
struct Pending {
    /// None is a deletion.
    writes: HashMap<Key, IndexMap<Key, Option<Bytes>>>,
    undo: Vec<Undo>,
    /// That of the first write.
    era: u64,
    /// The commit that the statement first read.
    seen: Option<u64>,
    conflict: Option<(Key, Key)>,
}

impl Pending {
    fn read(&mut self, state: &State, collection: &str, key: &str) -> Option<Bytes> {
        self.seen.get_or_insert(state.version);
        match self.writes.get(collection).and_then(|writes| writes.get(key)) {
            Some(written) => written.clone(),
            None => state.collection(collection)?.get(key).cloned(),
        }
    }
}

struct View {
    shared: Arc<SharedStore>,
    writer: u64,
    pending: Mutex<Pending>,
}

/// One connection's view of its database's store. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Store(Arc<View>);

impl Store {
    pub(super) fn new(shared: Arc<SharedStore>, writer: u64) -> Self {
        Self(Arc::new(View { shared, writer, pending: Mutex::default() }))
    }

    /// An empty store of no database, for a plugin while it loads.
    pub(crate) fn detached(size: usize) -> Self {
        Self::new(SharedStore::new(Arc::default(), size), 0)
    }

    fn with<T>(&self, work: impl FnOnce(&mut Pending, &mut State) -> T) -> T {
        work(&mut self.0.pending.lock(), &mut self.0.shared.state.lock())
    }

    pub(crate) fn get(&self, collection: &str, key: &str) -> Option<Bytes> {
        self.with(|pending, state| pending.read(state, collection, key))
    }

    /// Fails past the size limit, and for a value that is not one MessagePack item of bounded depth.
    pub(crate) fn put(&self, collection: &str, key: &str, value: &[u8]) -> Result<(), SqlError> {
        value::check(value).map_err(|fault| {
            let (collection, key) = (crate::text::clip(collection, 80), crate::text::clip(key, 80));
            SqlError::new("39000", format!("the value for {key:?} in {collection:?} {fault}"))
        })?;
        self.with(|pending, state| {
            let cost = cost(key, value) + collection.len();
            self.make_room(state, cost)?;
            self.write(pending, state, (collection.into(), key.into()), Some(value.into()), cost);
            Ok(())
        })
    }

    pub(crate) fn delete(&self, collection: &str, key: &str) -> bool {
        self.with(|pending, state| {
            let present = pending.read(state, collection, key).is_some();
            if present {
                // Free of charge, so that a full store can be emptied.
                self.write(pending, state, (collection.into(), key.into()), None, 0);
            }
            present
        })
    }

    /// In order of first insertion.
    pub(crate) fn scan(&self, collection: &str) -> Vec<(Key, Bytes)> {
        self.with(|pending, state| {
            pending.seen.get_or_insert(state.version);
            let committed = state.collection(collection);
            let old = committed.into_iter().flat_map(|committed| committed.iter());
            let Some(writes) = pending.writes.get(collection) else {
                return old.cloned().collect();
            };
            let old =
                old.map(|(key, value)| (key, writes.get(key).map_or(Some(value), Option::as_ref)));
            let new = writes
                .iter()
                .filter(|(key, _)| committed.is_none_or(|held| held.get(key).is_none()));
            let all = old.chain(new.map(|(key, value)| (key, value.as_ref())));
            all.filter_map(|(key, value)| Some((key.clone(), value?.clone()))).collect()
        })
    }

    /// Counts from 1, or on from the highest key of the data set of the same name.
    pub(crate) fn next_id(&self, sequence: &str) -> Result<u64, SqlError> {
        let mut state = self.0.shared.state.lock();
        if !state.sequences.contains_key(sequence) {
            self.make_room(&state, sequence.len() + NAME_COST)?;
            state.committed_size += sequence.len() + NAME_COST;
        }
        let seeded = state.seed.get(sequence).map_or(0, |seed| seed.highest_seeded);
        let last = state.sequences.entry(sequence.into()).or_default();
        *last = seeded.max(*last).checked_add(1).ok_or_else(|| {
            SqlError::new("2200H", format!("the sequence {sequence:?} reached its highest value"))
        })?;
        Ok(*last)
    }

    fn make_room(&self, state: &State, cost: usize) -> Result<(), SqlError> {
        let limit = self.0.shared.limit;
        if state.committed_size + state.pending_size + cost <= limit {
            return Ok(());
        }
        let message =
            format!("the store is full: --max-store-size is {}", crate::text::size(limit));
        Err(SqlError::new("53100", message)
            .hint("Delete entries, call stuntdb.reset(), or raise the limit."))
    }

    fn write(
        &self,
        pending: &mut Pending,
        state: &mut State,
        place: (Key, Key),
        value: Option<Bytes>,
        cost: usize,
    ) {
        let (collection, key) = place.clone();
        let before =
            pending.writes.entry(collection.clone()).or_default().insert(key.clone(), value);
        if before.is_none() && pending.conflict.is_none() {
            let stale = pending.seen.zip(state.collection(&collection));
            let stale = stale.is_some_and(|(seen, held)| held.changed_since(&key, seen));
            if stale || *state.locks.entry(place.clone()).or_insert(self.0.writer) != self.0.writer
            {
                pending.conflict = Some(place);
            }
        }
        if pending.undo.is_empty() {
            pending.era = state.era;
        }
        state.pending_size += cost;
        pending.undo.push(Undo { collection, key, before, cost });
    }

    /// Starts a statement, and returns the point that `undo_to` takes it back to.
    pub(super) fn mark(&self) -> usize {
        let mut pending = self.0.pending.lock();
        (pending.seen, pending.conflict) = (None, None);
        pending.undo.len()
    }

    pub(super) fn undo_to(&self, mark: usize) {
        let mut pending = self.0.pending.lock();
        if pending.undo.len() <= mark {
            return;
        }
        let mut state = self.0.shared.state.lock();
        for undo in pending.undo.split_off(mark).into_iter().rev() {
            let Some(writes) = pending.writes.get_mut(&undo.collection) else { continue };
            match &undo.before {
                Some(before) => drop(writes.insert(undo.key.clone(), before.clone())),
                // Undoing in reverse, a first write is the last one in the map.
                None => drop(writes.pop()),
            }
            if writes.is_empty() {
                pending.writes.remove(&undo.collection);
            }
            self.release(&mut state, undo);
        }
        self.0.shared.unlocked.notify_waiters();
    }

    /// Fails if another connection has reset or restored the store under uncommitted writes.
    pub(super) fn check_era(&self) -> Result<(), SqlError> {
        if self.with(|pending, state| pending.undo.is_empty() || pending.era == state.era) {
            return Ok(());
        }
        let message = "could not commit: the database was reset or restored during the transaction";
        Err(SqlError::new("40001", message).hint("End open transactions before that call."))
    }

    pub(super) fn commit(&self) {
        let mut pending = self.0.pending.lock();
        if pending.undo.is_empty() {
            return;
        }
        let Pending { mut writes, undo, era, .. } = std::mem::take(&mut *pending);
        let mut state = self.0.shared.state.lock();
        if era != state.era {
            // As if they had been committed just before the reset.
            writes.clear();
        }
        state.version += 1;
        let version = state.version;
        for (name, writes) in writes {
            state.edit(name, |collection| {
                writes.into_iter().for_each(|(key, value)| collection.write(key, value, version));
            });
        }
        undo.into_iter().for_each(|undo| self.release(&mut state, undo));
        self.0.shared.unlocked.notify_waiters();
    }

    fn release(&self, state: &mut State, undo: Undo) {
        state.pending_size -= undo.cost;
        let place = (undo.collection, undo.key);
        if undo.before.is_none() && state.locks.get(&place) == Some(&self.0.writer) {
            state.locks.remove(&place);
        }
    }

    /// The collection and key that the statement wrote though another transaction had.
    pub(super) fn conflict(&self) -> Option<(Key, Key)> {
        self.0.pending.lock().conflict.take()
    }

    /// Waits until no transaction holds the key.
    pub(super) async fn unlocked(&self, place: &(Key, Key)) -> Result<(), SqlError> {
        let _waiting = Waiting(&self.0);
        loop {
            let changed = self.0.shared.unlocked.notified();
            {
                let mut state = self.0.shared.state.lock();
                let Some(&holder) = state.locks.get(place) else { return Ok(()) };
                if state.deadlocks(self.0.writer, holder) {
                    let (collection, key) = place;
                    let detail = format!(
                        "Connection {holder} holds {key:?} in {collection:?}, and waits for this one."
                    );
                    return Err(SqlError::new("40P01", "deadlock detected").with("detail", detail));
                }
                state.waits.insert(self.0.writer, place.clone());
            }
            changed.await;
        }
    }
}

/// Ends a wait, also one that is cancelled.
struct Waiting<'a>(&'a View);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.shared.state.lock().waits.remove(&self.0.writer);
    }
}
