//! Lets a handler in the middle of the chain have the rest of it answer first.

use super::chain::{Answer, Answerer, Chain, Source};
use super::{Before, Dispatch};
use crate::engine::routes::Candidate;
use crate::engine::{
    BlockChange, Connection, Database, Engine, Outcome, Response, RestOfChain, WireRequest,
};
use crate::sql::{SqlError, SqlState, Statement};
use async_trait::async_trait;
use parking_lot::Mutex;
use std::sync::OnceLock;
use std::time::Duration;

/// Each handler that forwards waits on the stack, and has a time limit of its own.
const DEEPEST: usize = 8;

/// What forwarding has done during one statement.
#[derive(Default)]
pub(crate) struct Forwarding {
    pub(super) has_begun: bool,
    /// How many handlers are waiting for the rest of the chain.
    depth: usize,
    /// The real database's answer. If a conflict in the store has the routes asked again, they get
    /// this one, so that the database sees the statement once.
    pub(super) real_answer: Option<Box<Response>>,
    pub effect: Option<Box<Effect>>,
}

/// What a forwarded statement really did. The transaction follows this, and not what the client is told.
pub(crate) struct Effect {
    pub error: Option<SqlError>,
    pub seen_by_end: bool,
    pub block: Option<BlockChange>,
}

/// The rest of the chain for one route.
pub(super) struct Forwarder<'a> {
    engine: &'a Engine,
    database: &'a Database,
    request: &'a WireRequest<'a>,
    /// The one time that the chain is asked takes this.
    forwarding: Mutex<Option<&'a mut Forwarding>>,
    chain: &'a Chain,
    routes: &'a [Candidate<'a>],
    answer: OnceLock<Box<(Response, Duration)>>,
}

impl<'a> Forwarder<'a> {
    pub(super) fn new(
        (engine, database, request): (&'a Engine, &'a Database, &'a WireRequest<'a>),
        forwarding: &'a mut Forwarding,
        (chain, routes): (&'a Chain, &'a [Candidate<'a>]),
    ) -> Self {
        Self {
            engine,
            database,
            request,
            forwarding: Mutex::new(Some(forwarding)),
            chain,
            routes,
            answer: OnceLock::new(),
        }
    }

    /// The answer, if it was asked for, and the delay that was taken out of it.
    pub(super) fn finish(self) -> Option<Box<(Response, Duration)>> {
        self.answer.into_inner()
    }

    async fn ask_once(&self, statement: &Statement, connection: &mut Connection) -> Response {
        let Some(forwarding) =
            self.forwarding.lock().take().filter(|_| !connection.store.has_conflict())
        else {
            // The engine discards whatever the handler makes of this, and asks it again.
            let message = "the statement met a lock in the store, and will be run again";
            return Response::error(SqlError::new(SqlState::SERIALIZATION_FAILURE, message));
        };
        let Self { engine, database, request, chain, routes, .. } = self;
        let (before, mut statement) =
            (Before::now(connection.store.mark(), connection), statement.clone());
        if forwarding.depth == DEEPEST {
            let message = format!("at most {DEEPEST} handlers may forward one statement");
            return Response::error(
                SqlError::new(SqlState::STATEMENT_TOO_COMPLEX, message)
                    .hint("Merge some, or narrow their routes."),
            );
        }
        (forwarding.has_begun, forwarding.depth) = (true, forwarding.depth + 1);
        let mut dispatch = Dispatch { engine, database, connection, request, forwarding };
        let Answer { response, source, .. } = loop {
            let conflict = match dispatch.ask_chain(chain, routes, &mut statement).await {
                Ok(answer) => break answer,
                Err(conflict) => conflict,
            };
            if let Err(error) = dispatch.wait_out(&conflict, &before).await {
                break Answer::refusal(error);
            }
        };
        forwarding.depth -= 1;
        // If a later handler has forwarded too, what really happened is already known.
        if forwarding.effect.is_none() {
            if !response.outcome.is_success() {
                before.restore(connection);
            }
            let effect = |error| {
                Box::new(Effect {
                    error,
                    seen_by_end: matches!(source, Source::Answered(Answerer::End)),
                    block: response.extras.as_ref().and_then(|extras| extras.block),
                })
            };
            forwarding.effect = match &response.outcome {
                Outcome::Disconnect => None,
                Outcome::Error(error) => Some(effect(Some(error.clone()))),
                _ => Some(effect(None)),
            };
        }
        response
    }
}

#[async_trait]
impl RestOfChain for Forwarder<'_> {
    async fn ask(&self, statement: &Statement, connection: &mut Connection) -> Response {
        if let Some(answer) = self.answer() {
            return answer.clone();
        }
        let mut answer = self.ask_once(statement, connection).await;
        let delay = std::mem::take(&mut answer.delay);
        answer.extras.get_or_insert_default().is_in_order = true;
        self.answer.get_or_init(|| Box::new((answer, delay))).0.clone()
    }

    fn answer(&self) -> Option<&Response> {
        self.answer.get().map(|it| &it.0)
    }
}
