//! The routes that a plugin declares, and the way of a statement through one.

use crate::failure::{Place, fail};
use crate::outline::Outline;
use crate::response::Outcome;
use crate::rows::Rows;
use crate::{Error, Handler, Kind, Response, Shape, Statement, Value, error, layout};
use std::panic::Location;

#[derive(Clone)]
pub(crate) enum Pattern {
    Sql(String),
    Regex(String),
    Table(String, Option<Kind>),
    Any,
}

/// A plugin's routes. The host asks those that match in the order declared.
pub struct Routes(pub(crate) Vec<Route>);

impl Routes {
    pub(crate) fn declared_by(declare: impl FnOnce(&mut Self)) -> Self {
        let mut routes = Self(Vec::new());
        declare(&mut routes);
        routes
    }

    /// Answers statements that normalize as `sql` does. A literal in it must be equal.
    #[track_caller]
    pub fn sql<M>(&mut self, sql: &str, handler: impl Handler<M>) -> &mut Route {
        self.add(Route::new(Pattern::Sql(sql.to_owned()), handler))
    }

    /// Answers statements in which the host finds `regex`, normalized or as sent.
    #[track_caller]
    pub fn regex<M>(&mut self, regex: &str, handler: impl Handler<M>) -> &mut Route {
        self.add(Route::new(Pattern::Regex(regex.to_owned()), handler))
    }

    /// Answers statements on a table: of every kind, unless [`Route::kind`] names one.
    #[track_caller]
    pub fn table<M>(&mut self, table: &str, handler: impl Handler<M>) -> &mut Route {
        self.add(Route::new(Pattern::Table(table.to_owned(), None), handler))
    }

    /// Answers every statement but housekeeping.
    #[track_caller]
    pub fn any<M>(&mut self, handler: impl Handler<M>) -> &mut Route {
        self.add(Route::new(Pattern::Any, handler))
    }

    fn add(&mut self, route: Route) -> &mut Route {
        let index = self.0.len();
        self.0.push(route);
        &mut self.0[index]
    }
}

type Call = dyn FnMut(&Statement, &[Outline]) -> Result<Response, Error>;
type Describe = dyn Fn(&Statement) -> Shape;

/// One route. Types given here outrank `schema.sql`, which outranks the handler's Rust types.
pub struct Route {
    pub(crate) pattern: Pattern,
    pub(crate) shape: Shape,
    describer: Option<Box<Describe>>,
    parameters: Vec<Outline>,
    row: Outline,
    call: Box<Call>,
    place: Place,
}

impl Route {
    #[track_caller]
    fn new<M, H: Handler<M>>(pattern: Pattern, mut handler: H) -> Self {
        let (parameters, row) = H::outlines();
        let call = Box::new(move |it: &Statement, outlines: &[_]| handler.call(it, outlines));
        let place = Location::caller();
        Self { pattern, shape: Shape::new(), describer: None, parameters, row, call, place }
    }

    /// Narrows a `table` route to statements of one kind.
    ///
    /// # Panics
    /// On any other route.
    #[track_caller]
    pub fn kind(&mut self, kind: Kind) -> &mut Self {
        match &mut self.pattern {
            Pattern::Table(_, narrowed) => *narrowed = Some(kind),
            _ => fail(Location::caller(), "only a `table` route has a kind"),
        }
        self
    }

    /// A SQL type for each argument: `"int8"`.
    pub fn arguments(&mut self, types: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        self.shape.arguments = Shape::new().arguments(types).arguments;
        self
    }

    /// A name and a SQL type for each column: `"id int8"`, `"title text not null"`.
    pub fn columns(&mut self, columns: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        self.shape.columns = Shape::new().columns(columns).columns;
        self
    }

    /// Gives the shape of a statement where that depends on the statement. Bound arguments have no
    /// values yet, and are NULL.
    pub fn describe(&mut self, describe: impl Fn(&Statement) -> Shape + 'static) -> &mut Self {
        self.describer = Some(Box::new(describe));
        self
    }

    /// For what the route's own shape leaves open.
    pub(crate) fn shape_of(&self, statement: &Statement) -> Shape {
        let mut shape = Shape::derive(statement, &self.parameters, &self.row);
        let described = self.describer.as_ref().map(|describe| describe(statement));
        for told in described.iter().chain([&self.shape]) {
            if !told.arguments.is_empty() {
                shape.arguments.clone_from(&told.arguments);
            }
            if !told.columns.is_empty() {
                shape.columns.clone_from(&told.columns);
            }
        }
        shape
    }

    pub(crate) fn handle(&mut self, statement: &Statement) -> Response {
        let response = (self.call)(statement, &self.parameters);
        let settled = response.and_then(|response| self.settle(response, statement));
        settled.unwrap_or_else(|cause| fail(self.place, cause))
    }

    fn settle(&self, mut response: Response, statement: &Statement) -> Result<Response, Error> {
        if let Outcome::Rows(rows) = &mut response.outcome {
            let unit = matches!(self.row, Outline::Unit) && statement.kind != Kind::Query;
            if let Some(count) = count_in(rows, statement)?.or(unit.then_some(0)) {
                response.outcome = Outcome::Changed(count, None);
            } else if statement.is_change() {
                response.outcome = Outcome::Changed(rows.count as u64, Some(std::mem::take(rows)));
            }
        }
        let (Outcome::Rows(rows) | Outcome::Changed(_, Some(rows))) = &mut response.outcome else {
            return Ok(response);
        };
        if response.columns.is_empty()
            && self.shape.columns.is_empty()
            && let Some(describe) = &self.describer
        {
            response.columns = describe(statement).columns;
        }
        if !response.columns.is_empty() {
            layout::under(rows, &response.columns)?;
        } else if !self.shape.columns.is_empty() {
            layout::under(rows, &self.shape.columns)?;
        } else {
            response.columns = layout::implied(rows, statement, &self.row)?;
        }
        Ok(response)
    }
}

/// The count, if the rows are one bare integer or `bool` in answer to a change.
fn count_in(rows: &Rows, statement: &Statement) -> Result<Option<u64>, Error> {
    if !rows.bare || !statement.is_change() {
        return Ok(None);
    }
    let count = match rows.values()[..] {
        [Value::Boolean(changed)] => changed.into(),
        [Value::Integer(count)] => u64::try_from(count)
            .map_err(|_| error(format_args!("a count cannot be negative, but is {count}")))?,
        _ => return Ok(None),
    };
    if count > 0 && !statement.selected.is_empty() {
        return Err(error(
            "the statement has RETURNING, so return rows, such as `vec![id]`, and not a count",
        ));
    }
    Ok(Some(count))
}
