//! One database, as a Rust test steers it.

use super::execute::{Reply, execute};
use super::{Endpoint, Host, NAME};
use crate::engine::{Change, JournalEntry, Login, Session};
use crate::handlers::native::{self, Request, Response, Route};
use crate::sql::{SqlError, Value};
use parking_lot::Mutex;
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tokio::runtime::Handle;

/// A connection to one database with no socket, and that database's control calls.
///
/// Each call blocks until it is done. A `pattern` is SQL, as in a `sql` route.
pub struct Database {
    name: String,
    /// Held for the length of a call, so that `session` is always free to take.
    turn: Mutex<()>,
    session: Arc<tokio::sync::Mutex<Session>>,
    endpoints: Vec<Endpoint>,
    runtime: Handle,
}

/// Blocks without tokio's help, which is refused inside another runtime.
fn wait<T: Send + 'static>(
    runtime: &Handle,
    work: impl Future<Output = Result<T, SqlError>> + Send + 'static,
) -> Result<T, SqlError> {
    let (done, result) = mpsc::channel();
    runtime.spawn(async move { drop(done.send(work.await)) });
    result.recv().unwrap_or_else(|_| {
        Err(SqlError::new("57P01", "the server has stopped")
            .hint("Keep the `Server` for as long as its databases are used."))
    })
}

impl Database {
    pub(super) fn connect(host: &Host, name: &str) -> Result<Self, SqlError> {
        let (engine, profile) = (host.engine.clone(), crate::wire::postgres::profile());
        let login =
            Login { database: name.into(), user: NAME.into(), profile, settings: Vec::new() };
        let session = wait(&host.runtime, async move { engine.connect(login).await })?;
        Ok(Self {
            name: name.to_owned(),
            turn: Mutex::default(),
            session: Arc::new(session.into()),
            endpoints: host.endpoints.clone(),
            runtime: host.runtime.clone(),
        })
    }

    fn with<T>(&self, work: impl FnOnce(&mut Session) -> T) -> T {
        let _turn = self.turn.lock();
        work(&mut self.session.try_lock().expect("a statement lets go before it answers"))
    }

    pub fn url(&self) -> String {
        self.endpoints[0].url(&self.name)
    }

    pub fn mysql_url(&self) -> String {
        self.endpoints[1].url(&self.name)
    }

    /// Runs SQL in PostgreSQL's spelling, with a value for each of `$1`, `$2` and so on.
    pub fn execute(&self, sql: &str, arguments: &[Value]) -> Result<Reply, SqlError> {
        let (session, sql, arguments) = (self.session.clone(), sql.to_owned(), arguments.to_vec());
        let _turn = self.turn.lock();
        wait(
            &self.runtime,
            async move { execute(&mut *session.lock().await, &sql, &arguments).await },
        )
    }

    /// Has a closure answer a route in this database, before the scenario's handlers.
    ///
    /// It runs on the server's threads, outside the sandbox. A panic fails the statement and
    /// `verify`. To be slow, return a `Response::delay_ms`.
    pub fn route(
        &self,
        route: Route,
        closure: impl FnMut(&Request<'_>) -> Result<Response, SqlError> + Send + 'static,
    ) -> Result<(), SqlError> {
        self.with(|session| {
            let matcher = session.matcher(route.pattern.clone())?;
            session.add_handler(&native::handler(&route, matcher, Box::new(closure))?)
        })
    }

    /// Adds one stub, or a list, in YAML or JSON.
    pub fn stub(&self, text: &str) -> Result<(), SqlError> {
        self.with(|session| session.stub(text))
    }

    /// The most recent statements, oldest first.
    pub fn journal(&self) -> Vec<JournalEntry> {
        self.with(|session| session.entries())
    }

    /// How often it ran.
    pub fn count(&self, pattern: &str) -> Result<u64, SqlError> {
        self.with(|session| session.count(pattern))
    }

    /// Returns once it has run that often, else fails.
    pub fn wait_for(&self, pattern: &str, times: u64, timeout: Duration) -> Result<(), SqlError> {
        let waiting = self.with(|session| session.wait_for(pattern, times, timeout))?;
        wait(&self.runtime, waiting)
    }

    /// Fails, listing unmatched statements, failures of handlers and unmet `times`.
    pub fn verify(&self) -> Result<(), SqlError> {
        self.with(|session| session.verify())
    }

    /// Fails unless they ran in this order.
    pub fn verify_order(&self, patterns: &[&str]) -> Result<(), SqlError> {
        self.with(|session| session.verify_order(patterns))
    }

    /// Takes a snapshot of the store.
    pub fn save(&self) {
        self.with(|session| session.connection().store.save());
    }

    /// Goes back to the snapshot, or to the seed.
    pub fn restore(&self) {
        self.with(|session| session.restore());
    }

    /// The entries that differ from the snapshot, or from the seed.
    pub fn changes(&self) -> Vec<Change> {
        self.with(|session| session.connection().store.changes())
    }

    /// The keys and values of a collection.
    pub fn rows(&self, collection: &str) -> Vec<(String, serde_json::Value)> {
        self.with(|session| session.connection().store.entries(collection))
    }

    /// Starts over: fresh instances, store and journal, and no added stubs or routes.
    pub fn reset(&self) {
        self.with(|session| session.reset_database());
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Database").field(&self.name).finish()
    }
}
