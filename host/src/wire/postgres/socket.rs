//! A client's stream, with its buffers.

use super::frame::{Broken, Decoder, Frame, Opening};
use super::output::Output;
use super::{Stop, violation};
use crate::wire::line::{HIGH_WATER, Line};
use std::io;
use tokio_rustls::TlsAcceptor;

pub(super) struct Socket {
    pub line: Line,
    decoder: Decoder,
    /// A message that was looked at and not yet taken.
    ahead: Option<Frame>,
    pub out: Output,
}

impl From<Broken> for Stop {
    fn from(Broken(message): Broken) -> Self {
        Self::Fatal(violation(message))
    }
}

impl Socket {
    pub(super) fn new(stream: tokio::net::TcpStream, message_size: usize) -> Self {
        Self {
            line: Line::new(stream),
            decoder: Decoder::new(message_size),
            ahead: None,
            out: Output::default(),
        }
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { line: self.line.secure(acceptor).await?, ..self })
    }

    pub(super) fn has_input(&self) -> bool {
        !self.line.input.is_empty()
    }

    pub(super) async fn opening(&mut self) -> Result<Opening, Stop> {
        loop {
            if let Some(opening) = self.decoder.opening(&mut self.line.input)? {
                return Ok(opening);
            }
            self.fill().await?;
        }
    }

    /// The next message, if it has arrived.
    pub(super) fn buffered(&mut self) -> Result<Option<Frame>, Stop> {
        match self.ahead.take() {
            Some(frame) => Ok(Some(frame)),
            None => Ok(self.decoder.next(&mut self.line.input)?),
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
            if let Some(&kind) = self.line.input.first() {
                return Ok(kind);
            }
            self.fill().await?;
        }
    }

    /// Reads once. Cancel safe.
    pub(super) async fn fill(&mut self) -> Result<(), Stop> {
        self.line.fill().await
    }

    pub(super) async fn flush(&mut self) -> io::Result<()> {
        self.line.write(&mut self.out.bytes).await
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
                self.line.shut_down().await
            }
            Stop::Hangup => Ok(()),
            Stop::Io(error) => Err(error),
        }
    }
}
