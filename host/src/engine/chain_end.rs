//! The trait of whatever answers after every route has passed: tables and built-ins, or a real
//! database.

use super::{Call, Change, Collection, Connection, Response, Scenario, WireRequest};
use crate::sql::{Dialect, Schema, Shape, SqlError, Statement};
use async_trait::async_trait;
use std::sync::Arc;

/// The last link of the chain. A server has exactly one.
///
/// Unlike a handler it has no routes, and its effects may lie outside the store, where the engine
/// cannot undo them. So the engine asks it to answer a statement at most once, unless it is itself
/// held up by a lock in the store.
#[async_trait]
pub(crate) trait ChainEnd: Send + Sync {
    /// The name that messages and the journal use.
    fn name(&self) -> &Arc<str>;

    /// Says how it takes statements of this one's form. The engine asks once for each form.
    fn handling(&self, statement: &Statement, schema: &Schema) -> Handling;

    /// Says why it has left a statement unanswered.
    fn explain_pass(&self, _call: &Call<'_>) -> Option<String> {
        None
    }

    /// Takes note of a scenario that has loaded. The engine calls this again after each reload.
    fn load(&self, _scenario: &Arc<Scenario>) {}

    /// Lets a connection into a database, at login and at MySQL's USE. `Err` turns it away.
    async fn enter(&self, _database: &str, _connection: &mut Connection) -> Result<(), SqlError> {
        Ok(())
    }

    /// Refuses a statement that may not run on this connection, before any route is asked.
    fn admit(&self, _statement: &Statement, _connection: &Connection) -> Result<(), SqlError> {
        Ok(())
    }

    /// Gives the shape of a statement without running it. `Err` is the error for the client.
    async fn describe(&self, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError>;

    /// Answers a statement, or returns `None` to leave it unmatched. As with a handler, `Err` is a
    /// failure that verification reports.
    async fn answer(&self, call: &mut Call<'_>) -> Result<Option<Response>, SqlError>;

    /// Whether it runs commands such as BEGIN, SET and LISTEN in a session of its own. The engine
    /// then trusts its verdict on them, only mirrors their effects, and calls `follow`.
    fn runs_commands(&self) -> bool {
        false
    }

    /// Brings its session for the connection into the state that the client believes in.
    async fn follow(
        &self,
        _event: Event<'_>,
        _connection: &mut Connection,
    ) -> Result<(), SqlError> {
        Ok(())
    }

    /// Notes that the client has closed the prepared statement of this name.
    fn close_statement(&self, _name: &str, _connection: &Connection) {}

    /// The tables that it keeps outside the store, which control calls must also see.
    fn tables(&self) -> Option<&dyn RealTables> {
        None
    }

    /// The version of the server behind it, which is asked for as each client logs in.
    async fn server_version(&self, _dialect: Dialect) -> Option<String> {
        None
    }
}

/// The control calls on the tables of a connection's real database.
///
/// A call that can do only a part of its job says so in `warnings`.
#[async_trait]
pub(crate) trait RealTables: Send + Sync {
    /// The rows of a table by primary key, or `None` if there is no such table.
    async fn rows(
        &self,
        table: &str,
        connection: &mut Connection,
    ) -> Result<Option<Arc<Collection>>, SqlError>;

    /// Runs a query of stuntdb's own on the client's real connection, and gives its cells as text.
    async fn inspect(
        &self,
        sql: &str,
        connection: &mut Connection,
    ) -> Result<Vec<Vec<String>>, SqlError>;

    /// The name of the real database that the connection is in. Several of its clients' names may lead there.
    fn real_name(&self, connection: &Connection) -> Option<String>;

    async fn save(&self, connection: &mut Connection, warnings: &mut Vec<SqlError>);

    async fn changes(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<Vec<Change>, SqlError>;

    async fn restore(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError>;

    /// Drops the real database if stuntdb made it, so that the name gets a new one if it is used again.
    async fn release(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError>;

    async fn reset(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError>;
}

/// How the end of the chain takes one form of statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Handling {
    /// It has no answer, and is not asked.
    Declined,
    /// It answers as a route does. The engine remembers the shape, and converts the arguments to
    /// their types first.
    Typed,
    /// The engine remembers the shape, but leaves the arguments as they came.
    Unconverted,
    /// It reads the statement for itself. The engine converts nothing, and asks for the shape
    /// each time that a driver does.
    Verbatim,
}

/// Something that happened on a connection without the end of the chain having seen it.
#[derive(Debug)]
pub(crate) enum Event<'a> {
    /// A route answered a command, such as BEGIN or SET, with success.
    AnsweredElsewhere(&'a Statement, &'a WireRequest<'a>),
    /// The transaction was rolled back. This is also sent if the end itself gave the error.
    RolledBack,
    /// A round trip has ended outside a transaction block, so its statements are to commit.
    Settled,
}
