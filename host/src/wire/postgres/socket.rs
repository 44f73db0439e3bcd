//! A client's stream, with its buffers.

use super::frame::{Broken, Decoder, Frame, Opening};
use super::output::Output;
use super::{Stop, violation};
use bytes::BytesMut;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio_rustls::TlsAcceptor;

/// The usual size of each buffer.
const CHUNK: usize = 8 * 1024;
/// Output past this is written before the round trip ends, so that a pipeline cannot pile it up.
const HIGH_WATER: usize = 64 * 1024;
/// A buffer that grew past this is given back once it is empty.
const KEPT: usize = 1 << 20;
/// How long a statement goes on once its client has hung up. PostgreSQL runs what a client sent
/// before it left, so only a statement that is waiting should be dropped.
const GRACE: Duration = Duration::from_secs(1);

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for T {}

pub(super) struct Socket {
    stream: Box<dyn Stream>,
    input: BytesMut,
    decoder: Decoder,
    /// Set once the input has held more than is worth keeping room for.
    swollen: bool,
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
    pub(super) fn new(stream: impl Stream + 'static, message_size: usize) -> Self {
        Self {
            stream: Box::new(stream),
            input: BytesMut::new(),
            decoder: Decoder::new(message_size),
            swollen: false,
            ahead: None,
            out: Output::default(),
        }
    }

    pub(super) async fn secure(self, acceptor: &TlsAcceptor) -> io::Result<Self> {
        Ok(Self { stream: Box::new(acceptor.accept(self.stream).await?), ..self })
    }

    pub(super) fn has_input(&self) -> bool {
        !self.input.is_empty()
    }

    pub(super) async fn opening(&mut self) -> Result<Opening, Stop> {
        loop {
            if let Some(opening) = self.decoder.opening(&mut self.input)? {
                return Ok(opening);
            }
            self.fill().await?;
        }
    }

    /// The next message, if it has arrived.
    pub(super) fn buffered(&mut self) -> Result<Option<Frame>, Stop> {
        match self.ahead.take() {
            Some(frame) => Ok(Some(frame)),
            None => Ok(self.decoder.next(&mut self.input)?),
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
            if let Some(&kind) = self.input.first() {
                return Ok(kind);
            }
            self.fill().await?;
        }
    }

    /// Reads once. Cancel safe. The buffer grows by what arrives, never by what a header claims.
    pub(super) async fn fill(&mut self) -> Result<(), Stop> {
        if self.swollen && self.input.is_empty() {
            (self.input, self.swollen) = (BytesMut::new(), false);
        }
        self.swollen |= self.input.len() > KEPT;
        if self.input.capacity() - self.input.len() < CHUNK / 4 {
            self.input.reserve(CHUNK);
        }
        match self.stream.read_buf(&mut self.input).await? {
            0 => Err(Stop::Hangup),
            _ => Ok(()),
        }
    }

    pub(super) async fn flush(&mut self) -> io::Result<()> {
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

    pub(super) fn is_full(&self) -> bool {
        self.out.bytes.len() >= HIGH_WATER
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
                self.out.error("FATAL", &error);
                self.flush().await?;
                self.stream.shutdown().await
            }
            Stop::Hangup => Ok(()),
            Stop::Io(error) => Err(error),
        }
    }
}
