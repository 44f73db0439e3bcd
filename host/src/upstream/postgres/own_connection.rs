//! A real connection that runs stuntdb's own statements.

use super::connection_task::Link;
use super::requests::{LinkReply, LinkRequest};
use super::server::{Opened, PostgresServer};
use crate::engine::Outcome;
use crate::sql::{SqlError, Value};
use crate::upstream::server::{OwnConnection, rows_of};
use async_trait::async_trait;
use std::sync::Arc;

/// With these, the text of any value means the same on every connection.
const STYLES: [&str; 9] = [
    "client_encoding = 'UTF8'",
    "standard_conforming_strings = on",
    "datestyle = 'ISO'",
    "intervalstyle = 'postgres'",
    "timezone = 'UTC'",
    "bytea_output = 'hex'",
    "extra_float_digits = 3",
    "search_path = 'pg_catalog'",
    "statement_timeout = 0",
];

pub(super) struct OwnPostgres {
    link: Link,
    /// The statement that puts a client's connection back as it was.
    undo: Option<&'static str>,
}

impl OwnPostgres {
    /// Unlike a client's, its search path is left as it is, for the triggers and defaults that it sets off.
    pub(super) async fn start(
        server: &Arc<PostgresServer>,
        opened: Opened,
    ) -> Result<Box<dyn OwnConnection>, SqlError> {
        let mut own = Self { link: Link::start(server, opened, None).0, undo: None };
        let styles = STYLES.iter().filter(|style| !style.starts_with("search_path"));
        own.query(&styles.map(|style| format!("set {style};")).collect::<String>()).await?;
        Ok(Box::new(own))
    }

    /// Borrows a client's connection.
    pub(super) async fn borrow(
        link: Link,
        is_idle: bool,
    ) -> Result<Box<dyn OwnConnection>, SqlError> {
        let styles: String = STYLES.iter().map(|style| format!("set local {style};")).collect();
        let (request, undo) = match is_idle {
            true => (
                LinkRequest::Query(
                    format!("begin isolation level repeatable read; {styles}").into(),
                ),
                "rollback",
            ),
            false => (
                LinkRequest::QueryInBlock(format!("savepoint stuntdb_read; {styles}").into()),
                "rollback to stuntdb_read; release stuntdb_read",
            ),
        };
        ask(&link, request).await?;
        Ok(Box::new(Self { link, undo: Some(undo) }))
    }
}

/// The outcome of a request's last statement, unless that is an error.
pub(super) async fn ask(link: &Link, request: LinkRequest) -> Result<Option<Outcome>, SqlError> {
    match link.ask(request).await?.reply {
        LinkReply::Response(response) => match response.outcome {
            Outcome::Error(error) => Err(error),
            outcome => Ok(Some(outcome)),
        },
        _ => Ok(None),
    }
}

#[async_trait]
impl OwnConnection for OwnPostgres {
    async fn query(&mut self, sql: &str) -> Result<Vec<Vec<Value>>, SqlError> {
        ask(&self.link, LinkRequest::Query(sql.into())).await?.map_or(Ok(Vec::new()), rows_of)
    }

    async fn give_back(mut self: Box<Self>) -> Result<(), SqlError> {
        match self.undo {
            Some(undo) => self.query(undo).await.map(drop),
            None => ask(&self.link, LinkRequest::Close).await.map(drop),
        }
    }
}

/// A text as a string that means the same whatever `standard_conforming_strings` is.
pub(super) fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}
