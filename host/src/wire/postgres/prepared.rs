//! Answers Parse, and Describe and Close of a prepared statement.

use super::client::PostgresClient;
use super::frame::Frame;
use super::{Stop, rows, violation};
use crate::engine::{Description, Status, WireRequest};
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, Command, SqlError, SqlState, SqlType, Statement};
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::data::ParameterDescription;
use pgwire::messages::extendedquery::{Close, CloseComplete, Parse, ParseComplete};
use std::sync::Arc;

/// The OID of the pseudo-type `unknown`.
const UNKNOWN: u32 = 705;
/// The bytes of a ParseComplete message.
const PARSE_COMPLETE: usize = 5;

pub(super) struct PreparedStatement {
    pub plan: Arc<ParsedStatement>,
    pub described: DescribedColumns,
}

/// What Parse found out.
pub(super) struct ParsedStatement {
    pub statement: Statement,
    /// The parameter types that the driver gave, unknown where it gave none.
    pub declared: Vec<SqlType>,
    pub description: Description,
}

/// What the driver believes a statement's columns to be.
#[derive(Clone)]
pub(super) enum DescribedColumns {
    Nothing,
    /// The driver learned these from the last portal that it described. The next one replaces them.
    FromPortal(Arc<[Column]>),
    /// The driver learned these by describing the statement. They hold for as long as it lives.
    FromStatement(Arc<[Column]>),
}

impl DescribedColumns {
    pub(super) fn columns(&self) -> Option<&Arc<[Column]>> {
        match self {
            Self::Nothing => None,
            Self::FromPortal(columns) | Self::FromStatement(columns) => Some(columns),
        }
    }
}

impl ParsedStatement {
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
        "" => SqlError::new(
            SqlState::INVALID_SQL_STATEMENT_NAME,
            "unnamed prepared statement does not exist",
        ),
        _ => SqlError::new(
            SqlState::INVALID_SQL_STATEMENT_NAME,
            format!("prepared statement \"{name}\" does not exist"),
        ),
    }
}

impl PostgresClient {
    pub(super) async fn parse(&mut self, parse: Parse) -> Result<(), Stop> {
        let name = parse.name.unwrap_or_default();
        if name.is_empty() {
            self.statements.remove("");
        }
        let mut statements = self.read(&parse.query)?;
        let (Some(statement), true) = (statements.pop(), statements.is_empty()) else {
            let message = "cannot insert multiple commands into a prepared statement";
            return Err(SqlError::new(SqlState::SYNTAX_ERROR, message).into());
        };
        if !matches!(statement.form.command, Some(Command::Empty)) {
            self.check_not_failed(&statement)?;
        }
        let declared: Vec<SqlType> = parse.type_oids.iter().map(|&oid| self.type_of(oid)).collect();
        let mut description = match statement.form.command {
            Some(Command::Empty | Command::Copy(_)) => Description::default(),
            _ => {
                let request =
                    WireRequest { name: &name, declared: &declared, ..Default::default() };
                self.describe(&statement, &request).await?
            }
        };
        let parameters = &mut description.parameters;
        parameters.resize(parameters.len().max(declared.len()), SqlType::default());
        if parameters.len() > u16::MAX.into() {
            let message = format!("a statement can have at most {} parameters", u16::MAX);
            return Err(SqlError::new(SqlState::TOO_MANY_ARGUMENTS, message).into());
        }
        for (parameter, declared) in parameters.iter_mut().zip(&declared) {
            if !declared.is_unknown() && parameter.oid() != declared.oid() {
                parameter.clone_from(declared);
            }
        }
        if !name.is_empty() {
            if self.statements.contains_key(&name) {
                let message = format!("prepared statement \"{name}\" already exists");
                return Err(SqlError::new(SqlState::DUPLICATE_PREPARED_STATEMENT, message).into());
            }
            let named = self.statements.len() - usize::from(self.statements.contains_key(""));
            self.check_count(named, "prepared statements")?;
        }
        let plan = Arc::new(ParsedStatement { statement, declared, description });
        self.statements
            .insert(name.clone(), PreparedStatement { plan, described: DescribedColumns::Nothing });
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
        Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .hint("Close some, or raise the limit."))
    }

    /// In a failed transaction, only what ends it may be prepared, bound or run.
    pub(super) fn check_not_failed(&self, statement: &Statement) -> Result<(), SqlError> {
        match statement.form.command {
            _ if self.session.status() != Status::Failed => Ok(()),
            Some(Command::Commit { .. } | Command::Rollback { .. } | Command::RollbackTo(_)) => {
                Ok(())
            }
            _ => Err(SqlError::new(
                SqlState::IN_FAILED_SQL_TRANSACTION,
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
        rows::describe_result(&mut self.socket.out, &plan.statement.form, columns, &[])?;
        if let Some(prepared) = self.statements.get_mut(name) {
            prepared.described = DescribedColumns::FromStatement(columns.clone());
        }
        Ok(())
    }

    pub(super) fn close(&mut self, close: Close) -> Result<(), Stop> {
        let name = close.name.unwrap_or_default();
        match close.target_type {
            b'S' => {
                self.statements.remove(&name);
                self.session.close_statement(&name);
            }
            b'P' => drop(self.portals.remove(&name)),
            other => return Err(violation(format!("invalid CLOSE message subtype {other}")).into()),
        }
        self.socket.out.send(&CloseComplete::new());
        Ok(())
    }
}
