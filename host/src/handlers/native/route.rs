//! What a closure answers.

use crate::sql::{Column, Diagnostic, Kind, Pattern, Shape, SqlType};

/// The statements that a closure answers, and their types where `schema.sql` does not give them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Route {
    pub(crate) pattern: Pattern,
    arguments: Vec<String>,
    columns: Vec<(String, String)>,
}

impl Route {
    fn new(pattern: Pattern) -> Self {
        Self { pattern, arguments: Vec::new(), columns: Vec::new() }
    }

    /// Any statement that normalizes as this one does. A literal in it must be equal.
    pub fn sql(sql: impl Into<String>) -> Self {
        Self::new(Pattern::Sql(sql.into()))
    }

    /// Searched for in the normalized text and in the text as sent.
    pub fn regex(regex: impl Into<String>) -> Self {
        Self::new(Pattern::Regex(regex.into()))
    }

    /// Statements on a table: of one kind, or with `None` of every kind.
    pub fn table(table: impl Into<String>, kind: impl Into<Option<Kind>>) -> Self {
        Self::new(Pattern::Table { table: table.into(), kind: kind.into() })
    }

    /// Everything but housekeeping.
    pub fn any() -> Self {
        Self::new(Pattern::Any)
    }

    /// The type of each argument, by its PostgreSQL name: `["int8", "text"]`.
    pub fn arguments<'a>(mut self, types: impl IntoIterator<Item = &'a str>) -> Self {
        self.arguments = types.into_iter().map(str::to_owned).collect();
        self
    }

    /// The name and type of each column: `[("id", "int8"), ("title", "text")]`.
    pub fn columns<'a>(mut self, columns: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        self.columns = columns.into_iter().map(|(name, of)| (name.into(), of.into())).collect();
        self
    }

    pub(super) fn shape(&self) -> Result<Option<Shape>, Diagnostic> {
        let parse = |name: &String| {
            name.parse::<SqlType>().map_err(|cause| Diagnostic::new("42704", cause.to_string()))
        };
        let arguments: Vec<_> = self.arguments.iter().map(parse).collect::<Result<_, _>>()?;
        let columns = self.columns.iter().map(|(name, of)| Ok(Column::new(name, parse(of)?)));
        let columns: Vec<_> = columns.collect::<Result<_, Diagnostic>>()?;
        Ok((arguments.len() + columns.len() > 0).then(|| Shape::new(arguments, columns)))
    }
}
