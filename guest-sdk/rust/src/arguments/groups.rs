//! The members of one IN list, or the cells of one column of a batch. A handler that reads only
//! some of such a group would drop the others in silence.

use crate::{Error, Statement, Usage, error};
use std::collections::BTreeMap;

/// For each argument, the position of the first of its group. It is empty if each stands alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Groups(Vec<usize>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'a> {
    Place(u32),
    /// Rows that are spelled differently have different places, and are one batch all the same.
    Inserted(&'a str),
}

impl Groups {
    pub(crate) fn of(statement: &Statement, places: &[u32]) -> Self {
        let (batched, mut known) = (statement.batched(), BTreeMap::new());
        let mut firsts = Vec::with_capacity(places.len());
        for (at, (argument, &place)) in statement.arguments.iter().zip(places).enumerate() {
            let inserted = batched.contains(&at) && argument.usage == Usage::Assigned;
            let column = argument.column.as_deref().filter(|_| inserted);
            firsts
                .push(*known.entry(column.map_or(Key::Place(place), Key::Inserted)).or_insert(at));
        }
        Self(if known.len() < firsts.len() || !batched.is_empty() { firsts } else { Vec::new() })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The position of the first argument in the group of the one at `position`.
    pub(super) fn first(&self, position: usize) -> usize {
        self.0.get(position).copied().unwrap_or(position)
    }

    /// Refuses a group that was read in part, unless it is a list of equal values. `read` has an
    /// entry for each argument, and a last one that says whether the handler took whole rows.
    pub(crate) fn check(&self, statement: &Statement, read: &[bool]) -> Result<(), Error> {
        let members = || self.0.iter().copied().enumerate();
        let is_split = |&(at, first): &(usize, usize)| read[at] != read[first];
        let mut split = Vec::from_iter(members().filter(is_split).map(|it| it.1));
        split.sort_unstable();
        split.dedup();
        for first in split {
            let values = members().filter(|it| it.1 == first);
            let values = values.map(|it| &statement.arguments[it.0].value);
            let differ = values.clone().any(|it| *it != statement.arguments[first].value);
            if differ || statement.batched().contains(&first) {
                return Err(dropped(statement, first, values.count()));
            }
        }
        // A column that one row gives and the others leave to DEFAULT has a group of one.
        let mut sizes = vec![0; self.0.len()];
        self.0.iter().for_each(|&first| sizes[first] += 1);
        let is_lone = |at: &usize| {
            read[*at] && sizes[*at] == 1 && statement.arguments[*at].usage == Usage::Assigned
        };
        let took_others = statement.batched().any(|at| read[at] && sizes[at] > 1);
        match statement.batched().find(is_lone).filter(|_| !read[self.0.len()] && !took_others) {
            Some(at) => Err(error(format_args!(
                "the statement inserts several rows, and only one has a value for `{}`; take the \
                 rows as a `Vec` of structs, or with `statement.rows()`",
                statement.arguments[at].column.as_deref().unwrap_or_default()
            ))),
            None => Ok(()),
        }
    }
}

fn dropped(statement: &Statement, first: usize, count: usize) -> Error {
    let column = statement.arguments[first].column.as_deref();
    let remedy = match column {
        Some(_) if statement.batched().contains(&first) => {
            "take the rows as a `Vec` of structs, or with `statement.rows()`".to_owned()
        }
        Some(column) => format!("take them as a `Vec`, or with `statement.values({column:?})`"),
        None => "take them as a last `Vec`, or from `statement.arguments`".to_owned(),
    };
    let name = column.map_or_else(|| format!("${}", first + 1), str::to_owned);
    error(format_args!(
        "the statement has {count} values for `{name}`, but the handler does not read them all; \
         {remedy}"
    ))
}
