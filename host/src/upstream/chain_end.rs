//! Puts a real server, its databases and their copies together as the end of the chain.

use super::copies::Copies;
use super::databases::{Databases, RealDatabase};
use super::local::{LocalServer, SUPERUSER};
use super::server::{RealServer, Relay};
use super::snapshot::Snapshots;
use super::{UpstreamOptions, failure, is_mysql, local_dialect, mysql, postgres};
use crate::engine::{
    Call, ChainEnd, Connection, Event, HandlerId, Handling, Outcome, RealTables, Response,
    Scenario, WireRequest,
};
use crate::files::Problem;
use crate::sql::{
    DatabaseStatement, Dialect, Kind, Schema, Shape, SqlError, SqlState, Statement, leading_words,
};
use async_trait::async_trait;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;
use tokio::sync::{Notify, OnceCell};

/// Spares are made once no new name has come for this long, so that they slow no test's start.
const QUIET: Duration = Duration::from_millis(50);

/// The real database that a connection has entered.
type Lease = Mutex<Option<Arc<RealDatabase>>>;

pub(crate) struct Upstream {
    id: HandlerId,
    name: Arc<str>,
    pub(super) relay: Arc<dyn Relay>,
    pub(super) databases: Databases,
    pub(super) snapshots: Snapshots,
    version: OnceCell<String>,
    chores: Notify,
    local: Option<LocalServer>,
}

impl Upstream {
    /// Starts the throwaway server if one is asked for, but connects to nothing yet. An error never
    /// repeats the URL, which may hold a password.
    pub(crate) fn open(options: &UpstreamOptions<'_>) -> Result<Arc<Self>, String> {
        let local = local_dialect(options.url)
            .map(|dialect| LocalServer::start(dialect, options))
            .transpose()?;
        let url = local.as_ref().map_or(options.url, |local| &local.url);
        let RealServer { relay, maintenance: server, url_database } = match url.split_once("://") {
            Some(("postgres" | "postgresql", rest)) => {
                postgres::open(rest, local.as_ref().map(|_| SUPERUSER), options.limits)?
            }
            _ if is_mysql(url) => mysql::open(url, options.limits)?,
            _ => return Err(
                "the upstream's URL must begin with postgres:// or mysql://, or be the word local"
                    .into(),
            ),
        };
        let url_database = url_database.filter(|_| local.is_none());
        if options.clone && local.is_none() && url_database.is_none() {
            return Err("--clone needs a database to copy; name one in the upstream's URL".into());
        }
        let (dialect, limits) = (relay.dialect(), options.limits);
        let snapshots = Snapshots { server: server.clone(), dialect, limit: limits.store_size };
        let copies = (options.clone || local.is_some())
            .then(|| Copies::new(snapshots.clone(), url_database.clone()));
        let databases = Databases {
            server,
            dialect,
            url_database,
            allowed: options.allowed_databases.to_vec(),
            copies,
            most_names: limits.databases,
            most_idle: limits.idle_databases,
            scenario: Default::default(),
            state: Default::default(),
        };
        let (id, name, version, chores) =
            (HandlerId::fresh(), "upstream".into(), OnceCell::new(), Notify::new());
        Ok(Arc::new(Self { id, name, relay, databases, snapshots, version, chores, local }))
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.databases.dialect
    }

    /// Waits for the throwaway server, and makes the template of the scenario that was loaded. The
    /// inner error is the fault of one of its files. Chores then go on in the background.
    pub(crate) async fn start(self: Arc<Self>) -> Result<Result<(), Problem>, String> {
        let Some(copies) = &self.databases.copies else { return Ok(Ok(())) };
        let made = async {
            match &self.local {
                Some(local) => {
                    local
                        .wait_until(|| self.version.get_or_try_init(|| self.relay.version()))
                        .await?
                }
                None => copies.drop_leftovers().await?,
            }
            copies.template(&self.databases.files("")).await
        };
        let made = made.await.map_err(|error| self.explain(error).to_string())?;
        tokio::spawn(self.clone().do_chores());
        Ok(made.map(drop))
    }

