//! The effects of statements that act on the connection.

use super::transaction::{Listen, Status, Transaction};
use crate::engine::{Connection, Profile, Response};
use crate::sql::{Assignment, Command, SqlError, SqlState, Statement};

/// Carries out a command on one connection.
pub(super) struct CommandEffects<'a> {
    pub transaction: &'a mut Transaction,
    pub connection: &'a mut Connection,
    pub profile: &'static dyn Profile,
    /// The end of the chain has run the command. Its word on errors, warnings and settings stands,
    /// and it delivers the notifications of NOTIFY. Those of handlers are delivered here.
    pub mirrors: bool,
    pub among_others: bool,
}

impl CommandEffects<'_> {
    /// Does what the command says, once it has been answered with success.
    pub(super) fn apply(
        &mut self,
        command: &Command,
        statement: &Statement,
        response: &mut Response,
    ) -> Result<(), SqlError> {
        let status = self.transaction.status();
        let strict = self.profile.rules().error_aborts && !self.mirrors;
        let mut warn = |sqlstate: &str, message: &str| {
            if strict {
                response.warnings.push(SqlError::new(sqlstate, message));
            }
        };
        let in_block = |what: &str| match status {
            Status::Idle if strict => Err(SqlError::new(
                SqlState::NO_ACTIVE_SQL_TRANSACTION,
                format!("{what} can only be used in transaction blocks"),
            )),
            _ => Ok(()),
        };
        match command {
            Command::Begin(modes) => {
                if status != Status::Idle {
                    warn(
                        SqlState::ACTIVE_SQL_TRANSACTION,
                        "there is already a transaction in progress",
                    );
                }
                self.transaction.begin(self.connection);
                self.assign(modes, statement)?;
            }
            Command::Commit { chain } | Command::Rollback { chain } => {
                let commit = matches!(command, Command::Commit { .. });
                if *chain {
                    in_block(if commit { "COMMIT AND CHAIN" } else { "ROLLBACK AND CHAIN" })?;
                } else if status == Status::Idle {
                    warn(
                        SqlState::NO_ACTIVE_SQL_TRANSACTION,
                        "there is no transaction in progress",
                    );
                }
                self.finish(commit, *chain)?;
            }
            Command::Savepoint(name) => in_block("SAVEPOINT")
                .and_then(|()| self.transaction.savepoint(name, self.connection))?,
            Command::Release(name) => in_block("RELEASE SAVEPOINT")
                .and_then(|()| self.transaction.release(name, self.connection.dialect))?,
            Command::RollbackTo(name) => {
                in_block("ROLLBACK TO SAVEPOINT")
                    .and_then(|()| self.transaction.roll_back_to(name, self.connection))?;
            }
            Command::Set(assignments) => {
                if status == Status::Idle
                    && !self.among_others
                    && let Some(local) = assignments.iter().find(|assignment| assignment.local)
                {
                    let what = if local.name.starts_with("transaction_") {
                        "TRANSACTION"
                    } else {
                        "LOCAL"
                    };
                    warn(
                        SqlState::NO_ACTIVE_SQL_TRANSACTION,
                        &format!("SET {what} can only be used in transaction blocks"),
                    );
                }
                let was_manual = !self.connection.settings.autocommit();
                self.assign(assignments, statement)?;
                if was_manual && self.connection.settings.autocommit() {
                    self.transaction.commit(self.connection);
                }
            }
            Command::ResetAll => self.connection.settings.reset(),
            Command::DiscardAll if status != Status::Idle => {
                return Err(SqlError::new(
                    SqlState::ACTIVE_SQL_TRANSACTION,
                    "DISCARD ALL cannot run inside a transaction block",
                ));
            }
            Command::DiscardAll => {
                self.connection.settings.reset();
                self.connection.store.unlock_all_advisory();
                self.subscribe(Listen::Stop(None))?;
            }
            Command::Notify { .. } if self.mirrors => {}
            Command::Listen(channel) => self.subscribe(Listen::To(channel.clone()))?,
            Command::Unlisten(channel) => self.subscribe(Listen::Stop(channel.clone()))?,
            Command::Notify { channel, payload } => {
                let payload =
                    payload.as_ref().map(|term| term.text(&statement.values)).unwrap_or_default();
                self.connection.notify(channel.clone(), payload)?;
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
            self.connection.store.check_commit()?;
            self.transaction.commit(self.connection);
        } else {
            self.transaction.roll_back(self.connection);
        }
        if chain {
            self.transaction.begin(self.connection);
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
    ) -> Result<(), SqlError> {
        let mut settings = self.connection.settings.clone();
        for assignment in assignments {
            match self.profile.assign(&mut settings, assignment, &statement.values) {
                Err(error) if !self.mirrors => return Err(error),
                _ => {}
            }
        }
        self.connection.settings = settings;
        Ok(())
    }

    fn subscribe(&mut self, listen: Listen) -> Result<(), SqlError> {
        self.transaction.subscribe(listen, self.connection)
    }
}
