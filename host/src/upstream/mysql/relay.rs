//! Passes each client's statements to a real connection of its own.

use super::connection_task::{MysqlLink, OwnMysql};
use super::server::{LoginWishes, MysqlServer};
use crate::engine::{Connection, Event, HandlerId, Payload, Response, WireRequest};
use crate::sql::{Assignment, Column, Command, Dialect, Kind, Shape, SqlError, Statement};
use crate::upstream::server::{OwnConnection, Relay, Target};
use async_trait::async_trait;
use mysql_common::collations::CollationId;
use std::sync::Arc;
use tokio::sync::OnceCell;

/// Whatever the client speaks, the real server is spoken to in UTF-8.
const BACK_TO_UTF8: &str = "set character_set_client = utf8mb4, character_set_results = utf8mb4";

pub(super) struct MysqlRelay {
    id: HandlerId,
    server: Arc<MysqlServer>,
}

impl MysqlRelay {
    pub(super) fn new(server: Arc<MysqlServer>) -> Self {
        Self { id: HandlerId::fresh(), server }
    }

    /// The client's real connection, which is opened on first use.
    async fn link(&self, connection: &Connection) -> Result<MysqlLink, SqlError> {
        let open = || async {
            let asked = |name: &str| {
                connection
                    .startup
                    .iter()
                    .find(|(own, _)| own == name)
                    .map_or("", |(_, value)| value)
            };
            let collation = u8::try_from(CollationId::from(asked("collation_connection")) as u16)
                .ok()
                .filter(|id| *id != 0);
            let link = MysqlLink::open(
                &self.server,
                LoginWishes { found_rows: asked("client_found_rows") == "on", collation },
            )
            .await?;
            // MariaDB lacks MySQL 8's default collation, and would fall back to its own character set.
            if asked("character_set_client") != "utf8mb4" || collation == Some(u8::MAX) {
                link.query(BACK_TO_UTF8).await?;
            }
            Ok(link)
        };
        connection.states.get_or_insert(self.id, OnceCell::new).get_or_try_init(open).await.cloned()
    }
}

/// Whether the client can read text, and the descriptions of columns, as the real server sends them.
fn reads_utf8(connection: &Connection) -> bool {
    connection.settings.get("character_set_results") != Some("latin1")
}

#[async_trait]
impl Relay for MysqlRelay {
    fn dialect(&self) -> Dialect {
        Dialect::Mysql
    }

    async fn version(&self) -> Result<String, SqlError> {
        Ok(self.server.connect(LoginWishes::default()).await?.version.clone())
    }

    async fn attach(&self, target: &Target, connection: &mut Connection) -> Result<(), SqlError> {
        self.link(connection).await?.enter(target).await
    }

    /// The types of parameters are left unknown: MariaDB tells none, and MySQL holds to none.
    async fn describe(
        &self,
        statement: &Statement,
        _: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Shape, SqlError> {
        let (sql, link) = (statement.sql.clone(), self.link(connection).await?);
        let mut columns =
            link.call(|backend| Box::pin(async move { backend.describe(&sql).await })).await??;
        if !reads_utf8(connection) {
            columns = columns
                .iter()
                .map(|column| Column { definition: None, ..column.clone() })
                .collect();
        }
        Ok(Shape::new(vec![Default::default(); statement.values.len()], columns))
    }

    async fn run(
        &self,
        statement: &Statement,
        request: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Option<Response>, SqlError> {
        let (sql, form) = (statement.sql.clone(), &statement.form);
        let leaves_utf8 = |it: &Assignment| {
            it.name.starts_with("character_set_")
                && it.terms.first().is_none_or(|term| term.text(&statement.values) != "utf8mb4")
        };
        let sets_charset =
            matches!(&form.command, Some(Command::Set(all)) if all.iter().any(leaves_utf8));
        let parameters = match request.payload {
            Payload::Parameters(parameters) => Some(parameters.to_vec()),
            _ => None,
        };
        let in_block = connection.in_transaction || matches!(form.command, Some(Command::Begin(_)));
        let is_change = matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete);
        let link = self.link(connection).await?;
        let answer = link.call(move |backend| {
            Box::pin(async move {
                let reply = match parameters {
                    Some(parameters) => backend.execute(&sql, &parameters).await?,
                    None => backend.query(&sql).await?,
                };
                backend.in_block = in_block || backend.in_transaction();
                let response = backend.response(reply, is_change).await?;
                if sets_charset {
                    backend.query(BACK_TO_UTF8).await?;
                }
                Ok(response)
            })
        });
        let mut response = answer.await?;
        if !reads_utf8(connection) {
            response.decode()?;
            response
                .extras
                .iter_mut()
                .flat_map(|it| &mut it.earlier)
                .try_for_each(Response::decode)?;
        }
        Ok(Some(response))
    }

    async fn lend(&self, connection: &Connection) -> Result<Box<dyn OwnConnection>, SqlError> {
        Ok(Box::new(OwnMysql(self.link(connection).await?)))
    }

    async fn end_transaction(
        &self,
        event: Event<'_>,
        connection: &mut Connection,
    ) -> Result<(), SqlError> {
        let link = connection.states.get::<OnceCell<MysqlLink>>(self.id);
        let Some(link) = link.as_ref().and_then(|link| link.get()) else { return Ok(()) };
        // The client's block has ended without the real server's having heard of it.
        if link
            .inspect(|backend| std::mem::take(&mut backend.in_block) && backend.in_transaction())
            .await
            == Some(true)
        {
            link.query(if matches!(event, Event::Settled) { "commit" } else { "rollback" }).await?;
        }
        Ok(())
    }
}
