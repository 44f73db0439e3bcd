//! Answers plain statements from the store, as the real database would.
//!
//! `sql::plain` makes the plan, and this module carries it out. Whatever it cannot be sure of, it
//! declines with the reason, and the statement stays unmatched.

mod change;
mod collation;
mod constraints;
mod context;
mod convert;
mod dispatch;
mod filter;
mod insert;
mod like;
mod rows;
mod select;
mod sequences;
mod sort_key;
mod violations;

pub(crate) use context::{Context, random_uuid};
pub(crate) use dispatch::Tables;
pub(crate) use like::LikePattern;
pub(crate) use sequences::{Numbers, positions, sequence_name};

use crate::engine::{Access, Blocked, Call, Response, Store};
use crate::sql::plain::{TableAction, TablePlan};
use crate::sql::{Dialect, SqlError};
use std::sync::Arc;

/// Why a statement did not run to its end.
pub(crate) enum Stop {
    /// This part of it is out of reach.
    Declined(String),
    /// The real database would give this error.
    Refused(SqlError),
    /// It needs a lock that another transaction holds, and the engine will run it again.
    Blocked,
}

pub(crate) type Step<T> = Result<T, Stop>;

impl From<SqlError> for Stop {
    fn from(error: SqlError) -> Self {
        Self::Refused(error)
    }
}

impl From<Blocked> for Stop {
    fn from(_: Blocked) -> Self {
        Self::Blocked
    }
}

fn decline<T>(part: impl Into<String>) -> Step<T> {
    Err(Stop::Declined(part.into()))
}

/// One statement at work on the store.
struct Run<'a, 's> {
    context: &'a Context<'a>,
    store: &'a mut Access<'s>,
    numbers: &'a mut Numbers,
    /// What each sequence stood at before the statement first moved it.
    moved: Vec<(Arc<str>, Option<i128>)>,
    /// The changes that PostgreSQL holds against foreign keys once the statement has made them all.
    unchecked: std::collections::VecDeque<constraints::RowChange>,
    /// How many foreign keys' actions have led to the present write.
    depth: usize,
}

/// Runs a statement whose plan this is. After `Err`, the caller takes its writes back.
pub(crate) fn answer(
    plan: &TablePlan,
    context: &Context<'_>,
    store: &Store,
    numbers: &mut Numbers,
) -> Step<Response> {
    context.check_names(plan)?;
    with_run(context, store, numbers, |run| match &plan.action {
        TableAction::Select(select) => run.select(select, &plan.columns),
        _ if context.is_set("sql_safe_updates", "ON") => decline("sql_safe_updates"),
        TableAction::Insert(insert) => run.insert(insert, &plan.columns),
        TableAction::Rewrite(rewrite) => run.rewrite(rewrite, &plan.columns),
        TableAction::Truncate { restarts, cascades } => {
            run.truncate(plan.tables.iter().map(|it| it.0).collect(), *restarts, *cascades)
        }
    })
}

/// Answers a query on rows that are not the database's own. `Err` names the part that is out of reach.
pub(crate) fn query_rows(
    call: &Call<'_>,
    plan: &TablePlan,
    store: &Store,
) -> Result<Response, String> {
    let mut context = Context::of_file(call.schema, Dialect::Postgres, Some(call.statement));
    context.result_size = call.engine.limits().result_size;
    match answer(plan, &context, store, &mut Numbers::default()) {
        Ok(response) => Ok(response),
        Err(Stop::Refused(error)) => Ok(Response::error(error)),
        Err(Stop::Declined(part)) => Err(part),
        Err(Stop::Blocked) => Err("a lock".into()),
    }
}

fn with_run<T>(
    context: &Context<'_>,
    store: &Store,
    numbers: &mut Numbers,
    work: impl FnOnce(&mut Run<'_, '_>) -> Step<T>,
) -> Step<T> {
    store.access(|store| {
        store.look(context.sight());
        let mut run = Run {
            context,
            store,
            numbers,
            moved: Vec::new(),
            unchecked: Default::default(),
            depth: 0,
        };
        let done = work(&mut run);
        // A statement that never ran uses up no number.
        if matches!(done, Err(Stop::Declined(_) | Stop::Blocked)) {
            for (counter, last) in run.moved {
                run.store.set_counter(&counter, last, false)?;
            }
        }
        done
    })
}

impl Run<'_, '_> {
    fn is_mysql(&self) -> bool {
        self.context.dialect == Dialect::Mysql
    }
}
