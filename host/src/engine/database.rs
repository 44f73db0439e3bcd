//! The state that belongs to one database name: its store, journal, added routes and listeners.

use super::journal::Journal;
use super::store::SharedStore;
use super::{Collections, Handler, HandlerId, Notification, Routes, States, Timeline};
use crate::Limits;
use arc_swap::ArcSwapOption;
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use tokio::sync::{Notify, mpsc};

/// A connection that listens, and to which channels.
struct Listener {
    inbox: mpsc::Sender<Notification>,
    channels: HashSet<String>,
}

pub(crate) struct Database {
    pub(crate) name: Arc<str>,
    /// DROP DATABASE sets this until the name is created or used again. The journal stays, since
    /// verification still needs it.
    pub(super) is_dropped: AtomicBool,
    pub(super) states: States,
    pub(super) store: Arc<SharedStore>,
    pub(super) timeline: Arc<Mutex<Timeline>>,
    pub(super) journal: Mutex<Journal>,
    pub(super) journal_grew: Notify,
    /// Handlers added at run time, which are asked first.
    pub(super) added: ArcSwapOption<Routes>,
    listeners: Mutex<HashMap<u64, Listener>>,
}

impl Database {
    pub(super) fn new(name: &str, seed: Arc<Collections>, limits: &Limits) -> Self {
        Self {
            name: name.into(),
            is_dropped: AtomicBool::new(false),
            states: States::default(),
            store: SharedStore::new(seed, limits.store_size),
            journal: Mutex::new(Journal::new(limits.journal_entries)),
            timeline: Arc::default(),
            journal_grew: Notify::new(),
            added: ArcSwapOption::empty(),
            listeners: Mutex::default(),
        }
    }

    pub(super) fn added_handlers(&self) -> Vec<Arc<dyn Handler>> {
        self.added.load().as_ref().map(|routes| routes.handlers().to_vec()).unwrap_or_default()
    }

    pub(super) fn add(&self, handler: &Arc<dyn Handler>) {
        self.added.rcu(|before| {
            let before = before.iter().flat_map(|routes| routes.handlers());
            Some(Arc::new(Routes::new(before.chain([handler]).cloned().collect())))
        });
    }

    pub(super) fn forget_handlers_but(&self, live: &HashSet<HandlerId>) {
        let added = self.added_handlers();
        self.states.retain(|id| live.contains(&id) || added.iter().any(|added| added.id() == id));
    }

    pub(super) fn reset(&self) {
        self.added.store(None);
        self.states.retain(|_| false);
        self.store.reset();
        self.timeline.lock().reset();
        self.journal.lock().clear();
    }

    pub(super) fn listen(
        &self,
        connection: u64,
        inbox: &mpsc::Sender<Notification>,
        channel: String,
    ) {
        let new = || Listener { inbox: inbox.clone(), channels: HashSet::default() };
        self.listeners.lock().entry(connection).or_insert_with(new).channels.insert(channel);
    }

    /// Stops listening to a channel, or to every channel if it is `None`.
    pub(super) fn unlisten(&self, connection: u64, channel: Option<&str>) {
        let mut listeners = self.listeners.lock();
        match (channel, listeners.get_mut(&connection)) {
            (Some(channel), Some(listener)) => drop(listener.channels.remove(channel)),
            _ => drop(listeners.remove(&connection)),
        }
    }

    pub(super) fn channels(&self, connection: u64) -> usize {
        self.listeners.lock().get(&connection).map_or(0, |listener| listener.channels.len())
    }

    pub(super) fn notify(&self, notification: &Notification) {
        for (id, listener) in self.listeners.lock().iter() {
            if listener.channels.contains(&notification.channel)
                && listener.inbox.try_send(notification.clone()).is_err()
            {
                tracing::warn!("connection {id} reads no notifications; one was dropped");
            }
        }
    }
}
