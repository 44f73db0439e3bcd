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

    /// The databases that every server of this kind has for its own purposes.
    pub(crate) fn maintenance_databases(self) -> &'static [&'static str] {
        match self {
            Self::Postgres => &["postgres", "template0", "template1"],
            Self::Mysql => &["information_schema", "mysql", "performance_schema", "sys"],
        }
    }

    pub(crate) fn is_maintenance_database(self, name: &str) -> bool {
        self.maintenance_databases().contains(&name)
            || self == Self::Mysql && name.eq_ignore_ascii_case("information_schema")
    }
}

/// What a statement does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// It reads rows, as SELECT and VALUES do.
    Query,
    /// It is an INSERT, a REPLACE or a COPY FROM.
    Insert,
    /// It is an UPDATE or a MERGE.
    Update,
    /// It is a DELETE.
    Delete,
    /// It is the CALL of a procedure.
    Call,
    /// It changes the schema, as CREATE, ALTER, DROP and TRUNCATE do.
    Definition,
    /// It controls the transaction, as BEGIN, COMMIT and SAVEPOINT do.
    Transaction,
    /// It changes or shows a setting.
    Setting,
    /// It is of none of the other kinds.
    Other,
}

/// What a statement does with an argument. Each member of an IN list is `Equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Usage {
    /// The value is written to a column.
    Assigned,
    /// The column must equal the value.
    Equal,
    /// The column must differ from the value.
    NotEqual,
    /// The column must be less than the value.
    Less,
    /// The column must be at most the value.
    LessEqual,
    /// The column must be greater than the value.
    Greater,
    /// The column must be at least the value.
    GreaterEqual,
    /// The value is the pattern of a LIKE.
    Like,
    /// The value is the most rows to return.
    Limit,
    /// The value is the number of rows to skip.
    Offset,
    /// The value is used in some other way.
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
    /// It is a literal that a cast in the text makes another value of, so it is left as it is spelled
    /// and belongs to no column.
    pub is_raw: bool,
    pub column: Option<String>,
    pub usage: Usage,
    /// The argument's index in `Form::key`, where IN lists and VALUES rows are folded to one.
    pub folded: usize,
}

impl Slot {
    /// The type that the literal's spelling or the driver gives the argument, before any cast.
    pub(crate) fn own_type<'a>(&'a self, declared: &'a [SqlType]) -> Option<&'a SqlType> {
        match &self.origin {
            Origin::Literal(own) => Some(own),
            Origin::Parameter(index) => declared.get(*index),
        }
    }

    /// Whether the argument's own type decides anything. One that meets a column takes the column's.
    pub(crate) fn stands_alone(&self) -> bool {
        self.column.is_none() && self.usage == Usage::Other
    }
}

/// Everything that statements share when only their values differ.
#[derive(Clone, Debug)]
pub(crate) struct Form {
    /// Unique in the process, for caches of what follows from a form.
    pub id: u64,
    pub dialect: Dialect,
    pub normalized: Arc<str>,
    /// `normalized` with each IN list folded to one member and VALUES to one row.
    pub key: Arc<str>,
    /// `key` with its names in lower case, since MySQL's columns match in any.
    pub caseless_key: Arc<str>,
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
    /// This is set for a statement that acts on the connection and not on data.
    pub command: Option<Command>,
}

/// A bound parameter, or a literal lifted out of the statement's text.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Argument<'a> {
    /// The argument's value.
    pub value: &'a Value,
    /// The column it is compared with or assigned to, where the statement says so.
    pub column: Option<&'a str>,
    /// What the statement does with the value.
    pub usage: Usage,
}

/// A normalized statement with its arguments.
#[derive(Clone, Debug)]
pub struct Statement {
    pub(crate) sql: Arc<str>,
    pub(crate) form: Arc<Form>,
    /// There is one value for each slot. Parameters are NULL until they are bound.
    pub(crate) values: Vec<Value>,
}

impl Statement {
    /// The text as the driver sent it.
    pub fn sql(&self) -> &str {
        &self.sql
    }

    /// The one spelling of all equivalent texts, in which every argument is a numbered placeholder.
    pub fn normalized(&self) -> &str {
        &self.form.normalized
    }

    /// What the statement does.
    pub fn kind(&self) -> Kind {
        self.form.kind
    }

    /// The tables that it names, with the one that it writes to first.
    pub fn tables(&self) -> &[String] {
        &self.form.tables
    }

    /// The source column of each item in the select or RETURNING list, else its label.
    pub fn selected(&self) -> &[String] {
        &self.form.selected
    }

    /// Gives an argument for each placeholder of `normalized`, in order.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = Argument<'_>> {
        self.form.slots.iter().zip(&self.values).map(|(slot, value)| Argument {
            value,
            column: slot.column.as_deref(),
            usage: slot.usage,
        })
    }

    /// The first argument that is compared with or assigned to `column`.
    pub fn value(&self, column: &str) -> Option<&Value> {
        let is_it = |name: &str| self.form.is_same_column(name, column);
        self.arguments()
            .find(|argument| argument.column.is_some_and(is_it))
            .map(|found| found.value)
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
