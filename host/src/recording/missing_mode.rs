//! How a recording answers under `record --missing`.

use super::connection_writes::History;
use crate::engine::{Call, Handler, HandlerId, Response, Route};
use crate::sql::{Kind, SqlError, bare_words};
use async_trait::async_trait;
use std::sync::Arc;

/// Answers only queries, and only until something has been written. Every write and whatever comes
/// after it reaches the real database, whose answers are then true.
pub(crate) struct BeforeWrites {
    recording: Arc<dyn Handler>,
    routes: Vec<Route>,
}

impl BeforeWrites {
    pub(crate) fn wrap(recording: Arc<dyn Handler>) -> Arc<dyn Handler> {
        // The real database describes every statement, so no route may have a say in that.
        let route = |it: &Route| Route {
            is_verbatim: true,
            line: it.line,
            ..Route::new(it.matcher.clone(), None)
        };
        Arc::new(Self { routes: recording.routes().iter().map(route).collect(), recording })
    }
}

#[async_trait]
impl Handler for BeforeWrites {
    fn id(&self) -> HandlerId {
        self.recording.id()
    }

    fn name(&self) -> &Arc<str> {
        self.recording.name()
    }

    fn routes(&self) -> &[Route] {
        &self.routes
    }

    async fn handle(
        &self,
        route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        let form = &call.statement.form;
        // A query may write through a function or a WITH clause. An OID must be the real database's own.
        let words = bare_words(&form.key);
        let calls = words.windows(2).any(|pair| {
            pair[1] == "(" && !["count", "in", "and", "or", "where", "on"].contains(&&*pair[0])
        });
        let is_plain = form.kind == Kind::Query
            && form.key.starts_with("select ")
            && !calls
            && !form.key.contains("pg_")
            && !form.key.contains(" for ");
        if !is_plain || !History::is_untouched(call.connection) {
            return Ok(None);
        }
        self.recording.handle(route, call).await
    }
}
