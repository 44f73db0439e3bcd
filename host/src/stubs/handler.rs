//! Answers from a stub file: a route for each stub.

use super::outcome::Forward;
use super::stub::Stub;
use super::timing::Turns;
use crate::engine::{
    Call, Declared, Findings, Handler, HandlerId, Response, Route, ServerInfo, States,
};
use crate::sql::SqlError;
use async_trait::async_trait;
use parking_lot::Mutex;
use std::sync::Arc;

/// The turns that each stub has had in one database, by route.
#[derive(Default)]
pub(crate) struct Counts(Mutex<foldhash::HashMap<usize, Turns>>);

impl Counts {
    fn of(&self, route: usize) -> u64 {
        self.0.lock().get(&route).map_or(0, |turns| turns.answered)
    }
}

impl Stub {
    /// `counts` is asked for only where the stub's turns matter. `file` is its handler's name.
    pub(crate) async fn answer(
        &self,
        (file, route): (&str, usize),
        call: &mut Call<'_>,
        counts: impl FnOnce() -> Arc<Counts>,
    ) -> Result<Option<Response>, SqlError> {
        let Some(answer) = self.answer.as_ref().filter(|_| self.with.holds(call)) else {
            return Ok(None);
        };
        let mut delay = self.schedule.least_delay();
        if !self.schedule.is_fixed() {
            let dice = (call.engine.seed(), file, route);
            let Some(drawn) =
                self.schedule.take_turn(counts().0.lock().entry(route).or_default(), dice)
            else {
                return Ok(None);
            };
            delay = drawn;
        }
        let own = Response { delay, ..answer.to(call)? };
        if answer.forward == Forward::No {
            return Ok(Some(own));
        }
        let mut forwarded = call.forward().await?;
        if answer.forward == Forward::AndReplace {
            return Ok(Some(own));
        }
        forwarded.add(own);
        Ok(Some(forwarded))
    }

    /// A stub that rejects its statement does not take the database to accept it.
    pub(crate) fn declared(&self) -> Vec<Declared> {
        let rejects = self.answer.as_ref().is_some_and(|answer| answer.rejection().is_some());
        self.route().declared().filter(|_| !rejects).into_iter().collect()
    }

    pub(crate) fn explain_pass(&self, call: &Call<'_>) -> Option<String> {
        let reason = match &self.answer {
            None => "only declares a shape".to_owned(),
            _ if !self.with.holds(call) => self.with.contrast(call.statement),
            _ => self.schedule.explain_pass()?,
        };
        Some(format!("the stub at line {} {reason}", self.line))
    }
}

pub(super) struct Stubs {
    id: HandlerId,
    name: Arc<str>,
    header: ServerInfo,
    routes: Vec<Route>,
    stubs: Vec<Stub>,
    /// What stubs that were added at run time hold of their database's budget.
    pub charge: Option<crate::budget::Charge>,
}

impl Stubs {
    pub(super) fn new(name: &str, header: ServerInfo, stubs: Vec<Stub>) -> Self {
        let routes = stubs.iter().map(Stub::route).collect();
        Self { id: HandlerId::fresh(), name: name.into(), header, routes, stubs, charge: None }
    }
}

#[async_trait]
impl Handler for Stubs {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn routes(&self) -> &[Route] {
        &self.routes
    }

    async fn handle(
        &self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let (Some(stub), states) = (self.stubs.get(route), call.states) else { return Ok(None) };
        stub.answer((&self.name, route), call, || states.get_or_insert(self.id, Counts::default))
            .await
    }

    fn declared(&self, route: usize) -> Vec<Declared> {
        self.stubs.get(route).map(Stub::declared).unwrap_or_default()
    }

    fn explain_pass(&self, route: usize, call: &Call<'_>) -> Option<String> {
        self.stubs.get(route)?.explain_pass(call)
    }

    fn report(&self, states: &States, findings: &mut Findings) {
        let counts = states.get::<Counts>(self.id).unwrap_or_default();
        let unmet = self.stubs.iter().enumerate().filter_map(|(route, stub)| {
            let (times, count) = (stub.schedule.times?, counts.of(route));
            let (name, line, pattern) = (&self.name, stub.line, stub.subject.matcher.pattern());
            let plural = if times == 1 { "" } else { "s" };
            (count < times).then(|| {
                format!("{name}:{line}: expected {times} time{plural}, answered {count}: {pattern}")
            })
        });
        findings.unmet.extend(unmet);
    }

    fn server_info(&self) -> Option<&ServerInfo> {
        Some(&self.header)
    }
}
