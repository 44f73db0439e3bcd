//! What a closure returns.

use crate::engine::{self, Cells, Outcome, ResultSet};
use crate::sql::{SqlError, Value};
use std::sync::Arc;
use std::time::Duration;

/// A closure's answer. A SQL error is the `Err` of its result.
///
/// ```
/// use stuntdb::{Response, Route, Server, SqlError};
///
/// let server = Server::empty()?;
/// let database = server.database("shop")?;
/// database.route(Route::table("orders"), |_| {
///     Ok(Response::count(3).warning(SqlError::new("01000", "that was all of them")).delay_ms(5))
/// })?;
///
/// let reply = database.execute("delete from orders", &[])?;
/// assert_eq!((reply.count, reply.warnings.len()), (3, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Response {
    /// `None` passes the statement on.
    pub(super) answer: Option<engine::Response>,
    /// The fewest and the most cells in a row.
    pub(super) widths: Option<(usize, usize)>,
}

impl Response {
    pub(super) fn of(outcome: Outcome) -> Self {
        Self { answer: Some(outcome.into()), widths: None }
    }

    /// Rows under the route's columns, or those that the statement selects. For an INSERT, UPDATE
    /// or DELETE they are the changed rows.
    pub fn rows<Row>(rows: impl IntoIterator<Item = Row>) -> Self
    where
        Row: IntoIterator<Item: Into<Value>>,
    {
        let (mut cells, mut widths) = (Vec::new(), None);
        for row in rows {
            let before = cells.len();
            cells.extend(row.into_iter().map(Into::into));
            let width = cells.len() - before;
            let (fewest, most) = widths.unwrap_or((width, width));
            widths = Some((width.min(fewest), width.max(most)));
        }
        let result = ResultSet { columns: Arc::default(), cells: Cells::Plain(cells) };
        Self { widths, ..Self::of(Outcome::Rows(result)) }
    }

    /// How many rows were changed.
    pub fn count(count: u64) -> Self {
        Self::of(Outcome::Changed { count, returned: None })
    }

    /// Drops the connection without an answer.
    pub fn disconnect() -> Self {
        Self::of(Outcome::Disconnect)
    }

    /// Leaves the statement to the next route.
    pub fn pass() -> Self {
        Self { answer: None, widths: None }
    }

    /// Adds a warning, which the client gets along with the answer.
    pub fn warning(mut self, warning: SqlError) -> Self {
        self.answer.iter_mut().for_each(|answer| answer.warnings.push(warning.clone()));
        self
    }

    /// Holds the answer back, without holding up other connections.
    pub fn delay_ms(mut self, milliseconds: u32) -> Self {
        let delay = Duration::from_millis(milliseconds.into());
        self.answer.iter_mut().for_each(|answer| answer.delay = delay);
        self
    }
}
