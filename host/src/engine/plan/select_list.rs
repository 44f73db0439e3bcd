//! Finds the items of a statement's select list among the columns that a handler offers.

use crate::sql::{Column, Form, Kind};
use std::sync::Arc;

/// An item of the select or RETURNING list.
pub(crate) struct Wanted {
    pub source: String,
    pub label: String,
    /// The label is the name of another column of the statement's tables: `author as title`.
    pub borrows_name: bool,
}

/// Where each wanted item is among a handler's columns.
pub(crate) enum Picked {
    InOrder,
    At(Vec<usize>),
}

impl Picked {
    /// The picked columns, renamed to the statement's labels.
    pub(crate) fn columns(&self, own: &Arc<[Column]>, wanted: &[Wanted]) -> Arc<[Column]> {
        let label = |(column, item): (&Column, &Wanted)| Column {
            name: item.label.clone(),
            ..column.clone()
        };
        match self {
            Self::InOrder
                if own.iter().zip(wanted).all(|(column, item)| column.name == item.label) =>
            {
                own.clone()
            }
            Self::InOrder => own.iter().zip(wanted).map(label).collect(),
            Self::At(indexes) => {
                indexes.iter().map(|&index| &own[index]).zip(wanted).map(label).collect()
            }
        }
    }
}

/// A handler for a whole table names its columns as the table does; any other may use labels.
pub(crate) fn pick(
    own: &[Column],
    wanted: &[Wanted],
    form: &Form,
    by_table: bool,
) -> Option<Picked> {
    if wanted.is_empty() {
        return None;
    }
    let in_order = |name: fn(&Wanted) -> &String| {
        own.iter().map(|column| &column.name).eq(wanted.iter().map(name))
    };
    if in_order(|item| &item.source) || (!by_table && in_order(|item| &item.label)) {
        return Some(Picked::InOrder);
    }
    let only = |name: &str| {
        let mut found = own.iter().enumerate().filter(|(_, column)| column.name == name);
        found.next().filter(|_| found.next().is_none()).map(|(index, _)| index)
    };
    let find = |item: &Wanted| {
        // In a join, `a.id` and `b.id` have one source name and are not one column.
        let shared = form.tables.len() > 1
            && wanted.iter().filter(|other| other.source == item.source).count() > 1;
        let unique_label = || wanted.iter().filter(|other| other.label == item.label).count() == 1;
        let misleads = by_table && item.borrows_name && !shared;
        only(&item.source)
            .filter(|_| !shared)
            .or_else(|| only(&item.label).filter(|_| !misleads && unique_label()))
    };
    let by_name = wanted.iter().map(find).collect::<Option<_>>().map(Picked::At);
    by_name.or_else(|| (by_table && lines_up(own, wanted, form)).then_some(Picked::InOrder))
}

/// Whether each column stands where it is wanted, or has no name but the `columnN` of a tuple.
fn lines_up(own: &[Column], wanted: &[Wanted], form: &Form) -> bool {
    own.len() == wanted.len()
        && own.iter().zip(wanted).enumerate().all(|(at, (column, item))| {
            let label = Some(&item.label).filter(|_| !item.borrows_name);
            let mut names =
                [Some(&item.source), label, form.selected.get(at)].into_iter().flatten();
            names.any(|name| name.eq_ignore_ascii_case(&column.name))
                || column.name.is_empty()
                || column.name == format!("column{}", at + 1)
        })
}

/// An INSERT, UPDATE or DELETE without a RETURNING list.
pub(crate) fn is_silent_change(form: &Form) -> bool {
    !form.returns_rows && matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete)
}
