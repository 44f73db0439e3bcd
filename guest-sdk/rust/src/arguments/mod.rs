//! Finds a statement's arguments by name, as lists and as rows.

mod batch;
mod binding;
mod groups;

pub(crate) use batch::{Batch, rows};
pub(crate) use binding::{Binding, types};
pub(crate) use groups::Groups;

use crate::item::Item;
use crate::{Argument, Error, Statement, Usage, Value, array};

/// The positions of a column's arguments. `limit` and `offset` name those clauses, unless a column
/// has that name.
pub(crate) fn named(statement: &Statement, wanted: &str) -> impl Iterator<Item = usize> {
    let is_column =
        move |it: &Argument| clause(it).is_none() && it.column.as_deref() == Some(wanted);
    let shadowed = statement.form.shadows_clause && statement.arguments.iter().any(is_column);
    let is_named = move |it: &Argument| is_column(it) || (!shadowed && clause(it) == Some(wanted));
    statement.arguments.iter().enumerate().filter(move |it| is_named(it.1)).map(|it| it.0)
}

fn clause(argument: &Argument) -> Option<&'static str> {
    match argument.usage {
        Usage::Limit => Some("limit"),
        Usage::Offset => Some("offset"),
        _ => None,
    }
}

/// Arguments that are read together as one list.
pub(crate) struct List {
    positions: Vec<usize>,
    /// There is one argument, and text in braces there is an array of the members.
    may_be_array: bool,
}

impl List {
    /// Unless the handler's type says `expects_array`, text in braces may be JSON or mere text, and
    /// only the statement can tell.
    pub(crate) fn new(statement: &Statement, positions: Vec<usize>, expects_array: bool) -> Self {
        let may_be_array = is_array(statement, &positions)
            && (expects_array || unnests(statement) || is_quantified(statement, positions[0]));
        Self { positions, may_be_array }
    }

    /// The values of the arguments, or those of the one array.
    pub(crate) fn members<'a>(&self, statement: &'a Statement) -> Result<Item<'a>, Error> {
        let values = self.positions.iter().map(|&at| statement.read(at));
        if let Some(Value::Text(text)) = values.clone().next()
            && self.may_be_array
            && text.starts_with('{')
        {
            return array::parse(text).map(Item::List);
        }
        Ok(Item::List(values.map(Item::from).collect()))
    }
}

/// Whether one argument stands for a whole list, as in `= any($1)`, and not for one of its members.
fn is_array(statement: &Statement, positions: &[usize]) -> bool {
    let &[only] = positions else { return false };
    let number = only + 1;
    let members = [format!(" in (${number})"), format!("array[${number}]")];
    !members.iter().any(|member| statement.normalized.contains(member))
}

fn is_quantified(statement: &Statement, position: usize) -> bool {
    let before = statement.normalized.split_once(&format!("(${})", position + 1));
    let before = before.map_or("", |(before, _)| before.trim_end());
    [" any", " some", " all"].iter().any(|word| before.ends_with(word))
}

/// Whether an INSERT gives one array for each column, and not rows.
fn unnests(statement: &Statement) -> bool {
    statement.normalized.contains("unnest(") || statement.normalized.contains("unnest (")
}
