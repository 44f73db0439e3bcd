//! One connection to the real server, and the state of its transaction.
//!
//! Outside a transaction block a statement ends in Flush and not in Sync, which leaves its implicit
//! transaction open. A later statement of the same round trip, answered by any handler, can then
//! still undo it.

use super::reply::{PostgresReply, Until, unsupported_copy};
use super::server::{CancelKey, Opened, PostgresServer};
use super::transport::{Body, PostgresTransport};
use crate::engine::{Notification, RawParameter};
use crate::sql::{SqlError, SqlState};
use crate::wire::postgres::ClientEncoding;
use bytes::{BufMut, Bytes, BytesMut};
use postgres_protocol::message::frontend;
use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use tokio::sync::mpsc;

/// The settings that the server has reported, by lower-case name.
pub(super) type Reported = Arc<BTreeMap<String, String>>;

/// The process id that a client knows its connection by, and where its notifications go.
pub(super) type Listener = (u64, mpsc::Sender<Notification>);

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum RemoteTransaction {
    #[default]
    None,
    /// Statements have run since the last Sync, outside a block.
    Implicit,
    /// An implicit transaction that we made a block of, to get a savepoint or a lock.
    Promoted,
    Block,
}

pub(super) struct PostgresConnection {
    server: Arc<PostgresServer>,
    transport: PostgresTransport,
    pub key: CancelKey,
    pub transaction: RemoteTransaction,
    listener: Option<Listener>,
    pub reported: Reported,
    pub encoding: ClientEncoding,
    /// The data for the COPY FROM STDIN that is about to run.
    pub copy_data: Option<Bytes>,
}

impl PostgresConnection {
    pub(super) fn new(
        server: Arc<PostgresServer>,
        opened: Opened,
        listener: Option<Listener>,
    ) -> Self {
        let Opened { transport, key, settings } = opened;
        let reported: Reported = Arc::new(settings.into_iter().collect());
        let encoding =
            ClientEncoding::named(reported.get("client_encoding").map_or("", String::as_str));
        let transaction = RemoteTransaction::None;
        Self { server, transport, key, transaction, listener, reported, encoding, copy_data: None }
    }

    pub(super) async fn close(&mut self) {
        self.transport.close().await;
    }

    /// How to end a statement that must not end a transaction.
    pub(super) fn open_ended(&self) -> Until {
        match self.transaction {
            RemoteTransaction::None | RemoteTransaction::Implicit => Until::Complete,
            RemoteTransaction::Promoted | RemoteTransaction::Block => Until::Ready,
        }
    }

    /// How to end a query of our own, so that it neither ends a transaction nor leaves one open.
    pub(super) fn neutral_ending(&self) -> Until {
        if self.transaction == RemoteTransaction::Implicit { Until::Complete } else { Until::Ready }
    }

    /// Queues a message of these bytes, these strings in the connection's encoding, and more bytes.
    fn send(&mut self, kind: u8, head: &[u8], strings: &[&str], tail: &[u8]) {
        let output = &mut self.transport.output;
        let start = output.len();
        output.put_slice(&[kind, 0, 0, 0, 0]);
        output.put_slice(head);
        for text in strings {
            // A zero would end the string early. The server refuses this byte in its place.
            output.extend(
                self.encoding.encode(text).iter().map(|&byte| if byte == 0 { 0xff } else { byte }),
            );
            output.put_u8(0);
        }
        output.put_slice(tail);
        let length = u32::try_from(output.len() - start - 1).unwrap_or(u32::MAX);
        output[start + 1..start + 5].copy_from_slice(&length.to_be_bytes());
    }

    pub(super) fn parse(&mut self, name: &str, sql: &str, types: &[u32]) {
        let mut tail = (types.len() as u16).to_be_bytes().to_vec();
        types.iter().for_each(|oid| tail.put_u32(*oid));
        self.send(b'P', &[], &[name, sql], &tail);
    }

    pub(super) fn close_statement(&mut self, name: &str) {
        self.send(b'C', b"S", &[name], &[]);
    }

