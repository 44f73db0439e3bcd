//! Which of a statement's arguments go to which of a handler's parameters.

use super::batch::assigned_rows;
use super::{List, clause, is_array, named, unnests};
use crate::item::Item;
use crate::outline::Outline;
use crate::{Error, Statement, Usage, error};
use serde::de::DeserializeOwned;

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
    Rows(&'a Outline, &'a Fields),
}

fn takers(parameters: &[Outline]) -> impl Iterator<Item = Taker<'_>> {
    parameters.iter().enumerate().map(|(index, parameter)| match parameter {
        Outline::Struct(fields) => Taker::Columns(fields),
        Outline::List(member) => match &**member {
            Outline::Struct(fields) => Taker::Rows(member, fields),
            member if index + 1 == parameters.len() => Taker::Rest(member),
            _ => Taker::Position,
        },
        _ => Taker::Position,
    })
}

/// Leaves out a final LIMIT and OFFSET, which a handler need not take.
fn needed(statement: &Statement) -> usize {
    statement.arguments.iter().rposition(|it| clause(it).is_none()).map_or(0, |last| last + 1)
}

/// The arguments of the parameters that go by position.
struct Positions {
    singles: Vec<usize>,
    rest: Vec<usize>,
}

impl Positions {
    /// Refuses a count that differs, since arguments would reach the wrong parameters.
    fn of(statement: &Statement, parameters: &[Outline]) -> Result<Self, Error> {
        let taken = takers(parameters).filter(|it| matches!(it, Taker::Position)).count();
        let (given, needed) = (statement.arguments.len(), needed(statement));
        let too_few = taken > 0 && taken == parameters.len() && taken < needed;

        // A handler with one parameter for each group was written for lists of one member.
        let first = |at: &usize| statement.form.groups.first(*at);
        let firsts = Vec::from_iter((0..given).filter(|at| first(at) == *at));
        let groups = firsts.partition_point(|&at| at < needed);
        let ends_in_list = matches!(takers(parameters).last(), Some(Taker::Rest(_)))
            && taken + 1 == parameters.len()
            && statement.batched().is_empty();
        if (too_few && (groups..=firsts.len()).contains(&taken))
            || (ends_in_list && taken + 1 == groups)
        {
            let rest = (0..needed).filter(|at| firsts.get(taken) == Some(&first(at))).collect();
            return Ok(Self { singles: firsts[..taken].to_vec(), rest });
        }
        if taken > given || too_few {
            return Err(error(format_args!(
                "the handler takes {taken} arguments by position, but the statement has {given}, \
                 literals included; take them all, or take a struct to get them by column"
            )));
        }
        Ok(Self::in_turn(taken, needed))
    }

    fn in_turn(taken: usize, needed: usize) -> Self {
        Self { singles: (0..taken).collect(), rest: (taken..needed).collect() }
    }
}

/// Where a parameter, or a field of one, gets its value.
enum Source {
    One(usize),
    List(List),
    Fields(Vec<(&'static str, Source)>),
    Rows(Outline),
}

impl Source {
    fn by_column(statement: &Statement, fields: &Fields) -> Result<Self, Error> {
        let first = |at: &usize| statement.form.groups.first(*at);
        let mut sources = Vec::with_capacity(fields.len());
        for (field, outline) in fields {
            let positions = Vec::from_iter(named(statement, field));
            let is_assigned = |at: usize| statement.arguments[at].usage == Usage::Assigned;
            let source = match (outline.required(), &positions[..]) {
                (_, []) => continue,
                (Outline::List(_), &[only]) if is_assigned(only) => Self::One(only),
                (Outline::List(_), _) => Self::List(List::new(statement, positions, true)),
                (_, [one, others @ ..]) if others.iter().all(|at| first(at) == first(one)) => {
                    Self::One(*one)
                }
                _ => {
                    return Err(error(format_args!(
                        "the statement has {} arguments for `{field}`; take a Vec, or take them by \
                         position",
                        positions.len()
                    )));
                }
            };
            sources.push((*field, source));
        }
        Ok(Self::Fields(sources))
    }

    fn item<'a>(&self, statement: &'a Statement) -> Result<Item<'a>, Error> {
        match self {
            Self::One(at) => Ok(statement.read(*at).into()),
            Self::List(list) => list.members(statement),
            Self::Fields(fields) => {
                let mut entries = Vec::with_capacity(fields.len());
                for (field, source) in fields {
                    entries.push((Item::Text((*field).into()), source.item(statement)?));
                }
                Ok(Item::Map(entries))
            }
            Self::Rows(row) => assigned_rows(statement, row),
        }
    }
}

/// The source of each parameter of a handler, for one form of statement.
pub(crate) struct Binding(Vec<Source>);

impl Binding {
    pub(crate) fn new(statement: &Statement, parameters: &[Outline]) -> Result<Self, Error> {
        let Positions { singles, mut rest } = Positions::of(statement, parameters)?;
        let mut singles = singles.into_iter();
        let source = |taker| match taker {
            Taker::Position => Ok(Source::One(singles.next().unwrap_or_default())),
            Taker::Rest(member) => {
                let expects_array = !matches!(member, Outline::Unknown | Outline::Map);
                Ok(Source::List(List::new(statement, std::mem::take(&mut rest), expects_array)))
            }
            Taker::Columns(fields) => Source::by_column(statement, fields),
            Taker::Rows(row, _) => Ok(Source::Rows(row.clone())),
        };
        takers(parameters).map(source).collect::<Result<_, _>>().map(Self)
    }

    pub(crate) fn parameters<'a>(&'a self, statement: &'a Statement) -> Parameters<'a> {
        Parameters { sources: &self.0, statement }
    }
}

/// Hands out the value of one parameter after another.
pub(crate) struct Parameters<'a> {
    sources: &'a [Source],
    statement: &'a Statement,
}

impl Parameters<'_> {
    pub(crate) fn take<T: DeserializeOwned>(&mut self) -> Result<T, Error> {
        let source = self.sources.split_off_first().expect("each parameter has a source");
        T::deserialize(source.item(self.statement)?).map_err(|cause| match source {
            Source::One(at) => error(format_args!("${}: {cause}", at + 1)),
            _ => error(format_args!("in the arguments, {cause}")),
        })
    }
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
    // A count that differs is reported when the statement runs.
    let Positions { singles, rest } = Positions::of(statement, parameters)
        .unwrap_or_else(|_| Positions::in_turn(parameters.len(), 0));
    let mut singles = singles.into_iter();
    for (taker, parameter) in takers(parameters).zip(parameters) {
        match taker {
            Taker::Position => give(singles.next().as_slice(), parameter.sql_type()),
            Taker::Rest(member) => give(&rest, listed(&rest, member, true)),
            Taker::Columns(fields) | Taker::Rows(_, fields) => {
                let are_rows = matches!(parameter, Outline::List(_));
                for (field, outline) in fields {
                    let positions = Vec::from_iter(named(statement, field));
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
    for at in 0..types.len() {
        if types[at].is_empty() {
            types[at] = types[statement.form.groups.first(at)].clone();
        }
    }
    types
}
