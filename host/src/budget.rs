//! The one budget of memory and time for loading a scenario.
//!
//! A few bytes of a file can stand for many: a padded `char(n)`, an exponent, an alias, a regular
//! expression. Code that makes such a copy calls [`charge`] first. The budget in force belongs to
//! the thread, because that code lies deep in parsers which also serve clients' statements.

use crate::{Limits, text};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

/// A file may expand to this many times its size at no charge, as ordinary files do.
const FREE_FACTOR: usize = 16;
/// The clock is read once in this many charges.
const CLOCK_INTERVAL: u32 = 32;

/// Why loading must stop.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Exceeded {
    #[error(
        "with padding, aliases and other copies written out, the scenario passes the limit of {}; \
         raise --max-scenario-size",
        text::size(*.0)
    )]
    Memory(usize),
    #[error("loading takes over {0:?}; split the file, or raise --max-load-time")]
    Time(Duration),
    #[error("stuntdb is stopping")]
    Stopping,
}

/// What all the files of one server may expand to.
#[derive(Debug)]
pub(crate) struct Budget {
    size: usize,
    time: Duration,
    used: AtomicUsize,
    stopping: AtomicBool,
}

/// The part of the budget that something loaded holds. Dropping this gives it back.
#[derive(Debug)]
pub(crate) struct Charge {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}

/// One load in progress.
struct Account {
    charge: Charge,
    /// Bytes that may still be taken at no charge.
    free: usize,
    /// Bytes held by the version that this load replaces.
    replaced: usize,
    started: Instant,
    calls: u32,
    exceeded: Option<Exceeded>,
}

thread_local! {
    static ACCOUNT: RefCell<Option<Account>> = const { RefCell::new(None) };
}

impl Budget {
    pub(crate) fn new(limits: &Limits) -> Arc<Self> {
        let (size, time) = (limits.scenario_size, limits.load_time);
        Arc::new(Self { size, time, used: 0.into(), stopping: false.into() })
    }

    /// Runs one load on this thread. If any charge failed, the second result says so, even where
    /// `load` went on without what it was refused.
    pub(crate) fn spend<T>(
        self: &Arc<Self>,
        replaces: Option<&Charge>,
        load: impl FnOnce() -> T,
    ) -> (T, Result<Charge, Exceeded>) {
        /// Puts back the outer account, also after a panic.
        struct Outer(Option<Account>);
        impl Drop for Outer {
            fn drop(&mut self) {
                ACCOUNT.set(self.0.take());
            }
        }
        let _outer = Outer(ACCOUNT.replace(Some(Account {
            charge: Charge { budget: self.clone(), bytes: 0 },
            free: 0,
            replaced: replaces.map_or(0, |it| it.bytes),
            started: Instant::now(),
            calls: 0,
            exceeded: None,
        })));
        let loaded = load();
        let account = ACCOUNT.take().expect("a nested load puts the account back");
        (loaded, account.exceeded.map_or(Ok(account.charge), Err))
    }

    /// Makes every load fail at its next charge.
    pub(crate) fn stop(&self) {
        self.stopping.store(true, Relaxed);
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Relaxed)
    }
}

impl Account {
    fn take(&mut self, bytes: usize) -> Result<(), Exceeded> {
        let budget = &self.charge.budget;
        if budget.is_stopping() {
            return Err(Exceeded::Stopping);
        }
        if self.calls.is_multiple_of(CLOCK_INTERVAL) && self.started.elapsed() > budget.time {
            return Err(Exceeded::Time(budget.time));
        }
        self.calls = self.calls.wrapping_add(1);
        let owed = bytes.saturating_sub(self.free);
        self.free -= bytes - owed;
        if owed > 0 {
            let most = budget.size.saturating_add(self.replaced);
            let add = |used: usize| used.checked_add(owed).filter(|used| *used <= most);
            let added = budget.used.fetch_update(Relaxed, Relaxed, add);
            added.map_err(|_| Exceeded::Memory(budget.size))?;
            self.charge.bytes += owed;
        }
        Ok(())
    }
}

/// Takes `bytes` that are about to be allocated, and checks the time. Outside a load it does nothing.
pub(crate) fn charge(bytes: usize) -> Result<(), Exceeded> {
    ACCOUNT.with_borrow_mut(|account| {
        let Some(account) = account else { return Ok(()) };
        if account.exceeded.is_none() {
            account.exceeded = account.take(bytes).err();
        }
        account.exceeded.map_or(Ok(()), Err)
    })
}

/// Tells the load in progress that it has read a file of this size, which may expand a little.
pub(crate) fn note_file(bytes: usize) {
    ACCOUNT.with_borrow_mut(|account| {
        if let Some(account) = account {
            account.free = account.free.saturating_add(bytes.saturating_mul(FREE_FACTOR));
        }
    });
}
