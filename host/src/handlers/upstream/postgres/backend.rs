//! One connection to the real server, and the state of its transaction.
//!
//! Outside a transaction block a statement ends in Flush and not in Sync, which leaves its implicit
//! transaction open. A later statement of the same round trip, answered by any handler, can then
//! still undo it.

use super::reply::{Reply, unsupported_copy};
use super::server::{Key, Opened, Server};
use super::transport::{Transport, diagnostic};
use crate::engine::Notification;
use crate::sql::SqlError;
use bytes::{Bytes, BytesMut};
use postgres_protocol::IsNull;
use postgres_protocol::message::backend::{DataRowBody, Message};
use postgres_protocol::message::frontend;
use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use tokio::sync::mpsc;

/// A parameter's type OID or 0, whether it is in binary, and its bytes.
pub(super) type Parameter = (u32, bool, Option<Bytes>);

/// The settings that the server has reported, by lower-case name.
pub(super) type Reported = Arc<BTreeMap<String, String>>;

#[derive(Clone, Copy, PartialEq)]
enum Transaction {
    None,
    /// Statements have run since the last Sync, outside a block.
    Implicit,
    /// An implicit transaction that we made a block of, to get a savepoint or a lock.
    Promoted,
    Block,
}

/// How a request ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Until {
    Described,
    Complete,
    /// Sends Sync, which commits an implicit transaction.
    Ready,
}

pub(super) struct Backend {
    server: Arc<Server>,
    transport: Transport,
    pub key: Key,
    transaction: Transaction,
    /// The id that the client knows its connection by, and where its notifications go.
    client: (u64, mpsc::Sender<Notification>),
    pub reported: Reported,
    /// For the COPY FROM STDIN that is about to run.
    pub copy_data: Option<Bytes>,
}

impl Backend {
    pub(super) fn new(
        server: Arc<Server>,
        opened: Opened,
        client: (u64, mpsc::Sender<Notification>),
    ) -> Self {
        let Opened { transport, key, settings } = opened;
        let reported = Arc::new(settings.into_iter().collect());
        Self {
            server,
            transport,
            key,
            transaction: Transaction::None,
            client,
            reported,
            copy_data: None,
        }
    }

    pub(super) async fn close(self) {
        self.transport.close().await;
    }

    /// How to end a statement that must not end a transaction.
    pub(super) fn open_ended(&self) -> Until {
        match self.transaction {
            Transaction::None | Transaction::Implicit => Until::Complete,
            Transaction::Promoted | Transaction::Block => Until::Ready,
        }
    }

    /// How to end a query of our own, so that it neither ends a transaction nor leaves one open.
    pub(super) fn harmless(&self) -> Until {
        if self.is_unsettled() { Until::Complete } else { Until::Ready }
    }

    /// Whether a Sync is owed, before which the server reports no changed setting.
    pub(super) fn is_unsettled(&self) -> bool {
        self.transaction == Transaction::Implicit
    }

    pub(super) fn parse(
        &mut self,
        sql: &str,
        types: impl IntoIterator<Item = u32>,
    ) -> io::Result<()> {
        frontend::parse("", sql, types, &mut self.transport.output)?;
        frontend::describe(b'S', "", &mut self.transport.output)
    }

    /// Runs what was parsed last.
    pub(super) fn execute(
        &mut self,
        parameters: &[Parameter],
        formats: Vec<i16>,
    ) -> io::Result<()> {
        let output = &mut self.transport.output;
        let write = |(_, _, bytes): &Parameter, output: &mut BytesMut| {
            output.extend_from_slice(bytes.as_deref().unwrap_or_default());
            Ok(if bytes.is_some() { IsNull::No } else { IsNull::Yes })
        };
        let codes = parameters.iter().map(|(_, binary, _)| i16::from(*binary));
        frontend::bind("", "", codes, parameters, write, formats, output)
            .map_err(|_| io::Error::other("the parameters are too large to send"))?;
        frontend::execute("", 0, output)
    }

    /// Runs a statement of our own.
    pub(super) async fn run(
        &mut self,
        sql: &str,
        parameters: &[Parameter],
        until: Until,
    ) -> io::Result<Reply> {
        self.parse(sql, [])?;
        self.execute(parameters, Vec::new())?;
        self.finish(until).await
    }

    /// Prepares a statement without running it. If that fails, the transaction is unharmed.
    pub(super) async fn describe(&mut self, sql: &str, types: Vec<u32>) -> io::Result<Reply> {
        if self.transaction == Transaction::None {
            self.parse(sql, types)?;
            return self.finish(Until::Ready).await;
        }
        self.promote()?;
        self.command("savepoint stuntdb_describe")?;
        self.parse(sql, types)?;
        self.command("release stuntdb_describe")?;
        let reply = self.finish(Until::Ready).await?;
        if reply.error.is_some() && reply.tag == "SAVEPOINT" {
            self.command("rollback to stuntdb_describe")?;
            self.command("release stuntdb_describe")?;
            self.finish(Until::Ready).await?;
        }
        Ok(reply)
    }

