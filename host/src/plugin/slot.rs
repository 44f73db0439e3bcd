//! The places where a database keeps its instances of one plugin between calls.

use super::instance::Instance;
use super::memory::{Evictable, Pool};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::{Mutex, MutexGuard};

/// This many spins take about ten microseconds, which is a few calls.
const SPINS: usize = 200;

/// A statement waits this long for an instance that waits in `forward`. That may be waiting for a
/// lock which this very statement would release, so the statement then takes another instance.
const PATIENCE: Duration = Duration::from_millis(100);

/// Where a database keeps one instance of one plugin.
#[derive(Default)]
pub(super) struct InstanceSlot {
    contents: Mutex<SlotContents>,
    /// Since when the instance has been waiting in `forward`, and for which connection.
    forwarding: parking_lot::Mutex<Option<(Instant, u64)>>,
    /// The slot of the instance that stands in meanwhile.
    next: std::sync::OnceLock<Arc<InstanceSlot>>,
}

#[derive(Default)]
pub(super) struct SlotContents {
    pub instance: Option<Box<Instance>>,
}

/// Notes that a slot's instance waits in `forward`, until this is dropped.
pub(super) struct Away<'a>(&'a InstanceSlot);

impl Drop for Away<'_> {
    fn drop(&mut self) {
        *self.0.forwarding.lock() = None;
    }
}

impl InstanceSlot {
    /// This slot, or else the first after it whose instance is not held up in `forward`.
    pub(super) async fn lock(
        &self,
        connection: u64,
        pool: &Pool,
    ) -> (&Self, MutexGuard<'_, SlotContents>) {
        // Most calls end sooner than a task can be put to sleep and woken. The mutex is fair, so
        // one caller that waits makes all later ones wait too.
        for _ in 0..SPINS {
            if let Some(contents) = self.try_lock() {
                return (self, contents);
            }
            std::hint::spin_loop();
        }
        Box::pin(self.wait(connection, pool)).await
    }

    async fn wait(&self, connection: u64, pool: &Pool) -> (&Self, MutexGuard<'_, SlotContents>) {
        let mut slot = self;
        loop {
            let mut locking = std::pin::pin!(slot.contents.lock());
            while !slot
                .forwarding
                .lock()
                .is_some_and(|(since, owner)| owner == connection || since.elapsed() >= PATIENCE)
            {
                if let Ok(contents) = tokio::time::timeout(PATIENCE / 4, &mut locking).await {
                    return (slot, contents);
                }
            }
            slot = slot.next.get_or_init(|| pool.slot());
        }
    }

    pub(super) fn away(&self, connection: u64) -> Away<'_> {
        *self.forwarding.lock() = Some((Instant::now(), connection));
        Away(self)
    }

    pub(super) fn try_lock(&self) -> Option<MutexGuard<'_, SlotContents>> {
        self.contents.try_lock().ok()
    }
}

impl Evictable for InstanceSlot {
    fn resting(&self) -> Option<(usize, Duration)> {
        let contents = self.try_lock()?;
        contents.instance.as_ref().map(|it| (it.size(), it.last_used().elapsed()))
    }

    fn evict(&self, unused_for: Duration) -> bool {
        let is_due = |it: &mut Box<Instance>| it.last_used().elapsed() >= unused_for;
        let evicted = self.try_lock().and_then(|mut contents| contents.instance.take_if(is_due));
        evicted.inspect(|instance| instance.log_eviction(unused_for)).is_some()
    }
}
