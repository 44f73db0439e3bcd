//! Statements that act on the connection and not on data.

mod copy;
mod recognize;
mod set;

use super::Value;
pub(super) use recognize::recognize;

/// A value in a command: one of the statement's arguments, or words of its text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Argument(usize),
    Word(String),
}

/// `name = terms`. No terms means the default. Names are in lower case; a MySQL user variable
/// keeps its `@`. Other spellings (`TIME ZONE`, `NAMES`, `ISOLATION LEVEL`) become the settings
/// they stand for. An expression that is no plain value is one word holding its text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Assignment {
    pub name: String,
    pub terms: Vec<Term>,
    /// Lasts until the transaction ends.
    pub local: bool,
}

impl Term {
    pub(crate) fn text(&self, values: &[Value]) -> String {
        match self {
            Self::Word(word) => word.clone(),
            Self::Argument(index) => match values.get(*index) {
                Some(Value::Text(text)) => text.clone(),
                Some(Value::Null) | None => String::new(),
                Some(other) => other.to_string(),
            },
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Command {
    /// Nothing but spacing, comments and semicolons.
    Empty,
    /// With its modes as local assignments to `transaction_isolation` and the like.
    Begin(Vec<Assignment>),
    Commit {
        chain: bool,
    },
    Rollback {
        chain: bool,
    },
    Savepoint(String),
    Release(String),
    RollbackTo(String),
    /// SET, and RESET of one name.
    Set(Vec<Assignment>),
    ResetAll,
    /// SHOW of one setting, or `all`. MySQL's SHOW statements are plain queries.
    Show(String),
    Listen(String),
    /// None is every channel.
    Unlisten(Option<String>),
    Notify {
        channel: String,
        payload: Option<Term>,
    },
    /// None is every prepared statement.
    Deallocate(Option<String>),
    /// CLOSE of a cursor; None is all.
    Close(Option<String>),
    DiscardAll,
    /// Valid, and without effect on a double: SET CONSTRAINTS, DISCARD PLANS.
    Accepted,
    Use(String),
    Copy(Copy),
    /// A call of `stuntdb.NAME(…)`, whose arguments are the statement's.
    Control(String),
    /// A feature that no built-in offers, by name: `two-phase commit`, `DECLARE CURSOR`.
    Unsupported(&'static str),
}

/// COPY FROM STDIN or TO STDOUT.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Copy {
    pub from_client: bool,
    /// As it is spelled in SQL, quoted where needed; or the text of the query in `COPY (…) TO`.
    pub source: CopySource,
    /// Options in either syntax, by lower-case name: `("format", ["csv"])`, `("header", [])`.
    pub options: Vec<(String, Vec<Term>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CopySource {
    Table { name: String, columns: Vec<String> },
    Query(String),
}
