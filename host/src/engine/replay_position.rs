//! How far a database has come through a recording.
//!
//! Recordings give this its meaning. The engine only has it follow transactions, snapshots, resets
//! and templates, just as the store does.

use crate::sql::{SqlError, SqlState};
use foldhash::{HashMap, HashSet};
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
    /// The tables that replayed writes were for. No rows show those writes.
    replayed: HashSet<Arc<str>>,
    has_replayed_since_save: bool,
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
                replayed: it.replayed.clone(),
                ..Self::default()
            },
            None => Self { was_created: true, ..Self::default() },
        }
    }

    pub(crate) fn note_replayed<'a>(&mut self, tables: impl IntoIterator<Item = &'a Arc<str>>) {
        for table in tables {
            self.replayed.insert(table.clone());
            self.has_replayed_since_save = true;
        }
    }

    /// Refuses to show a table's rows, or else the changes, where they would lack a replayed write.
    pub(super) fn check_shown(&self, table: Option<&str>) -> Result<(), SqlError> {
        let is_written = |name: &str| {
            let name = name.rsplit('.').next().unwrap_or(name);
            self.replayed.iter().any(|it| it.eq_ignore_ascii_case(name))
        };
        if !table.map_or(self.has_replayed_since_save, is_written) {
            return Ok(());
        }
        let message = "a recording keeps no rows, and one has answered a write";
        Err(SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message).hint(
            "Check the rows with a query, which is recorded too, or use tables or a real database.",
        ))
    }

    pub(super) fn save(&mut self) {
        self.has_replayed_since_save = false;
        self.saved = Some((self.state.clone(), self.counters.clone()));
    }

    pub(super) fn restore(&mut self) {
        self.has_replayed_since_save = false;
        if self.saved.is_none() {
            self.replayed.clear();
        }
        (self.state, self.counters) = self.saved.clone().unwrap_or_default();
    }

    pub(super) fn reset(&mut self) {
        self.saved = None;
        self.restore();
    }
}
