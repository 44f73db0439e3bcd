//! What all connections of a server share.

use super::cancel::Cancel;
use super::plan::Planner;
use super::shared_total::Quota;
use super::{
    ChainEnd, Database, Findings, Handler, Layout, Profile, RowsQuery, Scenario, Settings, Timeline,
};
use crate::Limits;
use crate::budget::Budget;
use crate::sql::{Dialect, Normalizer, Schema, SqlError, SqlState, Statement};
use arc_swap::ArcSwap;
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use std::collections::BTreeSet;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Four times what PostgreSQL keeps of a name, so that a test's full name fits.
const LONGEST_NAME: usize = 256;

/// The findings of this many dropped databases are kept for the summary of a run.
const KEPT_FINDINGS: usize = 100;

/// What is remembered of the databases that were dropped.
#[derive(Clone, Default)]
pub(crate) struct Dropped {
    /// How many of them had been used.
    pub used: u64,
    /// The findings of the first ones that failed verification or have remarks.
    pub findings: Vec<(Arc<str>, Findings)>,
}

/// Makes a handler of the text given to `stuntdb.stub()`, under a name.
pub(crate) type StubReader =
    fn(&str, &str, &Engine, &Schema, &Arc<Budget>) -> Result<Arc<dyn Handler>, String>;

pub(crate) struct EngineOptions {
    pub limits: Limits,
    pub end: Arc<dyn ChainEnd>,
    /// Recognizes the queries that drivers send for themselves, such as pings and type look-ups.
    pub is_housekeeping: fn(&Statement) -> bool,
    pub read_stub: StubReader,
    pub query_rows: RowsQuery,
    /// What the chances and the delays of stubs follow.
    pub seed: u64,
    pub server_version: Option<String>,
    /// Settings that every connection starts with.
    pub settings: Vec<(String, String)>,
    pub log_statements: bool,
    /// Gets every database's journal as JSON Lines.
    pub journal_file: Option<Mutex<File>>,
    /// Gets all that the page shows of each statement.
    pub trace: Option<Arc<super::Trace>>,
}

/// The state of one server: its scenario, its databases and its open connections.
pub(crate) struct Engine {
    pub(super) options: EngineOptions,
    pub(super) planner: Planner,
    pub(super) scenario: ArcSwap<Scenario>,
    /// What the scenario's files may expand to.
    pub(crate) budget: Arc<Budget>,
    /// What the stores, and the journals, of all databases may hold.
    pub(super) stores: Arc<Quota>,
    pub(super) journals: Arc<Quota>,
    normalizer: Normalizer,
    databases: Mutex<HashMap<Arc<str>, Arc<Database>>>,
    dropped: Mutex<Dropped>,
    connections: Mutex<HashMap<u64, Arc<Cancel>>>,
    last_connection: AtomicU64,
    /// This caches, for each dialect, the settings that a connection starts from and the server
    /// version that they were made for.
    defaults: Mutex<HashMap<Dialect, (Option<String>, Settings)>>,
}

impl Engine {
    pub(crate) fn new(options: EngineOptions) -> Arc<Self> {
        Arc::new(Self {
            normalizer: Normalizer::new(
                options.limits.statement_size,
                options.limits.statement_depth,
            ),
            planner: Planner::new(options.end.clone(), options.is_housekeeping),
            budget: Budget::new(&options.limits),
            stores: Quota::new(options.limits.effective_total_store_size()),
            journals: Quota::new(options.limits.total_journal_size),
            options,
            scenario: ArcSwap::default(),
            databases: Mutex::default(),
            dropped: Mutex::default(),
            connections: Mutex::default(),
            last_connection: AtomicU64::new(0),
            defaults: Mutex::default(),
        })
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.options.limits
    }

    pub(crate) fn seed(&self) -> u64 {
        self.options.seed
    }

    pub(crate) fn trace(&self) -> Option<&Arc<super::Trace>> {
        self.options.trace.as_ref()
    }

    pub(crate) fn end(&self) -> &dyn ChainEnd {
        &*self.options.end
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
        self.planner.clear();
        self.end().load(&scenario);
        let layouts = scenario.named.values().chain([&scenario.root]);
        let handlers = layouts.flat_map(|layout| layout.routes.handlers());
        let live: HashSet<_> = handlers.map(|handler| handler.id()).collect();
        for database in self.databases() {
            database.forget_handlers_but(&live);
        }
    }

    /// Lists the databases in order of name.
    pub(crate) fn databases(&self) -> Vec<Arc<Database>> {
        let mut databases: Vec<_> = self.databases.lock().values().cloned().collect();
        databases.sort_by(|a, b| a.name.cmp(&b.name));
        databases
    }

