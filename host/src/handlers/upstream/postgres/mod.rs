//! A real PostgreSQL as a handler, with one connection to it for each of the client's.

mod address;
mod backend;
mod link;
mod reply;
mod server;
mod statements;
mod transport;
mod types;

use super::failure;
use crate::Limits;
use crate::engine::{Call, Connection, Event, Handler, HandlerId, Response, Route, Sent};
use crate::sql::types::NamedType;
use crate::sql::{Command, Dialect, Origin, Shape, SqlError, SqlType, Statement};
use async_trait::async_trait;
use backend::Reported;
use link::{Answer, Link, Request, Role, Run};
use parking_lot::Mutex;
use statements::{furnishes, parameters_of, unsupported_setting, wants_block};
use std::sync::Arc;
use tokio::sync::OnceCell;

const FIND_STATEMENT: &str = "select from pg_catalog.pg_prepared_statements where name = $1";
const FIND_CURSOR: &str = "select from pg_catalog.pg_cursors where name = $1";

/// `rest` is what follows `postgres://`.
pub(super) fn open(rest: &str, limits: &Limits) -> Result<Arc<dyn Handler>, String> {
    let address =
        address::Address::parse(rest).map_err(|fault| format!("the upstream's URL {fault}"))?;
    Ok(Arc::new(Upstream {
        id: HandlerId::fresh(),
        name: "upstream".into(),
        server: Arc::new(server::Server::new(address, limits.result_size)?),
        types: Arc::default(),
        version: OnceCell::new(),
    }))
}

struct Upstream {
    id: HandlerId,
    name: Arc<str>,
    server: Arc<server::Server>,
    types: Arc<types::Types>,
    version: OnceCell<String>,
}

/// What is kept for a client's connection.
#[derive(Default)]
struct Session {
    link: Option<Link>,
    /// The link is dead. It stays until the transaction ends, which must not go on elsewhere.
    lost: bool,
    /// The client may have left things on the real connection that a new one would lack.
    furnished: bool,
}

impl Upstream {
    fn session(&self, connection: &Connection) -> Arc<Mutex<Session>> {
        connection.states.get_or_insert(self.id, Mutex::default)
    }

    async fn ask(&self, request: Request, connection: &mut Connection) -> Result<Answer, SqlError> {
        let session = self.session(connection);
        let link = session.lock().link.clone();
        let link = match link {
            Some(link) => link,
            None => {
                let (link, reported) = Link::open(&self.server, &self.types, connection).await?;
                adopt(&reported, connection);
                session.lock().link.insert(link).clone()
            }
        };
        match link.ask(request).await {
            Ok((answer, reported)) => {
                if let Some(reported) = reported {
                    adopt(&reported, connection);
                }
                Ok(answer)
            }
            Err(cause) => {
                let mut session = session.lock();
                session.lost = true;
                let error = SqlError::new(
                    "08006",
                    format!("lost the connection to the upstream database: {cause}"),
                );
                Err(if session.furnished {
                    error.with("severity", "FATAL").hint("Connect again once it is back.")
                } else {
                    error.hint("Its transaction is rolled back. The next one will connect again.")
                })
            }
        }
    }

    /// None if the statement is none of the real server's business.
    async fn run(
        &self,
        statement: &Statement,
        connection: &mut Connection,
    ) -> Result<Option<Response>, SqlError> {
        let form = &statement.form;
        if let Some(refusal) = unsupported_setting(statement, connection) {
            return Ok(Some(Response::error(refusal)));
        }
        let furnished = self.session(connection).lock().furnished;
        let role = match (&form.command, &connection.sent) {
            (_, Sent::CopyData(data)) => Role::CopyIn(Some(data.clone())),
            (Some(Command::Empty | Command::Control(_)), _) => return Ok(None),
            (Some(Command::Deallocate(Some(_))), _) if !furnished => return Ok(None),
            (Some(Command::Deallocate(Some(name))), _) => {
                Role::IfKnown(FIND_STATEMENT, name.clone())
            }
            (Some(Command::Close(Some(name))), _) => Role::IfKnown(FIND_CURSOR, name.clone()),
            (Some(Command::Begin(_)), _) => Role::Begin,
            (Some(Command::Commit { .. } | Command::Rollback { .. }), _) => Role::End,
            _ if connection.among_others && wants_block(form) => Role::InBlock,
            _ if form.tag == "COPY" => Role::CopyIn(None),
            _ if form.tag.ends_with(" TRANSACTION") => Role::End,
            _ => Role::Plain,
        };
        let (sql, parameters) = match &connection.sent {
            Sent::Parameters(parameters) => (statement.sql.clone(), parameters.clone()),
            Sent::CopyQuery(query) => (query.clone(), Vec::new()),
            Sent::CopyData(_) => (statement.sql.clone(), Vec::new()),
            Sent::Nothing => (statement.sql.clone(), parameters_of(statement)),
        };
        let run = Run { sql, role, parameters, binary: connection.binary.clone() };
        let answer = match self.ask(Request::Run(run), connection).await {
            // A connection that is gone has rolled back.
            Err(_) if matches!(form.command, Some(Command::Rollback { chain: false })) => {
                self.forget_lost(connection);
                return Ok(None);
            }
            answer => answer?,
        };
        let Answer::Response(mut response) = answer else { return Ok(None) };
        response.tag.take_if(|words| *words == form.tag || words == "COPY");
        self.session(connection).lock().furnished |= furnishes(form);
        Ok(Some(response))
    }

