use super::{Diagnostic, Form, Kind, Normalizer, Statement};
use smallvec::SmallVec;

/// Which statements a route answers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pattern {
    /// Any statement that normalizes as this one does. A literal in it must be equal.
    Sql(String),
    /// Searched for in the normalized text and in the text as sent.
    Regex(String),
    /// Statements on a table; of every kind if none is given.
    Table {
        table: String,
        kind: Option<Kind>,
    },
    Any,
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}

/// A compiled pattern. Cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Matcher {}

impl Matcher {
    pub(crate) fn new(
        pattern: Pattern,
        normalizer: &Normalizer,
        regex_size: usize,
    ) -> Result<Self, Diagnostic> {
        todo!()
    }
    pub(crate) fn pattern(&self) -> &Pattern {
        todo!()
    }
    /// The statement of a `sql` pattern.
    pub(crate) fn statement(&self) -> Option<&Statement> {
        todo!()
    }
    pub(crate) fn matches(&self, statement: &Statement) -> bool {
        todo!()
    }
    /// As `matches` before parameters are bound: a literal in the pattern fits any parameter.
    pub(crate) fn may_match(&self, statement: &Statement) -> bool {
        todo!()
    }
    /// Whether this matches every statement that `other` does, as far as can be told.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        todo!()
    }
    /// How far the statement is from matching, and lines that show where the two differ.
    pub(crate) fn difference(&self, statement: &Statement) -> Option<Nearest> {
        todo!()
    }
}

#[derive(Debug)]
pub(crate) struct Nearest {
    pub distance: usize,
    pub difference: String,
}

/// Many patterns, searched in a time that does not grow with the number of `sql` patterns.
pub(crate) struct PatternSet {}

impl PatternSet {
    pub(crate) fn new(matchers: Vec<Matcher>) -> Self {
        todo!()
    }
    /// Indexes of the patterns that match, ascending.
    pub(crate) fn matching(&self, statement: &Statement) -> SmallVec<[u32; 4]> {
        todo!()
    }
    /// As `matching`, by `Matcher::may_match`.
    pub(crate) fn candidates(&self, statement: &Statement) -> SmallVec<[u32; 4]> {
        todo!()
    }
    pub(crate) fn nearest(&self, statement: &Statement) -> Option<(usize, Nearest)> {
        todo!()
    }
}
