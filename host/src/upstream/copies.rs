//! The databases that stuntdb owns on a real server: templates, and the copies that names get.

use super::seeding::seed;
use super::server::{OwnConnection, quote};
use super::snapshot::{Snapshot, Snapshots};
use crate::engine::SeedFiles;
use crate::files::Problem;
use crate::sql::{Dialect, SqlError, SqlState};
use foldhash::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use tokio::sync::{Mutex, OnceCell};

/// Every name that stuntdb makes up starts with this, then has a token and a number.
const PREFIX: &str = "stuntdb_copy_";
const TOKEN_LENGTH: usize = 12;

/// PostgreSQL cuts a name to this many bytes, and MySQL refuses one of over 64.
const LONGEST_NAME: usize = 63;

/// At exit, stuntdb waits this long for a copy that is still being made.
const LONGEST_COPY: Duration = Duration::from_secs(30);

/// A database that is only ever copied.
pub(super) struct Template {
    name: String,
    /// Copies that no name has yet.
    spares: parking_lot::Mutex<Vec<String>>,
    taken: AtomicUsize,
    snapshot: OnceCell<Arc<Snapshot>>,
}

pub(super) struct Copies {
    snapshots: Snapshots,
    /// The user's database that is the source of every copy. Without one, the scenario's files are.
    pub original: Option<String>,
    most_spares: usize,
    /// Tells this process's databases from those of any other on the same server.
    token: String,
    names_made: AtomicUsize,
    state: Mutex<CopyState>,
}

#[derive(Default)]
struct CopyState {
    own: Option<Box<dyn OwnConnection>>,
    /// The template of each named scenario and of the root, with the files that it was made from.
    templates: HashMap<String, (SeedFiles, Result<Arc<Template>, Problem>)>,
    /// Templates whose files have changed. Each stays for as long as a copy of it does.
    outdated: Vec<Arc<Template>>,
}

