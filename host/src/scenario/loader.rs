//! Keeps the last good version of each file, and loads again what has changed.

use super::assemble::{Combined, Loaded, Makers, assemble};
use super::folder_or_zip::Tree;
use super::modules::Modules;
use super::role::{self, FileRole};
use super::schema_files::{SchemaChoices, SchemaFiles};
use super::scripts::{self, ScriptReader};
use super::seed::{Seed, SeedCache};
use super::tracked_files::{Freshness, Inputs, TrackedFiles};
use super::{ReplayPolicy, ScenarioOptions, Signal, data_set};
use crate::budget::{Charge, Exceeded};
use crate::engine::Handler;
use crate::files::{LoadContext, Problem};
use crate::recording::RecordingFile;
use crate::sql::{Schema, possible_columns};
use crate::{recording, stubs};
use futures_util::FutureExt;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};
use tokio::task::AbortHandle;

/// stuntdb waits this long before it unloads a file that is missing or empty. Cargo unlinks before
/// it links, and some editors empty a file before they write it.
pub(super) const GRACE: Duration = Duration::from_millis(100);

/// Files that were saved together with a plugin wait this long at most for it to compile. Only a
/// first build of an interpreter or a very large plugin takes longer.
const LONGEST_HOLD: Duration = Duration::from_secs(120);

/// A SQL file that is not read is looked through for names of columns if it is no larger than this.
const LARGEST_UNREAD: usize = 1 << 20;

/// A plugin on its way through the compiler. Dropping this ends the compile.
struct Compile {
    ticket: u64,
    task: AbortHandle,
}

impl Drop for Compile {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[derive(Default)]
struct File {
    inputs: Inputs,
    good: Option<Loaded>,
    /// What the good version holds of the budget for loading.
    charge: Option<Charge>,
    problem: Option<Problem>,
    gone_since: Option<Instant>,
    compile: Option<Compile>,
    /// What the latest version of a script has read, whether or not that version loads.
    modules: Option<Arc<Modules>>,
    /// What the latest version of a schema was read from.
    schema_files: Option<SchemaFiles>,
}

impl File {
    /// What the log calls the file that the loader knows by this path.
    fn name<'a>(&'a self, path: &'a str) -> &'a str {
        self.schema_files.as_ref().map_or(path, |files| &files.name)
    }
}

pub(super) struct Loader {
    options: ScenarioOptions,
    signals: Sender<Signal>,
    tree: Option<Arc<Tree>>,
    /// The files that are not loaded though they look like plugins. Each has had its warning.
    passed_over: BTreeSet<String>,
    /// Since when a change has been waiting for a plugin that was saved with it.
    held_since: Option<Instant>,
    files: BTreeMap<String, File>,
    choices: SchemaChoices,
    /// The warnings that the last `publish` had.
    warnings: BTreeSet<String>,
    /// The last good schema of the root and of each named scenario, which has the root's in it.
    schemas: BTreeMap<String, Arc<Schema>>,
    /// The problems of the scenario itself and of its folders.
    folder_problems: Vec<Problem>,
    /// The problems that the last `publish` returned.
    problems: Vec<Problem>,
    /// What to log once it is published.
    news: Vec<String>,
    seeds: SeedCache,
    /// The handlers of recordings, each with its files.
    replays: Vec<(Vec<Arc<RecordingFile>>, Combined)>,
    unpublished: bool,
    tickets: u64,
    scans: u64,
}

pub(super) fn crashed(path: &str) -> Problem {
    Problem::new(path, None, "stuntdb failed while loading it; please report this")
}

impl Loader {
    pub(super) fn new(options: ScenarioOptions, signals: Sender<Signal>) -> Self {
        Self {
            options,
            signals,
            tree: None,
            passed_over: BTreeSet::new(),
            held_since: None,
            files: BTreeMap::new(),
            choices: SchemaChoices::default(),
            warnings: BTreeSet::new(),
            schemas: BTreeMap::new(),
            folder_problems: Vec::new(),
            problems: Vec::new(),
            news: Vec::new(),
            seeds: SeedCache::default(),
            replays: Vec::new(),
            unpublished: true,
            tickets: 0,
            scans: 0,
        }
    }

