//! Lets each handler keep state of its own type for a database or a connection.

use foldhash::HashMap;
use parking_lot::Mutex;
use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Tells one loaded version of a handler from every other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HandlerId(u64);

impl HandlerId {
    pub(crate) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// What each handler keeps for one database or connection. Dropped when the handler is replaced.
#[derive(Default)]
pub(crate) struct States(Mutex<HashMap<HandlerId, Arc<dyn Any + Send + Sync>>>);

impl States {
    pub(crate) fn get_or_insert<T: Any + Send + Sync>(
        &self,
        handler: HandlerId,
        make: impl FnOnce() -> T,
    ) -> Arc<T> {
        let state = self.0.lock().entry(handler).or_insert_with(|| Arc::new(make())).clone();
        state.downcast().expect("a handler keeps one type of state")
    }

    pub(crate) fn get<T: Any + Send + Sync>(&self, handler: HandlerId) -> Option<Arc<T>> {
        self.0.lock().get(&handler)?.clone().downcast().ok()
    }

    pub(super) fn retain(&self, keep: impl Fn(HandlerId) -> bool) {
        // Tearing down an instance takes a while, so it happens outside the lock.
        let dropped: Vec<_> = self.0.lock().extract_if(|handler, _| !keep(*handler)).collect();
        drop(dropped);
    }
}
