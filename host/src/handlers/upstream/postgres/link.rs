//! The task that owns one real connection. A handler's call may be dropped at any moment; the
//! task then cancels the statement and reads the reply to its end, so the connection stays in step.
//! Between calls it passes on notifications.

use super::backend::{Backend, Parameter, Reported, Until};
use super::reply::{Reply, cells};
use super::server::Server;
use super::types::{self, Types};
use crate::engine::{Cells, Connection, Outcome, Response, ResultSet};
use crate::sql::{Column, Shape, SqlError, Value};
use bytes::Bytes;
use std::io;
use std::sync::Arc;
use tokio::sync::{mpsc, oneshot};

pub(super) enum Request {
    /// A text, and the OIDs that the driver gave its parameters.
    Describe(Arc<str>, Vec<u32>),
    Run(Run),
    Settle,
    RollBack,
}

pub(super) struct Run {
    pub sql: Arc<str>,
    pub role: Role,
    pub parameters: Vec<Parameter>,
    /// The columns that the driver wants in binary; one entry stands for all.
    pub binary: Vec<bool>,
}

/// What a statement needs besides being sent.
pub(super) enum Role {
    Plain,
    /// Gets a transaction block, which lasts until the round trip ends, if there is none.
    InBlock,
    Begin,
    /// COMMIT or ROLLBACK.
    End,
    CopyIn(Option<Bytes>),
    /// Sent only if this query finds this name. Otherwise the name is one of the protocol's, which
    /// the real server never saw.
    IfKnown(&'static str, String),
}

pub(super) enum Answer {
    /// With a type for each of the driver's parameters.
    Shape(Shape),
    Response(Response),
    Nothing,
}

/// An answer with the settings, if they are up to date, or why the connection was lost.
type Delivery = Result<(Answer, Option<Reported>), String>;

#[derive(Clone)]
pub(super) struct Link(mpsc::Sender<(Request, oneshot::Sender<Delivery>)>);

impl Link {
    pub(super) async fn open(
        server: &Arc<Server>,
        types: &Arc<Types>,
        connection: &Connection,
    ) -> Result<(Self, Reported), SqlError> {
        let opened = server.connect(&connection.startup).await?;
        let backend =
            Backend::new(server.clone(), opened, (connection.id, connection.inbox.clone()));
        let reported = backend.reported.clone();
        let (link, requests) = mpsc::channel(1);
        tokio::spawn(Task { backend, types: types.clone() }.serve(server.clone(), requests));
        Ok((Self(link), reported))
    }

    pub(super) async fn ask(&self, request: Request) -> Delivery {
        let (sender, delivery) = oneshot::channel();
        let ended = || "the server is shutting down".to_owned();
        self.0.send((request, sender)).await.map_err(|_| ended())?;
        delivery.await.map_err(|_| ended())?
    }
}

struct Task {
    backend: Backend,
    types: Arc<Types>,
}

impl Task {
    async fn serve(
        mut self,
        server: Arc<Server>,
        mut requests: mpsc::Receiver<(Request, oneshot::Sender<Delivery>)>,
    ) {
        let cause = loop {
            let (request, mut caller) = tokio::select! {
                biased;
                message = self.backend.next() => match message {
                    Ok(_) => continue,
                    Err(cause) => break cause.to_string(),
                },
                request = requests.recv() => match request {
                    Some(request) => request,
                    None => return self.backend.close().await,
                },
            };
            let key = self.backend.key;
            let answer = {
                let mut work = std::pin::pin!(self.answer(request));
                tokio::select! {
                    biased;
                    answer = &mut work => answer,
                    () = caller.closed() => tokio::join!(work, server.cancel(key)).0,
                }
            };
            match answer {
                Ok(answer) => {
                    // Until the next Sync, what was reported may be older than a SET that has run.
                    let stale = self.backend.is_unsettled();
                    let reported = (!stale).then(|| self.backend.reported.clone());
                    let _ = caller.send(Ok((answer, reported)));
                }
                Err(cause) => {
                    let _ = caller.send(Err(cause.to_string()));
                    break cause.to_string();
                }
            }
        };
        drop(self);
        while let Some((_, caller)) = requests.recv().await {
            let _ = caller.send(Err(cause.clone()));
        }
    }

