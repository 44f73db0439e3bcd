//! Matching a statement against a pattern that is SQL.

use super::untyped_equality::same_argument;
use crate::sql::{Command, Dialect, Form, Normalizer, Origin, SqlError, SqlState, Statement};
use smallvec::{SmallVec, smallvec};

/// What the parameters of the statement under test stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ArgumentBinding {
    /// The parameters have their values.
    Bound,
    /// Each parameter stands for some value, which may turn out to fit.
    Unbound,
    /// Each parameter stands for every value, because the statement is another pattern.
    Pattern,
}

/// A pattern as one dialect reads it.
#[derive(Debug)]
pub(super) struct Reading {
    pub statement: Statement,
    /// This is set on the second reading of a text that both dialects read, but differently.
    mysql_only: bool,
    /// This lists, for each argument of the folded form, the arguments that were folded into it.
    members: Vec<SmallVec<[usize; 1]>>,
    /// No literals and no lists of a fixed length: the key alone decides.
    open: bool,
}

pub(super) enum Mismatch {
    /// An argument of the statement, and the pattern's that it should equal.
    Value {
        argument: usize,
        expected: usize,
    },
    Length {
        found: usize,
        expected: usize,
    },
}

impl Reading {
    pub(super) fn all(sql: &str, normalizer: &Normalizer) -> Result<Vec<Self>, SqlError> {
        let read = |dialect| match normalizer.parse(sql, dialect)?.into_inner() {
            Ok([statement]) if statement.form.command == Some(Command::Empty) => {
                Err(SqlError::new(SqlState::SYNTAX_ERROR, "a sql pattern cannot be empty"))
            }
            Ok([statement]) => Ok(statement),
            Err(_) => {
                Err(SqlError::new(SqlState::SYNTAX_ERROR, "a sql pattern must be one statement")
                    .hint("Each statement of a query is routed on its own: give each a route."))
            }
        };
        let first = match read(Dialect::Postgres) {
            Ok(first) => first,
            Err(error) => {
                return Ok(vec![Self::new(read(Dialect::Mysql).map_err(|_| error)?, false)]);
            }
        };
        let lower = sql.to_ascii_lowercase();
        let ambiguous = sql.contains(['"', '\\', '#', '@', '?'])
            || ["user", "0x", "0b", "/*!", "_binary", "_utf8", "b'", "x'", "cast"]
                .iter()
                .any(|mark| lower.contains(mark))
            || first.tables().iter().any(|it| sql.matches(it).count() < lower.matches(it).count());
        let second = ambiguous.then(|| read(Dialect::Mysql).ok()).flatten();
        let second = second.filter(|second| {
            second.normalized() != first.normalized()
                || second.values != first.values
                || second.tables() != first.tables()
        });
        Ok(std::iter::once(Self::new(first, false))
            .chain(second.map(|second| Self::new(second, true)))
            .collect())
    }

    fn new(statement: Statement, mysql_only: bool) -> Self {
        let mut members: Vec<SmallVec<[usize; 1]>> = Vec::new();
        for (index, slot) in statement.form.slots.iter().enumerate() {
            match members.get_mut(slot.folded) {
                Some(list) => list.push(index),
                None => members.push(smallvec![index]),
            }
        }
        let slots = &statement.form.slots;
        let open = members.len() == slots.len()
            && slots.iter().all(|slot| matches!(slot.origin, Origin::Parameter(_)));
        Self { statement, mysql_only, members, open }
    }

    pub(super) fn changed(&self, change: impl Fn(&mut Statement)) -> Self {
        let mut statement = self.statement.clone();
        change(&mut statement);
        Self::new(statement, self.mysql_only)
    }

    pub(super) fn fits(&self, statement: &Statement, binding: ArgumentBinding) -> bool {
        (!self.mysql_only || statement.form.dialect == Dialect::Mysql)
            && self.has_key_of(&statement.form)
            && (self.open || self.mismatches(statement, binding, 1).is_empty())
    }

    /// In MySQL the names of columns may differ in case, and those of tables may not.
    fn has_key_of(&self, form: &Form) -> bool {
        let own = &self.statement.form;
        own.key == form.key
            || form.dialect == Dialect::Mysql
                && own.caseless_key == form.caseless_key
                && own.tables == form.tables
    }

    /// The first `most` ways in which a statement with this pattern's key fails to fit it.
    pub(super) fn mismatches(
        &self,
        statement: &Statement,
        binding: ArgumentBinding,
        most: usize,
    ) -> SmallVec<[Mismatch; 1]> {
        let mut mismatches = SmallVec::new();
        let mut seen: SmallVec<[usize; 16]> = smallvec![0; self.members.len()];
        for (argument, slot) in statement.form.slots.iter().enumerate() {
            let (Some(members), Some(count)) =
                (self.members.get(slot.folded), seen.get_mut(slot.folded))
            else {
                continue;
            };
            let expected = members.get(if members.len() == 1 { 0 } else { *count });
            *count += 1;
            let Some(&expected) = expected.filter(|expected| self.is_literal(**expected)) else {
                continue;
            };
            let fits = match (&slot.origin, binding) {
                (Origin::Parameter(_), ArgumentBinding::Unbound) => true,
                (Origin::Parameter(_), ArgumentBinding::Pattern) => false,
                _ => same_argument(&self.statement, expected, statement, argument),
            };
            if !fits {
                mismatches.push(Mismatch::Value { argument, expected });
                if mismatches.len() == most {
                    return mismatches;
                }
            }
        }
        let lengths = self.members.iter().map(SmallVec::len).zip(seen);
        let wrong = lengths.filter(|(expected, found)| *expected > 1 && expected != found);
        mismatches
            .extend(wrong.take(1).map(|(expected, found)| Mismatch::Length { found, expected }));
        mismatches
    }

    fn is_literal(&self, argument: usize) -> bool {
        self.statement
            .form
            .slots
            .get(argument)
            .is_some_and(|slot| matches!(slot.origin, Origin::Literal(_)))
    }

    /// The arguments of the folded form whose first member is a literal.
    pub(super) fn literals(&self) -> Vec<usize> {
        let literal = |members: &SmallVec<[usize; 1]>| {
            members.first().is_some_and(|first| self.is_literal(*first))
        };
        self.members
            .iter()
            .enumerate()
            .filter(|(_, members)| literal(members))
            .map(|(folded, _)| folded)
            .collect()
    }
}
