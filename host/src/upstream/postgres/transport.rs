//! Messages to and from the real server.

use crate::sql::{SqlError, SqlState};
use crate::stream::Stream;
use crate::wire::postgres::{ClientEncoding, DIAGNOSTIC_FIELDS};
use bytes::BytesMut;
use postgres_protocol::message::backend::Header;
use std::ffi::CStr;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};

pub(super) struct PostgresTransport {
    reader: ReadHalf<Box<dyn Stream>>,
    writer: WriteHalf<Box<dyn Stream>>,
    input: BytesMut,
    /// These bytes are sent while the next message is awaited.
    pub output: BytesMut,
    unflushed: bool,
    largest_message: usize,
}

impl PostgresTransport {
    pub(super) fn new(stream: Box<dyn Stream>, largest_message: usize) -> Self {
        let (reader, writer) = tokio::io::split(stream);
        let (input, output) = (BytesMut::new(), BytesMut::new());
        Self { reader, writer, input, output, unflushed: false, largest_message }
    }

    /// Waits for the next message, with its type and length, and is cancel safe. It reads and writes
    /// at once, as the server may be sending notices while we send it rows.
    pub(super) async fn frame(&mut self) -> io::Result<BytesMut> {
        loop {
            match Header::parse(&self.input)?.map(|header| header.len() as usize) {
                Some(length) if length > self.largest_message => {
                    return Err(io::Error::other("it sent a row larger than --max-result-size"));
                }
                Some(length) if length < self.input.len() => {
                    return Ok(self.input.split_to(1 + length));
                }
                _ => {}
            }
            self.input.reserve(16 * 1024);
            self.unflushed |= !self.output.is_empty();
            let Self { reader, writer, input, output, unflushed, .. } = self;
            tokio::select! {
                biased;
                read = reader.read_buf(input) => if read? == 0 {
                    return Err(io::Error::other("it closed the connection"));
                },
                written = async { writer.write_all_buf(output).await?; writer.flush().await }, if *unflushed => {
                    written?;
                    *unflushed = false;
                }
            }
        }
    }

    /// Says goodbye, so that the server logs no lost client, and waits until it has let go of the database.
    pub(super) async fn close(&mut self) {
        postgres_protocol::message::frontend::terminate(&mut self.output);
        if self.writer.write_all(&self.output).await.is_ok() && self.writer.shutdown().await.is_ok()
        {
            let _ = tokio::time::timeout(Duration::from_secs(1), self.reader.read_u8()).await;
        }
    }
}

/// What is still to be read of a message from the server.
pub(super) struct Body<'a> {
    pub rest: &'a [u8],
    encoding: ClientEncoding,
}

impl<'a> Body<'a> {
    /// Returns the type of a whole message, and its body.
    pub(super) fn of(frame: &'a [u8], encoding: ClientEncoding) -> (u8, Self) {
        (
            frame.first().copied().unwrap_or_default(),
            Self { rest: frame.get(5..).unwrap_or_default(), encoding },
        )
    }

    pub(super) fn take<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(malformed)?;
        self.rest = rest;
        Ok(*bytes)
    }

    pub(super) fn text(&mut self) -> io::Result<String> {
        let bytes = CStr::from_bytes_until_nul(self.rest).map_err(|_| malformed())?.to_bytes();
        self.rest = &self.rest[bytes.len() + 1..];
        Ok(self
            .encoding
            .decode(bytes)
            .unwrap_or_else(|| String::from_utf8_lossy(bytes))
            .into_owned())
    }

    /// Reads an error or a notice.
    pub(super) fn diagnostic(&mut self) -> io::Result<SqlError> {
        let mut diagnostic = SqlError::new(SqlState::INTERNAL_ERROR, "");
        while let [code @ 1..=u8::MAX] = self.take()? {
            let text = self.text()?;
            match (code, DIAGNOSTIC_FIELDS.iter().find(|(known, _)| *known == code)) {
                (b'C', _) => diagnostic.sqlstate = text,
                (b'M', _) => diagnostic.message = text,
                (b'V', _) if text != "ERROR" && text != "WARNING" => {
                    diagnostic = diagnostic.with("severity", text)
                }
                (_, Some((_, name))) => diagnostic = diagnostic.with(*name, text),
                _ => {}
            }
        }
        Ok(diagnostic)
    }
}

pub(super) fn malformed() -> io::Error {
    io::Error::other("it sent a message that does not fit PostgreSQL's protocol")
}
