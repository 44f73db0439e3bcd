//! Puts the parts together: handlers, an engine, its scenario and its sockets.

use super::listen::{self, Endpoint, NAME};
use super::{Error, Options, Tls};
use crate::budget::Budget;
use crate::engine::{ChainEnd, Engine, EngineOptions, Handler};
use crate::files::{Files, LoadContext, Problem};
use crate::plugin::{Sandbox, SandboxOptions};
use crate::recording::{RecordOptions, Recorder};
use crate::scenario::{self, Reloading, ReplayPolicy, ScenarioOptions};
use crate::sql::{Dialect, Schema, SqlError, SqlState};
use crate::upstream::Upstream;
use crate::wire::{self, Access};
use crate::{builtins, stubs};
use std::fs::File;
use std::hash::BuildHasher;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::{Handle, Runtime};

/// Parsers recurse, and an unoptimized build has large frames. Only what is used is resident.
const WORKER_STACK: usize = 8 << 20;

/// What the commands differ in, beyond the options that the library has too.
pub(crate) struct Startup<'a> {
    pub scenario: Option<&'a Path>,
    pub dialects: &'a [Dialect],
    pub record: Option<RecordOptions>,
    /// Starts though files do not load, and logs what does and does not.
    pub lenient: bool,
}

/// A running server. Dropping it closes every socket.
pub(crate) struct Host {
    pub engine: Arc<Engine>,
    pub endpoints: Vec<Endpoint>,
    pub recorder: Option<Arc<Recorder>>,
    pub runtime: Handle,
    /// The files that did not load at the start.
    pub problems: Vec<Problem>,
    /// The name of the database that a command is given.
    pub database: String,
    upstream: Option<Arc<Upstream>>,
    reloading: Option<Reloading>,
    owned: Option<Runtime>,
}

impl Host {
    /// Refuses to start if any file does not load, unless the purpose is lenient.
    pub(crate) fn start(options: &Options, purpose: Startup<'_>) -> Result<Self, Error> {
        let lenient = purpose.lenient;
        let mut host = Self::load(options, purpose)?;
        if !lenient && !host.problems.is_empty() {
            return Err(Error::Scenario(std::mem::take(&mut host.problems)));
        }
        Ok(host)
    }

    /// Starts whatever does not load.
    pub(crate) fn load(options: &Options, purpose: Startup<'_>) -> Result<Self, Error> {
        let access = Arc::new(access(options)?);
        let upstream =
            options.upstream.as_ref().map(|url| Upstream::open(&options.for_upstream(url)));
        let upstream = upstream.transpose().map_err(Error::Setup)?;
        let real = upstream.clone().map(|upstream| upstream as Arc<dyn ChainEnd>);
        let replay = match &purpose.record {
            None if options.replays == Some(false) => ReplayPolicy::Never,
            None => ReplayPolicy::Always,
            Some(record) if record.missing => ReplayPolicy::AsAtStart,
            Some(_) => ReplayPolicy::Never,
        };
        let recorder = real
            .clone()
            .zip(purpose.record)
            .map(|(upstream, record)| Recorder::start(upstream, record))
            .transpose()?;
        let recording = recorder.clone().map(|recorder| recorder as Arc<dyn ChainEnd>);
        let end = recording.or(real).unwrap_or_else(|| Arc::new(builtins::Builtins::new()));
        let engine = engine(options, end)?;
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .thread_stack_size(WORKER_STACK)
            .enable_all()
            .build();
        let runtime =
            runtime.map_err(|error| Error::Setup(format!("cannot start threads: {error}")))?;
        let mut host = Self {
            engine,
            endpoints: Vec::new(),
            recorder,
            runtime: runtime.handle().clone(),
            problems: Vec::new(),
            database: NAME.to_owned(),
            upstream,
            reloading: None,
            owned: Some(runtime),
        };
        let handle = host.runtime.clone();
        let _entered = handle.enter();
        // Bound first, so that a port in use is reported before a long compile.
        let mut listeners = Vec::new();
        for &dialect in purpose.dialects {
            let port = if dialect == Dialect::Mysql { options.mysql_port } else { options.port };
            let (listener, address) = listen::bind((options.host, port).into())?;
            host.endpoints.push(Endpoint { dialect, address, password: options.password.clone() });
            listeners.push((listener, dialect));
        }
        if let Some(path) = purpose.scenario {
            if options.replays == Some(true) && path.is_dir() && !scenario::has_recordings(path) {
                return Err(Error::Setup(format!(
                    "{} has no recording to replay; run the tests once with the mode `record`",
                    path.display()
                )));
            }
            let (reloading, problems) = scenario::load(ScenarioOptions {
                path: path.to_owned(),
                engine: host.engine.clone(),
                sandbox: sandbox(options, &host.engine)?,
                runtime: handle.clone(),
                replay,
                strict: options.strict,
                tables: options.tables,
                poll: options.poll,
                log_start: purpose.lenient,
            })?;
            (host.reloading, host.problems) = (Some(reloading), problems);
        }
        host.start_upstream(purpose.lenient)?;
        for (listener, dialect) in listeners {
            handle.spawn(listen::accept(listener, dialect, host.engine.clone(), access.clone()));
        }
        Ok(host)
    }

