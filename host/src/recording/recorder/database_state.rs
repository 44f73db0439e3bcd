//! Keeps the recorder's picture of each real database up to date.

use super::catalog::Catalog;
use super::cleanup::{self, Changes};
use super::{RealDatabase, Recorder};
use crate::engine::{Call, Connection, RealTables, Timeline};
use crate::recording::connection_writes::History;
use crate::recording::model::Fact;
use crate::recording::placeholders::Id;
use crate::recording::write_state::World;
use parking_lot::Mutex;
use std::sync::Arc;

/// The real database that a connection is in.
#[derive(Clone)]
pub(super) struct Site {
    pub name: String,
    pub database: Arc<Mutex<RealDatabase>>,
    pub timeline: Arc<Mutex<Timeline>>,
}

/// Counts a write for as long as it is under way.
pub(super) struct Writing<'a> {
    site: &'a Site,
    number: u64,
    had_company: bool,
}

impl Site {
    pub(super) fn begin_write(&self) -> Writing<'_> {
        let (under_way, begun) = &mut self.database.lock().writing;
        (*under_way, *begun) = (*under_way + 1, *begun + 1);
        Writing { site: self, number: *begun, had_company: *under_way > 1 }
    }
}

impl Writing<'_> {
    /// Whether another connection's write has been under way at the same time.
    pub(super) fn overlaps(&self) -> bool {
        self.had_company || self.site.database.lock().writing.1 != self.number
    }
}

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        self.site.database.lock().writing.0 -= 1;
    }
}

impl Recorder {
    pub(super) fn site(&self, call: &Call<'_>, real: &dyn RealTables) -> Site {
        let own = &*call.connection.database;
        let name = real.real_name(call.connection).unwrap_or_else(|| own.to_owned());
        let first = || {
            Arc::new(Mutex::new(RealDatabase { name: own.to_owned(), ..RealDatabase::default() }))
        };
        let database = self.databases.lock().entry(name.clone()).or_insert_with(first).clone();
        let first = database.lock().name.clone();
        let shared = (first != own).then(|| call.engine.timeline(&first)).flatten();
        if shared.is_some() {
            self.log.lock().note(&None, Fact::Shares(own.to_owned(), first));
        }
        Site {
            name,
            database,
            timeline: shared.unwrap_or_else(|| call.connection.timeline.clone()),
        }
    }

    pub(super) fn history(&self, site: &Site, connection: &Connection) -> History {
        History::of(connection, site.timeline.clone(), self.contents.clone())
    }

    /// The catalog as this connection sees it, with its uncommitted definitions.
    pub(super) async fn catalog(
        &self,
        site: &Site,
        base: Id,
        real: &dyn RealTables,
        connection: &mut Connection,
    ) -> Arc<Catalog> {
        let key = (site.name.clone(), base);
        if let Some(catalog) = self.catalogs.get(&key) {
            return catalog;
        }
        let catalog = Arc::new(Catalog::read(real, connection).await.unwrap_or_else(|error| {
            tracing::warn!("cannot read the real database's catalog, so the recording will replay only in this order: {}", error.message);
            Catalog::default()
        }));
        let is_met = |rule: &String| {
            catalog.columns.keys().any(|column| super::redact::covers(rule, column))
        };
        self.unmet_rules.lock().retain(|rule| catalog.is_known && !is_met(rule));
        self.catalogs.insert(key, catalog.clone());
        catalog
    }

    /// Looks at what the tables hold, where that is not known for this world. `before` is the state of
    /// the schema before the `changes`.
    pub(super) async fn look(
        &self,
        site: &Site,
        world: &World,
        (changes, before): (Changes, Id),
        real: &dyn RealTables,
        connection: &mut Connection,
    ) {
        let catalog = self.catalog(site, world.base, real, connection).await;
        let wanted = self.contents.wanted(world, &catalog, changes);
        if wanted.is_empty() && self.contents.knows(world.base) {
            return;
        }
        let committed = || site.timeline.lock().state.as_ref().map(|it| Arc::as_ptr(it).addr());
        let (state, writing) = (committed(), site.database.lock().writing);
        let found = cleanup::read(real, connection, &catalog, wanted.clone()).await.ok();
        // What another connection has committed meanwhile would be taken for a part of this world.
        let is_undisturbed = committed() == state
            && site.database.lock().writing == (0, writing.1)
            && writing.0 == 0;
        let found = found
            .filter(|_| is_undisturbed)
            .unwrap_or_else(|| wanted.into_iter().map(|table| (table, 0, None)).collect());
        self.contents.learn(world.clone(), &catalog, &found, (changes, before));
        let history = self.history(site, connection);
        if connection.uncommitted.is_none() && history.timeline.lock().state.is_some() {
            history.settle();
        }
        // After a return to an earlier schema, the objects are new ones with other OIDs.
        self.catalogs.insert(
            (site.name.clone(), self.history(site, connection).branches[0].world.base),
            catalog,
        );
    }
}
