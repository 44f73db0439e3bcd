//! Execute: running a portal, and handing out its rows.

use super::{Portal, State};
use crate::engine::Sent;
use crate::sql::{Command, SqlError, Statement};
use crate::wire::postgres::answer::{Answer, Tag};
use crate::wire::postgres::client::Client;
use crate::wire::postgres::{Stop, rows};
use bytes::{Buf, Bytes};
use pgwire::messages::extendedquery::{Execute, PortalSuspended};
use pgwire::messages::response::EmptyQueryResponse;
use std::sync::Arc;

impl Client {
    pub(in crate::wire::postgres) async fn execute(
        &mut self,
        execute: Execute,
    ) -> Result<(), Stop> {
        let name = execute.name.unwrap_or_default();
        let limit =
            u64::try_from(execute.max_rows).ok().filter(|&rows| rows > 0).unwrap_or(u64::MAX);
        let mut portal = self.portals.take(&name)?;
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
        self.check_not_failed(&portal.plan.statement)?;
        match std::mem::replace(&mut portal.state, State::Spent) {
            State::Bound(statement, sent) => {
                self.start(&mut portal, statement, sent, limit).await?
            }
            State::Open(mut rest, tag) => {
                let (length, count) = rows::first_messages(&rest, limit);
                self.socket.out.bytes.extend_from_slice(&rest[..length]);
                rest.advance(length);
                self.end_fetch(&tag, count, limit);
                portal.state = State::Open(rest, tag);
            }
            State::Answered(tag) => self.socket.out.complete(tag.words(), tag.count.unwrap_or(0)),
            State::Spent => {
                return Err(
                    SqlError::new("55000", format!("portal \"{name}\" cannot be run")).into()
                );
            }
        }
        self.portals.insert(name, portal);
        Ok(())
    }

    /// The first Execute of a portal.
    async fn start(
        &mut self,
        portal: &mut Portal,
        statement: Statement,
        sent: Sent,
        limit: u64,
    ) -> Result<(), Stop> {
        let before = self.socket.out.bytes.len();
        let answer = self.run_portal(portal, statement, sent).await;
        if std::mem::take(&mut portal.owes_description) {
            let columns = match &answer {
                Ok(Answer { result: Some(result), .. }) => Some(result.columns.clone()),
                _ => portal.plan.columns().cloned().or(answer.is_ok().then(Arc::default)),
            };
            if let Some(columns) = columns {
                // The description comes before any notice of the run.
                let notices = self.socket.out.bytes.split_off(before);
                rows::describe(&mut self.socket.out, &columns, &portal.formats)?;
                self.socket.out.bytes.extend_from_slice(&notices);
                self.tell(portal, columns);
            }
        }
        let Answer { result, tag } = answer?;
        // A driver that was told of no columns would lose its place at the first row.
        let expects_rows = portal.told.columns().is_none_or(|columns| !columns.is_empty());
        let Some(result) = result.filter(|_| expects_rows) else {
            self.socket.out.complete(tag.words(), tag.count.unwrap_or(0));
            return Ok(());
        };
        let start = self.socket.out.bytes.len();
        let count = self.write_rows(&result, &portal.formats)?;
        let mut rest = Bytes::new();
        if count < limit {
            self.socket.out.complete(tag.words(), tag.count.unwrap_or(count));
        } else {
            let (length, _) = rows::first_messages(&self.socket.out.bytes[start..], limit);
            rest = self.hold(start + length)?;
            self.end_fetch(&tag, limit, limit);
        }
        portal.state = State::Open(rest, tag);
        Ok(())
    }

    pub(super) async fn run_portal(
        &mut self,
        portal: &Portal,
        statement: Statement,
        sent: Sent,
    ) -> Result<Answer, Stop> {
        let connection = self.session.connection_mut();
        connection.declared.clone_from(&portal.plan.declared);
        connection.among_others = false;
        connection.binary.clear();
        connection.binary.extend(portal.formats.iter().map(|&code| code == 1));
        match statement.form.command {
            Some(Command::Copy(_)) => Box::pin(self.copy(statement)).await,
            _ => self.run(statement, sent, portal.told.columns()).await,
        }
    }

    /// Takes the rows from `start` on back out of the output.
    pub(super) fn hold(&mut self, start: usize) -> Result<Bytes, SqlError> {
        let rest = self.socket.out.bytes.split_off(start);
        if rest.len() + self.portals.held() > rows::room(self.engine.limits()) {
            let error =
                SqlError::new("54000", "the open portals of this connection hold too many rows");
            return Err(error.hint("Close some, or raise --max-result-size."));
        }
        Ok(rest.into())
    }

    /// PostgreSQL does not look ahead: a fetch that fills its limit suspends, rows left or not.
    fn end_fetch(&mut self, tag: &Tag, count: u64, limit: u64) {
        if count == limit {
            self.socket.out.send(&PortalSuspended::new());
        } else {
            self.socket.out.complete(tag.words(), count);
        }
    }
}
