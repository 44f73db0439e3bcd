//! How an argument gets its type from its place, and how types meet.

use super::Analyzer;
use crate::sql::types::Base;
use crate::sql::{Origin, SqlType};

/// What is known of an expression.
#[derive(Clone)]
pub(super) struct Typed {
    pub sql_type: SqlType,
    pub nullable: bool,
    /// The index of the argument, if the expression is just one argument.
    pub slot: Option<usize>,
    /// The members, if it is a row.
    pub members: Vec<Typed>,
    /// The table column, if it is one.
    pub source: Option<String>,
    /// The table that has that column.
    pub origin: Option<super::ColumnOrigin>,
}

impl Default for Typed {
    fn default() -> Self {
        SqlType::default().into()
    }
}

impl From<SqlType> for Typed {
    fn from(sql_type: SqlType) -> Self {
        Self {
            sql_type,
            nullable: true,
            slot: None,
            members: Vec::new(),
            source: None,
            origin: None,
        }
    }
}

impl From<Base> for Typed {
    fn from(base: Base) -> Self {
        SqlType::from(base).into()
    }
}

impl Typed {
    /// A parameter, string or NULL that takes whatever type its place asks for.
    pub(super) fn is_open(&self) -> bool {
        self.slot.is_some() && self.sql_type.is_unknown()
    }

    /// It has a type in the database, but we cannot tell which.
    pub(super) fn is_unsure(&self) -> bool {
        self.slot.is_none() && self.sql_type.is_unknown()
    }

    /// The base type, which is unknown for an array.
    pub(super) fn scalar(&self) -> &Base {
        if self.sql_type.array { &Base::Unknown } else { &self.sql_type.base }
    }
}

pub(super) fn array_of(element: &SqlType) -> SqlType {
    SqlType { array: !element.is_unknown(), ..element.clone() }
}

pub(super) fn element_of(array: &SqlType) -> SqlType {
    if array.array { SqlType { array: false, ..array.clone() } } else { SqlType::default() }
}

pub(super) fn is_string(base: &Base) -> bool {
    matches!(base, Base::Text | Base::Varchar | Base::Bpchar | Base::Name)
}

/// Each of these becomes any later one without a cast.
const LADDERS: [&[Base]; 5] = [
    &[Base::Int2, Base::Int4, Base::Int8, Base::Numeric, Base::Float4, Base::Float8],
    &[Base::Date, Base::Timestamp, Base::Timestamptz],
    &[Base::Time, Base::Timetz],
    &[Base::Cidr, Base::Inet],
    &[Base::Int4, Base::Oid],
];

/// Whether a value of one type serves as the other without a cast.
pub(super) fn converts(from: &SqlType, to: &SqlType) -> bool {
    let climbs = |ladder: &&[Base]| {
        ladder.iter().skip_while(|rung| **rung != from.base).any(|rung| *rung == to.base)
    };
    from.array == to.array
        && (from.base == to.base
            || is_string(&from.base) && is_string(&to.base)
            || LADDERS.iter().any(climbs))
}

/// The type whose operators compare this one: `varchar` has none of its own.
pub(super) fn compared(sql_type: &SqlType) -> SqlType {
    match sql_type.base {
        Base::Varchar if !sql_type.array => Base::Text.into(),
        Base::Cidr if !sql_type.array => Base::Inet.into(),
        _ => sql_type.bare(),
    }
}

impl Analyzer<'_> {
    pub(super) fn argument(&mut self, index: usize) -> Typed {
        let Some(slot) = self.slots.get(index) else { return Typed::default() };
        let cast = slot.cast.as_ref().map(|cast| self.schema.resolve(cast));
        let sql_type = match (cast, &slot.origin) {
            (Some(cast), origin) => {
                if let Origin::Parameter(parameter) = origin {
                    self.parameters.entry(*parameter).or_insert_with(|| cast.bare());
                }
                return cast.into();
            }
            (None, Origin::Literal(spelled)) => spelled.clone(),
            (None, Origin::Parameter(parameter)) => {
                self.parameters.get(parameter).cloned().unwrap_or_default()
            }
        };
        Typed { slot: Some(index), ..sql_type.into() }
    }

    /// Gives an argument the type that its place asks for. A number gets it too, so that a handler
    /// sees the same value whether the driver bound it or wrote it into the text.
    pub(super) fn expect(&mut self, value: &Typed, wanted: &SqlType) {
        let Some(index) = value.slot.filter(|_| !wanted.is_unknown()) else { return };
        let (Some(slot), Some(argument)) = (self.slots.get(index), self.arguments.get_mut(index))
        else {
            return;
        };
        *argument = wanted.clone();
        self.pending.push(index);
        if let Origin::Parameter(parameter) = slot.origin {
            self.parameters.entry(parameter).or_insert_with(|| wanted.bare());
        }
    }

    /// Takes back the types that an expression gave before it turned out not to be understood.
    pub(super) fn retract(&mut self) {
        for index in std::mem::take(&mut self.pending) {
            self.arguments.get_mut(index).map(std::mem::take);
            if let Some(Origin::Parameter(parameter)) =
                self.slots.get(index).map(|slot| &slot.origin)
            {
                self.parameters.remove(parameter);
            }
        }
    }

    /// The value where no place asks anything of it, as in a select list.
    pub(super) fn settle(&mut self, value: Typed) -> Typed {
        let Some(index) = value.slot else { return value };
        let mut sql_type = self.argument(index).sql_type;
        let bound =
            self.slots.get(index).is_some_and(|slot| matches!(slot.origin, Origin::Parameter(_)));
        // MySQL gives a parameter the type of the value that is bound.
        if sql_type.is_unknown() && !(self.mysql && bound) {
            sql_type.base = Base::Text;
        }
        self.expect(&value, &sql_type);
        sql_type.into()
    }

    /// The one type of the branches of a CASE, a UNION or the like.
    pub(super) fn common(&mut self, values: &[Typed]) -> Typed {
        if values.iter().any(Typed::is_unsure) {
            return Typed::default();
        }
        let mut known =
            values.iter().map(|value| &value.sql_type).filter(|found| !found.is_unknown());
        let mut chosen = known.next().cloned().unwrap_or_else(|| Base::Text.into());
        for other in known {
            if !converts(other, &chosen) {
                if !converts(&chosen, other) {
                    let (first, second) = (chosen.bare(), other.bare());
                    return self
                        .unsure(|| format!("No type is known to hold both {first} and {second}."));
                }
                chosen = other.clone();
            }
        }
        if values.iter().any(|value| value.sql_type != chosen) {
            chosen = chosen.bare();
        }
        values.iter().for_each(|value| self.expect(value, &chosen.bare()));
        chosen.into()
    }

    pub(super) fn compare(&mut self, left: &Typed, right: &Typed) -> Typed {
        for (left, right) in left.members.iter().zip(&right.members) {
            self.compare(left, right);
        }
        for (value, other) in [(left, right), (right, left)] {
            if value.is_open() && other.is_open() {
                self.expect(value, &Base::Text.into());
            } else if value.is_open() || other.slot.is_none() {
                self.expect(value, &compared(&other.sql_type));
            }
        }
        Base::Bool.into()
    }
}
