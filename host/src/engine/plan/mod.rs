//! Works out the shape that each route gives each form of statement, and remembers it.

mod select_list;
mod shapes;

pub(super) use select_list::{Picked, is_silent_change, pick};
pub(crate) use select_list::{Wanted, field_names};
pub(super) use shapes::columns_known;

use super::routes::Candidate;
use super::{Call, ChainEnd, HandlerId, Handling, Layout, Route};
use crate::sql::plain::Locking;
use crate::sql::{
    Column, Dialect, Form, Inference, Kind, Schema, Shape, SqlError, SqlType, Statement, Table,
};
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use shapes::{apply_casts, complete, unfold};
use std::sync::Arc;

/// This holds some 10,000 plans, which is more forms than an application has.
const CACHE_BYTES: u64 = 8 << 20;

/// All that is known of one form of statement before it runs.
///
/// A form has a base plan, made from the schema and its casts alone. Each route that matches the
/// form refines that into a plan of its own.
#[derive(Clone)]
pub(super) struct Plan {
    /// It has one argument for each of the statement's, and the columns that the statement selects.
    pub shape: Shape,
    /// The columns as the handler declared them. A result that names no columns has these.
    pub declared: Arc<[Column]>,
    /// The select list. It is empty if the statement's text and the schema do not tell.
    pub wanted: Arc<[Wanted]>,
    /// The error that a real database would give, going by the schema.
    pub error: Option<SqlError>,
    /// Why the schema does not tell the whole shape.
    pub doubt: Option<String>,
    /// A better form for the statement, if the schema names the columns of its arguments.
    pub named: Option<Arc<Form>>,
    /// Drivers send statements of this form for themselves.
    housekeeping: bool,
    pub handling: Handling,
    /// The FOR UPDATE or FOR SHARE of a query.
    pub locking: Option<Locking>,
    /// The shape is a real database's own, so whatever it lacks the statement does not have.
    pub is_exact: bool,
}

impl Plan {
    /// Whether drivers send this statement for themselves. Of all sums, only `1 + 1` is a ping.
    pub(super) fn is_housekeeping(&self, statement: &Statement) -> bool {
        self.housekeeping
            && (!statement.normalized().starts_with("select $1 + $2")
                || statement.values.starts_with(&[1.into(), 1.into()]))
    }

