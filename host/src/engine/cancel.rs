//! Ending a statement from outside: cancel requests and `statement_timeout`.

use crate::sql::{SqlError, SqlState};
use ring::rand::{SecureRandom, SystemRandom};
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::Poll;
use std::time::Duration;
use tokio::sync::Notify;

pub(super) struct Cancel {
    pub(super) secret: [u8; 32],
    /// The id that the client was told, which a request must also quote.
    pub(super) process_id: AtomicU64,
    requests: AtomicU64,
    requested: Notify,
}

impl Cancel {
    pub(super) fn new() -> Result<Self, SqlError> {
        let mut secret = [0; 32];
        let filled = SystemRandom::new().fill(&mut secret);
        filled.map_err(|_| {
            SqlError::new(SqlState::SYSTEM_ERROR, "the system gives no random bytes")
        })?;
        Ok(Self {
            secret,
            process_id: AtomicU64::new(0),
            requests: AtomicU64::new(0),
            requested: Notify::new(),
        })
    }

    pub(super) fn request(&self, process_id: u64, secret: &[u8]) {
        if process_id == self.process_id.load(Ordering::Relaxed)
            && (secret == self.secret || secret == &self.secret[..4])
        {
            self.requests.fetch_add(1, Ordering::SeqCst);
            self.requested.notify_waiters();
        }
    }

    /// Runs `work` until it ends or is cancelled. Work that never waits costs no timer.
    pub(super) async fn guard<F: Future>(
        &self,
        timeout: Option<Duration>,
        mut work: Pin<&mut F>,
    ) -> Result<F::Output, SqlError> {
        let requests = self.requests.load(Ordering::SeqCst);
        if let Poll::Ready(done) =
            std::future::poll_fn(|cx| Poll::Ready(work.as_mut().poll(cx))).await
        {
            return Ok(done);
        }
        let cancelled = async {
            let requested = self.requested.notified();
            if self.requests.load(Ordering::SeqCst) == requests {
                requested.await;
            }
        };
        let timed_out = async {
            match timeout {
                Some(timeout) => tokio::time::sleep(timeout).await,
                None => std::future::pending().await,
            }
        };
        let cause = tokio::select! {
            biased;
            () = cancelled => "user request",
            () = timed_out => "statement timeout",
            done = work => return Ok(done),
        };
        Err(SqlError::new(SqlState::QUERY_CANCELED, format!("canceling statement due to {cause}")))
    }
}
