//! Passes each client's statements to a real connection of its own.

use super::connection::{RemoteTransaction, Reported};
use super::connection_task::Link;
use super::own_connection::{OwnPostgres, literal};
use super::requests::{LinkReply, LinkRequest, RunMode, RunRequest};
use super::server::PostgresServer;
use super::statements::{leaves_session_state, parameters_of, wants_block};
use crate::engine::{Connection, Event, HandlerId, Payload, Response, WireRequest};
use crate::sql::{Command, Dialect, Origin, Shape, SqlError, SqlState, SqlType, Statement};
use crate::upstream::failure;
use crate::upstream::server::{OwnConnection, Relay, Target, replaced};
use async_trait::async_trait;
use parking_lot::Mutex;
use std::sync::Arc;

pub(super) struct PostgresRelay {
    id: HandlerId,
    server: Arc<PostgresServer>,
}

/// What is kept for a client's connection.
#[derive(Default)]
struct LinkState {
    link: Option<(Link, Target)>,
    /// This is `None` while a request is under way, and after one that was given up.
    transaction: Option<RemoteTransaction>,
    reported: Reported,
    /// The link is dead. It stays until the transaction ends, which must not go on elsewhere.
    lost: bool,
    /// The client has changed a setting on the real connection.
    has_settings: bool,
    /// The client may have left other things on the real connection that a new one would lack.
    has_session_state: bool,
    /// The client may have left things there that even a new database should keep.
    has_lasting_state: bool,
}

impl PostgresRelay {
    pub(super) fn new(server: Arc<PostgresServer>) -> Self {
        Self { id: HandlerId::fresh(), server }
    }

    fn state(&self, connection: &Connection) -> Arc<Mutex<LinkState>> {
        connection.states.get_or_insert(self.id, Mutex::default)
    }

    async fn ask(
        &self,
        request: LinkRequest,
        connection: &mut Connection,
    ) -> Result<LinkReply, SqlError> {
        let state = self.state(connection);
        let Some((link, _)) = state.lock().link.clone() else { return Ok(LinkReply::Nothing) };
        state.lock().transaction = None;
        let delivery = link.ask(request).await;
        let mut state = state.lock();
        match delivery {
            Ok(delivery) => {
                (state.transaction, state.reported) =
                    (Some(delivery.transaction), delivery.reported);
                // Until the next Sync, what was reported may be older than a SET that has run.
                if delivery.transaction != RemoteTransaction::Implicit {
                    adopt(&state.reported, connection);
                }
                Ok(delivery.reply)
            }
            Err(error) => {
                state.lost = true;
                Err(if state.has_session_state {
                    error.with("severity", "FATAL").hint("Connect again once it is back.")
                } else {
                    error.hint("Its transaction is rolled back. The next one will connect again.")
                })
            }
        }
    }

    /// Lets the next statement connect again, unless it would miss what the old connection held.
    fn forget_lost(&self, connection: &Connection) {
        let state = self.state(connection);
        let mut state = state.lock();
        if state.lost && !state.has_session_state {
            *state = LinkState::default();
        }
    }
}

/// Takes all the settings, and not only new ones: a rollback or RESET here goes back to values from
/// before the real server was heard.
fn adopt(reported: &Reported, connection: &mut Connection) {
    for (name, value) in reported.iter() {
        // The version is the host's to choose.
        if name != "server_version" && connection.settings.get(name) != Some(value) {
            connection.settings.force(name, value);
        }
    }
}

#[async_trait]
impl Relay for PostgresRelay {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    async fn version(&self) -> Result<String, SqlError> {
        let opened = self.server.connect_for_maintenance().await?;
        let (_, reported) = Link::start(&self.server, opened, None);
        Ok(reported.get("server_version").cloned().unwrap_or_default())
    }

    async fn attach(&self, target: &Target, connection: &mut Connection) -> Result<(), SqlError> {
        let is_login = connection.states.get::<Mutex<LinkState>>(self.id).is_none();
        let state = self.state(connection);
        let has_settings = match &*state.lock() {
            LinkState { link: Some((_, now)), .. } if now == target => return Ok(()),
            LinkState { link: Some(_), transaction, has_lasting_state, .. }
                if *has_lasting_state || *transaction != Some(RemoteTransaction::None) =>
            {
                return Err(replaced(&connection.database));
            }
            state => state.has_settings,
        };
        let opened = self.server.connect(&target.name, &connection.startup).await?;
        if is_login {
            connection.process_id = opened.key.process.unsigned_abs().into();
        }
        let listener = (connection.process_id, connection.inbox.clone());
        let (link, mut reported) = Link::start(&self.server, opened, Some(listener));
        for (name, value) in connection.settings.changed().into_iter().filter(|_| has_settings) {
            // Some of these can only be read, and their errors mean nothing.
            let set = format!(
                "select pg_catalog.set_config({}, {}, false)",
                literal(name),
                literal(value)
            );
            reported = link.ask(LinkRequest::Query(set.into())).await?.reported;
        }
        adopt(&reported, connection);
        let (link, transaction) = (Some((link, target.clone())), Some(RemoteTransaction::None));
        *state.lock() = LinkState {
            link,
            transaction,
            reported,
            has_settings,
            has_session_state: has_settings,
            ..LinkState::default()
        };
        Ok(())
    }

