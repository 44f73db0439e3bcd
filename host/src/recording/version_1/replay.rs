//! Answers from a recording: a route for each form of statement.

use super::answers::{RecordedAnswers, Variant, differences};
use super::arguments::sort_lists;
use super::cursors::{self, Cursors};
use super::database_name::RecordedName;
use super::explain::{contrast, nearest};
use super::next_answer::{Progress, Search};
use super::uuids::{refresh, uuids_of};
use crate::engine::{
    Call, Declared, Findings, Handler, HandlerId, Outcome, Response, Route, ServerInfo, States,
};
use crate::files::LoadContext;
use crate::sql::{Dialect, Matcher, Origin, Pattern, Shape, SqlError, SqlType, Statement, Value};
use crate::stubs::{Counts, Stub};
use async_trait::async_trait;
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use std::sync::Arc;

enum RouteSource {
    Recorded(RecordedAnswers),
    /// Written or changed by hand, so that it has matchers or another kind of pattern.
    Written(Box<Stub>),
    /// Statements that name a cursor, which the other routes have under the recording's name for it.
    Cursors(Box<Cursors>),
    /// Statements that name the database, which the other routes have under the recording's name for it.
    Renamed,
}

#[derive(Default)]
struct ReplayState {
    progress: Mutex<Progress>,
    counts: Arc<Counts>,
}

pub(in crate::recording) struct Replay {
    id: HandlerId,
    name: Arc<str>,
    strict: bool,
    header: ServerInfo,
    routes: Vec<Route>,
    sources: Vec<RouteSource>,
    route_of: HashMap<Arc<str>, usize>,
    uuids: HashSet<Box<str>>,
    database: Option<RecordedName>,
}

