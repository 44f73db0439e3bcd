//! Stands in the upstream's place, and writes down what it answers.

mod argument_types;
mod catalog;
mod chain_end;
mod cleanup;
mod database_state;
mod folder;
mod keys;
mod layout;
mod log;
mod make_entry;
mod naming;
mod redact;
mod shapes;
mod touched_tables;

use super::generated::Judge;
use super::model::Fact;
use super::placeholders::Id;
use crate::engine::{ChainEnd, HandlerId};
use crate::files::Problem;
use argument_types::Prober;
use catalog::Catalog;
use cleanup::Contents;
use folder::Folder;
use foldhash::{HashMap, HashSet};
use log::RecordingLog;
use naming::Times;
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

/// Half of the second that a kill may lose, which leaves the other half for writing.
const WRITE_EVERY: Duration = Duration::from_millis(500);

/// Each database needs the catalog of its present schema, and of the one that a rollback leads to.
const MOST_CATALOGS: usize = 256;

#[derive(Clone)]
pub(crate) struct RecordOptions {
    /// The scenario's folder.
    pub scenario: PathBuf,
    /// Writes `recordings/NAME.yaml`.
    pub name: String,
    /// Adds to the recording of that name. The loader replays it as it was at the start.
    pub missing: bool,
    pub redact: Vec<String>,
    pub limits: crate::Limits,
    pub pass: Pass,
}

/// Which run of the command this is.
#[derive(Clone)]
pub(crate) enum Pass {
    Only,
    /// Nothing is written. It only shows which arguments a second run has anew.
    First,
    Second(Arguments),
}

/// The arguments that a first run has had.
#[derive(Clone, Default)]
pub(crate) struct Arguments(HashSet<Id>);

/// What the recorder keeps for one real database.
#[derive(Default)]
struct RealDatabase {
    /// The first name that led to it, whose timeline all such names share.
    name: String,
    /// The connections that have a write under way, and how many writes have begun.
    writing: (usize, u64),
}

pub(crate) struct Recorder {
    upstream: Arc<dyn ChainEnd>,
    id: HandlerId,
    options: RecordOptions,
    /// The name of the database that clients are given.
    pub database: OnceLock<String>,
    prober: Prober,
    judge: Judge,
    /// The rules of `--redact` that no table has had a column for so far.
    unmet_rules: Mutex<Vec<String>>,
    arguments: Mutex<Arguments>,
    databases: Mutex<HashMap<String, Arc<Mutex<RealDatabase>>>>,
    /// The key is the name of the real database, and the state of its schema.
    catalogs: quick_cache::sync::Cache<(String, Id), Arc<Catalog>>,
    contents: Arc<Contents>,
    /// It is locked before `log`.
    times: Mutex<Times>,
    computes_keys: std::sync::atomic::AtomicBool,
    log: Mutex<RecordingLog>,
    /// This is `None` once the recording is finished. It is locked before `log`, and never while a
    /// statement waits.
    folder: Mutex<Option<Folder>>,
    this: Weak<Self>,
}

