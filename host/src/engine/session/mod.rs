//! One client's connection, as a wire module drives it.

mod arguments;
mod cancel;
mod commands;
mod control;
mod describe;
mod dispatch;
mod execute;
mod plan;
mod results;
mod transaction;

pub(crate) use arguments::round_literal;
pub(super) use cancel::Cancel;
pub(crate) use describe::Description;
pub(super) use plan::Plans;
pub(crate) use transaction::Status;

use super::{Connection, Database, Engine, Login, Notification, Profile, States, Store};
use crate::sql::{Schema, SqlError, Statement};
use execute::Unrecorded;
use smallvec::SmallVec;
use std::sync::Arc;
use tokio::sync::mpsc;
use transaction::Transaction;

/// Notifications that wait for a client which does not read. Each is under 8 kB.
const INBOX: usize = 10_000;

/// One client's connection. Dropping it rolls back.
pub(crate) struct Session {
    engine: Arc<Engine>,
    database: Arc<Database>,
    profile: &'static dyn Profile,
    connection: Connection,
    cancel: Arc<Cancel>,
    notifications: mpsc::Receiver<Notification>,
    transaction: Transaction,
    /// The last statement. It enters the journal once the wire can no longer reject its result.
    unrecorded: Option<Unrecorded>,
    /// The normalized form last run, and how often in a row.
    run: Option<(Arc<str>, u64)>,
}

impl Session {
    pub(super) fn new(
        engine: Arc<Engine>,
        id: u64,
        login: Login,
        version: Option<&str>,
        cancel: Arc<Cancel>,
    ) -> Result<Self, SqlError> {
        let Login { database, user, profile, settings: startup } = login;
        let dialect = profile.dialect();
        let own = [("user", &*user), ("database", &database), ("dialect", dialect.name())];
        let settings = engine.defaults(profile, version).for_login(&own, &startup)?;
        let database = engine.database(&database)?;
        let (inbox, notifications) = mpsc::channel(INBOX);
        let connection = Connection {
            id,
            database: database.name.clone(),
            user: user.into(),
            dialect,
            startup,
            in_transaction: false,
            settings,
            store: Store::new(database.store.clone(), id),
            states: States::default(),
            inbox,
            outbox: Vec::new(),
            warnings: Vec::new(),
            last_count: None,
            last_key: 0,
            among_others: false,
            declared: Vec::new(),
            binary: Vec::new(),
            sent: Default::default(),
        };
        let transaction = Transaction::default();
        let (unrecorded, run) = (None, None);
        Ok(Self {
            engine,
            database,
            profile,
            connection,
            cancel,
            notifications,
            transaction,
            unrecorded,
            run,
        })
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    pub(crate) fn connection_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }

    /// 32 random bytes. `Engine::cancel` takes the first four, or all.
    pub(crate) fn secret(&self) -> &[u8] {
        &self.cancel.secret
    }

    pub(crate) fn schema(&self) -> Arc<Schema> {
        self.engine.layout(&self.database.name).schema.clone()
    }

    /// Errors have already failed the transaction, here and in `describe` and `execute`.
    pub(crate) fn parse(&mut self, text: &str) -> Result<SmallVec<[Statement; 1]>, SqlError> {
        self.engine.normalizer().parse(text, self.connection.dialect).inspect_err(|_| self.fail())
    }

    /// Rolls back, and forgets settings and channels, as for a new connection.
    pub(crate) async fn reset(&mut self) {
        self.leave();
        self.catch_up().await;
        self.connection.settings.reset();
        self.connection.states = States::default();
    }

    /// Uncommitted writes belong to the old database's store, so they must not be left behind.
    pub(crate) async fn change_database(&mut self, name: &str) -> Result<(), SqlError> {
        if *self.database.name == *name {
            return Ok(());
        }
        if self.connection.store.mark() > 0 {
            return Err(SqlError::new(
                "25001",
                "cannot change the database with uncommitted writes",
            )
            .hint("Commit or roll back first: each database has a store of its own."));
        }
        let database = self.engine.database(name)?;
        self.record();
        self.database.unlisten(self.connection.id, None);
        self.connection.store = Store::new(database.store.clone(), self.connection.id);
        self.connection.database = database.name.clone();
        self.connection.settings.force("database", name);
        self.database = database;
        Ok(())
    }

    /// Waits for a notification; cancel safe. Deliver only while idle.
    pub(crate) async fn notification(&mut self) -> Notification {
        self.notifications.recv().await.expect("the connection holds a sender")
    }

    pub(crate) fn try_notification(&mut self) -> Option<Notification> {
        self.notifications.try_recv().ok()
    }

    fn leave(&mut self) {
        self.roll_back();
        self.record();
        self.database.unlisten(self.connection.id, None);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.leave();
        self.engine.disconnect(self.connection.id, &self.cancel);
    }
}
