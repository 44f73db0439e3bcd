//! Describing a portal, by its statement's shape or else by its result.

use super::{Portal, PortalState};
use crate::sql::{Column, Kind};
use crate::wire::postgres::answer::Completed;
use crate::wire::postgres::client::PostgresClient;
use crate::wire::postgres::frame::Frame;
use crate::wire::postgres::prepared::{DescribedColumns, ParsedStatement};
use crate::wire::postgres::{Stop, quoted, rows, violation};
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::extendedquery::BindComplete;
use std::sync::Arc;

impl PostgresClient {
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
        if matches!(portal.state, PortalState::Bound(..))
            && !matches!(portal.described, DescribedColumns::FromStatement(_))
        {
            portal.described = DescribedColumns::Nothing;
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
        let (form, columns) =
            (&portal.plan.statement.form, portal.columns().cloned().unwrap_or_default());
        rows::describe_result(&mut self.socket.out, form, &columns, &portal.formats)?;
        self.portals.insert(name, portal);
        Ok(())
    }

    /// psycopg asks this of a cursor that it declared in SQL. Its columns are those of a FETCH.
    async fn describe_cursor(&mut self, name: &str) -> Result<(), Stop> {
        let fetch = self.parse_one(&format!("fetch all from {}", quoted(name)))?;
        let description = self.describe(&fetch, &Default::default()).await?;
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
        let (name, mut portal) = self.make_portal(bind).await?;
        let runs_next = self.runs_next(&name).await?;
        self.run_to_describe(&mut portal, runs_next).await?;
        let columns = portal.described.columns().cloned().unwrap_or_default();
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
    pub(super) async fn run_to_describe(
        &mut self,
        portal: &mut Portal,
        sure: bool,
    ) -> Result<(), Stop> {
        let ParsedStatement { statement, description, .. } = &*portal.plan;
        if let Some(lacking) = &description.lacking
            && !sure
            && statement.kind() != Kind::Query
        {
            return Err(self.session.refuse(statement, lacking.clone()).into());
        }
        portal.described = DescribedColumns::Nothing;
        let PortalState::Bound(statement, sent) =
            std::mem::replace(&mut portal.state, PortalState::Spent)
        else {
            return Ok(());
        };
        let Completed { result, tag } = self.run_portal(portal, statement, sent).await?;
        self.tell(portal, result.as_ref().map(|result| result.columns.clone()).unwrap_or_default());
        portal.state = match result {
            Some(result) => {
                let start = self.socket.out.bytes.len();
                self.write_rows(&result, &portal.formats)?;
                PortalState::Open(self.hold(start)?, tag)
            }
            None => PortalState::Answered(tag),
        };
        Ok(())
    }

    pub(super) fn tell(&mut self, portal: &mut Portal, columns: Arc<[Column]>) {
        portal.described = DescribedColumns::FromPortal(columns);
        if let Some(prepared) = self.statements.get_mut(&portal.source)
            && Arc::ptr_eq(&prepared.plan, &portal.plan)
            && !matches!(prepared.described, DescribedColumns::FromStatement(_))
        {
            prepared.described = portal.described.clone();
        }
    }
}