    /// Loads what has changed, and returns the folders to watch. If the scenario itself cannot be
    /// read, everything stays as it was.
    pub(super) fn scan(&mut self) -> Result<BTreeSet<PathBuf>, Problem> {
        let opened = Tree::open(&self.options.path, self.tree.take(), self.options.engine.limits());
        let (listing, tree) =
            opened.and_then(|tree| Ok((tree.list()?, tree))).map_err(|cause| {
                let problem = Problem::new(&self.options.path.to_string_lossy(), None, cause);
                self.set_folder_problems(vec![problem.clone()]);
                problem
            })?;
        self.set_folder_problems(listing.problems);
        let mut listed: BTreeSet<_> = listing.files.into_iter().collect();
        let choices = SchemaChoices::of(&mut listed);
        self.unpublished |= choices.warnings != self.choices.warnings;
        self.choices = choices;
        self.warn_of_passed_over(&listed);
        let (known, tickets): (Vec<_>, _) = (self.files.keys().cloned().collect(), self.tickets);
        let mut changed = 0;
        let with_role = |path| role::of(path).map(|(scope, role)| (role, scope, path));
        let paths = listed.iter().chain(&known).map(String::as_str);
        let mut used = self.files.values().map(|file| file.inputs.size()).sum();
        let doubted = self.files.values().filter(|file| file.gone_since.is_some()).count();
        let mut retyped = BTreeSet::new();
        for (role, scope, path) in paths.filter_map(with_role).collect::<BTreeSet<_>>() {
            match (role, self.options.replay) {
                (FileRole::Recording, ReplayPolicy::Never) => continue,
                (FileRole::Recording, ReplayPolicy::AsAtStart) if self.scans > 0 => continue,
                _ => {}
            }
            let typed = !matches!(role, FileRole::Plugin | FileRole::DataScript | FileRole::Unread);
            let stale = typed && (retyped.contains("") || retyped.contains(scope));
            if !self.is_due(&tree, path, listed.contains(path), stale) {
                continue;
            }
            changed += usize::from(role != FileRole::Unread);
            used -= self.files[path].inputs.size();
            if listed.contains(path) {
                used += self.load(&tree, path, scope, role, used);
            } else {
                let removed = self.files.remove(path).filter(|_| role != FileRole::Unread);
                self.news.extend(removed.map(|file| format!("removed {}", file.name(path))));
                self.unpublished = true;
            }
            if role == FileRole::Schema
                && self.files.get(path).is_none_or(|it| it.problem.is_none())
            {
                retyped.insert(scope);
                match self.files.get(path).and_then(|file| file.good.as_ref()) {
                    Some(Loaded::Schema(schema, _)) => {
                        self.schemas.insert(scope.to_owned(), schema.clone())
                    }
                    _ => self.schemas.remove(scope),
                };
            }
        }
        let missing = self
            .files
            .values()
            .filter(|file| file.gone_since.is_some())
            .count()
            .saturating_sub(doubted);
        if changed + missing > 1 && changed > 0 && (self.tickets > tickets || missing > 0) {
            self.held_since.get_or_insert_with(Instant::now);
        }
        let imported = BTreeSet::from_iter(
            self.files
                .values()
                .flat_map(|file| &file.modules)
                .flat_map(|it| it.one_path_a_folder()),
        );
        let read = self
            .files
            .values()
            .flat_map(|file| file.inputs.paths())
            .chain(imported.iter().map(String::as_str));
        let folders = read.filter_map(|path| tree.folder_of(path)).chain(listing.folders).collect();
        (self.tree, self.scans) = (Some(tree), self.scans + 1);
        Ok(folders)
    }

    fn warn_of_passed_over(&mut self, listed: &BTreeSet<String>) {
        self.passed_over.retain(|path| listed.contains(path));
        for (path, cause) in listed.iter().filter_map(|path| Some((path, role::passed_over(path)?)))
        {
            if self.passed_over.insert(path.clone()) {
                tracing::warn!("{path} {cause}");
            }
        }
    }

