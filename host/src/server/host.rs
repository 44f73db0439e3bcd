//! Puts the parts together: handlers, an engine, its scenario and its sockets.

use super::listen::{self, Endpoint};
use super::{Error, Options, Tls};
use crate::engine::{Engine, EngineOptions, Handler};
use crate::handlers::plugin::{Sandbox, SandboxOptions};
use crate::handlers::recording::{RecordOptions, Recorder};
use crate::handlers::scenario::{self, Reloading, Replay, ScenarioOptions};
use crate::handlers::{Context, Files, Problem, builtins, stubs, upstream};
use crate::sql::{Dialect, Schema};
use crate::wire::{self, Access};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::{Handle, Runtime};

/// Parsers recurse, and an unoptimized build has large frames. Only what is used is resident.
const WORKER_STACK: usize = 8 << 20;

/// What the commands differ in, beyond the options that the library has too.
pub(crate) struct Purpose<'a> {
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
    reloading: Option<Reloading>,
    owned: Option<Runtime>,
}

impl Host {
    /// Refuses to start if any file does not load, unless the purpose is lenient.
    pub(crate) fn start(options: &Options, purpose: Purpose<'_>) -> Result<Self, Error> {
        let lenient = purpose.lenient;
        let mut host = Self::load(options, purpose)?;
        if !lenient && !host.problems.is_empty() {
            return Err(Error::Scenario(std::mem::take(&mut host.problems)));
        }
        Ok(host)
    }

    /// Starts whatever does not load.
    pub(crate) fn load(options: &Options, purpose: Purpose<'_>) -> Result<Self, Error> {
        let access = Arc::new(access(options)?);
        let mut upstream = options
            .upstream
            .as_ref()
            .map(|url| upstream::open(url, &options.limits))
            .transpose()
            .map_err(Error::Setup)?;
        let replay = match &purpose.record {
            None => Replay::Always,
            Some(record) if record.missing => Replay::AsAtStart,
            Some(_) => Replay::Never,
        };
        let recorder = upstream
            .clone()
            .zip(purpose.record)
            .map(|(upstream, record)| Recorder::start(upstream, record))
            .transpose()?;
        upstream = recorder.as_ref().map(Recorder::handler).or(upstream);
        let engine = engine(options, upstream)?;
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
            let (reloading, problems) = scenario::load(ScenarioOptions {
                path: path.to_owned(),
                engine: host.engine.clone(),
                sandbox: sandbox(options)?,
                runtime: handle.clone(),
                replay,
                strict: options.strict,
                poll: options.poll,
                log_start: purpose.lenient,
            })?;
            (host.reloading, host.problems) = (Some(reloading), problems);
        }
        for (listener, dialect) in listeners {
            handle.spawn(listen::accept(listener, dialect, host.engine.clone(), access.clone()));
        }
        Ok(host)
    }

    /// Ends reloading and every connection. The engine keeps what they did.
    pub(crate) fn stop(&mut self) {
        self.reloading = None;
        let Some(runtime) = self.owned.take() else { return };
        // On a thread of its own, since the caller may be inside another runtime, where tokio
        // refuses to wait. An interpreter that is still being built is not waited for.
        let _ = std::thread::spawn(|| runtime.shutdown_timeout(Duration::from_secs(1))).join();
    }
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

fn engine(options: &Options, upstream: Option<Arc<dyn Handler>>) -> Result<Arc<Engine>, Error> {
    let journal_file = options.journal.as_ref().map(|path| {
        let file = File::options().create(true).append(true).open(path);
        file.map_err(|error| {
            Error::Setup(format!("cannot write the journal to {}: {error}", path.display()))
        })
    });
    Ok(Engine::new(EngineOptions {
        limits: options.limits.clone(),
        builtins: builtins::all(),
        upstream,
        read_stub,
        server_version: options.server_version.clone(),
        settings: options.set.clone(),
        log_statements: !options.quiet,
        journal_file: journal_file.transpose()?.map(Into::into),
    }))
}

fn sandbox(options: &Options) -> Result<Arc<Sandbox>, Error> {
    let now = options.now.map(jiff::Timestamp::try_from).transpose();
    Sandbox::new(SandboxOptions {
        limits: options.limits.clone(),
        cache: options.cache.clone(),
        hasty: options.hasty,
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
) -> Result<Arc<dyn Handler>, String> {
    struct NoFiles;
    impl Files for NoFiles {
        fn read(&self, _: &str, _: &str) -> Result<Arc<[u8]>, String> {
            Err("cannot be read by a stub that is added at run time; give its `rows`".to_owned())
        }
    }
    let (limits, normalizer) = (engine.limits(), engine.normalizer());
    let context = Context { limits, normalizer, schema, files: &NoFiles };
    stubs::load_inline(name, text, context).map_err(|problem| problem.to_string())
}
