use super::*;
use crate::Limits;
use crate::sql::*;
use smallvec::SmallVec;
use std::any::Any;
use std::sync::Arc;

pub(crate) struct Engine {}

pub(crate) struct Login {
    pub database: String,
    pub user: String,
    pub profile: &'static dyn Profile,
    /// From the start-up message. They become what RESET goes back to.
    pub settings: Vec<(String, String)>,
}

impl Engine {
    pub(crate) fn limits(&self) -> &Limits {
        todo!()
    }
    pub(crate) fn normalizer(&self) -> &Normalizer {
        todo!()
    }
    /// Refuses past the limits on connections (53300) and databases.
    pub(crate) async fn connect(self: &Arc<Self>, login: Login) -> Result<Session, Diagnostic> {
        todo!()
    }
    /// An id for a greeting that is sent before the client logs in; see `connect_as`.
    pub(crate) fn next_connection_id(&self) -> u64 {
        todo!()
    }
    pub(crate) async fn connect_as(
        self: &Arc<Self>,
        id: u64,
        login: Login,
    ) -> Result<Session, Diagnostic> {
        todo!()
    }
    /// Ends the statement that the connection is running, if the secret is its own.
    pub(crate) fn cancel(&self, connection: u64, secret: &[u8]) {
        todo!()
    }
    pub(crate) async fn server_version(&self, dialect: Dialect) -> Option<String> {
        todo!()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Idle,
    InTransaction,
    Failed,
}

/// What a driver is told of a statement before it binds.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    /// One for each of the driver's own placeholders.
    pub parameters: Vec<SqlType>,
    /// Empty if no rows come back.
    pub columns: Arc<[Column]>,
    /// Set if a type above is unknown or the columns are: the error that names the remedies (or
    /// the unmatched error). Give it to `Session::refuse` if the driver cannot do without.
    pub lacking: Option<Diagnostic>,
}

#[derive(Clone, Debug)]
pub(crate) struct Notification {
    pub sender: u64,
    pub channel: String,
    pub payload: String,
}

/// One client's connection. Dropping it rolls back.
pub(crate) struct Session {}

impl Session {
    pub(crate) fn connection(&self) -> &Connection {
        todo!()
    }
    pub(crate) fn connection_mut(&mut self) -> &mut Connection {
        todo!()
    }
    /// 32 random bytes. `Engine::cancel` takes the first four, or all.
    pub(crate) fn secret(&self) -> &[u8] {
        todo!()
    }
    pub(crate) fn status(&self) -> Status {
        todo!()
    }
    pub(crate) fn schema(&self) -> Arc<Schema> {
        todo!()
    }
    /// Errors have already failed the transaction, here and in `describe` and `execute`.
    pub(crate) fn parse(&mut self, text: &str) -> Result<SmallVec<[Statement; 1]>, Diagnostic> {
        todo!()
    }
    /// `declared` has the parameter types that the driver gave, unknown where it gave none.
    pub(crate) async fn describe(
        &mut self,
        statement: &Statement,
        declared: &[SqlType],
    ) -> Result<Description, Diagnostic> {
        todo!()
    }
    /// Runs a bound statement, commands included, and waits out any delay. Arguments are conformed
    /// to their types here. `promised` has the columns the driver was told of: the result gets
    /// exactly those, or the error for a changed result type. Any result has its columns filled
    /// in, with no unknown type. A wire module acts on `Command::{Empty, Copy, Use}` itself, and
    /// on `Deallocate`, `Close` and `DiscardAll` after they succeed here.
    pub(crate) async fn execute(
        &mut self,
        statement: Statement,
        promised: Option<&Arc<[Column]>>,
    ) -> Response {
        todo!()
    }
    /// The last result could not be encoded: undoes the statement, notes a failure of its handler,
    /// and returns the error with the handler and route named.
    pub(crate) fn reject(&mut self, error: Diagnostic) -> Diagnostic {
        todo!()
    }
    /// Notes a statement that cannot be described as unmatched, and fails the transaction.
    pub(crate) fn refuse(&mut self, statement: &Statement, error: Diagnostic) -> Diagnostic {
        todo!()
    }
    /// An error of the wire module's own fails the transaction as any other does.
    pub(crate) fn fail(&mut self) {
        todo!()
    }
    /// Ends a round trip: outside a block, commits what ran since the last one. Call it before
    /// writing the answer, at Sync, after a simple query, or after each statement if that is the
    /// database's rule.
    pub(crate) async fn settle(&mut self) -> Result<(), Diagnostic> {
        todo!()
    }
    /// Rolls back, and forgets settings and channels, as for a new connection.
    pub(crate) async fn reset(&mut self) {
        todo!()
    }
    pub(crate) async fn change_database(&mut self, name: &str) -> Result<(), Diagnostic> {
        todo!()
    }
    /// Waits for a notification; cancel safe. Deliver only while idle.
    pub(crate) async fn notification(&mut self) -> Notification {
        todo!()
    }
    pub(crate) fn try_notification(&mut self) -> Option<Notification> {
        todo!()
    }
}

