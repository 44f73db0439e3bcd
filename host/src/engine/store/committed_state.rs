//! The part of a store that its connections share: committed entries, sequences and locks.

use super::access::Sight;
use super::collection::{Bytes, Collection, Collections, Key};
use super::index::Index;
use super::locks::{Locks, Place};
use crate::engine::shared_total::Share;
use foldhash::HashMap;
use indexmap::IndexMap;
use parking_lot::Mutex;
use std::sync::Arc;
use tokio::sync::Notify;

/// What a collection or a sequence counts against the size limit, beside its name.
pub(super) const NAME_COST: usize = 256;

/// One transaction's values by key, in order of first write. `None` is a deletion.
type Writes = IndexMap<Key, Option<Bytes>, foldhash::fast::RandomState>;

/// The position and value that each entry had when a snapshot began, if a commit has changed it since.
type OlderEntries = HashMap<Key, Option<(u64, Bytes)>>;

#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub collections: Collections,
    pub sequences: HashMap<Key, i128>,
}

#[derive(Default)]
pub(super) struct StoreState {
    pub seed: Arc<Collections>,
    /// The collections that were written, each hiding its seed.
    pub written: Collections,
    pub sequences: HashMap<Key, i128>,
    pub snapshot: Option<Snapshot>,
    /// The writes of each connection's open transaction, by collection.
    pub uncommitted: HashMap<u64, HashMap<Key, Writes>>,
    /// What each connection's snapshots see differently, by collection.
    pub readers: HashMap<(u64, Sight), HashMap<Key, OlderEntries>>,
    pub indexes: HashMap<Key, Vec<Index>>,
    /// Counts resets and restores. A transaction cannot carry its writes across one.
    pub era: u64,
    pub locks: Locks,
    pub committed_size: usize,
    pub pending_size: usize,
    pub share: Share,
}

impl StoreState {
    /// Tells the other databases how much this one holds.
    pub(super) fn report_size(&mut self) {
        self.share.hold(self.committed_size + self.pending_size);
    }

    pub(super) fn collection(&self, name: &str) -> Option<&Arc<Collection>> {
        self.written.get(name).or_else(|| self.seed.get(name))
    }

    pub(super) fn all(&self) -> Collections {
        self.seed
            .iter()
            .chain(&self.written)
            .map(|(name, held)| (name.clone(), held.clone()))
            .collect()
    }

    pub(super) fn writes(&self, connection: u64, collection: &str) -> Option<&Writes> {
        self.uncommitted.get(&connection)?.get(collection)
    }

    pub(super) fn older(
        &self,
        connection: u64,
        sight: Sight,
        collection: &str,
    ) -> Option<&OlderEntries> {
        self.readers.get(&(connection, sight))?.get(collection)
    }

    /// Every version of an entry of the collection that some connection can see.
    pub(super) fn versions<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = (&'a Key, &'a [u8])> {
        let committed = self
            .collection(name)
            .into_iter()
            .flat_map(|it| it.iter())
            .map(|(key, value)| (key, &**value));
        let written = self.uncommitted.values().filter_map(|it| it.get(name)).flatten();
        let older = self.readers.values().filter_map(|it| it.get(name)).flatten();
        let written = written.filter_map(|(key, value)| Some((key, value.as_deref()?)));
        committed
            .chain(written)
            .chain(older.filter_map(|(key, entry)| Some((key, &*entry.as_ref()?.1))))
    }

    /// Notes an uncommitted write, and returns the connection's earlier one.
    pub(super) fn write(
        &mut self,
        connection: u64,
        (collection, key): &Place,
        value: Option<Bytes>,
    ) -> Option<Option<Bytes>> {
        if let Some((indexes, value)) = self.indexes.get_mut(collection).zip(value.as_ref()) {
            indexes.retain_mut(|index| index.add(key, value));
        }
        self.uncommitted
            .entry(connection)
            .or_default()
            .entry(collection.clone())
            .or_default()
            .insert(key.clone(), value)
    }