impl Copies {
    pub(super) fn new(snapshots: Snapshots, original: Option<String>) -> Self {
        // A spare gets its name by a rename, which MySQL lacks. A user's database may be large.
        let most_spares = match (snapshots.dialect, &original) {
            (Dialect::Mysql, _) => 0,
            (_, Some(_)) => 1,
            (_, None) => 8,
        };
        let random = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ());
        let token = format!("{PREFIX}{:.TOKEN_LENGTH$}", format!("{random:016x}"));
        Self {
            snapshots,
            original,
            most_spares,
            token,
            names_made: 0.into(),
            state: Mutex::default(),
        }
    }

    /// A name that no database has.
    pub(super) fn fresh_name(&self) -> String {
        format!("{}_{}", self.token, self.names_made.fetch_add(1, Ordering::Relaxed))
    }

    /// Whether a copy may go by the client's own name, which on a user's server it never does.
    pub(super) fn may_be_called(&self, name: &str) -> bool {
        self.original.is_none() && name.len() <= LONGEST_NAME && !name.starts_with(PREFIX)
    }

    /// The template for these files, which is made on first use. The inner error is a file's fault.
    pub(super) async fn template(
        &self,
        files: &SeedFiles,
    ) -> Result<Result<Arc<Template>, Problem>, SqlError> {
        let files = if self.original.is_some() { &SeedFiles::default() } else { files };
        let mut state = self.state.lock().await;
        if let Some((_, made)) =
            state.templates.get(&files.scope).filter(|(from, _)| from.same(files))
        {
            return Ok(made.clone());
        }
        let (server, name) = (&*self.snapshots.server, self.fresh_name());
        let own = self.own(&mut state).await?;
        let filled = match &self.original {
            Some(original) => server.copy(own, original, &name).await.map(Ok)?,
            None => {
                own.query(&format!("create database {}", self.quote(&name))).await?;
                seed(server, &name, files).await?
            }
        };
        if filled.is_err() {
            server.drop_database(own, &name).await?;
        }
        let (spares, taken, snapshot) = Default::default();
        let made = filled.map(|()| Arc::new(Template { name, spares, taken, snapshot }));
        let before = state.templates.insert(files.scope.clone(), (files.clone(), made.clone()));
        state.outdated.extend(before.and_then(|(_, template)| template.ok()));
        Ok(made)
    }

    /// Makes a copy of the template under the `wanted` name if it can, and returns the copy's name.
    pub(super) async fn take(
        &self,
        template: &Template,
        wanted: Option<&str>,
    ) -> Result<String, SqlError> {
        let mut state = self.state.lock().await;
        let own = self.own(&mut state).await?;
        template.taken.fetch_add(1, Ordering::Relaxed);
        let spare = template.spares.lock().pop();
        if let Some(spare) = spare {
            let Some(wanted) = wanted else { return Ok(spare) };
            let rename =
                format!("alter database {} rename to {}", self.quote(&spare), self.quote(wanted));
            return match own.query(&rename).await {
                Ok(_) => Ok(wanted.to_owned()),
                Err(error) if error.is_outage() => Err(error),
                Err(_) => Ok(spare),
            };
        }
        // The server may refuse the name, or have a database of that name for itself.
        let server = &self.snapshots.server;
        if let Some(wanted) = wanted
            && server.copy(own, &template.name, wanted).await.is_ok()
        {
            return Ok(wanted.to_owned());
        }
        let name = self.fresh_name();
        server.copy(own, &template.name, &name).await.map(|()| name)
    }

    pub(super) async fn drop_copy(&self, name: &str) -> Result<(), SqlError> {
        let mut state = self.state.lock().await;
        self.snapshots.server.drop_database(self.own(&mut state).await?, name).await
    }

    /// The rows that each copy of the template starts with.
    pub(super) async fn snapshot(&self, template: &Template) -> Result<Arc<Snapshot>, SqlError> {
        let read = || async {
            // PostgreSQL copies no database that has a connection, so no copy may start meanwhile.
            let _turn = self.state.lock().await;
            let mut own = self.snapshots.server.connect(Some(&template.name)).await?;
            let snapshot = self.snapshots.take(&mut *own).await?;
            own.give_back().await.map(|()| Arc::new(snapshot))
        };
        template.snapshot.get_or_try_init(read).await.cloned()
    }

    /// Makes one spare or drops one outdated database, and says whether there was any to do.
    pub(super) async fn do_a_chore(&self) -> Result<bool, SqlError> {
        let (mut state, server) = (self.state.lock().await, &self.snapshots.server);
        // A run that has needed few copies so far is unlikely to need many at once.
        let is_short = |it: &&Arc<Template>| {
            it.spares.lock().len() < self.most_spares.min(it.taken.load(Ordering::Relaxed))
        };
        let short =
            state.templates.values().flat_map(|(_, template)| template).find(is_short).cloned();
        if let Some(template) = short {
            let name = self.fresh_name();
            server.copy(self.own(&mut state).await?, &template.name, &name).await?;
            template.spares.lock().push(name);
            return Ok(true);
        }
        let needless =
            state.outdated.iter().find_map(|template| template.spares.lock().pop()).or_else(|| {
                let unused = state.outdated.iter().position(|it| Arc::strong_count(it) == 1)?;
                Some(state.outdated.swap_remove(unused).name.clone())
            });
        let Some(name) = needless else { return Ok(false) };
        server.drop_database(self.own(&mut state).await?, &name).await.map(|()| true)
    }

    /// Drops the copies that a killed stuntdb has left on a user's server.
    pub(super) async fn drop_leftovers(&self) -> Result<(), SqlError> {
        let (mut state, server) = (self.state.lock().await, &self.snapshots.server);
        let own = self.own(&mut state).await?;
        for name in server.databases(own).await? {
            if let Some(token) = token_of(&name).filter(|_| self.original.as_ref() != Some(&name))
                && !server.is_claimed(own, token).await?
            {
                // It may be another user's, who alone can drop it.
                let _ = server.drop_database(own, &name).await;
            }
        }
        Ok(())
    }

    /// Drops every database of this process. It needs none of the connections that were made before.
    pub(super) async fn drop_all(&self) -> Result<(), SqlError> {
        let server = &self.snapshots.server;
        let mut own = server.connect(None).await?;
        self.state.lock().await.own = None;
        let started = Instant::now();
        loop {
            // The server may still be making a spare for the old connection, which holds the claim.
            let is_busy = server.is_claimed(&mut *own, &self.token).await?;
            for name in server.databases(&mut *own).await? {
                if token_of(&name) == Some(&self.token) {
                    server.drop_database(&mut *own, &name).await?;
                }
            }
            if !is_busy || started.elapsed() > LONGEST_COPY {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// The connection that manages databases. It is made anew if it has been lost.
    async fn own<'s>(
        &self,
        state: &'s mut CopyState,
    ) -> Result<&'s mut dyn OwnConnection, SqlError> {
        let mut kept = state.own.take();
        if let Some(own) = &mut kept
            && own.query("select 1").await.is_err()
        {
            kept = None;
        }
        let own = match kept {
            Some(own) => own,
            None => {
                let mut own = self.snapshots.server.connect(None).await?;
                self.snapshots.server.claim(&mut *own, &self.token).await?;
                own
            }
        };
        Ok(&mut **state.own.insert(own))
    }

    fn quote(&self, name: &str) -> String {
        quote(name, self.snapshots.dialect)
    }
}

/// The token in a name that `fresh_name` made in any process.
fn token_of(name: &str) -> Option<&str> {
    let (token, number) = name.rsplit_once('_')?;
    let digits = token.strip_prefix(PREFIX)?;
    let is_ours = digits.len() == TOKEN_LENGTH && hex::decode(digits).is_ok();
    (is_ours && number.parse::<usize>().is_ok()).then_some(token)
}

/// The error for a client whose database cannot be made from the scenario's files.
pub(super) fn unloadable(problem: Problem) -> SqlError {
    SqlError::new(
        SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
        format!("cannot make the database: {problem}"),
    )
    .hint("Correct the file. The next statement tries again.")
}