    /// When what has loaded is served at the latest, if it waits for a file that changed along with it.
    pub(super) fn publishes_by(&mut self) -> Option<Instant> {
        let is_waiting = self.is_compiling() || self.is_in_doubt();
        self.held_since.take_if(|since| !is_waiting || since.elapsed() >= LONGEST_HOLD);
        self.held_since.map(|since| since + LONGEST_HOLD)
    }

    fn set_folder_problems(&mut self, problems: Vec<Problem>) {
        self.unpublished |= problems != self.folder_problems;
        self.folder_problems = problems;
    }

    /// Whether to load the file again, or to remove it, now.
    fn is_due(&mut self, tree: &Tree, path: &str, listed: bool, stale: bool) -> bool {
        let file = self.files.entry(path.to_owned()).or_default();
        let imported =
            file.modules.as_ref().map_or(Freshness::Same, |modules| modules.freshness(tree));
        let freshness = match listed {
            true if file.schema_files.as_ref() != self.choices.schemas.get(path) => {
                file.inputs.freshness(tree).max(Freshness::Changed)
            }
            true => file.inputs.freshness(tree).max(imported),
            false => Freshness::Gone,
        };
        if freshness == Freshness::Gone
            && file.gone_since.get_or_insert_with(Instant::now).elapsed() < GRACE
            && !stale
        {
            return false;
        }
        file.gone_since = None;
        stale || freshness != Freshness::Same
    }

    /// Returns how many bytes it has read.
    fn load(
        &mut self,
        tree: &Arc<Tree>,
        path: &str,
        scope: &str,
        role: FileRole,
        used: usize,
    ) -> usize {
        let engine = self.options.engine.clone();
        let reader = TrackedFiles::new(tree, engine.limits(), used);
        self.files.entry(path.to_owned()).or_default().schema_files =
            self.choices.schemas.get(path).cloned();
        let (mut compile, mut modules) = (None, None);
        match (role == FileRole::Plugin).then(|| reader.plugin(path)) {
            Some(Err(cause)) => self.finish(path, Err(Problem::new(path, None, cause))),
            Some(Ok(bytes)) if role::is_helper(path, &bytes) => {
                self.finish(path, Ok(Loaded::Helper))
            }
            Some(Ok(bytes)) => {
                let files = Arc::new(Modules::new(
                    tree.clone(),
                    engine.limits().clone(),
                    used,
                    (path, bytes.clone()),
                ));
                (compile, modules) = (Some(self.compile(path, bytes, files.clone())), Some(files));
            }
            None => {
                // A named scenario's schema is read on top of the root's.
                let own = self.schemas.get(scope).filter(|_| role != FileRole::Schema);
                let root = self.schemas.get("").filter(|_| !scope.is_empty());
                let schema = own.or(root).cloned().unwrap_or_default();
                let (limits, normalizer) = (engine.limits(), engine.normalizer());
                let context = LoadContext { limits, normalizer, schema: &schema, files: &reader };
                // A panic must not end this thread, which would leave old answers serving unnoticed.
                let read =
                    AssertUnwindSafe(|| self.read_text((path, scope, role), &reader, context));
                let held = self.files.get(path).and_then(|file| file.charge.as_ref());
                let (loaded, charge) = engine
                    .budget
                    .spend(held, || catch_unwind(read).unwrap_or_else(|_| Err(crashed(path))));
                self.finish_charged(path, loaded, charge);
            }
        }
        let file = self.files.entry(path.to_owned()).or_default();
        (file.inputs, file.compile, file.modules) = (reader.into_inputs(), compile, modules);
        file.inputs.size()
    }

