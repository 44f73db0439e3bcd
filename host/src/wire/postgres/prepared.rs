//! Prepared statements: Parse, Describe and Close.

use super::client::Client;
use super::frame::Frame;
use super::{Stop, rows, violation};
use crate::engine::{Description, Status};
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, Command, SqlError, SqlType, Statement};
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::data::ParameterDescription;
use pgwire::messages::extendedquery::{Close, CloseComplete, Parse, ParseComplete};
use std::pin::pin;
use std::sync::Arc;

/// The OID of the pseudo-type `unknown`.
const UNKNOWN: u32 = 705;
/// The bytes of a ParseComplete message.
const PARSE_COMPLETE: usize = 5;

pub(super) struct Prepared {
    pub plan: Arc<Plan>,
    pub told: Told,
}

/// What Parse found out.
pub(super) struct Plan {
    pub statement: Statement,
    /// The parameter types that the driver gave, unknown where it gave none.
    pub declared: Vec<SqlType>,
    pub description: Description,
}

/// What the driver believes a statement's columns to be.
#[derive(Clone)]
pub(super) enum Told {
    Nothing,
    /// From the last portal that it had described. Describing the next one replaces them.
    Lately(Arc<[Column]>),
    /// From describing the statement. They hold for as long as it lives.
    ForGood(Arc<[Column]>),
}

impl Told {
    pub(super) fn columns(&self) -> Option<&Arc<[Column]>> {
        match self {
            Self::Nothing => None,
            Self::Lately(columns) | Self::ForGood(columns) => Some(columns),
        }
    }
}

impl Plan {
    /// The columns, if they are known without running the statement.
    pub(super) fn columns(&self) -> Option<&Arc<[Column]>> {
        let Description { columns, lacking, .. } = &self.description;
        let typed = || columns.iter().all(|column| !column.sql_type.is_unknown());
        let listed = !columns.is_empty() || !self.statement.form.returns_rows;
        (lacking.is_none() || (listed && typed())).then_some(columns)
    }
}

pub(super) fn missing(name: &str) -> SqlError {
    match name {
        "" => SqlError::new("26000", "unnamed prepared statement does not exist"),
        _ => SqlError::new("26000", format!("prepared statement \"{name}\" does not exist")),
    }
}

impl Client {
    pub(super) async fn parse(&mut self, parse: Parse) -> Result<(), Stop> {
        let name = parse.name.unwrap_or_default();
        if name.is_empty() {
            self.statements.remove("");
        }
        let mut statements = self.session.parse(&parse.query)?;
        let (Some(statement), true) = (statements.pop(), statements.is_empty()) else {
            let message = "cannot insert multiple commands into a prepared statement";
            return Err(SqlError::new("42601", message).into());
        };
        if !matches!(statement.form.command, Some(Command::Empty)) {
            self.check_not_failed(&statement)?;
        }
        let declared: Vec<SqlType> = parse.type_oids.iter().map(|&oid| self.type_of(oid)).collect();
        self.session.connection_mut().declared.clone_from(&declared);
        let mut description = match statement.form.command {
            Some(Command::Empty | Command::Copy(_)) => {
                Description { parameters: Vec::new(), columns: Arc::default(), lacking: None }
            }
            _ => {
                self.socket
                    .line
                    .attend(pin!(self.session.describe(&statement, &declared)))
                    .await??
            }
        };
        let parameters = &mut description.parameters;
        parameters.resize(parameters.len().max(declared.len()), SqlType::default());
        if parameters.len() > u16::MAX.into() {
            let message = format!("a statement can have at most {} parameters", u16::MAX);
            return Err(SqlError::new("54023", message).into());
        }
        for (parameter, declared) in parameters.iter_mut().zip(&declared) {
            if !declared.is_unknown() && parameter.oid() != declared.oid() {
                parameter.clone_from(declared);
            }
        }
        if !name.is_empty() {
            if self.statements.contains_key(&name) {
                let message = format!("prepared statement \"{name}\" already exists");
                return Err(SqlError::new("42P05", message).into());
            }
            let named = self.statements.len() - usize::from(self.statements.contains_key(""));
            self.check_count(named, "prepared statements")?;
        }
        let plan = Arc::new(Plan { statement, declared, description });
        self.statements.insert(name.clone(), Prepared { plan, told: Told::Nothing });
        self.socket.out.send(&ParseComplete::new());
        self.just_parsed = Some(name);
        Ok(())
    }

