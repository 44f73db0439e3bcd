//! The place where a database keeps its instance of one plugin between calls.

use super::instance::Instance;
use super::memory::Evictable;
use std::time::Duration;
use tokio::sync::{Mutex, MutexGuard};

/// This many spins take about ten microseconds, which is a few calls.
const SPINS: usize = 200;

/// Where a database keeps its instance of one plugin.
#[derive(Default)]
pub(super) struct InstanceSlot(Mutex<SlotContents>);

#[derive(Default)]
pub(super) struct SlotContents {
    pub instance: Option<Box<Instance>>,
    /// How many instances the database has had.
    pub made: u64,
}

impl InstanceSlot {
    /// Most calls end sooner than a task can be put to sleep and woken. The mutex is fair, so
    /// one caller that waits makes all later ones wait too.
    pub(super) async fn lock(&self) -> MutexGuard<'_, SlotContents> {
        for _ in 0..SPINS {
            if let Some(contents) = self.try_lock() {
                return contents;
            }
            std::hint::spin_loop();
        }
        self.0.lock().await
    }

    fn try_lock(&self) -> Option<MutexGuard<'_, SlotContents>> {
        self.0.try_lock().ok()
    }
}

impl Evictable for InstanceSlot {
    fn resting(&self) -> Option<(usize, Duration)> {
        let contents = self.try_lock()?;
        contents.instance.as_ref().map(|it| (it.size(), it.last_used().elapsed()))
    }

    fn evict(&self, unused_for: Duration) -> bool {
        self.try_lock().is_some_and(|mut contents| {
            contents.instance.take_if(|it| it.last_used().elapsed() >= unused_for).is_some()
        })
    }
}