impl Recorder {
    pub(crate) fn start(
        upstream: Arc<dyn ChainEnd>,
        mut options: RecordOptions,
    ) -> Result<Arc<Self>, Problem> {
        let is_plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
        if !options.name.starts_with(char::is_alphanumeric) || !options.name.chars().all(is_plain) {
            let cause = "--name takes letters, digits, `_`, `-` and `.`, and begins with a letter or a digit";
            return Err(problem(&options.name, cause));
        }
        let folder = Folder::open(&options.scenario, &options.name)
            .map_err(|error| problem(&options.name, error))?;
        options.redact.iter_mut().for_each(|rule| *rule = rule.trim().to_lowercase());
        keep_rules(&folder, &mut options)?;
        // An earlier recording stays as it is until this one is known to be good.
        let mut log = RecordingLog::new(
            &options.name,
            folder.before.is_empty() && !matches!(options.pass, Pass::First),
        );
        options.redact.iter().for_each(|rule| log.note(&None, Fact::Redact(rule.clone())));
        let judge = match &mut options.pass {
            Pass::Second(first) => {
                log.tests.entry(None).or_default().facts.insert(Fact::Exact);
                Judge::ByFirstRun(std::mem::take(&mut first.0))
            }
            _ => Judge::ByLooks,
        };
        let recorder = Arc::new_cyclic(|this| Self {
            upstream,
            id: HandlerId::fresh(),
            database: OnceLock::new(),
            prober: Prober::new(&options.limits),
            judge,
            unmet_rules: Mutex::new(options.redact.clone()),
            arguments: Mutex::default(),
            databases: Mutex::default(),
            catalogs: quick_cache::sync::Cache::new(MOST_CATALOGS),
            contents: Arc::default(),
            times: Mutex::default(),
            computes_keys: false.into(),
            options,
            log: Mutex::new(log),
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

    /// The rules of `--redact`, in lower case.
    #[cfg(feature = "page")]
    pub(crate) fn redacted_columns(&self) -> &[String] {
        &self.options.redact
    }

    /// Whether the text holds a value that has been redacted so far.
    #[cfg(feature = "page")]
    pub(crate) fn has_redacted(&self, text: &str) -> bool {
        self.log.lock().secrets.are_in(text)
    }

    /// The arguments of a first run.
    pub(crate) fn take_arguments(&self) -> Arguments {
        std::mem::take(&mut self.arguments.lock())
    }

    /// Writes the recording, and returns how many statements it has from this run. Returns `None` if
    /// it has left an earlier recording in place, because the command has not `succeeded`.
    pub(crate) fn finish(&self, succeeded: bool) -> Result<Option<usize>, Problem> {
        let (folder, options) = (self.folder.lock().take(), &self.options);
        let log = self.log.lock();
        let Some(folder) = folder.filter(|it| {
            !matches!(options.pass, Pass::First) && (succeeded || it.before.is_empty())
        }) else {
            return Ok(None);
        };
        if log.tests.values().all(|test| log.kept(test).is_empty()) {
            return Ok(Some(0));
        }
        for rule in self.unmet_rules.lock().iter() {
            tracing::warn!(
                "--redact {rule}: no table has such a column; if that is a typo, the recording holds the real values"
            );
        }
        let mut earlier = BTreeMap::new();
        for path in &folder.before {
            match folder.load(path, &BTreeMap::new(), &options.limits) {
                Ok(file) => drop(earlier.insert(path.clone(), file)),
                Err(problem) if options.missing => return Err(problem),
                // Recording it again is the remedy for a file that does not load.
                Err(_) => {}
            }
        }
        let texts = layout::texts(&log, &earlier, options.missing);
        folder.check(&texts, earlier, &options.limits).map_err(|fault| {
            problem(&options.name, format!("what was recorded does not load, so it was not kept; please report this: {fault}"))
        })?;
        folder.finish(&texts).map_err(|error| problem(&options.name, error))?;
        let (largest, total) = (
            texts.values().map(String::len).max().unwrap_or(0),
            texts.values().map(String::len).sum::<usize>(),
        );
        if largest > options.limits.file_size || total > options.limits.scenario_size {
            tracing::warn!(
                "the recording is so large that replay needs a higher --max-file-size or --max-scenario-size"
            );
        }
        Ok(Some(log.statements))
    }

    fn write_pending(&self) -> std::io::Result<()> {
        let mut folder = self.folder.lock();
        let pending = self.log.lock().pending.as_mut().map(std::mem::take);
        let (Some(folder), Some(mut pending)) = (folder.as_mut(), pending) else { return Ok(()) };
        folder.append(&pending).inspect_err(|_| {
            // The text is kept for the next try, ahead of what has come since.
            if let Some(since) = &mut self.log.lock().pending {
                pending.text += &since.text;
                pending.files.append(&mut since.files);
                *since = pending;
            }
        })
    }
}

/// Adds the rules of `--redact` that the earlier recording has, so that forgetting one leaks nothing.
fn keep_rules(folder: &Folder, options: &mut RecordOptions) -> Result<(), Problem> {
    let main = folder.load(&format!("{}.yaml", options.name), &BTreeMap::new(), &options.limits);
    let Ok(main) = main else { return Ok(()) };
    let rules = main.content.facts.into_iter().filter_map(|fact| match fact {
        Fact::Redact(rule) => Some(rule),
        _ => None,
    });
    let rules = Vec::from_iter(rules);
    // A file of version 1 has no entries, and does not say what was redacted in it.
    let is_silent = main.content.entries.is_empty() && folder.before.len() == 1;
    match options.redact.iter().find(|rule| !rules.contains(rule)).filter(|_| !is_silent) {
        Some(rule) if options.missing => {
            let cause = format!(
                "it was made without --redact {rule}, and --missing would keep those values; record it again without --missing"
            );
            return Err(problem(&options.name, cause));
        }
        Some(rule) if folder.before.len() > 1 => tracing::warn!(
            "--redact {rule} is new: run every test, since the files of the others keep the real values"
        ),
        _ => {}
    }
    options.redact.extend(rules);
    options.redact.sort_unstable();
    options.redact.dedup();
    Ok(())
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
