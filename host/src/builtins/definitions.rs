//! The DDL that applications and test runners send as they start, which needs no handler.

use crate::engine::{Call, Response};
use crate::sql::{
    DatabaseAction, DatabaseStatement, Dialect, Kind, Schema, SqlError, SqlState, Statement,
    bare_words,
};
use crate::tables::Tables;

pub(super) enum Definition {
    /// It asks for what is there already.
    Nothing,
    /// The schema drops these tables before it creates them, so they start out empty again.
    DropTables(Vec<String>),
    CreateDatabase {
        name: String,
        template: Option<String>,
        is_optional: bool,
    },
    DropDatabase(String),
}

impl Definition {
    pub(super) fn of(statement: &Statement, schema: &Schema) -> Option<Self> {
        let form = Some(&statement.form)
            .filter(|form| form.kind == Kind::Definition && form.command.is_none())?;
        if let Some(DatabaseStatement { action, names }) = DatabaseStatement::of(statement) {
            let mut names = names.into_iter().map(|(name, _)| name);
            match action {
                DatabaseAction::Create => {
                    return Some(Self::CreateDatabase {
                        name: names.next()?,
                        template: names.next(),
                        is_optional: form.normalized.contains(" if not exists "),
                    });
                }
                DatabaseAction::Drop => return names.next().map(Self::DropDatabase),
                DatabaseAction::Rename | DatabaseAction::Alter => {}
            }
        }
        let words = bare_words(&form.normalized);
        let tables_exist =
            !form.tables.is_empty() && form.tables.iter().all(|name| schema.table(name).is_some());
        match &Vec::from_iter(words.iter().take(6).map(String::as_str))[..] {
            ["create", "extension", ..] => Some(Self::Nothing),
            ["create", "table", "if", "not", "exists", ..] if tables_exist => Some(Self::Nothing),
            ["create", "schema", "if", "not", "exists", name]
                if *name == "public" || schema.namespaces.iter().any(|it| it == name) =>
            {
                Some(Self::Nothing)
            }
            _ if !schema.has_statement(statement) => None,
            ["drop", "table", ..] => Some(Self::DropTables(form.tables.clone())),
            _ => Some(Self::Nothing),
        }
    }

    pub(super) fn answer(&self, call: &Call<'_>) -> Option<Response> {
        let (connection, is_mysql) = (&*call.connection, call.connection.dialect == Dialect::Mysql);
        let done = match self {
            Self::Nothing => Ok(0),
            Self::DropTables(names) => return Tables::empty(call, names),
            _ if connection.in_transaction && !is_mysql => Err(SqlError::new(
                SqlState::ACTIVE_SQL_TRANSACTION,
                format!("{} cannot run inside a transaction block", call.statement.form.tag),
            )),
            Self::CreateDatabase { name, template, is_optional } => {
                match call.engine.create_database(name, template.as_deref(), connection.dialect) {
                    Ok(false) if !is_optional && is_mysql => Err(SqlError::new(
                        SqlState::DUPLICATE_DATABASE,
                        format!("Can't create database '{name}'; database exists"),
                    )),
                    Ok(false) if !is_optional => Err(SqlError::new(
                        SqlState::DUPLICATE_DATABASE,
                        format!("database \"{name}\" already exists"),
                    )),
                    created => created.map(u64::from),
                }
            }
            Self::DropDatabase(name) if **name == *connection.database && !is_mysql => Err(
                SqlError::new(SqlState::OBJECT_IN_USE, "cannot drop the currently open database"),
            ),
            Self::DropDatabase(name) => {
                call.engine.drop_database(name);
                Ok(0)
            }
        };
        Some(done.map_or_else(Response::error, Response::count))
    }
}
