//! A connection's transaction, and all that follows its fate: writes to the store, settings,
//! notifications and journal entries.

use crate::engine::{
    BlockChange, Connection, Database, Fate, Notification, Settings, TransactionRules, Uncommitted,
};
use crate::sql::{Command, Dialect, Form, Kind, SqlError, SqlState};
use std::sync::Arc;
use std::time::SystemTime;

/// ORMs release their savepoints and hold only a handful, so this only bounds a runaway client.
const MOST_SAVEPOINTS: usize = 100_000;

/// The most channels that a connection may listen to.
const MOST_CHANNELS: usize = 100_000;

/// Whether a connection is inside a transaction block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Idle,
    InTransaction,
    /// A statement of the block has failed, and the client has not yet rolled back.
    Failed,
}

/// A point that a rollback can go back to.
#[derive(Clone)]
struct Savepoint {
    writes: usize,
    uncommitted: Option<Arc<dyn Uncommitted>>,
    settings: Settings,
    outbox: usize,
    listens: usize,
    /// The `seq` of the transaction's last journal entry before this point.
    seq: u64,
}

/// A LISTEN or an UNLISTEN, which takes effect at commit.
pub(super) enum Listen {
    To(String),
    /// `None` stands for every channel.
    Stop(Option<String>),
}

/// The transaction state of one connection.
///
/// Statements outside a block also run in a transaction, which lasts until the round trip ends.
pub(super) struct Transaction {
    database: Arc<Database>,
    rules: TransactionRules,
    status: Status,
    /// Where a full rollback goes back to. It is set from the first statement on.
    start: Option<Savepoint>,
    savepoints: Vec<(String, Savepoint)>,
    listens: Vec<Listen>,
    /// The `seq` of the transaction's first and last journal entry.
    journalled: Option<(u64, u64)>,
    /// How the transaction ended, if it has since the latest statement began.
    ended: Option<Fate>,
    /// The end of the chain has not yet been told of the latest rollback.
    pub unreported_rollback: bool,
}

impl Transaction {
    pub(super) fn new(database: Arc<Database>, rules: TransactionRules) -> Self {
        Self {
            database,
            rules,
            status: Status::Idle,
            start: None,
            savepoints: Vec::new(),
            listens: Vec::new(),
            journalled: None,
            ended: None,
            unreported_rollback: false,
        }
    }

    /// MySQL lets a client change its database in the middle of a transaction.
    pub(super) fn move_to(&mut self, database: Arc<Database>) {
        self.database = database;
    }

    pub(super) fn status(&self) -> Status {
        self.status
    }

    /// Whether statements have run outside a block and wait to be committed.
    pub(super) fn is_unsettled(&self) -> bool {
        self.status == Status::Idle && self.start.is_some()
    }

    /// What has become of the transaction that the latest statement ran in.
    pub(super) fn fate(&self) -> Fate {
        self.ended.unwrap_or(Fate::Open)
    }

    /// Does the commit or the BEGIN that the database's rules put before a statement.
    pub(super) fn enter(&mut self, form: &Form, connection: &mut Connection) {
        let begins = matches!(form.command, Some(Command::Begin(_)));
        let commits = self.rules.implicit_commits && (begins || form.kind == Kind::Definition);
        if commits && self.status != Status::Idle {
            self.commit(connection);
        }
        self.open(connection);
        if !commits && self.status == Status::Idle && !connection.settings.autocommit() {
            let reads_data =
                form.command.is_none() && (!form.tables.is_empty() || form.kind == Kind::Call);
            if reads_data || matches!(form.command, Some(Command::Savepoint(_))) {
                self.begin(connection);
            }
        }
        self.ended = None;
    }