    /// Has the upstream fill its template from the scenario, and picks the name to hand out.
    fn start_upstream(&mut self, logs: bool) -> Result<(), Error> {
        let scenario = self.engine.scenario();
        let mut name = scenario
            .root
            .routes
            .handlers()
            .iter()
            .find_map(|it| it.server_info()?.database.clone());
        if let Some(upstream) = self.upstream.clone() {
            let started = wait(&self.runtime, async move {
                Ok((upstream.clone().start().await, upstream.database_name().await))
            });
            let (loaded, own_name) = started.map_err(|error| Error::Setup(error.message))?;
            if let Err(problem) = loaded.map_err(Error::Setup)? {
                if logs {
                    tracing::error!("{problem}");
                }
                self.problems.push(problem);
            }
            name = own_name.or(name);
        }
        self.database = name.unwrap_or_else(|| NAME.to_owned());
        if let Some(recorder) = &self.recorder {
            recorder.database.get_or_init(|| self.database.clone());
        }
        Ok(())
    }

    /// Ends reloading, every connection and whatever the upstream has made. The engine keeps what they did.
    pub(crate) fn stop(&mut self) {
        self.reloading = None;
        let Some(runtime) = self.owned.take() else { return };
        // The shutdown runs on a thread of its own, since the caller may be inside another runtime,
        // where tokio refuses to wait. An interpreter that is still being built is not waited for.
        let upstream = self.upstream.take();
        let shut_down = || {
            runtime.shutdown_timeout(Duration::from_secs(1));
            if let Some(upstream) = upstream
                && let Ok(runtime) =
                    tokio::runtime::Builder::new_current_thread().enable_all().build()
            {
                runtime.block_on(upstream.close());
            }
        };
        let _ = std::thread::spawn(shut_down).join();
    }
}

/// Blocks without tokio's help, which is refused inside another runtime.
pub(crate) fn wait<T: Send + 'static>(
    runtime: &Handle,
    work: impl Future<Output = Result<T, SqlError>> + Send + 'static,
) -> Result<T, SqlError> {
    let (done, result) = std::sync::mpsc::channel();
    runtime.spawn(async move { drop(done.send(work.await)) });
    result.recv().unwrap_or_else(|_| {
        Err(SqlError::new(SqlState::ADMIN_SHUTDOWN, "the server has stopped")
            .hint("Keep the `Server` for as long as its databases are used."))
    })
}

impl Drop for Host {
    fn drop(&mut self) {
        self.stop();
    }
}

fn access(options: &Options) -> Result<Access, Error> {
    let host = options.host;
    if options.password.as_deref() == Some("") {
        return Err(Error::Setup(
            "the password is empty; give one, or leave --password out".into(),
        ));
    }
    if !host.to_canonical().is_loopback() && options.password.is_none() && !options.no_password {
        return Err(Error::Setup(format!(
            "other machines could connect to {host}; add --password, or --no-password to let everyone in"
        )));
    }
    let tls = options.tls.as_ref().map(|tls| match tls {
        Tls::Generated => wire::tls::acceptor(None),
        Tls::Files { cert, key } => wire::tls::acceptor(Some((cert, key))),
    });
    Ok(Access { password: options.password.clone(), tls: tls.transpose().map_err(Error::Setup)? })
}

fn engine(options: &Options, end: Arc<dyn ChainEnd>) -> Result<Arc<Engine>, Error> {
    let journal_file = options.journal.as_ref().map(|path| {
        let file = File::options().create(true).append(true).open(path);
        file.map_err(|error| {
            Error::Setup(format!("cannot write the journal to {}: {error}", path.display()))
        })
    });
    Ok(Engine::new(EngineOptions {
        limits: options.limits.clone(),
        end,
        is_housekeeping: builtins::is_housekeeping,
        read_stub,
        query_rows: crate::tables::query_rows,
        seed: options.seed.unwrap_or_else(|| std::hash::RandomState::new().hash_one(0)),
        server_version: options.server_version.clone(),
        settings: options.set.clone(),
        log_statements: !options.quiet,
        journal_file: journal_file.transpose()?.map(Into::into),
    }))
}

fn sandbox(options: &Options, engine: &Engine) -> Result<Arc<Sandbox>, Error> {
    let now = options.now.map(jiff::Timestamp::try_from).transpose();
    Sandbox::new(SandboxOptions {
        limits: options.limits.clone(),
        budget: engine.budget.clone(),
        cache: options.cache.clone(),
        skip_optimizer: options.skip_optimizer,
        seed: options.seed,
        now: now.map_err(|error| Error::Setup(format!("--now is out of range: {error}")))?,
        settings: options.set.clone(),
    })
    .map_err(Error::Setup)
}

fn read_stub(
    name: &str,
    text: &str,
    engine: &Engine,
    schema: &Schema,
    budget: &Arc<Budget>,
) -> Result<Arc<dyn Handler>, String> {
    struct NoFiles;
    impl Files for NoFiles {
        fn read(&self, _: &str, _: &str) -> Result<Arc<[u8]>, String> {
            Err("cannot be read by a stub that is added at run time; give its `rows`".to_owned())
        }
    }
    let (limits, normalizer) = (engine.limits(), engine.normalizer());
    let context = LoadContext { limits, normalizer, schema, files: &NoFiles };
    stubs::load_inline(name, text, context, budget).map_err(|problem| problem.to_string())
}
