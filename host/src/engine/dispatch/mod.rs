//! Takes one statement along the chain: it asks the routes, settles store conflicts, and then asks
//! the end of the chain once.

mod arguments;
mod chain;
mod description;
mod extras;
mod forward;
mod locking;
mod results;
mod unmatched;

pub(super) use arguments::conform;
pub(super) use chain::{Answer, Answerer, Source};
pub(crate) use description::Description;
pub(super) use forward::{Effect, Forwarding};
pub(crate) use locking::lock_not_available;
pub(crate) use results::give_types;

use super::journal::brief;
use super::plan::{Plan, columns_known};
use super::routes::Candidate;
use super::store::Conflict;
use super::trace::Phase;
use super::{
    Call, Connection, Database, Engine, Handling, Outcome, Response, ResultSet, WireRequest,
};
use crate::sql::{Column, Command, SqlError, SqlState, Statement};
use chain::Chain;
use forward::Forwarder;
use std::sync::Arc;

/// What a link of the chain says: a response, `None` to pass the statement on, or its own failure.
type Verdict = Result<Option<Response>, SqlError>;

/// The state of a connection from before a chain was asked, as far as that can be brought back.
struct Before {
    undo_mark: usize,
    uncommitted: Option<Arc<dyn super::Uncommitted>>,
    outbox: usize,
}

impl Before {
    fn now(undo_mark: usize, connection: &Connection) -> Self {
        Self {
            undo_mark,
            uncommitted: connection.uncommitted.clone(),
            outbox: connection.outbox.len(),
        }
    }

    fn restore(&self, connection: &mut Connection) {
        connection.store.undo_to(self.undo_mark);
        connection.uncommitted.clone_from(&self.uncommitted);
        connection.outbox.truncate(self.outbox);
    }
}

/// Answers or describes one statement of one connection.
pub(super) struct Dispatch<'a> {
    pub engine: &'a Engine,
    pub database: &'a Database,
    pub connection: &'a mut Connection,
    pub request: &'a WireRequest<'a>,
    pub forwarding: &'a mut Forwarding,
}

