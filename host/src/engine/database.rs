//! The state that belongs to one database name: its store, journal, added routes and listeners.

use super::journal::Journal;
use super::store::SharedStore;
use super::{Collections, Engine, Handler, HandlerId, Notification, Routes, States, Timeline};
use crate::budget::Budget;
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
    /// Dropping it sets this until the name is created or used again. It may then be forgotten
    /// whenever room is needed for another.
    pub(super) is_dropped: AtomicBool,
    pub(super) states: States,
    pub(super) store: Arc<SharedStore>,
    pub(super) timeline: Arc<Mutex<Timeline>>,
    pub(super) journal: Mutex<Journal>,
    pub(super) journal_grew: Notify,
    /// Handlers added at run time, which are asked first.
    pub(super) added: ArcSwapOption<Routes>,
    /// What those may expand to.
    pub(super) budget: Arc<Budget>,
    /// The id of each of those by which a test knows it, and the last id that was given out.
    added_ids: Mutex<(Vec<u64>, u64)>,
    listeners: Mutex<HashMap<u64, Listener>>,
}

impl Database {
    pub(super) fn new(name: &str, seed: Arc<Collections>, engine: &Engine) -> Self {
        let limits = engine.limits();
        Self {
            name: name.into(),
            is_dropped: AtomicBool::new(false),
            states: States::default(),
            store: SharedStore::new(seed, limits.store_size, engine.stores.share()),
            budget: Budget::new(limits),
            journal: Mutex::new(Journal::new(limits.journal_entries, engine.journals.share())),
            timeline: Arc::default(),
            journal_grew: Notify::new(),
            added: ArcSwapOption::empty(),
            added_ids: Mutex::default(),
            listeners: Mutex::default(),
        }
    }

    pub(super) fn added_handlers(&self) -> Vec<Arc<dyn Handler>> {
        self.added.load().as_ref().map(|routes| routes.handlers().to_vec()).unwrap_or_default()
    }

    /// The added handlers with their ids, in the order of asking.
    pub(super) fn added_stubs(&self) -> Vec<(u64, Arc<dyn Handler>)> {
        self.added_ids.lock().0.iter().copied().zip(self.added_handlers()).collect()
    }

    pub(super) fn next_added_id(&self) -> u64 {
        self.added_ids.lock().1 + 1
    }

    pub(super) fn add(&self, handler: &Arc<dyn Handler>) {
        let (ids, last) = &mut *self.added_ids.lock();
        *last += 1;
        ids.push(*last);
        let handlers = self.added_handlers().into_iter().chain([handler.clone()]);
        self.added.store(Some(Arc::new(Routes::new(handlers.collect()))));
    }

    /// Removes the added handler with this id, or every one, and says whether there was any.
    pub(super) fn remove_added(&self, id: Option<u64>) -> bool {
        let (ids, _) = &mut *self.added_ids.lock();
        let all = std::mem::take(ids).into_iter().zip(self.added_handlers());
        let (gone, kept): (Vec<_>, Vec<_>) =
            all.partition(|(own, _)| id.is_none_or(|id| id == *own));
        let handlers;
        (*ids, handlers) = kept.into_iter().unzip();
        self.added.store(Some(Arc::new(Routes::new(handlers))));
        self.states.retain(|id| gone.iter().all(|(_, handler)| handler.id() != id));
        !gone.is_empty()
    }

    pub(super) fn forget_handlers_but(&self, live: &HashSet<HandlerId>) {
        let added = self.added_handlers();
        self.states.retain(|id| live.contains(&id) || added.iter().any(|added| added.id() == id));
    }

    pub(super) fn reset(&self) {
        {
            let mut ids = self.added_ids.lock();
            *ids = Default::default();
            self.added.store(None);
        }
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