    fn read_text(
        &self,
        (path, scope, role): (&str, &str, FileRole),
        reader: &TrackedFiles<'_>,
        context: LoadContext<'_>,
    ) -> Result<Loaded, Problem> {
        let bytes = || reader.file(path).map_err(|cause| Problem::new(path, None, cause));
        let own_name = || {
            let real = self.options.path.canonicalize().unwrap_or_default();
            real.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .trim_end_matches(".zip")
                .to_owned()
        };
        Ok(match role {
            FileRole::Schema => {
                let files = self.choices.schemas.get(path).ok_or_else(|| crashed(path))?;
                let root = self.choices.schemas.get("schema.sql").filter(|_| !scope.is_empty());
                let inherited = root.map_or(&[][..], |root| &root.paths);
                let mut read = ScriptReader::new(reader, scope, &own_name(), inherited)
                    .read(&files.paths, false)?;
                files.fault.clone().map_or(Ok(()), Err)?;
                crate::budget::charge(context.schema.weight())
                    .map_err(|exceeded| Problem::new(&files.name, None, exceeded.to_string()))?;
                let parts = Vec::from_iter(read.scripts.iter().map(|script| &*script.parts));
                let (schema, warnings) =
                    context.schema.clone().followed_by(&parts).map_err(scripts::problem)?;
                read.warnings.extend(warnings.into_iter().map(scripts::problem));
                Loaded::Schema(schema.into(), read.into())
            }
            FileRole::DataScript => {
                let read = ScriptReader::new(reader, scope, &own_name(), &[])
                    .read(&[path.to_owned()], true)?;
                Loaded::DataScript(read.into())
            }
            FileRole::Unread => {
                Loaded::Unread(reader.small_file(path, LARGEST_UNREAD).map(|bytes| {
                    // Without its zero bytes, UTF-16 has the same words as any other encoding.
                    possible_columns(&String::from_utf8_lossy(&bytes).replace('\0', "")).into()
                }))
            }
            FileRole::Data => Loaded::Data(data_set::load(
                path,
                role::collection(path),
                &bytes()?,
                context.schema,
            )?),
            FileRole::Recording => {
                let (handler, file) =
                    recording::parse(path, &bytes()?, self.options.strict, context)?;
                Loaded::Recording(self.options.replay.restrict(handler), Arc::new(file))
            }
            FileRole::Stubs => Loaded::Handler(stubs::load(path, &bytes()?, context)?),
            FileRole::Plugin => return Err(crashed(path)),
        })
    }

    fn compile(&mut self, path: &str, bytes: Arc<[u8]>, files: Arc<Modules>) -> Compile {
        self.tickets += 1;
        let (ticket, path, signals) = (self.tickets, path.to_owned(), self.signals.clone());
        let (sandbox, engine) = (self.options.sandbox.clone(), self.options.engine.clone());
        let task = self.options.runtime.spawn(async move {
            let loading = AssertUnwindSafe(crate::plugin::load(
                &sandbox,
                &path,
                (bytes, files),
                engine.normalizer(),
            ));
            let result =
                FutureExt::catch_unwind(loading).await.unwrap_or_else(|_| Err(crashed(&path)));
            // Nobody listens once the server has stopped.
            let _ = signals.send(Signal::Compiled { path, ticket, result });
        });
        Compile { ticket, task: task.abort_handle() }
    }

    /// Takes the result of a compile, unless a newer save has overtaken it.
    pub(super) fn compiled(
        &mut self,
        path: &str,
        ticket: u64,
        result: Result<Arc<dyn Handler>, Problem>,
    ) {
        let Some(file) = self.files.get_mut(path) else { return };
        if file.compile.take_if(|compile| compile.ticket == ticket).is_some() {
            self.finish(path, result.map(Loaded::Handler));
        }
    }