    async fn answer(&mut self, request: Request) -> io::Result<Answer> {
        let failure = |reply: Reply| {
            reply.error.map_or(Answer::Nothing, |error| Answer::Response(Response::error(error)))
        };
        match request {
            Request::Describe(sql, declared) => {
                let reply = self.backend.describe(&sql, declared).await?;
                if reply.error.is_some() {
                    return Ok(failure(reply));
                }
                let mut parameters = Vec::with_capacity(reply.parameters.len());
                for oid in reply.parameters {
                    parameters.push(self.types.resolve(&mut self.backend, oid).await?);
                }
                let fields = reply.fields.unwrap_or_default();
                Ok(Answer::Shape(Shape::new(
                    parameters,
                    self.types.columns(&mut self.backend, fields).await?,
                )))
            }
            Request::Run(run) => self.run(run).await,
            Request::Settle => self.backend.settle().await.map(failure),
            Request::RollBack => self.backend.roll_back().await.map(failure),
        }
    }

    async fn run(&mut self, Run { sql, role, parameters, binary }: Run) -> io::Result<Answer> {
        let backend = &mut self.backend;
        let mut until = backend.open_ended();
        let mut adopted = false;
        match role {
            Role::Plain => {}
            Role::InBlock => until = backend.promote().map(|()| Until::Ready)?,
            Role::Begin => (adopted, until) = (backend.adopt(), Until::Ready),
            Role::End => until = Until::Ready,
            // The server would swallow a Sync that it read along with the data.
            Role::CopyIn(data) => (backend.copy_data, until) = (data, Until::Complete),
            Role::IfKnown(query, name) => {
                let found = backend
                    .run(query, &[(0, false, Some(name.into()))], backend.harmless())
                    .await?;
                if found.rows.is_empty() {
                    return Ok(Answer::Nothing);
                }
            }
        }
        let oids = || parameters.iter().map(|(oid, ..)| *oid);
        let mut formats = Vec::new();
        if binary.contains(&true) {
            // Only what we cannot convert is fetched in binary, so the types must be known first.
            backend.parse(&sql, oids())?;
            let reply = backend.finish(Until::Described).await?;
            if let Some(error) = reply.error {
                return Ok(Answer::Response(Response::error(error)));
            }
            let columns = self.types.columns(backend, reply.fields.unwrap_or_default()).await?;
            let wanted =
                |index| binary.get(if binary.len() == 1 { 0 } else { index }) == Some(&true);
            let opaque = columns.iter().map(|column| types::is_opaque(&column.sql_type));
            formats = opaque
                .enumerate()
                .map(|(index, opaque)| i16::from(opaque && wanted(index)))
                .collect();
        }
        backend.parse(&sql, oids())?;
        backend.execute(&parameters, formats.clone())?;
        let mut reply = backend.finish(until).await?;
        backend.copy_data = None;
        if adopted {
            reply.notices.retain(|notice| notice.sqlstate != "25001");
        }
        let columns = match reply.fields.take().filter(|_| reply.error.is_none()) {
            Some(fields) => Some(self.types.columns(backend, fields).await?),
            None => None,
        };
        Ok(Answer::Response(response(reply, columns, &formats)))
    }
}

fn response(mut reply: Reply, columns: Option<Arc<[Column]>>, formats: &[i16]) -> Response {
    let words = reply.tag.trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ');
    let count = reply.tag.rsplit(' ').next().and_then(|count| count.parse().ok()).unwrap_or(0);
    let result = columns.map(|columns| result(&reply, columns, formats)).transpose();
    let changes = matches!(words, "INSERT" | "UPDATE" | "DELETE" | "MERGE");
    let outcome = match (reply.error.take(), result) {
        (Some(error), _) | (None, Err(error)) => Outcome::Error(error),
        (None, Ok(Some(result))) if !changes => Outcome::Rows(result),
        (None, Ok(returned)) => Outcome::Changed { count, returned },
    };
    let tag = Some(words.to_owned()).filter(|words| !words.is_empty());
    Response { warnings: reply.notices, tag, ..outcome.into() }
}

fn result(reply: &Reply, columns: Arc<[Column]>, formats: &[i16]) -> Result<ResultSet, SqlError> {
    if columns.is_empty() && !reply.rows.is_empty() {
        let error = SqlError::new("0A000", "stuntdb does not support rows without columns");
        return Err(error.hint("Select a constant: `select 1 from …`."));
    }
    let mut values = Vec::with_capacity(reply.rows.len() * columns.len());
    for row in &reply.rows {
        let row = cells(row).map_err(|error| {
            SqlError::new("08P01", format!("the upstream sent a malformed row: {error}"))
        })?;
        for (index, (cell, column)) in row.into_iter().zip(&*columns).enumerate() {
            values.push(match cell {
                Some(bytes) => {
                    types::value(bytes, &column.sql_type, formats.get(index) == Some(&1))?
                }
                None => Value::Null,
            });
        }
    }
    Ok(ResultSet { columns, cells: Cells::Plain(values) })
}
