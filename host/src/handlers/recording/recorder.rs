//! Stands in the upstream's place, and writes down what it answers.

use super::cursors::Cursors;
use super::entry::{Subject, Writer};
use super::folder::Folder;
use super::log::Log;
use super::probe::Prober;
use crate::engine::{Call, Connection, Event, Handler, HandlerId, Outcome, Response, Route};
use crate::handlers::Problem;
use crate::sql::types::NamedType;
use crate::sql::{Command, Dialect, Kind, Shape, SqlError, Statement};
use async_trait::async_trait;
use jiff::tz::TimeZone;
use parking_lot::Mutex;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::time::Duration;

/// Half of the second that a kill may lose, which leaves the other half for writing.
const WRITE_EVERY: Duration = Duration::from_millis(500);

pub(crate) struct RecordOptions {
    /// The scenario's folder.
    pub scenario: PathBuf,
    /// Writes `recordings/NAME.yaml`.
    pub name: String,
    /// Adds to the recording of that name. The loader replays it as it was at the start.
    pub missing: bool,
    pub redact: Vec<String>,
    pub limits: crate::Limits,
}

pub(crate) struct Recorder {
    upstream: Arc<dyn Handler>,
    id: HandlerId,
    options: RecordOptions,
    prober: Prober,
    cursors: Cursors,
    log: Mutex<Log>,
    /// None once finished. Locked before `log`, and never while a statement waits.
    folder: Mutex<Option<Folder>>,
    this: Weak<Self>,
}

/// A statement that has been answered.
struct Ran {
    statement: Statement,
    told: Shape,
    probed: Option<Arc<Shape>>,
    zone: TimeZone,
    response: Response,
}

/// A connection's last statement outside a block, whose answer a failed commit would replace.
struct Unsettled {
    ran: Mutex<Option<Ran>>,
    recorder: Weak<Recorder>,
}

impl Drop for Unsettled {
    fn drop(&mut self) {
        if let (Some(ran), Some(recorder)) = (self.ran.get_mut().take(), self.recorder.upgrade()) {
            recorder.note(&ran);
        }
    }
}

impl Recorder {
    pub(crate) fn start(
        upstream: Arc<dyn Handler>,
        mut options: RecordOptions,
    ) -> Result<Arc<Self>, Problem> {
        let is_plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
        if !options.name.starts_with(char::is_alphanumeric) || !options.name.chars().all(is_plain) {
            let cause = "--name takes letters, digits, `_`, `-` and `.`, and begins with a letter or a digit";
            return Err(problem(&options.name, cause));
        }
        let folder = Folder::open(&options.scenario, &options.name, options.missing);
        let folder = folder.map_err(|error| problem(&options.name, error))?;
        options.redact.iter_mut().for_each(|rule| *rule = rule.trim().to_lowercase());
        let recorder = Arc::new_cyclic(|this| Self {
            upstream,
            id: HandlerId::fresh(),
            prober: Prober::new(&options.limits),
            cursors: Cursors::new(&options.limits),
            options,
            log: Mutex::default(),
            folder: Mutex::new(Some(folder)),
            this: this.clone(),
        });
        let this = recorder.this.clone();
        let writer = std::thread::Builder::new()
            .name("recorder".to_owned())
            .spawn(move || keep_writing(&this));
        writer.map_err(|error| problem(&recorder.options.name, error))?;
        Ok(recorder)
    }

    pub(crate) fn handler(self: &Arc<Self>) -> Arc<dyn Handler> {
        self.clone()
    }

    /// Writes what is left, and returns how many statements were recorded. With none, an earlier
    /// recording of the same name stays as it is.
    pub(crate) fn finish(&self) -> Result<usize, Problem> {
        let folder = self.folder.lock().take();
        let mut log = self.log.lock();
        if let (Some(mut folder), Some(text)) = (folder, log.sorted()) {
            log.pending.text.clear();
            let written =
                folder.append(&log.pending).and_then(|()| folder.finish(&text, &log.files));
            written.map_err(|error| problem(&self.options.name, error))?;
            if text.len() > self.options.limits.file_size {
                tracing::warn!(
                    "the recording is so large that replay needs a higher --max-file-size"
                );
            }
        }
        Ok(log.statements)
    }

    fn write_pending(&self) -> std::io::Result<()> {
        let mut folder = self.folder.lock();
        let Some(folder) = folder.as_mut() else { return Ok(()) };
        let mut pending = std::mem::take(&mut self.log.lock().pending);
        folder.append(&pending).inspect_err(|_| {
            // Kept for the next try, ahead of what has come since.
            let since = &mut self.log.lock().pending;
            pending.text += &since.text;
            pending.files.append(&mut since.files);
            *since = pending;
        })
    }

    fn writer<'a>(&'a self, subject: Subject<'a>) -> Writer<'a> {
        Writer::new(subject, &self.options.name, &self.options.redact)
    }

