//! Turns each request for a real connection into messages, and the reply into a response.

use super::connection::{PostgresConnection, RemoteTransaction};
use super::reply::{PostgresReply, Until};
use super::types::RemoteTypes;
use crate::engine::{BlockChange, Extras, Outcome, RawParameter, Response};
use crate::sql::{Shape, SqlState};
use bytes::Bytes;
use foldhash::HashMap;
use std::io;
use std::sync::Arc;

const FIND_STATEMENT: &str = "select from pg_catalog.pg_prepared_statements where name = $1";
const FIND_CURSOR: &str = "select from pg_catalog.pg_cursors where name = $1";

pub(super) enum LinkRequest {
    /// `declared` has the OIDs that the driver gave its parameters.
    Describe {
        name: String,
        sql: Arc<str>,
        declared: Vec<u32>,
    },
    Run(RunRequest),
    /// A text of any number of statements, as a simple query.
    Query(Arc<str>),
    /// The same in a block, which is begun if there is none.
    QueryInBlock(Arc<str>),
    CloseStatement(String),
    Settle,
    RollBack,
    Close,
}

#[derive(Default)]
pub(super) struct RunRequest {
    /// The name under which the driver prepared it.
    pub name: String,
    pub sql: Arc<str>,
    pub mode: RunMode,
    pub parameters: Vec<RawParameter>,
    pub formats: Vec<i16>,
}

/// What a statement needs besides being sent.
#[derive(Default)]
pub(super) enum RunMode {
    #[default]
    Plain,
    /// It gets a transaction block, which lasts until the round trip ends, if there is none.
    InBlock,
    Begin,
    /// It ends the transaction, as COMMIT does.
    End,
    CopyIn(Option<Bytes>),
    /// It drops one prepared statement, which the real server may never have seen, or all of them.
    Deallocate(Option<String>),
    /// It closes a cursor, which may be a portal that the real server has never seen.
    CloseCursor(String),
}

pub(super) enum LinkReply {
    /// The shape has a type for each of the driver's parameters.
    Shape(Shape),
    Response(Response),
    Nothing,
}

pub(super) struct LinkWorker {
    pub backend: PostgresConnection,
    types: RemoteTypes,
    /// The text of each statement that is prepared on the real connection under the driver's name.
    prepared: HashMap<String, Arc<str>>,
}

impl LinkWorker {
    pub(super) fn new(backend: PostgresConnection) -> Self {
        Self { backend, types: RemoteTypes::default(), prepared: HashMap::default() }
    }

    pub(super) async fn answer(&mut self, request: LinkRequest) -> io::Result<LinkReply> {
        let was_in_block = self.backend.transaction == RemoteTransaction::Block;
        let mut reply = match request {
            LinkRequest::Describe { name, sql, declared } => {
                self.describe(name, sql, &declared).await?
            }
            LinkRequest::Run(run) => self.run(run).await?,
            LinkRequest::Query(text) => self.query(&text).await?,
            LinkRequest::QueryInBlock(text) => {
                self.backend.promote();
                self.query(&text).await?
            }
            LinkRequest::CloseStatement(name) => {
                if self.prepared.remove(&name).is_some() {
                    self.backend.close_statement(&name);
                }
                LinkReply::Nothing
            }
            LinkRequest::Settle => failure(self.backend.settle().await?),
            LinkRequest::RollBack => failure(self.backend.roll_back().await?),
            LinkRequest::Close => {
                self.backend.close().await;
                LinkReply::Nothing
            }
        };
        let change = BlockChange::between(
            was_in_block,
            self.backend.transaction == RemoteTransaction::Block,
        );
        if let (LinkReply::Response(response), Some(_)) = (&mut reply, change) {
            response.extras.get_or_insert_default().block = change;
        }
        Ok(reply)
    }

