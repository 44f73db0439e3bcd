//! A client's stream, with its buffers.

use super::Stop;
use super::decode::{Decoder, Message};
use super::output::Output;
use crate::wire::line::{HIGH_WATER, Line};
use std::io;
use tokio_rustls::TlsAcceptor;

/// A request for TLS, with its header. Any other reply to the greeting is longer.
const TLS_REQUEST: usize = 36;

pub(super) struct Socket {
    pub line: Line,
    pub decoder: Decoder,
    pub out: Output,
}

impl Socket {
    pub(super) fn new(stream: tokio::net::TcpStream, limit: usize) -> Self {
        Self { line: Line::new(stream), decoder: Decoder::new(limit), out: Output::default() }
    }

    /// As `next`, but leaves in the stream a TLS handshake that follows without waiting.
    pub(super) async fn first(&mut self) -> Result<Message, Stop> {
        self.flush().await?;
        let mut missing = TLS_REQUEST;
        while missing > 0 {
            missing -= self.line.fill_up_to(missing).await?;
            if let Some(message) = self.buffered() {
                return Ok(message);
            }
        }
        self.next().await
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { line: self.line.secure(acceptor).await?, ..self })
    }

    fn buffered(&mut self) -> Option<Message> {
        let message = self.decoder.next(&mut self.line.input)?;
        self.out.sequence = message.sequence.wrapping_add(1);
        Some(message)
    }

    /// Writes what has been answered only when it must wait, so a round trip takes one write.
    pub(super) async fn next(&mut self) -> Result<Message, Stop> {
        self.relieve().await?;
        loop {
            if let Some(message) = self.buffered() {
                return Ok(message);
            }
            self.flush().await?;
            self.line.fill().await?;
        }
    }

    /// Writes the output if there is much of it.
    pub(super) async fn relieve(&mut self) -> io::Result<()> {
        if self.out.bytes.len() < HIGH_WATER { Ok(()) } else { self.flush().await }
    }

    async fn flush(&mut self) -> io::Result<()> {
        self.line.write(&mut self.out.bytes).await
    }

    /// Ends the connection, telling the client why where there is something to tell.
    pub(super) async fn close(mut self, stop: Stop) -> io::Result<()> {
        match stop {
            Stop::Error(error) | Stop::Fatal(error) => {
                self.out.error(&super::errors::translate(&error));
                self.flush().await?;
                self.line.shut_down().await
            }
            Stop::Hangup => Ok(()),
            Stop::Io(error) => Err(error),
        }
    }
}
