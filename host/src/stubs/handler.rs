//! Answers from a stub file: a route for each stub.

use super::stub::Stub;
use crate::engine::{
    Call, Declared, Findings, Handler, HandlerId, Response, Route, ServerInfo, States,
};
use crate::sql::SqlError;
use async_trait::async_trait;
use parking_lot::Mutex;
use std::sync::Arc;

/// How often each stub with `times` has answered one database, by route.
#[derive(Default)]
pub(crate) struct Counts(Mutex<foldhash::HashMap<usize, u64>>);

impl Counts {
    fn of(&self, route: usize) -> u64 {
        self.0.lock().get(&route).copied().unwrap_or(0)
    }
}

impl Stub {
    /// `counts` is asked for only where the stub has `times`.
    pub(crate) fn answer(
        &self,
        route: usize,
        call: &Call<'_>,
        counts: impl FnOnce() -> Arc<Counts>,
    ) -> Result<Option<Response>, SqlError> {
        let Some(answer) = self.answer.as_ref().filter(|_| self.with.holds(call)) else {
            return Ok(None);
        };
        if let Some(times) = self.times {
            let counts = counts();
            let mut counts = counts.0.lock();
            let count = counts.entry(route).or_default();
            if *count >= times {
                return Ok(None);
            }
            *count += 1;
        }
        answer.to(call).map(Some)
    }

    /// A stub that rejects its statement does not take the database to accept it.
    pub(crate) fn declared(&self) -> Vec<Declared> {
        let rejects = self.answer.as_ref().is_some_and(|answer| answer.rejection().is_some());
        self.route().declared().filter(|_| !rejects).into_iter().collect()
    }

    pub(crate) fn explain_pass(&self, call: &Call<'_>) -> Option<String> {
        let reason = match (&self.answer, self.times) {
            (None, _) => "only declares a shape".to_owned(),
            _ if !self.with.holds(call) => self.with.contrast(call.statement),
            (_, times) => format!("has used up its `times: {}`", times?),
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
}

impl Stubs {
    pub(super) fn new(name: &str, header: ServerInfo, stubs: Vec<Stub>) -> Self {
        let routes = stubs.iter().map(Stub::route).collect();
        Self { id: HandlerId::fresh(), name: name.into(), header, routes, stubs }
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
        let counts = || call.states.get_or_insert(self.id, Counts::default);
        self.stubs.get(route).map_or(Ok(None), |stub| stub.answer(route, call, counts))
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
            let (times, count) = (stub.times?, counts.of(route));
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
