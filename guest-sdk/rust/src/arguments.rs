//! Which of a statement's arguments go to which of a handler's parameters.

use crate::item::Item;
use crate::outline::Outline;
use crate::{Argument, Error, Statement, Usage, Value, array, error};
use std::ops::Range;

type Fields = [(&'static str, Outline)];

/// How a parameter takes arguments.
enum Taker<'a> {
    /// The next one.
    Position,
    /// As the last parameter, all that are left.
    Rest(&'a Outline),
    /// Each field takes those of its column.
    Columns(&'a Fields),
    /// As `Columns`, for each row of an INSERT.
    Rows(&'a Fields),
}

fn taker(parameters: &[Outline], index: usize) -> Taker<'_> {
    match &parameters[index] {
        Outline::Struct(fields) => Taker::Columns(fields),
        Outline::List(member) => match &**member {
            Outline::Struct(fields) => Taker::Rows(fields),
            member if index + 1 == parameters.len() => Taker::Rest(member),
            _ => Taker::Position,
        },
        _ => Taker::Position,
    }
}

/// The column, or else the clause, by which a struct's field takes an argument.
fn name(argument: &Argument) -> Option<&str> {
    match argument.usage {
        Usage::Limit => Some("limit"),
        Usage::Offset => Some("offset"),
        _ => argument.column.as_deref(),
    }
}

pub(crate) fn named(statement: &Statement, among: Range<usize>, wanted: &str) -> Vec<usize> {
    among.filter(|&at| name(&statement.arguments[at]) == Some(wanted)).collect()
}

/// Leaves out a final LIMIT and OFFSET, which a handler need not take.
fn needed(statement: &Statement) -> usize {
    let is_needed = |it: &Argument| !matches!(it.usage, Usage::Limit | Usage::Offset);
    statement.arguments.iter().rposition(is_needed).map_or(0, |last| last + 1)
}

/// Whether one argument stands for a whole list, as in `= any($1)`, and not for one of its members.
fn is_array(statement: &Statement, positions: &[usize]) -> bool {
    let &[only] = positions else { return false };
    let number = only + 1;
    let members = [format!(" in (${number})"), format!("array[${number}]")];
    !members.iter().any(|member| statement.normalized.contains(member))
}

/// The values at these positions, or those of the one array there. Unless the handler's type says
/// `expects_array`, text in braces may be JSON or mere text, and only the statement can tell.
pub(crate) fn members<'a>(
    statement: &'a Statement,
    positions: &[usize],
    expects_array: bool,
) -> Result<Item<'a>, Error> {
    let values = positions.iter().map(|&at| &statement.arguments[at].value);
    if let Some(Value::Text(text)) = values.clone().next()
        && text.starts_with('{')
        && is_array(statement, positions)
        && (expects_array || unnests(statement) || is_quantified(statement, positions[0]))
    {
        return array::parse(text).map(Item::List);
    }
    Ok(Item::List(values.map(Item::from).collect()))
}

fn is_quantified(statement: &Statement, position: usize) -> bool {
    let before = statement.normalized.split_once(&format!("(${})", position + 1));
    let before = before.map_or("", |(before, _)| before.trim_end());
    [" any", " some", " all"].iter().any(|word| before.ends_with(word))
}

/// Hands out a statement's arguments to one parameter after another.
pub(crate) struct Binder<'a> {
    statement: &'a Statement,
    parameters: &'a [Outline],
    parameter: usize,
    position: usize,
}

impl<'a> Binder<'a> {
    /// Refuses a count that differs, since arguments would reach the wrong parameters.
    pub(crate) fn new(statement: &'a Statement, parameters: &'a [Outline]) -> Result<Self, Error> {
        let takers = (0..parameters.len()).map(|index| taker(parameters, index));
        let taken = takers.filter(|taker| matches!(taker, Taker::Position)).count();
        let given = statement.arguments.len();
        if taken > given || (taken > 0 && taken == parameters.len() && taken < needed(statement)) {
            return Err(error(format_args!(
                "the handler takes {taken} arguments by position, but the statement has {given}, \
                 literals included; take them all, or take a struct to get them by column"
            )));
        }
        Ok(Self { statement, parameters, parameter: 0, position: 0 })
    }

    pub(crate) fn next<T: serde::de::DeserializeOwned>(&mut self) -> Result<T, Error> {
        let (statement, position) = (self.statement, self.position);
        let taker = taker(self.parameters, self.parameter);
        self.parameter += 1;
        let item = match taker {
            Taker::Position => {
                self.position += 1;
                let read = T::deserialize(Item::from(&statement.arguments[position].value));
                return read.map_err(|cause| error(format_args!("${}: {cause}", position + 1)));
            }
            Taker::Rest(member) => {
                let positions = Vec::from_iter(position..needed(statement));
                members(statement, &positions, !matches!(member, Outline::Unknown))?
            }
            Taker::Columns(fields) => by_column(statement, 0..statement.arguments.len(), fields)?,
            Taker::Rows(fields) => by_row(statement, fields)?,
        };
        T::deserialize(item).map_err(|cause| error(format_args!("in the arguments, {cause}")))
    }
}

