//! Loads a scenario into an engine, and again whenever its files change.

mod archive;
mod assemble;
mod data_set;
mod disk;
mod fixtures;
mod folder_or_zip;
mod git_checkout;
mod loader;
mod migrations;
mod modules;
mod role;
mod schema_files;
mod scripts;
mod seed;
mod tracked_files;
mod watch;

use crate::budget::Budget;
use crate::engine::{Engine, Handler};
use crate::files::Problem;
use crate::plugin::LazySandbox;
use loader::{GRACE, Loader, crashed};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Instant;
use watch::Watch;

/// Which recordings answer. A recorder must not be answered by what it has just written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReplayPolicy {
    Always,
    AsAtStart,
    Never,
}

impl ReplayPolicy {
    fn restrict(self, recording: Arc<dyn Handler>) -> Arc<dyn Handler> {
        if self == Self::AsAtStart {
            crate::recording::BeforeWrites::wrap(recording)
        } else {
            recording
        }
    }
}

pub(crate) struct ScenarioOptions {
    pub path: PathBuf,
    pub engine: Arc<Engine>,
    pub sandbox: Arc<LazySandbox>,
    pub runtime: tokio::runtime::Handle,
    pub replay: ReplayPolicy,
    pub strict: bool,
    /// Whether all tables answer, or none. If this is `None`, the stub files say which do.
    pub tables: Option<bool>,
    pub poll: bool,
    /// Whether the first load is logged, as every later one is.
    pub log_start: bool,
}

enum Signal {
    Hint(notify::Event),
    Compiled { path: String, ticket: u64, result: Result<Arc<dyn Handler>, Problem> },
    Stop,
}

/// Reloads until it is dropped.
pub(crate) struct Reloading {
    signals: Sender<Signal>,
    thread: Option<JoinHandle<()>>,
    budget: Arc<Budget>,
}

impl Drop for Reloading {
    fn drop(&mut self) {
        self.budget.stop();
        let _ = self.signals.send(Signal::Stop);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Whether a scenario's folder, or that of a named scenario in it, has a folder of recordings.
pub(crate) fn has_recordings(folder: &std::path::Path) -> bool {
    let named = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let entries = named
        .chain([folder.to_owned()])
        .flat_map(|it| it.read_dir().into_iter().flatten().flatten());
    entries.into_iter().any(|entry| entry.file_name().eq_ignore_ascii_case("recordings"))
}

/// Blocks until every file has loaded or failed, and returns the failures. It is an error if the
/// scenario itself cannot be read.
pub(crate) fn load(options: ScenarioOptions) -> Result<(Reloading, Vec<Problem>), Problem> {
    let name = options.path.to_string_lossy().into_owned();
    let (signals, received) = mpsc::channel();
    let (started, start) = mpsc::channel();
    let (own, budget) = (signals.clone(), options.engine.budget.clone());
    // The parsers recurse, so the stack is as large as a main thread's.
    let thread = std::thread::Builder::new().name("reload".to_owned()).stack_size(8 << 20);
    let thread = thread.spawn(move || run(options, own, &received, &started));
    let thread = thread.map_err(|error| Problem::new(&name, None, error.to_string()))?;
    let reloading = Reloading { signals, thread: Some(thread), budget };
    Ok((reloading, start.recv().map_err(|_| crashed(&name))??))
}

fn run(
    options: ScenarioOptions,
    signals: Sender<Signal>,
    received: &Receiver<Signal>,
    started: &Sender<Result<Vec<Problem>, Problem>>,
) {
    let (path, poll, log_start) = (options.path.clone(), options.poll, options.log_start);
    let mut loader = Loader::new(options, signals.clone());
    let folders = match loader.scan() {
        Ok(folders) => folders,
        Err(problem) => return drop(started.send(Err(problem))),
    };
    while loader.is_compiling() {
        let Ok(Signal::Compiled { path, ticket, result }) = received.recv() else { return };
        loader.compiled(&path, ticket, result);
    }
    let _ = started.send(Ok(loader.publish(log_start).to_vec()));
    let mut watch = Watch::new(&path, poll, signals);
    watch.follow(folders);
    // Whether the last scan may have read files from both sides of a checkout.
    let (git, mut is_torn) = (git_checkout::Repository::around(&path), false);
    loop {
        let due = watch.due(loader.is_in_doubt().then_some(GRACE));
        let due = loader.publishes_by().map_or(due, |latest| latest.min(due));
        let signal = match due.checked_duration_since(Instant::now()) {
            Some(left) => received.recv_timeout(left),
            None => Err(RecvTimeoutError::Timeout),
        };
        match signal {
            Ok(Signal::Hint(event)) => watch.hint(event),
            Ok(Signal::Compiled { path, ticket, result }) => loader.compiled(&path, ticket, result),
            Err(RecvTimeoutError::Timeout) => {
                is_torn = !git.while_at_rest(|| watch.follow(loader.scan().unwrap_or_default()));
                if is_torn {
                    watch.try_again();
                }
            }
            Ok(Signal::Stop) | Err(RecvTimeoutError::Disconnected) => return,
        }
        if !is_torn && loader.publishes_by().is_none_or(|latest| latest <= Instant::now()) {
            loader.publish(true);
        }
    }
}
