//! Has the engine run or describe a statement, for the simple and the extended protocol alike.

use super::client::PostgresClient;
use super::{Stop, rows, settings};
use crate::engine::{Description, Outcome, Response, ResultSet, Status, WireRequest};
use crate::sql::{Command, Dialect, Form, SqlError, Statement};
use smallvec::SmallVec;
use std::pin::pin;
use std::sync::Arc;

/// A statement that succeeded.
pub(super) struct Completed {
    pub result: Option<ResultSet>,
    pub tag: Tag,
}

/// What CommandComplete will say.
pub(super) struct Tag {
    form: Arc<Form>,
    words: Option<String>,
    /// The rows changed; None where the rows sent are what counts.
    pub count: Option<u64>,
    /// The error or the disconnect that comes after the rows, in place of the tag.
    interruption: Option<Box<Outcome>>,
}

impl Completed {
    pub(super) fn counted(statement: &Statement, words: &str, count: u64) -> Self {
        let (form, words) = (statement.form.clone(), Some(words.to_owned()));
        Self { result: None, tag: Tag { form, words, count: Some(count), interruption: None } }
    }
}

impl Tag {
    pub(super) fn words(&self) -> &str {
        self.words.as_deref().unwrap_or(&self.form.tag)
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.interruption.is_some()
    }

    /// Fails if the rows that have been written are to be cut short.
    pub(super) fn check(&self) -> Result<(), Stop> {
        match self.interruption.as_deref() {
            None => Ok(()),
            Some(Outcome::Error(error)) => Err(error.clone().into()),
            Some(_) => Err(Stop::CutOff),
        }
    }
}

impl PostgresClient {
    /// Appends all the rows, or none of them.
    pub(super) fn write_rows(
        &mut self,
        result: &ResultSet,
        formats: &[i16],
    ) -> Result<u64, SqlError> {
        rows::check_formats(formats, result.columns.len())?;
        let settings = &self.session.connection().settings;
        let (limits, start) = (self.engine.limits(), self.socket.out.bytes.len());
        let encoder = rows::RowEncoder::new(settings, self.styles, &result.columns, limits, start);
        encoder.rows(b'D', result, formats, &mut self.socket.out).map_err(|error| {
            self.socket.out.bytes.truncate(start);
            self.session.reject(error)
        })
    }

    /// Splits a text into statements.
    pub(super) fn read(&mut self, text: &str) -> Result<SmallVec<[Statement; 1]>, SqlError> {
        if self.styles.backslash_escapes && text.contains('\\') {
            return Ok([Statement::unread(text, Dialect::Postgres)].into());
        }
        self.session.parse(text)
    }

    /// Has the engine describe a statement.
    pub(super) async fn describe(
        &mut self,
        statement: &Statement,
        request: &WireRequest<'_>,
    ) -> Result<Description, Stop> {
        if let Some((_, portal)) = self.fetched_portal(&statement.form) {
            let columns = portal.columns().filter(|_| statement.form.tag == "FETCH");
            return Ok(Description {
                columns: columns.cloned().unwrap_or_default(),
                ..Default::default()
            });
        }
        let work = pin!(self.session.describe(statement, request));
        Ok(self.socket.transport.until_hangup(work).await??)
    }

    /// Has the engine answer a statement, and writes its notices.
    pub(super) async fn run(
        &mut self,
        statement: Statement,
        request: &WireRequest<'_>,
    ) -> Result<Completed, Stop> {
        let form = statement.form.clone();
        if let Some(Command::Deallocate(Some(name))) = &form.command
            && !self.statements.contains_key(name)
            && !self.prepares_in_sql
            && self.session.status() != Status::Failed
        {
            return Err(super::prepared::missing(name).into());
        }
        if let Some((name, _)) = self.fetched_portal(&form) {
            return Box::pin(self.fetch(name.clone(), &statement, request)).await;
        }
        let mut response = self
            .socket
            .transport
            .until_hangup(pin!(self.session.execute(statement, request)))
            .await?;
        // A text that only the real database can read may turn out to hold several statements.
        let parts = response.extras.as_mut().map(|it| std::mem::take(&mut it.earlier));
        let has_parts = parts.as_ref().is_some_and(|parts| !parts.is_empty());
        for earlier in parts.unwrap_or_default() {
            let completed = self.complete(form.clone(), earlier)?;
            let count = self.write_described(&completed)?;
            self.socket.out.complete(completed.tag.words(), count);
        }
        match self.complete(form, response) {
            Err(Stop::Hangup) if has_parts => Err(Stop::CutOff),
            completed => completed,
        }
    }

    /// Writes a result with its description, as the simple protocol does, and returns its count.
    pub(super) fn write_described(&mut self, completed: &Completed) -> Result<u64, SqlError> {
        let mut sent = 0;
        if let Some(result) = &completed.result {
            let start = self.socket.out.bytes.len();
            rows::row_description(&mut self.socket.out, &result.columns, &[]);
            sent = self
                .write_rows(result, &[])
                .inspect_err(|_| self.socket.out.bytes.truncate(start))?;
        }
        Ok(completed.tag.count.unwrap_or(sent))
    }

    /// Writes the notices of a response, and does what its command means for this protocol.
    fn complete(&mut self, form: Arc<Form>, response: Response) -> Result<Completed, Stop> {
        let connection = self.session.connection();
        for notice in &response.warnings {
            let severity = notice.field("severity").unwrap_or("WARNING");
            if self.session.has_real_database()
                || settings::wants_notice(&connection.settings, severity)
            {
                self.socket.out.notice(severity, notice);
            }
        }
        let (partial, mut interruption) = (response.extras.and_then(|it| it.partial), None);
        let (result, count) = match response.outcome {
            outcome if partial.is_some() => {
                interruption = Some(Box::new(outcome));
                (partial, None)
            }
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
        Ok(Completed { result, tag: Tag { form, words: response.tag, count, interruption } })
    }
}
