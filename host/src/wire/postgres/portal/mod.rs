//! A portal is a statement with its values. Bind makes one, and Describe and Execute use it.

mod bind;
mod cursor;
mod describe;
mod execute;

use super::answer::Tag;
use super::prepared::{DescribedColumns, ParsedStatement};
use crate::engine::RawParameter;
use crate::sql::{Column, SqlError, SqlState, Statement};
use bytes::Bytes;
use foldhash::HashMap;
use std::sync::Arc;

pub(super) struct Portal {
    plan: Arc<ParsedStatement>,
    /// The name of its statement.
    source: String,
    formats: Vec<i16>,
    described: DescribedColumns,
    /// This is set between a Describe and the Execute right behind it, which answers both.
    owes_description: bool,
    /// A parameter could not be read, so a real database may yet refuse the Bind. This has the
    /// socket's count of flushes at the Bind, and where BindComplete starts in the output.
    doubtful_bind: Option<(u64, usize)>,
    state: PortalState,
}

impl Portal {
    /// The columns, as far as they are known.
    pub(super) fn columns(&self) -> Option<&Arc<[Column]>> {
        self.described.columns().or(self.plan.columns())
    }
}

enum PortalState {
    Bound(Statement, Vec<RawParameter>),
    /// Run, with the DataRow messages that the client has not yet asked for.
    Open(Bytes, Tag),
    /// The portal was run to learn its description, and it has no rows.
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
        let missing = || {
            SqlError::new(
                SqlState::INVALID_CURSOR_NAME,
                format!("portal \"{name}\" does not exist"),
            )
        };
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
            PortalState::Open(rows, _) => rows.len(),
            _ => 0,
        };
        self.named.values().map(held).sum()
    }
}
