//! Messages to and from the real server.

use crate::sql::{SqlError, SqlState};
use crate::stream::Stream;
use bytes::BytesMut;
use futures_util::FutureExt;
use mysql_common::constants::Command;
use mysql_common::proto::codec::PacketCodec;
use rustls::pki_types::ServerName;
use std::io;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;

/// The protocol's own bound on a message.
const LARGEST_MESSAGE: usize = 1 << 30;

pub(super) struct MysqlTransport {
    stream: Box<dyn Stream>,
    codec: PacketCodec,
    input: BytesMut,
    /// These bytes are sent when the next message is awaited.
    output: BytesMut,
    largest_received: usize,
}

impl MysqlTransport {
    pub(super) fn new(stream: Box<dyn Stream>, largest_received: usize) -> Self {
        let (input, output) = (BytesMut::new(), BytesMut::new());
        Self { stream, codec: PacketCodec::default(), input, output, largest_received }
    }

    pub(super) async fn secure(mut self, tls: &TlsConnector, host: &str) -> io::Result<Self> {
        // Bytes sent ahead of the handshake must never pass for encrypted ones.
        if !self.input.is_empty() {
            return Err(malformed());
        }
        self.flush().await?;
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        Ok(Self { stream: Box::new(tls.connect(name, self.stream).await?), ..self })
    }

    /// Starts an exchange.
    pub(super) fn command(&mut self, code: u8, body: &[u8]) -> io::Result<()> {
        self.codec.reset_seq_id();
        self.send(&[&[code], body].concat())
    }

    pub(super) fn send(&mut self, mut message: &[u8]) -> io::Result<()> {
        self.codec.max_allowed_packet = LARGEST_MESSAGE;
        self.codec.encode(&mut message, &mut self.output).map_err(io::Error::other)
    }

    /// Says goodbye if that takes no waiting, so that the server logs no lost client.
    pub(super) fn quit(&mut self) {
        if self.command(Command::COM_QUIT as u8, &[]).is_ok() {
            let _ = self.flush().now_or_never();
        }
    }

    async fn flush(&mut self) -> io::Result<()> {
        self.stream.write_all_buf(&mut self.output).await?;
        self.stream.flush().await
    }

    pub(super) async fn next(&mut self) -> io::Result<Vec<u8>> {
        if !self.output.is_empty() {
            self.flush().await?;
        }
        self.codec.max_allowed_packet = self.largest_received;
        let mut message = Vec::new();
        while !self.codec.decode(&mut self.input, &mut message).map_err(io::Error::other)? {
            self.input.reserve(16 * 1024);
            if self.stream.read_buf(&mut self.input).await? == 0 {
                return Err(io::Error::other("it closed the connection"));
            }
        }
        Ok(message)
    }
}

pub(super) fn malformed() -> io::Error {
    io::Error::other("it sent a message that does not fit MySQL's protocol")
}

/// Reads an error message, or returns `None` if the message is of another kind.
pub(super) fn diagnostic(message: &[u8]) -> Option<SqlError> {
    let [0xff, low, high, rest @ ..] = message else { return None };
    let marked = rest.strip_prefix(b"#").and_then(|rest| rest.split_at_checked(5));
    let (sqlstate, text) = marked.unwrap_or((SqlState::MYSQL_GENERAL_ERROR.as_bytes(), rest));
    let error = SqlError::new(String::from_utf8_lossy(sqlstate), String::from_utf8_lossy(text));
    Some(error.with("code", u16::from_le_bytes([*low, *high]).to_string()))
}
