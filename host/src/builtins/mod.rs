//! Answers what drivers send for themselves, such as SHOW, pings and look-ups of types, and what
//! applications send as they start. Without a real database, these and the tables end the chain.

mod definitions;
mod listings;
pub(crate) mod mysql;
mod postgres;

use crate::engine::{Call, ChainEnd, Connection, Handling, Response};
use crate::sql::{Dialect, Kind, Schema, Shape, SqlError, SqlState, Statement};
use crate::tables::Tables;
use async_trait::async_trait;
use definitions::Definition;
use listings::Listing;
use mysql::{EverydayCall, MysqlQuery};
use postgres::PostgresQuery;
use quick_cache::sync::Cache;
use std::sync::Arc;

/// Every form that reaches the end of the chain has an entry, and most of them are empty.
const CACHED_FORMS: usize = 4096;

/// How the statements of one form are answered.
enum BuiltinQuery {
    Postgres(PostgresQuery),
    Mysql(MysqlQuery),
    MysqlCall(EverydayCall),
    Listing(Listing),
}

impl BuiltinQuery {
    fn of(statement: &Statement) -> Option<Self> {
        let known = match statement.form.dialect {
            Dialect::Postgres => PostgresQuery::of(statement).map(Self::Postgres),
            Dialect::Mysql => MysqlQuery::of(statement)
                .map(Self::Mysql)
                .or_else(|| EverydayCall::read(&statement.form).map(Self::MysqlCall)),
        };
        known.or_else(|| Listing::of(statement).map(Self::Listing))
    }
}

/// Whether statements of this form are among those that drivers send for themselves. Only a route
/// that names such a statement gets it.
pub(crate) fn is_housekeeping(statement: &Statement) -> bool {
    BuiltinQuery::of(statement).is_some_and(|query| match query {
        BuiltinQuery::Postgres(query) => query.is_housekeeping,
        BuiltinQuery::Mysql(_) => true,
        BuiltinQuery::MysqlCall(_) => false,
        BuiltinQuery::Listing(listing) => listing.is_housekeeping(statement),
    })
}

pub(crate) struct Builtins {
    name: Arc<str>,
    /// The key is the id of the form.
    queries: Cache<u64, Option<Arc<BuiltinQuery>>>,
}

impl Builtins {
    pub(crate) fn new() -> Self {
        Self { name: "built-in".into(), queries: Cache::new(CACHED_FORMS) }
    }

    fn query(&self, statement: &Statement) -> Option<Arc<BuiltinQuery>> {
        self.queries.get(&statement.form.id).unwrap_or_else(|| {
            let query = BuiltinQuery::of(statement).map(Arc::new);
            self.queries.insert(statement.form.id, query.clone());
            query
        })
    }
}

#[async_trait]
impl ChainEnd for Builtins {
    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn handling(&self, statement: &Statement, schema: &Schema) -> Handling {
        match statement.form.dialect {
            _ if Definition::of(statement, schema).is_some() => Handling::Unconverted,
            _ if self.query(statement).is_none() && !Tables::take(statement, schema) => {
                Handling::Declined
            }
            Dialect::Postgres => Handling::Typed,
            // MySQL judges a value only as it writes a row, and in words of its own.
            Dialect::Mysql => Handling::Unconverted,
        }
    }

    fn explain_pass(&self, call: &Call<'_>) -> Option<String> {
        let declined = Tables::declined(call).or_else(|| listings::obstacle(call.statement));
        declined
            .map(|part| format!("This is out of reach for tables: {part}."))
            .or_else(|| Tables::explain(call))
    }

    /// No database is there to refuse a write in a read-only transaction, so this does.
    fn admit(&self, statement: &Statement, connection: &Connection) -> Result<(), SqlError> {
        let form = &statement.form;
        let read_only = || connection.settings.get("transaction_read_only");
        if matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete | Kind::Definition)
            && read_only().is_some_and(|it| it.eq_ignore_ascii_case("on"))
        {
            let message = format!("cannot execute {} in a read-only transaction", form.tag);
            return Err(SqlError::new(SqlState::READ_ONLY_SQL_TRANSACTION, message));
        }
        Ok(())
    }

    async fn describe(&self, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        Ok(self.query(call.statement).and_then(|query| match &*query {
            BuiltinQuery::Postgres(query) => Some(query.shape.clone()),
            BuiltinQuery::Mysql(query) => query.describe(call),
            BuiltinQuery::MysqlCall(function) => Some(function.shape(&call.statement.form)),
            BuiltinQuery::Listing(listing) => listing.shape(call),
        }))
    }

    async fn answer(&self, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        match self.query(call.statement).as_deref() {
            Some(BuiltinQuery::Postgres(query)) => query.answer(call),
            Some(BuiltinQuery::Mysql(query)) => Ok(query.answer(call)),
            Some(BuiltinQuery::MysqlCall(function)) => Ok(function.answer(call)),
            Some(BuiltinQuery::Listing(listing)) => Ok(listing.answer(call)),
            None => Ok(Definition::of(call.statement, call.schema)
                .map_or_else(|| Tables::answer(call), |it| it.answer(call))),
        }
    }
}