    /// The name that clients should be given, if the real server has a say in it.
    pub(crate) async fn database_name(&self) -> Option<String> {
        let name = self.databases.url_database.clone()?;
        match (&self.databases.copies, self.dialect()) {
            // MySQL's drivers put the name into their SQL, where it must not mean the original.
            (Some(_), Dialect::Mysql) => {
                Some(self.databases.open(&name).await.ok()?.target.name.clone())
            }
            _ => Some(name),
        }
    }

    /// Drops the copies on a user's server, or ends the throwaway one. No client may be left.
    pub(crate) async fn close(&self) {
        match (&self.local, &self.databases.copies) {
            (Some(local), _) => local.stop(),
            (None, Some(copies)) => {
                if let Err(error) = copies.drop_all().await {
                    tracing::warn!(
                        "the next --clone must drop this one's copies: {}",
                        error.message
                    );
                }
            }
            (None, None) => {}
        }
    }

    async fn do_chores(self: Arc<Self>) {
        let Some(copies) = &self.databases.copies else { return };
        let mut reported = None;
        loop {
            self.chores.notified().await;
            while tokio::time::timeout(QUIET, self.chores.notified()).await.is_ok() {}
            let chores = async {
                let problem = copies.template(&self.databases.files("")).await?.err();
                if let Some(problem) = problem.as_ref().filter(|_| problem != reported) {
                    tracing::error!("{problem}");
                }
                reported = problem;
                while copies.do_a_chore().await? || self.databases.evict_one().await? {}
                Ok(())
            };
            if let Err(error) = chores.await {
                tracing::warn!("cannot keep copies ready: {}", self.explain(error).message);
            }
        }
    }

    /// The connection's real database, with the connection attached to it.
    pub(super) async fn attached(
        &self,
        connection: &mut Connection,
    ) -> Result<Arc<RealDatabase>, SqlError> {
        let lease = connection.states.get_or_insert(self.id, Lease::default);
        let held =
            lease.lock().clone().filter(|database| !database.replaced.load(Ordering::Relaxed));
        let database = match held {
            Some(database) => database,
            None => self.lease(&connection.database, connection).await?,
        };
        self.relay.attach(&database.target, connection).await?;
        Ok(database)
    }

    pub(super) fn leased(&self, connection: &Connection) -> Option<Arc<RealDatabase>> {
        connection.states.get::<Lease>(self.id)?.lock().clone()
    }

    async fn lease(
        &self,
        name: &str,
        connection: &Connection,
    ) -> Result<Arc<RealDatabase>, SqlError> {
        let database = self.databases.open(name).await?;
        *connection.states.get_or_insert(self.id, Lease::default).lock() = Some(database.clone());
        self.chores.notify_one();
        Ok(database)
    }

    async fn run(
        &self,
        statement: &Statement,
        request: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Option<Response>, SqlError> {
        let database = self.attached(connection).await?;
        if let Some(refusal) = self.protect_original(statement, connection).await? {
            return Ok(Some(Response::error(refusal)));
        }
        if !matches!(statement.kind(), Kind::Query | Kind::Setting | Kind::Transaction) {
            database.written.store(true, Ordering::Relaxed);
        }
        let Some(about_databases) = DatabaseStatement::of(statement) else {
            return self.relay.run(statement, request, connection).await;
        };
        let change = match self.databases.prepare(about_databases).await {
            Err(error) if !error.is_outage() => return Ok(Some(Response::error(error))),
            change => change?,
        };
        let rewritten = Statement {
            sql: change.rewrite(statement.sql(), self.dialect()).into(),
            ..statement.clone()
        };
        let response = self.relay.run(&rewritten, request, connection).await?;
        if response.as_ref().is_some_and(|it| !matches!(it.outcome, Outcome::Error(_))) {
            self.databases.confirm(change);
        }
        Ok(response)
    }

    /// Refuses a statement that could reach the original of `--clone` by its name.
    async fn protect_original(
        &self,
        statement: &Statement,
        connection: &Connection,
    ) -> Result<Option<SqlError>, SqlError> {
        let Some(original) = self.databases.copies.as_ref().and_then(|it| it.original.as_ref())
        else {
            return Ok(None);
        };
        let mut reaches = crate::sql::may_reach_database(statement, original);
        // MySQL can run the text of a variable.
        let words = if statement.can_prepare() {
            Vec::new()
        } else {
            leading_words(statement.sql(), self.dialect())
        };
        if let ["prepare", _, "from", "@", variable, ..]
        | ["execute", "immediate", "@", variable, ..] =
            *Vec::from_iter(words.iter().map(String::as_str))
        {
            let text = self
                .relay
                .lend(connection)
                .await?
                .list(&format!("select @{variable}"))
                .await?
                .concat();
            let words = crate::sql::bare_words(&text.to_lowercase().replace('`', "\""));
            let is_place = |pair: &[String]| {
                (pair[0].eq_ignore_ascii_case(original) && pair[1] == ".")
                    || (pair[1].eq_ignore_ascii_case(original)
                        && ["database", "schema", "exists"].contains(&&*pair[0]))
            };
            reaches |= words.windows(2).any(is_place);
        }
        Ok(reaches.then(|| {
            let message = format!("the statement names the database \"{original}\", which --clone never touches");
            SqlError::new(SqlState::INSUFFICIENT_PRIVILEGE, message)
                .hint("Leave the database's name out, so that the statement runs in this connection's copy.")
        }))
    }

    /// Says what became of the throwaway server, in an error that tells of losing it.
    pub(super) fn explain(&self, error: SqlError) -> SqlError {
        match &self.local {
            Some(local) if error.is_in(&[SqlState::CLASS_CONNECTION]) => local.explain(error),
            _ => error,
        }
    }
}

#[async_trait]
impl ChainEnd for Upstream {
    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn handling(&self, statement: &Statement, _: &Schema) -> Handling {
        if statement.form.dialect == self.dialect() {
            Handling::Verbatim
        } else {
            Handling::Declined
        }
    }

