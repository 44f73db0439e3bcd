//! Makes and drops MySQL databases, and runs schema scripts in them.

use super::connection_task::{MysqlLink, OwnMysql};
use super::server::{LoginWishes, MysqlServer};
use super::tables::literal;
use super::{copy, tables};
use crate::engine::SqlScript;
use crate::files::Problem;
use crate::sql::leading_words;
use crate::sql::{Dialect, SqlError, SqlState};
use crate::upstream::seeding::{refusal, statements};
use crate::upstream::server::{Counter, Maintenance, OwnConnection, RealTable, TableRows, Target};
use async_trait::async_trait;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A key of 0 stays 0, and nothing waits for long on a client's transaction.
const OWN_SETTINGS: &str = "set time_zone = '+00:00', lock_wait_timeout = 5, innodb_lock_wait_timeout = 5, \
    sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'";

pub(super) struct MysqlMaintenance(pub Arc<MysqlServer>);

impl MysqlMaintenance {
    async fn link(&self, database: Option<&str>) -> Result<MysqlLink, SqlError> {
        let link = MysqlLink::open(&self.0, LoginWishes::default()).await?;
        if let Some(name) = database.or(self.0.address.database.as_deref()) {
            let entered = link.enter(&Target { name: name.to_owned(), generation: 0 }).await;
            // Databases can be managed even if the URL's own does not exist yet.
            database.map_or(Ok(()), |_| entered)?;
        }
        Ok(link)
    }
}

/// Runs one statement of a script, unless it is about rights, other databases or the server.
async fn run(link: &MysqlLink, statement: &str, overrides: bool) -> Result<(), SqlError> {
    // A dump hides much in comments that only MySQL reads.
    let opened =
        statement.strip_prefix("/*!").map(|rest| rest.trim_start_matches(char::is_numeric));
    let words = leading_words(opened.unwrap_or(statement), Dialect::Mysql);
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let sets_server =
        || ["global", "sql_log_bin"].iter().any(|it| words.iter().any(|word| word.contains(it)));
    match words.as_slice() {
        ["use" | "grant" | "revoke" | "flush", ..]
        | ["create" | "alter" | "drop", "database" | "schema" | "user" | "role", ..] => {
            return Ok(());
        }
        ["set", ..] if sets_server() => return Ok(()),
        _ => {}
    }
    let statement = copy::without_definer(statement);
    match (link.query(&statement).await, words.as_slice()) {
        (Err(error), ["create", "table", name, ..])
            if overrides && error.field("code") == Some("1050") =>
        {
            for sql in ["set foreign_key_checks = 0", &format!("drop table {name}"), &statement] {
                link.query(sql).await?;
            }
            Ok(())
        }
        (done, _) => done.map(drop),
    }
}

#[async_trait]
impl Maintenance for MysqlMaintenance {
    async fn connect(&self, database: Option<&str>) -> Result<Box<dyn OwnConnection>, SqlError> {
        let link = self.link(database).await?;
        link.query(OWN_SETTINGS).await?;
        Ok(Box::new(OwnMysql(link)))
    }

    async fn databases(&self, own: &mut dyn OwnConnection) -> Result<Vec<String>, SqlError> {
        own.list("show databases").await
    }

    async fn claim(&self, own: &mut dyn OwnConnection, token: &str) -> Result<(), SqlError> {
        own.query("set wait_timeout = 2147483").await?;
        own.query(&format!("do get_lock({}, 0)", literal(token))).await.map(drop)
    }

    async fn is_claimed(&self, own: &mut dyn OwnConnection, token: &str) -> Result<bool, SqlError> {
        Ok(own.list(&format!("select is_free_lock({})", literal(token))).await?.concat() != "1")
    }

    async fn load(
        &self,
        database: &str,
        scripts: &[SqlScript],
    ) -> Result<Result<(), Problem>, SqlError> {
        for script in scripts {
            let statements = match statements(script, Dialect::Mysql) {
                Ok(statements) => statements,
                Err(problem) => return Ok(Err(problem)),
            };
            let link = self.link(Some(database)).await?;
            // A dump's triggers and routines may name the database that it was made from.
            let mut source = None;
            for statement in statements {
                let mut text = statement.text.to_owned();
                match (leading_words(&text, Dialect::Mysql).as_slice(), &source) {
                    ([verb, name], _) if verb == "use" => {
                        source = Some(name.trim_matches('`').to_owned())
                    }
                    (words, Some(source)) if words.first().is_none_or(|verb| verb != "insert") => {
                        let is_object = |name: &str| {
                            script.contains(&format!("TABLE `{name}`"))
                                && !script.contains(&format!("TABLE `{source}`"))
                        };
                        text = copy::requalify(
                            &copy::without_version_marks(&text),
                            source,
                            database,
                            is_object,
                        );
                    }
                    _ => {}
                }
                match run(&link, &text, script.overrides).await {
                    Err(error) if !error.is_in(&[SqlState::CLASS_CONNECTION]) => {
                        return Ok(Err(refusal(statement.path, Some(statement.line), &error)));
                    }
                    done => done?,
                }
            }
            link.query("commit").await?;
        }
        Ok(Ok(()))
    }

    async fn copy(
        &self,
        own: &mut dyn OwnConnection,
        from: &str,
        to: &str,
    ) -> Result<(), SqlError> {
        let mut source = self.connect(Some(from)).await?;
        let collation = source.list("select @@collation_database").await?.concat();
        own.query(&format!("create database {} collate {collation}", tables::quoted(to))).await?;
        let filled =
            async { copy::fill(&mut *source, &mut *self.connect(Some(to)).await?, from, to).await };
        if let Err(error) = filled.await {
            return self.drop_database(own, to).await.and(Err(error));
        }
        Ok(())
    }

    async fn drop_database(
        &self,
        own: &mut dyn OwnConnection,
        database: &str,
    ) -> Result<(), SqlError> {
        own.query(&format!("drop database if exists {}", tables::quoted(database))).await.map(drop)
    }

    async fn tables(&self, own: &mut dyn OwnConnection) -> Result<Vec<RealTable>, SqlError> {
        tables::list(own).await
    }

    async fn counters(
        &self,
        own: &mut dyn OwnConnection,
    ) -> Result<BTreeMap<String, Counter>, SqlError> {
        tables::counters(own).await
    }

    async fn insert(
        &self,
        own: &mut dyn OwnConnection,
        rows: &[TableRows<'_>],
    ) -> Result<(), SqlError> {
        // MySQL checks each row as it comes, which rows that refer to one another could not pass.
        let is_tangled =
            rows.len() > 1 || rows.iter().any(|it| it.table.parents.contains(&it.table.quoted));
        own.query(&format!("set foreign_key_checks = {}", u8::from(!is_tangled))).await?;
        tables::insert(own, rows).await
    }

    async fn replace(
        &self,
        own: &mut dyn OwnConnection,
        rows: &[TableRows<'_>],
    ) -> Result<(), SqlError> {
        tables::replace(own, rows).await
    }
}
