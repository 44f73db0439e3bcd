//! Locks that statements ask for themselves, and the wait for a lock that another holds.

use super::access::{Access, Blocked, Sight};
use super::locks::{Hold, Place};
use super::{Conflict, Store};
use crate::sql::plain::{LockMode, Locking, WhenLocked};
use crate::sql::{SqlError, SqlState};
use std::time::Duration;

/// No collection of a table has this name, and messages show it.
const ADVISORY: &str = "the advisory locks";

/// PostgreSQL's default lock table holds about 12,000, so only a runaway client gets this far.
const MOST_LOCKS_FOR_ADVISORY: usize = 1_000_000;

/// How a statement asks for an advisory lock.
#[derive(Clone, Copy)]
pub(crate) struct AdvisoryRequest {
    pub mode: LockMode,
    pub outlasts_transaction: bool,
    /// How long it waits before it takes no for an answer. `None` is as long as it takes.
    pub patience: Option<Duration>,
}

/// An entry that a handler has read for a query with FOR UPDATE or FOR SHARE.
pub(crate) struct LockedRead {
    pub place: Place,
    /// It came with the whole collection, so the handler may have left it out of the result.
    pub was_scanned: bool,
}

impl Store {
    /// Says whether the connection now holds the lock. If it must wait first, the engine runs the
    /// statement again.
    pub(crate) fn lock_advisory(
        &self,
        name: &str,
        request: AdvisoryRequest,
    ) -> Result<bool, SqlError> {
        let (place, AdvisoryRequest { mode, outlasts_transaction, patience }) =
            ((ADVISORY.into(), name.into()), request);
        self.access(|store| {
            if store.state.locks.count() + store.state.locks.holds(&place).len()
                >= MOST_LOCKS_FOR_ADVISORY
            {
                return Err(SqlError::new(SqlState::OUT_OF_MEMORY, "out of shared memory")
                    .hint("Release advisory locks."));
            }
            let is_locked = store.is_locked(&place, mode);
            if is_locked && patience != Some(Duration::ZERO) && !store.pending.has_waited_out {
                store.pending.conflict.get_or_insert(Conflict { place, mode, patience });
            } else if !is_locked && outlasts_transaction {
                store.pending.has_lasting_locks = true;
                store.state.locks.grant(
                    place,
                    Hold { connection: store.connection, mode, outlasts_transaction },
                );
            } else if !is_locked {
                return Ok(store.lock(&place, mode).is_ok());
            }
            Ok(!is_locked)
        })
    }

    /// Gives back one lock that outlasts transactions. Returns `None` if nobody holds it, and false
    /// if this connection does not.
    pub(crate) fn unlock_advisory(&self, name: &str, mode: LockMode) -> Option<bool> {
        let (place, hold) = (
            (ADVISORY.into(), name.into()),
            Hold { connection: self.0.connection, mode, outlasts_transaction: true },
        );
        let locks = &mut self.0.shared.state.lock().locks;
        self.0.shared.unlocked.notify_waiters();
        (!locks.holds(&place).is_empty()).then(|| locks.release(&place, hold))
    }

    pub(crate) fn unlock_all_advisory(&self) {
        if std::mem::take(&mut self.0.pending.lock().has_lasting_locks) {
            self.0
                .shared
                .state
                .lock()
                .locks
                .retain(|hold| hold.connection != self.0.connection || !hold.outlasts_transaction);
            self.0.shared.unlocked.notify_waiters();
        }
    }

    /// Has the handler's reads noted from here on, and hidden if they are locked and to be skipped.
    pub(in crate::engine) fn read_for(&self, locking: Locking) {
        self.0.pending.lock().locking = Some((locking, Vec::new()));
    }

    /// Locks those of the noted reads that `choose` keeps. `Err` is the collection of a lock that
    /// another holds, if the query said NOWAIT.
    pub(in crate::engine) fn lock_reads(
        &self,
        choose: impl FnOnce(&mut Vec<LockedRead>),
    ) -> Result<(), String> {
        self.access(|store| {
            let Some((locking, mut reads)) = store.pending.locking.take() else { return Ok(()) };
            choose(&mut reads);
            for LockedRead { place, .. } in reads {
                if locking.when_locked == WhenLocked::Fail && store.is_locked(&place, locking.mode)
                {
                    return Err(place.0.to_string());
                }
                if locking.when_locked == WhenLocked::Skip && store.is_locked(&place, locking.mode)
                {
                    // Another has taken it since the read, so a second run at once will skip it.
                    store.pending.conflict.get_or_insert(Conflict {
                        place,
                        mode: locking.mode,
                        patience: Some(Duration::ZERO),
                    });
                } else if store.lock_as_read(&place, locking.mode).is_err() {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Waits until the lock is free or the statement's patience is over.
    pub(in crate::engine) async fn unlocked(&self, conflict: &Conflict) -> Result<(), SqlError> {
        let Some(patience) = conflict.patience else { return self.wait(conflict).await };
        tokio::time::timeout(patience, self.wait(conflict)).await.unwrap_or_else(|_| {
            self.0.pending.lock().has_waited_out = true;
            Ok(())
        })
    }

    async fn wait(&self, Conflict { place, mode, .. }: &Conflict) -> Result<(), SqlError> {
        let (_waiting, connection) = (Waiting(self), self.0.connection);
        loop {
            let changed = self.0.shared.unlocked.notified();
            {
                let locks = &mut self.0.shared.state.lock().locks;
                let holders: Vec<_> = locks.blockers(connection, place, *mode).collect();
                if holders.is_empty() {
                    return Ok(());
                }
                if let Some(holder) =
                    holders.into_iter().find(|&holder| locks.waits_for(holder, connection))
                {
                    let (collection, key) = place;
                    let detail = format!(
                        "Connection {holder} holds {key:?} in {collection:?}, and waits for this one."
                    );
                    return Err(SqlError::new(SqlState::DEADLOCK_DETECTED, "deadlock detected")
                        .with("detail", detail));
                }
                locks.waits.insert(connection, (place.clone(), *mode));
            }
            changed.await;
        }
    }
}

impl Access<'_> {
    /// Takes a lock, unless the entry has changed since the statement's snapshot began.
    pub(super) fn lock_as_read(&mut self, place: &Place, mode: LockMode) -> Result<(), Blocked> {
        match self.is_outdated(Sight::Statement, &place.0, &place.1) {
            true => Err(self.block(place, mode)),
            false => self.lock(place, mode),
        }
    }

    /// Notes a handler's read for `lock_reads`, and says whether the handler may see the entry.
    pub(super) fn note_read(&mut self, collection: &str, key: &str, was_scanned: bool) -> bool {
        let Some((locking, reads)) = &mut self.pending.locking else { return true };
        let place = (collection.into(), key.into());
        let is_locked =
            self.state.locks.blockers(self.connection, &place, locking.mode).next().is_some();
        let is_visible = !is_locked || locking.when_locked != WhenLocked::Skip;
        // A handler that reads in an endless loop must not make the list grow without end.
        if reads.len() == reads.capacity() {
            reads.sort_by(|one, other| {
                (&one.place, one.was_scanned).cmp(&(&other.place, other.was_scanned))
            });
            reads.dedup_by(|one, other| one.place == other.place);
            reads.reserve(reads.len());
        }
        reads.extend(is_visible.then_some(LockedRead { place, was_scanned }));
        is_visible
    }
}

/// Ends a wait, also one that is cancelled.
struct Waiting<'a>(&'a Store);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.0.shared.state.lock().locks.waits.remove(&self.0.0.connection);
    }
}