    /// Queues the messages that run a prepared statement and describe its result.
    pub(super) fn execute(&mut self, name: &str, parameters: &[RawParameter], formats: &[i16]) {
        let mut tail = Vec::new();
        tail.put_u16(parameters.len() as u16);
        parameters.iter().for_each(|parameter| tail.put_i16(parameter.binary.into()));
        tail.put_u16(parameters.len() as u16);
        for RawParameter { bytes, .. } in parameters {
            tail.put_i32(bytes.as_ref().map_or(-1, |bytes| bytes.len() as i32));
            tail.put_slice(bytes.as_deref().unwrap_or_default());
        }
        tail.put_u16(formats.len() as u16);
        formats.iter().for_each(|format| tail.put_i16(*format));
        self.send(b'B', &[], &["", name], &tail);
        self.send(b'D', b"P", &[""], &[]);
        self.send(b'E', &[], &[""], &[0; 4]);
    }

    /// Runs a statement of our own.
    pub(super) async fn run(
        &mut self,
        sql: &str,
        parameters: &[RawParameter],
        until: Until,
    ) -> io::Result<PostgresReply> {
        self.parse("", sql, &[]);
        self.execute("", parameters, &[]);
        self.finish(until).await
    }

    /// Runs a text as a simple query, and returns a reply for each statement that the server finds in it.
    pub(super) async fn query(&mut self, text: &str) -> io::Result<Vec<PostgresReply>> {
        self.send(b'Q', &[], &[text], &[]);
        let mut replies = Vec::new();
        let last = self.read(Until::Ready, Some(&mut replies)).await?;
        match replies.last_mut() {
            Some(before) if last.error.is_none() => before.notices.extend(last.notices),
            _ => replies.push(last),
        }
        Ok(replies)
    }

    /// Prepares a statement without running it. If that fails, the transaction is unharmed.
    pub(super) async fn describe(
        &mut self,
        name: &str,
        sql: &str,
        types: &[u32],
    ) -> io::Result<PostgresReply> {
        let is_guarded = self.transaction != RemoteTransaction::None;
        if is_guarded {
            self.promote();
            self.command("savepoint stuntdb_describe");
        }
        self.parse(name, sql, types);
        self.send(b'D', b"S", &[name], &[]);
        if is_guarded {
            self.command("release stuntdb_describe");
        }
        let reply = self.finish(Until::Ready).await?;
        if reply.error.is_some() && reply.tag == "SAVEPOINT" {
            self.query("rollback to stuntdb_describe; release stuntdb_describe").await?;
        }
        Ok(reply)
    }

    /// Makes sure that what is sent next runs in a transaction block.
    pub(super) fn promote(&mut self) {
        if matches!(self.transaction, RemoteTransaction::None | RemoteTransaction::Implicit) {
            self.command("begin");
            self.transaction = RemoteTransaction::Promoted;
        }
    }

    /// Queues a statement of our own that has nothing to describe.
    fn command(&mut self, sql: &str) {
        self.parse("", sql, &[]);
        self.execute("", &[], &[]);
    }

    /// Notes that the client has begun a block, which takes over any block that we began. Returns
    /// whether there was one.
    pub(super) fn adopt(&mut self) -> bool {
        let promoted = self.transaction == RemoteTransaction::Promoted;
        if promoted {
            self.transaction = RemoteTransaction::Block;
        }
        promoted
    }

    /// Commits what ran outside a block.
    pub(super) async fn settle(&mut self) -> io::Result<PostgresReply> {
        match self.transaction {
            RemoteTransaction::Implicit => self.finish(Until::Ready).await,
            RemoteTransaction::Promoted => self.run("commit", &[], Until::Ready).await,
            RemoteTransaction::None | RemoteTransaction::Block => Ok(PostgresReply::default()),
        }
    }

    pub(super) async fn roll_back(&mut self) -> io::Result<PostgresReply> {
        match self.transaction {
            RemoteTransaction::None => Ok(PostgresReply::default()),
            _ => self.run("rollback", &[], Until::Ready).await,
        }
    }

