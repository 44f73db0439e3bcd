//! The types that drivers ask for: declared, known to the schema, or derived from Rust's.

use crate::outline::Outline;
use crate::rows::Name;
use crate::{Error, Route, Statement, arguments, layout};

/// A column of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// The name that the client sees.
    pub name: String,
    /// By its PostgreSQL name, such as `int8` or `numeric(10,2)`. It is empty if it is not known.
    pub sql_type: String,
    /// Whether it may hold NULL.
    pub nullable: bool,
}

impl Column {
    pub(crate) fn untyped(name: impl Into<String>) -> Self {
        Self { name: name.into(), sql_type: String::new(), nullable: true }
    }

    /// From `id`, `id int8` or `"Full Name" text not null`.
    pub(crate) fn parse(text: &str) -> Self {
        let text = text.trim();
        let (name, rest) = unquote(text).unwrap_or_else(|| {
            let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
            (name.to_owned(), rest)
        });
        let rest = rest.trim();
        let required = rest.to_ascii_lowercase().strip_suffix("not null").map(str::len);
        let sql_type = rest[..required.unwrap_or(rest.len())].trim().to_owned();
        Self { name, sql_type, nullable: required.is_none() }
    }
}

/// The name in double quotes that starts the text, and what follows it.
fn unquote(text: &str) -> Option<(String, &str)> {
    let (mut name, mut rest) = (String::new(), text.strip_prefix('"')?);
    loop {
        let (part, after) = rest.split_once('"')?;
        name += part;
        let Some(after) = after.strip_prefix('"') else { return Some((name, after)) };
        name.push('"');
        rest = after;
    }
}

pub(crate) fn parse_columns(columns: impl IntoIterator<Item: AsRef<str>>) -> Vec<Column> {
    columns.into_iter().map(|column| Column::parse(column.as_ref())).collect()
}

/// The types of a statement's arguments and columns. What is left out comes from `schema.sql`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub(crate) arguments: Vec<String>,
    pub(crate) columns: Vec<Column>,
}

impl Shape {
    /// A shape that says nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A SQL type for each argument: `"int8"`.
    #[must_use]
    pub fn arguments(mut self, types: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.arguments = types.into_iter().map(|name| name.as_ref().to_owned()).collect();
        self
    }

    /// A name and a SQL type for each column: `"id int8"`, `"title text not null"`.
    #[must_use]
    pub fn columns(mut self, columns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.columns = parse_columns(columns);
        self
    }
}

// Rust's types count only for what the schema leaves open. The schema is what the application was
// written against: it tells `varchar(17)` or an enum from `text`.

pub(crate) fn derive_arguments(route: &Route, statement: &Statement) -> Vec<String> {
    let mut types = arguments::types(statement, &route.parameters);
    types.iter_mut().zip(&statement.form.typed).filter(|it| *it.1).for_each(|it| it.0.clear());
    types
}

pub(crate) fn derive_columns(route: &Route, statement: &Statement) -> Result<Vec<Column>, Error> {
    let mut columns = match &route.row {
        Outline::Unknown | Outline::Unit | Outline::List(_) | Outline::Map => Vec::new(),
        Outline::Struct(fields) => by_name(fields, route, statement)?,
        Outline::Tuple(cells) => by_position(cells, statement),
        lone => by_position(std::slice::from_ref(lone), statement),
    };
    let sources = statement.listed().unwrap_or_default();
    for column in &mut columns {
        let known = statement.form.columns.iter().enumerate();
        let mut known = known.filter(|it| !it.1.sql_type.is_empty());
        if known.any(|(at, it)| it.name == column.name || sources.get(at) == Some(&column.name)) {
            column.sql_type.clear();
        }
    }
    Ok(columns)
}

fn typed(name: impl Into<String>, cell: &Outline) -> Column {
    Column { name: name.into(), sql_type: cell.sql_type(), nullable: cell.is_nullable() }
}

fn by_position(cells: &[Outline], statement: &Statement) -> Vec<Column> {
    let names = names_by_position(statement, cells.len()).unwrap_or_default();
    names.into_iter().zip(cells).map(|(name, cell)| typed(name, cell)).collect()
}

/// Refuses a struct that lacks a selected column, as its fields would replace the select list.
fn by_name(
    fields: &[(&'static str, Outline)],
    route: &Route,
    statement: &Statement,
) -> Result<Vec<Column>, Error> {
    let mut names = Vec::from_iter(fields.iter().map(|field| Name::from(field.0)));
    if layout::by_fields(&names, statement).is_err() {
        // Without a sample there is no telling what a row writes, so the first real one decides.
        let Some(written) = (route.written_names)() else { return Ok(Vec::new()) };
        names = written;
    }
    let picked = layout::by_fields(&names, statement)?.into_iter().map(|at| &*names[at]);
    let picked = Vec::from_iter(picked);
    let field = |name: &str| fields.iter().find(|field| field.0 == name);
    let is_own_name = |(name, own): (&&str, &String)| name == own && field(name).is_some();
    let listed = statement.listed().filter(|_| statement.tables.len() < 2);
    if picked.is_empty() || listed.is_some_and(|it| picked.iter().zip(it).all(is_own_name)) {
        return Ok(fields.iter().map(|(name, cell)| typed(*name, cell)).collect());
    }
    let cell = |name| field(name).map_or(Outline::Unknown, |field| field.1.clone());
    Ok(by_position(&Vec::from_iter(picked.into_iter().map(cell)), statement))
}

/// Names for the cells of a tuple. None if the statement selects another number of columns.
pub(crate) fn names_by_position(statement: &Statement, width: usize) -> Option<Vec<String>> {
    if let Some(listed) = statement.listed() {
        return (listed.len() == width).then(|| listed.to_vec());
    }
    let known = &statement.form.columns;
    if known.is_empty() {
        return Some((1..=width).map(|number| format!("column{number}")).collect());
    }
    (known.len() == width).then(|| known.iter().map(|column| column.name.clone()).collect())
}
