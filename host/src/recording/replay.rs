//! Answers from recordings of format version 2.

use super::argument_match::{Fit, Rules, holdings};
use super::connection_writes::{Branch, History, MOST_WORLDS};
use super::generated::now;
use super::index::{EntryPlace, Index};
use super::model::{Ending, Gap, Reach, RecordedShape, RecordingFile, question};
use super::placeholders::{Id, Placeholder, placeholders};
use super::request::{Place, Request};
use super::respond::{Responder, columns};
use super::write_state::{Effect, Meaning, Realm, World};
use super::{explain, sequences, shapes};
use crate::engine::{
    Call, Declared, Findings, Handler, HandlerId, Outcome, Response, Route, States,
};
use crate::files::Problem;
use crate::sql::{
    DatabaseStatement, Dialect, Kind, Matcher, Normalizer, Pattern, Shape, SqlError, SqlState,
    SqlType,
};
use async_trait::async_trait;
use foldhash::HashMap;
use indexmap::IndexSet;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A statement is held against this many recorded ones that spell out other arguments.
const MOST_TRIED: usize = 2_000;
const MOST_REMARKS: usize = 100;

/// What replay keeps for one database.
#[derive(Default)]
struct Progress {
    /// How often each question with several answers has been asked of each file.
    asked: Mutex<HashMap<(Id, u32), u64>>,
    remarks: Mutex<IndexSet<String>>,
}

pub(super) struct Replay {
    id: HandlerId,
    name: Arc<str>,
    routes: [Route; 1],
    index: Arc<Index>,
    is_lenient: bool,
    /// Whether each file has answered.
    is_used: Vec<AtomicBool>,
    declared: Vec<Declared>,
}

/// A recorded answer that may be the statement's.
struct Candidate<'a> {
    branch: &'a Branch,
    shape: &'a Arc<RecordedShape>,
    places: Arc<[Place]>,
    question: Id,
    entry: EntryPlace,
    fit: Fit,
    /// It is from the file of the test that is running.
    is_own: bool,
}

impl Replay {
    pub(super) fn new(
        files: Vec<Arc<RecordingFile>>,
        strict: bool,
        normalizer: &Normalizer,
        problems: &mut Vec<Problem>,
    ) -> Option<Self> {
        let name = files.iter().find(|it| it.test().is_none()).or(files.first())?.path.clone();
        let matcher = Matcher::new(Pattern::Regex(String::new()), normalizer, 1 << 20).ok()?;
        let index = Index::new(files, problems);
        Some(Self {
            id: HandlerId::fresh(),
            name,
            routes: [Route { is_verbatim: true, ..Route::new(matcher, None) }],
            is_lenient: !strict && !index.is_exact,
            is_used: index.files.iter().map(|_| AtomicBool::new(false)).collect(),
            declared: shapes::declared(&index, normalizer),
            index: Arc::new(index),
        })
    }

    fn history(&self, call: &Call<'_>) -> History {
        let shared = self
            .index
            .shares
            .get(&*call.connection.database)
            .and_then(|name| call.engine.timeline(name));
        History::of(
            call.connection,
            shared.unwrap_or_else(|| call.connection.timeline.clone()),
            self.index.clone(),
        )
    }

    fn rules<'a>(&'a self, world: &'a World, request: &'a Request<'_>) -> Rules<'a> {
        Rules {
            index: &self.index,
            world,
            database: &request.database,
            is_lenient: self.is_lenient,
        }
    }

