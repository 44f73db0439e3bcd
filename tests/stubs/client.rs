//! A blocking client whose answers are text, so that a test is a list of statements.

use tokio::runtime::Runtime;
use tokio_postgres::types::ToSql;
use tokio_postgres::{Error, Row, SimpleQueryMessage};

pub struct Client {
    runtime: Runtime,
    inner: tokio_postgres::Client,
}

impl Client {
    pub fn new(url: &str) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let inner = runtime.block_on(crate::support::connect(url));
        Self { runtime, inner }
    }

    /// The rows of the last result, with `|` between cells and `∅` for NULL; else `count N`; else
    /// `error`, the SQLSTATE, the message and its details; else `closed`.
    pub fn ask(&self, sql: &str) -> String {
        let messages = match self.runtime.block_on(self.inner.simple_query(sql)) {
            Ok(messages) => messages,
            Err(error) => return describe(&error),
        };
        let (mut rows, mut answer) = (None, String::new());
        for message in messages {
            match message {
                SimpleQueryMessage::RowDescription(_) => rows = Some(Vec::new()),
                SimpleQueryMessage::Row(row) => {
                    let cells: Vec<_> =
                        (0..row.len()).map(|at| row.get(at).unwrap_or("∅")).collect();
                    rows.get_or_insert_default().push(cells.join("|"));
                }
                SimpleQueryMessage::CommandComplete(count) => {
                    answer = rows.take().map_or(format!("count {count}"), |rows| rows.join("\n"));
                }
                _ => {}
            }
        }
        answer
    }

    /// Prepares and binds, with results in binary.
    #[track_caller]
    pub fn query(&self, sql: &str, arguments: &[&(dyn ToSql + Sync)]) -> Vec<Row> {
        let rows = self.runtime.block_on(self.inner.query(sql, arguments));
        rows.unwrap_or_else(|error| panic!("{sql}: {}", describe(&error)))
    }

    /// The error of a statement that cannot be prepared.
    #[track_caller]
    pub fn refusal(&self, sql: &str) -> String {
        describe(&self.runtime.block_on(self.inner.prepare(sql)).unwrap_err())
    }

    #[track_caller]
    pub fn assert_answers(&self, cases: &[(&str, &str)]) {
        for (sql, expected) in cases {
            assert_eq!(self.ask(sql), *expected, "{sql}");
        }
    }

    /// Asserts that nothing answers, and returns the error.
    #[track_caller]
    pub fn unmatched(&self, sql: &str) -> String {
        let answer = self.ask(sql);
        assert!(answer.starts_with("error 0A000"), "{sql}: {answer}");
        answer
    }
}

fn describe(error: &Error) -> String {
    let Some(error) = error.as_db_error() else { return "closed".to_owned() };
    let parts = [Some(error.message()), error.detail(), error.hint(), error.constraint()];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    format!("error {} {}", error.code().code(), parts.join(" / "))
}
