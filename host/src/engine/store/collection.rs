//! Committed entries, in order of first insertion.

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
struct Entry {
    value: Bytes,
    position: u64,
    /// The commit that wrote it.
    version: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Collection {
    entries: HashMap<Key, Entry>,
    /// Holds the values too, so that a scan hashes nothing.
    order: BTreeMap<u64, (Key, Bytes)>,
    last_deletion: u64,
    pub(super) size: usize,
    /// The highest integer key of a seed, where its sequence starts.
    pub(super) highest_seeded: u64,
}

impl Collection {
    pub(crate) fn seeded(entries: Vec<(Key, Bytes)>) -> Self {
        let highest_seeded =
            entries.iter().filter_map(|(key, _)| key.parse().ok()).max().unwrap_or(0);
        let mut collection = Self { highest_seeded, ..Self::default() };
        for (key, value) in entries {
            collection.write(key, Some(value), 0);
        }
        collection
    }

    pub(super) fn get(&self, key: &str) -> Option<&Bytes> {
        self.entries.get(key).map(|entry| &entry.value)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &(Key, Bytes)> {
        self.order.values()
    }

    /// Whether a commit after `version` may have written or deleted the key.
    pub(super) fn changed_since(&self, key: &str, version: u64) -> bool {
        self.entries.get(key).map_or(self.last_deletion, |entry| entry.version) > version
    }

    /// None deletes.
    pub(super) fn write(&mut self, key: Key, value: Option<Bytes>, version: u64) {
        let old = self.entries.remove(&key);
        self.size -= old.as_ref().map_or(0, |old| cost(&key, &old.value));
        match (value, old) {
            (Some(value), old) => {
                let next = || self.order.last_key_value().map_or(0, |(last, _)| last + 1);
                let position = old.map_or_else(next, |old| old.position);
                self.size += cost(&key, &value);
                self.order.insert(position, (key.clone(), value.clone()));
                self.entries.insert(key, Entry { value, position, version });
            }
            (None, Some(old)) => {
                self.order.remove(&old.position);
                self.last_deletion = version;
            }
            (None, None) => {}
        }
    }
}
