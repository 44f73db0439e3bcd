//! The routes that one statement may meet, and who answered it in the end.

use crate::engine::plan::Plan;
use crate::engine::routes::Candidate;
use crate::engine::{Database, Engine, Handler, Layout, Response, Routes};
use crate::sql::{Command, Pattern, SqlError, Statement};
use smallvec::SmallVec;
use std::sync::Arc;

/// The handlers as they stood when a statement arrived. A reload does not change a chain.
pub(crate) struct Chain {
    pub(super) layout: Arc<Layout>,
    /// The stubs and closures that a test has added. They are asked first.
    added: Option<Arc<Routes>>,
    pub(super) base: Arc<Plan>,
    /// Drivers send such statements for themselves, so a route must name one to get it.
    pub(super) housekeeping: bool,
}

impl Chain {
    pub(super) fn new(engine: &Engine, database: &Database, statement: &Statement) -> Self {
        let layout = engine.layout(&database.name);
        let base = engine.planner.base(&layout, statement);
        let is_plain_command =
            statement.form.command.as_ref().is_some_and(Command::needs_no_answer);
        let housekeeping = base.is_housekeeping(statement) || is_plain_command;
        Self { added: database.added.load_full(), layout, base, housekeeping }
    }

    pub(super) fn routes(&self) -> impl Iterator<Item = &Routes> {
        self.added.as_deref().into_iter().chain([&self.layout.routes])
    }

    /// The routes that match, in the order of asking. Until the statement is `bound`, its
    /// parameters may turn out to equal any literal of a pattern.
    pub(super) fn candidates(
        &self,
        statement: &Statement,
        bound: bool,
    ) -> SmallVec<[Candidate<'_>; 4]> {
        let mut found = SmallVec::<[_; 4]>::new();
        for routes in self.routes() {
            found.extend(routes.matching(statement, bound));
        }
        if self.housekeeping {
            found.retain(|candidate| {
                matches!(candidate.route().matcher.pattern(), Pattern::Sql(_) | Pattern::Regex(_))
            });
        }
        found
    }
}

/// A link of the chain that gave an answer or failed to.
#[derive(Clone)]
pub(crate) enum Answerer {
    /// A handler, with the index of its route.
    Route(Arc<dyn Handler>, usize),
    End,
}

impl From<Candidate<'_>> for Answerer {
    fn from(Candidate { handler, index }: Candidate<'_>) -> Self {
        Self::Route(handler.clone(), index)
    }
}

impl Answerer {
    pub(crate) fn name(&self, engine: &Engine) -> Arc<str> {
        match self {
            Self::Route(handler, _) => handler.name().clone(),
            Self::End => engine.end().name().clone(),
        }
    }

    /// Notes a failure for verification, and names the handler and its route in the error.
    pub(crate) fn blame(
        &self,
        engine: &Engine,
        database: &Database,
        mut error: SqlError,
    ) -> SqlError {
        let place = match self {
            Self::Route(handler, index) => {
                handler.discard(&database.states);
                Candidate { handler, index: *index }.place()
            }
            Self::End => engine.end().name().to_string(),
        };
        error.message = format!("{place}: {}", error.message);
        database.journal.lock().findings.note_failure(&error);
        if engine.options.log_statements {
            tracing::warn!("{error}");
        }
        error
    }
}

/// Where a response came from.
pub(crate) enum Source {
    Answered(Answerer),
    /// The response is the error of this link's failure.
    Failed(Answerer),
    Engine,
    Unmatched,
}

/// A response, with what the journal needs to know about it.
pub(crate) struct Answer {
    pub response: Response,
    pub source: Source,
    pub housekeeping: bool,
}

impl Answer {
    /// The engine's own answer to a command or a control call.
    pub(crate) fn from_engine(response: Response) -> Self {
        Self { response, source: Source::Engine, housekeeping: true }
    }

    /// An error that the engine gives in place of any handler's answer.
    pub(crate) fn refusal(error: SqlError) -> Self {
        Self { response: Response::error(error), source: Source::Engine, housekeeping: false }
    }
}
