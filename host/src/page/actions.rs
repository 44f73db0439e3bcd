//! What the page does to a database, through the control calls of a session that has no socket.

use super::Subject;
use super::databases::Tables;
use super::http::Query;
use crate::engine::{Login, Session, TraceEvent};
use crate::server::NAME;
use crate::sql::{Dialect, SqlError, SqlState};
use crate::stubs::yaml_writer;
use crate::wire;
use serde_json::{Value as Json, json};
use std::sync::Arc;

fn invalid(message: impl Into<String>) -> SqlError {
    SqlError::new(SqlState::INVALID_PARAMETER_VALUE, message)
}

fn field<'a>(query: &'a Query, name: &str) -> Result<&'a str, SqlError> {
    query.get(name).map(String::as_str).ok_or_else(|| invalid(format!("`{name}` is missing")))
}

fn number(query: &Query, name: &str) -> Result<usize, SqlError> {
    field(query, name)?.parse().map_err(|_| invalid(format!("`{name}` must be a whole number")))
}

impl Subject {
    /// Opens a session, but only in a database that a client has used and not dropped.
    pub(super) async fn session(&self, database: &str) -> Result<Session, SqlError> {
        if !self.databases().iter().any(|it| *it.name == *database) {
            return Err(invalid("that database has been dropped, or was never used"));
        }
        let profile = match self.dialect {
            Dialect::Postgres => wire::postgres::profile(),
            Dialect::Mysql => wire::mysql::profile(),
        };
        let login =
            Login { database: database.into(), user: NAME.into(), profile, settings: Vec::new() };
        Session::open(self.engine.clone(), self.engine.next_connection_id(), login).await
    }

    /// Carries out a request on the server's threads, where a real database's sockets belong.
    pub(super) async fn control(
        self: Arc<Self>,
        name: String,
        query: Query,
    ) -> Result<Json, SqlError> {
        let done = self.runtime.clone().spawn(async move {
            match &*name {
                "rows" => {
                    let wanted = field(&query, "table")?;
                    let is_shown = |name: &str, tables: &Tables| {
                        let first = tables.keys().next().filter(|_| !tables.contains_key(wanted));
                        name == first.map_or(wanted, String::as_str)
                    };
                    self.rows(field(&query, "database")?, is_shown).await
                }
                "reset" => self.reset(field(&query, "database")?).await,
                fault => self.arm(fault, &query).await,
            }
        });
        done.await.map_err(|_| SqlError::new(SqlState::ADMIN_SHUTDOWN, "the server has stopped"))?
    }

    async fn reset(&self, database: &str) -> Result<Json, SqlError> {
        let (mut session, mut warnings) = (self.session(database).await?, Vec::new());
        session.control().reset(&mut warnings).await?;
        session.settle().await?;
        Ok(json!({"warnings": Vec::from_iter(warnings.iter().map(|it| &it.message))}))
    }

    /// Adds a stub that answers the next statement of an earlier one's form, whatever its values.
    async fn arm(&self, fault: &str, query: &Query) -> Result<Json, SqlError> {
        let event = self.trace.event(number(query, "statement")?);
        let Some(TraceEvent::Statement(traced)) = event.as_deref() else {
            return Err(invalid("that statement is no longer kept; pick a later one"));
        };
        if !self.mask.shows_text(&traced.entry.statement) {
            return Err(invalid("a stub for this statement would show what is masked in it"));
        }
        let answer = match fault {
            "delay" => format!("forward: true, delay_ms: {}", number(query, "ms")?),
            "drop" => "disconnect: true".to_owned(),
            _ => {
                let error = SqlError::new(field(query, "sqlstate")?, "failed from stuntdb's page");
                format!("error: {}", yaml_writer::diagnostic(&error))
            }
        };
        let sql = yaml_writer::text(&traced.entry.statement.form.key);
        let mut session = self.session(&traced.run.database).await?;
        session.control().stub_first(&format!("{{sql: {sql}, times: 1, {answer}}}"))?;
        Ok(json!({"warnings": []}))
    }
}
