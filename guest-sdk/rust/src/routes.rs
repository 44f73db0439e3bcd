//! The routes that a plugin declares.

use crate::arguments::Binding;
use crate::failure::{Place, fail};
use crate::outline::Outline;
use crate::rows::Name;
use crate::{Error, Handler, Kind, Response, Shape, Statement, shape};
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

type Call = dyn FnMut(&Statement, &Binding) -> Result<Response, Error>;
type Describe = dyn Fn(&Statement) -> Shape;

/// One route. Types given here outrank `schema.sql`, which outranks the handler's Rust types.
pub struct Route {
    pub(crate) pattern: Pattern,
    pub(crate) shape: Shape,
    pub(crate) describer: Option<Box<Describe>>,
    pub(crate) parameters: Vec<Outline>,
    pub(crate) row: Outline,
    pub(crate) written_names: fn() -> Option<Vec<Name>>,
    pub(crate) call: Box<Call>,
    pub(crate) place: Place,
}

impl Route {
    #[track_caller]
    fn new<M, H: Handler<M>>(pattern: Pattern, mut handler: H) -> Self {
        let (parameters, row) = H::outlines();
        Self {
            pattern,
            shape: Shape::new(),
            describer: None,
            parameters,
            row,
            written_names: H::written_names,
            call: Box::new(move |statement, binding| handler.call(statement, binding)),
            place: Location::caller(),
        }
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
        let mut shape = self.describer.as_ref().map_or_else(Shape::new, |it| it(statement));
        if !self.shape.arguments.is_empty() {
            shape.arguments.clone_from(&self.shape.arguments);
        } else if shape.arguments.is_empty() {
            shape.arguments = shape::derive_arguments(self, statement);
        }
        if !self.shape.columns.is_empty() {
            shape.columns.clone_from(&self.shape.columns);
        } else if shape.columns.is_empty() {
            let derived = shape::derive_columns(self, statement);
            shape.columns = derived.unwrap_or_else(|cause| fail(self.place, cause));
        }
        shape
    }
}
