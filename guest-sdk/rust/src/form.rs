//! What statements share when only their values differ, beyond the public fields of one.

use crate::arguments::{Batch, Groups};
use crate::shape::Column;
use crate::{Statement, Usage};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Form {
    /// For each argument, whether the host knows its type.
    pub typed: Vec<bool>,
    /// The columns that the client expects. It is empty if they are not known.
    pub columns: Vec<Column>,
    /// For each column that the client expects, the names under which a row may give its cell.
    pub fields: Vec<Vec<String>>,
    pub batch: Batch,
    pub groups: Groups,
    /// Whether a column is called `limit` or `offset`, and so takes that name from the clause.
    pub shadows_clause: bool,
}

impl Statement {
    /// Works out the rest of the form, given the interface's `place` of each argument.
    pub(crate) fn analyze(&mut self, places: &[u32]) {
        self.form.batch = Batch::of(self);
        self.form.groups = Groups::of(self, places);
        self.form.shadows_clause = self.arguments.iter().any(|it| {
            !matches!(it.usage, Usage::Limit | Usage::Offset)
                && matches!(it.column.as_deref(), Some("limit" | "offset"))
        });
    }
}