    async fn describe(
        &mut self,
        mut name: String,
        sql: Arc<str>,
        declared: &[u32],
    ) -> io::Result<LinkReply> {
        // A statement that is prepared keeps its plan when it is described once more.
        if self.prepared.contains_key(&name) {
            name.clear();
        }
        let reply = self.backend.describe(&name, &sql, declared).await?;
        if reply.error.is_some() {
            return Ok(failure(reply));
        }
        if !name.is_empty() {
            self.prepared.insert(name, sql);
        }
        let mut parameters = Vec::with_capacity(reply.parameters.len());
        for oid in reply.parameters {
            parameters.push(self.types.resolve(&mut self.backend, oid).await?);
        }
        let columns =
            self.types.columns(&mut self.backend, reply.fields.unwrap_or_default()).await?;
        Ok(LinkReply::Shape(Shape::new(parameters, columns)))
    }

    async fn run(
        &mut self,
        RunRequest { name, sql, mode, parameters, formats }: RunRequest,
    ) -> io::Result<LinkReply> {
        let lookup = match &mode {
            RunMode::Deallocate(Some(name)) if !self.prepared.contains_key(name) => {
                Some((FIND_STATEMENT, name))
            }
            RunMode::CloseCursor(name) => Some((FIND_CURSOR, name)),
            _ => None,
        };
        let backend = &mut self.backend;
        if let Some((query, name)) = lookup {
            let name = RawParameter::text(backend.encoding.encode(name).into_owned());
            if backend.run(query, &[name], backend.neutral_ending()).await?.row_count == 0 {
                return Ok(LinkReply::Nothing);
            }
        }
        let (mut until, mut adopted) = (backend.open_ended(), false);
        match &mode {
            RunMode::InBlock => ((), until) = (backend.promote(), Until::Ready),
            RunMode::Begin => (adopted, until) = (backend.adopt(), Until::Ready),
            RunMode::End => until = Until::Ready,
            // The server would swallow a Sync that it read along with the data.
            RunMode::CopyIn(data) => (backend.copy_data, until) = (data.clone(), Until::Complete),
            _ => {}
        }
        let name = if self.prepared.get(&name) == Some(&sql) { &*name } else { "" };
        if name.is_empty() {
            backend.parse("", &sql, &Vec::from_iter(parameters.iter().map(|it| it.type_code)));
        }
        backend.execute(name, &parameters, &formats);
        let mut reply = backend.finish(until).await?;
        backend.copy_data = None;
        if adopted {
            reply.notices.retain(|notice| notice.sqlstate != SqlState::ACTIVE_SQL_TRANSACTION);
        }
        match (mode, &reply.error) {
            (RunMode::Deallocate(Some(name)), None) => drop(self.prepared.remove(&name)),
            (RunMode::Deallocate(None), None) => self.prepared.clear(),
            _ => {}
        }
        self.response(reply, &formats).await.map(LinkReply::Response)
    }

    async fn query(&mut self, text: &str) -> io::Result<LinkReply> {
        let mut earlier = Vec::new();
        for reply in self.backend.query(text).await? {
            earlier.push(self.response(reply, &[]).await?);
        }
        let Some(last) = earlier.pop() else { return Ok(LinkReply::Nothing) };
        let extras =
            (!earlier.is_empty()).then(|| Box::new(Extras { earlier, ..Extras::default() }));
        Ok(LinkReply::Response(Response { extras, ..last }))
    }

    async fn response(
        &mut self,
        mut reply: PostgresReply,
        formats: &[i16],
    ) -> io::Result<Response> {
        let columns = match reply.fields.take().filter(|_| reply.error.is_none()) {
            Some(fields) => Some(self.types.columns(&mut self.backend, fields).await?),
            None => None,
        };
        Ok(reply.into_response(columns, formats, self.backend.encoding))
    }
}

fn failure(reply: PostgresReply) -> LinkReply {
    reply
        .error
        .map_or(LinkReply::Nothing, |error| LinkReply::Response(Outcome::Error(error).into()))
}
