//! Portals: Bind, Describe and Execute.

use super::client::{Answer, Client, Tag};
use super::frame::Frame;
use super::prepared::{Plan, Told, missing};
use super::{Stop, read_value, rows, violation};
use crate::engine::Sent;
use crate::sql::types::Base;
use crate::sql::{Column, Command, Diagnostic, Kind, Statement, Value};
use bytes::{Buf, Bytes};
use foldhash::HashMap;
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::extendedquery::{Bind, BindComplete, Execute, PortalSuspended};
use pgwire::messages::response::EmptyQueryResponse;
use smallvec::SmallVec;
use std::sync::Arc;

pub(super) struct Portal {
    plan: Arc<Plan>,
    /// The name of its statement.
    source: String,
    formats: Vec<i16>,
    told: Told,
    /// Set between a Describe and the Execute right behind it, which answers both.
    owes_description: bool,
    state: State,
}

enum State {
    Bound(Statement, Sent),
    /// Run, with the DataRow messages that the client has not yet asked for.
    Open(Bytes, Tag),
    /// Run for its description; it has no rows.
    Answered(Tag),
    Spent,
}

/// A connection's portals by name. Nearly every driver uses the unnamed one alone.
#[derive(Default)]
pub(super) struct Portals {
    unnamed: Option<Portal>,
    named: HashMap<String, Portal>,
}

impl Portals {
    pub(super) fn clear(&mut self) {
        self.unnamed = None;
        self.named.clear();
    }

    pub(super) fn remove(&mut self, name: &str) -> Option<Portal> {
        if name.is_empty() { self.unnamed.take() } else { self.named.remove(name) }
    }

    fn take(&mut self, name: &str) -> Result<Portal, Diagnostic> {
        let missing = || Diagnostic::new("34000", format!("portal \"{name}\" does not exist"));
        self.remove(name).ok_or_else(missing)
    }

    fn insert(&mut self, name: String, portal: Portal) {
        if name.is_empty() {
            self.unnamed = Some(portal);
        } else {
            self.named.insert(name, portal);
        }
    }

    /// The bytes of rows that wait in them.
    fn held(&self) -> usize {
        let held = |portal: &Portal| match &portal.state {
            State::Open(rows, _) => rows.len(),
            _ => 0,
        };
        self.named.values().map(held).sum()
    }
}

impl Client {
    pub(super) fn bind(&mut self, bind: Bind) -> Result<(), Stop> {
        let (name, portal) = self.make_portal(bind)?;
        self.portals.insert(name, portal);
        self.socket.out.send(&BindComplete::new());
        Ok(())
    }

    fn make_portal(&mut self, bind: Bind) -> Result<(String, Portal), Diagnostic> {
        let name = bind.portal_name.unwrap_or_default();
        let source = bind.statement_name.unwrap_or_default();
        let prepared = self.statements.get(&source).ok_or_else(|| missing(&source))?;
        let (plan, told) = (prepared.plan.clone(), prepared.told.clone());
        let (codes, formats) = (bind.parameter_format_codes, bind.result_column_format_codes);
        let (given, wanted) = (bind.parameters.len(), plan.description.parameters.len());
        if codes.len() > 1 && codes.len() != given {
            let codes = codes.len();
            return Err(violation(format!(
                "bind message has {codes} parameter formats but {given} parameters"
            )));
        }
        if given != wanted {
            return Err(violation(format!(
                "bind message supplies {given} parameters, but prepared statement \"{source}\" requires {wanted}"
            )));
        }
        self.check_not_failed(&plan.statement)?;
        if let Some(code) = codes.iter().chain(&formats).find(|code| !matches!(code, 0 | 1)) {
            return Err(Diagnostic::new("22023", format!("unsupported format code: {code}")));
        }
        if let Some(columns) = told.columns().or(plan.columns()) {
            rows::check_formats(&formats, columns.len())?;
        }
        if self.portals.named.contains_key(&name) {
            return Err(Diagnostic::new("42P03", format!("cursor \"{name}\" already exists")));
        }
        if !name.is_empty() {
            self.check_count(self.portals.named.len(), "portals")?;
        }
        let (values, sent) = self.read_parameters(&plan, &codes, bind.parameters)?;
        let state = State::Bound(plan.statement.bind(&values), sent);
        Ok((name, Portal { plan, source, formats, told, owes_description: false, state }))
    }

