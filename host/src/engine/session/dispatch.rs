//! Asking each handler in turn until one answers.

use super::arguments::conform;
use super::commands::is_own;
use super::plan::Plan;
use super::{Session, results};
use crate::engine::routes::Candidate;
use crate::engine::{Call, Handler, Layout, Outcome, Response, Routes};
use crate::sql::{Column, Command, Pattern, SqlError, Statement};
use crate::text::clip;
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) enum Source {
    Handler(Arc<dyn Handler>, usize),
    Failed(Arc<dyn Handler>, usize),
    Engine,
    Unmatched,
}

pub(super) struct Answer {
    pub response: Response,
    pub source: Source,
    pub housekeeping: bool,
}

impl Answer {
    pub(super) fn own(response: Response) -> Self {
        Self { response, source: Source::Engine, housekeeping: true }
    }

    pub(super) fn refusal(error: SqlError) -> Self {
        Self { response: Response::error(error), source: Source::Engine, housekeeping: false }
    }
}

/// The handlers as they stood when a statement arrived. A reload does not change it.
pub(super) struct Lineup {
    pub layout: Arc<Layout>,
    added: Option<Arc<Routes>>,
    /// The upstream, or else the built-ins that claim the statement.
    last: Option<Arc<dyn Handler>>,
    /// What the schema and casts alone tell of the statement.
    pub base: Arc<Plan>,
    pub housekeeping: bool,
}

impl Lineup {
    fn tables(&self) -> impl Iterator<Item = &Routes> {
        self.added.as_deref().into_iter().chain([&self.layout.routes])
    }

    pub(super) fn candidates(
        &self,
        statement: &Statement,
        bound: bool,
    ) -> SmallVec<[Candidate<'_>; 4]> {
        let mut found = SmallVec::<[_; 4]>::new();
        for routes in self.tables() {
            found.extend(routes.matching(statement, bound));
        }
        if self.housekeeping {
            found.retain(|candidate| {
                let pattern = candidate.route().map(|route| route.matcher.pattern());
                matches!(pattern, Some(Pattern::Sql(_) | Pattern::Regex(_)))
            });
        }
        found.extend(self.last.as_ref().map(|handler| Candidate { handler, index: 0 }));
        found
    }
}

impl Session {
    pub(super) fn lineup(&self, statement: &Statement) -> Lineup {
        let layout = self.engine.layout(&self.database.name);
        let base = self.engine.plans.base(&self.engine, &layout, statement);
        let options = &self.engine.options;
        let builtin = base.builtin.and_then(|index| options.builtins.get(index));
        Lineup {
            housekeeping: builtin.is_some() || statement.form.command.as_ref().is_some_and(is_own),
            last: options.upstream.as_ref().or(builtin).cloned(),
            added: self.database.added.load_full(),
            layout,
            base,
        }
    }

