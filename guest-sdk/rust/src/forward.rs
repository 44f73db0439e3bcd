//! The answer of the rest of the chain.

use crate::failure::OrFail;
use crate::response::Outcome;
use crate::{Column, Response, SqlError, call, host};
use serde::de::DeserializeOwned;

const CONNECTION_FAILURE: &str = "08006";

/// Has the rest of the chain answer the present statement: later routes, recordings, and then
/// tables or the upstream. The chain is asked once, however often this is called, and what it does
/// has happened whatever the handler then answers.
///
/// Rows that the handler then returns go under the forwarded columns, by name or by position. To
/// leave the answer as it is, return it, or pass.
///
/// ```
/// use stuntdb_sdk::{Routes, SqlError, forward};
///
/// fn shout() -> Result<Vec<(i64, String)>, SqlError> {
///     let rows = forward().rows::<(i64, String)>()?;
///     Ok(rows.into_iter().map(|(id, body)| (id, body.to_uppercase())).collect())
/// }
///
/// fn routes(routes: &mut Routes) {
///     routes.sql("select id, body from memos", shout);
/// }
/// ```
pub fn forward() -> Forwarded {
    let answer = host::forward();
    call::note_forwarded(&answer.columns);
    Forwarded(answer)
}

/// What [`forward`] gives. A handler may return it.
#[derive(Clone, Debug)]
pub struct Forwarded(Response);

impl Forwarded {
    /// The columns of its rows. It is empty if there is no result.
    pub fn columns(&self) -> &[Column] {
        &self.0.columns
    }

    /// The rows of a query or of a RETURNING list. A struct or a map takes cells by name; a tuple,
    /// a `Vec` or a lone value takes them by position.
    ///
    /// # Errors
    /// The answer's own error, or 08006 if it is a dropped connection.
    ///
    /// # Panics
    /// If the type cannot hold a row, or asks for a name that two columns have.
    #[track_caller]
    pub fn rows<T: DeserializeOwned>(&self) -> Result<Vec<T>, SqlError> {
        let Some(rows) = self.success()?.rows() else { return Ok(Vec::new()) };
        Ok(rows.read(self.columns()).or_fail("cannot read the forwarded rows"))
    }

    /// How many rows were changed or, by a query, returned.
    ///
    /// # Errors
    /// As for [`rows`](Self::rows).
    pub fn count(&self) -> Result<u64, SqlError> {
        Ok(match self.success()? {
            Outcome::Changed(count, _) => *count,
            other => other.rows().map_or(0, |rows| rows.count as u64),
        })
    }

    /// The error, if the answer is one.
    pub fn error(&self) -> Option<&SqlError> {
        match &self.0.outcome {
            Outcome::Error(error) => Some(error),
            _ => None,
        }
    }

    /// Whether the answer is to drop the connection.
    pub fn disconnected(&self) -> bool {
        matches!(self.0.outcome, Outcome::Disconnect)
    }

    /// The warnings that come with the answer.
    pub fn warnings(&self) -> &[SqlError] {
        &self.0.warnings
    }

    fn success(&self) -> Result<&Outcome, SqlError> {
        match &self.0.outcome {
            Outcome::Error(error) => Err(error.clone()),
            Outcome::Disconnect => Err(SqlError::new(
                CONNECTION_FAILURE,
                "the forwarded statement ended in a dropped connection",
            )),
            success => Ok(success),
        }
    }
}

/// The answer unchanged, to which a delay, warnings or notifications can be added.
impl From<Forwarded> for Response {
    fn from(_: Forwarded) -> Self {
        Self::forward()
    }
}