impl Dispatch<'_> {
    /// Gets the statement's answer, and converts its arguments to their types on the way.
    ///
    /// `undo_mark` is the store's mark from before the statement.
    pub(super) async fn answer(&mut self, statement: &mut Statement, undo_mark: usize) -> Answer {
        let before = Before::now(undo_mark, self.connection);
        loop {
            let chain = Chain::new(self.engine, self.database, statement);
            if let Some(named) = &chain.base.named {
                statement.form = named.clone();
            }
            let routes = chain.candidates(statement, true);
            let conflict = match self.ask_chain(&chain, &routes, statement).await {
                Ok(answer) => return answer,
                Err(conflict) => conflict,
            };
            // The chain is asked again on the newer data, once the other transaction has ended.
            if let Err(error) = Box::pin(self.wait_out(&conflict, &before)).await {
                return Answer::refusal(error);
            }
        }
    }

    /// Takes back what was done since `before`, and waits for the transaction that is in the way.
    async fn wait_out(&mut self, conflict: &Conflict, before: &Before) -> Result<(), SqlError> {
        before.restore(self.connection);
        self.forwarding.effect = None;
        self.connection.store.end_snapshot();
        self.connection.trace(|it| it.enter(Phase::Wait));
        locking::wait(self.connection, conflict).await?;
        self.connection.trace(|it| it.enter(Phase::Work));
        tokio::task::yield_now().await;
        Ok(())
    }

    /// Asks `routes` and then the end of the chain. Any tail of the matching routes may be given,
    /// so this is also the answer that the rest of the chain has for a handler in its middle.
    ///
    /// It returns a conflict before the end is asked, since only the routes' work can be undone.
    async fn ask_chain(
        &mut self,
        chain: &Chain,
        routes: &[Candidate<'_>],
        statement: &mut Statement,
    ) -> Result<Answer, Conflict> {
        let mut answer = None;
        for (at, &route) in routes.iter().enumerate() {
            if let Some(verdict) =
                self.ask_route(chain, (route, &routes[at + 1..]), statement).await.transpose()
            {
                answer = Some(self.answered(chain, route.into(), verdict));
                break;
            }
        }
        if let Some(conflict) = self.connection.store.conflict() {
            return Err(conflict);
        }
        if let Some(answer) = answer {
            return Ok(answer);
        }
        let verdict = match self.forwarding.real_answer.clone() {
            Some(answer) => Some(Ok(*answer)),
            None => self.ask_end(chain, statement).await.transpose(),
        };
        if self.forwarding.has_begun && self.engine.end().runs_commands() {
            self.forwarding.real_answer = verdict.clone().and_then(Result::ok).map(Box::new);
        }
        if let Some(conflict) = self.connection.store.conflict() {
            return Err(conflict);
        }
        Ok(match verdict {
            Some(verdict) => self.answered(chain, Answerer::End, verdict),
            None => self.unanswered(chain, routes, statement),
        })
    }

    async fn ask_route(
        &mut self,
        chain: &Chain,
        (candidate, later): (Candidate<'_>, &[Candidate<'_>]),
        statement: &mut Statement,
    ) -> Verdict {
        if candidate.route().is_verbatim {
            return self.ask_verbatim(chain, candidate, statement).await;
        }
        let plan = self.route_plan(chain, candidate, statement).await?;
        if let Err(error) = self.check_arguments(chain, &plan, statement, true).await {
            return Ok(Some(Response::error(error)));
        }
        if let Some(locking) = plan.locking {
            self.connection.store.read_for(locking);
        }
        let Self { engine, database, connection, request, forwarding } = self;
        let rest = Forwarder::new((engine, database, request), forwarding, (chain, later));
        let mut call = Call {
            engine,
            statement,
            shape: &plan.shape,
            request,
            schema: &chain.layout.schema,
            states: &database.states,
            connection,
            wanted: &plan.wanted,
            rest: Some(&rest),
        };
        let own = candidate.handler.handle(candidate.index, &mut call).await?;
        let (forwarded, delay) = rest.finish().map(|it| (it.0, it.1)).unzip();
        let was_forwarded = forwarded.is_some();
        let Some(mut response) = own.or(forwarded) else { return Ok(None) };
        results::check_limits(&response, self.engine.limits())?;
        response.delay += delay.unwrap_or_default();
        if plan.locking.is_some()
            && let Err(error) =
                locking::lock_result(&self.call(chain, &plan, statement), &response, &plan.declared)
        {
            return Ok(Some(Response::error(error)));
        }
        let (pattern, promised) = (candidate.route().matcher.pattern(), self.request.promised);
        let in_order = response.extras.as_ref().is_some_and(|it| it.is_in_order);
        ResultSet::check_width(&plan.declared, response.extras.as_ref().and_then(|it| it.width))?;
        let fit = |outcome: &mut Outcome| {
            if !(was_forwarded && in_order) {
                results::pick_selected_columns(outcome, statement, &plan, pattern, in_order)?;
            }
            results::finish(outcome, statement, &plan, promised)
        };
        fit(&mut response.outcome)?;
        if response.extras.is_some() {
            extras::fit(
                &mut response,
                fit,
                (&plan, &statement.form),
                (self.connection, self.request),
            )?;
        }
        Ok(Some(response))
    }

    async fn ask_verbatim(
        &mut self,
        chain: &Chain,
        route: Candidate<'_>,
        statement: &Statement,
    ) -> Verdict {
        let (plan, promised) = (&chain.base, self.request.promised);
        let Some(mut response) =
            route.handler.handle(route.index, &mut self.call(chain, plan, statement)).await?
        else {
            return Ok(None);
        };
        results::check_limits(&response, self.engine.limits())?;
        let is_changed = match promised {
            Some(promised) if results::differs(&mut response.outcome, promised) => {
                Box::pin(self.columns_changed(chain, statement, promised)).await
            }
            _ => false,
        };
        if is_changed || results::finish(&mut response.outcome, statement, plan, promised).is_err()
        {
            response.outcome = Outcome::Error(results::changed_result_type());
        }
        Ok(Some(response))
    }

    async fn ask_end(&mut self, chain: &Chain, statement: &mut Statement) -> Verdict {
        let (end, promised) = (self.engine.end(), self.request.promised);
        match chain.base.handling {
            Handling::Declined => Ok(None),
            handling @ (Handling::Typed | Handling::Unconverted) => {
                let (plan, converts) =
                    (self.end_plan(chain, statement).await?, handling == Handling::Typed);
                if let Err(error) = self.check_arguments(chain, &plan, statement, converts).await {
                    return Ok(Some(Response::error(error)));
                }
                let mut response = end.answer(&mut self.call(chain, &plan, statement)).await?;
                if let Some(Response { outcome, .. }) = &mut response {
                    results::finish(outcome, statement, &plan, promised)?;
                }
                Ok(response)
            }
            Handling::Verbatim => {
                let plan = &chain.base;
                let Some(mut response) = end.answer(&mut self.call(chain, plan, statement)).await?
                else {
                    return Ok(None);
                };
                // The columns are known only now, so a broken promise shows only now.
                if let Some(promised) = promised
                    && results::differs(&mut response.outcome, promised)
                {
                    if Box::pin(self.columns_changed(chain, statement, promised)).await {
                        return Ok(Some(Response::error(results::changed_result_type())));
                    }
                    // A route gave the driver other types, so the cells must be converted to those.
                    response.decode()?;
                }
                if results::finish(&mut response.outcome, statement, plan, promised).is_err() {
                    response.outcome = Outcome::Error(results::changed_result_type());
                }
                Ok(Some(response))
            }
        }
    }

    /// Makes the checks that a real database makes before it runs a statement. `Err` is the error
    /// for the client, and no failure of a handler.
    async fn check_arguments(
        &mut self,
        chain: &Chain,
        plan: &Plan,
        statement: &mut Statement,
        converts: bool,
    ) -> Result<(), SqlError> {
        if let Some(error) = &plan.error {
            return Err(error.clone());
        }
        if converts {
            conform(statement, &plan.shape, self.request.declared, self.connection)?;
        }
        if let Some(promised) = self.request.promised.filter(|it| **it != plan.shape.columns)
            && Box::pin(self.columns_changed(chain, statement, promised)).await
        {
            return Err(results::changed_result_type());
        }
        Ok(())
    }

    fn answered(
        &mut self,
        chain: &Chain,
        by: Answerer,
        verdict: Result<Response, SqlError>,
    ) -> Answer {
        let (response, source) = match verdict {
            Ok(response) => (response, Source::Answered(by)),
            Err(failure) => {
                (Response::error(by.blame(self.engine, self.database, failure)), Source::Failed(by))
            }
        };
        self.connection.trace(|it| it.answered(&source, self.engine, &response));
        Answer { response, source, housekeeping: chain.housekeeping }
    }

    /// The answer to a statement that the whole chain has passed on.
    fn unanswered(
        &mut self,
        chain: &Chain,
        passed: &[Candidate<'_>],
        statement: &Statement,
    ) -> Answer {
        if statement.form.command.as_ref().is_some_and(Command::needs_no_answer) {
            return Answer::from_engine(Response::count(0));
        }
        if let Some(error) = &chain.base.error {
            return Answer::refusal(error.clone());
        }
        let error = self.unmatched_error(chain, passed, statement);
        self.database.journal.lock().findings.note_unmatched(statement, &chain.base.shape, &error);
        self.connection.trace(|it| it.unmatched(unmatched::lack(chain, statement), &error));
        Answer { source: Source::Unmatched, ..Answer::refusal(error) }
    }

    /// Notes a statement that could not be described as unmatched, and says if it is housekeeping.
    pub(super) fn note_undescribed(&mut self, statement: &Statement, error: &SqlError) -> bool {
        let chain = Chain::new(self.engine, self.database, statement);
        self.database.journal.lock().findings.note_unmatched(statement, &chain.base.shape, error);
        self.connection.trace(|it| it.unmatched(unmatched::lack(&chain, statement), error));
        chain.housekeeping
    }

    pub(super) async fn describe(
        &mut self,
        statement: &Statement,
    ) -> Result<Description, SqlError> {
        self.describe_by(&Chain::new(self.engine, self.database, statement), statement).await
    }

    /// The first link of the chain that knows every type decides.
    async fn describe_by(
        &mut self,
        chain: &Chain,
        statement: &Statement,
    ) -> Result<Description, SqlError> {
        let (routes, declared) = (chain.candidates(statement, false), self.request.declared);
        let end = (chain.base.handling != Handling::Declined).then_some(None);
        let mut best: Option<Arc<Plan>> = None;
        for link in routes.iter().copied().map(Some).chain(end) {
            let plan = match link {
                Some(route) if route.route().is_verbatim => {
                    let described = route
                        .handler
                        .describe(route.index, &mut self.call(chain, &chain.base, statement))
                        .await?;
                    let Some(shape) = described else { continue };
                    Arc::new(chain.base.described_as(shape, &statement.form))
                }
                Some(route) => {
                    self.route_plan(chain, route, statement).await.map_err(|failure| {
                        Answerer::from(route).blame(self.engine, self.database, failure)
                    })?
                }
                None => self.end_plan(chain, statement).await?,
            };
            let description = Description::new(statement, declared, &plan.shape);
            if plan.is_exact || (plan.error.is_none() && description.gap(statement).is_none()) {
                return Ok(description);
            }
            if best.as_ref().is_none_or(|best| best.error.is_some()) {
                best = Some(plan);
            }
        }
        let plan = best.as_ref().unwrap_or(&chain.base);
        let rejection = routes.iter().find_map(|candidate| candidate.route().rejection.as_ref());
        if let Some(error) = rejection.or(plan.error.as_ref()) {
            return Err(error.clone());
        }
        let first = routes.iter().find(|it| !it.route().is_verbatim).map(|route| route.place());
        let first = first.or_else(|| end.map(|_| self.engine.end().name().to_string()));
        let mut description = Description::new(statement, declared, &plan.shape);
        description.lacking = description.gap(statement).map(|gap| match first {
            Some(place) => no_shape(statement, &gap, &place, plan.doubt.as_deref()),
            None => self.unmatched_error(chain, &[], statement),
        });
        Ok(description)
    }

    /// Whether a driver that prepared the statement now would be told other columns.
    async fn columns_changed(
        &mut self,
        chain: &Chain,
        statement: &Statement,
        promised: &[Column],
    ) -> bool {
        let Ok(now) = self.describe_by(chain, statement).await else { return false };
        let visible = |column: &Column| (column.name.clone(), column.sql_type.clone());
        columns_known(&now.columns, &statement.form)
            && !now.columns.iter().map(visible).eq(promised.iter().map(visible))
    }

    async fn route_plan(
        &mut self,
        chain: &Chain,
        route: Candidate<'_>,
        statement: &Statement,
    ) -> Result<Arc<Plan>, SqlError> {
        let planner = &self.engine.planner;
        let mut call = self.call(chain, &chain.base, statement);
        planner.for_route(route, (&chain.layout, &chain.base), &mut call).await
    }

    async fn end_plan(
        &mut self,
        chain: &Chain,
        statement: &Statement,
    ) -> Result<Arc<Plan>, SqlError> {
        let planner = &self.engine.planner;
        let mut call = self.call(chain, &chain.base, statement);
        planner.for_end((&chain.layout, &chain.base), &mut call).await
    }

    fn unmatched_error(
        &mut self,
        chain: &Chain,
        passed: &[Candidate<'_>],
        statement: &Statement,
    ) -> SqlError {
        let (scenario, end) = (self.engine.scenario(), self.engine.end());
        unmatched::error(
            &self.call(chain, &chain.base, statement),
            chain,
            (passed, end),
            &scenario.problems,
        )
    }

    fn call<'c>(
        &'c mut self,
        chain: &'c Chain,
        plan: &'c Plan,
        statement: &'c Statement,
    ) -> Call<'c> {
        Call {
            engine: self.engine,
            statement,
            shape: &plan.shape,
            request: self.request,
            schema: &chain.layout.schema,
            states: &self.database.states,
            connection: self.connection,
            wanted: &plan.wanted,
            rest: None,
        }
    }
}

/// The error for a statement that `place` answers though nothing knows the `gap` in its shape.
fn no_shape(statement: &Statement, gap: &str, place: &str, doubt: Option<&str>) -> SqlError {
    let doubt = doubt.map(|doubt| format!(" {doubt}")).unwrap_or_default();
    let message = format!("cannot tell the driver {gap} of: {}", brief(statement));
    SqlError::new(SqlState::INDETERMINATE_DATATYPE, message)
        .with("detail", format!("{place} answers it, but has no shape for it.{doubt}"))
        .hint(
            "Give the route a shape (`arguments` and `columns`), answer `describe` in the plugin, \
             or add the table to schema.sql.",
        )
}
