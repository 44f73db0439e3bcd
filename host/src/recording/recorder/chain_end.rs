//! Passes each statement on to the upstream, and hands it to the log with its answer.

use super::catalog::Catalog;
use super::cleanup::Changes;
use super::database_state::Site;
use super::keys::Source;
use super::log::TestName;
use super::make_entry::{self, Drawn, Observed, Observer};
use super::naming::{Found, Namer, Times};
use super::redact::Redaction;
use super::shapes::{self, Types};
use super::{Pass, Recorder, touched_tables};
use crate::engine::{
    Call, ChainEnd, Connection, Event, Handling, Outcome, RealTables, Response, Scenario,
};
use crate::recording::generated::{Judge, now};
use crate::recording::model::{Answer, Entry, Fact, Reads, RecordedShape};
use crate::recording::placeholders::{Id, Token};
use crate::recording::request::Request;
use crate::recording::sequences;
use crate::recording::write_state::World;
use crate::sql::{
    Column, Command, DatabaseAction, DatabaseStatement, Dialect, Kind, Schema, Shape, SqlError,
    SqlState, Statement, bare_words,
};
use async_trait::async_trait;
use jiff::tz::TimeZone;
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

/// What the recorder keeps for one connection.
struct Unsettled {
    /// The last statement outside a block, whose answer a failed commit would replace. It is also one
    /// that is still running, as it would be recorded if it were cancelled.
    last: Mutex<Option<(TestName, Arc<RecordedShape>, Entry)>>,
    /// The writes since the last commit, with the state of the schema before them.
    changes: Mutex<Option<(Site, Changes, Id)>>,
    recorder: Weak<Recorder>,
}

impl Unsettled {
    fn flush(&self) {
        if let (Some((test, shape, entry)), Some(recorder)) =
            (self.last.lock().take(), self.recorder.upgrade())
        {
            recorder.log.lock().add(&test, shape, entry, false);
        }
    }
}

impl Drop for Unsettled {
    fn drop(&mut self) {
        self.flush();
    }
}

/// Runs its function unless it is disarmed, which happens if a statement is cancelled.
struct OnCancel<F: FnOnce()>(Option<F>);

impl<F: FnOnce()> Drop for OnCancel<F> {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|run| run());
    }
}

/// A statement on its way to the real database, with all that is known before it gets there.
struct Subject<'a> {
    request: &'a Request<'a>,
    world: &'a World,
    catalog: &'a Catalog,
    zone: &'a TimeZone,
    test: &'a TestName,
}

/// A response as a recording can hold it.
fn recordable(response: &Response) -> Response {
    let mut recorded = response.clone();
    if recorded.extras.take().is_some_and(|extras| !extras.earlier.is_empty()) {
        let message =
            "the real database gave several sets of rows here, and a recording can hold only one";
        tracing::warn!("{message}, so replay will give an error");
        return Response::error(
            SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .hint("Run this test with --upstream local."),
        );
    }
    if let Err(error) = recorded.decode() {
        return Response::error(error);
    }
    // Decoding forgets where the columns come from.
    if let (Some(result), Some(real)) = (recorded.outcome.result_mut(), response.outcome.result()) {
        let with_origin = |(at, column): (usize, &Column)| Column {
            definition: real
                .columns
                .get(at)
                .map_or(&column.definition, |it| &it.definition)
                .clone(),
            ..column.clone()
        };
        result.columns = result.columns.iter().enumerate().map(with_origin).collect();
    }
    recorded
}

/// Whether an error is about the statement, and not about the connection or its state.
fn is_about_statement(error: &SqlError) -> bool {
    !error.is_outage() && error.sqlstate != SqlState::IN_FAILED_SQL_TRANSACTION
}

/// Whether replay leaves a statement to the engine and the built-ins, since its answer is about this
/// run's own connections, names or databases.
fn is_about_run(statement: &Statement) -> bool {
    use Command::{Deallocate, Release, RollbackTo, Savepoint};
    let form = &statement.form;
    let own_calls = [
        "pg_backend_pid(",
        "connection_id(",
        "last_insert_id(",
        "row_count(",
        "show warnings",
        "show errors",
    ];
    let lists_databases = || {
        let plain = [
            "select",
            "from",
            "where",
            "pg_catalog",
            ".",
            "pg_database",
            "datname",
            "=",
            "$1",
            "$2",
            "count",
            "(",
            ")",
            "*",
        ];
        form.key.contains("pg_database")
            && bare_words(&form.key).iter().all(|it| plain.contains(&&**it))
    };
    // No pattern can stand for a statement that the lexer could not read, and replay gives its error.
    form.is_unread()
        || matches!(form.command, Some(Savepoint(_) | Release(_) | RollbackTo(_) | Deallocate(_)))
        || (form.tables.is_empty()
            && form.labels.len() <= 1
            && own_calls.iter().any(|it| form.key.contains(it)))
        || lists_databases()
}

