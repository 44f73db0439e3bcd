//! Messages to and from the real server.

use crate::sql::SqlError;
use crate::stream::Stream;
use bytes::BytesMut;
use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::{ErrorFields, Header, Message};
use std::io;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf};

pub(super) struct Transport {
    reader: ReadHalf<Box<dyn Stream>>,
    writer: WriteHalf<Box<dyn Stream>>,
    input: BytesMut,
    /// Sent while the next message is awaited.
    pub output: BytesMut,
    unflushed: bool,
    largest_message: usize,
}

impl Transport {
    pub(super) fn new(stream: Box<dyn Stream>, largest_message: usize) -> Self {
        let (reader, writer) = tokio::io::split(stream);
        let (input, output) = (BytesMut::new(), BytesMut::new());
        Self { reader, writer, input, output, unflushed: false, largest_message }
    }

    /// Reads and writes at once, as the server may be sending notices while we send it rows.
    /// Cancel safe.
    pub(super) async fn next(&mut self) -> io::Result<Message> {
        loop {
            if Header::parse(&self.input)?
                .is_some_and(|header| header.len() as usize > self.largest_message)
            {
                return Err(io::Error::other("it sent a row larger than --max-result-size"));
            }
            if let Some(message) = Message::parse(&mut self.input)? {
                return Ok(message);
            }
            self.input.reserve(4096);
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

    /// Says goodbye, so that the server logs no lost client.
    pub(super) async fn close(mut self) {
        postgres_protocol::message::frontend::terminate(&mut self.output);
        if self.writer.write_all(&self.output).await.is_ok() {
            let _ = self.writer.shutdown().await;
        }
    }
}

/// An error or a notice. The server's source file and line are left out: they change with every
/// release, and would make recordings differ.
pub(super) fn diagnostic(mut fields: ErrorFields<'_>) -> io::Result<SqlError> {
    let mut diagnostic = SqlError::new("XX000", "");
    while let Some(field) = fields.next()? {
        let text = String::from_utf8_lossy(field.value_bytes()).into_owned();
        let name = match field.type_() {
            b'C' => {
                diagnostic.sqlstate = text;
                continue;
            }
            b'M' => {
                diagnostic.message = text;
                continue;
            }
            b'V' if text != "ERROR" && text != "WARNING" => "severity",
            b'D' => "detail",
            b'H' => "hint",
            b'P' => "position",
            b'p' => "internal_position",
            b'q' => "internal_query",
            b'W' => "where",
            b's' => "schema",
            b't' => "table",
            b'c' => "column",
            b'd' => "datatype",
            b'n' => "constraint",
            b'R' => "routine",
            _ => continue,
        };
        diagnostic = diagnostic.with(name, text);
    }
    Ok(diagnostic)
}
