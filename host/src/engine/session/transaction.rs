//! The state of a connection's transaction, and what follows it: store, settings, notifications.

use super::Session;
use crate::engine::{Event, Fate, Notification, Settings};
use crate::sql::SqlError;

/// Each holds a copy of the settings' pointers. ORMs release theirs and use a handful.
const MOST_SAVEPOINTS: usize = 100_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Status {
    #[default]
    Idle,
    InTransaction,
    Failed,
}

/// A point that a rollback can go back to.
#[derive(Clone)]
struct Mark {
    writes: usize,
    settings: Settings,
    outbox: usize,
    listens: usize,
    seq: u64,
}

/// LISTEN and UNLISTEN, which take effect at commit.
pub(super) enum Listen {
    To(String),
    /// None is every channel.
    Stop(Option<String>),
}

#[derive(Default)]
pub(super) struct Transaction {
    status: Status,
    /// Set from the first statement on, also outside a block.
    start: Option<Mark>,
    savepoints: Vec<(String, Mark)>,
    pub listens: Vec<Listen>,
    /// The first and last of its entries in the journal.
    pub journalled: Option<(u64, u64)>,
    /// How the transaction ended, if it did so during the present statement.
    pub ended: Option<Fate>,
    /// The upstream has yet to hear of a rollback.
    pub rollback_untold: bool,
}

impl Transaction {
    pub(super) fn note_journalled(&mut self, seq: u64) {
        // The journal counts from 1 again: it was reset, or is another database's.
        if self.journalled.take_if(|(_, last)| seq <= *last).is_some() {
            let marks = self.savepoints.iter_mut().map(|(_, mark)| mark).chain(&mut self.start);
            marks.for_each(|mark| mark.seq = 0);
        }
        self.journalled.get_or_insert((seq, 0)).1 = seq;
    }
}

impl Session {
    pub(crate) fn status(&self) -> Status {
        self.transaction.status
    }

    fn set_status(&mut self, status: Status) {
        self.transaction.status = status;
        self.connection.in_transaction = status != Status::Idle;
    }

    fn mark(&self) -> Mark {
        Mark {
            writes: self.connection.store.mark(),
            settings: self.connection.settings.clone(),
            outbox: self.connection.outbox.len(),
            listens: self.transaction.listens.len(),
            seq: self.transaction.journalled.map_or(0, |(_, last)| last),
        }
    }

    /// Statements outside a block share a transaction until `settle`.
    pub(super) fn open(&mut self) {
        if self.transaction.start.is_none() {
            self.transaction.start = Some(self.mark());
        }
    }

    pub(super) fn begin(&mut self) {
        self.open();
        self.set_status(Status::InTransaction);
    }

    pub(super) fn commit(&mut self) {
        self.connection.store.commit();
        let id = self.connection.id;
        for listen in self.transaction.listens.drain(..) {
            match listen {
                Listen::To(channel) => self.database.listen(id, &self.connection.inbox, channel),
                Listen::Stop(channel) => self.database.unlisten(id, channel.as_deref()),
            }
        }
        if !self.connection.outbox.is_empty() {
            // PostgreSQL sends equal notifications of one transaction once.
            let distinct: indexmap::IndexSet<_> = self.connection.outbox.drain(..).collect();
            for (channel, payload) in distinct {
                self.database.notify(&Notification { sender: id, channel, payload });
            }
        }
        self.end(Fate::Committed);
    }

    pub(super) fn roll_back(&mut self) {
        if let Some(start) = self.transaction.start.take() {
            self.go_back_to(start);
            self.transaction.rollback_untold = true;
        }
        self.end(Fate::RolledBack);
    }

    fn end(&mut self, fate: Fate) {
        if let Some((first, _)) = self.transaction.journalled.take() {
            self.database.journal.lock().close(self.connection.id, first, fate);
        }
        if let Some(last) =
            self.unrecorded.as_mut().filter(|last| last.entry.transaction == Fate::Open)
        {
            last.entry.transaction = fate;
        }
        self.connection.settings.forget_local();
        self.transaction.start = None;
        self.transaction.savepoints.clear();
        self.transaction.ended = Some(fate);
        self.set_status(Status::Idle);
    }

