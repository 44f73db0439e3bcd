//! The control calls `rows`, `save`, `changes`, `restore` and `reset`, on real tables.

use super::chain_end::Upstream;
use super::databases::{Owner, RealDatabase};
use super::snapshot::{Snapshot, find_table};
use crate::engine::{Change, Collection, Connection, Event, RealTables, WireRequest, differences};
use crate::sql::{SqlError, SqlState, Statement};
use async_trait::async_trait;
use std::sync::Arc;
use std::sync::atomic::Ordering;

impl Upstream {
    /// Reads every table as the client sees it, with its uncommitted writes.
    async fn read_all(&self, connection: &Connection) -> Result<Snapshot, SqlError> {
        let mut lent = self.relay.lend(connection).await?;
        let snapshot = self.snapshots.take(&mut *lent).await;
        let given_back = lent.give_back().await;
        snapshot.and_then(|snapshot| given_back.map(|()| snapshot))
    }

    /// What `changes` compares with and `restore` goes back to, if that is known.
    async fn baseline(&self, database: &RealDatabase) -> Result<Option<Arc<Snapshot>>, SqlError> {
        let saved = database.saved.lock().clone();
        match (saved, &database.owner, &self.databases.copies) {
            (Some(saved), ..) => saved.map(Some),
            (None, Owner::Stuntdb(template), Some(copies)) => {
                copies.snapshot(template).await.map(Some)
            }
            (None, ..) => Ok(None),
        }
    }

    /// Begins a real transaction again if the client believes that it is in one.
    async fn resume(&self, connection: &mut Connection) -> Result<(), SqlError> {
        if connection.in_transaction && connection.dialect == self.dialect() {
            self.attached(connection).await?;
            let begin = Statement::unread("begin", self.dialect());
            self.relay.run(&begin, &WireRequest::default(), connection).await?;
        }
        Ok(())
    }
}

fn warning(message: String, hint: &str) -> SqlError {
    SqlError::new(SqlState::WARNING, message).hint(hint)
}

fn left_alone(call: &str) -> SqlError {
    warning(
        format!(
            "stuntdb.{call}() left the real tables as they are, since stuntdb did not make this database"
        ),
        "stuntdb can put back only the copies that it makes with --clone or --upstream local.",
    )
}

#[async_trait]
impl RealTables for Upstream {
    async fn inspect(
        &self,
        sql: &str,
        connection: &mut Connection,
    ) -> Result<Vec<Vec<String>>, SqlError> {
        self.attached(connection).await?;
        let mut lent = self.relay.lend(connection).await?;
        let rows = lent.texts(sql).await;
        // With autocommit off, reading has begun a transaction that the client knows nothing of.
        if self.dialect() == crate::sql::Dialect::Mysql && !connection.in_transaction {
            lent.query("commit").await?;
        }
        let given_back = lent.give_back().await;
        rows.and_then(|rows| given_back.map(|()| rows))
    }

    fn real_name(&self, connection: &Connection) -> Option<String> {
        self.leased(connection).map(|database| database.target.name.clone())
    }

    async fn rows(
        &self,
        table: &str,
        connection: &mut Connection,
    ) -> Result<Option<Arc<Collection>>, SqlError> {
        self.attached(connection).await.map_err(|error| self.explain(error))?;
        let mut lent = self.relay.lend(connection).await?;
        let read = async {
            let tables = self.snapshots.server.tables(&mut *lent).await?;
            let Some(table) = find_table(&tables, table) else { return Ok(None) };
            self.snapshots.rows(&mut *lent, table).await.map(|rows| Some(Arc::new(rows)))
        };
        let rows = read.await;
        let given_back = lent.give_back().await;
        rows.and_then(|rows| given_back.map(|()| rows))
    }