    fn note(&self, ran: &Ran) {
        let Ran { statement, told, probed, zone, response } = ran;
        let routine = match (&statement.form.command, &response.outcome) {
            // Their names differ from run to run, and the engine gives the same errors.
            (
                Some(
                    Command::Savepoint(_)
                    | Command::Release(_)
                    | Command::RollbackTo(_)
                    | Command::Deallocate(_),
                ),
                _,
            ) => return,
            (
                None | Some(Command::Unsupported(_) | Command::Copy(_) | Command::Close(Some(_))),
                _,
            ) => false,
            (Some(_), outcome) => matches!(outcome, Outcome::Changed { returned: None, .. }),
        };
        let subject = Subject { statement, told, probed: probed.as_deref(), zone, bound: true };
        match self.writer(subject).answer(response) {
            Ok(entry) => self.log.lock().add(entry, routine),
            Err(error) => tracing::warn!("an answer was not recorded: {}", error.message),
        }
    }

    fn unsettled(&self, connection: &Connection) -> Arc<Unsettled> {
        let make = || Unsettled { ran: Mutex::default(), recorder: self.this.clone() };
        connection.states.get_or_insert(self.id, make)
    }

    async fn learn_version(&self, dialect: Dialect) {
        if !self.log.lock().knows_server(dialect)
            && let Some(version) = self.upstream.server_version(dialect).await
        {
            self.log.lock().set_server(dialect, version);
        }
    }
}

fn problem(name: &str, cause: impl std::fmt::Display) -> Problem {
    Problem::new(&format!("recordings/{name}.yaml"), None, format!("cannot record: {cause}"))
}

fn keep_writing(recorder: &Weak<Recorder>) {
    let mut failing = false;
    loop {
        std::thread::sleep(WRITE_EVERY);
        let Some(recorder) = recorder.upgrade() else { return };
        let written = recorder.write_pending();
        if let (Err(error), false) = (&written, failing) {
            tracing::error!("{}; trying again", problem(&recorder.options.name, error));
        }
        failing = written.is_err();
    }
}

/// Whether an error is about the statement, and not about the connection or its state.
fn is_about_statement(error: &SqlError) -> bool {
    !["08", "25P02", "28", "3D", "53", "57P"].iter().any(|class| error.sqlstate.starts_with(class))
}

#[async_trait]
impl Handler for Recorder {
    fn id(&self) -> HandlerId {
        self.upstream.id()
    }

    fn name(&self) -> &Arc<str> {
        self.upstream.name()
    }

    fn routes(&self) -> &[Route] {
        self.upstream.routes()
    }

    async fn describe(&self, route: usize, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let described = self.upstream.describe(route, call).await;
        let renamed = self.cursors.renamed(call.statement, call.connection, false);
        let statement = renamed.as_ref().unwrap_or(call.statement);
        self.learn_version(statement.form.dialect).await;
        let (zone, bound) = (&TimeZone::UTC, statement.form.parameters == 0);
        match &described {
            Ok(Some(told))
                if (statement.form.command.is_none() || renamed.is_some())
                    && !self.log.lock().has_shape(&statement.form.key) =>
            {
                let subject = Subject { statement, told, probed: None, zone, bound: false };
                self.log.lock().add_shape(self.writer(subject).shape_only());
            }
            Err(error) if is_about_statement(error) => {
                let subject =
                    Subject { statement, told: &Shape::default(), probed: None, zone, bound };
                if let Ok(entry) = self.writer(subject).answer(&Response::error(error.clone())) {
                    self.log.lock().add(entry, false);
                }
            }
            _ => {}
        }
        described
    }

    async fn handle(
        &self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let unsettled = self.unsettled(call.connection);
        if let Some(before) = unsettled.ran.lock().take() {
            self.note(&before);
        }
        let probed = self.prober.shape(&*self.upstream, call).await;
        let Some(response) = self.upstream.handle(route, call).await? else { return Ok(None) };
        let renamed = self.cursors.renamed(call.statement, call.connection, true);
        let statement = renamed.as_ref().unwrap_or(call.statement);
        self.learn_version(statement.form.dialect).await;
        if statement.kind() == Kind::Definition {
            self.prober.forget();
        }
        let zone = call.connection.settings.zone().clone();
        let ran = Ran {
            statement: statement.clone(),
            told: call.shape.clone(),
            probed,
            zone,
            response: response.clone(),
        };
        match &response.outcome {
            Outcome::Error(error) if !is_about_statement(error) => {}
            Outcome::Error(_) | Outcome::Disconnect => self.note(&ran),
            _ if call.connection.in_transaction || statement.form.command.is_some() => {
                self.note(&ran)
            }
            _ => *unsettled.ran.lock() = Some(ran),
        }
        Ok(Some(response))
    }

    fn types(&self) -> Vec<Arc<NamedType>> {
        self.upstream.types()
    }

    async fn server_version(&self, dialect: Dialect) -> Option<String> {
        self.upstream.server_version(dialect).await
    }

    async fn follow(&self, event: Event<'_>, connection: &mut Connection) -> Result<(), SqlError> {
        let settles = matches!(event, Event::Settled);
        let followed = self.upstream.follow(event, connection).await;
        if let Some(mut ran) = self.unsettled(connection).ran.lock().take() {
            if let Some(error) =
                followed.as_ref().err().filter(|error| settles && is_about_statement(error))
            {
                ran.response = Response::error(error.clone());
            }
            self.note(&ran);
        }
        followed
    }
}
