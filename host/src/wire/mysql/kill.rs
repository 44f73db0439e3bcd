//! KILL. A client names its victim by the id in the greeting, with no secret.

use super::errors::numbered;
use crate::engine::{Engine, Session};
use crate::sql::{SqlError, SqlState, Statement};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::Arc;
use tokio::sync::Notify;

/// A server, by the address of its engine, and one of its connections.
type ConnectionKey = (usize, u64);

/// A connection's secret, and the signal that ends it.
type Handle = (Vec<u8>, Arc<Notify>);

static CONNECTIONS: Mutex<BTreeMap<ConnectionKey, Handle>> = Mutex::new(BTreeMap::new());

/// Keeps a connection where KILL finds it.
pub(super) struct KillTarget {
    engine: Arc<Engine>,
    id: u64,
    pub killed: Arc<Notify>,
}

impl KillTarget {
    pub(super) fn new(engine: Arc<Engine>, session: &Session) -> Self {
        let target = Self { engine, id: session.connection().id, killed: Arc::default() };
        target.follow(session);
        target
    }

    /// A client that logs in again has a new session.
    pub(super) fn follow(&self, session: &Session) {
        let entry = (session.secret().to_vec(), self.killed.clone());
        CONNECTIONS.lock().insert(self.key(self.id), entry);
    }

    fn key(&self, id: u64) -> ConnectionKey {
        (Arc::as_ptr(&self.engine).addr(), id)
    }

    /// Does what a KILL statement says.
    pub(super) fn obey(&self, statement: &Statement) -> Result<(), SqlError> {
        let id = statement.values.first().and_then(|id| u64::try_from(id.as_i64()?).ok());
        match (statement.normalized(), id) {
            ("kill query $1", Some(id)) => self.kill(id, true),
            ("kill $1" | "kill connection $1", Some(id)) => self.kill(id, false),
            _ => Err(numbered(
                1235,
                SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
                "stuntdb does not support this form of KILL",
            )
            .hint("Write KILL [CONNECTION | QUERY] and the connection's id.")),
        }
    }

    pub(super) fn kill(&self, id: u64, only_statement: bool) -> Result<(), SqlError> {
        let found = CONNECTIONS.lock().get(&self.key(id)).cloned();
        let (secret, killed) = found.ok_or_else(|| {
            numbered(1094, SqlState::MYSQL_GENERAL_ERROR, format!("Unknown thread id: {id}"))
        })?;
        match only_statement {
            true => self.engine.cancel(id, &secret),
            false => killed.notify_one(),
        }
        Ok(())
    }
}

impl Drop for KillTarget {
    fn drop(&mut self) {
        CONNECTIONS.lock().remove(&self.key(self.id));
    }
}