    /// Makes it on first use.
    pub(crate) fn database(&self, name: &str) -> Result<Arc<Database>, SqlError> {
        let mut databases = self.databases.lock();
        if let Some(database) = databases.get(name) {
            database.is_dropped.store(false, Ordering::Relaxed);
            return Ok(database.clone());
        }
        if name.len() > LONGEST_NAME {
            let message = format!("a database name may have at most {LONGEST_NAME} bytes");
            return Err(SqlError::new(SqlState::NAME_TOO_LONG, message));
        }
        let most = self.limits().databases;
        if databases.len() >= most {
            let is_gone = |_: &_, it: &mut Arc<Database>| {
                it.is_dropped.load(Ordering::Relaxed) && Arc::strong_count(it) == 1
            };
            databases.extract_if(is_gone).for_each(|(_, database)| self.keep_findings(&database));
        }
        if databases.len() >= most {
            let message = format!("too many databases: --max-databases is {most}");
            return Err(SqlError::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message)
                .hint("Raise the limit, call stuntdb.drop() in those that are done, or reuse a name and call stuntdb.reset()."));
        }
        let database = Arc::new(Database::new(name, self.layout(name).seed.clone(), self));
        databases.insert(database.name.clone(), database.clone());
        Ok(database)
    }

    /// The names that the catalog lists: those in use, and those that every server has.
    pub(crate) fn existing_databases(&self, dialect: Dialect) -> BTreeSet<String> {
        let own = self.databases().into_iter().filter(|it| !it.is_dropped.load(Ordering::Relaxed));
        own.map(|it| it.name.to_string())
            .chain(dialect.maintenance_databases().iter().map(|it| it.to_string()))
            .collect()
    }

    /// Makes a database, with the store of `template` if that name is in use. Returns false if it exists.
    pub(crate) fn create_database(
        &self,
        name: &str,
        template: Option<&str>,
        dialect: Dialect,
    ) -> Result<bool, SqlError> {
        if self.existing_databases(dialect).contains(name) {
            return Ok(false);
        }
        self.start_timeline(name, template)?;
        let template = template.and_then(|name| self.databases.lock().get(name).cloned());
        let database = self.database(name)?;
        template.inspect(|template| database.store.copy(&template.store));
        Ok(true)
    }

    /// Has a database that was just created start where its template is, or else from nothing.
    pub(crate) fn start_timeline(
        &self,
        name: &str,
        template: Option<&str>,
    ) -> Result<(), SqlError> {
        let template = template
            .filter(|it| !it.starts_with("template") && *it != name)
            .and_then(|it| self.timeline(it));
        let timeline = Timeline::created(template.as_ref().map(|it| it.lock()).as_deref());
        *self.database(name)?.timeline.lock() = timeline;
        Ok(())
    }

    /// The timeline of a database, unless the limits leave no room for one of that name.
    pub(crate) fn timeline(&self, name: &str) -> Option<Arc<Mutex<Timeline>>> {
        self.database(name).ok().map(|it| it.timeline.clone())
    }

    /// The files of recordings that have answered nothing so far.
    pub(crate) fn unused_files(&self) -> BTreeSet<Arc<str>> {
        let scenario = self.scenario();
        let used =
            Vec::from_iter(self.databases().iter().map(|it| scenario.layout(&it.name).clone()));
        let unused = |layout: &Arc<Layout>| {
            BTreeSet::from_iter(layout.routes.handlers().iter().flat_map(|it| it.unused_files()))
        };
        used.iter().map(unused).reduce(|one, other| &one & &other).unwrap_or_default()
    }

    pub(crate) fn drop_database(&self, name: &str) {
        if let Some(database) = self.databases.lock().get(name) {
            database.is_dropped.store(true, Ordering::Relaxed);
            database.store.reset();
        }
    }

    /// Drops a database so that nothing of it shows if its name is used again.
    pub(super) fn retire(&self, database: &Database) {
        self.keep_findings(database);
        database.reset();
        database.is_dropped.store(true, Ordering::Relaxed);
    }

    fn keep_findings(&self, database: &Database) {
        if !database.was_used() {
            return;
        }
        let (findings, mut dropped) = (database.findings(self), self.dropped.lock());
        dropped.used += 1;
        // Those with only remarks leave room for those that fail.
        let room = if findings.passed() { KEPT_FINDINGS / 2 } else { KEPT_FINDINGS };
        let is_empty =
            findings.passed() && findings.repeats.is_empty() && findings.remarks.is_empty();
        if !is_empty && dropped.findings.len() < room {
            dropped.findings.push((database.name.clone(), findings));
        }
    }

    pub(crate) fn dropped(&self) -> Dropped {
        self.dropped.lock().clone()
    }

    /// An id for a new client. MySQL's greeting needs it before the client has logged in.
    pub(crate) fn next_connection_id(&self) -> u64 {
        self.last_connection.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// Counts a connection against the limit, and lets cancel requests find it.
    pub(super) fn register(&self, id: u64) -> Result<Arc<Cancel>, SqlError> {
        let cancel = Arc::new(Cancel::new()?);
        let mut connections = self.connections.lock();
        let most = self.limits().connections;
        if connections.len() >= most && !connections.contains_key(&id) {
            let message = format!("sorry, too many clients already: --max-connections is {most}");
            return Err(SqlError::new(SqlState::TOO_MANY_CONNECTIONS, message)
                .hint("Close some, or raise the limit."));
        }
        connections.insert(id, cancel.clone());
        Ok(cancel)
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

    pub(super) fn unregister(&self, id: u64, cancel: &Arc<Cancel>) {
        let mut connections = self.connections.lock();
        // A client that logs in again keeps its id, and its new session must stay.
        if connections.get(&id).is_some_and(|held| Arc::ptr_eq(held, cancel)) {
            connections.remove(&id);
        }
    }

    /// Ends the statement that the connection with this secret is running.
    pub(crate) fn cancel(&self, process_id: u64, secret: &[u8]) {
        for cancel in self.connections.lock().values() {
            cancel.request(process_id, secret);
        }
    }

    pub(crate) async fn server_version(&self, dialect: Dialect) -> Option<String> {
        self.version_for(&self.scenario().root, dialect).await
    }

    /// The version that clients are told: the flag's, else a file's, else the real server's.
    pub(super) async fn version_for(&self, layout: &Layout, dialect: Dialect) -> Option<String> {
        let mut files = layout.routes.handlers().iter().filter_map(|it| it.server_info());
        let given = self.options.server_version.as_deref();
        match given.or_else(|| files.find_map(|info| info.version(dialect))) {
            Some(version) => Some(version.to_owned()),
            None => self.end().server_version(dialect).await,
        }
    }
}