    /// Refuses a statement that a failed transaction does not take.
    pub(super) fn admit(&self, form: &Form) -> Result<(), SqlError> {
        use Command::{Commit, Control, Empty, Rollback, RollbackTo};
        match form.command {
            _ if self.status != Status::Failed => Ok(()),
            Some(Commit { .. } | Rollback { .. } | RollbackTo(_) | Control(_) | Empty) => Ok(()),
            _ => Err(SqlError::new(
                SqlState::IN_FAILED_SQL_TRANSACTION,
                "current transaction is aborted, commands ignored until end of transaction block",
            )),
        }
    }

    /// Starts a transaction without a block, unless one is under way.
    pub(super) fn open(&mut self, connection: &mut Connection) {
        if self.start.is_none() {
            connection.transaction_start = SystemTime::now();
            self.start = Some(self.here(connection));
        }
    }

    pub(super) fn begin(&mut self, connection: &mut Connection) {
        self.open(connection);
        self.set_status(Status::InTransaction, connection);
    }

    pub(super) fn commit(&mut self, connection: &mut Connection) {
        connection.store.commit();
        connection.uncommitted.take().inspect(|it| it.commit());
        let id = connection.id;
        for listen in self.listens.drain(..) {
            match listen {
                Listen::To(channel) => self.database.listen(id, &connection.inbox, channel),
                Listen::Stop(channel) => self.database.unlisten(id, channel.as_deref()),
            }
        }
        if !connection.outbox.is_empty() {
            // PostgreSQL sends equal notifications of one transaction once.
            let distinct: indexmap::IndexSet<_> = connection.outbox.drain(..).collect();
            for (channel, payload) in distinct {
                self.database.notify(&Notification { sender: id, channel, payload });
            }
        }
        self.end(Fate::Committed, connection);
    }

    pub(super) fn roll_back(&mut self, connection: &mut Connection) {
        if let Some(start) = self.start.take() {
            self.go_back_to(start, connection);
            // With its writes undone, this only ends the transaction's snapshot.
            connection.store.commit();
            self.unreported_rollback = true;
        }
        self.end(Fate::RolledBack, connection);
    }

    /// Begins or ends the block because a real database has, unless that is already done.
    pub(super) fn follow(
        &mut self,
        change: BlockChange,
        succeeded: bool,
        connection: &mut Connection,
    ) {
        match (change, self.status) {
            (BlockChange::Began, Status::Idle) => self.begin(connection),
            (BlockChange::Began, _) | (BlockChange::Ended, Status::Idle) => {}
            (BlockChange::Ended, Status::InTransaction) if succeeded => self.commit(connection),
            (BlockChange::Ended, _) => self.roll_back(connection),
        }
    }

    /// Does to the transaction what an error does by the database's rules.
    pub(super) fn fail(&mut self, connection: &mut Connection) {
        match self.status {
            Status::Idle => self.roll_back(connection),
            _ if self.rules.error_aborts => {
                // Writes that can no longer commit must not hold up other writers.
                let kept = self.savepoints.last().map_or(0, |(_, savepoint)| savepoint.writes);
                connection.store.undo_to(kept);
                self.set_status(Status::Failed, connection);
            }
            _ => {}
        }
    }

    /// Fails the transaction with the error that a statement gave. Some errors end it altogether.
    pub(super) fn fail_with(&mut self, error: &SqlError, form: &Form, connection: &mut Connection) {
        let ends = matches!(form.command, Some(Command::Commit { .. } | Command::Rollback { .. }));
        if ends || (!self.rules.error_aborts && error.is_in(&[SqlState::CLASS_ROLLBACK])) {
            self.roll_back(connection);
        } else {
            self.fail(connection);
        }
    }

