//! What has been recorded so far: in order of arrival for the file that grows, and by test for the
//! files that are kept.

use super::redact::Secrets;
use crate::engine::ServerInfo;
use crate::recording::model::{Entry, Fact, RecordedShape};
use crate::recording::placeholders::Id;
use crate::recording::writer;
use crate::sql::Dialect;
use crate::sql::types::Base;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The name of a test, or `None` for what comes outside any.
pub(super) type TestName = Option<Arc<str>>;

/// The answers to one question, in the order in which they were given.
pub(super) struct Answers {
    pub entries: Vec<Entry>,
    /// How often the growing file has the last of them.
    written: u64,
    /// Replay would give every one of them without being told.
    is_routine: bool,
    /// How many writes the test had made when it was first asked.
    writes_before: usize,
}

#[derive(Default)]
pub(super) struct TestLog {
    pub facts: BTreeSet<Fact>,
    questions: IndexMap<Id, Answers>,
    writes: usize,
}

/// What the growing file lacks.
#[derive(Default)]
pub(super) struct Unwritten {
    pub text: String,
    /// The path and the content of each CSV file.
    pub files: Vec<(String, String)>,
}

#[derive(Default)]
pub(super) struct RecordingLog {
    pub name: String,
    pub header: ServerInfo,
    /// The header that the growing file has last, if it has one.
    announced: Option<ServerInfo>,
    pub shapes: HashMap<Arc<str>, Arc<RecordedShape>>,
    announced_shapes: HashSet<Arc<str>>,
    pub tests: BTreeMap<TestName, TestLog>,
    /// The first key of each table.
    pub starts: BTreeMap<Arc<str>, i64>,
    /// The highest key of each table that the recording spells out.
    pub highest: HashMap<Arc<str>, i64>,
    pub secrets: Secrets,
    /// This is `None` unless a file grows.
    pub pending: Option<Unwritten>,
    pub statements: usize,
}

impl RecordingLog {
    pub(super) fn new(name: &str, grows: bool) -> Self {
        Self { name: name.into(), pending: grows.then(Unwritten::default), ..Self::default() }
    }

    pub(super) fn set_server(&mut self, dialect: Dialect, version: String) {
        if self.header.version(dialect).is_none() {
            self.header.versions.push((dialect, version));
            self.header.versions.sort_by_key(|(dialect, _)| dialect.name());
        }
    }

    pub(super) fn note(&mut self, test: &TestName, fact: Fact) {
        let text = writer::fact(&fact);
        if self.tests.entry(test.clone()).or_default().facts.insert(fact) {
            self.append(&text);
        }
    }

    /// The first key of a table, which is `first` if it has had none.
    pub(super) fn start(&mut self, table: &Arc<str>, first: i64) -> i64 {
        if !self.starts.contains_key(table) {
            self.append(&writer::fact(&Fact::Sequence(table.clone(), first)));
        }
        *self.starts.entry(table.clone()).or_insert(first)
    }

    /// A `routine` answer, such as COMMIT's success, is written only beside one that is not.
    pub(super) fn add(
        &mut self,
        test: &TestName,
        shape: Arc<RecordedShape>,
        mut entry: Entry,
        routine: bool,
    ) {
        self.secrets.scrub(&mut entry, &shape);
        self.absorb(&shape);
        self.statements += usize::from(!routine && entry.with.is_some());
        let log = self.tests.entry(test.clone()).or_default();
        let (writes_before, is_write) = (log.writes, entry.id.is_some());
        let answers = log.questions.entry(entry.question()).or_insert_with(|| Answers {
            entries: Vec::new(),
            written: 0,
            is_routine: true,
            writes_before,
        });
        log.writes += usize::from(is_write && answers.entries.is_empty());
        answers.is_routine &= routine;
        let mut news = Vec::new();
        match answers.entries.last_mut() {
            Some(last)
                if answers.is_routine || (last.answer == entry.answer && last.gap == entry.gap) =>
            {
                last.times += 1
            }
            last => {
                news.extend(
                    last.filter(|it| it.times > answers.written)
                        .map(|it| Entry { times: it.times - answers.written, ..it.clone() }),
                );
                news.extend((!answers.is_routine && self.pending.is_some()).then(|| entry.clone()));
                answers.written = u64::from(!answers.is_routine);
                answers.entries.push(entry);
            }
        }
        for entry in news {
            let Some(pending) = &mut self.pending else { break };
            let mut text = if self.announced_shapes.insert(shape.name.clone()) {
                writer::shape(&shape)
            } else {
                String::new()
            };
            text += &writer::entry(&entry, &shape, &mut |file, content| {
                pending.files.push((format!("{}/{file}", self.name), content));
                format!("{}/{file}", self.name)
            });
            self.append(&text);
        }
    }

    fn absorb(&mut self, shape: &Arc<RecordedShape>) {
        if self.shapes.insert(shape.name.clone(), shape.clone()).is_some() {
            return;
        }
        for sql_type in shape.arguments.iter().chain(shape.columns.iter().map(|it| &it.sql_type)) {
            let (Base::Named(named), None) = (&sql_type.base, sql_type.mysql) else { continue };
            match self.header.types.binary_search_by(|other| other.name.cmp(&named.name)) {
                Ok(index) if named.labels.is_some() => self.header.types[index] = named.clone(),
                Ok(_) => {}
                Err(index) => self.header.types.insert(index, named.clone()),
            }
        }
    }

    /// A header that has changed starts a new document, so that nothing written is ever rewritten.
    fn append(&mut self, text: &str) {
        let Some(pending) = &mut self.pending else { return };
        if self.announced.as_ref() != Some(&self.header) {
            if self.announced.replace(self.header.clone()).is_some() {
                pending.text.push_str("---\n");
            }
            pending.text += &writer::header(&self.header);
        }
        pending.text.push_str(text);
    }

    /// The answers of a test as they are kept: writes in their order, and the reads between them sorted.
    pub(super) fn kept(&self, test: &TestLog) -> Vec<Vec<Entry>> {
        let mut shapes_of_key = HashMap::<&str, usize>::default();
        self.shapes.values().for_each(|shape| *shapes_of_key.entry(&shape.key).or_default() += 1);
        let ran = HashSet::from_iter(
            test.questions
                .values()
                .map(|it| &it.entries[0])
                .filter(|it| it.with.is_some())
                .map(|it| &it.shape),
        );
        // That a statement was prepared matters only if it never ran, or if its shape varies.
        let is_needless = |entry: &Entry| {
            entry.with.is_none()
                && entry.answer.error.is_none()
                && ran.contains(&entry.shape)
                && shapes_of_key[&*self.shapes[&entry.shape].key] == 1
        };
        let mut kept = Vec::from_iter(
            test.questions.values().filter(|it| !it.is_routine && !is_needless(&it.entries[0])),
        );
        kept.sort_by_key(|it| {
            (
                it.writes_before,
                it.entries[0].id.is_some(),
                &it.entries[0].shape,
                &it.entries[0].with,
            )
        });
        let scrubbed = |answers: &Answers| {
            let mut entries = answers.entries.clone();
            entries
                .iter_mut()
                .for_each(|entry| self.secrets.scrub(entry, &self.shapes[&entry.shape].clone()));
            // The last answer is repeated anyway.
            entries.last_mut().into_iter().for_each(|last| last.times = 1);
            entries
        };
        kept.into_iter().map(scrubbed).collect()
    }
}
