//! A client's stream, with its buffers.

use super::Stop;
use super::decode::{Message, PacketDecoder};
use super::output::MysqlOutput;
use crate::wire::transport::{HIGH_WATER, Transport};
use std::io;
use tokio_rustls::TlsAcceptor;

/// A request for TLS, with its header. Any other reply to the greeting is longer.
const TLS_REQUEST: usize = 36;

pub(super) struct MysqlSocket {
    pub transport: Transport,
    pub decoder: PacketDecoder,
    pub out: MysqlOutput,
}

impl MysqlSocket {
    pub(super) fn new(stream: tokio::net::TcpStream, limit: usize) -> Self {
        Self {
            transport: Transport::new(stream),
            decoder: PacketDecoder::new(limit),
            out: MysqlOutput::default(),
        }
    }

    /// Reads the client's first message, and leaves in the stream a TLS handshake that follows it
    /// without waiting.
    pub(super) async fn first(&mut self) -> Result<Message, Stop> {
        self.flush().await?;
        let mut missing = TLS_REQUEST;
        while missing > 0 {
            missing -= self.transport.fill_up_to(missing).await?;
            if let Some(message) = self.buffered() {
                return Ok(message);
            }
        }
        self.next().await
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { transport: self.transport.secure(acceptor).await?, ..self })
    }

    fn buffered(&mut self) -> Option<Message> {
        let message = self.decoder.next(&mut self.transport.input)?;
        self.out.sequence = message.sequence.wrapping_add(1);
        Some(message)
    }

    /// Writes what has been answered only when it must wait, so a round trip takes one write.
    pub(super) async fn next(&mut self) -> Result<Message, Stop> {
        self.flush_if_full().await?;
        loop {
            if let Some(message) = self.buffered() {
                return Ok(message);
            }
            self.flush().await?;
            self.transport.fill().await?;
        }
    }

    /// Writes the output if there is much of it.
    pub(super) async fn flush_if_full(&mut self) -> io::Result<()> {
        if self.out.bytes.len() < HIGH_WATER { Ok(()) } else { self.flush().await }
    }

    async fn flush(&mut self) -> io::Result<()> {
        self.transport.write(&mut self.out.bytes).await
    }

    /// Ends the connection, telling the client why where there is something to tell.
    pub(super) async fn close(mut self, stop: Stop) -> io::Result<()> {
        match stop {
            Stop::Error(error) | Stop::Fatal(error) => {
                self.out.error(&super::errors::translate(&error));
                self.flush().await?;
                self.transport.shut_down().await
            }
            Stop::CutOff => self.flush().await,
            Stop::Hangup => Ok(()),
            Stop::Io(error) => Err(error),
        }
    }
}