    fn read_parameters(
        &mut self,
        plan: &Plan,
        codes: &[i16],
        parameters: Vec<Option<Bytes>>,
    ) -> Result<(SmallVec<[Value; 4]>, Sent), Diagnostic> {
        let mut values = SmallVec::with_capacity(parameters.len());
        let mut sent = Vec::with_capacity(parameters.len());
        for (index, (bytes, sql_type)) in
            parameters.into_iter().zip(&plan.description.parameters).enumerate()
        {
            let binary = rows::is_binary(codes, index);
            let zone = self.session.connection().settings.zone();
            values.push(match (&bytes, &plan.description.lacking) {
                (None, _) => Value::Null,
                (Some(_), Some(lacking)) if binary && sql_type.is_unknown() => {
                    return Err(self.session.refuse(&plan.statement, lacking.clone()));
                }
                (Some(bytes), _) => read_value(bytes, sql_type, binary, zone)
                    .map_err(|error| error.with("where", format!("parameter ${}", index + 1)))?,
            });
            // Binary means nothing without its type, but only built-in OIDs hold everywhere.
            let declared = plan.declared.get(index).is_some_and(|given| !given.is_unknown());
            let fixed = binary && !matches!(sql_type.base, Base::Named(_) | Base::Unknown);
            sent.push((if declared || fixed { sql_type.oid() } else { 0 }, binary, bytes));
        }
        Ok((values, Sent::Parameters(sent)))
    }

    pub(super) async fn describe_portal(&mut self, name: String) -> Result<(), Stop> {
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
        let fetch = self.parse_one(&format!("fetch all from {}", super::quoted(name)))?;
        self.session.connection_mut().declared.clear();
        let description = self.socket.attend(self.session.describe(&fetch, &[])).await??;
        match description.lacking {
            Some(lacking) => Err(self.session.refuse(&fetch, lacking).into()),
            None => Ok(rows::describe(&mut self.socket.out, &description.columns, &[])?),
        }
    }

    /// Ends the description of a statement without a shape, whose Bind is the next message.
    pub(super) async fn describe_by_next_portal(&mut self) -> Result<(), Stop> {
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

    async fn run_portal(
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

    fn tell(&mut self, portal: &mut Portal, columns: Arc<[Column]>) {
        portal.told = Told::Lately(columns);
        if let Some(prepared) = self.statements.get_mut(&portal.source)
            && Arc::ptr_eq(&prepared.plan, &portal.plan)
            && !matches!(prepared.told, Told::ForGood(_))
        {
            prepared.told = portal.told.clone();
        }
    }

    /// Takes the rows from `start` on back out of the output.
    fn hold(&mut self, start: usize) -> Result<Bytes, Diagnostic> {
        let rest = self.socket.out.bytes.split_off(start);
        if rest.len() + self.portals.held() > rows::room(self.engine.limits()) {
            let error =
                Diagnostic::new("54000", "the open portals of this connection hold too many rows");
            return Err(error.hint("Close some, or raise --max-result-size."));
        }
        Ok(rest.into())
    }

    pub(super) async fn execute(&mut self, execute: Execute) -> Result<(), Stop> {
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
                    Diagnostic::new("55000", format!("portal \"{name}\" cannot be run")).into()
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

    /// PostgreSQL does not look ahead: a fetch that fills its limit suspends, rows left or not.
    fn end_fetch(&mut self, tag: &Tag, count: u64, limit: u64) {
        if count == limit {
            self.socket.out.send(&PortalSuspended::new());
        } else {
            self.socket.out.complete(tag.words(), count);
        }
    }
}