/// What a handler sees of the client's connection.
pub(crate) struct Connection {
    pub id: u64,
    pub database: Arc<str>,
    pub user: Arc<str>,
    pub dialect: Dialect,
    pub in_transaction: bool,
    pub settings: Settings,
    pub store: Store,
    /// What handlers keep for this connection, such as the upstream's socket.
    pub states: States,
    /// Delivers to this client.
    pub inbox: tokio::sync::mpsc::Sender<Notification>,
    /// To send when the transaction commits: channel and payload.
    pub outbox: Vec<(String, String)>,
    /// Of the statement before this one, errors included: for SHOW WARNINGS. Kept by the wire.
    pub warnings: Vec<Diagnostic>,
    /// Set by the wire before `describe` or `execute`, for the upstream's sake: the types that the
    /// driver declared, and which result columns it wants in binary (one entry stands for all).
    /// A type with no codec travels as `Value::Binary` where the driver uses binary.
    pub declared: Vec<SqlType>,
    pub binary: Vec<bool>,
}

/// A connection's settings. Cheap to clone.
#[derive(Clone)]
pub(crate) struct Settings {}

impl Settings {
    /// By lower-case name. Also has `user`, `database` and `dialect`, and the host's `--set` values.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        todo!()
    }
    pub(crate) fn all(&self) -> Vec<(&str, &str)> {
        todo!()
    }
    /// Checked by the profile. None is the default.
    pub(crate) fn set(
        &mut self,
        name: &str,
        value: Option<&str>,
        local: bool,
    ) -> Result<(), Diagnostic> {
        todo!()
    }
    /// Unchecked: what a real server reported, or a wire module's own bookkeeping.
    pub(crate) fn force(&mut self, name: &str, value: &str) {
        todo!()
    }
    /// True if nothing has changed since `earlier` was cloned. One pointer comparison.
    pub(crate) fn same(&self, earlier: &Self) -> bool {
        todo!()
    }
    pub(crate) fn zone(&self) -> &jiff::tz::TimeZone {
        todo!()
    }
}

/// What each handler keeps for one database or connection. Dropped when the handler is replaced.
#[derive(Default)]
pub(crate) struct States {}

impl States {
    pub(crate) fn get_or_insert<T: Any + Send + Sync>(
        &self,
        handler: HandlerId,
        make: impl FnOnce() -> T,
    ) -> Arc<T> {
        todo!()
    }
    pub(crate) fn get<T: Any + Send + Sync>(&self, handler: HandlerId) -> Option<Arc<T>> {
        todo!()
    }
}

/// One connection's view of its database's store. Cheap to clone.
#[derive(Clone)]
pub struct Store {}

impl Store {
    /// An empty store of no database, for a plugin while it loads.
    pub(crate) fn detached(size: usize) -> Self {
        todo!()
    }
    pub(crate) fn get(&self, collection: &str, key: &str) -> Option<Arc<[u8]>> {
        todo!()
    }
    /// Fails past the size limit (53100), and for a value that is not one MessagePack item of bounded depth.
    pub(crate) fn put(&self, collection: &str, key: &str, value: &[u8]) -> Result<(), Diagnostic> {
        todo!()
    }
    pub(crate) fn delete(&self, collection: &str, key: &str) -> bool {
        todo!()
    }
    pub(crate) fn scan(&self, collection: &str) -> Vec<(Arc<str>, Arc<[u8]>)> {
        todo!()
    }
    pub(crate) fn next_id(&self, sequence: &str) -> Result<u64, Diagnostic> {
        todo!()
    }
}