    async fn describe(
        &self,
        statement: &Statement,
        request: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Shape, SqlError> {
        let oid = |sql_type: &SqlType| if sql_type.is_unknown() { 0 } else { sql_type.oid() };
        let (name, sql, declared) = (
            request.name.into(),
            statement.sql.clone(),
            request.declared.iter().map(oid).collect(),
        );
        let shape =
            match self.ask(LinkRequest::Describe { name, sql, declared }, connection).await? {
                LinkReply::Shape(shape) => shape,
                LinkReply::Response(response) => failure(response).map(|()| Shape::default())?,
                LinkReply::Nothing => Shape::default(),
            };
        let arguments = statement.form.slots.iter().map(|slot| match slot.origin {
            Origin::Parameter(index) => shape.arguments.get(index).cloned().unwrap_or_default(),
            Origin::Literal(_) => SqlType::default(),
        });
        Ok(Shape::new(arguments.collect(), shape.columns))
    }

    async fn run(
        &self,
        statement: &Statement,
        request: &WireRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Option<Response>, SqlError> {
        let form = &statement.form;
        let mode = match (&form.command, request.payload) {
            (_, Payload::CopyData(data)) => RunMode::CopyIn(Some(data.clone())),
            (Some(Command::Empty | Command::Control(_)), _) => return Ok(None),
            (Some(Command::Deallocate(name)), _) => RunMode::Deallocate(name.clone()),
            (Some(Command::DiscardAll), _) => RunMode::Deallocate(None),
            (Some(Command::Close(Some(name))), _) => RunMode::CloseCursor(name.clone()),
            (Some(Command::Begin(_)), _) => RunMode::Begin,
            (Some(Command::Commit { .. } | Command::Rollback { .. }), _) => RunMode::End,
            _ if request.among_others && wants_block(form) => RunMode::InBlock,
            _ if form.tag == "COPY" => RunMode::CopyIn(None),
            _ if form.tag.ends_with(" TRANSACTION") => RunMode::End,
            _ => RunMode::Plain,
        };
        let (sql, parameters) = match request.payload {
            Payload::Parameters(parameters) => (statement.sql.clone(), parameters.to_vec()),
            Payload::CopyQuery(query) => (query.into(), Vec::new()),
            Payload::CopyData(_) => (statement.sql.clone(), Vec::new()),
            Payload::Nothing => (statement.sql.clone(), parameters_of(statement)),
        };
        let asked = match request.payload {
            Payload::Nothing if form.is_unread() => LinkRequest::Query(sql),
            _ => LinkRequest::Run(RunRequest {
                name: request.name.into(),
                sql,
                mode,
                parameters,
                formats: request.formats.into(),
            }),
        };
        let answer = match self.ask(asked, connection).await {
            // A connection that is gone has rolled back.
            Err(_) if matches!(form.command, Some(Command::Rollback { chain: false })) => {
                self.forget_lost(connection);
                return Ok(None);
            }
            answer => answer?,
        };
        let LinkReply::Response(mut response) = answer else { return Ok(None) };
        response.tag.take_if(|words| *words == form.tag);
        let state = self.state(connection);
        let mut state = state.lock();
        state.has_settings |= matches!(form.command, Some(Command::Set(_)));
        state.has_session_state |= leaves_session_state(form);
        state.has_lasting_state |= matches!(form.command, Some(Command::Listen(_)))
            || form.tag == "PREPARE"
            || form.key.contains("set_config");
        Ok(Some(response))
    }

    async fn lend(&self, connection: &Connection) -> Result<Box<dyn OwnConnection>, SqlError> {
        let state = self.state(connection);
        let (link, transaction) = {
            let mut state = state.lock();
            (state.link.clone(), state.transaction.take())
        };
        let (link, target) = link.ok_or_else(|| replaced(&connection.database))?;
        match OwnPostgres::borrow(link, transaction == Some(RemoteTransaction::None)).await {
            // What a failed transaction has written is as good as gone.
            Err(error) if error.sqlstate == SqlState::IN_FAILED_SQL_TRANSACTION => {
                OwnPostgres::start(&self.server, self.server.connect(&target.name, &[]).await?)
                    .await
            }
            borrowed => borrowed,
        }
    }

    async fn end_transaction(
        &self,
        event: Event<'_>,
        connection: &mut Connection,
    ) -> Result<(), SqlError> {
        let state = self.state(connection);
        let is_due = {
            let state = state.lock();
            adopt(&state.reported, connection);
            !state.lost && state.transaction != Some(RemoteTransaction::None)
        };
        let request = if matches!(event, Event::Settled) {
            LinkRequest::Settle
        } else {
            LinkRequest::RollBack
        };
        let answer =
            if is_due { self.ask(request, connection).await } else { Ok(LinkReply::Nothing) };
        self.forget_lost(connection);
        match answer? {
            LinkReply::Response(response) => failure(response),
            _ => Ok(()),
        }
    }

    fn close_statement(&self, name: &str, connection: &Connection) {
        if let Some((link, _)) = &self.state(connection).lock().link {
            link.tell(LinkRequest::CloseStatement(name.to_owned()));
        }
    }

    async fn detach(&self, connection: &Connection) {
        let state = self.state(connection);
        let link = {
            let mut state = state.lock();
            let is_free = !state.has_lasting_state;
            state.link.take_if(|_| is_free)
        };
        if let Some((link, _)) = link {
            let _ = link.ask(LinkRequest::Close).await;
        }
    }
}
