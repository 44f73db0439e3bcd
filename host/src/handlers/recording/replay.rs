//! Answers from a recording: a route for each form of statement.

use super::arguments::sort_lists;
use super::cursors::{self, Cursors};
use super::explain::{contrast, nearest};
use super::progress::{Progress, Search};
use super::takes::{Takes, Variant, differences};
use super::uuids::{refresh, uuids_of};
use crate::engine::{Call, Declared, Handler, HandlerId, Outcome, Response, Route, States};
use crate::handlers::Context;
use crate::handlers::stubs::{Counts, Header, Stub};
use crate::sql::types::NamedType;
use crate::sql::{Dialect, Matcher, Origin, Pattern, Shape, SqlError, SqlType, Statement, Value};
use async_trait::async_trait;
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use std::sync::Arc;

enum Source {
    Recorded(Takes),
    /// Written or changed by hand, so that it has matchers or another kind of pattern.
    Written(Stub),
    /// Statements that name a cursor, which the other routes have under the recording's name for it.
    Cursors(Box<Cursors>),
}

#[derive(Default)]
struct State {
    progress: Mutex<Progress>,
    counts: Arc<Counts>,
}

pub(super) struct Replay {
    id: HandlerId,
    name: Arc<str>,
    strict: bool,
    header: Header,
    routes: Vec<Route>,
    sources: Vec<Source>,
    route_of: HashMap<Arc<str>, usize>,
    uuids: HashSet<Box<str>>,
}

impl Replay {
    pub(super) fn new(name: &str, strict: bool) -> Self {
        let (header, routes, sources, route_of, uuids) = Default::default();
        Self {
            id: HandlerId::fresh(),
            name: name.into(),
            strict,
            header,
            routes,
            sources,
            route_of,
            uuids,
        }
    }

    pub(super) fn add(&mut self, stub: Stub, context: Context<'_>) {
        let matcher = &stub.subject.matcher;
        // A route matches by its first stub's pattern, which must then hold no literal.
        let is_general = |pattern: &&Statement| {
            pattern.form.slots.iter().all(|slot| matches!(slot.origin, Origin::Parameter(_)))
        };
        let Some(pattern) = matcher.statement().filter(|_| Takes::accepts(&stub)) else {
            self.routes.push(stub.route());
            return self.sources.push(Source::Written(stub));
        };
        let key = match Some(pattern).filter(is_general) {
            Some(pattern) => pattern.form.key.clone(),
            None => pattern.sql.clone(),
        };
        let route = *self.route_of.entry(key).or_insert(self.routes.len());
        if route == self.routes.len() {
            // The route must take lists of any length, whatever the first stub's have.
            let form = &pattern.form;
            let folded = (is_general(&pattern) && form.key != form.normalized).then(|| {
                let pattern = Pattern::Sql(form.key.to_string());
                Matcher::new(pattern, context.normalizer, context.limits.regex_size).ok()
            });
            let matcher = folded.flatten().unwrap_or_else(|| matcher.clone());
            let line = Some(stub.line);
            self.routes.push(Route { matcher, shape: None, line, always_answers: false });
            self.sources.push(Source::Recorded(Takes::default()));
        }
        if let Source::Recorded(takes) = &mut self.sources[route] {
            takes.add(stub);
        }
    }

    pub(super) fn route_cursors(&mut self, context: Context<'_>) -> Result<(), SqlError> {
        if self.route_of.keys().any(|key| key.starts_with("declare ")) {
            let pattern = Pattern::Regex(cursors::PATTERN.to_owned());
            let matcher = Matcher::new(pattern, context.normalizer, context.limits.regex_size)?;
            self.routes.push(Route { matcher, shape: None, line: None, always_answers: false });
            self.sources.push(Source::Cursors(Box::new(Cursors::new(context.limits))));
        }
        Ok(())
    }

    /// The route for a statement that names a cursor, and the statement as that route has it.
    fn by_cursor(
        &self,
        cursors: &Cursors,
        call: &Call<'_>,
        runs: bool,
    ) -> Option<(usize, Statement)> {
        let renamed = cursors.renamed(call.statement, call.connection, runs)?;
        Some((*self.route_of.get(&renamed.form.key)?, renamed))
    }

    pub(super) fn indexed(mut self, header: Header) -> Self {
        for source in &mut self.sources {
            let Source::Recorded(takes) = source else { continue };
            takes.index();
            self.uuids.extend(takes.all.iter().flat_map(uuids_of).map(Box::from));
        }
        Self { header, ..self }
    }

    fn replay(
        &self,
        route: usize,
        takes: &Takes,
        call: &Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let state = call.states.get_or_insert(self.id, State::default);
        let mut values = prepared(takes, call);
        let mut progress = state.progress.lock();
        for value in &mut values {
            if let Some(recorded) = value.as_str().and_then(|text| progress.recorded_as.get(text)) {
                *value = recorded.as_str().into();
            }
        }
        let statement = call.statement;
        if !progress.recorded_as.is_empty() {
            sort_lists(&statement.form.slots, &mut values);
        }
        let search = Search {
            route,
            takes,
            statement,
            values: &values,
            strict: self.strict,
            uuids: &self.uuids,
        };
        let Some(take) = progress.advance(&search) else { return Ok(None) };
        if differences(&values, &take.values).next().is_some() {
            progress.pair(&search, take);
            let first = || {
                (format!("{}:{}: {}", self.name, take.line, contrast(statement, &values, take)), 0)
            };
            progress.differed.entry(route).or_insert_with(first).1 += 1;
        }
        let mut response = take.answer.to(call)?;
        if !progress.fresh_as.is_empty() {
            refresh(&mut response.outcome, &progress.fresh_as);
        }
        Ok(Some(response))
    }

