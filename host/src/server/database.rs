//! One database, as a Rust test steers it.

use super::execute::{Reply, execute};
use super::{Endpoint, Host, NAME, wait};
use crate::closures::{self, Request, Response, Route};
use crate::engine::{Change, JournalEntry, Login, Session};
use crate::sql::{SqlError, Value};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::Handle;

/// A connection to one database with no socket, and that database's control calls.
///
/// Each call blocks until it is done. A `pattern` is SQL, as in a `sql` route.
///
/// With an upstream, `save`, `restore`, `changes`, `rows` and `reset` also work on its tables. They
/// panic if that fails, and log their warnings. To get either as a value, `execute` the call in SQL.
///
/// ```
/// let server = stuntdb::Server::empty()?;
/// let database = server.database("orders")?;
/// database.stub(r#"{sql: commit, times: 1, error: {sqlstate: "40001"}}"#)?;
///
/// assert_eq!(database.execute("begin; commit", &[]).unwrap_err().sqlstate, "40001");
/// database.execute("begin; commit", &[])?;
///
/// assert_eq!(database.count("commit")?, 2);
/// database.verify()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Database {
    name: String,
    /// Held for the length of a call, so that `session` is always free to take.
    turn: Mutex<()>,
    session: Arc<tokio::sync::Mutex<Session>>,
    endpoints: Vec<Endpoint>,
    runtime: Handle,
    has_upstream: bool,
}

impl Database {
    pub(super) fn connect(host: &Host, name: &str) -> Result<Self, SqlError> {
        let (engine, profile) = (host.engine.clone(), crate::wire::postgres::profile());
        let login =
            Login { database: name.into(), user: NAME.into(), profile, settings: Vec::new() };
        let session =
            wait(&host.runtime, Session::open(engine.clone(), engine.next_connection_id(), login))?;
        Ok(Self {
            name: name.to_owned(),
            turn: Mutex::default(),
            session: Arc::new(session.into()),
            endpoints: host.endpoints.clone(),
            runtime: host.runtime.clone(),
            has_upstream: host.engine.end().tables().is_some(),
        })
    }

    fn with<T>(&self, work: impl FnOnce(&mut Session) -> T) -> T {
        let _turn = self.turn.lock();
        work(&mut self.session.try_lock().expect("a statement lets go before it answers"))
    }

    /// Makes a control call that may have to wait for a real database.
    fn call<T: Send + 'static>(
        &self,
        work: impl for<'a> FnOnce(
            &'a mut Session,
            &'a mut Vec<SqlError>,
        ) -> BoxFuture<'a, Result<T, SqlError>>
        + Send
        + 'static,
    ) -> T {
        let (_turn, session, has_upstream) =
            (self.turn.lock(), self.session.clone(), self.has_upstream);
        let call = async move {
            let (mut session, mut warnings) = (session.lock().await, Vec::new());
            let done = work(&mut session, &mut warnings).await;
            warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
            let settled = if has_upstream { session.settle().await } else { Ok(()) };
            done.and_then(|done| settled.map(|()| done))
        };
        // Without an upstream nothing waits, so the call works even after the server has stopped.
        let done = if has_upstream { Some(wait(&self.runtime, call)) } else { call.now_or_never() };
        done.expect("only a real database makes a call wait")
            .unwrap_or_else(|error| panic!("{error}"))
    }

    /// The `postgres://` URL of this database.
    pub fn url(&self) -> String {
        self.endpoints[0].url(&self.name)
    }

    /// The `mysql://` URL of this database.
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
            let matcher = session.control().matcher(route.pattern.clone())?;
            session.control().add_handler(&closures::handler(&route, matcher, Box::new(closure))?)
        })
    }

    /// Adds one stub, or a list, in YAML or JSON.
    pub fn stub(&self, text: &str) -> Result<(), SqlError> {
        self.with(|session| session.control().stub(text))
    }

    /// The most recent statements, oldest first.
    pub fn journal(&self) -> Vec<JournalEntry> {
        self.with(|session| session.control().entries())
    }

    /// How often it ran.
    pub fn count(&self, pattern: &str) -> Result<u64, SqlError> {
        self.with(|session| session.control().count(pattern))
    }

    /// Returns once it has run that often, else fails.
    pub fn wait_for(&self, pattern: &str, times: u64, timeout: Duration) -> Result<(), SqlError> {
        let waiting = self.with(|session| session.control().wait_for(pattern, times, timeout))?;
        wait(&self.runtime, waiting)
    }

    /// Fails, listing unmatched statements, failures of handlers and unmet `times`.
    pub fn verify(&self) -> Result<(), SqlError> {
        self.with(|session| session.control().verify())
    }

    /// Fails unless they ran in this order.
    pub fn verify_order(&self, patterns: &[&str]) -> Result<(), SqlError> {
        self.with(|session| session.control().verify_order(patterns))
    }

    /// Takes a snapshot of the store.
    pub fn save(&self) {
        self.call(|session, warnings| {
            async {
                session.control().save(warnings).await;
                Ok(())
            }
            .boxed()
        });
    }

    /// Goes back to the snapshot, or to the seed.
    pub fn restore(&self) {
        self.call(|session, warnings| async { session.control().restore(warnings).await }.boxed());
    }

    /// The entries that differ from the snapshot, or from the seed.
    pub fn changes(&self) -> Vec<Change> {
        self.call(|session, warnings| async { session.control().changes(warnings).await }.boxed())
    }

    /// The keys and values of a collection.
    pub fn rows(&self, collection: &str) -> Vec<(String, serde_json::Value)> {
        let collection = collection.to_owned();
        self.call(|session, _| async move { session.control().rows(&collection).await }.boxed())
    }

    /// Starts over: fresh instances, store and journal, and no added stubs or routes.
    pub fn reset(&self) {
        self.call(|session, warnings| async { session.control().reset(warnings).await }.boxed());
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Database").field(&self.name).finish()
    }
}
