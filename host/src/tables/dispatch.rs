//! Takes a client's statement to the tables, and remembers why they declined one.

use super::{Context, Numbers, Step, Stop};
use crate::engine::{Call, HandlerId, Response};
use crate::sql::plain::{TableModel, TablePlan};
use crate::sql::{Kind, Schema, Statement};
use parking_lot::Mutex;
use std::sync::LazyLock;

/// What tables keep for one connection.
#[derive(Default)]
struct Memory {
    numbers: Mutex<Numbers>,
    /// The id of the form that was last declined as it ran, and the part that was out of reach.
    declined: Mutex<Option<(u64, String)>>,
}

static ID: LazyLock<HandlerId> = LazyLock::new(HandlerId::fresh);

/// The tables as the end of the chain uses them. Their rows are in each database's store.
pub(crate) struct Tables;

impl Tables {
    /// Whether they have a plan for the statement, and answer for every table in it.
    pub(crate) fn take(statement: &Statement, schema: &Schema) -> bool {
        let is_served = |plan: &TablePlan| {
            plan.tables.iter().all(|it| schema.models(statement.form.dialect)[it.0].is_served)
        };
        schema.serves_any()
            && is_about_tables(statement, schema)
            && schema.plan(statement).as_ref().as_ref().is_ok_and(is_served)
    }

    /// Answers a statement that they `take`, or returns `None` if they decline it after all.
    pub(crate) fn answer(call: &Call<'_>) -> Option<Response> {
        let (plan, context) = (
            call.schema.plan(call.statement),
            Context::of_call(call, (call.schema, call.statement)),
        );
        let plan = plan.as_ref().as_ref().ok()?;
        Self::respond(call, |numbers| {
            super::answer(plan, &context, &call.connection.store, numbers)
        })
    }

    /// Empties those of the named tables that they answer for, and restarts their sequences.
    pub(crate) fn empty(call: &Call<'_>, names: &[String]) -> Option<Response> {
        let context = Context::of_call(call, (call.schema, call.statement));
        let is_named = |model: &TableModel| {
            names
                .iter()
                .any(|name| call.schema.table(name).is_some_and(|it| *it.name == *model.collection))
        };
        let mut tables = context
            .models
            .iter()
            .enumerate()
            .filter(|(_, model)| model.is_served && is_named(model));
        let emptied =
            |run: &mut super::Run<'_, '_>| tables.try_for_each(|(table, _)| run.empty(table, true));
        Self::respond(call, |numbers| {
            super::with_run(&context, &call.connection.store, numbers, emptied)
                .map(|()| Response::count(0))
        })
    }

    /// Does some work for a client, and notes any part that it declines.
    pub(crate) fn attempt<T>(
        call: &Call<'_>,
        work: impl FnOnce(&mut Numbers) -> Step<T>,
    ) -> Step<T> {
        let memory = call.connection.states.get_or_insert(*ID, Memory::default);
        let done = work(&mut memory.numbers.lock());
        if let Err(Stop::Declined(part)) = &done {
            *memory.declined.lock() = Some((call.statement.form.id, part.clone()));
        }
        done
    }

    /// As `attempt`, with the error of a real database as the response.
    pub(crate) fn respond(
        call: &Call<'_>,
        work: impl FnOnce(&mut Numbers) -> Step<Response>,
    ) -> Option<Response> {
        match Self::attempt(call, work) {
            Err(Stop::Refused(error)) => Some(Response::error(error)),
            done => done.ok(),
        }
    }

    /// The part of an unmatched statement that was out of reach.
    pub(crate) fn declined(call: &Call<'_>) -> Option<String> {
        let (statement, schema) = (call.statement, call.schema);
        let declined =
            call.connection.states.get::<Memory>(*ID).and_then(|it| it.declined.lock().take());
        let is_own = schema.serves_any()
            && is_about_tables(statement, schema)
            && !statement
                .tables()
                .iter()
                .all(|name| name.starts_with("pg_") || name.starts_with("information_schema."));
        declined
            .filter(|it| it.0 == statement.form.id)
            .map(|it| it.1)
            .or_else(|| is_own.then(|| schema.plan(statement))?.as_ref().as_ref().err().cloned())
    }

    /// Says how to have tables answer an unmatched statement, if they would.
    pub(crate) fn explain(call: &Call<'_>) -> Option<String> {
        let (statement, schema) = (call.statement, call.schema);
        match &*is_about_tables(statement, schema).then(|| schema.plan(statement))? {
            Err(_) => None,
            Ok(_) if !schema.serves_any() => Some("Tables would answer it from the schema and the data: put `tables: all` at the top of a stub file.".into()),
            Ok(plan) => {
                let unlisted = plan.tables.iter().map(|it| &schema.models(statement.form.dialect)[it.0]).find(|it| !it.is_served)?;
                Some(format!("Tables would answer it if `tables` listed {}.", unlisted.collection))
            }
        }
    }
}

fn is_about_tables(statement: &Statement, schema: &Schema) -> bool {
    let form = &statement.form;
    let is_on_rows = matches!(form.kind, Kind::Query | Kind::Insert | Kind::Update | Kind::Delete)
        || form.tag.starts_with("TRUNCATE");
    is_on_rows
        && form.command.is_none()
        && (!form.tables.is_empty() || form.kind == Kind::Definition)
        && !schema.tables().is_empty()
}
