//! What has been recorded so far: in order of arrival for the file that grows, and sorted for the
//! one that is kept.

use super::entry::{self, Entry};
use crate::handlers::stubs::Header;
use crate::sql::Dialect;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The answers to one statement, each with how many times running it was given.
#[derive(Default)]
struct Sequence {
    answers: Vec<(String, u64)>,
    /// How often the growing file has the last of them.
    written: u64,
    /// Replay would give every one of them without being told.
    goes_without_saying: bool,
}

#[derive(Default)]
struct Form {
    /// By era, then by the arguments that pick rows. A refusal of any arguments is an era of its
    /// own, so that sorting moves no answer across it.
    sequences: BTreeMap<(usize, Option<String>), Sequence>,
    era: usize,
    refused_last: bool,
    shape_only: Option<String>,
}

/// What the growing file lacks.
#[derive(Default)]
pub(super) struct Pending {
    pub text: String,
    pub files: Vec<(String, String)>,
}

#[derive(Default)]
pub(super) struct Log {
    header: Header,
    /// The header that the growing file has last, if it has one.
    announced: Option<Header>,
    forms: BTreeMap<Arc<str>, Form>,
    pub files: BTreeSet<String>,
    pub pending: Pending,
    pub statements: usize,
}

impl Log {
    pub(super) fn knows_server(&self, dialect: Dialect) -> bool {
        self.header.servers.iter().any(|(of, _)| *of == dialect)
    }

    pub(super) fn set_server(&mut self, dialect: Dialect, version: String) {
        if !self.knows_server(dialect) {
            self.header.servers.push((dialect, version));
            self.header.servers.sort_by_key(|(dialect, _)| dialect.name());
        }
    }

    pub(super) fn has_shape(&self, key: &str) -> bool {
        self.forms.get(key).is_some_and(|form| form.shape_only.is_some())
    }

    pub(super) fn add_shape(&mut self, mut entry: Entry) {
        self.absorb(&mut entry);
        self.append(&entry.text);
        self.forms.entry(entry.key).or_default().shape_only = Some(entry.text);
    }

    /// A `routine` answer, such as COMMIT's success, is written only beside one that is not.
    pub(super) fn add(&mut self, mut entry: Entry, routine: bool) {
        self.absorb(&mut entry);
        let form = self.forms.entry(entry.key).or_default();
        let mut text = String::new();
        if form.refused_last != entry.picks.is_none() {
            // The repeats of the era that ends are no longer the last word.
            for (_, sequence) in form.sequences.range_mut((form.era, None)..) {
                text += &sequence.catch_up();
            }
            (form.era, form.refused_last) = (form.era + 1, entry.picks.is_none());
        }
        let sequence = form.sequences.entry((form.era, entry.picks)).or_default();
        sequence.goes_without_saying =
            routine && (sequence.goes_without_saying || sequence.answers.is_empty());
        self.statements += usize::from(!routine);
        match sequence.answers.last_mut() {
            Some((last, times)) if *last == entry.text => *times += 1,
            _ if sequence.goes_without_saying => {
                // Routine answers differ in nothing that replay needs.
                let times = sequence.answers.pop().map_or(0, |(_, times)| times);
                sequence.answers.push((entry.text, times + 1));
            }
            _ => {
                text += &sequence.catch_up();
                text += &entry.text;
                sequence.answers.push((entry.text, 1));
                sequence.written = 1;
            }
        }
        self.append(&text);
    }

    fn absorb(&mut self, entry: &mut Entry) {
        for named in entry.types.drain(..) {
            match self.header.types.binary_search_by(|other| other.name.cmp(&named.name)) {
                Ok(index) if named.labels.is_some() => self.header.types[index] = named,
                Ok(_) => {}
                Err(index) => self.header.types.insert(index, named),
            }
        }
        if let Some((path, content)) = entry.csv.take()
            && self.files.insert(path.clone())
        {
            self.pending.files.push((path, content));
        }
    }

    /// A header that has changed starts a new document, so that nothing written is ever rewritten.
    fn append(&mut self, text: &str) {
        if !text.is_empty() && self.announced.as_ref() != Some(&self.header) {
            if self.announced.replace(self.header.clone()).is_some() {
                self.pending.text.push_str("---\n");
            }
            self.pending.text += &entry::header(&self.header);
        }
        self.pending.text.push_str(text);
    }

    /// The whole recording, in an order that timing and the order of tests do not change. None if
    /// there is nothing to keep.
    pub(super) fn sorted(&self) -> Option<String> {
        self.announced.as_ref()?;
        let mut text = entry::header(&self.header);
        for form in self.forms.values() {
            let ran = form.sequences.keys().any(|(_, picks)| picks.is_some());
            text += form.shape_only.as_deref().filter(|_| !ran).unwrap_or_default();
            for ((era, _), sequence) in
                form.sequences.iter().filter(|(_, s)| !s.goes_without_saying)
            {
                for (index, (answer, times)) in sequence.answers.iter().enumerate() {
                    // The last answer is repeated anyway.
                    let is_last = *era == form.era && index + 1 == sequence.answers.len();
                    text += &repeated(answer, if is_last { 1 } else { *times });
                }
            }
        }
        Some(text)
    }
}

impl Sequence {
    /// The repeats of the last answer that the growing file lacks, now that another follows.
    fn catch_up(&mut self) -> String {
        let Some((answer, times)) = self.answers.last() else { return String::new() };
        repeated(answer, times - std::mem::replace(&mut self.written, *times))
    }
}

fn repeated(answer: &str, times: u64) -> String {
    match times {
        0 => String::new(),
        1 => answer.to_owned(),
        _ => format!("{answer}    times: {times}\n"),
    }
}
