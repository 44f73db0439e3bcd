//! Puts loaded files together as the routes, schema and seed that each database name gets.

use super::role;
use super::seed::Seed;
use crate::engine::{DataSet, Handler, Layout, Scenario, SeedFiles, ServerInfo, SqlScript};
use crate::files::Problem;
use crate::recording::RecordingFile;
use crate::sql::Schema;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each named scenario indexes the root's routes again, and may copy its schema.
const MOST_NAMED: usize = 1_000;
const MOST_ROUTES_IN_NAMED: usize = 5_000_000;

/// The last good version of a file.
#[derive(Clone)]
pub(super) enum Loaded {
    Schema(Arc<Schema>, SqlScript),
    Handler(Arc<dyn Handler>),
    Recording(Arc<dyn Handler>, Arc<RecordingFile>),
    Data(Vec<Arc<DataSet>>),
    DataScript(SqlScript),
    /// A script that others import.
    Helper,
}

/// One handler for several recordings, if there are any, and what does not go together in them.
pub(super) type Combined = (Option<Arc<dyn Handler>>, Vec<Problem>);

/// These make the parts that are slow to make, and keep them for as long as their files stay the same.
pub(super) struct Makers<'a> {
    pub seed: &'a mut dyn FnMut(&SeedFiles, &Schema) -> Seed,
    pub replay: &'a mut dyn FnMut(Vec<Arc<RecordingFile>>) -> Combined,
    /// Whether all tables answer, or none, whatever the files say.
    pub tables: Option<bool>,
}

/// The files of the root, or of one named scenario.
#[derive(Default)]
struct ScenarioFiles {
    handlers: Vec<Arc<dyn Handler>>,
    /// These have the headers and the ordinary stubs of the recordings, and `recorded` has the rest.
    recordings: Vec<Arc<dyn Handler>>,
    recorded: Vec<Arc<RecordingFile>>,
    schema: Option<Arc<Schema>>,
    script: Option<SqlScript>,
    data_sets: BTreeMap<String, Arc<DataSet>>,
    data_scripts: Vec<SqlScript>,
}

impl ScenarioFiles {
    fn asked(&self) -> impl Iterator<Item = &Arc<dyn Handler>> {
        self.handlers.iter().chain(&self.recordings)
    }
}

/// The root's schema with a named scenario's on top.
pub(super) fn stack(root: Option<&Arc<Schema>>, named: Option<&Arc<Schema>>) -> Arc<Schema> {
    let (Some(root), Some(named)) = (root, named) else {
        return root.or(named).cloned().unwrap_or_default();
    };
    let mut schema = Schema::clone(root);
    schema.extend(named);
    Arc::new(schema)
}

/// Builds a scenario from `files`, which come in order of their paths. It adds to `problems`
/// whatever cannot go together.
pub(super) fn assemble<'a>(
    files: impl Iterator<Item = (&'a str, &'a Loaded)>,
    makers: &mut Makers<'_>,
    problems: &mut Vec<Problem>,
) -> Scenario {
    let mut scopes = BTreeMap::<&str, ScenarioFiles>::new();
    for (path, loaded) in files {
        let Some((scope, _)) = role::of(path) else { continue };
        let scope = scopes.entry(scope).or_default();
        match loaded.clone() {
            Loaded::Schema(schema, script) => {
                (scope.schema, scope.script) = (Some(schema), Some(script))
            }
            Loaded::Recording(handler, file) => {
                let says_something = !handler.routes().is_empty()
                    || handler.server_info().is_some_and(|it| *it != ServerInfo::default());
                scope.recordings.extend(says_something.then_some(handler));
                scope.recorded.extend((!file.is_empty()).then_some(file));
            }
            Loaded::Helper => {}
            Loaded::Handler(handler) => scope.handlers.push(handler),
            Loaded::DataScript(script) => scope.data_scripts.push(script),
            Loaded::Data(sets) => {
                for set in sets {
                    let first =
                        scope.data_sets.entry(set.name.clone()).or_insert_with(|| set.clone());
                    if !Arc::ptr_eq(first, &set) {
                        let message = format!(
                            "another file seeds the collection of this name; keep one of them ({} has {} too)",
                            first.path, set.name
                        );
                        problems.push(Problem::new(path, None, message));
                    }
                }
            }
        }
    }
    let root = scopes.remove("").unwrap_or_default();
    let root_routes: usize = root.asked().map(|handler| handler.routes().len()).sum();
    let most = MOST_NAMED.min(MOST_ROUTES_IN_NAMED / root_routes.max(1));
    if let Some(name) = scopes.keys().nth(most) {
        let message = format!("beside {root_routes} routes there may be {most} named scenarios");
        problems.push(Problem::new(&format!("{name}/"), None, message));
    }
    let mut layout = |name, named: &_| layout(name, named, &root, makers, problems);
    let root = layout("", &ScenarioFiles::default());
    let named = scopes
        .iter()
        .take(most)
        .map(|(name, scope)| (name.to_string(), layout(name, scope)))
        .collect();
    Scenario { root, named, problems: problems.iter().map(Problem::to_string).collect() }
}

fn layout(
    name: &str,
    named: &ScenarioFiles,
    root: &ScenarioFiles,
    makers: &mut Makers<'_>,
    problems: &mut Vec<Problem>,
) -> Arc<Layout> {
    let (replay, mut faults) = (makers.replay)([&*named.recorded, &root.recorded].concat());
    let (before, after) = if named.recorded.is_empty() { (None, replay) } else { (replay, None) };
    let named_handlers = named.handlers.iter().chain(&before).chain(&named.recordings);
    let handlers: Vec<_> = named_handlers
        .chain(&root.handlers)
        .chain(&after)
        .chain(&root.recordings)
        .cloned()
        .collect();
    let mut schema = stack(root.schema.as_ref(), named.schema.as_ref());
    for named_type in handlers.iter().filter_map(|it| it.server_info()).flat_map(|it| &it.types) {
        Arc::make_mut(&mut schema).add_type(named_type.clone());
    }
    let served: Vec<_> = match makers.tables {
        Some(all) => all.then(|| "all".to_owned()).into_iter().collect(),
        None => handlers
            .iter()
            .filter_map(|it| it.server_info())
            .flat_map(|it| it.tables.clone())
            .collect(),
    };
    if !served.is_empty() {
        Arc::make_mut(&mut schema).serve(&served);
    }
    let fills_alike =
        named.script.is_none() && named.data_sets.is_empty() && named.data_scripts.is_empty();
    let files = SeedFiles {
        scope: if fills_alike { String::new() } else { name.to_owned() },
        scripts: root.script.iter().chain(&named.script).cloned().collect(),
        data_sets: root.data_sets.values().chain(named.data_sets.values()).cloned().collect(),
        data_scripts: root.data_scripts.iter().chain(&named.data_scripts).cloned().collect(),
    };
    let seed = (makers.seed)(&files, &schema);
    faults.extend(seed.problems);
    for problem in faults {
        if !problems.contains(&problem) {
            problems.push(problem);
        }
    }
    if !seed.positions.is_empty() {
        Arc::make_mut(&mut schema).place_sequences(&seed.positions);
    }
    Layout::new(handlers, schema, files, seed.collections)
}
