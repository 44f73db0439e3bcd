//! What a recording of format version 2 holds.

use super::placeholders::{Id, Term, Token};
use crate::sql::{Column, SqlError, SqlType};
use std::sync::Arc;

pub(super) type Names = Vec<Arc<str>>;

/// What the answer to a statement depends on, besides its arguments.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Reads {
    Nothing,
    /// The schema, and the rows of these tables.
    Tables(Names),
    #[default]
    Everything,
}

/// What a statement reads, and what it changes if it succeeds.
#[derive(Clone, Debug, Default)]
pub(super) struct Reach {
    pub reads: Reads,
    /// The tables whose rows it may change. The first is the one that it names.
    pub writes: Names,
    /// The tables that it empties or drops.
    pub empties: Names,
    /// It changes the schema, or nobody knows what it changes.
    pub alters: bool,
    /// The keys of the emptied tables count from 1 again.
    pub restarts: bool,
    /// It is a CREATE INDEX. Those that follow each other may come in any order, as SQLAlchemy's do.
    pub adds_index: bool,
}

pub(super) fn adds_index(key: &str) -> bool {
    key.starts_with("create index ") || key.starts_with("create unique index ")
}

impl Reach {
    pub(super) fn changes(&self) -> bool {
        self.alters || !self.writes.is_empty() || !self.empties.is_empty()
    }
}

/// One form of statement, with its types. The lists have an item for each argument of the folded form.
#[derive(Clone, Debug, Default)]
pub(super) struct RecordedShape {
    pub name: Arc<str>,
    /// The text that statements are looked up by.
    pub key: Arc<str>,
    /// The text as MySQL would take it, if that is another.
    pub sql: Option<String>,
    pub arguments: Vec<SqlType>,
    pub casts: Vec<SqlType>,
    /// The table whose key each argument is, or `*` if that is not known.
    pub keys: Vec<Option<Arc<str>>>,
    /// The arguments that were written as strings though their type is a number.
    pub quoted: Vec<usize>,
    /// The arguments of text that may never differ, such as the label of an enum.
    pub fixed: Vec<usize>,
    pub columns: Arc<[Column]>,
    pub reach: Arc<Reach>,
    /// The table or sequence that it draws numbers from.
    pub draws: Option<Arc<str>>,
    pub line: usize,
}

/// How the first number that a statement drew follows from the last one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Gap {
    #[default]
    None,
    /// Failed statements had used up this many.
    Skips(i64),
    JumpsTo(i64),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Answer {
    /// The cells, row after row.
    pub rows: Option<Vec<Term>>,
    pub count: Option<u64>,
    pub error: Option<SqlError>,
    pub warnings: Vec<SqlError>,
    pub tag: Option<String>,
    pub ending: Ending,
    /// How many keys it drew.
    pub keys: usize,
    /// How many UUIDs the database made for it.
    pub uuids: usize,
    /// The rows hold these keys in a place where replay could not exchange them.
    pub assumes: Vec<(Token, Box<str>)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Ending {
    #[default]
    Answered,
    /// It ran until the client cancelled it.
    Waits,
    Disconnects,
    /// It was prepared and not run.
    Described,
}

/// One statement with its answer.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub shape: Arc<str>,
    pub after: Id,
    /// The members of each argument of the folded form, unless the statement was only prepared.
    pub with: Option<Vec<Vec<Term>>>,
    /// This is set if it changed anything.
    pub id: Option<Id>,
    pub answer: Answer,
    pub gap: Gap,
    /// How many times in a row the answer was given.
    pub times: u64,
    /// How many cells each row has in the file, if it was read from one.
    pub width: Option<usize>,
    pub line: usize,
    /// Counts the runs that have added to the file. A later one's answers replace an earlier one's.
    pub run: usize,
}

impl Entry {
    /// Names the question that it answers.
    pub(super) fn question(&self) -> Id {
        question(&self.shape, self.after, self.with.as_deref())
    }
}

pub(super) fn question<T: AsRef<str>>(
    shape: &str,
    after: Id,
    with: Option<&[Vec<Option<T>>]>,
) -> Id {
    let mut bytes = [shape.as_bytes(), &after.bytes(), &[u8::from(with.is_some())]].concat();
    for members in with.unwrap_or_default() {
        for member in members {
            // No text in UTF-8 has these bytes.
            bytes.extend(member.as_ref().map_or(&[0xfd][..], |it| it.as_ref().as_bytes()));
            bytes.push(0xfe);
        }
        bytes.push(0xff);
    }
    Id::of([bytes])
}

/// What a file says about the recording as a whole.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fact {
    /// The name of the test that the file belongs to.
    Test(String),
    /// It was recorded twice, so only its placeholders may differ.
    Exact,
    /// A rule of `--redact`, which holds whenever the recording is made again.
    Redact(String),
    /// The first number of a table's keys.
    Sequence(Arc<str>, i64),
    /// The first database name led to the same real database as the second.
    Shares(String, String),
    /// The first state had the same content as the second.
    Returns(Id, Id),
}

#[derive(Default)]
pub(crate) struct RecordingFile {
    pub(super) path: Arc<str>,
    pub(super) facts: Vec<Fact>,
    pub(super) shapes: Vec<Arc<RecordedShape>>,
    pub(super) entries: Vec<Entry>,
}

impl RecordingFile {
    pub(super) fn test(&self) -> Option<&str> {
        self.facts
            .iter()
            .find_map(|fact| if let Fact::Test(name) = fact { Some(&**name) } else { None })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.shapes.is_empty() && self.facts.is_empty()
    }
}
