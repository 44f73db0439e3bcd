//! What a closure is given.

use crate::engine::Connection;
use crate::sql::{SqlError, Statement};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A statement on its way to a closure, with its database's store.
pub struct Request<'a> {
    pub(super) statement: &'a Statement,
    pub(super) connection: &'a Connection,
}

fn unreadable(cause: impl std::fmt::Display) -> SqlError {
    SqlError::new("39000", format!("the store's value and the Rust type differ: {cause}"))
}

impl Request<'_> {
    pub fn statement(&self) -> &Statement {
        self.statement
    }

    /// The id that the journal shows.
    pub fn connection(&self) -> u64 {
        self.connection.id
    }

    pub fn in_transaction(&self) -> bool {
        self.connection.in_transaction
    }

    /// A setting of the connection, by its lower-case name.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.connection.settings.get(name)
    }

    pub fn get<T: DeserializeOwned>(
        &self,
        collection: &str,
        key: &str,
    ) -> Result<Option<T>, SqlError> {
        let bytes = self.connection.store.get(collection, key);
        bytes.map(|bytes| rmp_serde::from_slice(&bytes).map_err(unreadable)).transpose()
    }

    /// The write follows the connection's transaction.
    pub fn put(&self, collection: &str, key: &str, value: &impl Serialize) -> Result<(), SqlError> {
        let mut bytes = Vec::new();
        let mut packer =
            rmp_serde::Serializer::new(&mut bytes).with_struct_map().with_human_readable();
        value.serialize(&mut packer).map_err(unreadable)?;
        self.connection.store.put(collection, key, &bytes)
    }

    /// Whether there was such an entry.
    pub fn delete(&self, collection: &str, key: &str) -> bool {
        self.connection.store.delete(collection, key)
    }

    /// Keys and values, in order of first insertion.
    pub fn scan<T: DeserializeOwned>(
        &self,
        collection: &str,
    ) -> Result<Vec<(String, T)>, SqlError> {
        let entries = self.connection.store.scan(collection).into_iter();
        let read = |bytes: &[u8]| rmp_serde::from_slice(bytes).map_err(unreadable);
        entries.map(|(key, bytes)| Ok((key.to_string(), read(&bytes)?))).collect()
    }

    /// Counts from 1, or on from the highest key of the data set of the same name.
    pub fn next_id(&self, sequence: &str) -> Result<u64, SqlError> {
        self.connection.store.next_id(sequence)
    }
}
