//! The engine's statement in the interface's types, with nothing copied.

use super::{GuestRequest, wit};
use crate::sql::{Argument, Kind, Statement, Usage, Value};
use smallvec::SmallVec;

/// The lists that the interface's statement borrows. Those of most statements fit inline.
pub(super) struct Lists<'a> {
    tables: SmallVec<[&'a str; 2]>,
    selected: SmallVec<[&'a str; 8]>,
    arguments: SmallVec<[wit::Argument<'a>; 4]>,
}

impl<'a> Lists<'a> {
    pub(super) fn of(statement: &'a Statement) -> Self {
        Self {
            tables: statement.tables().iter().map(String::as_str).collect(),
            selected: statement.selected().iter().map(String::as_str).collect(),
            arguments: statement.arguments().map(argument).collect(),
        }
    }

    pub(super) fn lend<'b>(&'b self, request: GuestRequest<'b>) -> wit::Statement<'b> {
        wit::Statement {
            sql: request.statement.sql(),
            normalized: request.statement.normalized(),
            kind: kind(request.statement.kind()),
            tables: &self.tables,
            selected: &self.selected,
            arguments: &self.arguments,
            connection: request.connection,
            in_transaction: request.in_transaction,
        }
    }
}

fn argument(argument: Argument<'_>) -> wit::Argument<'_> {
    let value = match argument.value {
        Value::Null => wit::ValueParam::Null,
        Value::Boolean(v) => wit::ValueParam::Boolean(*v),
        Value::Integer(v) => wit::ValueParam::Integer(*v),
        Value::Real(v) => wit::ValueParam::Real(*v),
        Value::Text(v) => wit::ValueParam::Text(v),
        Value::Binary(v) => wit::ValueParam::Binary(v),
    };
    wit::Argument { value, column: argument.column, usage: usage(argument.usage) }
}

fn kind(kind: Kind) -> wit::StatementKind {
    match kind {
        Kind::Query => wit::StatementKind::Query,
        Kind::Insert => wit::StatementKind::Insert,
        Kind::Update => wit::StatementKind::Update,
        Kind::Delete => wit::StatementKind::Delete,
        Kind::Call => wit::StatementKind::Call,
        Kind::Definition => wit::StatementKind::Definition,
        Kind::Transaction => wit::StatementKind::Transaction,
        Kind::Setting => wit::StatementKind::Setting,
        Kind::Other => wit::StatementKind::Other,
    }
}

fn usage(usage: Usage) -> wit::Usage {
    match usage {
        Usage::Assigned => wit::Usage::Assigned,
        Usage::Equal => wit::Usage::Equal,
        Usage::NotEqual => wit::Usage::NotEqual,
        Usage::Less => wit::Usage::Less,
        Usage::LessEqual => wit::Usage::LessEqual,
        Usage::Greater => wit::Usage::Greater,
        Usage::GreaterEqual => wit::Usage::GreaterEqual,
        Usage::Like => wit::Usage::Like,
        Usage::Limit => wit::Usage::Limit,
        Usage::Offset => wit::Usage::Offset,
        Usage::Other => wit::Usage::Other,
    }
}
