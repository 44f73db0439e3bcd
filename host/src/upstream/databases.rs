//! Decides which real database each database name of a client means.
//!
//! No statement that is meant for one database may reach another. So a name that a client has
//! tried to create or has dropped never falls back to the URL's database.

use super::copies::{Copies, Template, unloadable};
use super::server::{Maintenance, Target, quote};
use super::snapshot::Snapshot;
use crate::engine::{Scenario, SeedFiles};
use crate::sql::{DatabaseAction, DatabaseStatement, Dialect, SqlError, SqlState};
use arc_swap::ArcSwap;
use foldhash::HashMap;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

/// A database on the real server, as one name sees it.
pub(super) struct RealDatabase {
    pub target: Target,
    pub owner: Owner,
    /// What `stuntdb.save()` read, or why it could not.
    pub saved: Mutex<Option<Result<Arc<Snapshot>, SqlError>>>,
    /// A statement that writes has been passed on.
    pub written: AtomicBool,
    /// `stuntdb.reset()` has put another database in its place.
    pub replaced: AtomicBool,
    last_used: Mutex<Instant>,
}

pub(super) enum Owner {
    /// It was there before stuntdb, which never changes it of its own accord.
    User,
    /// A client made it with CREATE DATABASE.
    Client,
    /// stuntdb made it as a copy of this template.
    Stuntdb(Arc<Template>),
}

impl RealDatabase {
    fn new(name: &str, owner: Owner) -> Arc<Self> {
        static GENERATIONS: AtomicU64 = AtomicU64::new(0);
        let target = Target {
            name: name.to_owned(),
            generation: GENERATIONS.fetch_add(1, Ordering::Relaxed),
        };
        let (saved, written, replaced) = Default::default();
        Arc::new(Self { target, owner, saved, written, replaced, last_used: Instant::now().into() })
    }
}

#[derive(Clone)]
enum NameState {
    Open(Arc<RealDatabase>),
    /// The name goes to the URL's database, for as long as the server has none of that name.
    Alias(Arc<RealDatabase>),
    /// A client dropped it, or set out to create it and did not.
    Missing,
    /// Its copy was dropped to make room.
    Evicted,
}

pub(super) struct Databases {
    pub server: Arc<dyn Maintenance>,
    pub dialect: Dialect,
    /// The database of the URL. A MySQL URL may have none, and then each name means itself.
    pub url_database: Option<String>,
    /// The patterns of `--allow-database`.
    pub allowed: Vec<String>,
    /// This is set if each name gets a copy.
    pub copies: Option<Copies>,
    pub most_names: usize,
    pub most_idle: usize,
    pub scenario: ArcSwap<Scenario>,
    pub state: DatabasesState,
}

#[derive(Default)]
pub(super) struct DatabasesState {
    names: Mutex<HashMap<String, NameState>>,
    /// This is held while a copy is made or dropped, so that one name never gets two.
    turn: tokio::sync::Mutex<()>,
    warned_of_alias: AtomicBool,
}

impl Databases {
    /// Finds or makes the real database of a name.
    pub(super) async fn open(&self, name: &str) -> Result<Arc<RealDatabase>, SqlError> {
        if let Some(NameState::Open(database)) = self.known(name) {
            *database.last_used.lock() = Instant::now();
            return Ok(database);
        }
        match &self.copies {
            _ if self.means_itself(name) => Ok(self.keep(name, name, Owner::User)),
            Some(copies) => self.copy_for(copies, name).await,
            None => self.alias(name).await,
        }
    }

    /// A copy can also be reached by its real name, which `select database()` gives away.
    fn known(&self, name: &str) -> Option<NameState> {
        let names = self.state.names.lock();
        let is_copy =
            |state: &&NameState| matches!(state, NameState::Open(it) if it.target.name == name);
        names
            .get(name)
            .or_else(|| self.copies.as_ref().and_then(|_| names.values().find(is_copy)))
            .cloned()
    }

    fn keep(&self, name: &str, real_name: &str, owner: Owner) -> Arc<RealDatabase> {
        let database = RealDatabase::new(real_name, owner);
        self.set(name, NameState::Open(database.clone()));
        database
    }

