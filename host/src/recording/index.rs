//! All the files of a scenario's recordings as one, indexed by what a statement is looked up by.

use super::model::{Entry, Fact, RecordedShape, RecordingFile};
use super::placeholders::{Id, Placeholder, filled, placeholders};
use super::write_state::Returns;
use crate::files::Problem;
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use std::sync::Arc;

/// The indexes of a file and of an entry in it.
pub(super) type EntryPlace = (u32, u32);

/// The questions that were asked with one shape after the same writes, in the order of the files.
#[derive(Default)]
pub(super) struct Questions {
    /// Those with a placeholder that many values fit.
    pub open: Vec<Id>,
    pub closed: Vec<Id>,
}

#[derive(Default)]
pub(super) struct Index {
    pub files: Vec<Arc<RecordingFile>>,
    /// The shapes of each key, each with the index of its file.
    pub shapes: HashMap<Arc<str>, Vec<(Arc<RecordedShape>, usize)>>,
    pub answers: HashMap<Id, SmallVec<[EntryPlace; 1]>>,
    pub questions: HashMap<(Arc<str>, Id), Questions>,
    /// One success of each shape that empties tables.
    pub cleanups: HashMap<Arc<str>, Id>,
    pub writes: HashMap<Id, EntryPlace>,
    pub starts: HashMap<Arc<str>, i64>,
    pub shares: HashMap<String, String>,
    pub is_exact: bool,
    /// Every text that the recording spells out, and whether a write has it.
    constants: HashMap<Id, bool>,
    returns: HashMap<Id, Id>,
}

impl Returns for Index {
    fn earlier(&self, state: Id) -> Option<Id> {
        self.returns.get(&state).copied()
    }
}

impl Index {
    pub(super) fn new(files: Vec<Arc<RecordingFile>>, problems: &mut Vec<Problem>) -> Self {
        let (mut index, mut named) = (Self::default(), HashMap::default());
        for (at, file) in files.iter().enumerate() {
            for shape in file.shapes.iter().filter(|it| named.insert(&*it.name, &***it).is_none()) {
                index.shapes.entry(shape.key.clone()).or_default().push((shape.clone(), at));
            }
            for fact in &file.facts {
                match fact.clone() {
                    Fact::Test(_) | Fact::Redact(_) => {}
                    Fact::Exact => index.is_exact = true,
                    Fact::Sequence(table, start) => drop(index.starts.insert(table, start)),
                    Fact::Shares(name, with) => drop(index.shares.insert(name, with)),
                    Fact::Returns(state, to) => drop(index.returns.insert(state, to)),
                }
            }
        }
        for (at, file) in (0..).zip(&files) {
            let mut reported = HashSet::default();
            for (number, entry) in (0..).zip(&file.entries) {
                let shape = named.get(&*entry.shape);
                let fault = match (shape, entry.width) {
                    (None, _) => format!(
                        "no file of the recordings has the shape {}; record this again",
                        entry.shape
                    ),
                    (Some(shape), Some(width)) if width != shape.columns.len() => {
                        format!(
                            "these rows do not fit the {} columns of {}",
                            shape.columns.len(),
                            shape.name
                        )
                    }
                    (Some(shape), _)
                        if entry
                            .with
                            .as_ref()
                            .is_some_and(|with| with.len() < shape.arguments.len()) =>
                    {
                        format!(
                            "`with` needs a value for each of the {} arguments of {}",
                            shape.arguments.len(),
                            shape.name
                        )
                    }
                    (Some(shape), _) => {
                        index.add(entry, shape, (at, number), file);
                        continue;
                    }
                };
                problems.extend(
                    reported
                        .insert(&entry.shape)
                        .then(|| Problem::new(&file.path, Some(entry.line), fault)),
                );
            }
        }
        Self { files, ..index }
    }

    fn add(
        &mut self,
        entry: &Entry,
        shape: &RecordedShape,
        place: EntryPlace,
        file: &RecordingFile,
    ) {
        let question = entry.question();
        let answers = self.answers.entry(question).or_default();
        let terms = entry.with.iter().flatten().flatten().flatten();
        if answers.is_empty() && entry.with.is_some() {
            let is_open = terms.clone().any(|term| {
                placeholders(term).next().is_some()
                    && !matches!(Placeholder::parse(term), Some(Placeholder::Earlier(_)))
            });
            let questions = self.questions.entry((shape.name.clone(), entry.after)).or_default();
            if is_open { &mut questions.open } else { &mut questions.closed }.push(question);
        }
        if answers
            .last()
            .is_some_and(|last| last.0 == place.0 && file.entries[last.1 as usize].run != entry.run)
        {
            answers.retain(|it| it.0 != place.0);
        }
        answers.push(place);
        if let Some(id) = entry.id {
            self.writes.insert(id, place);
            if !shape.reach.empties.is_empty() && entry.answer.rows.is_none() {
                self.cleanups.insert(shape.name.clone(), question);
            }
        }
        let cells = entry.answer.rows.iter().flatten().flatten().map(|cell| (cell, false));
        for (term, is_written) in terms.map(|term| (term, entry.id.is_some())).chain(cells) {
            if let Some(text) = filled(term, |_| None).filter(|it| !super::generated::is_scalar(it))
            {
                *self.constants.entry(Id::of([&*text])).or_default() |= is_written;
            }
        }
    }

    pub(super) fn entry(&self, (file, number): EntryPlace) -> &Entry {
        &self.files[file as usize].entries[number as usize]
    }

    /// The file and the line of an entry, for a message.
    pub(super) fn source(&self, place: EntryPlace) -> String {
        format!("{}:{}", self.files[place.0 as usize].path, self.entry(place).line)
    }

    /// Whether the recording spells this text out anywhere, and then whether a write has it.
    pub(super) fn constant(&self, text: &str) -> Option<bool> {
        self.constants.get(&Id::of([text])).copied()
    }
}