    /// Sends what has been queued, and reads the reply to it.
    pub(super) async fn finish(&mut self, until: Until) -> io::Result<PostgresReply> {
        if until == Until::Ready {
            frontend::sync(&mut self.transport.output);
        } else {
            frontend::flush(&mut self.transport.output);
            if self.transaction == RemoteTransaction::None {
                self.transaction = RemoteTransaction::Implicit;
            }
        }
        self.read(until, None).await
    }

    /// With `complete`, each statement's reply goes there, and what follows the last is returned.
    async fn read(
        &mut self,
        mut until: Until,
        mut complete: Option<&mut Vec<PostgresReply>>,
    ) -> io::Result<PostgresReply> {
        let (mut reply, mut size) = (PostgresReply::default(), 0);
        loop {
            let frame = self.next().await?;
            match Body::of(&frame, self.encoding) {
                (b'D', _) if reply.error.is_none() => {
                    size += frame.len();
                    reply.rows.extend_from_slice(&frame);
                    reply.row_count += 1;
                    if size > self.server.result_size {
                        (reply.rows, reply.error) = (BytesMut::new(), Some(self.too_large()));
                        self.server.cancel(self.key).await?;
                    }
                }
                (b'E', mut body) => {
                    reply.error.get_or_insert(body.diagnostic()?);
                    if std::mem::replace(&mut until, Until::Ready) != Until::Ready {
                        frontend::sync(&mut self.transport.output);
                    }
                }
                (b'Z', mut body) => {
                    self.transaction = match (body.take()?, self.transaction) {
                        ([b'I'], _) => RemoteTransaction::None,
                        (_, RemoteTransaction::Promoted) => RemoteTransaction::Promoted,
                        _ => RemoteTransaction::Block,
                    };
                    return Ok(reply);
                }
                (b'G', _) => {
                    if self.copy_data.is_none() {
                        reply.error = Some(unsupported_copy());
                    }
                    self.send_copy_data()?;
                }
                (kind, mut body) => match (reply.note(kind, &mut body)?, &mut complete) {
                    (true, Some(complete)) if reply.error.is_none() => {
                        complete.push(std::mem::take(&mut reply))
                    }
                    (true, _) if until == Until::Complete => return Ok(reply),
                    _ => {}
                },
            }
        }
    }

    fn too_large(&self) -> SqlError {
        let limit = crate::text::size(self.server.result_size);
        let message =
            format!("the upstream's result is over the limit of {limit} (--max-result-size)");
        SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .hint("Select less, or raise the limit.")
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

    /// Waits for the next message that is not one of those the server may send at any time. It is
    /// cancel safe. An error that ends the connection comes as the cause of the `io::Error`.
    pub(super) async fn next(&mut self) -> io::Result<BytesMut> {
        loop {
            let frame = self.transport.frame().await?;
            match Body::of(&frame, self.encoding) {
                (b'S', mut body) => {
                    let (name, value) = (body.text()?.to_lowercase(), body.text()?);
                    if name == "client_encoding" {
                        self.encoding = ClientEncoding::named(&value);
                    }
                    Arc::make_mut(&mut self.reported).insert(name, value);
                }
                (b'A', mut body) => {
                    let (sender, channel, payload) =
                        (i32::from_be_bytes(body.take()?), body.text()?, body.text()?);
                    if let Some((id, inbox)) = &self.listener {
                        let sender = if sender == self.key.process {
                            *id
                        } else {
                            sender.unsigned_abs().into()
                        };
                        // A client that lets its inbox fill up is not reading notifications.
                        let _ = inbox.try_send(Notification { sender, channel, payload });
                    }
                }
                (b'E', mut body) => {
                    let error = body.diagnostic()?;
                    return if error.field("severity").is_some() {
                        Err(io::Error::other(error.message))
                    } else {
                        Ok(frame)
                    };
                }
                _ => return Ok(frame),
            }
        }
    }
}
