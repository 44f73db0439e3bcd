//! Execute: running a portal, and handing out its rows.

use super::{Portal, PortalState};
use crate::engine::{Payload, RawParameter, WireRequest};
use crate::sql::{Command, SqlError, SqlState, Statement};
use crate::wire::postgres::answer::{Completed, Tag};
use crate::wire::postgres::client::PostgresClient;
use crate::wire::postgres::{Stop, quoted, rows};
use bytes::{Buf, Bytes};
use pgwire::messages::extendedquery::{Execute, PortalSuspended};
use pgwire::messages::response::EmptyQueryResponse;
use std::sync::Arc;

impl PostgresClient {
    pub(in crate::wire::postgres) async fn execute(
        &mut self,
        execute: Execute,
    ) -> Result<(), Stop> {
        let name = execute.name.unwrap_or_default();
        let limit =
            u64::try_from(execute.max_rows).ok().filter(|&rows| rows > 0).unwrap_or(u64::MAX);
        let mut portal = match self.portals.take(&name) {
            Err(_) if self.declares_in_sql && !name.is_empty() => {
                return Box::pin(self.execute_cursor(&name, limit)).await;
            }
            taken => taken?,
        };
        let command = &portal.plan.statement.form.command;
        if let Some(Command::Empty | Command::Copy(_)) = command
            && std::mem::take(&mut portal.owes_description)
        {
            rows::describe(&mut self.socket.out, &[], &[])?;
        }
        if let Some(Command::Empty) = command {
            self.socket.out.send(&EmptyQueryResponse::new());
            self.portals.insert(name, portal);
            return Ok(());
        }
        // The error that has failed the transaction may be the one that this portal has yet to give.
        if !matches!(&portal.state, PortalState::Open(_, tag) if tag.is_interrupted()) {
            self.check_not_failed(&portal.plan.statement)?;
        }
        match std::mem::replace(&mut portal.state, PortalState::Spent) {
            PortalState::Bound(statement, sent) => {
                self.start(&mut portal, statement, sent, limit).await?
            }
            PortalState::Open(mut rest, tag) => {
                let (length, count) = rows::first_messages(&rest, limit);
                self.socket.out.bytes.extend_from_slice(&rest[..length]);
                rest.advance(length);
                self.end_fetch(&tag, count, limit)?;
                portal.state = PortalState::Open(rest, tag);
            }
            PortalState::Answered(tag) => {
                self.socket.out.complete(tag.words(), tag.count.unwrap_or(0))
            }
            PortalState::Spent => {
                return Err(SqlError::new(
                    SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
                    format!("portal \"{name}\" cannot be run"),
                )
                .into());
            }
        }
        self.portals.insert(name, portal);
        Ok(())
    }

    /// Answers the Execute of a cursor that was declared in SQL, as a FETCH from it.
    async fn execute_cursor(&mut self, name: &str, limit: u64) -> Result<(), Stop> {
        let rows = if limit == u64::MAX { "all".to_owned() } else { limit.to_string() };
        let fetch = self.parse_one(&format!("fetch forward {rows} from {}", quoted(name)))?;
        let Completed { result, tag } = self.run(fetch, &WireRequest::default()).await?;
        let count = result.map(|result| self.write_rows(&result, &[])).transpose()?;
        tag.check()?;
        match count.unwrap_or(0) {
            count if count == limit => self.socket.out.send(&PortalSuspended::new()),
            count => self.socket.out.complete("SELECT", count),
        }
        Ok(())
    }

    /// The first Execute of a portal.
    async fn start(
        &mut self,
        portal: &mut Portal,
        statement: Statement,
        sent: Vec<RawParameter>,
        limit: u64,
    ) -> Result<(), Stop> {
        let before = self.socket.out.bytes.len();
        let answer = self.run_portal(portal, statement, sent).await;
        if let (Some((flushes, start)), Err(Stop::Error(error))) = (portal.doubtful_bind, &answer)
            && flushes == self.socket.flushes
            && error.field("where").is_some_and(|place| place.contains("portal"))
        {
            // PostgreSQL refuses a bad parameter in place of BindComplete.
            self.socket.out.bytes.truncate(start);
            return answer.map(drop);
        }
        if std::mem::take(&mut portal.owes_description) {
            let columns = match &answer {
                Ok(Completed { result: Some(result), .. }) => Some(result.columns.clone()),
                _ => portal.plan.columns().cloned().or(answer.is_ok().then(Arc::default)),
            };
            if let Some(columns) = columns {
                // The description comes before any notice of the run.
                let notices = self.socket.out.bytes.split_off(before);
                let form = &portal.plan.statement.form;
                rows::describe_result(&mut self.socket.out, form, &columns, &portal.formats)?;
                self.socket.out.bytes.extend_from_slice(&notices);
                self.tell(portal, columns);
            }
        }
        let Completed { result, tag } = answer?;
        // A driver that was told of no columns would lose its place at the first row.
        let expects_rows = portal.described.columns().is_none_or(|columns| !columns.is_empty())
            || rows::selects_nothing(&portal.plan.statement.form);
        let Some(result) = result.filter(|_| expects_rows) else {
            tag.check()?;
            self.socket.out.complete(tag.words(), tag.count.unwrap_or(0));
            return Ok(());
        };
        let start = self.socket.out.bytes.len();
        let count = self.write_rows(&result, &portal.formats)?;
        let mut rest = Bytes::new();
        if count < limit {
            tag.check()?;
            self.socket.out.complete(tag.words(), tag.count.unwrap_or(count));
        } else {
            let (length, _) = rows::first_messages(&self.socket.out.bytes[start..], limit);
            rest = self.hold(start + length)?;
            self.end_fetch(&tag, limit, limit)?;
        }
        portal.state = PortalState::Open(rest, tag);
        Ok(())
    }

    pub(super) async fn run_portal(
        &mut self,
        portal: &Portal,
        statement: Statement,
        sent: Vec<RawParameter>,
    ) -> Result<Completed, Stop> {
        let request = WireRequest {
            name: &portal.source,
            declared: &portal.plan.declared,
            formats: &portal.formats,
            promised: portal.described.columns(),
            among_others: false,
            payload: Payload::Parameters(&sent),
        };
        match statement.form.command {
            Some(Command::Copy(_)) => Box::pin(self.copy(statement, &request)).await,
            _ => self.run(statement, &request).await,
        }
    }

    /// Takes the rows from `start` on back out of the output.
    pub(super) fn hold(&mut self, start: usize) -> Result<Bytes, SqlError> {
        let rest = self.socket.out.bytes.split_off(start);
        if rest.len() + self.portals.held() > rows::portal_room(self.engine.limits()) {
            let error = SqlError::new(
                SqlState::PROGRAM_LIMIT_EXCEEDED,
                "the open portals of this connection hold too many rows",
            );
            return Err(error.hint("Close some, or raise --max-result-size."));
        }
        Ok(rest.into())
    }

    /// PostgreSQL does not look ahead: a fetch that fills its limit suspends, rows left or not.
    fn end_fetch(&mut self, tag: &Tag, count: u64, limit: u64) -> Result<(), Stop> {
        if count == limit {
            self.socket.out.send(&PortalSuspended::new());
        } else {
            tag.check()?;
            self.socket.out.complete(tag.words(), count);
        }
        Ok(())
    }
}