fn by_column<'a>(
    statement: &'a Statement,
    among: Range<usize>,
    fields: &Fields,
) -> Result<Item<'a>, Error> {
    let mut entries = Vec::with_capacity(fields.len());
    for (field, outline) in fields {
        let positions = named(statement, among.clone(), field);
        let item = match (outline.required(), &positions[..]) {
            (_, []) => continue,
            (Outline::List(_), &[only]) if statement.arguments[only].usage == Usage::Assigned => {
                Item::from(&statement.arguments[only].value)
            }
            (Outline::List(_), _) => members(statement, &positions, true)?,
            (_, &[only]) => Item::from(&statement.arguments[only].value),
            _ => {
                return Err(error(format_args!(
                    "the statement has {} arguments for `{field}`; take a Vec, or take them by \
                     position",
                    positions.len()
                )));
            }
        };
        entries.push((Item::Text((*field).into()), item));
    }
    Ok(Item::Map(entries))
}

/// Whether an INSERT gives one array for each column, and not rows.
fn unnests(statement: &Statement) -> bool {
    statement.normalized.contains("unnest(") || statement.normalized.contains("unnest (")
}

fn by_row<'a>(statement: &'a Statement, fields: &Fields) -> Result<Item<'a>, Error> {
    let assigned = statement.arguments.iter().filter(|it| it.usage == Usage::Assigned);
    let cells: Vec<_> =
        assigned.filter_map(|it| Some((it.column.as_deref()?, Item::from(&it.value)))).collect();
    let Some((first, _)) = cells.first() else {
        return Err(error(
            "to be taken as rows, a statement must name the columns that it inserts",
        ));
    };
    if unnests(statement) {
        return transpose(&cells);
    }
    let width = cells.iter().skip(1).position(|(column, _)| column == first);
    let width = width.map_or(cells.len(), |others| others + 1);
    let aligned = cells.iter().zip(&cells[width..]).all(|(above, below)| above.0 == below.0);
    if !aligned || cells.len() % width != 0 {
        return Err(error(
            "the inserted rows have values for different columns; take `&Statement`",
        ));
    }
    let is_field = |(column, _): &&(&str, _)| fields.iter().any(|(field, _)| field == column);
    let entry = |(column, item): &(&'a str, Item<'a>)| (Item::Text((*column).into()), item.clone());
    let rows = cells.chunks(width).map(|row| row.iter().filter(is_field).map(entry).collect());
    Ok(Item::List(rows.map(Item::Map).collect()))
}

/// As `unnest` does, gives NULL past the end of a shorter array.
fn transpose<'a>(arrays: &[(&'a str, Item<'a>)]) -> Result<Item<'a>, Error> {
    let mut columns = Vec::new();
    for (column, array) in arrays {
        let members = if let Item::Text(text) = array { array::parse(text)? } else { Vec::new() };
        columns.push((*column, members.into_iter()));
    }
    let count = columns.iter().map(|(_, members)| members.len()).max().unwrap_or(0);
    let row = |_| {
        let cells = columns.iter_mut().map(|(column, members)| {
            (Item::Text((*column).into()), members.next().unwrap_or(Item::Null))
        });
        Item::Map(cells.collect())
    };
    Ok(Item::List((0..count).map(row).collect()))
}

/// The SQL type of each argument, going by the parameter that takes it. Empty where none does.
pub(crate) fn types(statement: &Statement, parameters: &[Outline]) -> Vec<String> {
    let mut types = vec![String::new(); statement.arguments.len()];
    let mut give = |positions: &[usize], sql_type: String| {
        for &at in positions.iter().filter(|&&at| at < statement.arguments.len()) {
            types[at].clone_from(&sql_type);
        }
    };
    let listed = |positions: &[usize], member: &Outline, whole: bool| match whole {
        true if is_array(statement, positions) => Outline::List(member.clone().into()).sql_type(),
        _ => member.sql_type(),
    };
    let (all, mut position) = (0..statement.arguments.len(), 0);
    for (index, parameter) in parameters.iter().enumerate() {
        match taker(parameters, index) {
            Taker::Position => {
                give(&[position], parameter.sql_type());
                position += 1;
            }
            Taker::Rest(member) => {
                let positions = Vec::from_iter(position..needed(statement));
                give(&positions, listed(&positions, member, true));
            }
            Taker::Columns(fields) | Taker::Rows(fields) => {
                let are_rows = matches!(parameter, Outline::List(_));
                for (field, outline) in fields {
                    let positions = named(statement, all.clone(), field);
                    let sql_type = match outline.required() {
                        _ if are_rows => listed(&positions, outline, unnests(statement)),
                        Outline::List(member) => listed(&positions, member, true),
                        single => single.sql_type(),
                    };
                    give(&positions, sql_type);
                }
            }
        }
    }
    types
}