    fn next_variant<'t>(
        &self,
        route: usize,
        takes: &'t Takes,
        call: &Call<'_>,
    ) -> Option<&'t Variant> {
        let (statement, values) = (call.statement, &prepared(takes, call));
        let search =
            Search { route, takes, statement, values, strict: self.strict, uuids: &self.uuids };
        let state = call.states.get_or_insert(self.id, State::default);
        let variant = state.progress.lock().peek(&search)?.variant;
        takes.variants.get(variant).filter(|variant| variant.is_described())
    }
}

/// `set_config` is a query, and yet later results are written as it asks.
fn keep_setting(call: &mut Call<'_>) {
    let Statement { form, values, .. } = call.statement;
    if let [Value::Text(name), Value::Text(value), local] = values.as_slice()
        && form.normalized.ends_with("set_config($1, $2, $3)")
    {
        let local = *local == Value::Boolean(true);
        // The real database took it, so one that is unknown here is no error.
        let _ = call.connection.settings.set(&name.to_lowercase(), Some(value), local);
    }
}

fn prepared(takes: &Takes, call: &Call<'_>) -> Vec<Value> {
    let mut values = call.statement.values.clone();
    let shape = takes.variant_for(call.statement).and_then(|variant| variant.shape.as_deref());
    takes.prepare(call.statement, &mut values, shape, call.connection.settings.zone());
    values
}

#[async_trait]
impl Handler for Replay {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn routes(&self) -> &[Route] {
        &self.routes
    }

    async fn describe(&self, route: usize, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let takes = match self.sources.get(route) {
            Some(Source::Recorded(takes)) => takes,
            Some(Source::Cursors(cursors)) => {
                let Some((route, statement)) = self.by_cursor(cursors, call, false) else {
                    return Ok(None);
                };
                let call =
                    &mut Call { statement: &statement, connection: call.connection, ..*call };
                return self.describe(route, call).await;
            }
            _ => return Ok(None),
        };
        let next = takes.varies.then(|| self.next_variant(route, takes, call)).flatten();
        let Some(variant) = next.or_else(|| takes.variant_for(call.statement)) else {
            return Ok(None);
        };
        let Some(shape) = &variant.shape else { return Ok(None) };
        let arguments = call.statement.form.slots.iter().map(|slot| match slot.origin {
            // MySQL gives a parameter no type; one that was recorded is that of some literal.
            _ if call.connection.dialect == Dialect::Mysql => SqlType::default(),
            Origin::Parameter(_) => shape.arguments.get(slot.folded).cloned().unwrap_or_default(),
            // A literal need not fit the type that a parameter would have: `id < 1.5`.
            Origin::Literal(_) => SqlType::default(),
        });
        Ok(Some(Shape::new(arguments.collect(), shape.columns.clone())))
    }

    async fn handle(
        &self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        match self.sources.get(route) {
            Some(Source::Recorded(takes)) => {
                let response = self.replay(route, takes, call)?;
                if response.as_ref().is_some_and(|it| matches!(it.outcome, Outcome::Rows(_))) {
                    keep_setting(call);
                }
                Ok(response)
            }
            Some(Source::Written(stub)) => stub.answer(route, call, || {
                call.states.get_or_insert(self.id, State::default).counts.clone()
            }),
            Some(Source::Cursors(cursors)) => {
                let Some((route, statement)) = self.by_cursor(cursors, call, true) else {
                    return Ok(None);
                };
                let call =
                    &mut Call { statement: &statement, connection: call.connection, ..*call };
                self.handle(route, call).await
            }
            None => Ok(None),
        }
    }

    fn shape_varies(&self, route: usize) -> bool {
        match self.sources.get(route) {
            Some(Source::Recorded(takes)) => takes.varies,
            source => matches!(source, Some(Source::Cursors(_))),
        }
    }

    fn refusal(&self, route: usize) -> Option<SqlError> {
        let Source::Recorded(takes) = self.sources.get(route)? else { return None };
        let first = takes.all.first()?.answer.rejection()?;
        takes.all.iter().all(|take| take.answer.rejection().is_some()).then(|| first.clone())
    }

    fn declared(&self, route: usize) -> Vec<Declared> {
        match self.sources.get(route) {
            Some(Source::Recorded(takes)) => takes.declared(),
            Some(Source::Written(stub)) => stub.declared(),
            _ => Vec::new(),
        }
    }

    fn explain_pass(&self, route: usize, call: &Call<'_>) -> Option<String> {
        match self.sources.get(route)? {
            Source::Recorded(takes) => {
                nearest(takes, call.statement, &prepared(takes, call), self.strict)
            }
            Source::Written(stub) => stub.explain_pass(call),
            Source::Cursors(_) => Some("it was not recorded for this cursor's query".to_owned()),
        }
    }

    fn remarks(&self, states: &States) -> Vec<String> {
        let Some(state) = states.get::<State>(self.id) else { return Vec::new() };
        let remark = |(first, count): &(String, u64)| match count {
            1 => format!("{first} (replayed though it differs)"),
            _ => format!("{first} (replayed though it differs, as did {} more like it)", count - 1),
        };
        state.progress.lock().differed.values().map(remark).collect()
    }

    fn types(&self) -> Vec<Arc<NamedType>> {
        self.header.types.clone()
    }

    async fn server_version(&self, dialect: Dialect) -> Option<String> {
        self.header.server_version(dialect)
    }
}
