//! Follows one connection's statements, and adds each to the trace.

use super::{Trace, TraceEvent};
use crate::engine::dispatch::{Answerer, Source};
use crate::engine::{Cells, Connection, Engine, Fate, JournalEntry, Outcome, Response, ResultSet};
use crate::sql::{Shape, SqlError, Statement, Value};
use crate::text::clip;
use std::sync::Arc;
use std::time::Instant;

/// Of a longer value or message, only this many characters are kept.
const LONGEST_TEXT: usize = 4096;

/// A statement that waits for one lock after another keeps only this many of its phases.
const MOST_PHASES: usize = 32;

/// What a statement is spending its time on.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phase {
    Work,
    /// It waits for another transaction's lock in the store.
    Wait,
    /// A handler has asked for a delay.
    Delay,
}

/// A statement that has begun.
#[derive(Clone)]
pub(crate) struct Running {
    /// It has no values, since the columns that they go to are not known yet.
    pub statement: Statement,
    pub connection: u64,
    pub database: Arc<str>,
    pub test: Option<Arc<str>>,
    pub began: Instant,
    /// When each phase began. Before the first, the statement was at work.
    pub phases: Vec<(Instant, Phase)>,
}

impl Running {
    pub(super) fn new(
        statement: &Statement,
        connection: u64,
        database: Arc<str>,
        test: Option<Arc<str>>,
    ) -> Self {
        let (sql, form) = (statement.sql.clone(), statement.form.clone());
        let statement = Statement { sql, form, values: Vec::new() };
        Self { statement, connection, database, test, began: Instant::now(), phases: Vec::new() }
    }
}

/// What is known of a statement that nothing answers.
pub(crate) struct Lack {
    pub shape: Shape,
    /// The statement of the nearest route, if that is a `sql` route.
    pub nearest: Option<Statement>,
}

/// A statement that has ended.
pub(crate) struct Traced {
    pub run: Running,
    pub entry: JournalEntry,
    pub housekeeping: bool,
    pub notes: Notes,
}

/// What the chain has done with a statement.
#[derive(Default)]
pub(crate) struct Notes {
    /// The name and line of each link that answered. A link that forwards comes after the rest.
    pub links: Vec<(Arc<str>, Option<usize>)>,
    pub rows: Option<u64>,
    pub error: Option<SqlError>,
    /// The error or the disconnect is a stub's or a plugin's own.
    pub is_injected: bool,
    pub lack: Option<Box<Lack>>,
}

impl Traced {
    pub(super) fn weight(&self) -> usize {
        let (statement, error) = (&self.entry.statement, self.notes.error.iter());
        let values = statement.values.iter().map(|value| value.heap_size() + size_of::<Value>());
        let texts = error.flat_map(|it| it.fields.iter().map(|it| &it.1).chain([&it.message]));
        size_of::<Self>()
            + statement.sql.len()
            + values.chain(texts.map(String::len)).sum::<usize>()
    }
}

/// The session calls `begin` and then `finish` for each statement, and the rest in between.
pub(crate) struct Tracer {
    trace: Arc<Trace>,
    connection: u64,
    answerers: Vec<Answerer>,
    notes: Notes,
}

impl Tracer {
    pub(in crate::engine) fn new(trace: &Arc<Trace>, connection: u64) -> Box<Self> {
        let (answerers, notes) = Default::default();
        Box::new(Self { trace: trace.clone(), connection, answerers, notes })
    }

    pub(in crate::engine) fn enter(&mut self, phase: Phase) {
        if phase == Phase::Wait {
            // The chain is asked again after a wait.
            (self.answerers, self.notes) = Default::default();
        }
        if let Some(running) = self.trace.state.lock().running.get_mut(&self.connection) {
            running.phases.truncate(MOST_PHASES);
            running.phases.push((Instant::now(), phase));
        }
    }

