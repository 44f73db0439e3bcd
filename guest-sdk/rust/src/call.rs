//! What the handler has done so far in the present call.

use crate::shape::Column;
use crate::{Error, Statement};
use std::cell::RefCell;

thread_local! {
    /// Whether each argument has been read. It is empty if the statement has no groups to protect.
    static READ: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
    /// The columns of the forwarded answer, once the handler has asked for that.
    static FORWARDED: RefCell<Option<Vec<Column>>> = const { RefCell::new(None) };
}

pub(crate) fn begin(statement: &Statement) {
    let watched = if statement.form.groups.is_empty() { 0 } else { statement.arguments.len() + 1 };
    READ.with_borrow_mut(|read| {
        read.clear();
        read.resize(watched, false);
    });
    FORWARDED.set(None);
}

pub(crate) fn note_read(position: usize) {
    READ.with_borrow_mut(|read| read.get_mut(position).map(|it| *it = true));
}

/// Refuses a call that has read only a part of an IN list or of a batch.
pub(crate) fn check_reads(statement: &Statement) -> Result<(), Error> {
    if statement.form.groups.is_empty() {
        return Ok(());
    }
    READ.with_borrow(|read| statement.form.groups.check(statement, read))
}

pub(crate) fn note_forwarded(columns: &[Column]) {
    FORWARDED.set(Some(columns.to_vec()));
}

/// The columns of the forwarded answer. None if the handler has not asked for that.
pub(crate) fn take_forwarded() -> Option<Vec<Column>> {
    FORWARDED.take()
}