    pub(super) fn savepoint(
        &mut self,
        name: &str,
        connection: &Connection,
    ) -> Result<(), SqlError> {
        if self.savepoints.len() >= MOST_SAVEPOINTS {
            let message = format!("a transaction may hold at most {MOST_SAVEPOINTS} savepoints");
            return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                .hint("Release those it no longer needs."));
        }
        self.savepoints.push((name.to_owned(), self.here(connection)));
        Ok(())
    }

    pub(super) fn release(&mut self, name: &str, dialect: Dialect) -> Result<(), SqlError> {
        self.savepoints.truncate(self.find_savepoint(name, dialect)?);
        Ok(())
    }

    pub(super) fn roll_back_to(
        &mut self,
        name: &str,
        connection: &mut Connection,
    ) -> Result<(), SqlError> {
        let index = self.find_savepoint(name, connection.dialect)?;
        self.savepoints.truncate(index + 1);
        self.go_back_to(self.savepoints[index].1.clone(), connection);
        self.set_status(Status::InTransaction, connection);
        Ok(())
    }

    pub(super) fn subscribe(
        &mut self,
        listen: Listen,
        connection: &Connection,
    ) -> Result<(), SqlError> {
        let held = match listen {
            Listen::To(_) => self.database.channels(connection.id),
            Listen::Stop(_) => 0,
        };
        if held + self.listens.len() >= MOST_CHANNELS {
            let message = format!("a connection may listen to at most {MOST_CHANNELS} channels");
            return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message));
        }
        self.listens.push(listen);
        Ok(())
    }

    /// Throws away the connection's uncommitted writes, also those before a savepoint.
    pub(super) fn forget_writes(&mut self, connection: &mut Connection) {
        connection.store.undo_to(0);
        connection.uncommitted = None;
        self.savepoints.iter_mut().for_each(|(_, it)| (it.writes, it.uncommitted) = (0, None));
    }

    /// Notes a journal entry whose fate is this transaction's.
    pub(super) fn note_journalled(&mut self, seq: u64) {
        // The journal counts from 1 again if it was reset, or is another database's.
        if self.journalled.take_if(|(_, last)| seq <= *last).is_some() {
            let all = self.savepoints.iter_mut().map(|(_, it)| it).chain(&mut self.start);
            all.for_each(|savepoint| savepoint.seq = 0);
        }
        self.journalled.get_or_insert((seq, 0)).1 = seq;
    }

    fn set_status(&mut self, status: Status, connection: &mut Connection) {
        self.status = status;
        connection.in_transaction = status != Status::Idle;
    }

    fn here(&self, connection: &Connection) -> Savepoint {
        Savepoint {
            writes: connection.store.mark(),
            uncommitted: connection.uncommitted.clone(),
            settings: connection.settings.clone(),
            outbox: connection.outbox.len(),
            listens: self.listens.len(),
            seq: self.journalled.map_or(0, |(_, last)| last),
        }
    }

    fn find_savepoint(&self, name: &str, dialect: Dialect) -> Result<usize, SqlError> {
        self.savepoints.iter().rposition(|(held, _)| held == name).ok_or_else(|| {
            let message = match dialect {
                Dialect::Postgres => format!("savepoint \"{name}\" does not exist"),
                Dialect::Mysql => format!("SAVEPOINT {name} does not exist"),
            };
            SqlError::new(SqlState::INVALID_SAVEPOINT_SPECIFICATION, message)
        })
    }

    fn go_back_to(&mut self, savepoint: Savepoint, connection: &mut Connection) {
        connection.store.undo_to(savepoint.writes);
        connection.uncommitted = savepoint.uncommitted;
        connection.outbox.truncate(savepoint.outbox);
        self.listens.truncate(savepoint.listens);
        if self.rules.settings_roll_back {
            connection.settings = savepoint.settings;
        }
        if let Some((first, _)) = self.journalled {
            let from = first.max(savepoint.seq + 1);
            self.database.journal.lock().close(connection.id, from, Fate::RolledBack);
            connection.trace(|it| it.close(Fate::RolledBack, Some(from)));
        }
    }

    fn end(&mut self, fate: Fate, connection: &mut Connection) {
        if let Some((first, _)) = self.journalled.take() {
            self.database.journal.lock().close(connection.id, first, fate);
            connection.trace(|it| it.close(fate, None));
        }
        connection.settings.forget_local();
        self.start = None;
        self.savepoints.clear();
        self.ended = Some(fate);
        self.set_status(Status::Idle, connection);
    }
}
