//! The one trait through which the engine sees every kind of handler.

use super::{Connection, Response, States};
use crate::sql::types::NamedType;
use crate::sql::{Dialect, Matcher, Schema, Shape, SqlError, Statement};
use async_trait::async_trait;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Tells one loaded version of a handler from every other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HandlerId(u64);

impl HandlerId {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub matcher: Matcher,
    /// Arguments count as in the pattern: an IN list or a VALUES row folded to one.
    pub shape: Option<Shape>,
    /// Where it is declared, if the handler is a text file.
    pub line: Option<usize>,
    /// Never passes a statement on, so that routes it covers can never be reached.
    pub always_answers: bool,
}

/// A statement that a handler takes the real database to accept, for `check --against`.
pub(crate) struct Declared {
    pub statement: Statement,
    pub shape: Option<Shape>,
    pub line: Option<usize>,
}

impl Route {
    pub(crate) fn declared(&self) -> Option<Declared> {
        let statement = self.matcher.statement()?.clone();
        Some(Declared { statement, shape: self.shape.clone(), line: self.line })
    }
}

/// One statement on its way to a handler.
pub(crate) struct Call<'a> {
    pub statement: &'a Statement,
    /// As far as it is known. One argument for each of the statement's.
    pub shape: &'a Shape,
    pub schema: &'a Schema,
    /// What handlers keep for this database.
    pub states: &'a States,
    pub connection: &'a mut Connection,
}

/// What happened on a connection without the upstream having seen it.
#[derive(Debug)]
pub(crate) enum Event<'a> {
    /// Another handler answered a command (BEGIN, SAVEPOINT, SET and so on) with success.
    Missed(&'a Statement),
    /// The transaction, explicit or not, was rolled back. Also sent when the upstream knows.
    RolledBack,
    /// The statements since the last such event, run outside a transaction block, are to commit.
    Settled,
}

/// Anything that answers statements. The future of a call may be dropped at any await, by a
/// cancel request or `statement_timeout`.
#[async_trait]
pub(crate) trait Handler: Send + Sync {
    fn id(&self) -> HandlerId;

    /// Its path in the scenario, or what it is: `books.wasm`, `upstream`.
    fn name(&self) -> &Arc<str>;

    /// The upstream and the built-ins have none, and are asked about everything as route 0.
    fn routes(&self) -> &[Route];

    /// For a route without a full shape. Parameters may be unbound. The answer is remembered for
    /// the statement's form until a reload, except the upstream's.
    async fn describe(
        &self,
        _route: usize,
        _call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        Ok(None)
    }

    /// `None` passes the statement on. A SQL error that the handler means to give is an outcome;
    /// `Err` is a failure of the handler, which verification reports. The engine puts the
    /// handler's name and the route before a failure's message.
    async fn handle(&self, route: usize, call: &mut Call<'_>)
    -> Result<Option<Response>, SqlError>;

    /// Whether `describe` depends on how far the database has come, and so must not be remembered.
    fn shape_varies(&self, _route: usize) -> bool {
        false
    }

    /// The error for a driver that prepares a statement whose shape nothing knows: a recording's,
    /// if the real database never accepted it.
    fn refusal(&self, _route: usize) -> Option<SqlError> {
        None
    }

    /// A call of this database failed, perhaps only once its answer was read: drop what it may
    /// have spoiled.
    fn discard(&self, _states: &States) {}

    /// What a route says of the real database. A recording's has each spelling and shape.
    fn declared(&self, route: usize) -> Vec<Declared> {
        self.routes().get(route).and_then(Route::declared).into_iter().collect()
    }

    /// Of the built-ins: whether statements of this form are housekeeping.
    fn claims(&self, _statement: &Statement) -> bool {
        false
    }

    /// Why a matching route passed an unmatched statement on, with the nearest thing it has.
    fn explain_pass(&self, _route: usize, _call: &Call<'_>) -> Option<String> {
        None
    }

    /// What this handler still expects of a database, a line each: unmet `times`.
    fn unmet(&self, _states: &States) -> Vec<String> {
        Vec::new()
    }

    /// What the summary should say though it fails nothing: arguments that differed on replay.
    fn remarks(&self, _states: &States) -> Vec<String> {
        Vec::new()
    }

    /// Types that its shapes use beyond the schema's.
    fn types(&self) -> Vec<Arc<NamedType>> {
        Vec::new()
    }

    /// The version of the real server that it stands for.
    async fn server_version(&self, _dialect: Dialect) -> Option<String> {
        None
    }

    /// Sent to the upstream alone, to keep a real connection in the state the client believes in.
    async fn follow(
        &self,
        _event: Event<'_>,
        _connection: &mut Connection,
    ) -> Result<(), SqlError> {
        Ok(())
    }
}
