//! A statement as a handler gets it.

use super::{Command, SqlType, Value};
use serde::Serialize;
use std::sync::Arc;

/// The spelling of SQL that a client uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    #[default]
    Postgres,
    Mysql,
}

impl Dialect {
    /// `postgres` or `mysql`: the value of the `dialect` setting, and the scheme of a URL.
    pub fn name(self) -> &'static str {
        match self {
            Self::Postgres => "postgres",
            Self::Mysql => "mysql",
        }
    }
}

/// What a statement does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    Query,
    Insert,
    Update,
    Delete,
    Call,
    Definition,
    Transaction,
    Setting,
    Other,
}

/// What a statement does with an argument. Each member of an IN list is `Equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Usage {
    Assigned,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Like,
    Limit,
    Offset,
    Other,
}

/// Where an argument's value comes from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    /// Lifted from the text, with the type its spelling gives it; unknown for strings and NULL.
    Literal(SqlType),
    /// Bound by the driver, counted from 0. Several arguments may share one parameter.
    Parameter(usize),
}

/// An argument without its value.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub origin: Origin,
    pub cast: Option<SqlType>,
    pub column: Option<String>,
    pub usage: Usage,
    /// The argument's index in `Form::key`, where IN lists and VALUES rows are folded to one.
    pub folded: usize,
}

/// All that statements share when only their values differ.
#[derive(Clone, Debug)]
pub(crate) struct Form {
    /// Unique in the process, for caches of what follows from a form.
    pub id: u64,
    pub dialect: Dialect,
    pub normalized: Arc<str>,
    /// `normalized` with each IN list folded to one member and VALUES to one row.
    pub key: Arc<str>,
    pub kind: Kind,
    /// The words of the command tag, without counts: `SELECT`, `INSERT`, `CREATE TABLE`.
    pub tag: String,
    pub tables: Vec<String>,
    /// The source column of each item in the select or RETURNING list, else its label; `*` for all.
    pub selected: Vec<String>,
    /// The name that the database would give each item of `selected`.
    pub labels: Vec<String>,
    /// The first item that is named as a column it is computed from: `upper(title) as title`.
    pub recomputed: Option<String>,
    /// Whether the text shows that rows come back: a query, SHOW, a RETURNING list.
    pub returns_rows: bool,
    pub slots: Vec<Slot>,
    /// How many values the driver binds.
    pub parameters: usize,
    /// Set for statements that act on the connection and not on data.
    pub command: Option<Command>,
}

/// A bound parameter, or a literal lifted out of the statement's text.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Argument<'a> {
    pub value: &'a Value,
    /// The column it is compared with or assigned to, where the statement says so.
    pub column: Option<&'a str>,
    pub usage: Usage,
}

/// A normalized statement with its arguments.
#[derive(Clone, Debug)]
pub struct Statement {
    pub(crate) sql: Arc<str>,
    pub(crate) form: Arc<Form>,
    /// One for each slot. Parameters are NULL until bound.
    pub(crate) values: Vec<Value>,
}

impl Statement {
    /// As the driver sent it.
    pub fn sql(&self) -> &str {
        &self.sql
    }

    /// One spelling for all equivalent texts; every argument is a numbered placeholder.
    pub fn normalized(&self) -> &str {
        &self.form.normalized
    }

    pub fn kind(&self) -> Kind {
        self.form.kind
    }

    pub fn tables(&self) -> &[String] {
        &self.form.tables
    }

    /// The source column of each item in the select or RETURNING list, else its label.
    pub fn selected(&self) -> &[String] {
        &self.form.selected
    }

    /// One for each placeholder of `normalized`, in order.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = Argument<'_>> {
        self.form.slots.iter().zip(&self.values).map(|(slot, value)| Argument {
            value,
            column: slot.column.as_deref(),
            usage: slot.usage,
        })
    }

    /// The first argument that is compared with or assigned to `column`.
    pub fn value(&self, column: &str) -> Option<&Value> {
        self.arguments().find(|argument| argument.column == Some(column)).map(|found| found.value)
    }

    /// Whether a database looks into it when it prepares it.
    pub(crate) fn can_prepare(&self) -> bool {
        let kinds = [Kind::Query, Kind::Insert, Kind::Update, Kind::Delete, Kind::Call];
        self.form.command.is_none() && kinds.contains(&self.kind())
    }

    /// The statement with the driver's values in place.
    pub(crate) fn bind(&self, parameters: &[Value]) -> Self {
        let values =
            self.form.slots.iter().zip(&self.values).map(|(slot, literal)| match slot.origin {
                Origin::Parameter(index) => parameters.get(index).cloned().unwrap_or_default(),
                Origin::Literal(_) => literal.clone(),
            });
        Self { sql: self.sql.clone(), form: self.form.clone(), values: values.collect() }
    }
}
