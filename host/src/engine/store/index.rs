//! Finds entries by their content, for the look-ups, joins and keys of tables.
//!
//! An index knows every version of an entry that any connection may see, and does not forget old
//! ones. So it gives candidates, which the caller reads and tests.

use super::collection::Key;
use std::collections::BTreeSet;

/// Gives the hash of the indexed part of an entry, or `None` if that part cannot be read.
pub(crate) type EntryHasher = Box<dyn Fn(&[u8]) -> Option<u64> + Send>;

pub(super) struct Index {
    pub id: u64,
    hasher: EntryHasher,
    keys: BTreeSet<(Option<u64>, Key)>,
    /// At this size it is thrown away, so that old versions cannot pile up.
    most: usize,
}

impl Index {
    pub(super) fn new<'a>(
        id: u64,
        hasher: EntryHasher,
        entries: impl Iterator<Item = (&'a Key, &'a [u8])>,
    ) -> Self {
        let keys: BTreeSet<_> = entries.map(|(key, value)| (hasher(value), key.clone())).collect();
        Self { id, hasher, most: 4 * keys.len() + 1024, keys }
    }

    /// Notes a version of an entry. Returns false if the index should be built anew instead.
    pub(super) fn add(&mut self, key: &Key, value: &[u8]) -> bool {
        self.keys.insert(((self.hasher)(value), key.clone()));
        self.keys.len() < self.most
    }

    /// The keys that may have one of the hashes. Those that cannot be read may have any.
    pub(super) fn candidates(&self, hashes: &[u64]) -> Vec<Key> {
        let with =
            |hash| self.keys.range((hash, Key::default())..).take_while(move |it| it.0 == hash);
        let unreadable = self.keys.iter().take_while(|it| it.0.is_none());
        let found = hashes.iter().copied().map(Some).flat_map(with).chain(unreadable);
        found.map(|(_, key)| key.clone()).collect()
    }
}
