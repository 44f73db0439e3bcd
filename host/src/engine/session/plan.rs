//! The shape that one route gives one form of statement, worked out once.

use super::Session;
use super::dispatch::Lineup;
use super::results::{Picked, Wanted, pick};
use crate::engine::routes::Candidate;
use crate::engine::{Engine, HandlerId, Layout};
use crate::sql::types::Base;
use crate::sql::{Column, Form, Pattern, Schema, Shape, SqlError, SqlType, Statement};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use std::sync::Arc;

/// Room for some 10,000 plans: more forms than an application has.
const CACHE_BYTES: u64 = 8 << 20;

#[derive(Clone)]
pub(super) struct Plan {
    /// One argument for each of the statement's, and the columns that it selects.
    pub shape: Shape,
    /// The columns as the handler declared them, which a result without columns has.
    pub declared: Arc<[Column]>,
    /// Empty if the statement's text and the schema do not tell.
    pub wanted: Arc<[Wanted]>,
    /// What the real database would say, going by the schema.
    pub error: Option<SqlError>,
    pub doubt: Option<String>,
    /// The statement's form, where the schema names the columns of its arguments.
    pub named: Option<Arc<Form>>,
    /// Which of the built-ins claims the statement.
    pub builtin: Option<usize>,
}

/// The layout, the form, and the handler and route if there is one.
type Key = (HandlerId, u64, Option<(HandlerId, usize)>);

#[derive(Clone)]
struct Bytes;

impl Weighter<Key, Arc<Plan>> for Bytes {
    fn weight(&self, _: &Key, plan: &Arc<Plan>) -> u64 {
        let columns =
            plan.declared.iter().chain(&*plan.shape.columns).map(|column| column.name.len() + 128);
        let fixed = 512 + plan.named.as_ref().map_or(0, |form| form.size());
        (fixed + plan.shape.arguments.len() * size_of::<SqlType>() + columns.sum::<usize>()) as u64
    }
}

pub(in crate::engine) struct Plans(Cache<Key, Arc<Plan>, Bytes>);

impl Plans {
    pub(in crate::engine) fn new() -> Self {
        Self(Cache::with_weighter(1024, CACHE_BYTES, Bytes))
    }

    /// After a reload, when the plans for the old layouts would only take up memory.
    pub(in crate::engine) fn clear(&self) {
        self.0.clear();
    }

    /// What the schema and casts alone tell.
    pub(super) fn base(
        &self,
        engine: &Engine,
        layout: &Layout,
        statement: &Statement,
    ) -> Arc<Plan> {
        let key = (layout.id, statement.form.id, None);
        self.0.get(&key).unwrap_or_else(|| self.keep(key, infer(engine, &layout.schema, statement)))
    }

    fn keep(&self, key: Key, plan: Plan) -> Arc<Plan> {
        let plan = Arc::new(plan);
        self.0.insert(key, plan.clone());
        plan
    }
}

fn infer(engine: &Engine, schema: &Schema, statement: &Statement) -> Plan {
    let form = &statement.form;
    let builtin = engine.options.builtins.iter().position(|builtins| builtins.claims(statement));
    let (mut shape, sources, doubt, named, error) = match schema.infer(statement) {
        Ok(inferred) => (inferred.shape, inferred.sources, inferred.doubt, inferred.named, None),
        Err(error) => {
            (Shape::default(), Vec::new(), None, None, builtin.is_none().then_some(error))
        }
    };
    shape.arguments.resize(form.slots.len(), SqlType::default());
    apply_casts(&mut shape, form, schema);
    let tables: Vec<_> = form.tables.iter().filter_map(|name| schema.table(name)).collect();
    let want = |(source, label): (&String, &String)| Wanted {
        source: source.clone(),
        label: label.clone(),
        borrows_name: source != label
            && tables.iter().flat_map(|table| &table.columns).any(|column| column.name == *label),
    };
    let starred = form.selected.iter().any(|source| source.ends_with('*'));
    let wanted = if !shape.columns.is_empty() {
        // The schema knows a column of a table that it lacks only by its label.
        let listed = !starred && form.selected.len() == sources.len();
        let source = |at: usize, label: &String| match listed && sources[at] == *label {
            true => &form.selected[at],
            false => &sources[at],
        };
        let labels = shape.columns.iter().map(|column| &column.name).take(sources.len());
        labels.enumerate().map(|(at, label)| want((source(at, label), label))).collect()
    } else if starred {
        Arc::default()
    } else {
        form.selected.iter().zip(&form.labels).map(want).collect()
    };
    Plan { declared: shape.columns.clone(), shape, wanted, error, doubt, named, builtin }
}

fn apply_casts(shape: &mut Shape, form: &Form, schema: &Schema) {
    for (argument, slot) in shape.arguments.iter_mut().zip(&form.slots) {
        let Some(cast) = slot.cast.as_ref().map(|cast| schema.resolve(cast)) else { continue };
        // A name alone says less than a real database's word on it: its OID, or a domain's base.
        if argument.is_unknown() || !matches!(cast.base, Base::Named(_)) {
            *argument = cast;
        }
    }
}