impl Recorder {
    fn unsettled(&self, connection: &Connection) -> Arc<Unsettled> {
        let make = || Unsettled {
            last: Mutex::default(),
            changes: Mutex::default(),
            recorder: self.this.clone(),
        };
        connection.states.get_or_insert(self.id, make)
    }

    async fn learn_version(&self, dialect: Dialect) {
        if self.log.lock().header.version(dialect).is_none()
            && let Some(version) = self.upstream.server_version(dialect).await
        {
            self.log.lock().set_server(dialect, version);
        }
    }

    async fn catalog_for(
        &self,
        request: &Request<'_>,
        site: &Site,
        world: &World,
        real: &dyn RealTables,
        connection: &mut Connection,
    ) -> Arc<Catalog> {
        match touched_tables::needs_catalog(request) {
            true => self.catalog(site, world.base, real, connection).await,
            false => Arc::default(),
        }
    }

    fn observer<'a>(
        &'a self,
        subject: &Subject<'a>,
        shape: &'a RecordedShape,
        known: (&'a Times, &'a BTreeMap<Arc<str>, i64>),
        is_empty: bool,
    ) -> Observer<'a> {
        let Subject { request, world, catalog, zone, .. } = *subject;
        let tables = match &shape.reach.reads {
            _ if request.reads_cursor() => None,
            Reads::Nothing => Some(&[][..]),
            Reads::Tables(tables) => Some(&tables[..]),
            Reads::Everything => None,
        };
        let namer = Namer {
            world,
            judge: &self.judge,
            catalog,
            times: known.0,
            starts: known.1,
            database: &request.database,
            zone,
            tables,
            reads_catalog: request.reads_catalog(),
            is_empty,
            writes: shape.reach.changes(),
            computes_keys: self.computes_keys.load(Ordering::Relaxed),
            found: Found::default(),
        };
        Observer {
            request,
            catalog,
            namer,
            redaction: Redaction::new(&self.options.redact, request, catalog),
        }
    }

    /// Makes the entry of a statement, and notes all that later entries need to know of it.
    fn observe(
        &self,
        subject: &Subject<'_>,
        shape: &RecordedShape,
        columns: &[Column],
        response: Option<&Response>,
        drawn: Option<&Drawn>,
    ) -> Option<Observed> {
        let (mut times, starts) = (self.times.lock(), self.log.lock().starts.clone());
        let is_empty = response.is_none_or(|it| make_entry::is_empty(&it.outcome));
        let observed = self.observer(subject, shape, (&times, &starts), is_empty).entry(
            shape.clone(),
            columns,
            response,
            drawn,
        );
        let mut observed = observed
            .inspect_err(|error| tracing::warn!("an answer was not recorded: {}", error.message))
            .ok()?;
        if let Some(effect) = &observed.effect {
            times.written.extend(
                observed
                    .found
                    .times
                    .drain(..)
                    .map(|(time, index, column)| ((time, Token(effect.id, index)), column)),
            );
            times.ended.extend(
                effect.reach.writes.first().map(|table| ((effect.time, effect.id), table.clone())),
            );
        }
        if matches!(self.options.pass, Pass::First) {
            self.arguments.lock().0.extend(
                observed
                    .places
                    .iter()
                    .flat_map(|it| it.values.iter().flatten())
                    .flat_map(|it| Judge::traces(it)),
            );
        }
        let mut log = self.log.lock();
        log.secrets.extend(std::mem::take(&mut observed.secrets));
        for (table, key) in observed.found.constants.drain(..) {
            log.highest
                .entry(table)
                .and_modify(|highest| *highest = key.max(*highest))
                .or_insert(key);
        }
        let terms = observed
            .entry
            .with
            .iter()
            .flatten()
            .flatten()
            .chain(observed.entry.answer.rows.iter().flatten());
        if shape.key.contains("$database") || terms.flatten().any(|it| &**it == "$database") {
            log.header.database = self.database.get().cloned();
        }
        Some(observed)
    }

    /// Passes on a statement that makes or drops a database. Replay does that itself, under any name.
    async fn manage(
        &self,
        about: DatabaseStatement,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let response = self.upstream.answer(call).await?;
        let mut names = about.names.iter().map(|it| &*it.0);
        if let Some(name) = names.next().filter(|_| {
            response.as_ref().is_some_and(|it| {
                !matches!(it.outcome, Outcome::Error(_)) && it.warnings.is_empty()
            })
        }) {
            self.catalogs.retain(|(real, _), _| real != name);
            if about.action == DatabaseAction::Create {
                call.engine.start_timeline(name, names.next())?;
            }
        }
        Ok(response)
    }

    async fn record(
        &self,
        real: &dyn RealTables,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let (statement, unsettled) = (call.statement, self.unsettled(call.connection));
        self.times
            .lock()
            .start
            .get_or_insert_with(|| now().min(micros(call.connection.transaction_start)));
        self.learn_version(statement.form.dialect).await;
        let (request, site) = (Request::new(statement, call.connection), self.site(call, real));
        let world = self.history(&site, call.connection).branches.swap_remove(0).world;
        let catalog = self.catalog_for(&request, &site, &world, real, call.connection).await;
        let probed = self.prober.shape(&*self.upstream, world.base, call).await;
        let mut shape = shapes::draft(
            &request,
            Types { told: call.shape, probed: probed.as_deref() },
            touched_tables::of(&request, &catalog),
            &catalog,
        );
        if shape.reach.changes()
            && call.connection.uncommitted.is_none()
            && !self.contents.knows(world.base)
        {
            self.look(&site, &world, (Changes::default(), world.base), real, call.connection).await;
        }
        let source = Source::of(&request, &catalog, real, call.connection).await;
        let (zone, test) =
            (call.connection.settings.zone().clone(), call.connection.timeline.lock().test.clone());
        let subject = Subject {
            request: &request,
            world: &world,
            catalog: &catalog,
            zone: &zone,
            test: &test,
        };
        let columns = probed.as_deref().unwrap_or(call.shape).columns.clone();
        let writing = shape.reach.changes().then(|| site.begin_write());
        let answered = {
            let mut on_cancel = OnCancel(Some(|| {
                if let Some(observed) = self.observe(&subject, &shape, &columns, None, None) {
                    self.log.lock().add(subject.test, observed.shape, observed.entry, false);
                }
            }));
            let answered = self.upstream.answer(call).await;
            on_cancel.0 = None;
            answered
        };
        let Some(response) = answered? else { return Ok(None) };
        let recorded = recordable(&response);
        if matches!(&recorded.outcome, Outcome::Error(error) if !is_about_statement(error)) {
            return Ok(Some(response));
        }
        let only_adds = statement.kind() == Kind::Insert
            && !request.key.contains(" update ")
            && !request.key.starts_with("replace ");
        // Inserts that ran side by side may come in any order on replay.
        if writing.is_some_and(|it| it.overlaps())
            && only_adds
            && !shape.reach.alters
            && !make_entry::is_empty(&recorded.outcome)
        {
            Arc::make_mut(&mut shape.reach).reads = Reads::Tables(Vec::new());
        }
        let drawn =
            source.drawn(&request, &recorded.outcome, &catalog, real, call.connection).await;
        self.computes_keys.fetch_or(drawn.is_some() && !shape.reach.changes(), Ordering::Relaxed);
        let Some(Observed { shape, mut entry, effect, .. }) =
            self.observe(&subject, &shape, &columns, Some(&recorded), drawn.as_ref())
        else {
            return Ok(Some(response));
        };
        if let Some((table, first, count)) = &drawn {
            let start = self.log.lock().start(table, *first);
            entry.gap =
                sequences::observe(&mut site.timeline.lock(), table, start, (*first, *count));
        }
        if let Some(effect) = effect {
            sequences::restart(&mut site.timeline.lock(), &shape.reach);
            let mut changes = unsettled.changes.lock();
            let (_, changes, _) =
                changes.get_or_insert_with(|| (site.clone(), Changes::default(), world.base));
            changes.removes_rows |= !only_adds;
            changes.is_opaque |= shape.reach.alters && statement.kind() != Kind::Definition;
            let history = self.history(&site, call.connection);
            let branches = vec![history.branches[0].then(effect)];
            // Objects that are made again have other OIDs.
            if shape.reach.alters {
                self.catalogs.remove(&(site.name.clone(), branches[0].world.base));
            }
            history.go_on(branches, call.connection);
        }
        if entry.answer.error.is_none() {
            request.note_answered(make_entry::cursor_mark(&request, &entry), call);
        }
        let is_routine = statement.form.command.as_ref().is_some_and(Command::needs_no_answer)
            && matches!(recorded.outcome, Outcome::Changed { returned: None, .. });
        match entry.id.is_some() && !call.connection.in_transaction {
            true => *unsettled.last.lock() = Some((test, shape, entry)),
            false => self.log.lock().add(&test, shape, entry, is_routine),
        }
        Ok(Some(response))
    }

    /// Commits the connection's writes, and looks whether they have cleaned up.
    async fn settled(
        &self,
        unsettled: &Unsettled,
        real: &dyn RealTables,
        connection: &mut Connection,
    ) {
        let Some((site, changes, before)) = unsettled.changes.lock().take() else { return };
        connection.uncommitted.take().inspect(|it| it.commit());
        let world = self.history(&site, connection).branches.swap_remove(0).world;
        self.look(&site, &world, (changes, before), real, connection).await;
        let test = connection.timeline.lock().test.clone();
        for (state, earlier) in self.contents.take_returns() {
            self.log.lock().note(&test, Fact::Returns(state, earlier));
        }
    }
}

