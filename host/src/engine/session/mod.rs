//! One client's connection, as a wire module drives it.

mod commands;
mod control;
mod control_query;
mod control_signatures;
mod journal_writer;
mod out_parameters;
mod transaction;

pub(crate) use control_query::RowsQuery;
pub(crate) use transaction::Status;

use super::cancel::Cancel;
use super::dispatch::{Answer, Answerer, Dispatch, Effect, Forwarding, Source};
use super::journal::Ending;
use super::trace::{Phase, Tracer};
use super::{
    Connection, Database, Description, Engine, Event, Fate, JournalEntry, Notification, Outcome,
    Profile, Response, ResultSet, States, Store, WireRequest,
};
use crate::sql::types::Base;
use crate::sql::{Command, Schema, Shape, SqlError, SqlState, Statement};
use commands::CommandEffects;
use control::Control;
use journal_writer::JournalWriter;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};
use tokio::sync::mpsc;
use transaction::Transaction;

/// This many notifications may wait for a client that does not read. Each is under 8 kB.
const INBOX: usize = 10_000;

/// What a client says about itself as it logs in.
pub(crate) struct Login {
    pub database: String,
    pub user: String,
    pub profile: &'static dyn Profile,
    /// The settings of the start-up message. RESET goes back to these.
    pub settings: Vec<(String, String)>,
}

/// One client's connection. Dropping it rolls back.
///
/// A wire module calls `parse`, then `describe` if the driver prepares, then `execute`, and
/// `settle` when the round trip ends. An error from any of them has already failed the transaction.
pub(crate) struct Session {
    engine: Arc<Engine>,
    database: Arc<Database>,
    profile: &'static dyn Profile,
    connection: Connection,
    cancel: Arc<Cancel>,
    notifications: mpsc::Receiver<Notification>,
    transaction: Transaction,
    journal: JournalWriter,
    last: Option<LastStatement>,
    forwarding: Forwarding,
}

/// A statement that has run. It enters the journal once the wire can no longer reject its result.
struct LastStatement {
    entry: JournalEntry,
    answerer: Option<Answerer>,
    housekeeping: bool,
    /// The store's mark from before the statement.
    undo_mark: usize,
}

impl Session {
    /// Logs a client in under an id from `Engine::next_connection_id`. It is refused past the
    /// limits on connections and databases.
    pub(crate) async fn open(engine: Arc<Engine>, id: u64, login: Login) -> Result<Self, SqlError> {
        let Login { database, user, profile, settings: startup } = login;
        let dialect = profile.dialect();
        let version = engine.version_for(&engine.layout(&database), dialect).await;
        let cancel = engine.register(id)?;
        let own = [("user", &*user), ("database", &database), ("dialect", dialect.name())];
        let defaults = engine.defaults(profile, version.as_deref());
        let settings = defaults.for_login(&own, &startup, engine.end().runs_commands());
        let opened = settings.and_then(|settings| Ok((settings, engine.database(&database)?)));
        let (settings, database) = opened.inspect_err(|_| engine.unregister(id, &cancel))?;
        let (inbox, notifications) = mpsc::channel(INBOX);
        let connection = Connection {
            id,
            process_id: id,
            database: database.name.clone(),
            user: user.into(),
            dialect,
            startup,
            in_transaction: false,
            transaction_start: std::time::SystemTime::now(),
            settings,
            store: Store::new(database.store.clone(), id),
            timeline: database.timeline.clone(),
            uncommitted: None,
            states: States::default(),
            inbox,
            outbox: Vec::new(),
            diagnostics: Default::default(),
            tracer: engine.trace().map(|trace| Tracer::new(trace, id)),
        };
        let mut session = Self {
            transaction: Transaction::new(database.clone(), profile.rules()),
            journal: JournalWriter::default(),
            last: None,
            forwarding: Forwarding::default(),
            engine,
            database,
            profile,
            connection,
            cancel,
            notifications,
        };
        let Self { engine, database, connection, cancel, .. } = &mut session;
        engine.end().enter(&database.name, connection).await?;
        connection.settings.keep_as_initial();
        cancel.process_id.store(connection.process_id, Ordering::Relaxed);
        Ok(session)
    }

