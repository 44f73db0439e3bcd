//! Portals: Bind, Describe and Execute.

mod bind;
mod describe;
mod execute;

use super::answer::Tag;
use super::prepared::{Plan, Told};
use crate::engine::Sent;
use crate::sql::{SqlError, Statement};
use bytes::Bytes;
use foldhash::HashMap;
use std::sync::Arc;

pub(super) struct Portal {
    plan: Arc<Plan>,
    /// The name of its statement.
    source: String,
    formats: Vec<i16>,
    told: Told,
    /// Set between a Describe and the Execute right behind it, which answers both.
    owes_description: bool,
    state: State,
}

enum State {
    Bound(Statement, Sent),
    /// Run, with the DataRow messages that the client has not yet asked for.
    Open(Bytes, Tag),
    /// Run for its description; it has no rows.
    Answered(Tag),
    Spent,
}

/// A connection's portals by name. Nearly every driver uses the unnamed one alone.
#[derive(Default)]
pub(super) struct Portals {
    unnamed: Option<Portal>,
    named: HashMap<String, Portal>,
}

impl Portals {
    pub(super) fn clear(&mut self) {
        self.unnamed = None;
        self.named.clear();
    }

    pub(super) fn remove(&mut self, name: &str) -> Option<Portal> {
        if name.is_empty() { self.unnamed.take() } else { self.named.remove(name) }
    }

    fn take(&mut self, name: &str) -> Result<Portal, SqlError> {
        let missing = || SqlError::new("34000", format!("portal \"{name}\" does not exist"));
        self.remove(name).ok_or_else(missing)
    }

    fn insert(&mut self, name: String, portal: Portal) {
        if name.is_empty() {
            self.unnamed = Some(portal);
        } else {
            self.named.insert(name, portal);
        }
    }

    /// The bytes of rows that wait in them.
    fn held(&self) -> usize {
        let held = |portal: &Portal| match &portal.state {
            State::Open(rows, _) => rows.len(),
            _ => 0,
        };
        self.named.values().map(held).sum()
    }
}