    /// This plan with the shape that a real database has given, which has an argument for each of the form's.
    pub(super) fn described_as(&self, mut shape: Shape, form: &Form) -> Self {
        let is_exact =
            columns_known(&shape.columns, form) && !shape.arguments.iter().any(SqlType::is_unknown);
        complete(&mut shape, &self.shape);
        Self { shape, error: None, is_exact, ..self.clone() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PlanOf {
    Base,
    Route(HandlerId, usize),
    End,
}

/// The ids of the layout and of the form, and whose plan it is.
type PlanKey = (HandlerId, u64, PlanOf);

#[derive(Clone)]
struct PlanSize;

impl Weighter<PlanKey, Arc<Plan>> for PlanSize {
    fn weight(&self, _: &PlanKey, plan: &Arc<Plan>) -> u64 {
        let columns =
            plan.declared.iter().chain(&*plan.shape.columns).map(|column| column.name.len() + 128);
        let fixed = 512 + plan.named.as_ref().map_or(0, |form| form.size());
        (fixed + plan.shape.arguments.len() * size_of::<SqlType>() + columns.sum::<usize>()) as u64
    }
}

/// Makes plans for all the connections of a server, and keeps them in a bounded cache.
pub(super) struct Planner {
    cache: Cache<PlanKey, Arc<Plan>, PlanSize>,
    end: Arc<dyn ChainEnd>,
    is_housekeeping: fn(&Statement) -> bool,
}

impl Planner {
    pub(super) fn new(end: Arc<dyn ChainEnd>, is_housekeeping: fn(&Statement) -> bool) -> Self {
        Self { cache: Cache::with_weighter(1024, CACHE_BYTES, PlanSize), end, is_housekeeping }
    }

    /// Forgets every plan. After a reload, those of the old layouts would only take up memory.
    pub(super) fn clear(&self) {
        self.cache.clear();
    }

    /// The plan that the schema and the statement's casts alone give.
    pub(super) fn base(&self, layout: &Layout, statement: &Statement) -> Arc<Plan> {
        let key = (layout.id, statement.form.id, PlanOf::Base);
        self.cache
            .get(&key)
            .unwrap_or_else(|| self.keep(key, self.infer(&layout.schema, statement)))
    }

    /// The plan of one route. Its types come from the route's shape, then from the handler's
    /// `describe`, then from the base plan. `Err` is a failure of the handler.
    pub(super) async fn for_route(
        &self,
        candidate: Candidate<'_>,
        (layout, base): (&Layout, &Plan),
        call: &mut Call<'_>,
    ) -> Result<Arc<Plan>, SqlError> {
        let (form, route) = (&call.statement.form, candidate.route());
        let key = (layout.id, form.id, PlanOf::Route(candidate.handler.id(), candidate.index));
        if let Some(plan) = self.cache.get(&key) {
            return Ok(plan);
        }
        let (declared, pattern) = (route.shape.as_ref(), route.matcher.statement());
        // A route that was written for this very statement knows better than the schema.
        let plan = if base.error.is_some() && (pattern.is_none() || declared.is_none()) {
            base.clone()
        } else {
            let mut shape = unfold(declared, pattern, form);
            let has_gaps = declared.is_none()
                || shape.arguments.iter().any(SqlType::is_unknown)
                || !columns_known(&shape.columns, form);
            if has_gaps
                && let Some(more) = candidate.handler.describe(candidate.index, call).await?
            {
                complete(&mut shape, &unfold(Some(&more), pattern, form));
            }
            refine(base, resolve(shape, call.schema), Some(route), form, call.schema)
        };
        Ok(if route.shape_varies { Arc::new(plan) } else { self.keep(key, plan) })
    }

    /// The plan of the end of the chain, which must not have declined the statement.
    pub(super) async fn for_end(
        &self,
        (layout, base): (&Layout, &Plan),
        call: &mut Call<'_>,
    ) -> Result<Arc<Plan>, SqlError> {
        let (form, schema) = (&call.statement.form, call.schema);
        let key = (layout.id, form.id, PlanOf::End);
        if let Some(plan) = self.cache.get(&key) {
            return Ok(plan);
        }
        let described = self.end.describe(call).await?;
        let shape = unfold(described.as_ref(), None, form);
        Ok(match base.handling {
            Handling::Verbatim => {
                Arc::new(Plan { shape, error: None, is_exact: described.is_some(), ..base.clone() })
            }
            _ => self.keep(key, refine(base, resolve(shape, schema), None, form, schema)),
        })
    }

    fn keep(&self, key: PlanKey, plan: Plan) -> Arc<Plan> {
        let plan = Arc::new(plan);
        self.cache.insert(key, plan.clone());
        plan
    }

    fn infer(&self, schema: &Schema, statement: &Statement) -> Plan {
        let form = &statement.form;
        let (housekeeping, handling) =
            ((self.is_housekeeping)(statement), self.end.handling(statement, schema));
        let (Inference { mut shape, sources, origins, doubt, named }, error) =
            match schema.infer(statement) {
                Ok(inferred) => (inferred, None),
                Err(error) => (Inference::default(), (!housekeeping).then_some(error)),
            };
        shape.arguments.resize(form.slots.len(), SqlType::default());
        apply_casts(&mut shape, form, schema);
        let tables: Vec<_> = form.tables.iter().filter_map(|name| schema.table(name)).collect();
        let is_caseless = form.dialect == Dialect::Mysql || schema.is_caseless();
        let same =
            |one: &str, other: &str| one == other || is_caseless && one.eq_ignore_ascii_case(other);
        let has = |table: &Table, name: &str| table.columns.iter().any(|it| same(&it.name, name));
        let want = |(at, (source, label)): (usize, (&String, &String))| Wanted {
            origin: origins.get(at).cloned().flatten(),
            namesakes: (tables.iter().filter(|table| tables.len() > 1 && has(table, source)))
                .map(|table| table.own_name().into())
                .collect(),
            source: source.clone(),
            label: label.clone(),
            borrows_name: !same(source, label) && tables.iter().any(|table| has(table, label)),
            is_caseless,
        };
        let starred = form.selected.iter().any(|source| source.ends_with('*'));
        let wanted = if !shape.columns.is_empty() {
            // If the table is not in the schema, inference gives only the alias, and not the source.
            let listed = !starred && form.selected.len() == sources.len();
            let source = |at: usize, label: &String| match listed && sources[at] == *label {
                true => &form.selected[at],
                false => &sources[at],
            };
            let labels = shape.columns.iter().map(|column| &column.name).take(sources.len());
            labels.enumerate().map(|(at, label)| want((at, (source(at, label), label)))).collect()
        } else if starred {
            Arc::default()
        } else {
            form.selected.iter().zip(&form.labels).enumerate().map(want).collect()
        };
        Plan {
            declared: shape.columns.clone(),
            shape,
            wanted,
            error,
            doubt,
            named,
            housekeeping,
            handling,
            locking: Locking::of(&form.normalized).filter(|_| form.kind == Kind::Query),
            is_exact: false,
        }
    }
}

/// Replaces each type that is known only by its name with the schema's type of that name.
fn resolve(mut shape: Shape, schema: &Schema) -> Shape {
    shape.arguments.iter_mut().for_each(|argument| *argument = schema.resolve(argument));
    let resolve =
        |column: &Column| Column { sql_type: schema.resolve(&column.sql_type), ..column.clone() };
    shape.columns = shape.columns.iter().map(resolve).collect();
    shape
}

/// Narrows a route's columns to those that the statement selects, and fills gaps from `base`.
fn refine(
    base: &Plan,
    mut shape: Shape,
    route: Option<&Route>,
    form: &Form,
    schema: &Schema,
) -> Plan {
    let own = shape.columns.clone();
    // Equal names do not make equal columns: `select b as a, a as b`.
    let mut in_order = true;
    if let Some(route) = route {
        let table = route.matcher.pattern().table();
        match pick(&own, &base.wanted, form, table) {
            _ if is_silent_change(form) => shape.columns = Arc::default(),
            Some(picked) => {
                in_order = matches!(picked, Picked::InOrder);
                shape.columns = picked.columns(&own, &base.wanted);
            }
            // A route for a whole table may answer more than its shape says, such as `count(*)`.
            None if table.is_some() && !base.wanted.is_empty() => {
                (shape.columns, in_order) = (Arc::default(), false);
            }
            None => {}
        }
    }
    complete(&mut shape, &base.shape);
    apply_casts(&mut shape, form, schema);
    let same_names =
        own.iter().map(|own| &own.name).eq(shape.columns.iter().map(|column| &column.name));
    let declared =
        if own.is_empty() || (in_order && same_names) { shape.columns.clone() } else { own };
    Plan { shape, declared, error: None, ..base.clone() }
}