    /// Whether a real database judges what stuntdb cannot read, so that no error of ours is due.
    pub(crate) fn has_real_database(&self) -> bool {
        self.engine.end().runs_commands()
    }

    pub(crate) fn connection(&self) -> &Connection {
        &self.connection
    }

    pub(crate) fn connection_mut(&mut self) -> &mut Connection {
        &mut self.connection
    }

    pub(crate) fn status(&self) -> Status {
        self.transaction.status()
    }

    /// The 32 random bytes that a cancel request must quote. Its first four are also accepted.
    pub(crate) fn secret(&self) -> &[u8] {
        &self.cancel.secret
    }

    pub(crate) fn schema(&self) -> Arc<Schema> {
        self.engine.layout(&self.database.name).schema.clone()
    }

    /// The control calls of this connection's database.
    pub(crate) fn control(&mut self) -> Control<'_> {
        let Self { engine, database, connection, transaction, journal, .. } = self;
        Control { engine, database, connection, transaction, journal }
    }

    /// Splits a text into normalized statements.
    pub(crate) fn parse(&mut self, text: &str) -> Result<SmallVec<[Statement; 1]>, SqlError> {
        match self.engine.normalizer().parse(text, self.connection.dialect) {
            Err(error) if error.sqlstate == SqlState::SYNTAX_ERROR && self.has_real_database() => {
                Ok([Statement::unread(text, self.connection.dialect)].into())
            }
            parsed => parsed.inspect_err(|_| self.fail()),
        }
    }

    /// Notes that the client has closed a prepared statement.
    pub(crate) fn close_statement(&self, name: &str) {
        self.engine.end().close_statement(name, &self.connection);
    }

    /// Tells the types of a statement's parameters and columns, and runs nothing.
    pub(crate) async fn describe(
        &mut self,
        statement: &Statement,
        request: &WireRequest<'_>,
    ) -> Result<Description, SqlError> {
        self.report_rollback().await;
        let (form, declared) = (&statement.form, request.declared);
        let described = match (self.transaction.admit(form), &form.command) {
            (Err(error), _) => Err(error),
            (_, Some(Command::Control(name))) => self
                .control()
                .shape(name, statement)
                .map(|shape| Description::new(statement, declared, &shape)),
            (_, Some(command)) if command.needs_no_answer() => {
                let texts = Shape::new(vec![Base::Text.into(); statement.values.len()], []);
                Ok(Description::new(statement, declared, &texts))
            }
            _ => {
                // Describing runs nothing, so whatever a handler writes meanwhile is taken back.
                let mark = self.connection.store.mark();
                let described = self.dispatch(request).describe(statement).await;
                self.connection.store.undo_to(mark);
                self.connection.store.end_statement();
                described
            }
        };
        described.inspect_err(|_| {
            // The end of the chain may have failed a transaction that nothing has opened here yet.
            self.transaction.open(&mut self.connection);
            self.fail();
        })
    }

    /// Runs a bound statement or a command, and waits out any delay.
    ///
    /// A result has its columns filled in, and none of them has an unknown type. A wire module
    /// acts on `Command::{Empty, Copy, Use}` itself, and on `Deallocate`, `Close` and `DiscardAll`
    /// after they succeed here.
    pub(crate) async fn execute(
        &mut self,
        mut statement: Statement,
        request: &WireRequest<'_>,
    ) -> Response {
        self.journal_last();
        self.report_rollback().await;
        self.connection.begin_trace(&statement);
        let started = Instant::now();
        let form = statement.form.clone();
        self.transaction.enter(&form, &mut self.connection);
        let (undo_mark, uncommitted) =
            (self.connection.store.mark(), self.connection.uncommitted.clone());
        let cancel = self.cancel.clone();
        let timeout = self.connection.settings.statement_timeout();
        let Answer { mut response, source, housekeeping } = {
            let work = std::pin::pin!(self.answer(&mut statement, request, undo_mark));
            cancel.guard(timeout, work).await.unwrap_or_else(Answer::refusal)
        };
        self.connection.store.end_statement();
        let mut landed = None;
        if let Some(effect) = std::mem::take(&mut self.forwarding).effect {
            // A handler that has failed keeps none of its writes.
            if matches!(source, Source::Failed(_)) {
                self.connection.store.undo_to(undo_mark);
            }
            landed = Box::pin(self.land(*effect, &statement, request, &mut response)).await;
        } else {
            if let Some(command) = form.command.as_ref().filter(|_| response.outcome.is_success()) {
                let seen_by_end = matches!(source, Source::Answered(Answerer::End));
                let effect =
                    self.take_effect(command, &statement, request, &mut response, seen_by_end);
                if let Err(error) = Box::pin(effect).await {
                    response.outcome = Outcome::Error(error);
                }
            }
            if let Some(change) = response.extras.as_ref().and_then(|extras| extras.block) {
                let succeeded = !matches!(response.outcome, Outcome::Error(_));
                self.transaction.follow(change, succeeded, &mut self.connection);
            }
        }
        if let Some(out) = response.extras.as_mut().and_then(|extras| extras.out.take())
            && let Err(error) =
                Box::pin(self.give_out(out, &statement, request, &mut response)).await
        {
            response = Response::error(error);
        }
        match &response.outcome {
            Outcome::Error(error) => {
                self.connection.trace(|it| it.failed(error));
                if landed.is_none() {
                    self.connection.store.undo_to(undo_mark);
                    self.connection.uncommitted = uncommitted;
                }
                self.transaction.fail_with(error, &form, &mut self.connection);
            }
            Outcome::Disconnect => self.transaction.roll_back(&mut self.connection),
            _ => {}
        }
        if !matches!(form.command, Some(Command::Control(_))) {
            let ending = ending(&response.outcome, &source);
            let answerer = match source {
                Source::Answered(answerer) | Source::Failed(answerer) => Some(answerer),
                Source::Engine | Source::Unmatched => None,
            };
            let name = answerer.as_ref().map(|answerer| answerer.name(&self.engine));
            let entry = JournalEntry {
                seq: 0,
                connection: self.connection.id,
                statement,
                transaction: landed
                    .filter(|it| *it != Fate::Open)
                    .unwrap_or(self.transaction.fate()),
                duration: started.elapsed(),
                handler: name.or_else(|| housekeeping.then(|| "built-in".into())),
                ending,
            };
            self.last = Some(LastStatement { entry, answerer, housekeeping, undo_mark });
        }
        response
    }

    /// Ends a round trip. Outside a block, this commits what ran since the last one.
    ///
    /// A wire module calls it before it writes the answer: at Sync, after a simple query, or after
    /// each statement if that is the database's rule.
    pub(crate) async fn settle(&mut self) -> Result<(), SqlError> {
        self.report_rollback().await;
        let settled = match self.status() {
            Status::Idle => self.tell_end(Event::Settled).await,
            _ => Ok(()),
        };
        if self.transaction.is_unsettled() {
            match settled {
                Ok(()) => self.transaction.commit(&mut self.connection),
                Err(_) => self.transaction.roll_back(&mut self.connection),
            }
        }
        self.journal_last();
        settled
    }

    /// Fails the transaction for an error of the wire module's own.
    pub(crate) fn fail(&mut self) {
        self.transaction.fail(&mut self.connection);
    }

    /// Undoes the last statement because its result cannot be encoded. That is a failure of its
    /// handler, so the error comes back with the handler and the route named.
    pub(crate) fn reject(&mut self, mut error: SqlError) -> SqlError {
        if let Some(last) = &mut self.last {
            last.entry.ending = Ending::Failure(error.sqlstate.clone());
            self.connection.store.undo_to(last.undo_mark);
            if let Some(answerer) = &last.answerer {
                error = answerer.blame(&self.engine, &self.database, error);
            }
        }
        self.connection.trace(|it| it.failed(&error));
        self.fail();
        error
    }

    /// Journals a statement that cannot be described as unmatched, and fails the transaction.
    pub(crate) fn refuse(&mut self, statement: &Statement, error: SqlError) -> SqlError {
        self.journal_last();
        self.connection.begin_trace(statement);
        let housekeeping =
            self.dispatch(&WireRequest::default()).note_undescribed(statement, &error);
        self.transaction.open(&mut self.connection);
        let entry = JournalEntry {
            seq: 0,
            connection: self.connection.id,
            statement: statement.clone(),
            transaction: Fate::Open,
            duration: Duration::ZERO,
            handler: None,
            ending: Ending::Unmatched,
        };
        self.write_entry(entry, housekeeping);
        self.fail();
        error
    }

    /// Rolls back and forgets settings and channels, which leaves the connection as good as new.
    pub(crate) async fn reset(&mut self) {
        self.leave();
        self.report_rollback().await;
        self.connection.settings.reset();
        self.connection.states = States::default();
    }

    /// Moves the connection to another database, as MySQL's USE does.
    pub(crate) async fn change_database(&mut self, name: &str) -> Result<(), SqlError> {
        if *self.database.name == *name {
            // The real database of that name may have been dropped and made again.
            return self.engine.end().enter(name, &mut self.connection).await;
        }
        if self.connection.store.mark() > 0 {
            let message = "cannot change the database with uncommitted writes";
            return Err(SqlError::new(SqlState::ACTIVE_SQL_TRANSACTION, message)
                .hint("Commit or roll back first: each database has a store of its own."));
        }
        let database = self.engine.database(name)?;
        self.engine.end().enter(name, &mut self.connection).await?;
        self.journal_last();
        self.database.unlisten(self.connection.id, None);
        self.connection.store.leave();
        self.connection.store = Store::new(database.store.clone(), self.connection.id);
        self.connection.database = database.name.clone();
        self.connection.timeline = database.timeline.clone();
        self.connection.settings.force("database", name);
        self.transaction.move_to(database.clone());
        self.database = database;
        Ok(())
    }

    /// Waits for a notification, and is cancel safe. A client must get one only while it is idle.
    pub(crate) async fn notification(&mut self) -> Notification {
        self.notifications.recv().await.expect("the connection holds a sender")
    }

    pub(crate) fn try_notification(&mut self) -> Option<Notification> {
        self.notifications.try_recv().ok()
    }

    fn dispatch<'a>(&'a mut self, request: &'a WireRequest<'a>) -> Dispatch<'a> {
        let Self { engine, database, connection, forwarding, .. } = self;
        Dispatch { engine, database, connection, request, forwarding }
    }

    /// Gets the answer of the chain or of a control call, and waits until its delay has passed.
    async fn answer(
        &mut self,
        statement: &mut Statement,
        request: &WireRequest<'_>,
        undo_mark: usize,
    ) -> Answer {
        let admitted = self.transaction.admit(&statement.form);
        if let Err(error) =
            admitted.and_then(|()| self.engine.end().admit(statement, &self.connection))
        {
            return Answer::refusal(error);
        }
        match &statement.form.command {
            Some(Command::Control(name)) => {
                let done = Box::pin(self.control().call(name, statement)).await;
                return done.map_or_else(Answer::refusal, Answer::from_engine);
            }
            // There is nothing left to commit, so no route gets the chance to fail it.
            Some(Command::Commit { .. }) if self.status() == Status::Failed => {
                return Answer::from_engine(Response::count(0));
            }
            _ => {}
        }
        let answer = self.dispatch(request).answer(statement, undo_mark).await;
        if !answer.response.delay.is_zero() {
            self.connection.trace(|it| it.enter(Phase::Delay));
            tokio::time::sleep(answer.response.delay).await;
        }
        answer
    }

    /// Has the transaction follow a forwarded statement's own answer, whatever the client is told.
    /// If the statement succeeded, this returns what has become of its transaction so far.
    async fn land(
        &mut self,
        Effect { mut error, seen_by_end, block }: Effect,
        statement: &Statement,
        request: &WireRequest<'_>,
        response: &mut Response,
    ) -> Option<Fate> {
        let form = &statement.form;
        if let (None, Some(command)) = (&error, &form.command) {
            error =
                self.take_effect(command, statement, request, response, seen_by_end).await.err();
            if let Some(error) = &error {
                response.outcome = Outcome::Error(error.clone());
            }
        }
        if let Some(change) = block {
            self.transaction.follow(change, error.is_none(), &mut self.connection);
        }
        if let Some(error) = error {
            if self.status() != Status::Idle {
                self.transaction.fail_with(&error, form, &mut self.connection);
            }
            return None;
        }
        // Outside a block, the error or the disconnect that follows would roll it back.
        if !response.outcome.is_success()
            && let Err(error) = self.settle().await
        {
            response.outcome = Outcome::Error(error);
        }
        Some(self.transaction.fate())
    }

    /// Hands a MySQL procedure's OUT parameters to the client.
    async fn give_out(
        &mut self,
        out: ResultSet,
        statement: &Statement,
        request: &WireRequest<'_>,
        response: &mut Response,
    ) -> Result<(), SqlError> {
        let Some(set) =
            out_parameters::deliver(out, (statement, request), &self.schema(), response)?
        else {
            return Ok(());
        };
        for set in self.parse(&set)? {
            if let Some(command) = &set.form.command {
                self.take_effect(command, &set, &WireRequest::default(), response, false).await?;
            }
        }
        Ok(())
    }

    /// Carries out a command that was answered with success, here and at the end of the chain.
    async fn take_effect(
        &mut self,
        command: &Command,
        statement: &Statement,
        request: &WireRequest<'_>,
        response: &mut Response,
        seen_by_end: bool,
    ) -> Result<(), SqlError> {
        if let (&Command::Commit { chain }, Status::Failed) = (command, self.status()) {
            response.tag = Some("ROLLBACK".to_owned());
            if chain {
                let rollback = self.parse("rollback and chain")?.remove(0);
                self.tell_end(Event::AnsweredElsewhere(&rollback, request)).await?;
            }
            self.effects(request).apply(&Command::Rollback { chain }, statement, response)?;
            self.transaction.unreported_rollback &= !chain;
            return Ok(());
        }
        let has_effect =
            command.needs_no_answer() && !matches!(command, Command::Control(_) | Command::Empty);
        if has_effect && !seen_by_end {
            self.tell_end(Event::AnsweredElsewhere(statement, request)).await?;
        }
        self.effects(request).apply(command, statement, response)?;
        if matches!(command, Command::Rollback { .. }) {
            self.transaction.unreported_rollback = false;
        }
        Ok(())
    }

    fn effects(&mut self, request: &WireRequest<'_>) -> CommandEffects<'_> {
        CommandEffects {
            transaction: &mut self.transaction,
            connection: &mut self.connection,
            profile: self.profile,
            mirrors: self.engine.end().runs_commands(),
            among_others: request.among_others,
        }
    }

    async fn tell_end(&mut self, event: Event<'_>) -> Result<(), SqlError> {
        match self.engine.end() {
            end if end.runs_commands() => end.follow(event, &mut self.connection).await,
            _ => Ok(()),
        }
    }

    /// Tells the end of the chain of a rollback that happened where nothing could be awaited.
    async fn report_rollback(&mut self) {
        if std::mem::take(&mut self.transaction.unreported_rollback) {
            // If it cannot be told, it has lost its connection, and that rolls back as well.
            let _ = self.tell_end(Event::RolledBack).await;
        }
    }

    fn journal_last(&mut self) {
        if let Some(LastStatement { mut entry, housekeeping, .. }) = self.last.take() {
            if entry.transaction == Fate::Open {
                entry.transaction = self.transaction.fate();
            }
            self.write_entry(entry, housekeeping);
        }
    }

    fn write_entry(&mut self, entry: JournalEntry, housekeeping: bool) {
        let is_open = entry.transaction == Fate::Open;
        let traced = self.connection.tracer.is_some().then(|| entry.clone());
        let seq = self.journal.write(&self.engine, &self.database, entry, housekeeping);
        if let Some(entry) = traced {
            self.connection.trace(|it| it.finish(JournalEntry { seq, ..entry }, housekeeping));
        }
        if is_open {
            self.transaction.note_journalled(seq);
        }
    }

    fn leave(&mut self) {
        self.transaction.roll_back(&mut self.connection);
        self.connection.store.leave();
        self.journal_last();
        self.database.unlisten(self.connection.id, None);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.leave();
        self.engine.unregister(self.connection.id, &self.cancel);
    }
}

fn ending(outcome: &Outcome, source: &Source) -> Ending {
    match (outcome, source) {
        (_, Source::Unmatched) => Ending::Unmatched,
        (Outcome::Error(error), Source::Failed(_)) => Ending::Failure(error.sqlstate.clone()),
        (Outcome::Error(error), _) => Ending::Error(error.sqlstate.clone()),
        (Outcome::Rows(_), _) => Ending::Rows,
        (Outcome::Changed { count, .. }, _) => Ending::Count(*count),
        (Outcome::Disconnect, _) => Ending::Disconnect,
    }
}
