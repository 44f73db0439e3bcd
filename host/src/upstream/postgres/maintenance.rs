//! Makes, copies and drops PostgreSQL databases.

use super::own_connection::{OwnPostgres, literal};
use super::server::PostgresServer;
use super::{dump, schema_loader, tables};
use crate::engine::SqlScript;
use crate::files::Problem;
use crate::sql::{SqlError, SqlState};
use crate::upstream::server::{Counter, Maintenance, OwnConnection, RealTable, TableRows};
use crate::wire::postgres::quoted;
use async_trait::async_trait;
use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) struct PostgresMaintenance {
    pub server: Arc<PostgresServer>,
    /// The same server as its superuser, if it is a throwaway one. No scenario's SQL runs there.
    pub superuser: Option<Arc<PostgresServer>>,
}

impl PostgresMaintenance {
    /// Copies a database that CREATE DATABASE cannot take as its template.
    async fn copy_by_dump(
        &self,
        own: &mut dyn OwnConnection,
        from: &str,
        to: &str,
    ) -> Result<(), SqlError> {
        let script = dump::dump(&self.server.address, from).await?;
        let locale = format!(
            "select format('template template0 encoding %L lc_collate %L lc_ctype %L', \
             pg_encoding_to_char(encoding), datcollate, datctype) from pg_database where datname = {}",
            literal(from)
        );
        let locale = own.list(&locale).await?.concat();
        own.query(&format!("create database {} {locale}", quoted(to))).await?;
        self.load(to, &[script]).await?.map_err(|problem| {
            SqlError::new(
                SqlState::OBJECT_IN_USE,
                format!("cannot copy the database \"{from}\": {problem}"),
            )
            .hint("Close its other connections, so that the server itself can copy it.")
        })
    }
}

#[async_trait]
impl Maintenance for PostgresMaintenance {
    async fn connect(&self, database: Option<&str>) -> Result<Box<dyn OwnConnection>, SqlError> {
        let opened = match database {
            Some(database) => self.server.connect(database, &[]).await?,
            None => self.server.connect_for_maintenance().await?,
        };
        OwnPostgres::start(&self.server, opened).await
    }

    async fn databases(&self, own: &mut dyn OwnConnection) -> Result<Vec<String>, SqlError> {
        own.list("select datname from pg_database").await
    }

    async fn claim(&self, own: &mut dyn OwnConnection, token: &str) -> Result<(), SqlError> {
        own.query(&format!("set application_name = {}", literal(token))).await.map(drop)
    }

    async fn is_claimed(&self, own: &mut dyn OwnConnection, token: &str) -> Result<bool, SqlError> {
        let (name, copies) = (literal(token), literal(&format!("{token}%")));
        let users = format!(
            "select 1 from pg_stat_activity where application_name = {name} or datname like {copies}"
        );
        Ok(!own.query(&users).await?.is_empty())
    }

    async fn load(
        &self,
        database: &str,
        scripts: &[SqlScript],
    ) -> Result<Result<(), Problem>, SqlError> {
        let mut loader = schema_loader::ScriptLoader {
            server: &self.server,
            superuser: self.superuser.as_ref(),
            database,
            overrides: false,
        };
        for script in scripts {
            if let Err(problem) = loader.create_extensions(script).await {
                return Ok(Err(problem));
            }
        }
        for script in scripts {
            loader.overrides = script.overrides;
            if let Err(problem) = loader.load(script).await? {
                return Ok(Err(problem));
            }
        }
        Ok(Ok(()))
    }

    async fn copy(
        &self,
        own: &mut dyn OwnConnection,
        from: &str,
        to: &str,
    ) -> Result<(), SqlError> {
        let facts = format!(
            "select current_setting('server_version_num')::int >= 150000,
               (pg_has_role(datdba, 'usage') or datistemplate) and not exists
                 (select from pg_stat_activity where datid = d.oid and pid <> pg_backend_pid() and usename is not null),
               unnest(coalesce((select setconfig from pg_db_role_setting where setdatabase = d.oid and setrole = 0), '{{\"\"}}'))
             from pg_database d where datname = {}",
            literal(from)
        );
        let facts = own.texts(&facts).await?;
        let holds = |index: usize| facts.first().is_none_or(|row| row[index] == "true");
        if holds(1) || self.superuser.is_some() {
            // Copying files forces checkpoints, which are cheap only on a server that never syncs.
            let strategy =
                if holds(0) && self.superuser.is_some() { "strategy file_copy" } else { "" };
            own.query(&format!(
                "create database {} template {} {strategy}",
                quoted(to),
                quoted(from)
            ))
            .await?;
        } else {
            self.copy_by_dump(own, from, to).await?;
        }
        // The settings of a database are no part of what either way copies.
        for (name, value) in facts.iter().filter_map(|row| row[2].split_once('=')) {
            let set = format!("select set_config({}, {}, true)", literal(name), literal(value));
            own.query(&format!(
                "{set}; alter database {} set {} from current",
                quoted(to),
                quoted(name)
            ))
            .await?;
        }
        Ok(())
    }

    async fn drop_database(
        &self,
        own: &mut dyn OwnConnection,
        database: &str,
    ) -> Result<(), SqlError> {
        let drop_it = format!("drop database if exists {}", quoted(database));
        // This lets no pool connect again meanwhile. It needs PostgreSQL 13, and the right to end
        // every connection that is there.
        if own.query(&format!("{drop_it} with (force)")).await.is_ok() {
            return Ok(());
        }
        let users = format!(
            "pg_stat_activity where datname = {} and usename = session_user",
            literal(database)
        );
        own.query(&format!("select pg_terminate_backend(pid) from {users}")).await?;
        own.query(&drop_it).await.map(drop)
    }

    async fn tables(&self, own: &mut dyn OwnConnection) -> Result<Vec<RealTable>, SqlError> {
        tables::list(own).await
    }

    async fn counters(
        &self,
        own: &mut dyn OwnConnection,
    ) -> Result<BTreeMap<String, Counter>, SqlError> {
        tables::sequences(own).await
    }

    async fn insert(
        &self,
        own: &mut dyn OwnConnection,
        rows: &[TableRows<'_>],
    ) -> Result<(), SqlError> {
        own.query(&tables::insertion(rows)).await.map(drop)
    }

    async fn pass_keys(&self, own: &mut dyn OwnConnection) -> Result<(), SqlError> {
        tables::pass_keys(own).await
    }

    async fn replace(
        &self,
        own: &mut dyn OwnConnection,
        rows: &[TableRows<'_>],
    ) -> Result<(), SqlError> {
        tables::replace(own, rows).await
    }
}
