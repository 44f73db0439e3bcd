//! What the rest of `upstream` needs of each kind of real server.

use crate::engine::{Cells, Connection, Event, Outcome, Response, SqlScript, WireRequest};
use crate::files::Problem;
use crate::sql::{Dialect, Shape, SqlError, SqlState, Statement, Value};
use async_trait::async_trait;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The server that a URL names.
pub(super) struct RealServer {
    pub relay: Arc<dyn Relay>,
    pub maintenance: Arc<dyn Maintenance>,
    pub url_database: Option<String>,
}

/// A real database, as a client's connection refers to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Target {
    pub name: String,
    /// This tells a database from an earlier one that had the same name.
    pub generation: u64,
}

/// Passes clients' statements on. Each client gets one real connection, which is opened on demand.
#[async_trait]
pub(super) trait Relay: Send + Sync {
    fn dialect(&self) -> Dialect;

    async fn version(&self) -> Result<String, SqlError>;

    /// Makes sure that the client has a real connection to the target.
    async fn attach(&self, target: &Target, connection: &mut Connection) -> Result<(), SqlError>;

    /// The caller has called `attach` before this method and before each of the next two.
    async fn describe(
        &self,
        statement: &Statement,
        request: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Shape, SqlError>;

    /// Returns `None` if the statement does not concern the real server.
    async fn run(
        &self,
        statement: &Statement,
        request: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Option<Response>, SqlError>;

    /// Lends out the client's real connection for reading, so that its uncommitted writes show.
    async fn lend(&self, connection: &Connection) -> Result<Box<dyn OwnConnection>, SqlError>;

    /// Commits or rolls back as an `Event::Settled` or an `Event::RolledBack` says.
    async fn end_transaction(
        &self,
        event: Event<'_>,
        connection: &mut Connection,
    ) -> Result<(), SqlError>;

    fn close_statement(&self, _name: &str, _connection: &Connection) {}

    /// Lets go of the real database, which is about to be dropped, if holding on would delay that.
    async fn detach(&self, _connection: &Connection) {}
}

/// A real connection that runs stuntdb's own statements.
#[async_trait]
pub(super) trait OwnConnection: Send + Sync {
    async fn query(&mut self, sql: &str) -> Result<Vec<Vec<Value>>, SqlError>;

    /// Puts a connection that was lent back as it was, and closes any other.
    async fn give_back(self: Box<Self>) -> Result<(), SqlError>;

    /// Runs a query whose cells are all read as text. NULL is the empty text.
    async fn texts(&mut self, sql: &str) -> Result<Vec<Vec<String>>, SqlError> {
        let text = |value: Value| match value {
            Value::Text(text) => text,
            Value::Binary(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Value::Null => String::new(),
            other => other.to_string(),
        };
        let rows = self.query(sql).await?.into_iter();
        Ok(rows.map(|row| row.into_iter().map(text).collect()).collect())
    }

    /// The first cell of each row, as text.
    async fn list(&mut self, sql: &str) -> Result<Vec<String>, SqlError> {
        Ok(self.texts(sql).await?.into_iter().filter_map(|row| row.into_iter().next()).collect())
    }
}

/// Makes, copies and drops databases, and reads and fills their tables.
#[async_trait]
pub(super) trait Maintenance: Send + Sync {
    /// Connects to a database, or with `None` to wherever databases can be managed from.
    async fn connect(&self, database: Option<&str>) -> Result<Box<dyn OwnConnection>, SqlError>;

    async fn databases(&self, own: &mut dyn OwnConnection) -> Result<Vec<String>, SqlError>;

    /// Shows other processes, for as long as the connection lasts, that `token` is in use.
    async fn claim(&self, own: &mut dyn OwnConnection, token: &str) -> Result<(), SqlError>;

    async fn is_claimed(&self, own: &mut dyn OwnConnection, token: &str) -> Result<bool, SqlError>;

    /// Runs the scripts in an empty database. A statement that fails is the inner error.
    async fn load(
        &self,
        database: &str,
        scripts: &[SqlScript],
    ) -> Result<Result<(), Problem>, SqlError>;

    async fn copy(&self, own: &mut dyn OwnConnection, from: &str, to: &str)
    -> Result<(), SqlError>;

    /// Ends the database's connections if they would stand in the way.
    async fn drop_database(
        &self,
        own: &mut dyn OwnConnection,
        database: &str,
    ) -> Result<(), SqlError>;

    async fn tables(&self, own: &mut dyn OwnConnection) -> Result<Vec<RealTable>, SqlError>;

    /// Reads the sequences or AUTO_INCREMENT counters, by name.
    async fn counters(
        &self,
        own: &mut dyn OwnConnection,
    ) -> Result<BTreeMap<String, Counter>, SqlError>;

    /// Inserts rows into tables that may refer to one another, but to no table that is yet to be filled.
    async fn insert(
        &self,
        own: &mut dyn OwnConnection,
        tables: &[TableRows<'_>],
    ) -> Result<(), SqlError>;

    /// Moves each sequence past the highest key of the column that it fills.
    async fn pass_keys(&self, _own: &mut dyn OwnConnection) -> Result<(), SqlError> {
        Ok(())
    }

    /// Replaces the rows of these tables, and fires no trigger. No other table refers to them.
    async fn replace(
        &self,
        own: &mut dyn OwnConnection,
        tables: &[TableRows<'_>],
    ) -> Result<(), SqlError>;
}

pub(super) struct RealTable {
    /// The name as control calls spell it: without quotes, and with any schema but `public`.
    pub name: String,
    /// The name as SQL spells it.
    pub quoted: String,
    /// What follows FROM to get the table's own rows, and not those of tables that inherit from it.
    pub source: String,
    pub columns: Vec<RealColumn>,
    /// The indexes of the primary key's columns.
    pub key: Vec<usize>,
    /// The quoted names of the tables that its foreign keys refer to.
    pub parents: Vec<String>,
}

impl RealTable {
    /// Each column comes with its place in the primary key. Each of the `references` has the quoted
    /// names of a table and of one that it refers to.
    pub(super) fn new(
        name: &str,
        quoted: &str,
        only: &str,
        columns: impl Iterator<Item = (RealColumn, Option<usize>)>,
        references: &[Vec<String>],
    ) -> Self {
        let (columns, places): (Vec<_>, Vec<_>) = columns.unzip();
        let mut key: Vec<_> = (0..places.len()).filter(|&index| places[index].is_some()).collect();
        key.sort_by_key(|&index| places[index]);
        let parents =
            references.iter().filter(|row| row[0] == quoted).map(|row| row[1].clone()).collect();
        Self {
            name: name.into(),
            quoted: quoted.into(),
            source: format!("{only}{quoted}"),
            columns,
            key,
            parents,
        }
    }
}

pub(super) struct RealColumn {
    pub name: String,
    pub type_name: String,
    /// The database computes it, so it cannot be written.
    pub generated: bool,
}

/// Rows on their way into a table.
pub(super) struct TableRows<'a> {
    pub table: &'a RealTable,
    pub columns: Vec<&'a RealColumn>,
    /// A cell that is `None` gets its column's default.
    pub rows: Vec<Vec<Option<Value>>>,
}

/// The state of a sequence, as the statements that set it.
#[derive(Clone, PartialEq)]
pub(super) struct Counter {
    pub set_as_now: String,
    pub set_as_new: String,
}

/// The rows of a statement of stuntdb's own.
pub(super) fn rows_of(outcome: Outcome) -> Result<Vec<Vec<Value>>, SqlError> {
    let result = match outcome {
        Outcome::Error(error) => return Err(error),
        Outcome::Rows(result) => result.decoded()?,
        _ => return Ok(Vec::new()),
    };
    let Cells::Plain(cells) = result.cells else { return Ok(Vec::new()) };
    let (width, mut cells) = (result.columns.len().max(1), cells.into_iter());
    Ok((0..cells.len() / width).map(|_| cells.by_ref().take(width).collect()).collect())
}

/// The error for a client whose real connection held something that a new one would lack.
pub(super) fn replaced(database: &str) -> SqlError {
    SqlError::new(
        SqlState::ADMIN_SHUTDOWN,
        format!("stuntdb.reset() has put a new database in the place of \"{database}\""),
    )
    .with("severity", "FATAL")
    .hint("Connect again. To keep connections as they are, use stuntdb.restore().")
}

/// A name in the dialect's quotes.
pub(super) fn quote(name: &str, dialect: Dialect) -> String {
    let mark = if dialect == Dialect::Mysql { "`" } else { "\"" };
    format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
}
