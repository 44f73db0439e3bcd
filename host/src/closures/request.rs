//! What a closure is given.

use crate::engine::Connection;
use crate::sql::{SqlError, SqlState, Statement};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A statement on its way to a closure, with its database's store.
///
/// ```
/// use stuntdb::{Kind, Response, Route, Server};
///
/// let server = Server::empty()?;
/// let database = server.database("shop")?;
/// database.route(Route::table("notes").kind(Kind::Insert), |request| {
///     let id = request.next_id("notes")?;
///     request.put("notes", &id.to_string(), &request.statement().value("body"))?;
///     Ok(Response::count(1))
/// })?;
///
/// database.execute("insert into notes (body) values ($1)", &["hello".into()])?;
/// assert_eq!(database.rows("notes"), [("1".to_owned(), "hello".into())]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Request<'a> {
    pub(super) statement: &'a Statement,
    pub(super) connection: &'a Connection,
}

/// Reads a value as `put` writes it, with an address or a UUID as text.
fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, SqlError> {
    let mut unpacker = rmp_serde::Deserializer::from_read_ref(bytes).with_human_readable();
    T::deserialize(&mut unpacker).map_err(unreadable)
}

fn unreadable(cause: impl std::fmt::Display) -> SqlError {
    SqlError::new(
        SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
        format!("the store's value and the Rust type differ: {cause}"),
    )
}

impl Request<'_> {
    /// The statement, with its arguments converted to their types.
    pub fn statement(&self) -> &Statement {
        self.statement
    }

    /// The id that the journal shows.
    pub fn connection(&self) -> u64 {
        self.connection.id
    }

    /// Whether the connection is inside a transaction block.
    pub fn in_transaction(&self) -> bool {
        self.connection.in_transaction
    }

    /// A setting of the connection, by its lower-case name.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.connection.settings.get(name)
    }

    /// Reads an entry of the store. It fails if the value is not a `T`.
    pub fn get<T: DeserializeOwned>(
        &self,
        collection: &str,
        key: &str,
    ) -> Result<Option<T>, SqlError> {
        let bytes = self.connection.store.get(collection, key);
        bytes.map(|bytes| unpack(&bytes)).transpose()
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
        entries.map(|(key, bytes)| Ok((key.to_string(), unpack(&bytes)?))).collect()
    }

    /// Counts from 1, or on from the highest key of the data set of the same name.
    pub fn next_id(&self, sequence: &str) -> Result<u64, SqlError> {
        self.connection.store.next_id(sequence)
    }
}
