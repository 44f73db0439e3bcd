//! Describing a portal, by its statement's shape or else by its result.

use super::{Portal, State};
use crate::sql::{Column, Kind};
use crate::wire::postgres::answer::Answer;
use crate::wire::postgres::client::Client;
use crate::wire::postgres::frame::Frame;
use crate::wire::postgres::prepared::{Plan, Told};
use crate::wire::postgres::{Stop, quoted, rows, violation};
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::extendedquery::BindComplete;
use std::pin::pin;
use std::sync::Arc;

impl Client {
    pub(in crate::wire::postgres) async fn describe_portal(
        &mut self,
        name: String,
    ) -> Result<(), Stop> {
        let mut portal = match self.portals.take(&name) {
            Err(_) if self.declares_in_sql && !name.is_empty() => {
                return Box::pin(self.describe_cursor(&name)).await;
            }
            taken => taken?,
        };
        if portal.plan.statement.form.returns_rows {
            self.check_not_failed(&portal.plan.statement)?;
        }
        if matches!(portal.state, State::Bound(..)) && !matches!(portal.told, Told::ForGood(_)) {
            portal.told = Told::Nothing;
            if self.runs_next(&name).await? {
                portal.owes_description = true;
                self.portals.insert(name, portal);
                return Ok(());
            }
            match portal.plan.columns().cloned() {
                Some(columns) => self.tell(&mut portal, columns),
                None => Box::pin(self.run_to_describe(&mut portal, false)).await?,
            }
        }
        let columns = portal.told.columns().or(portal.plan.columns()).cloned().unwrap_or_default();
        rows::describe(&mut self.socket.out, &columns, &portal.formats)?;
        self.portals.insert(name, portal);
        Ok(())
    }

    /// psycopg asks this of a cursor that it declared in SQL. Its columns are those of a FETCH.
    async fn describe_cursor(&mut self, name: &str) -> Result<(), Stop> {
        let fetch = self.parse_one(&format!("fetch all from {}", quoted(name)))?;
        self.session.connection_mut().declared.clear();
        let description =
            self.socket.line.attend(pin!(self.session.describe(&fetch, &[]))).await??;
        match description.lacking {
            Some(lacking) => Err(self.session.refuse(&fetch, lacking).into()),
            None => Ok(rows::describe(&mut self.socket.out, &description.columns, &[])?),
        }
    }

    /// Ends the description of a statement without a shape, whose Bind is the next message.
    pub(in crate::wire::postgres) async fn describe_by_next_portal(&mut self) -> Result<(), Stop> {
        let Frame::Message(Frontend::Bind(bind)) = self.socket.next().await? else {
            return Err(violation("expected a Bind message").into());
        };
        let (name, mut portal) = self.make_portal(bind)?;
        let runs_next = self.runs_next(&name).await?;
        self.run_to_describe(&mut portal, runs_next).await?;
        let columns = portal.told.columns().cloned().unwrap_or_default();
        rows::describe(&mut self.socket.out, &columns, &[])?;
        self.socket.out.send(&BindComplete::new());
        self.portals.insert(name, portal);
        Ok(())
    }

    async fn runs_next(&mut self, name: &str) -> Result<bool, Stop> {
        Ok(matches!(self.socket.peek().await?, Frame::Message(Frontend::Execute(execute))
            if execute.name.as_deref().unwrap_or_default() == name))
    }

    /// Runs a portal ahead of its Execute and keeps the result. Anything but a query could change
    /// data, so it runs only if the Execute has been sent.
    async fn run_to_describe(&mut self, portal: &mut Portal, sure: bool) -> Result<(), Stop> {
        let Plan { statement, description, .. } = &*portal.plan;
        if let Some(lacking) = &description.lacking
            && !sure
            && statement.kind() != Kind::Query
        {
            return Err(self.session.refuse(statement, lacking.clone()).into());
        }
        portal.told = Told::Nothing;
        let State::Bound(statement, sent) = std::mem::replace(&mut portal.state, State::Spent)
        else {
            return Ok(());
        };
        let Answer { result, tag } = self.run_portal(portal, statement, sent).await?;
        self.tell(portal, result.as_ref().map(|result| result.columns.clone()).unwrap_or_default());
        portal.state = match result {
            Some(result) => {
                let start = self.socket.out.bytes.len();
                self.write_rows(&result, &portal.formats)?;
                State::Open(self.hold(start)?, tag)
            }
            None => State::Answered(tag),
        };
        Ok(())
    }

    pub(super) fn tell(&mut self, portal: &mut Portal, columns: Arc<[Column]>) {
        portal.told = Told::Lately(columns);
        if let Some(prepared) = self.statements.get_mut(&portal.source)
            && Arc::ptr_eq(&prepared.plan, &portal.plan)
            && !matches!(prepared.told, Told::ForGood(_))
        {
            prepared.told = portal.told.clone();
        }
    }
}