    pub(super) fn forget_last_write(&mut self, connection: u64, collection: &str) {
        let Some(all) = self.uncommitted.get_mut(&connection) else { return };
        if all.get_mut(collection).is_some_and(|writes| writes.pop().is_some() && writes.is_empty())
        {
            all.remove(collection);
        }
        if all.is_empty() {
            self.uncommitted.remove(&connection);
        }
    }

    /// Makes writes last, and keeps what they replace for every snapshot that has begun.
    pub(super) fn commit(&mut self, writes: HashMap<Key, Writes>) {
        for (name, writes) in writes {
            let before = self.written.get(&name).or_else(|| self.seed.get(&name));
            for older in self.readers.values_mut().map(|it| it.entry(name.clone()).or_default()) {
                for (key, value) in &writes {
                    let entry =
                        || before?.placed(key).map(|(position, value)| (position, value.clone()));
                    // An entry that came and went again has left nothing to hide.
                    if older.entry(key.clone()).or_insert_with(entry).is_none() && value.is_none() {
                        older.remove(key);
                    }
                }
            }
            self.edit(name, |collection| {
                writes.into_iter().for_each(|(key, value)| collection.write(key, value))
            });
        }
    }

    /// Returns the number that the sequence had. `None` stands for one that was never used.
    pub(super) fn set_sequence(&mut self, name: &str, last: Option<i128>) -> Option<i128> {
        let before = match (self.sequences.get_mut(name), last) {
            (Some(held), Some(last)) => return Some(std::mem::replace(held, last)),
            (_, Some(last)) => self.sequences.insert(name.into(), last),
            (_, None) => self.sequences.remove(name),
        };
        self.committed_size += last.map_or(0, |_| name.len() + NAME_COST);
        self.committed_size -= before.map_or(0, |_| name.len() + NAME_COST);
        before
    }

    /// Changes a collection, copying it first if a seed or a snapshot shares it.
    fn edit(&mut self, name: Key, change: impl FnOnce(&mut Collection)) {
        let seed = self.seed.get(&name);
        let name_cost = name.len() + NAME_COST;
        let collection = self.written.entry(name).or_insert_with(|| {
            let copy = seed.cloned().unwrap_or_default();
            self.committed_size += name_cost + copy.size;
            copy
        });
        self.committed_size -= collection.size;
        change(Arc::make_mut(collection));
        self.committed_size += collection.size;
    }

    pub(super) fn go_back_to(&mut self, Snapshot { mut collections, sequences }: Snapshot) {
        collections
            .retain(|name, held| !self.seed.get(name).is_some_and(|seed| Arc::ptr_eq(seed, held)));
        let names = collections.keys().chain(sequences.keys()).map(|name| name.len() + NAME_COST);
        self.committed_size = names.chain(collections.values().map(|held| held.size)).sum();
        (self.written, self.sequences) = (collections, sequences);
        self.era += 1;
        self.locks.retain(|hold| hold.outlasts_transaction);
        self.indexes.clear();
        self.readers.values_mut().for_each(HashMap::clear);
        self.report_size();
    }
}

pub(in crate::engine) struct SharedStore {
    pub(super) state: Mutex<StoreState>,
    pub(super) unlocked: Notify,
    pub(super) limit: usize,
}

impl SharedStore {
    pub(in crate::engine) fn new(seed: Arc<Collections>, limit: usize, share: Share) -> Arc<Self> {
        let state = Mutex::new(StoreState { seed, share, ..StoreState::default() });
        Arc::new(Self { state, unlocked: Notify::new(), limit })
    }

    /// Collections that were written keep their entries.
    pub(in crate::engine) fn reseed(&self, seed: Arc<Collections>) {
        let mut state = self.state.lock();
        state.seed = seed;
        state.indexes.clear();
    }

    /// Takes on the committed entries and the sequences of another store.
    pub(in crate::engine) fn copy(&self, template: &Self) {
        let copy = {
            let state = template.state.lock();
            Snapshot { collections: state.all(), sequences: state.sequences.clone() }
        };
        self.state.lock().go_back_to(copy);
    }

    pub(in crate::engine) fn reset(&self) {
        let mut state = self.state.lock();
        state.snapshot = None;
        state.go_back_to(Snapshot::default());
        self.unlocked.notify_waiters();
    }
}
