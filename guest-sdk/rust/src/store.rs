//! Named collections, private to one database. They outlive a reload and a panic, and follow the
//! connection's transaction. `data/NAME.csv` seeds the collection `NAME`.

use crate::failure::OrFail;
use crate::host::raw_store;
use crate::item::Item;
use crate::rows::Rows;
use crate::{Error, Value, error};
use rmp_serde::config::BytesMode;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::marker::PhantomData;

/// A collection whose entries are of one Rust type. A key is a value that stands for its text; a
/// tuple is a composite key.
///
/// # Panics
/// Each method panics at an entry that the type cannot hold, or a key with NULL in it.
pub struct Collection<T> {
    name: &'static str,
    entry: PhantomData<fn(T) -> T>,
}

impl<T> Collection<T> {
    /// A view of the collection of this name, which need not exist yet.
    pub const fn new(name: &'static str) -> Self {
        Self { name, entry: PhantomData }
    }

    /// Whether there was such an entry.
    #[track_caller]
    pub fn delete(&self, key: impl Serialize) -> bool {
        raw_store::delete(self.name, &self.key(&key))
    }

    /// The next number of the sequence named after the collection: see [`next_id`].
    pub fn next_id(&self) -> i64 {
        next_id(self.name)
    }

    #[track_caller]
    fn key(&self, key: &impl Serialize) -> String {
        Rows::of(key).and_then(spell).or_fail(format_args!("a key of `{}`", self.name))
    }
}

impl<T: DeserializeOwned> Collection<T> {
    /// The entry, if there is one.
    #[track_caller]
    pub fn get(&self, key: impl Serialize) -> Option<T> {
        let key = self.key(&key);
        Some(self.read(&key, &raw_store::get(self.name, &key)?))
    }

    /// Every key and its entry, in order of first insertion.
    #[track_caller]
    pub fn scan(&self) -> Vec<(String, T)> {
        let mut entries = Vec::new();
        for (key, bytes) in raw_store::scan(self.name) {
            let entry = self.read(&key, &bytes);
            entries.push((key, entry));
        }
        entries
    }

    /// As `scan`, without the keys.
    #[track_caller]
    pub fn values(&self) -> Vec<T> {
        self.scan().into_iter().map(|(_, entry)| entry).collect()
    }

    #[track_caller]
    fn read(&self, key: &str, bytes: &[u8]) -> T {
        let item = rmp_serde::from_slice::<Item<'_>>(bytes).map_err(error);
        item.and_then(T::deserialize).or_fail(format_args!("entry {key} of `{}`", self.name))
    }
}

impl<T: Serialize> Collection<T> {
    /// Adds the entry, or replaces it.
    #[track_caller]
    pub fn put(&self, key: impl Serialize, entry: &T) {
        let (key, mut bytes) = (self.key(&key), Vec::new());
        // Names, text and bytes, as data sets and other languages have them.
        let writer = rmp_serde::Serializer::new(&mut bytes).with_struct_map();
        let mut writer = writer.with_human_readable().with_bytes(BytesMode::ForceIterables);
        entry.serialize(&mut writer).or_fail(format_args!("entry {key} of `{}`", self.name));
        raw_store::put(self.name, &key, &bytes);
    }
}

/// Counts from 1, or on from the highest key of the data set of this name. Like a SQL sequence, it
/// is not rolled back.
pub fn next_id(sequence: &str) -> i64 {
    raw_store::next_id(sequence).try_into().expect("the sequence is past the range of int8")
}

fn spell(key: Rows) -> Result<String, Error> {
    let parts: Option<Vec<_>> = key.values().into_iter().map(Value::into_text).collect();
    let parts = parts.filter(|parts| !parts.is_empty());
    parts.map(|parts| parts.join(",")).ok_or_else(|| error("it cannot be NULL"))
}
