//! A total that all databases share.
//!
//! A database may hold no more than it leaves free. So a greedy one is stopped while there is still
//! as much room for the others as it has taken, and the small ones go on.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

pub(super) struct Quota {
    size: usize,
    used: AtomicUsize,
}

impl Quota {
    pub(super) fn new(size: usize) -> Arc<Self> {
        Arc::new(Self { size, used: 0.into() })
    }

    pub(super) fn share(self: &Arc<Self>) -> Share {
        Share { quota: self.clone(), held: 0 }
    }
}

/// What one database holds of a quota. Dropping it gives that back.
pub(super) struct Share {
    quota: Arc<Quota>,
    held: usize,
}

/// The default is a share of a quota without bound.
impl Default for Share {
    fn default() -> Self {
        Quota::new(usize::MAX).share()
    }
}

impl Share {
    /// The most that this database may hold just now.
    pub(super) fn room(&self) -> usize {
        let others = self.quota.used.load(Relaxed).saturating_sub(self.held);
        self.quota.size.saturating_sub(others) / 2
    }

    pub(super) fn hold(&mut self, bytes: usize) {
        if bytes != self.held {
            self.quota.used.fetch_add(bytes.wrapping_sub(self.held), Relaxed);
            self.held = bytes;
        }
    }

    pub(super) fn total(&self) -> usize {
        self.quota.size
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.hold(0);
    }
}
