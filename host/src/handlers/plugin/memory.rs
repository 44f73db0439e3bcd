//! The memory of instances: each one's limit, the total, and giving up those not in use.

use super::instance::Slot;
use crate::sql::SqlError;
use crate::{Limits, text};
use parking_lot::Mutex;
use std::cmp::Reverse;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::time::Duration;

/// The stack that an instance may come to use, which counts towards the total.
const OVERHEAD: usize = super::GUEST_STACK;
/// Compilers make one memory. A few are allowed, for components composed of several.
const MOST_MEMORIES: usize = 8;
/// Python, with a module for each shared library, has a few dozen of each.
const MOST_MODULES: usize = 256;
const MOST_TABLES: usize = 64;

/// Linux allows a process 65,530 mappings, and past that the host's own allocations fail.
const MOST_MAPPINGS: usize = 50_000;
/// Of all the servers in this process.
static MAPPINGS: AtomicUsize = AtomicUsize::new(0);

/// The instances of one server.
pub(super) struct Pool {
    instance_limit: usize,
    total_limit: usize,
    idle_time: Duration,
    used: AtomicUsize,
    slots: Mutex<Vec<Weak<Slot>>>,
}

impl Pool {
    pub(super) fn new(limits: &Limits) -> Self {
        Self {
            instance_limit: limits.instance_memory,
            total_limit: limits.total_memory,
            idle_time: limits.idle_time,
            used: AtomicUsize::new(0),
            slots: Mutex::default(),
        }
    }

    /// A new slot, whose instance may be given up whenever it is not in a call.
    pub(super) fn slot(&self) -> Arc<Slot> {
        let slot = Arc::default();
        let mut slots = self.slots.lock();
        if slots.len() == slots.capacity() {
            slots.retain(|slot| slot.strong_count() > 0);
            // Or the next sweep could be due at once.
            let live = slots.len();
            slots.reserve(live);
        }
        slots.push(Arc::downgrade(&slot));
        slot
    }

    /// Makes room for one more instance.
    pub(super) fn admit(self: &Arc<Self>, memories: usize) -> Result<Allowance, SqlError> {
        // A stack and its guard; for each memory two guards, its image and the parts around that.
        let mappings = 2 + 5 * memories.min(MOST_MEMORIES);
        if !self.take(&MAPPINGS, mappings, MOST_MAPPINGS) {
            return Err(SqlError::new("53200", "too many plugin instances are running at once")
                .hint("Use fewer databases or plugins at a time."));
        }
        let mut allowance = Allowance { pool: self.clone(), mappings, size: 0 };
        allowance.reserve(OVERHEAD)?;
        Ok(allowance)
    }

    pub(super) fn sweep_interval(&self) -> Duration {
        (self.idle_time / 4).clamp(Duration::from_millis(10), Duration::from_secs(30))
    }

    pub(super) fn give_up_idle(&self) {
        for slot in self.live_slots() {
            if let Some(mut seat) = slot.try_lock()
                && seat.instance.take_if(|it| it.last_used().elapsed() >= self.idle_time).is_some()
            {
                tracing::debug!("gave up an idle plugin instance");
            }
        }
    }

    fn live_slots(&self) -> Vec<Arc<Slot>> {
        self.slots.lock().iter().filter_map(Weak::upgrade).collect()
    }

    /// Adds `amount` to `counter` within `limit`, at the cost of resting instances if need be.
    /// The large and the long unused go first, so that a hoarder pays before its neighbours do.
    fn take(&self, counter: &AtomicUsize, amount: usize, limit: usize) -> bool {
        let add = |used: usize| used.checked_add(amount).filter(|sum| *sum <= limit);
        let try_take = || counter.fetch_update(Relaxed, Relaxed, add).is_ok();
        if try_take() {
            return true;
        }
        let weigh = |slot: Arc<Slot>| {
            let seat = slot.try_lock()?;
            let instance = seat.instance.as_ref()?;
            let weight = instance.size() as u128 * instance.last_used().elapsed().as_micros();
            drop(seat);
            Some((weight, slot))
        };
        let mut resting: Vec<_> = self.live_slots().into_iter().filter_map(weigh).collect();
        resting.sort_unstable_by_key(|(weight, _)| Reverse(*weight));
        resting.into_iter().any(|(_, slot)| {
            if let Some(mut seat) = slot.try_lock() {
                seat.instance = None;
            }
            try_take()
        })
    }
}

/// What one instance has taken from the pool: all its memories and tables together.
pub(super) struct Allowance {
    pool: Arc<Pool>,
    mappings: usize,
    size: usize,
}

impl Allowance {
    pub(super) fn size(&self) -> usize {
        self.size
    }

    fn reserve(&mut self, bytes: usize) -> Result<(), SqlError> {
        let Pool { used, total_limit, .. } = &*self.pool;
        // No other instance is given up for what could never fit.
        let could_fit = self.size.saturating_add(bytes) <= *total_limit;
        if !(could_fit && self.pool.take(used, bytes, *total_limit)) {
            let limit = text::size(*total_limit);
            let message = format!("running plugins need more than {limit} of memory in all");
            return Err(SqlError::new("53200", message)
                .hint("Run fewer at a time, or raise --max-total-memory."));
        }
        self.size += bytes;
        Ok(())
    }

    /// A refusal ends the call. Were the guest only told no, it would crash in a way of its own
    /// that does not name the limit.
    fn grow(&mut self, bytes: usize) -> wasmtime::Result<bool> {
        let limit = self.pool.instance_limit;
        if (self.size - OVERHEAD).saturating_add(bytes) > limit {
            let message = format!("the plugin needs more than {} of memory", text::size(limit));
            let hint = "Keep less in memory, or raise --max-instance-memory.";
            return Err(SqlError::new("53200", message).hint(hint).into());
        }
        self.reserve(bytes)?;
        Ok(true)
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        self.pool.used.fetch_sub(self.size, Relaxed);
        MAPPINGS.fetch_sub(self.mappings, Relaxed);
    }
}

impl wasmtime::ResourceLimiter for Allowance {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        // Past the guest's own maximum the growth fails anyway, and must not be counted.
        if maximum.is_some_and(|maximum| desired > maximum) && desired <= self.pool.instance_limit {
            return Ok(false);
        }
        self.grow(desired.saturating_sub(current))
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        self.grow(desired.saturating_sub(current).saturating_mul(size_of::<usize>()))
    }

    fn instances(&self) -> usize {
        MOST_MODULES
    }

    fn tables(&self) -> usize {
        MOST_TABLES
    }

    fn memories(&self) -> usize {
        MOST_MEMORIES
    }
}
