//! Answers to what MySQL's drivers send for themselves.
//!
//! Only statements that are known word for word are answered. The rest of `information_schema` is
//! left to the unmatched error: an empty result there would be a wrong answer.

mod select;
mod show;

use super::argument;
use crate::engine::{Call, Handler, HandlerId, Outcome, Response, Route};
use crate::sql::{Dialect, Shape, SqlError, Statement};
use async_trait::async_trait;
use quick_cache::sync::Cache;
use select::Selection;
use show::Listing;
use std::sync::Arc;

/// An application's drivers send a few dozen forms of their own.
const CACHED_FORMS: usize = 256;

pub(super) fn builtins() -> Arc<dyn Handler> {
    let plans = Cache::new(CACHED_FORMS);
    Arc::new(Builtins { id: HandlerId::fresh(), name: "built-in".into(), plans })
}

/// The answer to a question about the client's own connection. A real database behind it has
/// another id, and has not seen what other handlers answered.
pub(crate) fn about_connection(call: &Call<'_>) -> Option<Response> {
    let plan = Plan::of(call.statement)?;
    let is_ours = match &plan {
        Plan::Select(selection) => selection.is_about_connection(),
        Plan::List(listing) => matches!(listing, Listing::Warnings { .. } | Listing::Count { .. }),
        Plan::Nothing => false,
    };
    is_ours.then(|| plan.answer(call))?
}

struct Builtins {
    id: HandlerId,
    name: Arc<str>,
    /// By the id of the form.
    plans: Cache<u64, Arc<Plan>>,
}

/// How statements of one form are answered.
enum Plan {
    Select(Selection),
    List(Listing),
    /// `DO 1`, a ping.
    Nothing,
}

impl Plan {
    fn of(statement: &Statement) -> Option<Self> {
        match statement.normalized() {
            "do 0" | "do 1" => Some(Self::Nothing),
            text => Listing::read(text)
                .map(Self::List)
                .or_else(|| Selection::read(&statement.form).map(Self::Select)),
        }
    }

    fn answer(&self, call: &Call<'_>) -> Option<Response> {
        match self {
            Self::Select(selection) => selection.answer(call),
            Self::List(listing) => listing.answer(call),
            Self::Nothing => Some(Response::count(0)),
        }
    }
}

impl Builtins {
    fn plan(&self, statement: &Statement) -> Option<Arc<Plan>> {
        let form = &statement.form;
        if form.dialect != Dialect::Mysql {
            return None;
        }
        self.plans.get(&form.id).or_else(|| {
            let plan = Arc::new(Plan::of(statement)?);
            self.plans.insert(form.id, plan.clone());
            Some(plan)
        })
    }
}

#[async_trait]
impl Handler for Builtins {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn routes(&self) -> &[Route] {
        &[]
    }

    fn claims(&self, statement: &Statement) -> bool {
        self.plan(statement).is_some()
    }

    /// No answer here changes anything, so each can describe itself.
    async fn describe(&self, _: usize, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let answer = self.plan(call.statement).and_then(|plan| plan.answer(call));
        Ok(match answer.map(|answer| answer.outcome) {
            Some(Outcome::Rows(result)) => Some(Shape::new(Vec::new(), result.columns)),
            _ => None,
        })
    }

    async fn handle(&self, _: usize, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        Ok(self.plan(call.statement).and_then(|plan| plan.answer(call)))
    }
}
