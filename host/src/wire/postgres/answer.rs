//! Running a statement, in either protocol.

use super::client::Client;
use super::{Stop, rows, settings};
use crate::engine::{Outcome, ResultSet, Sent, Status};
use crate::sql::{Column, Command, Form, SqlError, Statement};
use std::pin::pin;
use std::sync::Arc;

/// A statement that succeeded.
pub(super) struct Answer {
    pub result: Option<ResultSet>,
    pub tag: Tag,
}

/// What CommandComplete will say.
pub(super) struct Tag {
    form: Arc<Form>,
    words: Option<String>,
    /// The rows changed; None where the rows sent are what counts.
    pub count: Option<u64>,
}

impl Answer {
    pub(super) fn counted(statement: &Statement, words: &str, count: u64) -> Self {
        let (form, words) = (statement.form.clone(), Some(words.to_owned()));
        Self { result: None, tag: Tag { form, words, count: Some(count) } }
    }
}

impl Tag {
    pub(super) fn words(&self) -> &str {
        self.words.as_deref().unwrap_or(&self.form.tag)
    }
}

impl Client {
    /// Appends all the rows, or none of them.
    pub(super) fn write_rows(
        &mut self,
        result: &ResultSet,
        formats: &[i16],
    ) -> Result<u64, SqlError> {
        rows::check_formats(formats, result.columns.len())?;
        let settings = &self.session.connection().settings;
        let encoder = rows::Encoder::new(settings, &result.columns, self.engine.limits());
        let start = self.socket.out.bytes.len();
        encoder.rows(b'D', result, formats, &mut self.socket.out).map_err(|error| {
            self.socket.out.bytes.truncate(start);
            self.session.reject(error)
        })
    }

    /// Has the engine answer a statement, and writes its notices.
    pub(super) async fn run(
        &mut self,
        statement: Statement,
        sent: Sent,
        promised: Option<&Arc<[Column]>>,
    ) -> Result<Answer, Stop> {
        let form = statement.form.clone();
        if let Some(Command::Deallocate(Some(name))) = &form.command
            && !self.statements.contains_key(name)
            && !self.prepares_in_sql
            && self.session.status() != Status::Failed
        {
            return Err(super::prepared::missing(name).into());
        }
        self.session.connection_mut().sent = sent;
        let response =
            self.socket.line.attend(pin!(self.session.execute(statement, promised))).await?;
        let connection = self.session.connection_mut();
        connection.sent = Sent::Nothing;
        for notice in &response.warnings {
            let severity = notice.field("severity").unwrap_or("WARNING");
            if settings::wants_notice(&connection.settings, severity) {
                self.socket.out.notice(severity, notice);
            }
        }
        let (result, count) = match response.outcome {
            Outcome::Rows(result) => (Some(result), None),
            Outcome::Changed { count, returned } => (returned, Some(count)),
            Outcome::Error(error) => return Err(error.into()),
            Outcome::Disconnect => return Err(Stop::Hangup),
        };
        if let Some(result) = &result {
            rows::check_width(&result.columns).map_err(|error| self.session.reject(error))?;
        }
        match &form.command {
            Some(Command::Deallocate(Some(name))) => drop(self.statements.remove(name)),
            Some(Command::Deallocate(None) | Command::DiscardAll) => {
                self.statements.retain(|name, _| name.is_empty());
            }
            Some(Command::Close(Some(name))) => drop(self.portals.remove(name)),
            Some(Command::Close(None) | Command::Commit { .. } | Command::Rollback { .. }) => {
                self.portals.clear();
            }
            Some(Command::Unsupported(_)) => {
                self.prepares_in_sql |= form.tag == "PREPARE";
                self.declares_in_sql |= form.tag == "DECLARE CURSOR";
            }
            _ => {}
        }
        Ok(Answer { result, tag: Tag { form, words: response.tag, count } })
    }
}