    /// Makes sure that what is sent next runs in a transaction block.
    pub(super) fn promote(&mut self) -> io::Result<()> {
        if matches!(self.transaction, Transaction::None | Transaction::Implicit) {
            self.command("begin")?;
            self.transaction = Transaction::Promoted;
        }
        Ok(())
    }

    /// Queues a statement of our own that has nothing to describe.
    fn command(&mut self, sql: &str) -> io::Result<()> {
        frontend::parse("", sql, [], &mut self.transport.output)?;
        self.execute(&[], Vec::new())
    }

    /// The client has begun a block, which takes over one that we began. True if there was one.
    pub(super) fn adopt(&mut self) -> bool {
        let promoted = self.transaction == Transaction::Promoted;
        if promoted {
            self.transaction = Transaction::Block;
        }
        promoted
    }

    /// Commits what ran outside a block.
    pub(super) async fn settle(&mut self) -> io::Result<Reply> {
        match self.transaction {
            Transaction::Implicit => self.finish(Until::Ready).await,
            Transaction::Promoted => self.run("commit", &[], Until::Ready).await,
            Transaction::None | Transaction::Block => Ok(Reply::default()),
        }
    }

    pub(super) async fn roll_back(&mut self) -> io::Result<Reply> {
        match self.transaction {
            Transaction::None => Ok(Reply::default()),
            _ => self.run("rollback", &[], Until::Ready).await,
        }
    }

    /// Sends what has been written, and reads the reply to it.
    pub(super) async fn finish(&mut self, until: Until) -> io::Result<Reply> {
        let mut syncing = until == Until::Ready;
        if syncing {
            frontend::sync(&mut self.transport.output);
        } else {
            frontend::flush(&mut self.transport.output);
            if self.transaction == Transaction::None {
                self.transaction = Transaction::Implicit;
            }
        }
        let (mut reply, mut size) = (Reply::default(), 0);
        loop {
            let reached = match self.next().await? {
                Message::DataRow(row) if reply.error.is_none() => {
                    size += row.buffer().len() + size_of::<DataRowBody>();
                    reply.rows.push(row);
                    if size > self.server.result_size {
                        (reply.rows, reply.error) = (Vec::new(), Some(self.too_large()));
                        self.server.cancel(self.key).await?;
                    }
                    None
                }
                Message::ErrorResponse(body) => {
                    reply.error.get_or_insert(diagnostic(body.fields())?);
                    if !std::mem::replace(&mut syncing, true) {
                        frontend::sync(&mut self.transport.output);
                    }
                    None
                }
                Message::ReadyForQuery(body) => {
                    self.transaction = match (body.status(), self.transaction) {
                        (b'I', _) => Transaction::None,
                        (_, Transaction::Promoted) => Transaction::Promoted,
                        _ => Transaction::Block,
                    };
                    return Ok(reply);
                }
                Message::CopyInResponse(_) => {
                    if self.copy_data.is_none() {
                        reply.error = Some(unsupported_copy());
                    }
                    self.send_copy_data()?;
                    None
                }
                message => reply.note(message)?,
            };
            if !syncing && reached == Some(until) {
                return Ok(reply);
            }
        }
    }

    fn too_large(&self) -> SqlError {
        let limit = crate::text::size(self.server.result_size);
        let message =
            format!("the upstream's result is over the limit of {limit} (--max-result-size)");
        SqlError::new("54000", message).hint("Select less, or raise the limit.")
    }

    fn send_copy_data(&mut self) -> io::Result<()> {
        let output = &mut self.transport.output;
        let Some(data) = self.copy_data.take() else {
            return frontend::copy_fail(&unsupported_copy().message, output);
        };
        for chunk in data.chunks(1 << 16) {
            frontend::CopyData::new(chunk)?.write(output);
        }
        frontend::copy_done(output);
        frontend::flush(output);
        Ok(())
    }

    /// The next message that is not one of those the server may send at any time. Cancel safe.
    pub(super) async fn next(&mut self) -> io::Result<Message> {
        loop {
            match self.transport.next().await? {
                Message::ParameterStatus(body) => {
                    Arc::make_mut(&mut self.reported)
                        .insert(body.name()?.to_lowercase(), body.value()?.to_owned());
                }
                Message::NotificationResponse(body) => {
                    let (id, inbox) = &self.client;
                    let own = body.process_id() == self.key.process;
                    // A client that lets its inbox fill up is not reading notifications.
                    let _ = inbox.try_send(Notification {
                        sender: if own { *id } else { body.process_id().unsigned_abs().into() },
                        channel: body.channel()?.to_owned(),
                        payload: body.message()?.to_owned(),
                    });
                }
                Message::ErrorResponse(body) => {
                    let error = diagnostic(body.fields())?;
                    return match error.field("severity") {
                        Some(_) => Err(io::Error::other(error.message)),
                        None => Ok(Message::ErrorResponse(body)),
                    };
                }
                message => return Ok(message),
            }
        }
    }
}
