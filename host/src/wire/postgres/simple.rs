//! The simple protocol: a query of any number of statements.

use super::Stop;
use super::answer::Tag;
use super::client::PostgresClient;
use crate::engine::WireRequest;
use crate::sql::{Command, Kind, SqlError, SqlState, Statement};
use pgwire::messages::response::EmptyQueryResponse;

impl PostgresClient {
    pub(super) async fn query(&mut self, text: &str) -> Result<(), Stop> {
        if !self.statements.is_empty() {
            self.statements.remove("");
        }
        self.portals.remove("");
        let mut statements = self.read(text)?.into_iter().peekable();
        let request = WireRequest { among_others: statements.len() > 1, ..WireRequest::default() };
        let mut end = 0;
        while let Some(statement) = statements.next() {
            let mut start = 0;
            if statement.sql.len() < text.len() {
                start = text[end..].find(&*statement.sql).map_or(end, |gap| end + gap);
                end = text.floor_char_boundary(start + statement.sql.len());
            }
            let complete = self
                .simple(statement, &request)
                .await
                .map_err(|stop| stop.after(&text[..start]))?;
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

    /// Writes a statement's answer up to its tag, and returns the tag with its count. An empty
    /// statement gives `None`.
    async fn simple(
        &mut self,
        statement: Statement,
        request: &WireRequest<'_>,
    ) -> Result<Option<(Tag, u64)>, Stop> {
        let form = &statement.form;
        let answer = match &form.command {
            Some(Command::Empty) => return Ok(None),
            Some(Command::Copy(_)) => Box::pin(self.copy(statement, request)).await?,
            _ if form.parameters > 0 && !matches!(form.kind, Kind::Definition | Kind::Other) => {
                return Err(SqlError::new(
                    SqlState::UNDEFINED_PARAMETER,
                    "there is no parameter $1",
                )
                .into());
            }
            _ => self.run(statement, request).await?,
        };
        let count = self.write_described(&answer)?;
        answer.tag.check()?;
        Ok(Some((answer.tag, count)))
    }
}
