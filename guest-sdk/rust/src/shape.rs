//! The types that drivers ask for: declared, known to the schema, or derived from Rust's.

use crate::outline::Outline;
use crate::{Statement, arguments, setting};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    /// Empty leaves it to the host.
    pub sql_type: String,
    pub nullable: bool,
}

impl Column {
    pub(crate) fn untyped(name: impl Into<String>) -> Self {
        Self { name: name.into(), sql_type: String::new(), nullable: true }
    }

    /// From `id`, `id int8` or `"Full Name" text not null`.
    pub(crate) fn parse(text: &str) -> Self {
        let text = text.trim();
        let quoted = text.strip_prefix('"').and_then(|rest| rest.rsplit_once('"'));
        let (name, rest) = match quoted {
            Some((name, rest)) => (name.replace("\"\"", "\""), rest),
            None => {
                let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
                (name.to_owned(), rest)
            }
        };
        let rest = rest.trim();
        let required = rest.to_ascii_lowercase().strip_suffix("not null").map(str::len);
        let sql_type = rest[..required.unwrap_or(rest.len())].trim().to_owned();
        Self { name, sql_type, nullable: required.is_none() }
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

    /// What the host knows of the present statement.
    fn known() -> Self {
        let shape = setting("stuntdb.shape").and_then(|text| serde_json::from_str(&text).ok());
        let shape: serde_json::Value = shape.unwrap_or_default();
        let text = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
        let list = |name: &str| shape[name].as_array().into_iter().flatten();
        let column = |pair: &serde_json::Value| Column {
            sql_type: text(&pair[1]),
            ..Column::untyped(text(&pair[0]))
        };
        Self {
            arguments: list("arguments").map(text).collect(),
            columns: list("columns").map(column).collect(),
        }
    }

    /// From a handler's Rust types, for what the schema leaves open. The schema is what the
    /// application was written against: it tells `varchar(17)` or an enum from `text`.
    pub(crate) fn derive(statement: &Statement, parameters: &[Outline], row: &Outline) -> Self {
        let known = Self::known();
        let mut arguments = arguments::types(statement, parameters);
        for (derived, _) in arguments.iter_mut().zip(&known.arguments).filter(|it| !it.1.is_empty())
        {
            derived.clear();
        }
        let sources = statement.listed().unwrap_or_default();
        let mut columns = columns_of(statement, row);
        for column in &mut columns {
            let mut told = known.columns.iter().enumerate().filter(|it| !it.1.sql_type.is_empty());
            if told.any(|(at, it)| it.name == column.name || sources.get(at) == Some(&column.name))
            {
                column.sql_type.clear();
            }
        }
        Self { arguments, columns }
    }
}

fn columns_of(statement: &Statement, row: &Outline) -> Vec<Column> {
    let typed = |name: String, cell: &Outline| Column {
        name,
        sql_type: cell.sql_type(),
        nullable: cell.is_nullable(),
    };
    let cells = match row {
        Outline::Unknown | Outline::Unit | Outline::List(_) => return Vec::new(),
        Outline::Struct(fields) => {
            return fields.iter().map(|(name, cell)| typed((*name).to_owned(), cell)).collect();
        }
        Outline::Tuple(cells) => cells.as_slice(),
        lone => std::slice::from_ref(lone),
    };
    let names = names_by_position(statement, cells.len()).unwrap_or_default();
    names.into_iter().zip(cells).map(|(name, cell)| typed(name, cell)).collect()
}

/// Names for the cells of a tuple. None if the statement selects another number of columns.
pub(crate) fn names_by_position(statement: &Statement, width: usize) -> Option<Vec<String>> {
    if let Some(listed) = statement.listed() {
        return (listed.len() == width).then(|| listed.to_vec());
    }
    let known = Shape::known().columns;
    if known.is_empty() {
        return Some((1..=width).map(|number| format!("column{number}")).collect());
    }
    (known.len() == width).then(|| known.into_iter().map(|column| column.name).collect())
}
