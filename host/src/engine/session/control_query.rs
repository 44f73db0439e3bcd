//! A control call with clauses. Its rows become a table, and the rest is a plain query on that.

use super::control_signatures::{arguments, tables};
use crate::engine::dispatch::conform;
use crate::engine::{
    Call, Collection, Connection, Database, Engine, Response, Store, WireRequest, pack_row,
};
use crate::sql::plain::{TableAction, TablePlan};
use crate::sql::{Dialect, Shape, SqlError, SqlState, Statement, Value, placeholder_index, words};
use std::ops::Range;
use std::sync::Arc;

/// Answers a call's statement from the rows in a store. `Err` names the part that is out of reach.
pub(crate) type RowsQuery = fn(&Call<'_>, &TablePlan, &Store) -> Result<Response, String>;

pub(super) struct ControlQuery {
    /// The query with a table in place of the call, and with the statement's other arguments.
    query: Statement,
    /// The statement's arguments that belong to the call.
    own: Range<usize>,
    /// The shape of the whole statement.
    pub shape: Shape,
}

fn out_of_reach(part: &str) -> SqlError {
    SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, format!("this is out of reach in a query on a control call: {part}"))
        .hint("It takes columns, count, DISTINCT, WHERE, ORDER BY, LIMIT and OFFSET, as tables do. Do the rest in the client.")
}

impl ControlQuery {
    /// Returns `None` if the statement only makes the call, and perhaps picks columns.
    pub(super) fn of(
        name: &str,
        statement: &Statement,
        engine: &Engine,
    ) -> Result<Option<Self>, SqlError> {
        let words = words(statement.normalized());
        let Some(from) = words.windows(3).position(|it| it == ["from", "stuntdb", "."]) else {
            return Ok(None);
        };
        let close = from + words[from..].iter().position(|it| *it == ")").unwrap_or(0);
        let (before, inside, after) = (&words[..=from], &words[from..close], &words[close + 1..]);
        let is_computed =
            |word: &&str| matches!(*word, "(" | "distinct") || placeholder_index(word).is_some();
        if after.strip_prefix(&["as"]).unwrap_or(after).len() <= 1
            && !before.iter().any(is_computed)
        {
            return Ok(None);
        }
        let count = |words: &[&str]| words.iter().filter_map(|it| placeholder_index(it)).count();
        let own = count(before)..count(before) + count(inside);
        let (own_types, table) = (arguments(name, own.len())?, format!("\"{name}\""));
        if tables().table(name).is_none() {
            return Err(out_of_reach("a call that gives no rows"));
        }
        let renumbered = |word: &&str| match placeholder_index(word) {
            Some(index) if index >= own.end => format!("${}", index + 1 - own.len()),
            _ => word.to_string(),
        };
        let text =
            Vec::from_iter(before.iter().chain([&&*table]).chain(after).map(renumbered)).join(" ");
        let mut values = statement.values.clone();
        values.drain(own.clone());
        let query = engine.normalizer().parse(&text, Dialect::Postgres)?.remove(0).bind(&values);
        let mut shape = tables().infer(&query)?.shape;
        let plan = tables().plan(&query);
        let plan = plan.as_ref().as_ref().map_err(|part| out_of_reach(part))?;
        if plan.tables.len() > 1
            || !matches!(&plan.action, TableAction::Select(it) if it.locking.is_none())
        {
            return Err(out_of_reach("a join or a lock"));
        }
        shape.arguments.resize(values.len(), Default::default());
        shape.arguments.splice(own.start..own.start, own_types);
        Ok(Some(Self { query, own, shape }))
    }

    pub(super) fn arguments<'s>(&self, statement: &'s Statement) -> &'s [Value] {
        &statement.values[self.own.clone()]
    }

    pub(super) fn answer(
        mut self,
        rows: Vec<Vec<Value>>,
        (engine, database): (&Engine, &Database),
        connection: &mut Connection,
    ) -> Result<Response, SqlError> {
        self.shape.arguments.drain(self.own);
        conform(&mut self.query, &self.shape, &[], connection)?;
        let (schema, plan) = (tables(), tables().plan(&self.query));
        let plan = plan.as_ref().as_ref().map_err(|part| out_of_reach(part))?;
        let collection = |&(table, _): &(usize, bool)| {
            let model = &schema.models(Dialect::Postgres)[table];
            let entry = |(number, row): (usize, &Vec<Value>)| {
                (
                    number.to_string().into(),
                    pack_row(model.columns.iter().map(|it| &*it.name).zip(row)),
                )
            };
            (
                model.collection.clone(),
                Arc::new(Collection::seeded(rows.iter().enumerate().map(entry).collect())),
            )
        };
        let store = Store::detached(plan.tables.iter().map(collection).collect(), 0);
        let (statement, shape, request, states) =
            (&self.query, &self.shape, &WireRequest::default(), &database.states);
        let call = Call {
            engine,
            statement,
            shape,
            request,
            schema,
            states,
            connection,
            wanted: &[],
            rest: None,
        };
        (engine.options.query_rows)(&call, plan, &store).map_err(|part| out_of_reach(&part))
    }
}