/// Fills what `shape` leaves open from `more`.
fn complete(shape: &mut Shape, more: &Shape) {
    for (argument, other) in shape.arguments.iter_mut().zip(&more.arguments) {
        if argument.is_unknown() {
            *argument = other.clone();
        }
    }
    if shape.columns.is_empty() {
        shape.columns = more.columns.clone();
    } else if shape.columns.len() == more.columns.len() {
        let fill = |(own, other): (&Column, &Column)| match own.sql_type.is_unknown() {
            true => Column { sql_type: other.sql_type.clone(), ..own.clone() },
            false => own.clone(),
        };
        shape.columns = shape.columns.iter().zip(&*more.columns).map(fill).collect();
    }
}

pub(super) fn columns_known(columns: &[Column], form: &Form) -> bool {
    (!columns.is_empty() || !form.returns_rows)
        && columns.iter().all(|column| !column.sql_type.is_unknown())
}

/// A route's shape with one argument for each of the statement's.
fn unfold(declared: Option<&Shape>, pattern: Option<&Statement>, form: &Form) -> Shape {
    let Some(declared) = declared else {
        return Shape::new(vec![SqlType::default(); form.slots.len()], []);
    };
    let types = &declared.arguments;
    let arguments = form.slots.iter().enumerate().map(|(index, slot)| {
        let found = match pattern.map(|pattern| &pattern.form.slots) {
            _ if types.len() == form.slots.len() => types.get(index),
            Some(own) if own.len() == types.len() => {
                own.iter().position(|own| own.folded == slot.folded).and_then(|at| types.get(at))
            }
            _ => types.get(slot.folded),
        };
        found.cloned().unwrap_or_default()
    });
    Shape::new(arguments.collect(), declared.columns.clone())
}

impl Session {
    /// From the route's shape, then the handler's `describe`, then the schema.
    pub(super) async fn plan(
        &mut self,
        candidate: Candidate<'_>,
        statement: &Statement,
        lineup: &Lineup,
    ) -> Result<Arc<Plan>, SqlError> {
        let key =
            (lineup.layout.id, statement.form.id, Some((candidate.handler.id(), candidate.index)));
        if let Some(plan) = self.engine.plans.0.get(&key) {
            return Ok(plan);
        }
        let plan = Box::pin(self.make_plan(candidate, statement, lineup)).await?;
        let varies = candidate.handler.shape_varies(candidate.index);
        Ok(if varies { Arc::new(plan) } else { self.engine.plans.keep(key, plan) })
    }

    pub(super) async fn make_plan(
        &mut self,
        candidate: Candidate<'_>,
        statement: &Statement,
        lineup: &Lineup,
    ) -> Result<Plan, SqlError> {
        let (form, schema) = (&statement.form, &lineup.layout.schema);
        let mut plan = Plan::clone(&lineup.base);
        let route = candidate.route();
        let declared = route.and_then(|route| route.shape.as_ref());
        let pattern = route.and_then(|route| route.matcher.statement());
        if route.is_none() || (pattern.is_some() && declared.is_some()) {
            // It was written for this very statement, so it knows better than the schema.
            plan.error = None;
        }
        if plan.error.is_some() {
            return Ok(plan);
        }
        let mut shape = unfold(declared, pattern, form);
        if declared.is_none()
            || shape.arguments.iter().any(SqlType::is_unknown)
            || !columns_known(&shape.columns, form)
        {
            let mut call = self.call(statement, &lineup.base, lineup);
            if let Some(described) = candidate.handler.describe(candidate.index, &mut call).await? {
                complete(&mut shape, &unfold(Some(&described), pattern, form));
            }
        }
        // Drivers look a type up by its OID, and an upstream knows only its own.
        if !self.is_upstream(candidate) {
            shape.arguments.iter_mut().for_each(|argument| *argument = schema.resolve(argument));
            let resolve = |column: &Column| Column {
                sql_type: schema.resolve(&column.sql_type),
                ..column.clone()
            };
            shape.columns = shape.columns.iter().map(resolve).collect();
        }
        let own = shape.columns.clone();
        // Equal names do not make equal columns: `select b as a, a as b`.
        let mut in_order = true;
        if let Some(route) = route {
            let by_table = matches!(route.matcher.pattern(), Pattern::Table { .. });
            match pick(&own, &plan.wanted, form, by_table) {
                _ if super::results::is_silent_change(form) => shape.columns = Arc::default(),
                Some(picked) => {
                    in_order = matches!(picked, Picked::InOrder);
                    shape.columns = picked.columns(&own, &plan.wanted);
                }
                // A route for a whole table may know more than its shape says: `count(*)`.
                None if by_table && !plan.wanted.is_empty() => {
                    (shape.columns, in_order) = (Arc::default(), false);
                }
                None => {}
            }
        }
        complete(&mut shape, &plan.shape);
        apply_casts(&mut shape, form, schema);
        let same_names =
            own.iter().map(|own| &own.name).eq(shape.columns.iter().map(|column| &column.name));
        plan.declared =
            if own.is_empty() || (in_order && same_names) { shape.columns.clone() } else { own };
        plan.shape = shape;
        Ok(plan)
    }
}
