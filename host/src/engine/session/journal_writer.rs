//! Writes one connection's statements to its database's journal, the journal file and the log.

use crate::engine::journal::brief;
use crate::engine::{Database, Engine, JournalEntry};
use crate::sql::Dialect;
use crate::sql::credentials::has_credentials;
use std::io::Write;
use std::sync::Arc;

/// From this many in a row, a repeated statement is reported as a likely N+1.
const MANY_IN_A_ROW: u64 = 10;

#[derive(Default)]
pub(super) struct JournalWriter {
    /// The normalized text that the connection ran last, and how many times in a row.
    run: Option<(Arc<str>, u64)>,
}

impl JournalWriter {
    /// Gives the entry its `seq`, and returns that.
    pub(super) fn write(
        &mut self,
        engine: &Engine,
        database: &Database,
        mut entry: JournalEntry,
        housekeeping: bool,
    ) -> u64 {
        let mut journal = database.journal.lock();
        let seq = journal.next_seq();
        entry.seq = seq;
        if !housekeeping {
            journal.used = true;
            let normalized = &entry.statement.form.normalized;
            match &mut self.run {
                Some((same, length)) if same == normalized => {
                    *length += 1;
                    if *length >= MANY_IN_A_ROW {
                        journal.findings.note_run(normalized, *length);
                    }
                }
                run => *run = Some((normalized.clone(), 1)),
            }
        }
        let options = &engine.options;
        let shown =
            (options.log_statements || options.journal_file.is_some()).then(|| entry.clone());
        journal.record(entry);
        drop(journal);
        database.journal_grew.notify_waiters();
        if let Some(entry) = shown {
            show(engine, &database.name, entry);
        }
        seq
    }
}

/// Writes an entry to the journal file and the log, without any password that it holds.
fn show(engine: &Engine, database: &str, mut entry: JournalEntry) {
    if has_credentials(&entry.statement) {
        let hidden = format!("{} \"(holds a password)\"", entry.statement.form.tag);
        let Ok(mut hidden) = engine.normalizer().parse(&hidden, Dialect::Postgres) else { return };
        entry.statement = hidden.remove(0);
    }
    if let Some(file) = &engine.options.journal_file
        && let Err(error) = file.lock().write_all(entry.json_line(database).as_bytes())
    {
        tracing::error!("cannot write the journal file: {error}");
    }
    if engine.options.log_statements {
        let by = entry.handler().map(|name| format!(" from {name}")).unwrap_or_default();
        let (id, ending, took) = (entry.connection, &entry.ending, entry.duration_ms());
        let database = database.escape_debug();
        tracing::info!("{database}#{id} {} -> {ending}{by}, {took} ms", brief(&entry.statement));
    }
}
