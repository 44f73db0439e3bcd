//! The simple protocol: a query of any number of statements.

use super::answer::Tag;
use super::client::Client;
use super::{Stop, rows};
use crate::engine::Sent;
use crate::sql::{Command, Kind, SqlError, Statement};
use pgwire::messages::response::EmptyQueryResponse;

impl Client {
    pub(super) async fn query(&mut self, text: &str) -> Result<(), Stop> {
        if !self.statements.is_empty() {
            self.statements.remove("");
        }
        self.portals.remove("");
        let connection = self.session.connection_mut();
        connection.declared.clear();
        connection.binary.clear();
        let mut statements = self.session.parse(text)?.into_iter().peekable();
        self.session.connection_mut().among_others = statements.len() > 1;
        let mut end = 0;
        while let Some(statement) = statements.next() {
            let mut start = 0;
            if statement.sql.len() < text.len() {
                start = text[end..].find(&*statement.sql).map_or(end, |gap| end + gap);
                end = text.floor_char_boundary(start + statement.sql.len());
            }
            let complete =
                self.simple(statement).await.map_err(|stop| stop.after(&text[..start]))?;
            // As in PostgreSQL, a commit that fails takes the place of the last tag.
            if statements.peek().is_none() {
                self.settle().await?;
            }
            match complete {
                Some((tag, count)) => self.socket.out.complete(tag.words(), count),
                None => self.socket.out.send(&EmptyQueryResponse::new()),
            }
            if self.socket.is_full() && statements.peek().is_some() {
                self.socket.flush().await?;
            }
        }
        Ok(())
    }

    /// Answers up to the tag, which it returns with its count. None for an empty statement.
    async fn simple(&mut self, statement: Statement) -> Result<Option<(Tag, u64)>, Stop> {
        let form = &statement.form;
        let answer = match &form.command {
            Some(Command::Empty) => return Ok(None),
            Some(Command::Copy(_)) => Box::pin(self.copy(statement)).await?,
            _ if form.parameters > 0 && !matches!(form.kind, Kind::Definition | Kind::Other) => {
                return Err(SqlError::new("42P02", "there is no parameter $1").into());
            }
            _ => self.run(statement, Sent::Nothing, None).await?,
        };
        let mut sent = 0;
        if let Some(result) = &answer.result {
            let start = self.socket.out.bytes.len();
            rows::row_description(&mut self.socket.out, &result.columns, &[]);
            sent = self
                .write_rows(result, &[])
                .inspect_err(|_| self.socket.out.bytes.truncate(start))?;
        }
        let count = answer.tag.count.unwrap_or(sent);
        Ok(Some((answer.tag, count)))
    }
}
