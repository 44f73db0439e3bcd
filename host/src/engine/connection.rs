//! What a handler sees of a client's connection.

use super::{Settings, States, Store, Timeline, Uncommitted};
use crate::sql::{Dialect, SqlError, SqlState};
use std::sync::Arc;
use tokio::sync::mpsc;

/// PostgreSQL's own bound on the payload of a notification.
const LONGEST_PAYLOAD: usize = 7999;

/// The most notifications that one transaction may send.
const MOST_NOTIFICATIONS: usize = 100_000;

/// A message that NOTIFY sent to the listeners of a channel.
#[derive(Clone, Debug)]
pub(crate) struct Notification {
    /// The id of the connection that sent it.
    pub sender: u64,
    pub channel: String,
    pub payload: String,
}

/// The state of one client's connection that outlasts a statement.
pub(crate) struct Connection {
    pub id: u64,
    /// The id that PostgreSQL clients are told. It is `id` unless a real database has given its own.
    pub process_id: u64,
    pub database: Arc<str>,
    pub user: Arc<str>,
    pub dialect: Dialect,
    /// The settings that the client asked for as it logged in.
    pub startup: Vec<(String, String)>,
    pub in_transaction: bool,
    /// When the transaction began, which is the time that PostgreSQL's `now()` gives.
    pub transaction_start: std::time::SystemTime,
    pub settings: Settings,
    pub store: Store,
    /// The database's place in a recording, and what the open transaction adds to that.
    pub timeline: Arc<parking_lot::Mutex<Timeline>>,
    pub uncommitted: Option<Arc<dyn Uncommitted>>,
    /// What handlers keep for this connection, such as the upstream's socket.
    pub states: States,
    /// Notifications that are sent here reach this client.
    pub inbox: mpsc::Sender<Notification>,
    /// The channel and payload of each notification that goes out when the transaction commits.
    pub outbox: Vec<(String, String)>,
    pub diagnostics: Diagnostics,
    pub(super) tracer: Option<Box<super::trace::Tracer>>,
}

impl Connection {
    /// Queues a notification until the transaction commits.
    pub(super) fn notify(&mut self, channel: String, payload: String) -> Result<(), SqlError> {
        if payload.len() > LONGEST_PAYLOAD {
            return Err(SqlError::new(
                SqlState::INVALID_PARAMETER_VALUE,
                "payload string too long",
            ));
        }
        if self.outbox.len() >= MOST_NOTIFICATIONS {
            let message = "too many notifications in the NOTIFY queue";
            return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message));
        }
        self.outbox.push((channel, payload));
        Ok(())
    }
}

/// What MySQL lets a client ask about earlier statements. Its wire module keeps this up to date.
#[derive(Default)]
pub(crate) struct Diagnostics {
    /// The warnings and errors of the previous statement, for SHOW WARNINGS.
    pub warnings: Vec<SqlError>,
    /// How many rows the previous statement changed, or `None` if it returned rows.
    pub last_count: Option<u64>,
    /// The latest generated key that the client was told of.
    pub last_key: u64,
}
