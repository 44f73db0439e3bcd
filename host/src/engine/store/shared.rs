//! The part of a store that its connections share: committed entries, sequences and locks.

use super::collection::{Collection, Collections, Key};
use foldhash::HashMap;
use parking_lot::Mutex;
use std::sync::Arc;
use tokio::sync::Notify;

/// What a collection or a sequence counts against the size limit, beside its name.
pub(super) const NAME_COST: usize = 256;

#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub collections: Collections,
    pub sequences: HashMap<Key, u64>,
}

#[derive(Default)]
pub(super) struct State {
    pub seed: Arc<Collections>,
    /// The collections that were written, each hiding its seed.
    pub written: Collections,
    pub sequences: HashMap<Key, u64>,
    pub snapshot: Option<Snapshot>,
    /// Counts commits.
    pub version: u64,
    /// Counts resets and restores. A transaction cannot carry its writes across one.
    pub era: u64,
    /// The writer that holds each uncommitted collection and key.
    pub locks: HashMap<(Key, Key), u64>,
    /// The collection and key that each writer waits for. Its holder may change before it wakes.
    pub waits: HashMap<u64, (Key, Key)>,
    pub committed_size: usize,
    pub pending_size: usize,
}

impl State {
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

    /// Changes a collection, copying it first if a seed or a snapshot shares it.
    pub(super) fn edit(&mut self, name: Key, change: impl FnOnce(&mut Collection)) {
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
        self.locks.clear();
    }

    /// Whether `writer` waiting for `holder` would close a circle.
    pub(super) fn deadlocks(&self, writer: u64, holder: u64) -> bool {
        let chain =
            std::iter::successors(Some(holder), |at| self.locks.get(self.waits.get(at)?).copied());
        chain.take(self.waits.len() + 1).any(|at| at == writer)
    }
}

pub(in crate::engine) struct SharedStore {
    pub(super) state: Mutex<State>,
    pub(super) unlocked: Notify,
    pub(super) limit: usize,
}

impl SharedStore {
    pub(in crate::engine) fn new(seed: Arc<Collections>, limit: usize) -> Arc<Self> {
        let state = Mutex::new(State { seed, ..State::default() });
        Arc::new(Self { state, unlocked: Notify::new(), limit })
    }

    /// Collections that were written keep their entries.
    pub(in crate::engine) fn reseed(&self, seed: Arc<Collections>) {
        self.state.lock().seed = seed;
    }

    pub(in crate::engine) fn reset(&self) {
        let mut state = self.state.lock();
        state.snapshot = None;
        state.go_back_to(Snapshot::default());
        self.unlocked.notify_waiters();
    }
}
