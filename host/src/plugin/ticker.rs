//! The thread that ends time slices and gives up idle instances. It rests while no plugin runs.

use super::memory::Pool;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};
use wasmtime::Engine;

/// How long a statement waits for each spinning plugin ahead of it. Each tick costs a few
/// microseconds, so a shorter one would show in throughput.
const TICK: Duration = Duration::from_millis(2);
/// Ticks between two looks at whether any plugin runs. Must exceed a call's first slice.
const ROUND: usize = 25;

/// A call began during this round.
const BUSY: u8 = 0;
/// No call has begun yet during this round.
const QUIET: u8 = 1;
const RESTING: u8 = 2;

struct Shared {
    state: AtomicU8,
    /// Calls that have outlasted their first slice.
    long_calls: AtomicUsize,
    stopped: AtomicBool,
}

pub(super) struct Ticker {
    shared: Arc<Shared>,
    thread: Thread,
}

/// Keeps the ticks coming until it is dropped.
pub(super) struct Hold<'a>(&'a Shared);

impl Ticker {
    pub(super) fn start(engine: Engine, pool: Arc<Pool>) -> std::io::Result<Self> {
        let shared = Arc::new(Shared {
            state: AtomicU8::new(RESTING),
            long_calls: AtomicUsize::new(0),
            stopped: AtomicBool::new(false),
        });
        let theirs = shared.clone();
        let builder = thread::Builder::new().name("stuntdb-ticker".into());
        let thread = builder.spawn(move || run(&theirs, &engine, &pool))?.thread().clone();
        Ok(Self { shared, thread })
    }

    /// Makes sure of a whole round of ticks from now. Nearly always a single read.
    #[inline]
    pub(super) fn wake(&self) {
        let state = &self.shared.state;
        if state.load(SeqCst) != BUSY && state.swap(BUSY, SeqCst) == RESTING {
            self.thread.unpark();
        }
    }

    pub(super) fn hold(&self) -> Hold<'_> {
        self.shared.long_calls.fetch_add(1, SeqCst);
        self.wake();
        Hold(&self.shared)
    }
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        self.0.long_calls.fetch_sub(1, SeqCst);
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        self.shared.stopped.store(true, SeqCst);
        self.thread.unpark();
    }
}

fn run(shared: &Shared, engine: &Engine, pool: &Pool) {
    let mut swept = Instant::now();
    while !shared.stopped.load(SeqCst) {
        if shared.state.load(SeqCst) == RESTING {
            thread::park_timeout(pool.sweep_interval());
        } else {
            shared.state.store(QUIET, SeqCst);
            for _ in 0..ROUND {
                thread::sleep(TICK);
                engine.increment_epoch();
            }
            if shared.long_calls.load(SeqCst) == 0 {
                // Fails if a call began meanwhile, which then gets another round.
                let _ = shared.state.compare_exchange(QUIET, RESTING, SeqCst, SeqCst);
            }
        }
        if swept.elapsed() >= pool.sweep_interval() {
            pool.give_up_idle();
            swept = Instant::now();
        }
    }
}