    fn load(&self, scenario: &Arc<Scenario>) {
        self.databases.scenario.store(scenario.clone());
        self.chores.notify_one();
    }

    async fn enter(&self, database: &str, connection: &mut Connection) -> Result<(), SqlError> {
        if connection.dialect != self.dialect() {
            return Ok(());
        }
        let lease = connection.states.get_or_insert(self.id, Lease::default);
        let before = lease.lock().take();
        let entered = async {
            let database = self.lease(database, connection).await?;
            self.relay.attach(&database.target, connection).await
        };
        match entered.await {
            // Handlers and control calls still work, and each statement that gets this far tries again.
            Err(error)
                if error.is_in(&[
                    SqlState::CLASS_CONNECTION,
                    SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
                ]) =>
            {
                Ok(())
            }
            entered => entered.inspect_err(|_| *lease.lock() = before),
        }
    }

    fn admit(&self, statement: &Statement, _: &Connection) -> Result<(), SqlError> {
        DatabaseStatement::of(statement).map_or(Ok(()), |it| self.databases.reserve(&it))
    }

    async fn describe(&self, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let described = async {
            self.attached(call.connection).await?;
            self.relay.describe(call.statement, call.request, call.connection).await
        };
        described.await.map(Some).map_err(|error| self.explain(error))
    }

    async fn answer(&self, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        if self.dialect() == Dialect::Mysql
            && let Some(response) = crate::builtins::mysql::about_connection(call)
        {
            return Ok(Some(response));
        }
        self.run(call.statement, call.request, call.connection)
            .await
            .map_err(|error| self.explain(error))
    }

    fn runs_commands(&self) -> bool {
        true
    }

    async fn follow(&self, event: Event<'_>, connection: &mut Connection) -> Result<(), SqlError> {
        let followed = match event {
            Event::AnsweredElsewhere(..) if connection.dialect != self.dialect() => Ok(()),
            Event::AnsweredElsewhere(statement, request) => self
                .run(statement, request, connection)
                .await
                .and_then(|it| it.map_or(Ok(()), failure)),
            _ => self.relay.end_transaction(event, connection).await,
        };
        followed.map_err(|error| self.explain(error))
    }

    fn close_statement(&self, name: &str, connection: &Connection) {
        self.relay.close_statement(name, connection);
    }

    fn tables(&self) -> Option<&dyn RealTables> {
        Some(self)
    }

    async fn server_version(&self, dialect: Dialect) -> Option<String> {
        if dialect != self.dialect() {
            return None;
        }
        self.version.get_or_try_init(|| self.relay.version()).await.ok().cloned()
    }
}
