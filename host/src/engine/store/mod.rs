//! A database's store: named collections of MessagePack values that follow transactions.
//!
//! A statement sees what was committed before its first read, and the connection's own writes. A
//! write locks its key until the transaction ends. A second writer does not block inside its
//! handler: its conflict is noted, and the session undoes the statement, waits, and runs it again on
//! the newer data.

mod access;
mod collection;
mod committed_state;
mod index;
mod locks;
mod snapshot;
#[cfg(test)]
mod tests;
mod value;
mod waiting;

pub(crate) use access::{Access, Blocked, Sight};
pub(crate) use collection::{Collection, Collections};
pub(super) use committed_state::SharedStore;
pub(crate) use index::EntryHasher;
pub(crate) use snapshot::differences;
pub use snapshot::{Change, ChangeKind};
pub(crate) use value::{pack_row, to_json};
pub(crate) use waiting::AdvisoryRequest;

use crate::sql::plain::{LockMode, Locking};
use crate::sql::{SqlError, SqlState};
use collection::{Bytes, Key};
use foldhash::HashSet;
use locks::{Hold, Place};
use parking_lot::Mutex;
use smallvec::SmallVec;
use std::sync::Arc;
use std::time::Duration;
use waiting::LockedRead;

/// A lock that a statement needs and another transaction got to first.
pub(super) struct Conflict {
    place: Place,
    mode: LockMode,
    /// After this long the statement runs again, though the lock is still held.
    pub patience: Option<Duration>,
}

/// How to take back one step of a transaction.
enum Undo {
    Write {
        place: Place,
        /// The transaction's earlier write of this key, if it had one.
        before: Option<Option<Bytes>>,
        cost: usize,
    },
    Lock(Place, Hold),
    Counter(Key, Option<i128>),
}

/// What only the connection itself needs to know of its transaction and its statement.
#[derive(Default)]
struct Pending {
    undo: Vec<Undo>,
    has_written: bool,
    /// The store's era at this transaction's first write. A reset since then fails the commit.
    era: u64,
    /// The snapshots that have begun.
    sights: SmallVec<[Sight; 2]>,
    /// The collections that a serializable transaction has read.
    depends_on: HashSet<Key>,
    has_lasting_locks: bool,
    last_number: Option<i128>,
    conflict: Option<Conflict>,
    /// The statement has waited for an advisory lock as long as it meant to.
    has_waited_out: bool,
    locking: Option<(Locking, Vec<LockedRead>)>,
}

struct View {
    shared: Arc<SharedStore>,
    connection: u64,
    pending: Mutex<Pending>,
}

/// One connection's view of its database's store. A clone is cheap, and is the same view.
#[derive(Clone)]
pub(crate) struct Store(Arc<View>);

impl Store {
    pub(super) fn new(shared: Arc<SharedStore>, connection: u64) -> Self {
        Self(Arc::new(View { shared, connection, pending: Mutex::default() }))
    }

    /// A store of no database, such as the one that a plugin has while it loads.
    pub(crate) fn detached(seed: Collections, size: usize) -> Self {
        Self::new(SharedStore::new(Arc::new(seed), size, Default::default()), 0)
    }

