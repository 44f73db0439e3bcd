//! A real MySQL or MariaDB as a handler, with one connection to it for each of the client's.

mod address;
mod backend;
mod server;
mod transport;
mod types;

use super::failure;
use crate::Limits;
use crate::engine::{Call, Connection, Event, Handler, HandlerId, Response, Route, Sent};
use crate::handlers::builtins;
use crate::sql::{Command, Dialect, Kind, Shape, SqlError, Statement};
use async_trait::async_trait;
use backend::Backend;
use futures_util::future::BoxFuture;
use server::Server;
use std::io;
use std::sync::Arc;
use tokio::sync::{Mutex, OnceCell, oneshot};

/// Whatever the client speaks, the real server is spoken to in UTF-8.
const BACK_TO_UTF8: &str = "set character_set_client = utf8mb4, character_set_results = utf8mb4";

pub(super) fn open(url: &str, limits: &Limits) -> Result<Arc<dyn Handler>, String> {
    let address =
        address::Address::parse(url).map_err(|fault| format!("the upstream's URL {fault}"))?;
    Ok(Arc::new(Upstream {
        id: HandlerId::fresh(),
        name: "upstream".into(),
        server: Arc::new(Server::new(address, limits.result_size)?),
        version: OnceCell::new(),
    }))
}

struct Upstream {
    id: HandlerId,
    name: Arc<str>,
    server: Arc<Server>,
    version: OnceCell<String>,
}

/// What is kept for a client's connection.
#[derive(Default)]
enum Link {
    #[default]
    Unopened,
    Open(Box<Backend>),
    /// A new connection would lack the variables that every driver sets, so none is made.
    Lost(String),
}

fn lost(cause: &str) -> SqlError {
    SqlError::new("08006", format!("lost the connection to the upstream database: {cause}"))
        .with("severity", "FATAL")
        .hint("Connect again once it is back.")
}

impl Upstream {
    /// Runs `work` in a task of its own. A handler's call may be dropped at any moment; the task
    /// then kills the statement and reads the reply to its end, so the connection stays in step.
    async fn with_backend<T: Send + 'static>(
        &self,
        connection: &mut Connection,
        work: impl FnOnce(&mut Backend) -> BoxFuture<'_, io::Result<T>> + Send + 'static,
    ) -> Result<T, SqlError> {
        let mut link =
            connection.states.get_or_insert(self.id, Mutex::<Link>::default).lock_owned().await;
        let database = self.server.database(&connection.database).to_owned();
        if matches!(*link, Link::Unopened) {
            let found_rows = connection.settings.get("client_found_rows") == Some("on");
            *link = Link::Open(Box::new(self.server.connect(Some(&database), found_rows).await?));
        }
        let (mut caller, answer) = oneshot::channel();
        let server = self.server.clone();
        tokio::spawn(async move {
            let done = match &mut *link {
                Link::Open(backend) => {
                    let id = backend.id;
                    let mut work = std::pin::pin!(async {
                        match backend.enter(&database).await? {
                            Ok(()) => work(backend).await.map(Ok),
                            Err(error) => Ok(Err(error)),
                        }
                    });
                    let done = tokio::select! {
                        biased;
                        done = &mut work => done,
                        () = caller.closed() => tokio::join!(work, server.kill_query(id)).0,
                    };
                    done.map_err(|cause: io::Error| cause.to_string())
                }
                Link::Lost(cause) => Err(cause.clone()),
                Link::Unopened => return,
            };
            let _ = caller.send(done.unwrap_or_else(|cause| {
                let error = lost(&cause);
                *link = Link::Lost(cause);
                Err(error)
            }));
        });
        answer.await.map_err(|_| lost("the server is shutting down"))?
    }

    async fn run(
        &self,
        statement: &Statement,
        connection: &mut Connection,
    ) -> Result<Response, SqlError> {
        let (sql, form) = (statement.sql.clone(), statement.form.clone());
        let sets_charset = matches!(&form.command, Some(Command::Set(all))
            if all.iter().any(|it| it.name.starts_with("character_set_")));
        let parameters = match &connection.sent {
            Sent::Parameters(parameters) => Some(parameters.clone()),
            _ => None,
        };
        let in_block = connection.in_transaction || matches!(form.command, Some(Command::Begin(_)));
        let is_change = matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete);
        self.with_backend(connection, move |backend| {
            Box::pin(async move {
                backend.in_block = in_block;
                let reply = match parameters {
                    Some(parameters) => backend.execute(&sql, &parameters).await?,
                    None => backend.query(&sql).await?,
                };
                let response = backend.response(reply, is_change).await?;
                if sets_charset {
                    backend.query(BACK_TO_UTF8).await?;
                }
                Ok(response)
            })
        })
        .await
    }
}

#[async_trait]
impl Handler for Upstream {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn routes(&self) -> &[Route] {
        &[]
    }

    /// The types of parameters are left unknown: MariaDB tells none, and MySQL holds to none.
    async fn describe(
        &self,
        _route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        if call.connection.dialect != Dialect::Mysql {
            return Ok(None);
        }
        let (sql, count) = (call.statement.sql.clone(), call.statement.values.len());
        let described = self.with_backend(call.connection, move |backend| {
            Box::pin(async move { backend.describe(&sql).await })
        });
        Ok(Some(Shape::new(vec![Default::default(); count], described.await??)))
    }

    async fn handle(
        &self,
        _route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        if call.connection.dialect != Dialect::Mysql {
            return Ok(None);
        }
        match builtins::mysql::about_connection(call) {
            Some(response) => Ok(Some(response)),
            None => self.run(call.statement, call.connection).await.map(Some),
        }
    }

    async fn server_version(&self, dialect: Dialect) -> Option<String> {
        let ask = || async { self.server.connect(None, false).await.map(|it| it.version.clone()) };
        match dialect {
            Dialect::Mysql => self.version.get_or_try_init(ask).await.ok().cloned(),
            _ => None,
        }
    }

    async fn follow(&self, event: Event<'_>, connection: &mut Connection) -> Result<(), SqlError> {
        let commits = match event {
            _ if connection.dialect != Dialect::Mysql => return Ok(()),
            Event::Missed(statement) => return failure(self.run(statement, connection).await?),
            Event::RolledBack => false,
            Event::Settled => true,
        };
        let Some(link) = connection.states.get::<Mutex<Link>>(self.id) else { return Ok(()) };
        // The client's block has ended without the real server's having heard of it.
        let is_open = match &mut *link.lock().await {
            Link::Open(backend) => {
                std::mem::take(&mut backend.in_block) && backend.in_transaction()
            }
            _ => false,
        };
        if !is_open {
            return Ok(());
        }
        let ended = self.with_backend(connection, move |backend| {
            Box::pin(async move {
                let reply = backend.query(if commits { "commit" } else { "rollback" }).await?;
                backend.response(reply, false).await
            })
        });
        failure(ended.await?)
    }
}