    fn go_back_to(&mut self, mark: Mark) {
        self.connection.store.undo_to(mark.writes);
        self.connection.outbox.truncate(mark.outbox);
        self.transaction.listens.truncate(mark.listens);
        if self.profile.rules().settings_roll_back {
            self.connection.settings = mark.settings;
        }
        if let Some((first, _)) = self.transaction.journalled {
            let from = first.max(mark.seq + 1);
            self.database.journal.lock().close(self.connection.id, from, Fate::RolledBack);
        }
    }

    pub(super) fn savepoint(&mut self, name: &str) -> Result<(), SqlError> {
        if self.transaction.savepoints.len() >= MOST_SAVEPOINTS {
            let message = format!("a transaction may hold at most {MOST_SAVEPOINTS} savepoints");
            return Err(SqlError::new("54000", message).hint("Release those it no longer needs."));
        }
        let mark = self.mark();
        self.transaction.savepoints.push((name.to_owned(), mark));
        Ok(())
    }

    fn find_savepoint(&self, name: &str) -> Result<usize, SqlError> {
        let found = self.transaction.savepoints.iter().rposition(|(held, _)| held == name);
        found.ok_or_else(|| SqlError::new("3B001", format!("savepoint \"{name}\" does not exist")))
    }

    pub(super) fn release(&mut self, name: &str) -> Result<(), SqlError> {
        let index = self.find_savepoint(name)?;
        self.transaction.savepoints.truncate(index);
        Ok(())
    }

    pub(super) fn roll_back_to(&mut self, name: &str) -> Result<(), SqlError> {
        let index = self.find_savepoint(name)?;
        self.transaction.savepoints.truncate(index + 1);
        self.go_back_to(self.transaction.savepoints[index].1.clone());
        self.set_status(Status::InTransaction);
        Ok(())
    }

    /// After this connection's writes were thrown away, no savepoint has any to keep.
    pub(super) fn forget_writes(&mut self) {
        self.connection.store.undo_to(0);
        self.transaction.savepoints.iter_mut().for_each(|(_, mark)| mark.writes = 0);
    }

    /// An error of the wire module's own fails the transaction as any other does.
    pub(crate) fn fail(&mut self) {
        match self.status() {
            Status::Idle => self.roll_back(),
            _ if self.profile.rules().error_aborts => {
                // What can no longer commit must not hold up other writers.
                let kept = self.transaction.savepoints.last().map_or(0, |(_, mark)| mark.writes);
                self.connection.store.undo_to(kept);
                self.set_status(Status::Failed);
            }
            _ => {}
        }
    }

    /// Ends a round trip: outside a block, commits what ran since the last one. Call it before
    /// writing the answer, at Sync, after a simple query, or after each statement if that is the
    /// database's rule.
    pub(crate) async fn settle(&mut self) -> Result<(), SqlError> {
        let mut settled = Ok(());
        if self.engine.options.upstream.is_some() {
            self.catch_up().await;
            if self.status() == Status::Idle {
                settled = self.tell_upstream(Event::Settled).await;
            }
        }
        if self.status() == Status::Idle && self.transaction.start.is_some() {
            match settled {
                Ok(()) => self.commit(),
                Err(_) => self.roll_back(),
            }
        }
        self.record();
        settled
    }

    pub(super) async fn tell_upstream(&mut self, event: Event<'_>) -> Result<(), SqlError> {
        match &self.engine.options.upstream {
            Some(upstream) => upstream.follow(event, &mut self.connection).await,
            None => Ok(()),
        }
    }

    /// Tells the upstream of a rollback that happened where nothing could be awaited.
    pub(super) async fn catch_up(&mut self) {
        if std::mem::take(&mut self.transaction.rollback_untold) {
            // An upstream that cannot be told has lost its connection, which rolls back as well.
            let _ = self.tell_upstream(Event::RolledBack).await;
        }
    }
}
