use super::{Diagnostic, Dialect, Statement};
use smallvec::SmallVec;

/// Turns text into statements, with bounded caches.
pub(crate) struct Normalizer {}

impl Normalizer {
    pub(crate) fn new(statement_size: usize, statement_depth: usize) -> Self {
        todo!()
    }

    /// The statements of `text`: at least one, which is `Command::Empty` if there is nothing else.
    pub(crate) fn parse(
        &self,
        text: &str,
        dialect: Dialect,
    ) -> Result<SmallVec<[Statement; 1]>, Diagnostic> {
        todo!()
    }
}