    /// The recorded answers that fit, with the likeliest first.
    fn candidates<'a>(
        &'a self,
        history: &'a History,
        request: &Request<'_>,
        call: &Call<'_>,
    ) -> Vec<Candidate<'a>> {
        let (index, test) = (&self.index, call.connection.timeline.lock().test.clone());
        let progress = call.states.get_or_insert(self.id, Progress::default);
        let mut found = Vec::new();
        for (shape, distance) in shapes::fitting(index, request, call.request.declared) {
            for branch in &history.branches {
                let (world, after) =
                    (&branch.world, branch.world.after_for(&shape.reach, request.context));
                let questions = index.questions.get(&(shape.name.clone(), after));
                let cleanup = index
                    .cleanups
                    .get(&shape.name)
                    .filter(|_| questions.is_none() && !shape.reach.alters);
                if questions.is_none() && cleanup.is_none() {
                    continue;
                }
                let mut places = request.places(shape);
                places.iter_mut().for_each(|place| place.sort(world));
                let known = |place: &Place| {
                    Vec::from_iter(
                        place.values.iter().map(|it| Some(place.known_form(it.as_ref()?, world))),
                    )
                };
                let exact =
                    question(&shape.name, after, Some(&Vec::from_iter(places.iter().map(known))));
                let places = Arc::<[Place]>::from(places);
                let attempt = |question: &Id| {
                    let (entry, is_own) =
                        self.next_answer(*question, test.as_deref(), &progress, world)?;
                    let mut fit = self.rules(world, request).fit(&places, index.entry(entry))?;
                    fit.cost += distance;
                    Some(Candidate {
                        branch,
                        shape,
                        places: places.clone(),
                        question: *question,
                        entry,
                        fit,
                        is_own,
                    })
                };
                let before = found.len();
                let open = questions.iter().flat_map(|it| &it.open).filter(|it| **it != exact);
                found.extend([&exact].into_iter().chain(open).chain(cleanup).filter_map(attempt));
                if !found[before..]
                    .iter()
                    .any(|it| it.fit.is_sure() && (it.is_own || test.is_none()))
                {
                    let closed =
                        questions.iter().flat_map(|it| &it.closed).filter(|it| **it != exact);
                    found.extend(closed.take(MOST_TRIED).filter_map(attempt));
                }
            }
        }
        // Among equals, tests are likeliest to come in the order of the recording.
        let asked = progress.asked.lock();
        found.sort_by_cached_key(|it| {
            (!it.is_own, it.fit.cost, asked.contains_key(&(it.question, it.entry.0)))
        });
        found
    }

    /// The answer that is due for a question, and whether it is from the named test's own file.
    fn next_answer(
        &self,
        question: Id,
        test: Option<&str>,
        progress: &Progress,
        world: &World,
    ) -> Option<(EntryPlace, bool)> {
        let (index, answers) = (&self.index, self.index.answers.get(&question)?);
        let own =
            answers.iter().find(|it| test.is_some() && index.files[it.0 as usize].test() == test);
        let file = own.unwrap_or(&answers[0]).0;
        let mut asked = progress.asked.lock().get(&(question, file)).copied().unwrap_or(0);
        let mut due = None;
        for place in answers.iter().filter(|it| it.0 == file) {
            due = Some(*place);
            let Some(rest) = asked.checked_sub(index.entry(*place).times) else { break };
            asked = rest;
        }
        // Another test may have had the same rows with a value that only its own writes explain.
        let is_explained = |place: &EntryPlace| {
            let cells = index.entry(*place).answer.rows.iter().flatten().flatten();
            cells.flat_map(|it| placeholders(it)).all(|placeholder| match placeholder {
                Placeholder::Earlier(token) => world.value(token).is_some(),
                Placeholder::Clock(Some(write)) => world.time_of(write).is_some(),
                _ => true,
            })
        };
        let due = due.filter(|it| answers.len() == 1 || is_explained(it));
        Some((due.or_else(|| answers.iter().copied().find(is_explained))?, own.is_some()))
    }

    /// The statement's own values, with the keys that it draws from `first` on.
    fn own_values(
        &self,
        candidate: &Candidate<'_>,
        first: i64,
        uuids: &mut Vec<Arc<str>>,
    ) -> Vec<(Realm, Arc<str>)> {
        let (answer, fit) = (&self.index.entry(candidate.entry).answer, &candidate.fit);
        let mut own = fit.fresh.clone();
        for table in candidate.shape.draws.iter().filter(|_| candidate.shape.reach.changes()) {
            let place = |at: usize| if fit.rows.len() == answer.keys { fit.rows[at] } else { at };
            own.extend((0..answer.keys).map(|at| {
                (Realm::Keys(table.clone()), (first + place(at) as i64).to_string().into())
            }));
        }
        while uuids.len() < answer.uuids {
            uuids.push(crate::tables::random_uuid().unwrap_or_default().into());
        }
        own.extend(uuids[..answer.uuids].iter().map(|uuid| (Realm::Generated, uuid.clone())));
        own
    }

    fn first_key(&self, candidate: &Candidate<'_>, history: &History, is_repeat: bool) -> i64 {
        let (entry, world) = (self.index.entry(candidate.entry), &candidate.branch.world);
        let Some(table) = candidate.shape.draws.as_ref().filter(|_| entry.answer.keys > 0) else {
            return 0;
        };
        let is_taken = |key: i64| {
            let realms = [Realm::Keys(table.clone()), Realm::GivenKeys(table.clone())];
            realms.into_iter().any(|realm| world.meaning(realm, &key.to_string()).is_some())
        };
        let gap =
            if is_repeat && matches!(entry.gap, Gap::JumpsTo(_)) { Gap::None } else { entry.gap };
        let start = self.index.starts.get(table).copied().unwrap_or(1);
        sequences::draw(
            &mut history.timeline.lock(),
            table,
            (start, gap, entry.answer.keys),
            is_taken,
        )
    }

    /// The response, and whether it must wait to be cancelled.
    fn replay(&self, call: &mut Call<'_>) -> Option<(Response, bool)> {
        let request = Request::new(call.statement, call.connection);
        let history = self.history(call);
        let progress = call.states.get_or_insert(self.id, Progress::default);
        let candidates = self.candidates(&history, &request, call);
        let (mut given, mut branches, mut uuids, mut first) =
            (None::<(Response, &Candidate<'_>)>, Vec::<Branch>::new(), Vec::new(), None);
        let time = now();
        for candidate in &candidates {
            let entry = self.index.entry(candidate.entry);
            if entry.id.is_some_and(|id| candidate.branch.world.has_index(id)) {
                continue;
            }
            if let Some((_, best)) = &given {
                // A guess is worth nothing beside a fit that needs none.
                let is_rival = candidate.is_own == best.is_own
                    && (candidate.fit.is_sure() || !best.fit.is_sure());
                if !is_rival
                    || branches.len() == MOST_WORLDS
                    || entry.answer.keys != self.index.entry(best.entry).answer.keys
                {
                    continue;
                }
            }
            let is_repeat =
                progress.asked.lock().contains_key(&(candidate.question, candidate.entry.0))
                    && self.index.answers[&candidate.question].len() == 1;
            let first =
                *first.get_or_insert_with(|| self.first_key(candidate, &history, is_repeat));
            let (own, world) =
                (self.own_values(candidate, first, &mut uuids), &candidate.branch.world);
            let responder = Responder {
                call,
                world,
                fit: &candidate.fit,
                own: &own,
                now: time,
                next: first.into(),
            };
            let Some(response) = responder.response(&entry.answer, candidate.shape) else {
                continue;
            };
            if given.as_ref().is_some_and(|(given, _)| !is_same(&given.outcome, &response.outcome))
            {
                continue;
            }
            given.get_or_insert((response, candidate));
            let branch = match entry.id {
                None => candidate.branch.clone(),
                Some(id) => candidate.branch.then(effect(id, candidate, own, time)),
            };
            if branches.iter().all(|it| it.world.whole_key() != branch.world.whole_key()) {
                branches.push(branch);
            }
        }
        let Some((response, best)) = given else {
            lose_track(history.clone(), call);
            return None;
        };
        let entry = self.index.entry(best.entry);
        self.note(best, &progress);
        if entry.id.is_some() {
            sequences::restart(&mut history.timeline.lock(), &best.shape.reach);
        }
        if entry.id.is_some() && entry.answer.error.is_none() {
            let reach = &best.shape.reach;
            call.connection
                .timeline
                .lock()
                .note_replayed(reach.writes.iter().chain(reach.empties.iter()));
        }
        if entry.answer.error.is_none() {
            request.note_answered(question(&request.key, entry.after, entry.with.as_deref()), call);
        }
        let waits = entry.answer.ending == Ending::Waits;
        if entry.id.is_some() || branches.len() != history.branches.len() {
            history.clone().go_on(branches, call.connection);
        }
        Some((response, waits))
    }

    fn note(&self, best: &Candidate<'_>, progress: &Progress) {
        let (index, answers) = (&self.index, &self.index.answers[&best.question]);
        let entry = index.entry(best.entry);
        if answers.len() > 1 || entry.id.is_some() {
            *progress.asked.lock().entry((best.question, best.entry.0)).or_default() += 1;
        }
        self.is_used[best.entry.0 as usize].store(true, Ordering::Relaxed);
        let mut remarks = progress.remarks.lock();
        if !best.fit.remarks.is_empty() && remarks.len() < MOST_REMARKS {
            let differences = best.fit.remarks[..best.fit.remarks.len().min(5)].join("; ");
            remarks.insert(format!(
                "{}: {differences} (replayed though it differs)",
                index.source(best.entry)
            ));
        }
    }
}

fn effect(id: Id, candidate: &Candidate<'_>, own: Vec<(Realm, Arc<str>)>, time: i64) -> Effect {
    let mut holds = holdings(&candidate.places, &own, &candidate.branch.world);
    holds.extend(sequences::own_holdings(id, &own));
    for (recorded, live) in candidate.fit.replacements.iter().cloned() {
        holds.push((Realm::Replaced, recorded.clone(), Meaning::Text(live.clone())));
        holds.push((Realm::Replacement, live, Meaning::Text(recorded)));
    }
    Effect {
        id,
        reach: candidate.shape.reach.clone(),
        time,
        values: own.into_iter().map(|it| it.1).collect(),
        holds,
    }
}

/// Notes a write that is not recorded. If something else answers it, no recorded answer about its
/// tables holds any more. If nothing does, the engine takes this back.
fn lose_track(mut history: History, call: &mut Call<'_>) {
    let form = &call.statement.form;
    let table = form.tables.first().map(|it| Arc::from(shapes::bare_name(it)));
    let reach = match form.kind {
        Kind::Insert | Kind::Update | Kind::Delete if table.is_some() => {
            Reach { writes: table.into_iter().collect(), ..Reach::default() }
        }
        Kind::Definition | Kind::Call if DatabaseStatement::of(call.statement).is_none() => {
            Reach { alters: true, ..Reach::default() }
        }
        _ => return,
    };
    let effect = Effect {
        id: Id::of([call.statement.sql()]),
        reach: Arc::new(reach),
        time: now(),
        values: Vec::new(),
        holds: Vec::new(),
    };
    history.missed = Some((effect.id, history.branches[0].world.clone()));
    let branches = vec![history.branches[0].then(effect)];
    history.go_on(branches, call.connection);
}

fn is_same(one: &Outcome, other: &Outcome) -> bool {
    let parts = |outcome: &Outcome| match outcome {
        Outcome::Rows(result) => {
            (None, Vec::from_iter(result.cells.read().flatten().map(|it| it.to_value())), None)
        }
        Outcome::Changed { count, returned } => (
            Some(*count),
            returned
                .iter()
                .flat_map(|it| it.cells.read().flatten())
                .map(|it| it.to_value())
                .collect(),
            None,
        ),
        Outcome::Error(error) => (None, Vec::new(), Some(error.sqlstate.clone())),
        Outcome::Disconnect => (None, Vec::new(), Some(Default::default())),
    };
    parts(one) == parts(other)
}

#[async_trait]
impl Handler for Replay {
    fn id(&self) -> HandlerId {
        self.id
    }

    fn name(&self) -> &Arc<str> {
        &self.name
    }

    fn routes(&self) -> &[Route] {
        &self.routes
    }

    async fn describe(&self, _: usize, call: &mut Call<'_>) -> Result<Option<Shape>, SqlError> {
        let (request, history) =
            (Request::new(call.statement, call.connection), self.history(call));
        let world = &history.branches[0].world;
        let Some(shape) = shapes::to_describe(&self.index, &request, world, call.request.declared)?
        else {
            return Ok(None);
        };
        let arguments =
            call.statement.form.slots.iter().map(|slot| match call.connection.dialect {
                // MySQL gives a parameter no type; one that was recorded is that of some literal.
                Dialect::Mysql => SqlType::default(),
                Dialect::Postgres => shape
                    .arguments
                    .get(slot.folded)
                    .map(|it| call.schema.resolve(it))
                    .unwrap_or_default(),
            });
        Ok(Some(Shape::new(arguments.collect(), columns(shape, call))))
    }

    async fn handle(&self, _: usize, call: &mut Call<'_>) -> Result<Option<Response>, SqlError> {
        let Some((response, waits)) = self.replay(call) else { return Ok(None) };
        if waits {
            tokio::time::sleep(call.engine.limits().delay).await;
            let message = "this statement was cancelled while it was recorded, and now nobody has cancelled it";
            return Err(SqlError::new(SqlState::QUERY_CANCELED, message).hint("Record it again."));
        }
        Ok(Some(response))
    }

    fn declared(&self, _: usize) -> Vec<Declared> {
        self.declared.clone()
    }

    fn explain_pass(&self, _: usize, call: &Call<'_>) -> Option<String> {
        let (request, history) =
            (Request::new(call.statement, call.connection), self.history(call));
        let missed = history.missed.as_ref().filter(|it| it.0 == Id::of([call.statement.sql()]));
        Some(explain::miss(
            self.rules(missed.map_or(&history.branches[0].world, |it| &it.1), &request),
            &request,
            call.request.declared,
        ))
    }

    fn report(&self, states: &States, findings: &mut Findings) {
        findings.remarks.extend(
            states.get::<Progress>(self.id).iter().flat_map(|it| it.remarks.lock().clone()),
        );
    }

    fn unused_files(&self) -> Vec<Arc<str>> {
        let files = self.index.files.iter().zip(&self.is_used);
        files
            .filter(|(file, is_used)| !file.entries.is_empty() && !is_used.load(Ordering::Relaxed))
            .map(|(file, _)| file.path.clone())
            .collect()
    }
}