    pub(super) fn call<'a>(
        &'a mut self,
        statement: &'a Statement,
        plan: &'a Plan,
        lineup: &'a Lineup,
    ) -> Call<'a> {
        let (schema, states) = (&*lineup.layout.schema, &self.database.states);
        Call { statement, shape: &plan.shape, schema, states, connection: &mut self.connection }
    }

    pub(super) async fn dispatch(
        &mut self,
        statement: &mut Statement,
        promised: Option<&Arc<[Column]>>,
    ) -> Answer {
        let lineup = self.lineup(statement);
        if let Some(named) = &lineup.base.named {
            statement.form = named.clone();
        }
        let candidates = lineup.candidates(statement, true);
        for &candidate in &candidates {
            let (handler, route) = (candidate.handler, candidate.index);
            let (response, source) = match self.ask(candidate, statement, promised, &lineup).await {
                Ok(None) => continue,
                Ok(Some(response)) => (response, Source::Handler(handler.clone(), route)),
                Err(failure) => (
                    Response::error(self.blame(candidate, failure)),
                    Source::Failed(handler.clone(), route),
                ),
            };
            return Answer { response, source, housekeeping: lineup.housekeeping };
        }
        if statement.form.command.as_ref().is_some_and(is_own) {
            return Answer::own(Response::count(0));
        }
        if let Some(error) = &lineup.base.error {
            return Answer::refusal(error.clone());
        }
        let error = self.unmatched(statement, &lineup, &candidates);
        self.note_unmatched(statement, &lineup, &error);
        Answer { source: Source::Unmatched, ..Answer::refusal(error) }
    }

    /// `Err` is a failure of the handler.
    async fn ask(
        &mut self,
        candidate: Candidate<'_>,
        statement: &mut Statement,
        promised: Option<&Arc<[Column]>>,
        lineup: &Lineup,
    ) -> Result<Option<Response>, SqlError> {
        let real = self.is_upstream(candidate);
        let plan = match real {
            true => lineup.base.clone(),
            false => self.plan(candidate, statement, lineup).await?,
        };
        if !real {
            let refused = plan.error.clone().map_or(Ok(()), Err);
            if let Err(error) =
                refused.and_then(|()| conform(statement, &plan.shape, &self.connection))
            {
                return Ok(Some(Response::error(error)));
            }
            if let Some(promised) = promised.filter(|promised| **promised != plan.shape.columns)
                && Box::pin(self.columns_changed(statement, promised, lineup)).await
            {
                return Ok(Some(Response::error(results::changed_result_type())));
            }
        }
        let mut call = self.call(statement, &plan, lineup);
        let Some(mut response) = candidate.handler.handle(candidate.index, &mut call).await? else {
            return Ok(None);
        };
        let longest = self.engine.limits().delay;
        if response.delay > longest {
            let message = format!(
                "asked for a delay of {:?}, but --max-delay is {longest:?}",
                response.delay
            );
            return Err(SqlError::new("54000", message).hint("Ask for less, or raise the limit."));
        }
        if let Some(route) = candidate.route() {
            results::check_size(&mut response.outcome, self.engine.limits().result_size)?;
            let keys = self.profile.reports_keys();
            results::fit(&mut response.outcome, statement, &plan, route.matcher.pattern(), keys)?;
        }
        if real
            && let Some(promised) = promised
            && results::differs(&mut response.outcome, promised)
            && Box::pin(self.columns_changed(statement, promised, lineup)).await
        {
            return Ok(Some(Response::error(results::changed_result_type())));
        }
        match results::finish(&mut response.outcome, statement, &plan, promised) {
            Err(_) if real => response.outcome = Outcome::Error(results::changed_result_type()),
            finished => finished?,
        }
        Ok(Some(response))
    }

    pub(super) fn is_upstream(&self, candidate: Candidate<'_>) -> bool {
        self.engine
            .options
            .upstream
            .as_ref()
            .is_some_and(|upstream| Arc::ptr_eq(upstream, candidate.handler))
    }

    /// The error for a statement that nothing answers. `passed` matched it, and passed it on.
    #[cold]
    pub(super) fn unmatched(
        &mut self,
        statement: &Statement,
        lineup: &Lineup,
        passed: &[Candidate<'_>],
    ) -> SqlError {
        let mut detail = Vec::new();
        for candidate in passed.iter().filter(|candidate| candidate.route().is_some()).take(5) {
            let call = self.call(statement, &lineup.base, lineup);
            let why = candidate.handler.explain_pass(candidate.index, &call);
            let why = why.map(|why| format!(": {why}")).unwrap_or_default();
            detail.push(format!("{} matched, and passed it on{why}", candidate.place()));
        }
        if detail.is_empty() {
            let nearest = lineup.tables().filter_map(|routes| routes.nearest(statement));
            detail.push(match nearest.min_by_key(|(_, nearest)| nearest.distance) {
                Some((route, nearest)) => {
                    format!("nearest route: {}\n{}", route.place(), nearest.difference)
                }
                None => "No route is near it.".to_owned(),
            });
        }
        let scenario = self.engine.scenario();
        detail.extend(
            scenario
                .problems
                .iter()
                .take(3)
                .map(|problem| format!("does not load: {}", clip(problem, 300))),
        );
        let shown = crate::engine::journal::brief(statement);
        let message = match statement.form.command {
            Some(Command::Unsupported(feature)) => {
                format!("{feature} is not supported unless a handler answers it: {shown}")
            }
            _ => format!("no handler answers: {shown}"),
        };
        SqlError::new("0A000", message)
            .with("detail", detail.join("\n"))
            .hint("Add a stub or a route for it, or capture the real answer with `stuntdb record`.")
    }

    pub(super) fn note_unmatched(&self, statement: &Statement, lineup: &Lineup, error: &SqlError) {
        // What looks like housekeeping but has no built-in answer, such as `select 2 + 2`, counts.
        let why = error.field("detail").unwrap_or(&error.message);
        self.database.journal.lock().findings.note_unmatched(statement, &lineup.base.shape, why);
    }
}
