//! Puts loaded files together as the routes, schema and seed that each database name gets.

use super::role::{self, Role};
use crate::engine::{Collection, Collections, Handler, Layout, Scenario};
use crate::handlers::Problem;
use crate::sql::Schema;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each named scenario indexes the root's routes again, and may copy its schema.
const MOST_NAMED: usize = 1_000;
const MOST_ROUTES_IN_NAMED: usize = 5_000_000;

/// The last good version of a file.
#[derive(Clone)]
pub(super) enum Loaded {
    Schema(Arc<Schema>),
    Handler(Arc<dyn Handler>),
    Data(Arc<Collection>),
}

/// The files of the root, or of one named scenario.
#[derive(Default)]
struct Scope {
    handlers: Vec<Arc<dyn Handler>>,
    recordings: Vec<Arc<dyn Handler>>,
    schema: Option<Arc<Schema>>,
    seed: Collections,
}

impl Scope {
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

/// `files` come in order of their paths. Adds to `problems` what cannot go together.
pub(super) fn assemble<'a>(
    files: impl Iterator<Item = (&'a str, &'a Loaded)>,
    problems: &mut Vec<Problem>,
) -> Scenario {
    let mut scopes = BTreeMap::<&str, Scope>::new();
    for (path, loaded) in files {
        let Some((scope, role)) = role::of(path) else { continue };
        let scope = scopes.entry(scope).or_default();
        match loaded.clone() {
            Loaded::Schema(schema) => scope.schema = Some(schema),
            Loaded::Handler(it) if role == Role::Recording => scope.recordings.push(it),
            Loaded::Handler(handler) => scope.handlers.push(handler),
            Loaded::Data(_) if scope.seed.contains_key(role::collection(path)) => {
                let message = "another file seeds the collection of this name; keep one of them";
                problems.push(Problem::new(path, None, message));
            }
            Loaded::Data(entries) => {
                drop(scope.seed.insert(role::collection(path).into(), entries))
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
    let named = scopes.iter().take(most);
    let named = named.map(|(name, scope)| (name.to_string(), layout(scope, &root))).collect();
    let problems = problems.iter().map(Problem::to_string).collect();
    Scenario { root: layout(&Scope::default(), &root), named, problems }
}

fn layout(named: &Scope, root: &Scope) -> Arc<Layout> {
    let handlers: Vec<_> = named.asked().chain(root.asked()).cloned().collect();
    let mut schema = stack(root.schema.as_ref(), named.schema.as_ref());
    for named_type in handlers.iter().flat_map(|handler| handler.types()) {
        Arc::make_mut(&mut schema).add_type(named_type);
    }
    let seed = root.seed.clone().into_iter().chain(named.seed.clone()).collect();
    Layout::new(handlers, schema, seed)
}
