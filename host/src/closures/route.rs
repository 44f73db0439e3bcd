//! What a closure answers.

use crate::sql::{Column, Kind, Pattern, Shape, SqlError, SqlType};

/// The statements that a closure answers, and their types where `schema.sql` does not give them.
///
/// ```
/// use stuntdb::{Response, Route, Server};
///
/// let server = Server::empty()?;
/// let database = server.database("shop")?;
/// let route = Route::sql("select total from orders where id = $1").columns(["total int4"]);
/// database.route(route, |_| Ok(Response::rows([[42]])))?;
///
/// let reply = database.execute("select total from orders where id = 7", &[])?;
/// assert_eq!(reply.rows, [[42.into()]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Route {
    pub(crate) pattern: Pattern,
    arguments: Vec<String>,
    columns: Vec<String>,
}

impl Route {
    fn new(pattern: Pattern) -> Self {
        Self { pattern, arguments: Vec::new(), columns: Vec::new() }
    }

    /// Matches any statement that normalizes as this one does. A literal in it must be equal.
    pub fn sql(sql: impl Into<String>) -> Self {
        Self::new(Pattern::Sql(sql.into()))
    }

    /// Matches where the expression is found in the normalized text or in the text as sent.
    pub fn regex(regex: impl Into<String>) -> Self {
        Self::new(Pattern::Regex(regex.into()))
    }

    /// Matches statements on a table. They may be of any kind, unless [`Route::kind`] names one.
    pub fn table(table: impl Into<String>) -> Self {
        Self::new(Pattern::Table { table: table.into(), kind: None })
    }

    /// Matches every statement except those that drivers send for themselves.
    pub fn any() -> Self {
        Self::new(Pattern::Any)
    }

    /// Narrows a `table` route to statements of one kind.
    ///
    /// # Panics
    /// On any other route.
    #[track_caller]
    pub fn kind(mut self, kind: Kind) -> Self {
        match &mut self.pattern {
            Pattern::Table { kind: narrowed, .. } => *narrowed = Some(kind),
            _ => panic!("only a `table` route has a kind"),
        }
        self
    }

    /// Gives a SQL type for each argument, such as `"int8"`.
    pub fn arguments(mut self, types: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.arguments = types.into_iter().map(|it| it.as_ref().to_owned()).collect();
        self
    }

    /// Gives a name and a SQL type for each column, such as `"title text not null"`.
    pub fn columns(mut self, columns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.columns = columns.into_iter().map(|it| it.as_ref().to_owned()).collect();
        self
    }

    pub(super) fn shape(&self) -> Result<Option<Shape>, SqlError> {
        let arguments = self.arguments.iter().map(|name| name.parse());
        let arguments: Vec<SqlType> = arguments.collect::<Result<_, _>>()?;
        let columns = self.columns.iter().map(|text| Column::parse(text));
        let columns: Vec<_> = columns.collect::<Result<_, _>>()?;
        Ok((arguments.len() + columns.len() > 0).then(|| Shape::new(arguments, columns)))
    }
}