    /// Does work that other connections see whole or not at all.
    pub(crate) fn access<T>(&self, work: impl FnOnce(&mut Access<'_>) -> T) -> T {
        let (pending, state) = (&mut *self.0.pending.lock(), &mut *self.0.shared.state.lock());
        let (connection, limit) = (self.0.connection, self.0.shared.limit);
        let done = work(&mut Access { connection, limit, pending, state });
        state.report_size();
        done
    }

    pub(crate) fn get(&self, collection: &str, key: &str) -> Option<Bytes> {
        self.access(|store| {
            store.look(Sight::Statement);
            store
                .get(Sight::Statement, collection, key)
                .filter(|_| store.note_read(collection, key, false))
        })
    }

    /// Fails past the size limit, and for a value that is not one MessagePack item of bounded depth.
    pub(crate) fn put(&self, collection: &str, key: &str, value: &[u8]) -> Result<(), SqlError> {
        value::check(value).map_err(|fault| {
            let (collection, key) = (crate::text::clip(collection, 80), crate::text::clip(key, 80));
            SqlError::new(
                SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                format!("the value for {key:?} in {collection:?} {fault}"),
            )
        })?;
        self.write((collection.into(), key.into()), Some(value.into()))
    }

    pub(crate) fn delete(&self, collection: &str, key: &str) -> bool {
        self.get(collection, key).is_some()
            && self.write((collection.into(), key.into()), None).is_ok()
    }

    fn write(&self, place: Place, value: Option<Bytes>) -> Result<(), SqlError> {
        self.access(|store| {
            let mode = if value.is_some() { LockMode::Write } else { LockMode::Exclusive };
            store.write(place.clone(), value)?;
            // The handler goes on to its end even so, and the engine then finds the conflict.
            let _ = store.lock_as_read(&place, mode);
            Ok(())
        })
    }

    /// Lists a collection's entries in order of first insertion.
    pub(crate) fn scan(&self, collection: &str) -> Vec<(Key, Bytes)> {
        self.access(|store| {
            store.look(Sight::Statement);
            let mut entries = store.list(Sight::Statement, collection, None);
            entries.retain(|(key, _)| store.note_read(collection, key, true));
            entries
        })
    }

    /// Counts from 1, or on from the highest key of the data set of the same name.
    pub(crate) fn next_id(&self, sequence: &str) -> Result<u64, SqlError> {
        self.access(|store| {
            let seeded = store.state.seed.get(sequence).map_or(0, |seed| seed.highest_seeded);
            let next = store.counter(sequence).unwrap_or(0).max(seeded.into()) + 1;
            let id = u64::try_from(next).map_err(|_| {
                let message = format!("the sequence {sequence:?} reached its highest value");
                SqlError::new(SqlState::SEQUENCE_GENERATOR_LIMIT_EXCEEDED, message)
            })?;
            store.pending.last_number = Some(next);
            store.set_counter(sequence, Some(next), false).map(|()| id)
        })
    }

    /// The point that `undo_to` takes the transaction back to.
    pub(super) fn mark(&self) -> usize {
        self.0.pending.lock().undo.len()
    }

    /// Ends the statement's snapshot, so that the next read sees newer commits.
    pub(super) fn end_snapshot(&self) {
        let mut pending = self.0.pending.lock();
        (pending.conflict, pending.locking) = (None, None);
        if pending.sights.contains(&Sight::Statement) {
            drop(pending);
            self.access(|store| store.stop_looking(Sight::Statement));
        }
    }

    pub(super) fn end_statement(&self) {
        self.end_snapshot();
        self.0.pending.lock().has_waited_out = false;
    }

    pub(super) fn undo_to(&self, mark: usize) {
        if self.mark() <= mark {
            return;
        }
        self.access(|Access { connection, pending, state, .. }| {
            for undo in pending.undo.split_off(mark).into_iter().rev() {
                match &undo {
                    Undo::Write { place, before: Some(before), .. } => {
                        drop(state.write(*connection, place, before.clone()))
                    }
                    Undo::Write { place, before: None, .. } => {
                        state.forget_last_write(*connection, &place.0)
                    }
                    Undo::Counter(name, before) => drop(state.set_sequence(name, *before)),
                    Undo::Lock(..) => {}
                }
                undo.release(state);
            }
            pending.has_written = state.uncommitted.contains_key(connection);
        });
        self.0.shared.unlocked.notify_waiters();
    }

    /// Fails if another connection has reset or restored the store under uncommitted writes, or has
    /// changed what a serializable transaction has read.
    pub(super) fn check_commit(&self) -> Result<(), SqlError> {
        let (message, hint) = match self.access(|store| {
            let is_changed = |name: &Key| {
                store.state.older(store.connection, Sight::Transaction, name).is_some()
            };
            store.pending.has_written.then(|| {
                (
                    store.pending.era != store.state.era,
                    store.pending.depends_on.iter().any(is_changed),
                )
            })
        }) {
            Some((true, _)) => (
                "could not commit: the database was reset or restored during the transaction",
                "End open transactions before that call.",
            ),
            Some((_, true)) => (
                "could not serialize access due to read/write dependencies among transactions",
                "The transaction might succeed if retried.",
            ),
            _ => return Ok(()),
        };
        Err(SqlError::new(SqlState::SERIALIZATION_FAILURE, message).hint(hint))
    }

    /// Ends the transaction. To roll back, call `undo_to` first.
    pub(crate) fn commit(&self) {
        let pending = self.0.pending.lock();
        if pending.undo.is_empty() && pending.sights.is_empty() {
            return;
        }
        drop(pending);
        self.access(|store| {
            store.stop_looking(Sight::Statement);
            store.stop_looking(Sight::Transaction);
            let Access { connection, pending, state, .. } = store;
            // After a reset the writes are dropped, as if they had been committed just before it.
            if let Some(writes) =
                state.uncommitted.remove(connection).filter(|_| pending.era == state.era)
            {
                state.commit(writes);
            }
            std::mem::take(&mut pending.undo).into_iter().for_each(|undo| undo.release(state));
            pending.has_written = false;
            pending.depends_on.clear();
        });
        self.0.shared.unlocked.notify_waiters();
    }

    /// Rolls back and gives up every lock, as the connection ends or starts afresh.
    pub(super) fn leave(&self) {
        self.undo_to(0);
        self.commit();
        self.unlock_all_advisory();
    }

    pub(super) fn has_conflict(&self) -> bool {
        self.0.pending.lock().conflict.is_some()
    }

    /// The lock that the statement needed though another transaction had it.
    pub(super) fn conflict(&self) -> Option<Conflict> {
        self.0.pending.lock().conflict.take()
    }
}

impl Undo {
    /// Gives back the room or the lock that the step took.
    fn release(self, state: &mut committed_state::StoreState) {
        match self {
            Self::Write { cost, .. } => state.pending_size -= cost,
            Self::Lock(place, hold) => drop(state.locks.release(&place, hold)),
            Self::Counter(..) => {}
        }
    }
}
