//! Running one statement: its place in the transaction, and its entry in the journal.

use super::commands::ends_failure;
use super::dispatch::{Answer, Source};
use super::{Session, Status};
use crate::engine::journal::{Ending, brief};
use crate::engine::routes::Candidate;
use crate::engine::{Event, Fate, Handler, JournalEntry, Outcome, Response};
use crate::sql::credentials::has_credentials;
use crate::sql::{Column, Command, Dialect, Kind, SqlError, Statement};
use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

/// From this many in a row, a repeated statement is reported as a likely N+1.
const MANY_IN_A_ROW: u64 = 10;

pub(super) struct Unrecorded {
    pub entry: JournalEntry,
    /// The handler and route that answered.
    answered: Option<(Arc<dyn Handler>, usize)>,
    housekeeping: bool,
    /// Where the statement's writes begin.
    writes: usize,
}

impl Session {
    /// Runs a bound statement, commands included, and waits out any delay. Arguments are conformed
    /// to their types here. `promised` has the columns the driver was told of: the result gets
    /// exactly those, or the error for a changed result type. Any result has its columns filled
    /// in, with no unknown type. A wire module acts on `Command::{Empty, Copy, Use}` itself, and
    /// on `Deallocate`, `Close` and `DiscardAll` after they succeed here.
    pub(crate) async fn execute(
        &mut self,
        mut statement: Statement,
        promised: Option<&Arc<[Column]>>,
    ) -> Response {
        self.record();
        self.catch_up().await;
        let started = Instant::now();
        let form = statement.form.clone();
        self.enter(&statement);
        let writes = self.connection.store.mark();
        let cancel = self.cancel.clone();
        let timeout = self.connection.settings.statement_timeout();
        let answer = {
            let work = std::pin::pin!(self.answer(&mut statement, promised, writes));
            cancel.guard(timeout, work).await.unwrap_or_else(Answer::refusal)
        };
        let Answer { mut response, source, housekeeping } = answer;
        if let Some(command) = &form.command
            && !matches!(response.outcome, Outcome::Error(_) | Outcome::Disconnect)
            && let Err(error) =
                Box::pin(self.take_effect(command, &statement, &mut response, &source)).await
        {
            response.outcome = Outcome::Error(error);
        }
        let ending = match (&response.outcome, &source) {
            (_, Source::Unmatched) => Ending::Unmatched,
            (Outcome::Error(error), Source::Failed(..)) => Ending::Failure(error.sqlstate.clone()),
            (Outcome::Error(error), _) => Ending::Error(error.sqlstate.clone()),
            (Outcome::Rows(_), _) => Ending::Rows,
            (Outcome::Changed { count, .. }, _) => Ending::Count(*count),
            (Outcome::Disconnect, _) => Ending::Disconnect,
        };
        match &response.outcome {
            Outcome::Error(error) => self.fail_statement(form.command.as_ref(), error, writes),
            Outcome::Disconnect => self.roll_back(),
            _ => {}
        }
        if !matches!(form.command, Some(Command::Control(_))) {
            let answered = match source {
                Source::Handler(handler, route) | Source::Failed(handler, route) => {
                    Some((handler, route))
                }
                _ => None,
            };
            let name = answered.as_ref().map(|(handler, _)| handler.name().clone());
            let entry = JournalEntry {
                seq: 0,
                connection: self.connection.id,
                statement,
                transaction: self.transaction.ended.unwrap_or(Fate::Open),
                duration: started.elapsed(),
                handler: name.or_else(|| housekeeping.then(|| "built-in".into())),
                ending,
            };
            self.unrecorded = Some(Unrecorded { entry, answered, housekeeping, writes });
        }
        response
    }

    /// Begins or ends the transaction that the database's rules put before the statement.
    fn enter(&mut self, statement: &Statement) {
        let form = &statement.form;
        let begins = matches!(form.command, Some(Command::Begin(_)));
        let commits =
            self.profile.rules().implicit_commits && (begins || form.kind == Kind::Definition);
        if commits && self.status() != Status::Idle {
            self.commit();
        }
        self.open();
        if !commits && self.status() == Status::Idle && !self.connection.settings.autocommit() {
            let reads_data =
                form.command.is_none() && (!form.tables.is_empty() || form.kind == Kind::Call);
            if reads_data || matches!(form.command, Some(Command::Savepoint(_))) {
                self.begin();
            }
        }
        self.transaction.ended = None;
    }

    pub(super) fn admit(&self, statement: &Statement) -> Result<(), SqlError> {
        if self.status() == Status::Failed
            && !statement.form.command.as_ref().is_some_and(ends_failure)
        {
            let message =
                "current transaction is aborted, commands ignored until end of transaction block";
            return Err(SqlError::new("25P02", message));
        }
        Ok(())
    }

