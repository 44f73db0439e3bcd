//! Answers to what PostgreSQL's drivers send for themselves.
//!
//! Only statements that are known word for word are answered. The rest of the catalog is left to
//! the unmatched error: an empty result there would be a wrong answer.

mod catalog;
mod fields;
mod functions;
mod known;
mod lookup;
mod settings;
mod template;
mod words;

use crate::engine::{Call, Handler, HandlerId, Response, Route};
use crate::sql::{Command, Dialect, Kind, Origin, Shape, SqlError, SqlType, Statement};
use async_trait::async_trait;
use functions::Selection;
use lookup::Lookup;
use quick_cache::sync::Cache;
use std::sync::Arc;

/// An application's drivers send a few dozen forms of their own.
const CACHED_FORMS: usize = 256;

pub(super) fn builtins() -> Arc<dyn Handler> {
    Arc::new(Builtins {
        id: HandlerId::fresh(),
        name: "built-in".into(),
        plans: Cache::new(CACHED_FORMS),
    })
}

struct Builtins {
    id: HandlerId,
    name: Arc<str>,
    /// By the id of the form.
    plans: Cache<u64, Arc<Plan>>,
}

/// How statements of one form are answered.
struct Plan {
    shape: Shape,
    answer: Answer,
}

enum Answer {
    Show(String),
    Select(Selection),
    Look(Lookup),
}

impl Builtins {
    fn plan(&self, statement: &Statement) -> Option<Arc<Plan>> {
        let form = &statement.form;
        if form.dialect != Dialect::Postgres {
            return None;
        }
        self.plans.get(&form.id).or_else(|| {
            let plan = Arc::new(Plan::of(statement)?);
            self.plans.insert(form.id, plan.clone());
            Some(plan)
        })
    }
}

impl Plan {
    fn of(statement: &Statement) -> Option<Self> {
        let form = &statement.form;
        // A cast says what type an argument has, and a literal's spelling; else its place does.
        let given = form.slots.iter().map(|slot| match (&slot.cast, &slot.origin) {
            (Some(sql_type), _) | (None, Origin::Literal(sql_type)) => sql_type.clone(),
            (None, Origin::Parameter(_)) => SqlType::default(),
        });
        let mut arguments: Vec<_> = given.collect();
        let (answer, columns) = match &form.command {
            Some(Command::Show(name)) => (Answer::Show(name.clone()), settings::columns(name)),
            None if form.kind == Kind::Query => {
                let words = words::split(&form.normalized);
                if let Some((list, columns)) = Selection::read(&words, &form.slots, &mut arguments)
                {
                    (Answer::Select(list), columns)
                } else {
                    let (lookup, columns) = Lookup::recognize(&words, &mut arguments)?;
                    (Answer::Look(lookup), columns)
                }
            }
            _ => return None,
        };
        Some(Self { shape: Shape::new(arguments, columns), answer })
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

    async fn describe(&self, _: usize, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        Ok(self.plan(call.statement).map(|plan| plan.shape.clone()))
    }

    async fn handle(&self, _: usize, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        let Some(plan) = self.plan(call.statement) else { return Ok(None) };
        let rows = match &plan.answer {
            Answer::Show(name) => settings::show(&call.connection.settings, name).map(Some),
            Answer::Select(selection) => selection.row(call).map(|row| row.map(|row| vec![row])),
            Answer::Look(lookup) => match lookup.refusal(call) {
                Some(error) => Err(error),
                None => Ok(lookup.rows(call)?),
            },
        };
        Ok(match rows {
            Ok(rows) => rows.map(|rows| Response::rows(plan.shape.columns.clone(), rows)),
            // PostgreSQL would refuse it too, so it is no failure of ours.
            Err(error) => Some(Response::error(error)),
        })
    }
}
