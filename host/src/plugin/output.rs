//! What a guest prints and logs: sent to the host's log at a bounded rate, and kept as its last
//! words in case the call fails.

use crate::sql::{SqlError, SqlState};
use crate::text;
use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::Mutex;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Instant;
use tokio::io::AsyncWrite;
use wasmtime_wasi::cli::{IsTerminal, StdoutStream};
use wasmtime_wasi::p2::{OutputStream, Pollable, StreamError, StreamResult};

/// This many bytes of standard error are kept, which is enough for the end of a traceback.
const STDERR_TAIL: usize = 4 << 10;
/// The most that is taken in one write, and held back for want of a line break.
const CHUNK: usize = 16 << 10;

/// The way of one plugin, over all its instances, into the host's log.
pub(super) struct PluginLog {
    plugin: Arc<str>,
    rate: usize,
    second: Mutex<Second>,
}

struct Second {
    start: Instant,
    written: usize,
}

impl PluginLog {
    pub(super) fn new(plugin: Arc<str>, rate: usize) -> Self {
        Self { plugin, rate, second: Mutex::new(Second { start: Instant::now(), written: 0 }) }
    }

    /// What exceeds the rate is dropped, and fails nothing: the excess may be another database's.
    fn write(&self, text: &str) {
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            let (plugin, line) = (text::printable(&self.plugin), text::printable(line));
            let mut second = self.second.lock();
            if second.start.elapsed().as_secs() > 0 {
                *second = Second { start: Instant::now(), written: 0 };
            }
            let before = second.written;
            second.written = before.saturating_add(plugin.len() + line.len());
            let fits = second.written <= self.rate;
            drop(second);
            if fits {
                tracing::info!("{plugin}: {line}");
            } else if before <= self.rate {
                let rate = text::size(self.rate);
                tracing::warn!("{plugin}: dropping output over {rate} a second (--max-log-rate)");
            }
        }
    }
}

/// The output of one instance.
#[derive(Clone)]
pub(super) struct GuestOutput(Arc<Mutex<Written>>);

/// What the present call has written.
struct Written {
    log: Arc<PluginLog>,
    size: usize,
    /// The line that standard output, then standard error, is in the middle of.
    unfinished: [Vec<u8>; 2],
    stderr_tail: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Channel {
    Stdout,
    Stderr,
}

impl Written {
    /// A single call that writes more than a second's worth is a flood.
    fn count(&mut self, bytes: usize) -> Result<(), SqlError> {
        self.size = self.size.saturating_add(bytes);
        if self.size <= self.log.rate {
            return Ok(());
        }
        // They would be the flood itself.
        self.stderr_tail.clear();
        let rate = text::size(self.log.rate);
        let message = format!("the plugin printed or logged more than {rate} in one call");
        Err(SqlError::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message)
            .hint("Print less, or raise --max-log-rate."))
    }
}

impl GuestOutput {
    pub(super) fn new(log: Arc<PluginLog>) -> Self {
        let written = Written { log, size: 0, unfinished: <_>::default(), stderr_tail: Vec::new() };
        Self(Arc::new(Mutex::new(written)))
    }

    pub(super) fn stream(&self, channel: Channel) -> OutputPipe {
        OutputPipe { output: self.clone(), channel }
    }

    pub(super) fn log(&self, message: &str) -> Result<(), SqlError> {
        let mut written = self.0.lock();
        written.count(message.len() + 1)?;
        written.log.write(message);
        Ok(())
    }

    fn print(&self, channel: Channel, bytes: &[u8]) -> Result<(), SqlError> {
        let mut written = self.0.lock();
        written.count(bytes.len())?;
        let Written { log, unfinished, stderr_tail, .. } = &mut *written;
        if channel == Channel::Stderr {
            stderr_tail.extend_from_slice(bytes);
            stderr_tail.drain(..stderr_tail.len().saturating_sub(STDERR_TAIL));
        }
        let line = &mut unfinished[channel as usize];
        line.extend_from_slice(bytes);
        let rest = match memchr::memrchr(b'\n', bytes) {
            Some(at) => bytes.len() - at - 1,
            None if line.len() >= CHUNK => 0,
            None => return Ok(()),
        };
        log.write(&String::from_utf8_lossy(line.drain(..line.len() - rest).as_slice()));
        Ok(())
    }

    /// Logs any unfinished line, and returns the end of what the call wrote to standard error.
    pub(super) fn end_call(&self) -> Vec<u8> {
        let mut written = self.0.lock();
        if std::mem::take(&mut written.size) == 0 {
            return Vec::new();
        }
        for line in std::mem::take(&mut written.unfinished) {
            written.log.write(&String::from_utf8_lossy(&line));
        }
        std::mem::take(&mut written.stderr_tail)
    }
}

/// Standard output or standard error, as WASI wants it.
#[derive(Clone)]
pub(super) struct OutputPipe {
    output: GuestOutput,
    channel: Channel,
}

impl IsTerminal for OutputPipe {
    fn is_terminal(&self) -> bool {
        false
    }
}

impl StdoutStream for OutputPipe {
    fn p2_stream(&self) -> Box<dyn OutputStream> {
        Box::new(self.clone())
    }

    fn async_stream(&self) -> Box<dyn AsyncWrite + Send + Sync> {
        Box::new(self.clone())
    }
}

#[async_trait]
impl Pollable for OutputPipe {
    async fn ready(&mut self) {}
}

impl OutputStream for OutputPipe {
    fn write(&mut self, bytes: Bytes) -> StreamResult<()> {
        self.output.print(self.channel, &bytes).map_err(|flood| StreamError::Trap(flood.into()))
    }

    fn flush(&mut self) -> StreamResult<()> {
        Ok(())
    }

    fn check_write(&mut self) -> StreamResult<usize> {
        Ok(CHUNK)
    }
}

impl AsyncWrite for OutputPipe {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<std::io::Result<usize>> {
        let printed = self.output.print(self.channel, bytes);
        Poll::Ready(printed.map(|()| bytes.len()).map_err(std::io::Error::other))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<std::io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<std::io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