    /// A failure does not fail the call, whose caller may care only about the store. It is kept, and
    /// is the error of a later `changes` or `restore`.
    async fn save(&self, connection: &mut Connection, warnings: &mut Vec<SqlError>) {
        let failure = match self.attached(connection).await {
            Ok(database) => {
                let saved =
                    self.read_all(connection).await.map(Arc::new).map_err(|error| SqlError {
                        message: format!(
                            "stuntdb.save() could not read the real tables: {}",
                            error.message
                        ),
                        ..error
                    });
                database.saved.lock().insert(saved).clone().err()
            }
            Err(error) => Some(self.explain(error)),
        };
        warnings
            .extend(failure.map(|error| SqlError { sqlstate: SqlState::WARNING.into(), ..error }));
    }

    async fn changes(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<Vec<Change>, SqlError> {
        let database = self.attached(connection).await.map_err(|error| self.explain(error))?;
        let Some(then) = self.baseline(&database).await? else {
            let message =
                "stuntdb.changes() has nothing to compare the real tables with".to_owned();
            let hint = "Call stuntdb.save() before the statements whose changes you want to see.";
            if database.written.load(Ordering::Relaxed) {
                return Err(
                    SqlError::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message).hint(hint)
                );
            }
            warnings.push(warning(message, hint));
            return Ok(Vec::new());
        };
        Ok(differences(&then.tables, &self.read_all(connection).await?.tables))
    }

    async fn restore(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError> {
        if self.databases.copies.is_none() {
            warnings.push(left_alone("restore"));
            return Ok(());
        }
        let database = self.attached(connection).await.map_err(|error| self.explain(error))?;
        if matches!(database.owner, Owner::User) {
            warnings.push(left_alone("restore"));
            return Ok(());
        }
        let then = self.baseline(&database).await?.ok_or_else(|| {
            let message =
                "stuntdb.restore() has nothing to go back to in a database that a client made";
            SqlError::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
                .hint("Call stuntdb.save() first.")
        })?;
        // As in the store, the caller's uncommitted writes go, and no later rollback undoes this.
        self.relay.end_transaction(Event::RolledBack, connection).await?;
        let restored = async {
            let mut own = self.snapshots.server.connect(Some(&database.target.name)).await?;
            self.snapshots.restore(&mut *own, &then).await
        };
        let restored = restored.await.map_err(waited_too_long);
        self.resume(connection).await.and(restored)
    }

    async fn release(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError> {
        let name = connection.database.clone();
        if !self.databases.is_copy(&name) {
            self.databases.forget_alias(&name);
            warnings.push(left_alone("drop"));
            return Ok(());
        }
        self.relay.end_transaction(Event::RolledBack, connection).await?;
        self.relay.detach(connection).await;
        let released = self
            .databases
            .release(&name)
            .await
            .map_err(|error| waited_too_long(self.explain(error)));
        self.resume(connection).await.and(released)
    }

    async fn reset(
        &self,
        connection: &mut Connection,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError> {
        let name = connection.database.clone();
        if !self.databases.is_copy(&name) {
            self.databases.forget_saved(&name);
            warnings.push(match self.databases.copies {
                Some(_) => left_alone("reset").with(
                    "detail",
                    "Use stuntdb.save() and stuntdb.restore() in a database that a client made.",
                ),
                None => left_alone("reset"),
            });
            return Ok(());
        }
        self.relay.end_transaction(Event::RolledBack, connection).await?;
        self.relay.detach(connection).await;
        let renewed =
            self.databases.renew(&name).await.map_err(|error| waited_too_long(self.explain(error)));
        self.resume(connection).await.and(renewed)
    }
}

/// Names the likely cause of a lock that could not be had.
fn waited_too_long(error: SqlError) -> SqlError {
    if error.sqlstate != SqlState::LOCK_NOT_AVAILABLE && error.field("code") != Some("1205") {
        return error;
    }
    SqlError::new(
        SqlState::LOCK_NOT_AVAILABLE,
        "cannot put the real tables back while another connection uses them",
    )
    .hint("End the other connections' transactions before this call.")
}
