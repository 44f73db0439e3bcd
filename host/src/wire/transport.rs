//! The bytes to and from one client, in any protocol.

use super::Stop;
use crate::stream::Stream;
use bytes::{BufMut, BytesMut};
use std::io;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsAcceptor;

/// The usual size of each buffer.
const CHUNK: usize = 8 * 1024;
/// Output past this is written before the round trip ends, so that a pipeline cannot pile it up.
pub(super) const HIGH_WATER: usize = 64 * 1024;
/// A buffer that grew past this is given back once it is empty.
const KEPT: usize = 1 << 20;
/// How long a statement goes on once its client has hung up. PostgreSQL runs what a client sent
/// before it left, so only a statement that is waiting should be dropped.
const GRACE: Duration = Duration::from_secs(1);

pub(super) struct Transport {
    stream: Box<dyn Stream>,
    pub input: BytesMut,
    /// The input has held more than is worth keeping room for.
    oversized: bool,
}

impl Transport {
    pub(super) fn new(stream: tokio::net::TcpStream) -> Self {
        Self { stream: Box::new(stream), input: BytesMut::new(), oversized: false }
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { stream: Box::new(acceptor.accept(self.stream).await?), ..self })
    }

    /// Reads from the socket once, and is cancel safe. The buffer grows by what arrives, never by
    /// what a header claims.
    pub(super) async fn fill(&mut self) -> Result<(), Stop> {
        if self.oversized && self.input.is_empty() {
            (self.input, self.oversized) = (BytesMut::new(), false);
        }
        self.oversized |= self.input.len() > KEPT;
        if self.input.capacity() - self.input.len() < CHUNK / 4 {
            self.input.reserve(CHUNK);
        }
        match self.stream.read_buf(&mut self.input).await? {
            0 => Err(Stop::Hangup),
            _ => Ok(()),
        }
    }

    /// Reads once, and returns how many bytes came.
    pub(super) async fn fill_up_to(&mut self, most: usize) -> Result<usize, Stop> {
        match self.stream.read_buf(&mut (&mut self.input).limit(most)).await? {
            0 => Err(Stop::Hangup),
            count => Ok(count),
        }
    }

    /// Writes all of `output`, and empties it.
    pub(super) async fn write(&mut self, output: &mut Vec<u8>) -> io::Result<()> {
        if output.is_empty() {
            return Ok(());
        }
        self.stream.write_all(output).await?;
        output.clear();
        if output.capacity() > KEPT {
            *output = Vec::new();
        }
        self.stream.flush().await
    }

    pub(super) async fn shut_down(&mut self) -> io::Result<()> {
        self.stream.shutdown().await
    }

    /// Waits for `work`, unless the client goes away first. Pinned by the caller, a large future
    /// is not copied.
    pub(super) async fn until_hangup<T>(
        &mut self,
        work: impl Future<Output = T> + Unpin,
    ) -> Result<T, Stop> {
        tokio::select! {
            biased;
            done = work => Ok(done),
            () = self.hangup() => Err(Stop::Hangup),
        }
    }

    async fn hangup(&mut self) {
        while self.input.len() < KEPT {
            if self.fill().await.is_err() {
                return tokio::time::sleep(GRACE).await;
            }
        }
        std::future::pending().await
    }
}
