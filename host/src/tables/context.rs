//! What a statement's answer depends on besides the rows: its arguments, the settings and the time.

use super::rows::Row;
use super::{Step, Stop, decline};
use crate::engine::{Call, Settings, Sight};
use crate::sql::plain::{Operand, TableModel, TablePlan};
use crate::sql::types::{Base, mysql};
use crate::sql::{Dialect, Origin, Schema, Slot, SqlType, Statement, Value};
use jiff::tz::TimeZone;
use ring::rand::{SecureRandom, SystemRandom};
use std::borrow::Cow;
use std::time::SystemTime;

static UNTYPED: SqlType =
    SqlType { base: Base::Unknown, array: false, modifiers: [None; 2], mysql: None };
static UTC: TimeZone = TimeZone::UTC;

pub(crate) struct Context<'a> {
    pub schema: &'a Schema,
    pub dialect: Dialect,
    pub(super) models: &'a [TableModel],
    pub(super) arguments: (&'a [Value], &'a [Slot]),
    /// The types that the driver gave its parameters.
    declared: &'a [SqlType],
    /// Without them the statement is one of a data file, which no client sent.
    settings: Option<&'a Settings>,
    pub(super) database: &'a str,
    transaction_start: Option<SystemTime>,
    statement_start: std::cell::OnceCell<SystemTime>,
    pub(super) in_transaction: bool,
    /// The rows come from a COPY or a dump, so they may have a value for every column.
    pub copies: bool,
    /// A scenario's rows may come before the rows that they refer to.
    pub trusts_parents: bool,
    /// A cell that a row lacks is not known, rather than NULL.
    pub has_gaps: bool,
    pub result_size: usize,
}

/// Returns `None` if the system gives no random bytes.
pub(crate) fn random_uuid() -> Option<String> {
    let mut bytes = [0; 16];
    SystemRandom::new().fill(&mut bytes).ok()?;
    Some(uuid::Builder::from_random_bytes(bytes).into_uuid().to_string())
}

/// A value, and the type that it has so far.
pub(super) type Typed<'a> = (Cow<'a, Value>, Cow<'a, SqlType>);

impl<'a> Context<'a> {
    /// The context of a statement on the tables of a schema, which answers a client's call.
    pub(crate) fn of_call(
        call: &'a Call<'_>,
        (schema, statement): (&'a Schema, &'a Statement),
    ) -> Self {
        let connection = &*call.connection;
        Self {
            declared: call.request.declared,
            settings: Some(&connection.settings),
            database: &connection.database,
            transaction_start: (connection.dialect == Dialect::Postgres)
                .then_some(connection.transaction_start),
            in_transaction: connection.in_transaction,
            copies: matches!(call.request.payload, crate::engine::Payload::CopyData(_)),
            result_size: call.engine.limits().result_size,
            ..Self::of_file(schema, connection.dialect, Some(statement))
        }
    }

    /// The context of a scenario's data.
    pub(crate) fn of_file(
        schema: &'a Schema,
        dialect: Dialect,
        statement: Option<&'a Statement>,
    ) -> Self {
        Self {
            schema,
            dialect,
            models: schema.models(dialect),
            arguments: statement.map_or((&[], &[]), |it| (&it.values, &it.form.slots)),
            declared: &[],
            settings: None,
            database: "",
            transaction_start: None,
            statement_start: Default::default(),
            in_transaction: false,
            copies: false,
            trusts_parents: false,
            has_gaps: false,
            result_size: usize::MAX,
        }
    }