    pub(in crate::engine) fn answered(
        &mut self,
        source: &Source,
        engine: &Engine,
        with: &Response,
    ) {
        let (Source::Answered(by) | Source::Failed(by)) = source else { return };
        let route = match by {
            Answerer::Route(handler, index) => handler.routes().get(*index),
            Answerer::End => None,
        };
        let error = match &with.outcome {
            Outcome::Error(error) => Some(shortened(error)),
            _ => None,
        };
        // A route that hands on the error of the rest of the chain has not caused it.
        if error.is_none() || error != self.notes.error {
            self.notes.is_injected = matches!(source, Source::Answered(_))
                && !with.outcome.is_success()
                && route.is_some_and(|it| !it.is_verbatim);
        }
        (self.notes.rows, self.notes.error) = (with.outcome.result().and_then(count_rows), error);
        self.notes.links.push((by.name(engine), route.and_then(|it| it.line)));
        self.answerers.push(by.clone());
    }

    pub(in crate::engine) fn unmatched(&mut self, lack: Lack, error: &SqlError) {
        (self.notes.lack, self.notes.error) = (Some(lack.into()), Some(shortened(error)));
    }

    /// Notes the error that the client gets in the end.
    pub(in crate::engine) fn failed(&mut self, error: &SqlError) {
        let error = Some(shortened(error));
        self.notes.is_injected &= error == self.notes.error;
        self.notes.error = error;
    }

    pub(in crate::engine) fn finish(&mut self, mut entry: JournalEntry, housekeeping: bool) {
        for value in entry.statement.values.iter_mut().filter(|it| it.heap_size() > LONGEST_TEXT) {
            match value {
                Value::Text(text) => *text = clip(text, LONGEST_TEXT).into_owned(),
                Value::Binary(bytes) => *bytes = bytes[..LONGEST_TEXT].to_vec(),
                _ => {}
            }
        }
        let (notes, mut state) = (std::mem::take(&mut self.notes), self.trace.state.lock());
        for answerer in &self.answerers {
            if let Answerer::Route(handler, index) = answerer {
                state.count_hit(handler, *index);
            }
        }
        if let Some(run) = state.running.remove(&self.connection) {
            state.push(TraceEvent::Statement(Traced { run, entry, housekeeping, notes }.into()));
        }
        drop(state);
        self.answerers.clear();
    }

    /// Gives the open statements from `seq` on their fate. Without a `seq`, the transaction ends.
    pub(in crate::engine) fn close(&self, fate: Fate, seq: Option<u64>) {
        let (connection, at) = (self.connection, Instant::now());
        self.trace.state.lock().push(TraceEvent::Fate { connection, at, fate, seq });
    }
}

impl Drop for Tracer {
    fn drop(&mut self) {
        let mut state = self.trace.state.lock();
        if let Some(running) = state.running.remove(&self.connection) {
            state.push(TraceEvent::Unfinished(running.into(), Instant::now()));
        }
    }
}

impl Connection {
    /// Does something with the connection's tracer, if the server has a trace.
    #[inline]
    pub(in crate::engine) fn trace(&mut self, note: impl FnOnce(&mut Tracer)) {
        if let Some(tracer) = &mut self.tracer {
            note(tracer);
        }
    }

    /// Starts to follow a statement. Control calls are left out, as they are of the journal.
    #[inline]
    pub(in crate::engine) fn begin_trace(&mut self, statement: &Statement) {
        let Some(tracer) = &mut self.tracer else { return };
        if !matches!(statement.form.command, Some(crate::sql::Command::Control(_))) {
            let test = self.timeline.lock().test.clone();
            let running = Running::new(statement, self.id, self.database.clone(), test);
            tracer.notes = Notes::default();
            tracer.trace.state.lock().running.insert(self.id, running);
        }
    }
}

fn count_rows(result: &ResultSet) -> Option<u64> {
    match &result.cells {
        Cells::Encoded(rows) => Some(rows.count()),
        cells => {
            let count = cells.read().take_while(Result::is_ok).count();
            count.checked_div(result.columns.len()).map(|rows| rows as u64)
        }
    }
}

fn shortened(error: &SqlError) -> SqlError {
    let short = SqlError::new(&error.sqlstate, clip(&error.message, LONGEST_TEXT));
    let fields = ["detail", "hint"].into_iter().filter_map(|name| Some((name, error.field(name)?)));
    fields.fold(short, |short, (name, text)| short.with(name, clip(text, LONGEST_TEXT)))
}
