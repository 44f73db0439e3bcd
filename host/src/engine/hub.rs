//! What all connections of a server share.

use super::session::{Cancel, Plans};
use super::{Database, Handler, Layout, Profile, Scenario, Session, Settings};
use crate::Limits;
use crate::sql::{Dialect, Normalizer, Schema, SqlError};
use arc_swap::ArcSwap;
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Four times what PostgreSQL keeps of a name, so that a test's full name fits.
const LONGEST_NAME: usize = 256;

/// Makes a handler of the text given to `stuntdb.stub()`, under a name.
pub(crate) type StubReader = fn(&str, &str, &Engine, &Schema) -> Result<Arc<dyn Handler>, String>;

pub(crate) struct EngineOptions {
    pub limits: Limits,
    pub builtins: Vec<Arc<dyn Handler>>,
    pub upstream: Option<Arc<dyn Handler>>,
    pub read_stub: StubReader,
    pub server_version: Option<String>,
    /// Settings that every connection starts with.
    pub settings: Vec<(String, String)>,
    pub log_statements: bool,
    /// Gets every database's journal as JSON Lines.
    pub journal_file: Option<Mutex<File>>,
}

pub(crate) struct Login {
    pub database: String,
    pub user: String,
    pub profile: &'static dyn Profile,
    /// From the start-up message. They become what RESET goes back to.
    pub settings: Vec<(String, String)>,
}

pub(crate) struct Engine {
    pub(super) options: EngineOptions,
    pub(super) plans: Plans,
    pub(super) scenario: ArcSwap<Scenario>,
    normalizer: Normalizer,
    databases: Mutex<HashMap<Arc<str>, Arc<Database>>>,
    connections: Mutex<HashMap<u64, Arc<Cancel>>>,
    last_connection: AtomicU64,
    /// For each dialect, the settings that the last connection started from, and their version.
    defaults: Mutex<HashMap<Dialect, (Option<String>, Settings)>>,
}

impl Engine {
    pub(crate) fn new(options: EngineOptions) -> Arc<Self> {
        Arc::new(Self {
            normalizer: Normalizer::new(
                options.limits.statement_size,
                options.limits.statement_depth,
            ),
            options,
            plans: Plans::new(),
            scenario: ArcSwap::default(),
            databases: Mutex::default(),
            connections: Mutex::default(),
            last_connection: AtomicU64::new(0),
            defaults: Mutex::default(),
        })
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.options.limits
    }

    pub(crate) fn normalizer(&self) -> &Normalizer {
        &self.normalizer
    }

    pub(crate) fn scenario(&self) -> Arc<Scenario> {
        self.scenario.load_full()
    }

    pub(super) fn layout(&self, database: &str) -> Arc<Layout> {
        self.scenario.load().layout(database).clone()
    }

    /// Serves `scenario` from the next statement on, on every connection at once.
    pub(crate) fn publish(&self, scenario: Scenario) {
        let scenario = Arc::new(scenario);
        {
            let databases = self.databases.lock();
            for database in databases.values() {
                database.store.reseed(scenario.layout(&database.name).seed.clone());
            }
            self.scenario.store(scenario.clone());
        }
        self.plans.clear();
        let layouts = scenario.named.values().chain([&scenario.root]);
        let handlers = layouts.flat_map(|layout| layout.routes.handlers());
        let lasting = self.options.upstream.iter().chain(&self.options.builtins);
        let live: HashSet<_> = handlers.chain(lasting).map(|handler| handler.id()).collect();
        for database in self.databases() {
            database.forget_handlers_but(&live);
        }
    }

    /// By name.
    pub(crate) fn databases(&self) -> Vec<Arc<Database>> {
        let mut databases: Vec<_> = self.databases.lock().values().cloned().collect();
        databases.sort_by(|a, b| a.name.cmp(&b.name));
        databases
    }

    /// Makes it on first use.
    pub(crate) fn database(&self, name: &str) -> Result<Arc<Database>, SqlError> {
        let mut databases = self.databases.lock();
        if let Some(database) = databases.get(name) {
            return Ok(database.clone());
        }
        if name.len() > LONGEST_NAME {
            let message = format!("a database name may have at most {LONGEST_NAME} bytes");
            return Err(SqlError::new("42622", message));
        }
        let most = self.limits().databases;
        if databases.len() >= most {
            let message = format!("too many databases: --max-databases is {most}");
            return Err(SqlError::new("53400", message)
                .hint("Raise the limit, or reuse a name and call stuntdb.reset()."));
        }
        let database = Arc::new(Database::new(name, self.layout(name).seed.clone(), self.limits()));
        databases.insert(database.name.clone(), database.clone());
        Ok(database)
    }

    /// Refuses past the limits on connections and databases.
    pub(crate) async fn connect(self: &Arc<Self>, login: Login) -> Result<Session, SqlError> {
        self.connect_as(self.next_connection_id(), login).await
    }

    /// An id for a greeting that is sent before the client logs in; see `connect_as`.
    pub(crate) fn next_connection_id(&self) -> u64 {
        self.last_connection.fetch_add(1, Ordering::Relaxed) + 1
    }

    pub(crate) async fn connect_as(
        self: &Arc<Self>,
        id: u64,
        login: Login,
    ) -> Result<Session, SqlError> {
        let layout = self.layout(&login.database);
        let version = self.version_for(&layout, login.profile.dialect()).await;
        let cancel = Arc::new(Cancel::new()?);
        {
            let mut connections = self.connections.lock();
            let most = self.limits().connections;
            if connections.len() >= most && !connections.contains_key(&id) {
                let message =
                    format!("sorry, too many clients already: --max-connections is {most}");
                return Err(SqlError::new("53300", message).hint("Close some, or raise the limit."));
            }
            connections.insert(id, cancel.clone());
        }
        Session::new(self.clone(), id, login, version.as_deref(), cancel.clone())
            .inspect_err(|_| self.disconnect(id, &cancel))
    }

    pub(super) fn defaults(
        &self,
        profile: &'static dyn Profile,
        version: Option<&str>,
    ) -> Settings {
        let mut defaults = self.defaults.lock();
        match defaults.get(&profile.dialect()) {
            Some((known, settings)) if known.as_deref() == version => settings.clone(),
            _ => {
                let fixed =
                    profile.defaults(version).into_iter().chain(self.options.settings.clone());
                let settings = Settings::new(profile, fixed);
                defaults.insert(profile.dialect(), (version.map(str::to_owned), settings.clone()));
                settings
            }
        }
    }

    pub(super) fn disconnect(&self, id: u64, cancel: &Arc<Cancel>) {
        let mut connections = self.connections.lock();
        // A client that logs in again keeps its id, and its new session must stay.
        if connections.get(&id).is_some_and(|held| Arc::ptr_eq(held, cancel)) {
            connections.remove(&id);
        }
    }

    /// Ends the statement that the connection is running, if the secret is its own.
    pub(crate) fn cancel(&self, connection: u64, secret: &[u8]) {
        if let Some(cancel) = self.connections.lock().get(&connection) {
            cancel.request(secret);
        }
    }

    pub(crate) async fn server_version(&self, dialect: Dialect) -> Option<String> {
        self.version_for(&self.scenario().root, dialect).await
    }

    async fn version_for(&self, layout: &Layout, dialect: Dialect) -> Option<String> {
        if self.options.server_version.is_some() {
            return self.options.server_version.clone();
        }
        for handler in layout.routes.handlers().iter().chain(&self.options.upstream) {
            if let Some(version) = handler.server_version(dialect).await {
                return Some(version);
            }
        }
        None
    }
}
