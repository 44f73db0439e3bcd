//! What a test sees of an answer.

use super::host::HOST;
use crate::failure::OrFail;
use crate::response::Outcome;
use crate::rows::Rows;
use crate::{Column, Response, Route, SqlError, Statement};
use serde::de::DeserializeOwned;

/// How a plugin answered.
#[derive(Debug)]
pub struct Reply {
    response: Response,
    forwarded: bool,
}

impl Reply {
    pub(super) fn pass() -> Self {
        Self { response: Response::pass(), forwarded: false }
    }

    /// Does to a route's response what the host would.
    pub(super) fn new(mut response: Response, route: &Route, statement: &Statement) -> Self {
        let (chain, asked) = HOST.with_borrow(|host| (host.chain.clone(), host.chain_was_asked));
        if matches!(response.outcome, Outcome::Forwarded) {
            let response = chain.map(|chain| add(chain, &response)).unwrap_or(response);
            return Self { response, forwarded: true };
        }
        let Response { outcome, extras, columns, in_order, .. } = &mut response;
        let partial = extras.as_mut().and_then(|extras| extras.partial.as_mut());
        if let Some(rows) = outcome.rows_mut().or(partial).filter(|rows| rows.count > 0) {
            let listed = statement.listed().unwrap_or_default();
            let forwarded = chain.filter(|chain| asked && !chain.columns.is_empty());
            if *in_order {
                let selected = || listed.iter().map(Column::untyped).collect();
                *columns = forwarded.map_or_else(selected, |chain| chain.columns);
            } else {
                if columns.is_empty() {
                    *columns = route.shape_of(statement).columns;
                }
                narrow(rows, columns, listed);
            }
        }
        Self { response, forwarded: asked }
    }

    /// The rows, with the selected columns picked out, as structs, maps, tuples or lone values.
    ///
    /// # Panics
    /// If the answer is not rows, or the type cannot hold them.
    #[track_caller]
    pub fn rows<T: DeserializeOwned>(&self) -> Vec<T> {
        let Some(rows) = self.response.outcome.rows() else {
            panic!("expected rows, but the answer is {:?}", self.response.outcome);
        };
        rows.read(&self.response.columns).or_fail("cannot read the rows")
    }

    /// The rows that come before an error or a dropped connection.
    ///
    /// # Panics
    /// If there is no such part, or the type cannot hold its rows.
    #[track_caller]
    pub fn partial<T: DeserializeOwned>(&self) -> Vec<T> {
        let rows = self.response.extras.as_ref().and_then(|extras| extras.partial.as_ref());
        let rows = rows.expect("no rows are cut short");
        rows.read(&self.response.columns).or_fail("cannot read the rows")
    }

    /// The rows of a result before the last, counted from 0.
    ///
    /// # Panics
    /// If there is no such result, or the type cannot hold its rows.
    #[track_caller]
    pub fn earlier<T: DeserializeOwned>(&self, index: usize) -> Vec<T> {
        let result = self.response.extras.as_ref().and_then(|extras| extras.earlier.get(index));
        let result = result.expect("there is no such result before the last");
        result.rows.read(&result.columns).or_fail("cannot read the rows")
    }

    /// The OUT parameters, read as one row, if the answer has any.
    ///
    /// # Panics
    /// If the type cannot hold them.
    #[track_caller]
    pub fn out<T: DeserializeOwned>(&self) -> Option<T> {
        let out = &self.response.extras.as_ref()?.out;
        out.rows.read(&out.columns).or_fail("cannot read the OUT parameters").pop()
    }

    /// The channel and the payload of each notification.
    pub fn notifications(&self) -> &[(String, String)] {
        self.response.extras.as_ref().map_or(&[], |extras| &extras.notifications)
    }

    /// Whether the rest of the chain would be asked.
    pub fn forwarded(&self) -> bool {
        self.forwarded
    }

    /// How many rows were changed, if the answer says so.
    pub fn count(&self) -> Option<u64> {
        match self.response.outcome {
            Outcome::Changed(count, _) => Some(count),
            _ => None,
        }
    }

    /// The error, if the answer is one.
    pub fn error(&self) -> Option<&SqlError> {
        match &self.response.outcome {
            Outcome::Error(error) => Some(error),
            _ => None,
        }
    }

    /// The warnings that come with the answer.
    pub fn warnings(&self) -> &[SqlError] {
        &self.response.warnings
    }

    /// How long the host would wait.
    pub fn delay_ms(&self) -> u32 {
        self.response.delay_ms
    }

    /// Whether the connection would be dropped.
    pub fn disconnected(&self) -> bool {
        matches!(self.response.outcome, Outcome::Disconnect)
    }

    /// Whether every matching route passed the statement on.
    pub fn passed(&self) -> bool {
        matches!(self.response.outcome, Outcome::Pass)
    }
}

/// The forwarded answer, with what a response that leaves it unchanged adds to it.
fn add(mut answer: Response, response: &Response) -> Response {
    answer.warnings.extend_from_slice(&response.warnings);
    answer.delay_ms = answer.delay_ms.saturating_add(response.delay_ms);
    if let Some(added) = &response.extras {
        answer.extras().notifications.extend_from_slice(&added.notifications);
    }
    answer
}

/// Picks the selected columns out of a result that has them all.
fn narrow(rows: &mut Rows, columns: &mut Vec<Column>, selected: &[String]) {
    let found = selected.iter().map(|name| columns.iter().position(|own| own.name == *name));
    if let Some(positions) = found.collect::<Option<Vec<_>>>().filter(|it| !it.is_empty()) {
        rows.pick(&positions);
        *columns = selected.iter().map(Column::untyped).collect();
    }
}
