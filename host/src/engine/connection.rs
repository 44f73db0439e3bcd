//! What a handler sees of a client's connection.

use super::{HandlerId, Settings, Store};
use crate::sql::{Dialect, SqlError, SqlType};
use foldhash::HashMap;
use parking_lot::Mutex;
use std::any::Any;
use std::sync::Arc;
use tokio::sync::mpsc;

#[derive(Clone, Debug)]
pub(crate) struct Notification {
    pub sender: u64,
    pub channel: String,
    pub payload: String,
}

pub(crate) struct Connection {
    pub id: u64,
    pub database: Arc<str>,
    pub user: Arc<str>,
    pub dialect: Dialect,
    /// The settings that the client asked for as it logged in.
    pub startup: Vec<(String, String)>,
    pub in_transaction: bool,
    pub settings: Settings,
    pub store: Store,
    /// What handlers keep for this connection, such as the upstream's socket.
    pub states: States,
    /// Delivers to this client.
    pub inbox: mpsc::Sender<Notification>,
    /// To send when the transaction commits: channel and payload.
    pub outbox: Vec<(String, String)>,
    /// Of the statement before this one, errors included: for SHOW WARNINGS. Kept by the wire.
    pub warnings: Vec<SqlError>,
    /// How many rows the statement before this one changed; None if it returned rows. Kept by the
    /// wire.
    pub last_count: Option<u64>,
    /// The latest generated key that the wire reported.
    pub last_key: u64,
    /// The statement came in one query with others, which PostgreSQL takes for a transaction block.
    /// Set by the wire.
    pub among_others: bool,
    /// The parameter types that the driver declared. Set by the wire before each statement.
    pub declared: Vec<SqlType>,
    /// Which result columns the driver wants in binary; one entry stands for all. Set by the wire
    /// for the upstream's sake: a type with no codec then travels as `Value::Binary`.
    pub binary: Vec<bool>,
    /// Set by the wire before each statement, for the upstream's sake.
    pub sent: Sent,
}

/// What the client sent beside a statement's text, untouched.
#[derive(Debug, Default)]
pub(crate) enum Sent {
    #[default]
    Nothing,
    /// For each: its declared type, whether it is binary, and its bytes unless it is NULL.
    Parameters(Vec<(u32, bool, Option<bytes::Bytes>)>),
    CopyData(bytes::Bytes),
    /// The COPY TO that a query stands for.
    CopyQuery(Arc<str>),
}

/// What each handler keeps for one database or connection. Dropped when the handler is replaced.
#[derive(Default)]
pub(crate) struct States(Mutex<HashMap<HandlerId, Arc<dyn Any + Send + Sync>>>);

impl States {
    pub(crate) fn get_or_insert<T: Any + Send + Sync>(
        &self,
        handler: HandlerId,
        make: impl FnOnce() -> T,
    ) -> Arc<T> {
        let state = self.0.lock().entry(handler).or_insert_with(|| Arc::new(make())).clone();
        state.downcast().expect("a handler keeps one type of state")
    }

    pub(crate) fn get<T: Any + Send + Sync>(&self, handler: HandlerId) -> Option<Arc<T>> {
        self.0.lock().get(&handler)?.clone().downcast().ok()
    }

    pub(super) fn retain(&self, keep: impl Fn(HandlerId) -> bool) {
        // Tearing down an instance takes a while, so it happens outside the lock.
        let dropped: Vec<_> = self.0.lock().extract_if(|handler, _| !keep(*handler)).collect();
        drop(dropped);
    }
}
