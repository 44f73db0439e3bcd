//! The trait through which the engine sees stubs, plugins, recordings and closures.

use super::{Connection, Findings, HandlerId, Response, States, Wanted, WireRequest};
use crate::sql::types::NamedType;
use crate::sql::{Dialect, Matcher, Schema, Shape, SqlError, SqlState, Statement};
use async_trait::async_trait;
use std::sync::Arc;

/// Anything that declares routes and answers the statements that match them.
///
/// A cancel request or `statement_timeout` may drop the future of a call at any await.
#[async_trait]
pub(crate) trait Handler: Send + Sync {
    fn id(&self) -> HandlerId;

    /// The name that messages and the journal use, such as its path in the scenario.
    fn name(&self) -> &Arc<str>;

    /// The routes in the order of asking. The other methods name a route by its index here.
    fn routes(&self) -> &[Route];

    /// Answers a statement that matches the route, or returns `None` to pass it on.
    ///
    /// A SQL error that the handler means to give is a response. `Err` is a failure of the handler,
    /// which verification reports. The engine calls this again for the same statement if a write
    /// to the store conflicts with another transaction's.
    async fn handle(&self, route: usize, call: &mut Call<'_>)
    -> Result<Option<Response>, SqlError>;

    /// Gives the shape of a statement whose route lacks a full one. Parameters may be unbound.
    ///
    /// The engine asks once for each form of statement and remembers the answer until a reload,
    /// unless the route's `shape_varies` is set.
    async fn describe(
        &self,
        _route: usize,
        _call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        Ok(None)
    }

    /// Says why the route passed on a statement that then stayed unmatched.
    fn explain_pass(&self, _route: usize, _call: &Call<'_>) -> Option<String> {
        None
    }

    /// Drops whatever a failed call may have left broken. The engine calls this after each failure,
    /// also one that shows only when the answer is encoded.
    fn discard(&self, _states: &States) {}

    /// Adds what the handler has to say about a database whenever that database is verified.
    fn report(&self, _states: &States, _findings: &mut Findings) {}

    /// The statements that the route takes a real database to accept, for `check --against`.
    fn declared(&self, route: usize) -> Vec<Declared> {
        self.routes().get(route).and_then(Route::declared).into_iter().collect()
    }

    /// The files behind it that have answered nothing, which the summary of a run names.
    fn unused_files(&self) -> Vec<Arc<str>> {
        Vec::new()
    }

    /// What the handler knows of the real server that it stands for.
    fn server_info(&self) -> Option<&ServerInfo> {
        None
    }
}

/// A pattern of statements that a handler wants to be asked about.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub matcher: Matcher,
    /// Its arguments count as in the pattern, where an IN list or a VALUES row is folded to one.
    pub shape: Option<Shape>,
    /// The line that declares the route, if the handler is a text file.
    pub line: Option<usize>,
    /// The route never passes a statement on, so later routes that it covers are unreachable.
    pub always_answers: bool,
    /// The shape depends on what has run before, so the engine must not remember it.
    pub shape_varies: bool,
    /// The error for a driver that prepares the statement, if no other route knows its shape.
    pub rejection: Option<SqlError>,
    /// It gives a real database's own answers. The engine converts no argument, lets the schema refuse
    /// nothing, and takes an error from `describe` as the one for the client.
    pub is_verbatim: bool,
}

impl Route {
    pub(crate) fn new(matcher: Matcher, shape: Option<Shape>) -> Self {
        let (always_answers, shape_varies) = (false, false);
        Self {
            matcher,
            shape,
            line: None,
            always_answers,
            shape_varies,
            rejection: None,
            is_verbatim: false,
        }
    }

    /// The statement of a `sql` route.
    pub(crate) fn declared(&self) -> Option<Declared> {
        let statement = self.matcher.statement()?.clone();
        Some(Declared { statement, shape: self.shape.clone(), line: self.line, file: None })
    }
}

/// A statement that a handler takes the real database to accept, with the shape that it expects.
#[derive(Clone)]
pub(crate) struct Declared {
    /// The file that declares it, if that is not the one which the handler is named after.
    pub file: Option<Arc<str>>,
    pub statement: Statement,
    pub shape: Option<Shape>,
    pub line: Option<usize>,
}

/// The `server`, `database`, `types` and `tables` keys of a stub file or a recording.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct ServerInfo {
    /// The version that clients of each dialect are told.
    pub versions: Vec<(Dialect, String)>,
    /// The name of the database that was recorded, if the recording has it anywhere.
    pub database: Option<String>,
    /// The types that the file's shapes use, beyond those of the schema.
    pub types: Vec<Arc<NamedType>>,
    /// The tables that the store answers for. `all` stands for every one.
    pub tables: Vec<String>,
}

impl ServerInfo {
    pub(crate) fn version(&self, dialect: Dialect) -> Option<&str> {
        self.versions.iter().find(|(of, _)| *of == dialect).map(|(_, version)| &**version)
    }
}

/// One statement on its way to a handler or to the end of the chain.
pub(crate) struct Call<'a> {
    pub engine: &'a super::Engine,
    pub statement: &'a Statement,
    /// The shape as far as it is known. It has one argument for each of the statement's.
    pub shape: &'a Shape,
    pub request: &'a WireRequest<'a>,
    pub schema: &'a Schema,
    /// What handlers keep for this database.
    pub states: &'a States,
    pub connection: &'a mut Connection,
    /// The select or RETURNING list, as far as it is known.
    pub wanted: &'a [Wanted],
    /// This is set while a route is asked for its answer.
    pub rest: Option<&'a dyn RestOfChain>,
}

/// The routes after the one that is being asked, and then the end of the chain.
#[async_trait]
pub(crate) trait RestOfChain: Send + Sync {
    /// Asks them the first time, and gives the same answer after that.
    async fn ask(&self, statement: &Statement, connection: &mut Connection) -> Response;

    fn answer(&self) -> Option<&Response>;
}

impl Call<'_> {
    /// Has the rest of the chain answer the statement. What it does stands, whatever the handler
    /// then answers, and so does any delay that it asks for.
    pub(crate) async fn forward(&mut self) -> Result<Response, SqlError> {
        match self.rest {
            Some(rest) => Ok(rest.ask(self.statement, self.connection).await),
            None => Err(Self::nothing_to_forward()),
        }
    }

    /// The answer that `forward` has given, if it was called.
    pub(crate) fn forwarded(&self) -> Option<&Response> {
        self.rest?.answer()
    }

    pub(crate) fn nothing_to_forward() -> SqlError {
        SqlError::new(
            SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
            "there is no statement to forward",
        )
        .hint("Call forward in a handler, and not while loading or describing.")
    }
}
