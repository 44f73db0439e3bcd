//! A collection holds committed entries in order of first insertion.

use foldhash::HashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) type Key = Arc<str>;
pub(super) type Bytes = Arc<[u8]>;

/// Collections by name. Each is shared with seeds and snapshots until it is written.
pub(crate) type Collections = BTreeMap<Key, Arc<Collection>>;

/// What an entry counts against the size limit: its bytes, and about what the maps spend on it.
pub(super) fn cost(key: &str, value: &[u8]) -> usize {
    key.len() + value.len() + 128
}

#[derive(Clone)]
struct StoredEntry {
    value: Bytes,
    position: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Collection {
    entries: HashMap<Key, StoredEntry>,
    /// Holds the values too, so that a scan hashes nothing.
    order: BTreeMap<u64, (Key, Bytes)>,
    pub(crate) size: usize,
    /// The highest integer key of a seed, where its sequence starts.
    pub(super) highest_seeded: u64,
}

impl Collection {
    pub(crate) fn seeded(entries: Vec<(Key, Bytes)>) -> Self {
        let highest_seeded =
            entries.iter().filter_map(|(key, _)| key.parse().ok()).max().unwrap_or(0);
        let mut collection = Self { highest_seeded, ..Self::default() };
        for (key, value) in entries {
            collection.write(key, Some(value));
        }
        collection
    }

    /// Makes a seed of a collection that statements have written.
    pub(crate) fn into_seed(mut self: Arc<Self>) -> Arc<Self> {
        let highest = self.iter().filter_map(|(key, _)| key.parse().ok()).max().unwrap_or(0);
        if highest != self.highest_seeded {
            Arc::make_mut(&mut self).highest_seeded = highest;
        }
        self
    }

    /// Makes one seed of two. The error is a key that both have.
    pub(crate) fn followed_by(&self, more: &Self) -> Result<Self, Key> {
        match more.iter().find(|(key, _)| self.get(key).is_some()) {
            Some((key, _)) => Err(key.clone()),
            None => Ok(Self::seeded(self.iter().chain(more.iter()).cloned().collect())),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Bytes> {
        self.entries.get(key).map(|entry| &entry.value)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &(Key, Bytes)> {
        self.order.values()
    }

    /// An entry, after a number that gives its place in the order.
    pub(super) fn placed(&self, key: &str) -> Option<(u64, &Bytes)> {
        self.entries.get(key).map(|entry| (entry.position, &entry.value))
    }

    /// Writes an entry, or deletes it if the value is `None`.
    pub(super) fn write(&mut self, key: Key, value: Option<Bytes>) {
        let old = self.entries.remove(&key);
        self.size -= old.as_ref().map_or(0, |old| cost(&key, &old.value));
        match (value, old) {
            (Some(value), old) => {
                let next = || self.order.last_key_value().map_or(0, |(last, _)| last + 1);
                let position = old.map_or_else(next, |old| old.position);
                self.size += cost(&key, &value);
                self.order.insert(position, (key.clone(), value.clone()));
                self.entries.insert(key, StoredEntry { value, position });
            }
            (None, Some(old)) => drop(self.order.remove(&old.position)),
            (None, None) => {}
        }
    }
}
