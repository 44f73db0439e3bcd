//! A client's stream, with its buffers.

use super::frame::{Broken, Frame, FrameDecoder, Opening};
use super::output::PostgresOutput;
use super::{Stop, violation};
use crate::wire::transport::{HIGH_WATER, Transport};
use std::io;
use tokio_rustls::TlsAcceptor;

pub(super) struct PostgresSocket {
    pub transport: Transport,
    decoder: FrameDecoder,
    /// A message that was looked at and not yet taken.
    ahead: Option<Frame>,
    pub out: PostgresOutput,
    /// How often the output has been sent. A place in it holds only while this stays the same.
    pub flushes: u64,
}

impl From<Broken> for Stop {
    fn from(Broken(message): Broken) -> Self {
        Self::Fatal(violation(message))
    }
}

impl PostgresSocket {
    pub(super) fn new(stream: tokio::net::TcpStream, message_size: usize) -> Self {
        Self {
            transport: Transport::new(stream),
            decoder: FrameDecoder::new(message_size),
            ahead: None,
            flushes: 0,
            out: PostgresOutput::default(),
        }
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { transport: self.transport.secure(acceptor).await?, ..self })
    }

    pub(super) fn set_encoding(&mut self, encoding: super::ClientEncoding) {
        let recode = move |bytes: &[u8]| encoding.decode(bytes).map(String::from);
        self.decoder.recode = (!encoding.is_utf8()).then(|| Box::new(recode) as _);
        self.out.encoding = encoding;
    }

    pub(super) fn has_input(&self) -> bool {
        !self.transport.input.is_empty()
    }

    pub(super) async fn opening(&mut self) -> Result<Opening, Stop> {
        loop {
            if let Some(opening) = self.decoder.opening(&mut self.transport.input)? {
                return Ok(opening);
            }
            self.fill().await?;
        }
    }

    /// The next message, if it has arrived.
    pub(super) fn buffered(&mut self) -> Result<Option<Frame>, Stop> {
        match self.ahead.take() {
            Some(frame) => Ok(Some(frame)),
            None => Ok(self.decoder.next(&mut self.transport.input)?),
        }
    }

    pub(super) async fn next(&mut self) -> Result<Frame, Stop> {
        loop {
            if let Some(frame) = self.buffered()? {
                return Ok(frame);
            }
            self.fill().await?;
        }
    }

    /// Waits for the next message and leaves it in place. A client that wants an answer always
    /// sends at least a Sync or a Flush.
    pub(super) async fn peek(&mut self) -> Result<&Frame, Stop> {
        let frame = self.next().await?;
        Ok(self.ahead.insert(frame))
    }

    /// The type byte of the next message, before the rest of it is read.
    pub(super) async fn next_kind(&mut self) -> Result<u8, Stop> {
        loop {
            if let Some(&kind) = self.transport.input.first() {
                return Ok(kind);
            }
            self.fill().await?;
        }
    }

    /// Reads from the socket once, and is cancel safe.
    pub(super) async fn fill(&mut self) -> Result<(), Stop> {
        self.transport.fill().await
    }

    pub(super) async fn flush(&mut self) -> io::Result<()> {
        self.flushes += 1;
        self.transport.write(&mut self.out.bytes).await
    }

    pub(super) fn is_full(&self) -> bool {
        self.out.bytes.len() >= HIGH_WATER
    }

    /// Ends the connection, telling the client why where there is something to tell.
    pub(super) async fn close(mut self, stop: Stop) -> io::Result<()> {
        match stop {
            Stop::Error(error) | Stop::Fatal(error) => {
                self.out.error("FATAL", &error);
                self.flush().await?;
                self.transport.shut_down().await
            }
            Stop::CutOff => self.flush().await,
            Stop::Hangup => Ok(()),
            Stop::Io(error) => Err(error),
        }
    }
}
