//! An entry of the journal, and the ways in which it is shown.

use crate::sql::Statement;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// What became of the transaction that a statement ran in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// The transaction has not ended yet.
    Open,
    /// The transaction committed.
    Committed,
    /// The transaction was rolled back, wholly or to a savepoint before the statement.
    RolledBack,
}

impl Fate {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Committed => "committed",
            Self::RolledBack => "rolled back",
        }
    }
}

/// How a statement ended.
#[derive(Clone, Debug)]
pub(in crate::engine) enum Ending {
    Rows,
    Count(u64),
    Error(String),
    Disconnect,
    Unmatched,
    Failure(String),
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rows => f.write_str("rows"),
            Self::Count(count) => write!(f, "count {count}"),
            Self::Error(sqlstate) => write!(f, "error {sqlstate}"),
            Self::Disconnect => f.write_str("disconnect"),
            Self::Unmatched => f.write_str("unmatched"),
            Self::Failure(sqlstate) => write!(f, "failure {sqlstate}"),
        }
    }
}

/// A statement that ran.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JournalEntry {
    /// Counts from 1 in each database.
    pub seq: u64,
    /// The id of the connection that sent the statement.
    pub connection: u64,
    /// The statement, with its arguments as the handler got them.
    pub statement: Statement,
    /// What became of the transaction that it ran in.
    pub transaction: Fate,
    /// How long the answer took, with any delay.
    pub duration: Duration,
    pub(in crate::engine) handler: Option<Arc<str>>,
    pub(in crate::engine) ending: Ending,
}

impl JournalEntry {
    /// The handler that answered, if any did.
    pub fn handler(&self) -> Option<&str> {
        self.handler.as_deref()
    }

    /// `rows`, `count N`, `error SQLSTATE`, `disconnect`, `unmatched`, or `failure SQLSTATE` where
    /// the handler itself failed.
    pub fn outcome(&self) -> String {
        self.ending.to_string()
    }

    pub(in crate::engine) fn duration_ms(&self) -> f64 {
        self.duration.as_micros() as f64 / 1000.0
    }

    pub(in crate::engine) fn json_line(&self, database: &str) -> String {
        let line = serde_json::json!({
            "database": database,
            "seq": self.seq,
            "connection": self.connection,
            "sql": self.statement.sql(),
            "normalized": self.statement.normalized(),
            "arguments": self.statement.values,
            "handler": self.handler(),
            "outcome": self.outcome(),
            "transaction": self.transaction.name(),
            "duration_ms": self.duration_ms(),
        });
        crate::text::printable_json(&line.to_string()).into_owned() + "\n"
    }
}

/// A statement on one short line, with its values.
pub(in crate::engine) fn brief(statement: &Statement) -> String {
    use crate::text::clip;
    const SHOWN: usize = 10;
    let mut line = clip(statement.normalized(), 400).into_owned();
    if !statement.values.is_empty() {
        let shown = statement.values.iter().take(SHOWN);
        let mut values: Vec<_> =
            shown.map(|value| clip(&value.to_string(), 60).into_owned()).collect();
        if statement.values.len() > SHOWN {
            values.push("…".to_owned());
        }
        line = format!("{line} [{}]", values.join(", "));
    }
    line.replace('\n', "\\n")
}

/// Estimates how many bytes it takes to keep a statement.
pub(super) fn weight(statement: &Statement) -> usize {
    let values: usize = statement.values.iter().map(|value| value.heap_size() + 32).sum();
    statement.sql.len() + statement.form.normalized.len() + values + 128
}