    pub(super) fn setting(&self, name: &str) -> Option<&'a str> {
        self.settings?.get(name)
    }

    pub(super) fn is_set(&self, name: &str, value: &str) -> bool {
        self.setting(name) == Some(value)
    }

    pub(super) fn is_from_file(&self) -> bool {
        self.settings.is_none()
    }

    pub(super) fn is_mariadb(&self) -> bool {
        self.dialect == Dialect::Mysql && self.settings.is_some_and(Settings::is_mariadb)
    }

    pub(super) fn zone(&self) -> &'a TimeZone {
        self.settings.map_or(&UTC, Settings::zone)
    }

    pub(super) fn checks_foreign_keys(&self) -> bool {
        !self.trusts_parents
            && !self.is_set("foreign_key_checks", "OFF")
            && !self.is_set("session_replication_role", "replica")
    }

    /// The isolation level, if the statement is part of a transaction block.
    pub(super) fn isolation(&self) -> &'a str {
        self.in_transaction
            .then(|| self.setting("transaction_isolation"))
            .flatten()
            .unwrap_or_default()
    }

    /// What a query without a lock sees.
    pub(super) fn sight(&self) -> Sight {
        match self.isolation() {
            "repeatable read" | "serializable" | "REPEATABLE-READ" => Sight::Transaction,
            _ => Sight::Latest,
        }
    }

    /// Declines a statement whose names may mean other tables than the plan took them for.
    pub(super) fn check_names(&self, plan: &TablePlan) -> Step<()> {
        let Some(settings) = self.settings.filter(|_| !self.has_gaps) else { return Ok(()) };
        if let Some(other) =
            plan.databases.iter().find(|it| !it.eq_ignore_ascii_case(self.database))
        {
            return decline(format!("a table of the database {other}"));
        }
        for table in plan
            .tables
            .iter()
            .filter(|it| it.1 && self.dialect == Dialect::Postgres)
            .map(|it| &self.models[it.0])
        {
            if !settings
                .search_path()
                .take(if table.has_namesake { 1 } else { usize::MAX })
                .any(|it| it == table.schema)
            {
                return decline(format!("the name {} with this search_path", table.name));
            }
        }
        Ok(())
    }

    /// Works out an operand. `rows` has a row of each source, or `None` where a left join found none.
    pub(super) fn value<'r>(
        &self,
        operand: &'r Operand,
        rows: &[Option<&'r Row>],
    ) -> Step<Typed<'r>>
    where
        'a: 'r,
    {
        let owned = |value: Value, base: Base| (Cow::Owned(value), Cow::Owned(base.into()));
        Ok(match operand {
            Operand::Column(place, compared) => {
                let value = match rows.get(place.source).copied().flatten() {
                    Some(row) => Cow::Borrowed(row.cell(place.index, &self.models[row.table])?),
                    None => Cow::Owned(Value::Null),
                };
                (value, Cow::Borrowed(&compared.sql_type))
            }
            Operand::Argument(index) => {
                let (value, slot) = self
                    .arguments
                    .0
                    .get(*index)
                    .zip(self.arguments.1.get(*index))
                    .ok_or_else(|| Stop::Declined("its arguments".into()))?;
                let own = slot.own_type(self.declared).unwrap_or(&UNTYPED);
                let is_mysql = self.dialect == Dialect::Mysql;
                match slot.cast.as_ref().map(|cast| self.schema.resolve(cast)) {
                    // The engine has made the cast, and may have gone on to the column's type.
                    Some(cast) if !is_mysql && !self.is_from_file() => {
                        (Cow::Borrowed(value), Cow::Owned(cast))
                    }
                    Some(cast) if is_mysql && matches!(slot.origin, Origin::Literal(_)) => {
                        (Cow::Borrowed(value), Cow::Owned(cast))
                    }
                    Some(cast) => (
                        Cow::Owned(self.cast((Cow::Borrowed(value), Cow::Borrowed(own)), &cast)?),
                        Cow::Owned(cast),
                    ),
                    None if is_mysql && let Some(double) = mysql::double(value, own) => {
                        owned(double, Base::Float8)
                    }
                    None => (Cow::Borrowed(value), Cow::Borrowed(own)),
                }
            }
            Operand::Constant(value, sql_type) => (Cow::Borrowed(value), Cow::Borrowed(sql_type)),
            Operand::Now(sql_type) => (Cow::Owned(self.now(sql_type)?), Cow::Borrowed(sql_type)),
            Operand::RandomUuid => {
                let text = random_uuid().ok_or_else(|| {
                    Stop::Declined("a UUID, since the system gives no random bytes".into())
                })?;
                owned(
                    text.into(),
                    if self.dialect == Dialect::Mysql { Base::Text } else { Base::Uuid },
                )
            }
            Operand::CurrentDatabase => owned(self.database.into(), Base::Name),
            Operand::CurrentSchema => {
                owned(self.settings.and_then(|it| it.search_path().next()).into(), Base::Name)
            }
            Operand::Cast(inner, to) => (
                Cow::Owned(self.cast(self.value(inner, rows)?, &to.sql_type)?),
                Cow::Borrowed(&to.sql_type),
            ),
            Operand::Sum { column, value, subtracts } => {
                self.sum(self.value(column, rows)?, self.value(value, rows)?, *subtracts)?
            }
        })
    }

    /// The present time as a value of this type. PostgreSQL stops its clock for a transaction and
    /// rounds, and MySQL stops it for a statement and cuts.
    pub(crate) fn now(&self, sql_type: &SqlType) -> Step<Value> {
        let start = self
            .transaction_start
            .unwrap_or_else(|| *self.statement_start.get_or_init(SystemTime::now));
        let digits = sql_type.modifiers[0].filter(|_| self.dialect == Dialect::Mysql).unwrap_or(6);
        Ok(sql_type.instant(start, digits, self.zone())?)
    }
}
