//! Runs a schema script, such as the output of `pg_dump`, in a database of stuntdb's own.

use super::connection_task::Link;
use super::own_connection::{OwnPostgres, ask};
use super::requests::{LinkRequest, RunMode, RunRequest};
use super::server::PostgresServer;
use crate::engine::SqlScript;
use crate::files::Problem;
use crate::sql::leading_words;
use crate::sql::{Dialect, ScriptStatement, SqlError, SqlState};
use crate::upstream::seeding::{refusal, statements};
use crate::wire::postgres::quoted;
use std::sync::Arc;

/// Only a superuser may create these extensions, but none of them reads files or runs programs.
const HARMLESS_EXTENSIONS: [&str; 14] = [
    "autoinc",
    "bloom",
    "earthdistance",
    "hypopg",
    "insert_username",
    "intagg",
    "moddatetime",
    "pg_buffercache",
    "pg_stat_statements",
    "pgstattuple",
    "postgis",
    "postgis_topology",
    "refint",
    "vector",
];

pub(super) struct ScriptLoader<'a> {
    pub server: &'a Arc<PostgresServer>,
    pub superuser: Option<&'a Arc<PostgresServer>>,
    pub database: &'a str,
    /// A table of this script takes the place of an earlier script's.
    pub overrides: bool,
}

impl ScriptLoader<'_> {
    /// Creates the extensions that a script asks for and only a superuser may create. This must come
    /// before any of a scenario's SQL, whose functions an extension's own script could be led to call.
    pub(super) async fn create_extensions(&self, script: &SqlScript) -> Result<(), Problem> {
        for statement in statements(script, Dialect::Postgres).unwrap_or_default() {
            let words = leading_words(statement.text, Dialect::Postgres);
            let words: Vec<_> = words.iter().map(String::as_str).collect();
            let Some(name) = harmless_extension(&words) else { continue };
            let schema = words
                .iter()
                .skip_while(|word| **word != "schema")
                .nth(1)
                .map(|name| quoted(name.trim_matches('"')));
            let owner = quoted(&self.server.address.user);
            let creation = match schema {
                Some(schema) => format!(
                    "create schema if not exists {schema} authorization {owner}; create extension if not exists {name} schema {schema} cascade"
                ),
                None => format!("create extension if not exists {name} cascade"),
            };
            let created = self.as_superuser(Some(self.database), &creation).await;
            created.map_err(|error| refusal(statement.path, Some(statement.line), &error))?;
        }
        Ok(())
    }

    /// A statement that fails is the inner error.
    pub(super) async fn load(&self, script: &SqlScript) -> Result<Result<(), Problem>, SqlError> {
        let statements = match statements(script, Dialect::Postgres) {
            Ok(statements) => statements,
            Err(problem) => return Ok(Err(problem)),
        };
        let (link, _) =
            Link::start(self.server, self.server.connect(self.database, &[]).await?, None);
        for statement in &statements {
            match self.run(&link, statement).await {
                Err(error) if !error.is_in(&[SqlState::CLASS_CONNECTION]) => {
                    return Ok(Err(refusal(statement.path, Some(statement.line), &error)));
                }
                done => done?,
            }
        }
        ask(&link, LinkRequest::Close).await.map(|_| Ok(()))
    }

    async fn run(&self, link: &Link, statement: &ScriptStatement<'_>) -> Result<(), SqlError> {
        let words = leading_words(statement.text, Dialect::Postgres);
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let mut text = statement.text.to_owned();
        match words.as_slice() {
            ["alter", "database", _, "set", ..] if !words.contains(&"tablespace") => {
                let pieces = crate::sql::pieces(statement.text, Dialect::Postgres);
                let rest: String =
                    pieces.into_iter().skip_while(|it| !it.eq_ignore_ascii_case("set")).collect();
                text = format!("alter database {} {rest}", quoted(self.database));
            }
            words if is_left_out(words) => return Ok(()),
            words if self.superuser.is_some() && harmless_extension(words).is_some() => {
                return Ok(());
            }
            _ => {}
        }
        // Each remedy takes away the cause of one error, so this ends.
        loop {
            let Err(error) = send(link, &text, statement.copy_data).await else { return Ok(()) };
            let name = error.message.split('"').nth(1).unwrap_or_default();
            match (&*error.sqlstate, words.as_slice()) {
                // A dump from a newer server has settings that this one lacks.
                (SqlState::UNDEFINED_OBJECT, ["set", ..]) => return Ok(()),
                (SqlState::DUPLICATE_SCHEMA, _) => return Ok(()),
                (SqlState::UNDEFINED_OBJECT, _) if error.message.starts_with("role ") => {
                    let (role, user) = (quoted(name), quoted(&self.server.address.user));
                    if !self.as_superuser(None, &format!("create role {role} role {user}")).await? {
                        return Err(error);
                    }
                }
                (SqlState::DUPLICATE_TABLE, ["create", "table", rest @ ..]) if self.overrides => {
                    let table: String = rest
                        .iter()
                        .take_while(|word| !["(", "as", "partition"].contains(word))
                        .copied()
                        .collect();
                    send(link, &format!("drop table {table} cascade"), None)
                        .await
                        .map_err(|_| error)?;
                }
                _ => return Err(error),
            }
        }
    }

    /// Runs a statement of our own making, and says whether there is a superuser to run it.
    async fn as_superuser(&self, database: Option<&str>, sql: &str) -> Result<bool, SqlError> {
        let Some(server) = self.superuser else { return Ok(false) };
        let opened = server.connect(database.unwrap_or(server.address.database()), &[]).await?;
        let mut own = OwnPostgres::start(server, opened).await?;
        own.query(sql).await?;
        own.give_back().await.map(|()| true)
    }
}

fn harmless_extension(words: &[&str]) -> Option<&'static str> {
    let (["create", "extension", "if", "not", "exists", name, ..]
    | ["create", "extension", name, ..]) = words
    else {
        return None;
    };
    HARMLESS_EXTENSIONS.into_iter().find(|known| *known == name.trim_matches('"'))
}

async fn send(link: &Link, text: &str, copy_data: Option<&str>) -> Result<(), SqlError> {
    let Some(data) = copy_data else {
        return ask(link, LinkRequest::Query(text.into())).await.map(drop);
    };
    let mode = RunMode::CopyIn(Some(data.to_owned().into()));
    ask(link, LinkRequest::Run(RunRequest { sql: text.into(), mode, ..RunRequest::default() }))
        .await?;
    ask(link, LinkRequest::Settle).await.map(drop)
}

/// Whether a statement is about owners, rights or the server, of which a copy has its own.
fn is_left_out(words: &[&str]) -> bool {
    matches!(
        words,
        ["grant" | "revoke", ..]
            | ["create" | "alter" | "drop", "role" | "user" | "group" | "database", ..]
            | ["alter", "default", "privileges", ..]
            | ["alter", .., "owner", "to", _]
            | ["comment", "on", "extension" | "database" | "role", ..]
            | ["comment", "on", "schema", "public", ..]
            | ["set" | "reset", "role", ..]
            | ["set" | "reset", "session", "authorization", ..]
            // The loader mends some errors, which it could not do inside the script's own transaction.
            | ["begin" | "commit" | "end", ..]
            | ["start", "transaction", ..]
    )
}
