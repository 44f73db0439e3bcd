//! What all connections have done lately, in more detail than a journal has, for the page.
//!
//! A server has a trace only if it was asked for one. Readers copy pointers out of it, so a slow
//! reader holds up no statement.

#![cfg_attr(not(feature = "page"), allow(dead_code))]

mod tracer;

pub(crate) use tracer::{Lack, Phase, Running, Traced, Tracer};

use super::{Fate, Handler, HandlerId};
use crate::sql::Form;
use foldhash::HashMap;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::{Instant, SystemTime};

/// A long suite fits, and a browser still filters them all between two key presses.
const MOST_EVENTS: usize = 200_000;

/// This has room for as many statements of a kilobyte each.
const MOST_BYTES: usize = 256 << 20;

pub(crate) enum TraceEvent {
    Statement(Box<Traced>),
    /// A connection's open statements have met their fate: those from `seq` on at a rollback to a
    /// savepoint, or else all of them as their transaction ends.
    Fate {
        connection: u64,
        at: Instant,
        fate: Fate,
        seq: Option<u64>,
    },
    /// A connection has ended in the middle of a statement.
    Unfinished(Box<Running>, Instant),
}

impl TraceEvent {
    /// Estimates the bytes that it alone holds, and gives the form that it shares with others.
    fn weight(&self) -> (usize, Option<&Form>) {
        match self {
            Self::Statement(traced) => (traced.weight(), Some(&traced.entry.statement.form)),
            Self::Unfinished(it, _) => (it.statement.sql.len(), Some(&it.statement.form)),
            Self::Fate { .. } => (0, None),
        }
    }
}

pub(crate) struct Trace {
    pub began: (Instant, SystemTime),
    state: Mutex<TraceState>,
}

#[derive(Default)]
struct TraceState {
    events: VecDeque<Arc<TraceEvent>>,
    dropped: usize,
    bytes: usize,
    /// How many of the events have each form, so that a form's size counts once.
    forms: HashMap<u64, usize>,
    running: HashMap<u64, Running>,
    hits: HashMap<HandlerId, Hits>,
}

/// How often each route of one loaded handler has answered.
struct Hits {
    handler: Weak<dyn Handler>,
    by_route: HashMap<usize, u64>,
}

/// Some events in their order, and the statements that were running as they were read.
pub(crate) struct Excerpt {
    /// The number of the first of them. Events count from 0.
    pub first: usize,
    pub events: Vec<Arc<TraceEvent>>,
    /// How many events there have been.
    pub total: usize,
    pub running: Vec<Running>,
}

impl Trace {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self { began: (Instant::now(), SystemTime::now()), state: Mutex::default() })
    }

    /// Reads at most `most` of the events from number `from` on, as far as they are still kept.
    pub(crate) fn read(&self, from: usize, most: usize) -> Excerpt {
        let state = self.state.lock();
        let total = state.dropped + state.events.len();
        let first = from.clamp(state.dropped, total);
        let events = state.events.range(first - state.dropped..).take(most).cloned().collect();
        Excerpt { first, events, total, running: state.running.values().cloned().collect() }
    }

    pub(crate) fn event(&self, number: usize) -> Option<Arc<TraceEvent>> {
        let state = self.state.lock();
        state.events.get(number.checked_sub(state.dropped)?).cloned()
    }

    /// How often each route of the handler has answered, by the route's index.
    pub(crate) fn hits(&self, handler: HandlerId) -> HashMap<usize, u64> {
        self.state.lock().hits.get(&handler).map(|hits| hits.by_route.clone()).unwrap_or_default()
    }
}

impl TraceState {
    fn push(&mut self, event: TraceEvent) {
        let (own, form) = event.weight();
        self.bytes += own;
        if let Some(form) = form {
            let users = self.forms.entry(form.id).or_default();
            self.bytes += if *users == 0 { form.size() } else { 0 };
            *users += 1;
        }
        self.events.push_back(Arc::new(event));
        while self.events.len() > MOST_EVENTS || (self.bytes > MOST_BYTES && self.events.len() > 1)
        {
            self.drop_oldest();
        }
    }

    fn drop_oldest(&mut self) {
        let Some(oldest) = self.events.pop_front() else { return };
        let (own, form) = oldest.weight();
        (self.dropped, self.bytes) = (self.dropped + 1, self.bytes - own);
        if let Some((form, users)) = form.and_then(|it| Some((it, self.forms.get_mut(&it.id)?))) {
            *users -= 1;
            if *users == 0 {
                self.forms.remove(&form.id);
                self.bytes -= form.size();
            }
        }
    }

    fn count_hit(&mut self, handler: &Arc<dyn Handler>, route: usize) {
        // Each stub that a test adds is a handler, so those that are gone must make room.
        if self.hits.len() == self.hits.capacity() {
            self.hits.retain(|_, hits| hits.handler.strong_count() > 0);
            self.hits.reserve(self.hits.len() + 1);
        }
        let new = || Hits { handler: Arc::downgrade(handler), by_route: HashMap::default() };
        *self.hits.entry(handler.id()).or_insert_with(new).by_route.entry(route).or_default() += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::{Dialect, Statement};

    #[test]
    fn the_oldest_events_make_room_and_keep_their_numbers() {
        let (trace, at) = (Trace::new(), Instant::now());
        for connection in 0..MOST_EVENTS as u64 + 3 {
            let event = TraceEvent::Fate { connection, at, fate: Fate::Committed, seq: None };
            trace.state.lock().push(event);
        }
        let excerpt = trace.read(0, 1);
        assert_eq!((excerpt.first, excerpt.total), (3, MOST_EVENTS + 3));
        assert!(matches!(*excerpt.events[0], TraceEvent::Fate { connection: 3, .. }));
        assert!(trace.event(2).is_none() && trace.read(usize::MAX, 1).events.is_empty());
    }

    #[test]
    fn large_statements_make_room_sooner() {
        let (trace, at) = (Trace::new(), Instant::now());
        let statement = Statement::unread(&"x".repeat(1 << 20), Dialect::Postgres);
        for _ in 0..300 {
            let running = Running::new(&statement, 1, "shop".into(), None);
            trace.state.lock().push(TraceEvent::Unfinished(running.into(), at));
        }
        assert!((250..256).contains(&trace.read(0, 300).events.len()));
    }
}