fn micros(time: std::time::SystemTime) -> i64 {
    time.duration_since(std::time::UNIX_EPOCH).map_or(0, |it| it.as_micros() as i64)
}

#[async_trait]
impl ChainEnd for Recorder {
    fn name(&self) -> &Arc<str> {
        self.upstream.name()
    }

    fn handling(&self, statement: &Statement, schema: &Schema) -> Handling {
        self.upstream.handling(statement, schema)
    }

    fn load(&self, scenario: &Arc<Scenario>) {
        self.upstream.load(scenario);
    }

    async fn enter(&self, database: &str, connection: &mut Connection) -> Result<(), SqlError> {
        self.upstream.enter(database, connection).await
    }

    fn admit(&self, statement: &Statement, connection: &Connection) -> Result<(), SqlError> {
        self.upstream.admit(statement, connection)
    }

    fn close_statement(&self, name: &str, connection: &Connection) {
        self.upstream.close_statement(name, connection);
    }

    fn tables(&self) -> Option<&dyn RealTables> {
        self.upstream.tables()
    }

    async fn describe(&self, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let statement = call.statement;
        let is_recorded = !is_about_run(statement)
            && statement.form.command.as_ref().is_none_or(|it| !it.needs_no_answer());
        let Some(real) = self
            .upstream
            .tables()
            .filter(|_| is_recorded && DatabaseStatement::of(statement).is_none())
        else {
            return self.upstream.describe(call).await;
        };
        let (request, site) = (Request::new(statement, call.connection), self.site(call, real));
        let world = self.history(&site, call.connection).branches.swap_remove(0).world;
        let catalog = self.catalog_for(&request, &site, &world, real, call.connection).await;
        let probed = self.prober.shape(&*self.upstream, world.base, call).await;
        let described = self.upstream.describe(call).await;
        let (told, error) = match &described {
            Ok(Some(told)) => (told, None),
            Err(error) if is_about_statement(error) => (&Shape::default(), Some(error)),
            _ => return described,
        };
        self.learn_version(statement.form.dialect).await;
        let shape = shapes::draft(
            &request,
            Types { told, probed: probed.as_deref() },
            touched_tables::of(&request, &catalog),
            &catalog,
        );
        let test = call.connection.timeline.lock().test.clone();
        let subject = Subject {
            request: &request,
            world: &world,
            catalog: &catalog,
            zone: &TimeZone::UTC,
            test: &test,
        };
        let known = (&Times::default(), &BTreeMap::new());
        let (shape, entry) = self.observer(&subject, &shape, known, true).description(
            shape.clone(),
            &told.columns,
            error,
        );
        self.log.lock().add(&test, shape, entry, false);
        described
    }

