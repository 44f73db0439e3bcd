//! How far a database has come through a recording.
//!
//! Recordings give this its meaning. The engine only has it follow transactions, snapshots, resets
//! and templates, just as the store does.

use foldhash::HashMap;
use std::any::Any;
use std::sync::Arc;

type State = Option<Arc<dyn Any + Send + Sync>>;

#[derive(Default)]
pub(crate) struct Timeline {
    /// What the committed writes come to, or `None` before the first.
    pub state: State,
    /// The last number of each sequence. No rollback gives one back.
    pub counters: HashMap<Arc<str>, i64>,
    /// CREATE DATABASE has made it, so it did not start as the scenario's own does.
    pub was_created: bool,
    /// The name that `stuntdb.test()` has given to what follows.
    pub test: Option<Arc<str>>,
    saved: Option<(State, HashMap<Arc<str>, i64>)>,
}

/// The writes of a connection's open transaction. A rollback puts an earlier value in its place.
pub(crate) trait Uncommitted: Any + Send + Sync {
    fn commit(&self);
}

impl Timeline {
    /// The timeline of a new database, which is a copy of `template` if it has one.
    pub(super) fn created(template: Option<&Self>) -> Self {
        match template {
            Some(it) => Self {
                state: it.state.clone(),
                counters: it.counters.clone(),
                was_created: it.was_created,
                ..Self::default()
            },
            None => Self { was_created: true, ..Self::default() },
        }
    }

    pub(super) fn save(&mut self) {
        self.saved = Some((self.state.clone(), self.counters.clone()));
    }

    pub(super) fn restore(&mut self) {
        (self.state, self.counters) = self.saved.clone().unwrap_or_default();
    }

    pub(super) fn reset(&mut self) {
        self.saved = None;
        self.restore();
    }
}