    /// A real database is left to judge for itself: it lets a temporary table be written.
    fn check_writable(&self, statement: &Statement) -> Result<(), SqlError> {
        let form = &statement.form;
        if matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete | Kind::Definition)
            && self.engine.options.upstream.is_none()
            && self
                .connection
                .settings
                .get("transaction_read_only")
                .is_some_and(|it| it.eq_ignore_ascii_case("on"))
        {
            let message = format!("cannot execute {} in a read-only transaction", form.tag);
            return Err(SqlError::new("25006", message));
        }
        Ok(())
    }

    /// The answer of a handler, a control call or the engine, once its delay has passed.
    async fn answer(
        &mut self,
        statement: &mut Statement,
        promised: Option<&Arc<[Column]>>,
        writes: usize,
    ) -> Answer {
        if let Err(error) = self.admit(statement).and_then(|()| self.check_writable(statement)) {
            return Answer::refusal(error);
        }
        match &statement.form.command {
            Some(Command::Control(name)) => {
                let done = Box::pin(self.control(name, statement)).await;
                return done.map_or_else(Answer::refusal, Answer::own);
            }
            // There is nothing left to commit, so no route gets the chance to fail it.
            Some(Command::Commit { .. }) if self.status() == Status::Failed => {
                return Answer::own(Response::count(0));
            }
            _ => {}
        }
        loop {
            let answer = self.dispatch(statement, promised).await;
            let Some(place) = self.connection.store.conflict() else {
                if !answer.response.delay.is_zero() {
                    tokio::time::sleep(answer.response.delay).await;
                }
                return answer;
            };
            self.connection.store.undo_to(writes);
            if let Err(deadlock) = Box::pin(self.connection.store.unlocked(&place)).await {
                return Answer::refusal(deadlock);
            }
            tokio::task::yield_now().await;
            self.connection.store.mark();
        }
    }

    async fn take_effect(
        &mut self,
        command: &Command,
        statement: &Statement,
        response: &mut Response,
        source: &Source,
    ) -> Result<(), SqlError> {
        let upstream = self.engine.options.upstream.as_ref().map(|upstream| upstream.id());
        let remote = upstream.is_some();
        if let (Command::Commit { chain }, Status::Failed) = (command, self.status()) {
            response.tag = Some("ROLLBACK".to_owned());
            if *chain {
                let rollback = self.parse("rollback and chain")?.remove(0);
                self.tell_upstream(Event::Missed(&rollback)).await?;
            }
            self.apply(&Command::Rollback { chain: *chain }, statement, response, remote)?;
            self.transaction.rollback_untold &= !chain;
            return Ok(());
        }
        let seen = matches!(source, Source::Handler(handler, _) if Some(handler.id()) == upstream);
        if !seen
            && super::commands::is_own(command)
            && !matches!(command, Command::Control(_) | Command::Empty)
        {
            self.tell_upstream(Event::Missed(statement)).await?;
        }
        self.apply(command, statement, response, remote)?;
        if matches!(command, Command::Rollback { .. }) {
            self.transaction.rollback_untold = false;
        }
        Ok(())
    }

    fn fail_statement(&mut self, command: Option<&Command>, error: &SqlError, writes: usize) {
        self.connection.store.undo_to(writes);
        let ends = matches!(command, Some(Command::Commit { .. } | Command::Rollback { .. }));
        if ends || (!self.profile.rules().error_aborts && error.sqlstate.starts_with("40")) {
            self.roll_back();
        } else {
            self.fail();
        }
    }

    /// The last result could not be encoded: undoes the statement, notes a failure of its handler,
    /// and returns the error with the handler and route named.
    pub(crate) fn reject(&mut self, mut error: SqlError) -> SqlError {
        if let Some(last) = &mut self.unrecorded {
            last.entry.ending = Ending::Failure(error.sqlstate.clone());
            self.connection.store.undo_to(last.writes);
            if let Some((handler, index)) = last.answered.clone() {
                error = self.blame(Candidate { handler: &handler, index }, error);
            }
        }
        self.fail();
        error
    }

    /// Notes a failure of a handler, and names it in the error.
    pub(super) fn blame(&self, candidate: Candidate<'_>, mut error: SqlError) -> SqlError {
        candidate.handler.discard(&self.database.states);
        error.message = format!("{}: {}", candidate.place(), error.message);
        self.database.journal.lock().findings.note_failure(&error);
        if self.engine.options.log_statements {
            tracing::warn!("{error}");
        }
        error
    }

    /// Puts the last statement into the journal.
    pub(super) fn record(&mut self) {
        if let Some(Unrecorded { entry, housekeeping, .. }) = self.unrecorded.take() {
            self.journal(entry, housekeeping);
        }
    }

    pub(super) fn journal(&mut self, mut entry: JournalEntry, housekeeping: bool) {
        let mut journal = self.database.journal.lock();
        entry.seq = journal.next_seq();
        if entry.transaction == Fate::Open {
            self.transaction.note_journalled(entry.seq);
        }
        if !housekeeping {
            journal.used = true;
            let normalized = &entry.statement.form.normalized;
            match &mut self.run {
                Some((same, length)) if same == normalized => {
                    *length += 1;
                    if *length >= MANY_IN_A_ROW {
                        journal.findings.note_run(normalized, *length);
                    }
                }
                run => *run = Some((normalized.clone(), 1)),
            }
        }
        let options = &self.engine.options;
        let shown =
            (options.log_statements || options.journal_file.is_some()).then(|| entry.clone());
        journal.record(entry);
        drop(journal);
        self.database.journal_grew.notify_waiters();
        if let Some(entry) = shown {
            self.show(entry);
        }
    }

    /// Writes an entry to the journal file and the log.
    fn show(&self, mut entry: JournalEntry) {
        if has_credentials(&entry.statement) {
            let hidden = format!("{} \"(holds a password)\"", entry.statement.form.tag);
            let Ok(mut hidden) = self.engine.normalizer().parse(&hidden, Dialect::Postgres) else {
                return;
            };
            entry.statement = hidden.remove(0);
        }
        let options = &self.engine.options;
        let database = &self.database.name;
        if let Some(file) = &options.journal_file
            && let Err(error) = file.lock().write_all(entry.json_line(database).as_bytes())
        {
            tracing::error!("cannot write the journal file: {error}");
        }
        if options.log_statements {
            let by = entry.handler().map(|name| format!(" from {name}")).unwrap_or_default();
            let (id, ending, took) = (entry.connection, &entry.ending, entry.duration_ms());
            let database = database.escape_debug();
            tracing::info!(
                "{database}#{id} {} -> {ending}{by}, {took} ms",
                brief(&entry.statement)
            );
        }
    }
}
