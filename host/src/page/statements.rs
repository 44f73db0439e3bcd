//! The trace's events as the page gets them. `assets/types.d.ts` describes each field.

use super::Subject;
use super::mask::MASK;
use crate::engine::{Running, TraceEvent, Traced};
use crate::sql::{Shape, Statement};
use crate::stubs::suggest;
use crate::text::{clip, printable};
use foldhash::HashMap;
use indexmap::IndexSet;
use serde_json::{Value as Json, json};
use std::time::Instant;

/// The most events in one answer. A browser takes them in without a visible pause.
pub(super) const BATCH: usize = 5_000;

/// Of a bulk insert's arguments, only the first are shown.
const MOST_ARGUMENTS: usize = 100;

/// What the events of one answer share. Each is sent once, and the events have its index.
#[derive(Default)]
struct Shared<'a> {
    names: IndexSet<&'a str>,
    forms: Vec<Json>,
    places: HashMap<u64, usize>,
}

impl<'a> Shared<'a> {
    fn name(&mut self, name: &'a str) -> usize {
        self.names.insert_full(name).0
    }
}

impl Subject {
    /// A batch of events from number `from` on, and the statements that are running.
    pub(super) fn events(&self, from: usize) -> Json {
        // This is read first, so that no event can come after an answer that says so.
        let ended = self.ended.get();
        let (excerpt, mut shared) = (self.trace.read(from, BATCH), Shared::default());
        let events = Vec::from_iter(excerpt.events.iter().map(|event| match &**event {
            TraceEvent::Statement(traced) => self.statement(traced, &mut shared),
            TraceEvent::Unfinished(run, at) => self.run(run, *at, "unfinished", &mut shared),
            TraceEvent::Fate { connection, at, fate, seq } => {
                json!({"connection": connection, "at": self.time(*at), "closes": fate.name(), "seq": seq})
            }
        }));
        let now = Instant::now();
        let running = excerpt.running.iter().map(|run| self.run(run, now, "running", &mut shared));
        let running = Vec::from_iter(running);
        let mut batch = json!({
            "first": excerpt.first,
            "more": excerpt.first + events.len() < excerpt.total,
            "ended": ended.is_some(),
            "status": ended,
            "running": running,
            "names": Vec::from_iter(shared.names.iter().map(|name| printable(name))),
            "forms": shared.forms,
        });
        batch["events"] = events.into();
        batch
    }

    /// The microseconds since the trace began.
    fn time(&self, at: Instant) -> u64 {
        at.saturating_duration_since(self.trace.began.0).as_micros() as u64
    }

    fn run<'a>(
        &self,
        run: &'a Running,
        until: Instant,
        outcome: &str,
        shared: &mut Shared<'a>,
    ) -> Json {
        let mut json = json!({
            "connection": run.connection,
            "database": shared.name(&run.database),
            "form": self.form(&run.statement, shared),
            "at": self.time(run.began),
            "end": self.time(until),
            "outcome": outcome,
        });
        if let Some(test) = &run.test {
            json["test"] = shared.name(test).into();
        }
        if !run.phases.is_empty() {
            json["phases"] =
                run.phases.iter().map(|(at, it)| json!([self.time(*at), it])).collect();
        }
        json
    }

    fn form(&self, statement: &Statement, shared: &mut Shared<'_>) -> usize {
        *shared.places.entry(statement.form.id).or_insert_with(|| {
            let slots = statement.form.slots.iter().take(MOST_ARGUMENTS);
            shared.forms.push(json!({
                "sql": self.mask.sql(statement),
                "tables": Vec::from_iter(statement.tables().iter().map(|it| printable(it))),
                "columns": Vec::from_iter(slots.map(|it| it.column.as_deref().map(printable))),
                "arguments": statement.form.slots.len(),
            }));
            shared.forms.len() - 1
        })
    }

    fn statement<'a>(&self, traced: &'a Traced, shared: &mut Shared<'a>) -> Json {
        let Traced { run, entry, housekeeping, notes } = traced;
        let (statement, mask) = (&entry.statement, &self.mask);
        let mut json = self.run(run, run.began + entry.duration, &entry.outcome(), shared);
        let hidden = mask.hidden_arguments(statement);
        let values = statement.values.iter().zip(&hidden).take(MOST_ARGUMENTS);
        let values = values.map(|(value, hidden)| match hidden {
            true => MASK.to_owned(),
            false => printable(&clip(&value.to_string(), 2_000)).into_owned(),
        });
        let mut links = Vec::from_iter(
            notes.links.iter().rev().map(|(name, line)| json!([shared.name(name), line])),
        );
        if links.is_empty() {
            links.extend(entry.handler().map(|name| json!([shared.name(name), null])));
        }
        let error = notes.error.as_ref().map(|error| mask.error(error, statement, &hidden));
        let lack = notes.lack.as_ref().map(|lack| {
            let nearest = lack.nearest.as_ref().filter(|it| mask.shows_text(it));
            json!({
                "stub": self.stub(&run.database, statement, &lack.shape),
                "key": mask.shows_text(statement).then(|| mask.text(&statement.form.key)),
                "nearest": nearest.map(|route| mask.text(&route.form.key)),
            })
        });
        let fields = [
            // The schema may have named more of its columns since it began.
            ("form", self.form(statement, shared).into()),
            ("seq", entry.seq.into()),
            ("fate", entry.transaction.name().into()),
            ("values", values.collect()),
            ("links", links.into()),
            ("sent", mask.sent(statement, &hidden).into()),
            ("rows", notes.rows.into()),
            ("error", json!(error)),
            ("lack", lack.into()),
            ("injected", notes.is_injected.then_some(true).into()),
            ("housekeeping", housekeeping.then_some(true).into()),
        ];
        for (name, value) in fields.into_iter().filter(|(_, value)| !value.is_null()) {
            json[name] = value;
        }
        json
    }

    /// A stub that would answer the statement, unless it would show what is masked.
    pub(super) fn stub(
        &self,
        database: &str,
        statement: &Statement,
        shape: &Shape,
    ) -> Option<String> {
        let schema = self.engine.scenario().layout(database).schema.clone();
        self.mask.shows_text(statement).then(|| suggest(statement, shape, &schema))
    }
}
