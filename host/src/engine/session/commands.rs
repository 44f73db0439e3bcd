//! The effects of statements that act on the connection.

use super::transaction::Listen;
use super::{Session, Status};
use crate::engine::Response;
use crate::sql::{Assignment, Command, SqlError, Statement};

/// PostgreSQL's own bound on a payload.
const LONGEST_PAYLOAD: usize = 7999;

/// Channels of one connection, and notifications of one transaction.
const MOST_CHANNELS: usize = 100_000;

/// Whether the engine answers the command itself when no handler does.
pub(super) fn is_own(command: &Command) -> bool {
    !matches!(command, Command::Show(_) | Command::Copy(_) | Command::Unsupported(_))
}

/// Whether a failed transaction still takes the command.
pub(super) fn ends_failure(command: &Command) -> bool {
    use Command::{Commit, Control, Empty, Rollback, RollbackTo};
    matches!(command, Commit { .. } | Rollback { .. } | RollbackTo(_) | Control(_) | Empty)
}

impl Session {
    /// Does what the command says, once it has been answered with success. `remote` means that a
    /// real database has taken it, whose word on settings and warnings stands.
    pub(super) fn apply(
        &mut self,
        command: &Command,
        statement: &Statement,
        response: &mut Response,
        remote: bool,
    ) -> Result<(), SqlError> {
        let status = self.status();
        let strict = self.profile.rules().error_aborts && !remote;
        let mut warn = |sqlstate: &str, message: &str| {
            if strict {
                response.warnings.push(SqlError::new(sqlstate, message));
            }
        };
        let in_block = |what: &str| match status {
            Status::Idle if strict => Err(SqlError::new(
                "25P01",
                format!("{what} can only be used in transaction blocks"),
            )),
            _ => Ok(()),
        };
        match command {
            Command::Begin(modes) => {
                if status != Status::Idle {
                    warn("25001", "there is already a transaction in progress");
                }
                self.begin();
                self.assign(modes, statement, remote)?;
            }
            Command::Commit { chain } | Command::Rollback { chain } => {
                let commit = matches!(command, Command::Commit { .. });
                if *chain {
                    in_block(if commit { "COMMIT AND CHAIN" } else { "ROLLBACK AND CHAIN" })?;
                } else if status == Status::Idle {
                    warn("25P01", "there is no transaction in progress");
                }
                self.finish(commit, *chain)?;
            }
            Command::Savepoint(name) => {
                in_block("SAVEPOINT").and_then(|()| self.savepoint(name))?
            }
            Command::Release(name) => {
                in_block("RELEASE SAVEPOINT").and_then(|()| self.release(name))?
            }
            Command::RollbackTo(name) => {
                in_block("ROLLBACK TO SAVEPOINT").and_then(|()| self.roll_back_to(name))?;
            }
            Command::Set(assignments) => {
                if status == Status::Idle
                    && !self.connection.among_others
                    && let Some(local) = assignments.iter().find(|assignment| assignment.local)
                {
                    let what = if local.name.starts_with("transaction_") {
                        "TRANSACTION"
                    } else {
                        "LOCAL"
                    };
                    warn("25P01", &format!("SET {what} can only be used in transaction blocks"));
                }
                let was_manual = !self.connection.settings.autocommit();
                self.assign(assignments, statement, remote)?;
                if was_manual && self.connection.settings.autocommit() {
                    self.commit();
                }
            }
            Command::ResetAll => self.connection.settings.reset(),
            Command::DiscardAll if status != Status::Idle => {
                return Err(SqlError::new(
                    "25001",
                    "DISCARD ALL cannot run inside a transaction block",
                ));
            }
            Command::DiscardAll => {
                self.connection.settings.reset();
                self.transaction.listens.push(Listen::Stop(None));
            }
            // The real database delivers its own notifications.
            Command::Listen(_) | Command::Unlisten(_) | Command::Notify { .. } if remote => {}
            Command::Listen(channel) => self.subscribe(Listen::To(channel.clone()))?,
            Command::Unlisten(channel) => self.subscribe(Listen::Stop(channel.clone()))?,
            Command::Notify { channel, payload } => {
                let payload =
                    payload.as_ref().map(|term| term.text(&statement.values)).unwrap_or_default();
                if payload.len() > LONGEST_PAYLOAD {
                    return Err(SqlError::new("22023", "payload string too long"));
                }
                if self.connection.outbox.len() >= MOST_CHANNELS {
                    return Err(SqlError::new(
                        "54000",
                        "too many notifications in the NOTIFY queue",
                    ));
                }
                self.connection.outbox.push((channel.clone(), payload));
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&mut self, commit: bool, chain: bool) -> Result<(), SqlError> {
        const MODES: [&str; 3] =
            ["transaction_isolation", "transaction_read_only", "transaction_deferrable"];
        let before = self.connection.settings.clone();
        if commit {
            self.connection.store.check_era()?;
            self.commit();
        } else {
            self.roll_back();
        }
        if chain {
            self.begin();
            for (mode, value) in MODES.iter().filter_map(|mode| Some((mode, before.get(mode)?))) {
                self.connection.settings.set(mode, Some(value), true)?;
            }
        }
        Ok(())
    }

    fn assign(
        &mut self,
        assignments: &[Assignment],
        statement: &Statement,
        remote: bool,
    ) -> Result<(), SqlError> {
        let mut settings = self.connection.settings.clone();
        for assignment in assignments {
            match self.profile.assign(&mut settings, assignment, &statement.values) {
                Err(error) if !remote => return Err(error),
                _ => {}
            }
        }
        self.connection.settings = settings;
        Ok(())
    }

    fn subscribe(&mut self, listen: Listen) -> Result<(), SqlError> {
        let held = match listen {
            Listen::To(_) => self.database.channels(self.connection.id),
            Listen::Stop(_) => 0,
        };
        if held + self.transaction.listens.len() >= MOST_CHANNELS {
            let message = format!("a connection may listen to at most {MOST_CHANNELS} channels");
            return Err(SqlError::new("54000", message));
        }
        self.transaction.listens.push(listen);
        Ok(())
    }
}
