//! The memory of instances: each one's limit, the total, and giving up those not in use.

use crate::sql::{SqlError, SqlState};
use crate::{Limits, text};
use parking_lot::Mutex;
use std::cmp::Reverse;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::time::Duration;

/// The stack that an instance may come to use, which counts towards the total.
const OVERHEAD: usize = super::runtime::GUEST_STACK;
/// Compilers make one memory. A few are allowed, for components composed of several.
const MOST_MEMORIES: usize = 8;
/// Python, with a module for each shared library, has a few dozen of each.
const MOST_MODULES: usize = 256;
const MOST_TABLES: usize = 64;

/// Linux allows a process 65,530 mappings, and past that the host's own allocations fail.
const MOST_MAPPINGS: usize = 50_000;
/// The mappings that all the servers in this process hold together.
static MAPPINGS: AtomicUsize = AtomicUsize::new(0);

/// A place that may hold an instance, which the pool can give up to get its memory back.
pub(super) trait Evictable: Send + Sync + 'static {
    /// The size of the instance and the time since its last call, unless it is in a call now.
    fn resting(&self) -> Option<(usize, Duration)>;

    /// Gives the instance up if it has been unused for so long, and says whether it did.
    fn evict(&self, unused_for: Duration) -> bool;
}

/// Accounts for the memory of all the instances of one server.
pub(super) struct Pool {
    instance_limit: usize,
    total_limit: usize,
    idle_time: Duration,
    used: AtomicUsize,
    slots: Mutex<Vec<Weak<dyn Evictable>>>,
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
    pub(super) fn slot<S: Evictable + Default>(&self) -> Arc<S> {
        let slot = Arc::<S>::default();
        let mut slots = self.slots.lock();
        if slots.len() == slots.capacity() {
            slots.retain(|slot| slot.strong_count() > 0);
            // Without the extra room, the next sweep could be due at once.
            let live = slots.len();
            slots.reserve(live);
        }
        slots.push(Arc::<S>::downgrade(&slot));
        slot
    }

    /// Makes room for one more instance.
    pub(super) fn admit(self: &Arc<Self>, memories: usize) -> Result<MemoryGrant, SqlError> {
        // A stack and its guard; for each memory two guards, its image and the parts around that.
        let mappings = 2 + 5 * memories.min(MOST_MEMORIES);
        if !self.take(&MAPPINGS, mappings, MOST_MAPPINGS) {
            return Err(SqlError::new(
                SqlState::OUT_OF_MEMORY,
                "too many plugin instances are running at once",
            )
            .hint("Use fewer databases or plugins at a time."));
        }
        let mut memory = MemoryGrant { pool: self.clone(), mappings, size: 0 };
        memory.reserve(OVERHEAD)?;
        Ok(memory)
    }

    pub(super) fn sweep_interval(&self) -> Duration {
        (self.idle_time / 4).clamp(Duration::from_millis(10), Duration::from_secs(30))
    }

    pub(super) fn give_up_idle(&self) {
        for slot in self.live_slots() {
            slot.evict(self.idle_time);
        }
    }

    fn live_slots(&self) -> Vec<Arc<dyn Evictable>> {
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
        let weigh = |slot: Arc<dyn Evictable>| {
            let (size, unused_for) = slot.resting()?;
            Some((size as u128 * unused_for.as_micros(), slot))
        };
        let mut resting: Vec<_> = self.live_slots().into_iter().filter_map(weigh).collect();
        resting.sort_unstable_by_key(|(weight, _)| Reverse(*weight));
        resting.into_iter().any(|(_, slot)| {
            slot.evict(Duration::ZERO);
            try_take()
        })
    }
}

/// What one instance has taken from the pool: all its memories and tables together.
pub(super) struct MemoryGrant {
    pool: Arc<Pool>,
    mappings: usize,
    size: usize,
}

impl MemoryGrant {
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
            return Err(SqlError::new(SqlState::OUT_OF_MEMORY, message)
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
            return Err(SqlError::new(SqlState::OUT_OF_MEMORY, message).hint(hint).into());
        }
        self.reserve(bytes)?;
        Ok(true)
    }
}

impl Drop for MemoryGrant {
    fn drop(&mut self) {
        self.pool.used.fetch_sub(self.size, Relaxed);
        MAPPINGS.fetch_sub(self.mappings, Relaxed);
    }
}

impl wasmtime::ResourceLimiter for MemoryGrant {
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