    /// Lets the next statement connect again, unless it would miss what the old connection held.
    fn forget_lost(&self, connection: &Connection) {
        let session = self.session(connection);
        let mut session = session.lock();
        if session.lost && !session.furnished {
            *session = Session::default();
        }
    }
}

/// Takes all the settings, and not only new ones: a rollback or RESET here goes back to values from
/// before the real server was heard.
fn adopt(reported: &Reported, connection: &mut Connection) {
    for (name, value) in reported.iter() {
        // The version is the host's to choose, and text reaches us in UTF-8 whatever is stored.
        let is_ours = matches!(name.as_str(), "server_version" | "server_encoding");
        if !is_ours && connection.settings.get(name) != Some(value) {
            connection.settings.force(name, value);
        }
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

    async fn describe(
        &self,
        _route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Shape>, SqlError> {
        if call.connection.dialect != Dialect::Postgres {
            return Ok(None);
        }
        let oid = |sql_type: &SqlType| if sql_type.is_unknown() { 0 } else { sql_type.oid() };
        let declared = call.connection.declared.iter().map(oid).collect();
        let shape = match self
            .ask(Request::Describe(call.statement.sql.clone(), declared), call.connection)
            .await?
        {
            Answer::Shape(shape) => shape,
            Answer::Response(response) => return failure(response).map(|()| None),
            Answer::Nothing => return Ok(None),
        };
        let arguments = call.statement.form.slots.iter().map(|slot| match slot.origin {
            Origin::Parameter(index) => shape.arguments.get(index).cloned().unwrap_or_default(),
            Origin::Literal(_) => SqlType::default(),
        });
        Ok(Some(Shape::new(arguments.collect(), shape.columns)))
    }

    async fn handle(
        &self,
        _route: usize,
        call: &mut Call<'_>,
    ) -> Result<Option<Response>, SqlError> {
        match call.connection.dialect {
            Dialect::Postgres => self.run(call.statement, call.connection).await,
            _ => Ok(None),
        }
    }

    fn types(&self) -> Vec<Arc<NamedType>> {
        self.types.named()
    }

    async fn server_version(&self, dialect: Dialect) -> Option<String> {
        let ask = || async {
            let opened = self.server.connect(&[]).await.map_err(drop)?;
            opened.transport.close().await;
            let mut reported = opened.settings.into_iter();
            reported
                .find(|(name, _)| name == "server_version")
                .map(|(_, version)| version)
                .ok_or(())
        };
        match dialect {
            Dialect::Postgres => self.version.get_or_try_init(ask).await.ok().cloned(),
            _ => None,
        }
    }

    async fn follow(&self, event: Event<'_>, connection: &mut Connection) -> Result<(), SqlError> {
        let request = match event {
            _ if connection.dialect != Dialect::Postgres => return Ok(()),
            Event::Missed(statement) => {
                return self.run(statement, connection).await?.map_or(Ok(()), failure);
            }
            Event::RolledBack => Request::RollBack,
            Event::Settled => Request::Settle,
        };
        let open = {
            let session = self.session(connection);
            let session = session.lock();
            session.link.is_some() && !session.lost
        };
        let answer = if open { self.ask(request, connection).await } else { Ok(Answer::Nothing) };
        self.forget_lost(connection);
        match answer? {
            Answer::Response(response) => failure(response),
            _ => Ok(()),
        }
    }
}
