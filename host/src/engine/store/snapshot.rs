//! Saving a store, going back, and telling what changed.

use super::collection::{Bytes, Collection, Collections};
use super::committed_state::Snapshot;
use super::{Access, Sight, Store, to_json};
use std::collections::BTreeSet;
use std::sync::Arc;

/// What happened to a store entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeKind {
    /// The entry is new.
    Inserted,
    /// The entry has another value.
    Updated,
    /// The entry is gone.
    Deleted,
}

/// A store entry that differs from the snapshot or the seed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The name of the collection or table.
    pub collection: String,
    /// The entry's key.
    pub key: String,
    /// What happened to the entry.
    pub change: ChangeKind,
    /// The value before, unless the entry is new.
    pub old: Option<serde_json::Value>,
    /// The value now, unless the entry is gone.
    pub new: Option<serde_json::Value>,
}

impl ChangeKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Inserted => "inserted",
            Self::Updated => "updated",
            Self::Deleted => "deleted",
        }
    }
}

impl Store {
    /// Every collection as this connection sees it.
    pub(crate) fn present(&self) -> Collections {
        self.access(|store| {
            let mut all = store.state.all();
            for (name, writes) in
                store.state.uncommitted.get(&store.connection).into_iter().flatten()
            {
                let collection = Arc::make_mut(all.entry(name.clone()).or_default());
                writes.iter().for_each(|(key, value)| collection.write(key.clone(), value.clone()));
            }
            all
        })
    }

    pub(crate) fn save(&self) {
        let collections = self.present();
        let mut state = self.0.shared.state.lock();
        state.snapshot = Some(Snapshot { collections, sequences: state.sequences.clone() });
    }

    /// Goes back to the snapshot, or to the seed. This connection's uncommitted writes go too.
    pub(crate) fn restore(&self) {
        self.undo_to(0);
        let mut state = self.0.shared.state.lock();
        let snapshot = state.snapshot.clone().unwrap_or_default();
        state.go_back_to(snapshot);
        self.0.shared.unlocked.notify_waiters();
    }

    /// Returns `None` if nothing has seeded the collection or written to it.
    pub(crate) fn entries(&self, collection: &str) -> Option<Vec<(String, serde_json::Value)>> {
        let entries = self.access(|store| {
            let exists = store.state.collection(collection).is_some()
                || store.state.writes(store.connection, collection).is_some();
            exists.then(|| store.list(Sight::Latest, collection, None))
        });
        Some(entries?.iter().map(|(key, value)| (key.to_string(), to_json(value))).collect())
    }

    /// Lists the differences by collection. In each, updates and deletions come first, in their old
    /// order.
    pub(crate) fn changes(&self) -> Vec<Change> {
        let now = self.present();
        let then = self.access(|Access { state, .. }| {
            let saved = state.snapshot.iter().flat_map(|snapshot| snapshot.collections.clone());
            Collections::clone(&state.seed).into_iter().chain(saved).collect::<Collections>()
        });
        differences(&then, &now)
    }
}

impl Collection {
    /// The names and values of each row, for a collection that holds a table or a data set.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Vec<(String, crate::sql::Value)>> {
        self.iter().map(|(_, value)| super::value::unpack_row(value))
    }

    /// The keys and values, in order.
    pub(crate) fn entries(&self) -> Vec<(String, serde_json::Value)> {
        self.iter().map(|(key, value)| (key.to_string(), to_json(value))).collect()
    }
}

/// Lists how `now` differs from `then`, in the order of `Store::changes`.
pub(crate) fn differences(then: &Collections, now: &Collections) -> Vec<Change> {
    let empty = Arc::new(Collection::default());
    let mut changes = Vec::new();
    for name in then.keys().chain(now.keys()).collect::<BTreeSet<_>>() {
        let (then, now) = (then.get(name).unwrap_or(&empty), now.get(name).unwrap_or(&empty));
        if Arc::ptr_eq(then, now) {
            continue;
        }
        let added = now.iter().filter(|(key, _)| then.get(key).is_none());
        for (key, _) in then.iter().chain(added) {
            changes.extend(compare(name, key, then.get(key), now.get(key)));
        }
    }
    changes
}

fn compare(
    collection: &str,
    key: &str,
    old: Option<&Bytes>,
    new: Option<&Bytes>,
) -> Option<Change> {
    if old == new {
        return None;
    }
    // Two languages may pack one value differently, so it is the values that are compared.
    let (old, new) = (old.map(|bytes| to_json(bytes)), new.map(|bytes| to_json(bytes)));
    let change = match (&old, &new) {
        (None, _) => ChangeKind::Inserted,
        (_, None) => ChangeKind::Deleted,
        _ if old == new => return None,
        _ => ChangeKind::Updated,
    };
    Some(Change { collection: collection.to_owned(), key: key.to_owned(), change, old, new })
}
