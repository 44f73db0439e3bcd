//! A loaded scenario: the routes, schema and seed that each database name gets.

use super::{Collections, Handler, HandlerId, Route, SeedFiles};
use crate::sql::{Nearest, PatternSet, Schema, Statement};
use foldhash::HashMap;
use std::sync::Arc;

/// The routes of some handlers, in the order of asking.
pub(crate) struct Routes {
    handlers: Vec<Arc<dyn Handler>>,
    /// This has, for each pattern, the index of its handler and the index of its route there.
    owners: Vec<(usize, usize)>,
    patterns: PatternSet,
}

/// A route that matches a statement, and so may answer it.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub handler: &'a Arc<dyn Handler>,
    pub index: usize,
}

impl<'a> Candidate<'a> {
    pub(crate) fn route(self) -> &'a Route {
        &self.handler.routes()[self.index]
    }

    /// Names the handler and the route, for a message.
    pub(crate) fn place(self) -> String {
        let (name, route) = (self.handler.name(), self.route());
        let pattern = route.matcher.pattern().to_string();
        let pattern = crate::text::clip(&pattern, 200);
        match route.line {
            Some(line) => format!("{name}:{line} ({pattern})"),
            None if route.is_verbatim => name.to_string(),
            None => format!("{name}, route {} ({pattern})", self.index),
        }
    }
}

impl Routes {
    pub(crate) fn new(handlers: Vec<Arc<dyn Handler>>) -> Self {
        let (mut owners, mut matchers) = (Vec::new(), Vec::new());
        for (owner, handler) in handlers.iter().enumerate() {
            for (index, route) in handler.routes().iter().enumerate() {
                owners.push((owner, index));
                matchers.push(route.matcher.clone());
            }
        }
        Self { handlers, owners, patterns: PatternSet::new(matchers) }
    }

    pub(crate) fn handlers(&self) -> &[Arc<dyn Handler>] {
        &self.handlers
    }

    fn at(&self, pattern: usize) -> Candidate<'_> {
        let (owner, index) = self.owners[pattern];
        Candidate { handler: &self.handlers[owner], index }
    }

    /// Finds the routes that match. Until the statement is `bound`, its parameters may turn out to
    /// equal any literal.
    pub(super) fn matching(
        &self,
        statement: &Statement,
        bound: bool,
    ) -> impl Iterator<Item = Candidate<'_>> + use<'_> {
        let found = match bound {
            true => self.patterns.matching(statement),
            false => self.patterns.candidates(statement),
        };
        found.into_iter().map(|pattern| self.at(pattern as usize))
    }

    pub(super) fn nearest(&self, statement: &Statement) -> Option<(Candidate<'_>, Nearest)> {
        self.patterns.nearest(statement).map(|(pattern, nearest)| (self.at(pattern), nearest))
    }

    /// Lists each route, together with any earlier route that answers everything it would.
    pub(crate) fn listing(&self) -> Vec<(Candidate<'_>, Option<Candidate<'_>>)> {
        // Only a `sql` route of the same key, or a route of another kind, can cover a route.
        let mut earlier: HashMap<Option<&str>, Vec<Candidate<'_>>> = HashMap::default();
        let mut listing = Vec::new();
        for candidate in (0..self.owners.len()).map(|pattern| self.at(pattern)) {
            let route = candidate.route();
            let key = route.matcher.statement().map(|statement| &*statement.form.key);
            let mut rivals = [None, key].into_iter().filter_map(|key| earlier.get(&key)).flatten();
            let covers = |rival: &&Candidate<'_>| rival.route().matcher.covers(&route.matcher);
            listing.push((candidate, rivals.find(covers).copied()));
            if route.always_answers {
                earlier.entry(key).or_default().push(candidate);
            }
        }
        listing
    }
}

/// What a database name gets: the root of a scenario, or a named scenario before the root.
pub(crate) struct Layout {
    /// Tells this version from every other, for the cache of shapes.
    pub id: HandlerId,
    pub routes: Routes,
    pub schema: Arc<Schema>,
    pub seed: Arc<Collections>,
    pub files: SeedFiles,
}

impl Layout {
    pub(crate) fn new(
        handlers: Vec<Arc<dyn Handler>>,
        schema: Arc<Schema>,
        files: SeedFiles,
        seed: Arc<Collections>,
    ) -> Arc<Self> {
        let routes = Routes::new(handlers);
        Arc::new(Self { id: HandlerId::fresh(), routes, schema, seed, files })
    }
}

pub(crate) struct Scenario {
    pub root: Arc<Layout>,
    pub named: std::collections::BTreeMap<String, Arc<Layout>>,
    /// The files that do not load, with their causes.
    pub problems: Vec<String>,
    /// What was passed over in the files that do load.
    pub warnings: Vec<String>,
}

impl Default for Scenario {
    fn default() -> Self {
        let root = Layout::new(Vec::new(), Arc::default(), SeedFiles::default(), Arc::default());
        Self { root, named: Default::default(), problems: Vec::new(), warnings: Vec::new() }
    }
}

impl Scenario {
    /// `outage` and `outage__` plus any suffix pick `outage/`. The longest name wins.
    pub(crate) fn layout(&self, database: &str) -> &Arc<Layout> {
        let picks = |name: &str| {
            database
                .strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with("__"))
        };
        self.named
            .iter()
            .rev()
            .find(|(name, _)| picks(name))
            .map_or(&self.root, |(_, layout)| layout)
    }
}
