//! A client's stream, with its buffers.

use super::Stop;
use super::decode::{Decoder, Message};
use super::output::Output;
use bytes::{BufMut, BytesMut};
use std::io;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio_rustls::TlsAcceptor;

/// The usual size of the input buffer.
const CHUNK: usize = 16 * 1024;
/// Output past this is written before the round trip ends, so that a batch cannot pile it up.
const HIGH_WATER: usize = 64 * 1024;
/// The most that either buffer keeps for long.
const KEPT: usize = 1 << 20;
/// How long a statement goes on once its client has hung up. Only one that is waiting is dropped.
const GRACE: Duration = Duration::from_secs(1);
/// A request for TLS, with its header. Any other reply to the greeting is longer.
const TLS_REQUEST: usize = 36;

trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for T {}

pub(super) struct Socket {
    stream: Box<dyn Stream>,
    input: BytesMut,
    pub decoder: Decoder,
    pub out: Output,
}

impl Socket {
    pub(super) fn new(stream: tokio::net::TcpStream, limit: usize) -> Self {
        let (input, decoder) = (BytesMut::new(), Decoder::new(limit));
        Self { stream: Box::new(stream), input, decoder, out: Output::default() }
    }

    /// As `next`, but leaves in the stream a TLS handshake that follows without waiting.
    pub(super) async fn first(&mut self) -> Result<Message, Stop> {
        self.flush().await?;
        let mut missing = TLS_REQUEST;
        while missing > 0 {
            match self.stream.read_buf(&mut (&mut self.input).limit(missing)).await? {
                0 => return Err(Stop::Hangup),
                count => missing -= count,
            }
            if let Some(message) = self.buffered() {
                return Ok(message);
            }
        }
        self.next().await
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { stream: Box::new(acceptor.accept(self.stream).await?), ..self })
    }

    fn buffered(&mut self) -> Option<Message> {
        let message = self.decoder.next(&mut self.input)?;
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
            self.fill().await?;
        }
    }

    /// Reads once. Cancel safe. The buffer grows by what arrives, never by what a header claims.
    async fn fill(&mut self) -> Result<(), Stop> {
        if self.input.capacity() - self.input.len() < CHUNK / 4 {
            self.input.reserve(CHUNK);
        }
        match self.stream.read_buf(&mut self.input).await? {
            0 => Err(Stop::Hangup),
            _ => Ok(()),
        }
    }

    /// Writes the output if there is much of it.
    pub(super) async fn relieve(&mut self) -> io::Result<()> {
        if self.out.bytes.len() < HIGH_WATER { Ok(()) } else { self.flush().await }
    }

    async fn flush(&mut self) -> io::Result<()> {
        if self.out.bytes.is_empty() {
            return Ok(());
        }
        self.stream.write_all(&self.out.bytes).await?;
        self.out.bytes.clear();
        if self.out.bytes.capacity() > KEPT {
            self.out.bytes = Vec::new();
        }
        self.stream.flush().await
    }

    /// Waits for `work`, unless the client goes away first. Pinned by the caller, a large future
    /// is not copied.
    pub(super) async fn attend<T>(
        &mut self,
        work: impl Future<Output = T> + Unpin,
    ) -> Result<T, Stop> {
        tokio::select! {
            biased;
            done = work => Ok(done),
            () = self.departure() => Err(Stop::Hangup),
        }
    }

    async fn departure(&mut self) {
        while self.input.len() < KEPT {
            if self.fill().await.is_err() {
                return tokio::time::sleep(GRACE).await;
            }
        }
        std::future::pending().await
    }

    /// Ends the connection, telling the client why where there is something to tell.
    pub(super) async fn close(mut self, stop: Stop) -> io::Result<()> {
        match stop {
            Stop::Error(error) | Stop::Fatal(error) => {
                self.out.error(&super::errors::translate(&error));
                self.flush().await?;
                self.stream.shutdown().await
            }
            Stop::Hangup => Ok(()),
            Stop::Io(error) => Err(error),
        }
    }
}
