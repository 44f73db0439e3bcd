//! One real connection, which stays in step whatever becomes of its callers.

use super::connection::MysqlConnection;
use super::server::{LoginWishes, MysqlServer};
use crate::sql::{SqlError, SqlState, Value};
use crate::upstream::server::{OwnConnection, Target};
use async_trait::async_trait;
use futures_util::future::BoxFuture;
use std::io;
use std::sync::Arc;
use tokio::sync::{Mutex, oneshot};

#[derive(Clone)]
pub(super) struct MysqlLink {
    server: Arc<MysqlServer>,
    /// The error says why the connection was lost. No new one is made, since it would lack the
    /// variables that every driver sets.
    backend: Arc<Mutex<Result<MysqlConnection, String>>>,
}

fn lost(cause: &str) -> SqlError {
    SqlError::new(
        SqlState::CONNECTION_FAILURE,
        format!("lost the connection to the upstream database: {cause}"),
    )
    .with("severity", "FATAL")
    .hint("Connect again once it is back.")
}

impl MysqlLink {
    pub(super) async fn open(
        server: &Arc<MysqlServer>,
        wishes: LoginWishes,
    ) -> Result<Self, SqlError> {
        Ok(Self {
            server: server.clone(),
            backend: Arc::new(Mutex::new(Ok(server.connect(wishes).await?))),
        })
    }

    /// Runs `work` in a task of its own. The caller may be dropped at any moment; the task then kills
    /// the statement and reads the reply to its end.
    pub(super) async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut MysqlConnection) -> BoxFuture<'_, io::Result<T>> + Send + 'static,
    ) -> Result<T, SqlError> {
        let (mut held, server) = (self.backend.clone().lock_owned().await, self.server.clone());
        let (mut caller, answer) = oneshot::channel();
        tokio::spawn(async move {
            let done = match &mut *held {
                Ok(backend) => {
                    let (id, mut work) = (backend.id, work(backend));
                    let done = tokio::select! {
                        biased;
                        done = &mut work => done,
                        () = caller.closed() => tokio::join!(work, server.kill_query(id)).0,
                    };
                    done.map_err(|cause| cause.to_string())
                }
                Err(cause) => Err(cause.clone()),
            };
            let _ = caller.send(done.inspect_err(|cause| *held = Err(cause.clone())));
        });
        answer.await.map_err(|_| lost("the server is shutting down"))?.map_err(|cause| lost(&cause))
    }

    /// Looks at the connection, unless it is lost.
    pub(super) async fn inspect<T>(
        &self,
        look: impl FnOnce(&mut MysqlConnection) -> T,
    ) -> Option<T> {
        self.backend.lock().await.as_mut().ok().map(look)
    }

    pub(super) async fn enter(&self, target: &Target) -> Result<(), SqlError> {
        if self.inspect(|backend| backend.is_in(target)).await == Some(true) {
            return Ok(());
        }
        let target = target.clone();
        self.call(|backend| Box::pin(backend.enter(target))).await?
    }

    pub(super) async fn query(&self, sql: &str) -> Result<Vec<Vec<Value>>, SqlError> {
        let sql = sql.to_owned();
        self.call(|backend| Box::pin(async move { backend.query(&sql).await })).await?.into_rows()
    }
}

/// A connection that runs stuntdb's own statements. It may be a client's, which it leaves as it was.
pub(super) struct OwnMysql(pub MysqlLink);

#[async_trait]
impl OwnConnection for OwnMysql {
    async fn query(&mut self, sql: &str) -> Result<Vec<Vec<Value>>, SqlError> {
        if !sql.starts_with("select ") {
            return self.0.query(sql).await;
        }
        let sql: Arc<str> = sql.into();
        let read = self.0.call(|backend| {
            Box::pin(async move {
                // MariaDB reports no transaction yet where one holds nothing but a savepoint.
                let was_in_transaction = backend.in_transaction() || backend.in_block;
                backend.query("set @stuntdb_zone = @@time_zone, @stuntdb_most = @@sql_select_limit, time_zone = '+00:00', sql_select_limit = default").await?;
                // Only the binary protocol gives every digit of a FLOAT.
                let reply = backend.execute(&sql, &[]).await?;
                backend.query("set time_zone = @stuntdb_zone, sql_select_limit = @stuntdb_most").await?;
                if backend.in_transaction() && !was_in_transaction {
                    backend.query("rollback").await?;
                }
                Ok(reply)
            })
        });
        read.await?.into_rows()
    }

    async fn give_back(self: Box<Self>) -> Result<(), SqlError> {
        Ok(())
    }
}