    fn set(&self, name: &str, state: NameState) {
        self.state.names.lock().insert(name.to_owned(), state);
    }

    /// Whether the name stands for the server's own database of that name.
    fn means_itself(&self, name: &str) -> bool {
        let is_url = self.url_database.as_deref() == Some(name);
        let is_allowed = |pattern: &String| {
            pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start))
        };
        match self.copies {
            // Many applications keep their tables in `postgres`, so that name gets a copy too.
            Some(_) => {
                !is_url
                    && name != "postgres"
                    && (self.dialect.is_maintenance_database(name)
                        || self.allowed.iter().any(is_allowed))
            }
            None => {
                is_url
                    || self.url_database.is_none()
                    || self.dialect.is_maintenance_database(name)
                    || self.allowed.iter().any(is_allowed)
            }
        }
    }

    async fn exists(&self, name: &str) -> Result<bool, SqlError> {
        let mut own = self.server.connect(None).await?;
        let is_it = |real: &String| match self.dialect {
            // Some servers ignore the case of names, and PostgreSQL cuts a long one.
            Dialect::Mysql => real.eq_ignore_ascii_case(name),
            _ => *real == name[..name.floor_char_boundary(63)],
        };
        Ok(self.server.databases(&mut *own).await?.iter().any(is_it))
    }

    async fn alias(&self, name: &str) -> Result<Arc<RealDatabase>, SqlError> {
        let url = self.url_database.as_deref().unwrap_or_default();
        if self.exists(name).await? {
            return Err(self.not_allowed(name));
        }
        match self.known(name) {
            Some(NameState::Open(database) | NameState::Alias(database)) => return Ok(database),
            Some(NameState::Missing | NameState::Evicted) => return Err(self.missing(name)),
            None => {}
        }
        if name != "stuntdb" && !self.state.warned_of_alias.swap(true, Ordering::Relaxed) {
            tracing::warn!(
                "the real server has no database {name:?}, so that name and others like it go to \
                 {url:?}; --clone would give each a copy"
            );
        }
        let database = RealDatabase::new(url, Owner::User);
        self.set(name, NameState::Alias(database.clone()));
        Ok(database)
    }

    fn not_allowed(&self, name: &str) -> SqlError {
        let message = format!(
            "the real server has a database \"{name}\", but stuntdb's URL names \"{}\"; \
             start stuntdb with --allow-database {name} to let clients use it",
            self.url_database.as_deref().unwrap_or_default()
        );
        SqlError::new(SqlState::INSUFFICIENT_PRIVILEGE, message).with("code", "1044")
    }

    fn missing(&self, name: &str) -> SqlError {
        let message = match self.dialect {
            Dialect::Mysql => format!("Unknown database '{name}'"),
            _ => format!("database \"{name}\" does not exist"),
        };
        SqlError::new(SqlState::INVALID_CATALOG_NAME, message)
    }

    async fn copy_for(&self, copies: &Copies, name: &str) -> Result<Arc<RealDatabase>, SqlError> {
        let _turn = self.state.turn.lock().await;
        match self.known(name) {
            Some(NameState::Open(database) | NameState::Alias(database)) => Ok(database),
            Some(NameState::Missing) => Err(self.missing(name)),
            Some(NameState::Evicted) => {
                let message = format!(
                    "the real database \"{name}\" was dropped while it had no connection: \
                     --max-idle-databases is {}",
                    self.most_idle
                );
                Err(SqlError::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
                    .hint("Call stuntdb.reset() to start it over, or raise the limit."))
            }
            None => {
                // An application with several databases would find the wrong one's rows in a copy.
                let is_other = copies.original.as_ref().is_some_and(|it| it != name);
                if is_other && name != "postgres" && self.exists(name).await? {
                    return Err(self.not_allowed(name));
                }
                let template = copies.template(&self.files(name)).await?.map_err(unloadable)?;
                let real_name = copies
                    .take(&template, Some(name).filter(|it| copies.may_be_called(it)))
                    .await?;
                Ok(self.keep(name, &real_name, Owner::Stuntdb(template)))
            }
        }
    }

    pub(super) fn files(&self, name: &str) -> SeedFiles {
        self.scenario.load().layout(name).files.clone()
    }

    /// Whether the name has a copy, or would get one.
    pub(super) fn is_copy(&self, name: &str) -> bool {
        match self.known(name) {
            Some(NameState::Open(database)) => matches!(database.owner, Owner::Stuntdb(_)),
            _ => self.copies.is_some() && !self.means_itself(name),
        }
    }

    pub(super) fn forget_saved(&self, name: &str) {
        if let Some(NameState::Open(database) | NameState::Alias(database)) = self.known(name) {
            *database.saved.lock() = None;
        }
    }

    pub(super) fn forget_alias(&self, name: &str) {
        let mut names = self.state.names.lock();
        if let Some(NameState::Alias(_)) = names.get(name) {
            names.remove(name);
        }
    }

    /// Drops the copy that the name has, and forgets the name.
    pub(super) async fn release(&self, name: &str) -> Result<(), SqlError> {
        let _turn = self.state.turn.lock().await;
        if let (Some(copies), Some(NameState::Open(old))) = (&self.copies, self.known(name)) {
            copies.drop_copy(&old.target.name).await?;
            old.replaced.store(true, Ordering::Relaxed);
            self.state
                .names
                .lock()
                .retain(|_, state| !matches!(state, NameState::Open(it) if Arc::ptr_eq(it, &old)));
        }
        self.state.names.lock().remove(name);
        Ok(())
    }

    /// Puts a new copy in the place of the one that the name has.
    pub(super) async fn renew(&self, name: &str) -> Result<(), SqlError> {
        let _turn = self.state.turn.lock().await;
        let (Some(copies), Some(NameState::Open(old))) = (&self.copies, self.known(name)) else {
            // The name's next statement gets a new copy.
            self.state.names.lock().remove(name);
            return Ok(());
        };
        let template = copies.template(&self.files(name)).await?.map_err(unloadable)?;
        copies.drop_copy(&old.target.name).await?;
        old.replaced.store(true, Ordering::Relaxed);
        let is_old = |_: &String, state: &mut NameState| matches!(state, NameState::Open(it) if Arc::ptr_eq(it, &old));
        let (name, _) = self
            .state
            .names
            .lock()
            .extract_if(is_old)
            .next()
            .unwrap_or((name.to_owned(), NameState::Missing));
        let real_name = copies.take(&template, Some(&old.target.name)).await?;
        self.keep(&name, &real_name, Owner::Stuntdb(template));
        Ok(())
    }

    /// Drops the copy that has gone unused for longest if too many are idle, and says whether it did.
    pub(super) async fn evict_one(&self) -> Result<bool, SqlError> {
        let Some(copies) = &self.copies else { return Ok(false) };
        let _turn = self.state.turn.lock().await;
        let real_name = {
            let mut names = self.state.names.lock();
            let idle = names.iter().filter_map(|(name, state)| match state {
                NameState::Open(it)
                    if matches!(it.owner, Owner::Stuntdb(_)) && Arc::strong_count(it) == 1 =>
                {
                    Some((*it.last_used.lock(), name.clone(), it.target.name.clone()))
                }
                _ => None,
            });
            let idle: Vec<_> = idle.collect();
            let oldest = idle.iter().min().filter(|_| idle.len() > self.most_idle);
            let Some((_, name, real_name)) = oldest else { return Ok(false) };
            names.insert(name.clone(), NameState::Evicted);
            real_name.clone()
        };
        copies.drop_copy(&real_name).await.map(|()| true)
    }

    /// Notes that a client sets out to create a database. Whoever answers, and however, the name
    /// no longer goes to the URL's database.
    pub(super) fn reserve(&self, statement: &DatabaseStatement) -> Result<(), SqlError> {
        let mut names = self.state.names.lock();
        if names.len() >= self.most_names.saturating_mul(2) {
            let message = format!("too many databases: --max-databases is {}", self.most_names);
            return Err(SqlError::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message)
                .hint("Raise the limit."));
        }
        if let (Some(name), None) = (statement.new_name(), &self.copies)
            && !matches!(names.get(name), Some(NameState::Open(_)))
        {
            names.insert(name.to_owned(), NameState::Missing);
        }
        Ok(())
    }

    /// Works out the real names for a statement about databases, before it is passed on.
    pub(super) async fn prepare(
        &self,
        statement: DatabaseStatement,
    ) -> Result<PendingDatabaseChange, SqlError> {
        let mut real_names = Vec::new();
        for (name, _) in &statement.names {
            let is_new = statement.new_name() == Some(name);
            let is_original =
                self.url_database.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(name));
            let is_template = statement.action == DatabaseAction::Create && !is_new;
            real_names.push(match (&self.copies, self.known(name)) {
                (None, _) => name.clone(),
                (Some(_), Some(NameState::Open(database))) => database.target.name.clone(),
                (Some(copies), Some(_)) if is_original => copies.fresh_name(),
                (Some(_), None) if is_original || (is_template && !self.exists(name).await?) => {
                    self.open(name).await?.target.name.clone()
                }
                // Those who ask for copies do not expect the server's other databases to change.
                (Some(copies), _)
                    if copies.original.is_some()
                        && statement.action != DatabaseAction::Create
                        && !self.means_itself(name)
                        && self.exists(name).await? =>
                {
                    return Err(self.not_allowed(name));
                }
                // A renamed copy is still a copy, and is dropped at exit.
                (Some(copies), _)
                    if copies.original.is_some()
                        && statement.action == DatabaseAction::Rename
                        && real_names
                            .first()
                            .zip(statement.names.first())
                            .is_some_and(|(real, old)| *real != old.0) =>
                {
                    copies.fresh_name()
                }
                (Some(_), _) => name.clone(),
            });
        }
        // MySQL's CREATE DATABASE IF NOT EXISTS succeeds for a database that is somebody else's.
        let existed = match (statement.action, real_names.first()) {
            (DatabaseAction::Create, Some(name)) if self.dialect == Dialect::Mysql => {
                self.exists(name).await?
            }
            _ => false,
        };
        Ok(PendingDatabaseChange { statement, real_names, existed })
    }

    /// Notes what a statement about databases has done, once the real server has taken it.
    pub(super) fn confirm(
        &self,
        PendingDatabaseChange { statement, real_names, existed }: PendingDatabaseChange,
    ) {
        let names: Vec<_> = statement.names.iter().map(|(name, _)| name).zip(&real_names).collect();
        let forget = |name: &str, real_name: &str| {
            let mut all = self.state.names.lock();
            let was_ours = matches!(all.get(name), Some(NameState::Open(it)) if !matches!(it.owner, Owner::User));
            for state in all.values_mut() {
                if matches!(state, NameState::Open(it) if it.target.name == real_name) {
                    *state = NameState::Missing;
                }
            }
            all.insert(name.to_owned(), NameState::Missing);
            was_ours
        };
        match (statement.action, names.as_slice()) {
            (DatabaseAction::Create, [(name, real_name), ..]) if !existed => {
                self.keep(name, real_name, Owner::Client);
            }
            (DatabaseAction::Drop, [(name, real_name)]) => drop(forget(name, real_name)),
            (DatabaseAction::Rename, [(old, old_real), (new, new_real)])
                if forget(old, old_real) =>
            {
                self.keep(new, new_real, Owner::Client);
            }
            _ => {}
        }
    }
}

/// A statement about databases that is on its way to the real server.
pub(super) struct PendingDatabaseChange {
    statement: DatabaseStatement,
    /// The real name for each of the statement's names.
    real_names: Vec<String>,
    /// The database that it creates is there already.
    existed: bool,
}

impl PendingDatabaseChange {
    /// The text of the statement with the real names in it.
    pub(super) fn rewrite(&self, sql: &str, dialect: Dialect) -> String {
        let mut sql = sql.to_owned();
        for ((name, place), real_name) in self.statement.names.iter().zip(&self.real_names).rev() {
            if name != real_name {
                sql.replace_range(place.clone(), &quote(real_name, dialect));
            }
        }
        sql
    }
}