    fn finish_charged(
        &mut self,
        path: &str,
        result: Result<Loaded, Problem>,
        charge: Result<Charge, Exceeded>,
    ) {
        let result = match (result, charge) {
            (Ok(loaded), Ok(charge)) => {
                self.files.entry(path.to_owned()).or_default().charge = Some(charge);
                Ok(loaded)
            }
            (result, Err(exceeded)) => {
                // A script's problem may lie in one of its other files.
                let is_script = |path| {
                    matches!(role::of(path), Some((_, FileRole::Schema | FileRole::DataScript)))
                };
                let place = result.err().filter(|it| it.file == path || is_script(path));
                let place = place.unwrap_or_else(|| Problem::new(path, None, ""));
                Err(Problem { message: exceeded.to_string(), ..place })
            }
            (Err(problem), Ok(_)) => Err(problem),
        };
        self.finish(path, result);
    }

    fn finish(&mut self, path: &str, result: Result<Loaded, Problem>) {
        let file = self.files.entry(path.to_owned()).or_default();
        match result {
            Ok(loaded) => {
                if !matches!(loaded, Loaded::Unread(_)) {
                    self.news.push(format!("loaded {}", file.name(path)));
                }
                (file.good, file.problem) = (Some(loaded), None);
            }
            Err(problem) => {
                // A save that fails as the one before did is reported again.
                self.problems.retain(|reported| *reported != problem);
                file.problem = Some(problem);
            }
        }
        self.unpublished = true;
    }

    pub(super) fn is_compiling(&self) -> bool {
        self.files.values().any(|file| file.compile.is_some())
    }

    /// Whether some file is missing or empty, and is still within its time of grace.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.files.values().any(|file| file.gone_since.is_some())
    }

    /// Serves what has changed from the next statement on, and only then says so.
    pub(super) fn publish(&mut self, log: bool) -> &[Problem] {
        if !std::mem::take(&mut self.unpublished) || self.options.engine.budget.is_stopping() {
            return &self.problems;
        }
        let mut problems = self.folder_problems.clone();
        problems.extend(self.files.values().filter_map(|file| file.problem.clone()));
        let good =
            self.files.iter().filter_map(|(path, file)| Some((&**path, file.good.as_ref()?)));
        let (engine, seeds) = (&self.options.engine, &mut self.seeds);
        let mut seed = |files: &_, schema: &_| {
            let seed = AssertUnwindSafe(|| seeds.get(files, schema, engine).clone());
            catch_unwind(seed).unwrap_or_else(|_| Seed {
                problems: vec![crashed("the scenario's data")],
                ..Seed::default()
            })
        };
        let (earlier, replays) = (std::mem::take(&mut self.replays), &mut self.replays);
        let mut replay = |files: Vec<Arc<RecordingFile>>| {
            let mut known = replays.iter().chain(&earlier);
            let known = known
                .find(|it| it.0.iter().map(Arc::as_ptr).eq(files.iter().map(Arc::as_ptr)))
                .map(|it| it.1.clone());
            let combined = known.unwrap_or_else(|| {
                let mut problems = Vec::new();
                let handler = recording::combine(
                    files.clone(),
                    self.options.strict,
                    engine.normalizer(),
                    &mut problems,
                );
                (handler.map(|it| self.options.replay.restrict(it)), problems)
            });
            replays.push((files, combined.clone()));
            combined
        };
        let mut makers =
            Makers { seed: &mut seed, replay: &mut replay, tables: self.options.tables };
        let scenario = assemble(good, &self.choices, &mut makers, &mut problems);
        let warnings = scenario.warnings.clone();
        engine.publish(scenario);
        self.seeds.sweep();
        for line in self.news.drain(..).filter(|_| log) {
            tracing::info!("{line}");
        }
        for warning in warnings.iter().filter(|warning| !self.warnings.contains(*warning)) {
            tracing::warn!("{warning}");
        }
        self.warnings = warnings.into_iter().collect();
        let kept = self.files.values().filter(|file| file.good.is_some());
        let kept = BTreeSet::from_iter(kept.filter_map(|file| Some(&file.problem.as_ref()?.file)));
        for problem in problems.iter().filter(|problem| log && !self.problems.contains(problem)) {
            match kept.get(&problem.file) {
                Some(_) => tracing::error!("{problem}\nThe last good version keeps serving."),
                None => tracing::error!("{problem}"),
            }
        }
        self.problems = problems;
        &self.problems
    }
}
