//! What a wire module tells the engine about the database it imitates.

use super::Settings;
use crate::sql::{Assignment, Dialect, SqlError, Value};
use jiff::tz::TimeZone;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TransactionRules {
    /// After an error in a block, everything but a rollback is refused. Otherwise only the failed
    /// statement is undone, unless its SQLSTATE is of class 40.
    pub error_aborts: bool,
    /// BEGIN and definitions commit an open transaction first.
    pub implicit_commits: bool,
    /// A rollback undoes SET.
    pub settings_roll_back: bool,
}

/// The settings and rules of one kind of database.
pub(crate) trait Profile: Send + Sync {
    fn dialect(&self) -> Dialect;

    fn rules(&self) -> TransactionRules;

    /// The settings that a connection starts with, by lower-case name. `version` is the one to
    /// report, if any was given or recorded. The engine acts on `autocommit` (`0` or `off` opens a
    /// transaction with the next statement), `statement_timeout` (as `1500ms`, `2s` or `0`) and
    /// `timezone`.
    fn defaults(&self, version: Option<&str>) -> Vec<(String, String)>;

    /// The value as the database would keep it, or its error. `current` is None for an unknown name.
    fn check_setting(
        &self,
        name: &str,
        value: &str,
        current: Option<&str>,
    ) -> Result<String, SqlError>;

    /// Does one assignment of a SET. `values` are the statement's arguments.
    fn assign(
        &self,
        settings: &mut Settings,
        assignment: &Assignment,
        values: &[Value],
    ) -> Result<(), SqlError> {
        let Assignment { name, terms, local } = assignment;
        let texts: Vec<_> = terms.iter().map(|term| term.text(values)).collect();
        let value = (!terms.is_empty()).then(|| texts.join(", "));
        settings.set(name, value.as_deref(), *local)
    }

    /// The zone that a value of the `timezone` setting stands for.
    fn zone(&self, value: &str) -> Option<TimeZone> {
        if value.eq_ignore_ascii_case("utc") {
            return Some(TimeZone::UTC);
        }
        TimeZone::get(value).or_else(|_| TimeZone::posix(value)).ok()
    }
}