impl Replay {
    pub(in crate::recording) fn new(name: &str, strict: bool) -> Self {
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
            database: None,
        }
    }

    pub(in crate::recording) fn add(&mut self, stub: Stub, context: LoadContext<'_>) {
        let matcher = &stub.subject.matcher;
        // A route matches by its first stub's pattern, which must then hold no literal.
        let is_general = |pattern: &&Statement| {
            pattern.form.slots.iter().all(|slot| matches!(slot.origin, Origin::Parameter(_)))
        };
        let Some(pattern) = matcher.statement().filter(|_| RecordedAnswers::accepts(&stub)) else {
            self.routes.push(stub.route());
            return self.sources.push(RouteSource::Written(Box::new(stub)));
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
            self.routes.push(Route { line: Some(stub.line), ..Route::new(matcher, None) });
            self.sources.push(RouteSource::Recorded(RecordedAnswers::default()));
        }
        if let RouteSource::Recorded(answers) = &mut self.sources[route] {
            answers.add(stub);
        }
    }

    pub(in crate::recording) fn route_cursors(
        &mut self,
        context: LoadContext<'_>,
    ) -> Result<(), SqlError> {
        if self.route_of.keys().any(|key| key.starts_with("declare ")) {
            let pattern = Pattern::Regex(cursors::PATTERN.to_owned());
            let matcher = Matcher::new(pattern, context.normalizer, context.limits.regex_size)?;
            self.routes.push(Route { shape_varies: true, ..Route::new(matcher, None) });
            self.sources.push(RouteSource::Cursors(Box::new(Cursors::new(context.limits))));
        }
        Ok(())
    }

    pub(in crate::recording) fn route_renamed(
        &mut self,
        header: &ServerInfo,
        context: LoadContext<'_>,
    ) -> Result<(), SqlError> {
        let Some(mut database) = header.database.as_deref().map(RecordedName::new) else {
            return Ok(());
        };
        for route in self.route_of.values() {
            self.declared(*route)
                .iter()
                .for_each(|declared| database.note(*route, &declared.statement));
        }
        if let Some(pattern) = database.pattern() {
            let matcher = Matcher::new(
                Pattern::Regex(pattern),
                context.normalizer,
                context.limits.regex_size,
            )?;
            self.routes.push(Route { shape_varies: true, ..Route::new(matcher, None) });
            self.sources.push(RouteSource::Renamed);
        }
        self.database = Some(database);
        Ok(())
    }

    /// The route that holds the answers for a statement that has come to this one.
    fn source(&self, route: usize, call: &Call<'_>) -> Option<(usize, &RouteSource)> {
        let route = match (self.sources.get(route)?, &self.database) {
            (RouteSource::Renamed, Some(database)) => {
                database.route(call.statement, &call.connection.database)?
            }
            _ => route,
        };
        Some((route, self.sources.get(route)?))
    }

    /// The statement's arguments as the recording would have them.
    fn prepared(&self, answers: &RecordedAnswers, call: &Call<'_>) -> Vec<Value> {
        let mut values = call.statement.values.clone();
        if let Some(database) = &self.database {
            database.rename_arguments(call.statement, &call.connection.database, &mut values);
        }
        let shape =
            answers.variant_for(call.statement).and_then(|variant| variant.shape.as_deref());
        answers.prepare(call.statement, &mut values, shape, call.connection.settings.zone());
        values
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

    pub(in crate::recording) fn indexed(mut self, header: ServerInfo) -> Self {
        for (source, route) in self.sources.iter_mut().zip(&mut self.routes) {
            let RouteSource::Recorded(answers) = source else { continue };
            answers.index();
            (route.shape_varies, route.rejection) = (answers.varies, answers.rejection().cloned());
            self.uuids.extend(answers.all.iter().flat_map(uuids_of).map(Box::from));
        }
        Self { header, ..self }
    }

    fn replay(
        &self,
        route: usize,
        answers: &RecordedAnswers,
        call: &Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let state = call.states.get_or_insert(self.id, ReplayState::default);
        let mut values = self.prepared(answers, call);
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
            answers,
            statement,
            values: &values,
            strict: self.strict,
            uuids: &self.uuids,
        };
        let Some(recorded) = progress.advance(&search) else { return Ok(None) };
        if differences(&values, &recorded.values).next().is_some() {
            progress.pair(&search, recorded);
            let first = || {
                (
                    format!(
                        "{}:{}: {}",
                        self.name,
                        recorded.line,
                        contrast(statement, &values, recorded)
                    ),
                    0,
                )
            };
            progress.differed.entry(route).or_insert_with(first).1 += 1;
        }
        let mut response = recorded.answer.to(call)?;
        if !progress.fresh_as.is_empty() {
            refresh(&mut response.outcome, &progress.fresh_as);
        }
        if let Some(database) = &self.database {
            database.rename_rows(statement, &call.connection.database, &mut response.outcome);
        }
        Ok(Some(response))
    }

    fn next_variant<'t>(
        &self,
        route: usize,
        answers: &'t RecordedAnswers,
        call: &Call<'_>,
    ) -> Option<&'t Variant> {
        let (statement, values) = (call.statement, &self.prepared(answers, call));
        let search =
            Search { route, answers, statement, values, strict: self.strict, uuids: &self.uuids };
        let state = call.states.get_or_insert(self.id, ReplayState::default);
        let variant = state.progress.lock().peek(&search)?.variant;
        answers.variants.get(variant).filter(|variant| variant.is_described())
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
        let (route, answers) = match self.source(route, call) {
            Some((route, RouteSource::Recorded(answers))) => (route, answers),
            Some((_, RouteSource::Cursors(cursors))) => {
                let Some((route, statement)) = self.by_cursor(cursors, call, false) else {
                    return Ok(None);
                };
                let call =
                    &mut Call { statement: &statement, connection: call.connection, ..*call };
                return self.describe(route, call).await;
            }
            _ => return Ok(None),
        };
        let next = answers.varies.then(|| self.next_variant(route, answers, call)).flatten();
        let Some(variant) = next.or_else(|| answers.variant_for(call.statement)) else {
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
        let Some((route, source)) = self.source(route, call) else { return Ok(None) };
        match source {
            RouteSource::Recorded(answers) => {
                let response = self.replay(route, answers, call)?;
                if response.as_ref().is_some_and(|it| matches!(it.outcome, Outcome::Rows(_))) {
                    keep_setting(call);
                }
                Ok(response)
            }
            RouteSource::Written(stub) => {
                let states = call.states;
                stub.answer((&self.name, route), call, || {
                    states.get_or_insert(self.id, ReplayState::default).counts.clone()
                })
                .await
            }
            RouteSource::Cursors(cursors) => {
                let Some((route, statement)) = self.by_cursor(cursors, call, true) else {
                    return Ok(None);
                };
                let call =
                    &mut Call { statement: &statement, connection: call.connection, ..*call };
                self.handle(route, call).await
            }
            RouteSource::Renamed => Ok(None),
        }
    }

    fn declared(&self, route: usize) -> Vec<Declared> {
        match self.sources.get(route) {
            Some(RouteSource::Recorded(answers)) => answers.declared(),
            Some(RouteSource::Written(stub)) => stub.declared(),
            _ => Vec::new(),
        }
    }

    fn explain_pass(&self, route: usize, call: &Call<'_>) -> Option<String> {
        match self.source(route, call)?.1 {
            RouteSource::Recorded(answers) => {
                nearest(answers, call.statement, &self.prepared(answers, call), self.strict)
            }
            RouteSource::Renamed => None,
            RouteSource::Written(stub) => stub.explain_pass(call),
            RouteSource::Cursors(_) => {
                Some("it was not recorded for this cursor's query".to_owned())
            }
        }
    }

    fn report(&self, states: &States, findings: &mut Findings) {
        let Some(state) = states.get::<ReplayState>(self.id) else { return };
        let remark = |(first, count): &(String, u64)| match count {
            1 => format!("{first} (replayed though it differs)"),
            _ => format!("{first} (replayed though it differs, as did {} more like it)", count - 1),
        };
        findings.remarks.extend(state.progress.lock().differed.values().map(remark));
    }

    fn server_info(&self) -> Option<&ServerInfo> {
        Some(&self.header)
    }
}