    /// A type that nobody has named keeps its OID, and its values pass through as they are.
    fn type_of(&self, oid: u32) -> SqlType {
        if oid == 0 || oid == UNKNOWN {
            return SqlType::default();
        }
        SqlType::from_oid(oid).unwrap_or_else(|| {
            let schema = self.session.schema();
            let known =
                schema.types().iter().find(|named| named.oid == oid || named.array_oid == oid);
            let named = known.cloned().unwrap_or_else(|| {
                Arc::new(NamedType { name: format!("oid_{oid}"), oid, array_oid: 0, labels: None })
            });
            SqlType { array: named.oid != oid, ..Base::Named(named).into() }
        })
    }

    pub(super) fn check_count(&self, held: usize, what: &str) -> Result<(), SqlError> {
        let limit = self.engine.limits().prepared_statements;
        if held < limit {
            return Ok(());
        }
        let message = format!(
            "this connection has {limit} {what}, which is the limit (--max-prepared-statements)"
        );
        Err(SqlError::new("54000", message).hint("Close some, or raise the limit."))
    }

    /// In a failed transaction, only what ends it may be prepared, bound or run.
    pub(super) fn check_not_failed(&self, statement: &Statement) -> Result<(), SqlError> {
        match statement.form.command {
            _ if self.session.status() != Status::Failed => Ok(()),
            Some(Command::Commit { .. } | Command::Rollback { .. } | Command::RollbackTo(_)) => {
                Ok(())
            }
            _ => Err(SqlError::new(
                "25P02",
                "current transaction is aborted, commands ignored until end of transaction block",
            )),
        }
    }

    pub(super) async fn describe_statement(
        &mut self,
        name: &str,
        just_parsed: Option<String>,
    ) -> Result<(), Stop> {
        let plan = self.statements.get(name).ok_or_else(|| missing(name))?.plan.clone();
        if plan.statement.form.returns_rows {
            self.check_not_failed(&plan.statement)?;
        }
        if let Some(lacking) = &plan.description.lacking
            && !matches!(self.socket.peek().await?, Frame::Message(Frontend::Bind(bind))
                if bind.statement_name.as_deref().unwrap_or_default() == name)
        {
            // Drivers take this for a Parse that failed, and will use the name again.
            if just_parsed.as_deref() == Some(name) {
                self.statements.remove(name);
                let output = &mut self.socket.out.bytes;
                output.truncate(output.len().saturating_sub(PARSE_COMPLETE));
            }
            return Err(self.session.refuse(&plan.statement, lacking.clone()).into());
        }
        let oid = |sql_type: &SqlType| if sql_type.is_unknown() { UNKNOWN } else { sql_type.oid() };
        let types = plan.description.parameters.iter().map(oid).collect();
        self.socket.out.send(&ParameterDescription::new(types));
        let Some(columns) = plan.columns() else {
            // The driver has sent its values without waiting, so the result can describe itself.
            return Box::pin(self.describe_by_next_portal()).await;
        };
        rows::describe(&mut self.socket.out, columns, &[])?;
        if let Some(prepared) = self.statements.get_mut(name) {
            prepared.told = Told::ForGood(columns.clone());
        }
        Ok(())
    }

    pub(super) fn close(&mut self, close: Close) -> Result<(), Stop> {
        let name = close.name.unwrap_or_default();
        match close.target_type {
            b'S' => drop(self.statements.remove(&name)),
            b'P' => drop(self.portals.remove(&name)),
            other => return Err(violation(format!("invalid CLOSE message subtype {other}")).into()),
        }
        self.socket.out.send(&CloseComplete::new());
        Ok(())
    }
}
