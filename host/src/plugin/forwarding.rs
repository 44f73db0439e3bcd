//! Carries a guest's `forward` out to the task that has called the guest, and the answer back in.
//!
//! An import cannot reach the connection, which the caller has borrowed. So the import leaves its
//! wish here and waits. The caller sees that the next time it polls the guest, which is at once.

use crate::engine::Response;
use parking_lot::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

#[derive(Default)]
pub(super) struct Exchange {
    state: Mutex<State>,
    /// The microseconds of the present call that do not count against its limit.
    extra_time: AtomicU64,
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    Asked,
    Answered(Box<Response>),
}

impl Exchange {
    /// This needs no waker, since the caller polls again as soon as it has answered.
    pub(super) async fn ask(&self) -> Response {
        *self.state.lock() = State::Asked;
        std::future::poll_fn(|_| {
            let mut state = self.state.lock();
            match std::mem::take(&mut *state) {
                State::Answered(response) => Poll::Ready(*response),
                waiting => {
                    *state = waiting;
                    Poll::Pending
                }
            }
        })
        .await
    }

    pub(super) fn extra_time(&self) -> Duration {
        Duration::from_micros(self.extra_time.load(Relaxed))
    }

    pub(super) fn extend(&self, more: Duration) {
        self.extra_time.fetch_add(more.as_micros() as u64, Relaxed);
    }

    pub(super) fn begin_call(&self) {
        self.extra_time.store(0, Relaxed);
    }

    pub(super) fn is_asked(&self) -> bool {
        matches!(*self.state.lock(), State::Asked)
    }

    pub(super) fn answer(&self, response: Response) {
        *self.state.lock() = State::Answered(Box::new(response));
    }
}
