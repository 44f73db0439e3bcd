//! What a scenario or a client may use. Only the host's own flags set these.

use std::time::Duration;

const MIB: usize = 1 << 20;

/// The bounds of one server. Each field has a flag named `--max-` and the field's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The longest that one call into a plugin may take.
    pub call_time: Duration,
    /// Bytes of memory for one plugin instance.
    pub instance_memory: usize,
    /// Bytes of memory over all plugin instances.
    pub total_memory: usize,
    /// Time that a database keeps plugin instances it does not use. Its store stays.
    pub idle_time: Duration,
    /// Bytes in one result.
    pub result_size: usize,
    /// Bytes in one database's store, uncommitted writes included.
    pub store_size: usize,
    /// Bytes in the stores of all databases. If it is left at its default, it is at least twice
    /// `store_size`.
    pub total_store_size: usize,
    /// Bytes a second that one plugin may log or print.
    pub log_rate: usize,
    /// The longest delay that a handler may ask for.
    pub delay: Duration,
    /// Bytes in a plugin file.
    pub plugin_size: usize,
    /// Bytes in a stub file, recording, data set or schema.
    pub file_size: usize,
    /// Bytes in all the files of a scenario, unpacked, and as many again in what they expand to.
    pub scenario_size: usize,
    /// The longest that loading one file other than a plugin may take.
    pub load_time: Duration,
    /// The longest that compiling one plugin may take.
    pub compile_time: Duration,
    /// Bytes of memory to compile one plugin.
    pub compile_memory: usize,
    /// Bytes in the cache of compiled code.
    pub cache_size: usize,
    /// Routes in one plugin.
    pub routes: usize,
    /// Bytes in one compiled regular expression.
    pub regex_size: usize,
    /// Bytes in the text of one statement.
    pub statement_size: usize,
    /// The deepest that brackets may nest in one statement.
    pub statement_depth: usize,
    /// Bytes in one message from a client.
    pub message_size: usize,
    /// The most connections that may be open at once.
    pub connections: usize,
    /// The most database names that clients may use.
    pub databases: usize,
    /// The most real copies of a database that are kept while they have no connection.
    pub idle_databases: usize,
    /// The most prepared statements, and the most portals, that one connection may hold.
    pub prepared_statements: usize,
    /// Statements that one database's journal keeps whole.
    pub journal_entries: usize,
    /// Bytes in the journals of all databases.
    pub total_journal_size: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            call_time: Duration::from_secs(2),
            instance_memory: 256 * MIB,
            total_memory: 4096 * MIB,
            idle_time: Duration::from_secs(300),
            result_size: 128 * MIB,
            store_size: 256 * MIB,
            total_store_size: 4096 * MIB,
            log_rate: MIB,
            delay: Duration::from_secs(300),
            plugin_size: 64 * MIB,
            file_size: 256 * MIB,
            scenario_size: 1024 * MIB,
            load_time: Duration::from_secs(60),
            compile_time: Duration::from_secs(300),
            compile_memory: 4096 * MIB,
            cache_size: 1024 * MIB,
            routes: 50_000,
            regex_size: MIB,
            statement_size: 64 * MIB,
            statement_depth: 100,
            message_size: 64 * MIB,
            connections: 2_000,
            databases: 10_000,
            idle_databases: 100,
            prepared_statements: 10_000,
            journal_entries: 10_000,
            total_journal_size: 2048 * MIB,
        }
    }
}

impl Limits {
    /// Whoever raises only `store_size` must be able to use it.
    pub(crate) fn effective_total_store_size(&self) -> usize {
        match self.total_store_size == Self::default().total_store_size {
            true => self.total_store_size.max(self.store_size.saturating_mul(2)),
            false => self.total_store_size,
        }
    }
}
