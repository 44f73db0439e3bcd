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

/// One `name = terms` of a SET. Without terms, it asks for the default.
///
/// Names are in lower case, and a MySQL user variable keeps its `@`. Other spellings (`TIME ZONE`,
/// `NAMES`, `ISOLATION LEVEL`) become the settings they stand for. An expression that is no plain
/// value is one word holding its text.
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
    /// The text has nothing but spacing, comments and semicolons.
    Empty,
    /// BEGIN carries its modes as local assignments to `transaction_isolation` and the like.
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
    /// This stands for SET, and for RESET of one name.
    Set(Vec<Assignment>),
    ResetAll,
    /// This shows one setting, or `all`. MySQL's SHOW statements are plain queries.
    Show(String),
    Listen(String),
    /// `None` stands for every channel.
    Unlisten(Option<String>),
    Notify {
        channel: String,
        payload: Option<Term>,
    },
    /// `None` stands for every prepared statement.
    Deallocate(Option<String>),
    /// This closes a cursor, or every cursor if it is `None`.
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

impl Command {
    /// Whether the command succeeds even if nothing in the chain answers it.
    pub(crate) fn needs_no_answer(&self) -> bool {
        !matches!(self, Self::Show(_) | Self::Copy(_) | Self::Unsupported(_))
    }
}

/// A COPY FROM STDIN or a COPY TO STDOUT.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Copy {
    pub from_client: bool,
    /// The table as SQL spells it, quoted where needed, or the text of the query in `COPY (…) TO`.
    pub source: CopySource,
    /// Options in either syntax, by lower-case name: `("format", ["csv"])`, `("header", [])`.
    pub options: Vec<(String, Vec<Term>)>,
    /// It has a WHERE.
    pub filtered: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CopySource {
    Table { name: String, columns: Vec<String> },
    Query(String),
}