    async fn answer(&self, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        self.unsettled(call.connection).flush();
        match (DatabaseStatement::of(call.statement), self.upstream.tables()) {
            (Some(about), _)
                if matches!(about.action, DatabaseAction::Create | DatabaseAction::Drop) =>
            {
                self.manage(about, call).await
            }
            (_, Some(real)) if !is_about_run(call.statement) => self.record(real, call).await,
            _ => self.upstream.answer(call).await,
        }
    }

    fn runs_commands(&self) -> bool {
        self.upstream.runs_commands()
    }

    async fn server_version(&self, dialect: Dialect) -> Option<String> {
        self.upstream.server_version(dialect).await
    }

    async fn follow(&self, event: Event<'_>, connection: &mut Connection) -> Result<(), SqlError> {
        let (settles, unsettled) = (matches!(event, Event::Settled), self.unsettled(connection));
        let followed = self.upstream.follow(event, connection).await;
        if let (Some((_, _, entry)), Err(error)) = (&mut *unsettled.last.lock(), &followed)
            && settles
            && is_about_statement(error)
        {
            let mut error = error.clone();
            error.fields.retain(|(name, _)| {
                name != "file"
                    && name != "line"
                    && (name != "detail" || self.options.redact.is_empty())
            });
            (entry.id, entry.answer) = (None, Answer { error: Some(error), ..Answer::default() });
        }
        unsettled.flush();
        if let Some(real) = self.upstream.tables().filter(|_| settles && followed.is_ok()) {
            self.settled(&unsettled, real, connection).await;
        }
        followed
    }
}
