//! Rust closures as handlers, for tests that use stuntdb as a library.

mod request;
mod response;
mod route;

pub use request::Request;
pub use response::Response;
pub use route::Route;

use crate::engine::{self, Call, Handler, HandlerId, Outcome};
use crate::sql::{Matcher, SqlError, SqlState};
use async_trait::async_trait;
use parking_lot::Mutex;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

type Closure = dyn FnMut(&Request<'_>) -> Result<Response, SqlError> + Send;

struct Native {
    id: HandlerId,
    name: Arc<str>,
    route: [engine::Route; 1],
    closure: Mutex<Box<Closure>>,
}

pub(crate) fn handler(
    route: &Route,
    matcher: Matcher,
    closure: Box<Closure>,
) -> Result<Arc<dyn Handler>, SqlError> {
    let route = [engine::Route::new(matcher, route.shape()?)];
    let closure = Mutex::new(closure);
    Ok(Arc::new(Native { id: HandlerId::fresh(), name: "closure".into(), route, closure }))
}

#[async_trait]
impl Handler for Native {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn routes(&self) -> &[engine::Route] {
        &self.route
    }

    async fn handle(
        &self,
        _: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<engine::Response>, SqlError> {
        let request = Request { statement: call.statement, connection: call.connection };
        let called = catch_unwind(AssertUnwindSafe(|| self.closure.lock()(&request)));
        let response = called.map_err(|panic| {
            let words = panic.downcast_ref::<String>().map(String::as_str);
            let words = words.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            SqlError::new(SqlState::EXTERNAL_ROUTINE_EXCEPTION, format!("panicked: {words}"))
        })?;
        let Response { answer, widths } =
            response.unwrap_or_else(|error| Response::of(Outcome::Error(error)));
        // Cells travel in one list, in which rows of the wrong width could pass for others.
        let declared = self.route[0].shape.as_ref().map_or(0, |shape| shape.columns.len());
        let known = [declared, call.shape.columns.len(), call.statement.selected().len()];
        let columns = known.into_iter().find(|count| *count > 0);
        match widths {
            Some((fewest, most)) if fewest != most || columns.is_some_and(|it| it != most) => {
                let (columns, cells) = (
                    columns.unwrap_or(most),
                    if fewest == most || columns == Some(fewest) { most } else { fewest },
                );
                let message = format!("a row has {cells} cells for {columns} columns");
                Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
                    .hint("Give each row one cell for each column."))
            }
            _ => Ok(answer),
        }
    }
}
