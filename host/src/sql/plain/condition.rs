//! The conditions of WHERE, ON and CHECK.

use super::operand::PlanReader;
use super::{Operand, Reach, beyond, bracketed, expect, list};
use crate::sql::syntax::{Cursor, Tokens};

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    /// Without parts it is true.
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    Compare(Operand, Comparison, Operand),
    /// The operand equals one of the values, none of which depends on a row.
    In(Operand, Vec<Operand>),
    /// The operand equals an element of the array.
    InArray(Operand, Operand),
    Like {
        text: Operand,
        pattern: Operand,
        escape: Option<Operand>,
        ignores_case: bool,
    },
    IsNull(Operand),
    /// A boolean stands alone.
    Holds(Operand),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Comparison {
    Equal,
    Less,
    Greater,
}

impl Condition {
    fn negated_if(self, negated: bool) -> Self {
        if negated { Self::Not(Box::new(self)) } else { self }
    }

    /// The conditions that must all hold for this one to.
    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::All(parts) => parts,
            other => std::slice::from_ref(other),
        }
    }

    /// Puts any operand that depends on a row on the left.
    fn compare(left: Operand, comparison: Comparison, right: Operand) -> Self {
        match (left.compared().is_some(), comparison, right.compared().is_some()) {
            (true, Comparison::Equal, false) => Self::In(left, vec![right]),
            (false, Comparison::Equal, true) => Self::In(right, vec![left]),
            (false, Comparison::Less, true) => Self::Compare(right, Comparison::Greater, left),
            (false, Comparison::Greater, true) => Self::Compare(right, Comparison::Less, left),
            _ => Self::Compare(left, comparison, right),
        }
    }
}

impl PlanReader<'_> {
    /// Reads a WHERE if one comes next.
    pub(super) fn filter(&mut self, cursor: &mut Cursor<'_>) -> Reach<Condition> {
        if cursor.eat(&["where"]) { self.condition(cursor) } else { Ok(Condition::All(Vec::new())) }
    }

    pub(super) fn condition(&mut self, cursor: &mut Cursor<'_>) -> Reach<Condition> {
        let mut choices = Vec::new();
        while choices.is_empty() || cursor.eat(&["or"]) {
            let mut parts = Vec::new();
            while parts.is_empty() || cursor.eat(&["and"]) {
                match self.nested(|reader| reader.test(cursor))? {
                    Condition::All(inner) => parts.extend(inner),
                    other => parts.push(other),
                }
            }
            choices.push(Condition::All(parts));
        }
        Ok(if choices.len() == 1 { choices.remove(0) } else { Condition::Any(choices) })
    }

    fn test(&mut self, cursor: &mut Cursor<'_>) -> Reach<Condition> {
        if cursor.eat(&["not"]) {
            return self.nested(|reader| reader.test(cursor)).map(|test| test.negated_if(true));
        }
        if cursor.peek().is("(") {
            let after = cursor.rest.at(cursor.rest.after(0));
            if cursor.rest.inside(0).items().nth(1).is_some() && !cursor.rest.at(1).is("select") {
                return self.row_test(cursor);
            }
            // Otherwise the bracket is part of an operand, as in `(price) > 0`.
            if !after.is_any(&[
                "::", "=", "<>", "!=", "<", ">", "<=", ">=", "in", "is", "not", "like", "ilike",
                "between",
            ]) {
                cursor.take();
                let inner = self.condition(cursor)?;
                return expect(cursor, &[")"]).map(|()| inner);
            }
        }
        let left = self.operand(cursor)?;
        if cursor.eat(&["is"]) {
            let (negated, before) = (cursor.eat(&["not"]), *cursor);
            let test = match cursor.take().syntax() {
                "null" => Condition::IsNull(left),
                word @ ("true" | "false") => {
                    let is_known = Condition::IsNull(left.clone()).negated_if(true);
                    Condition::All(vec![
                        is_known,
                        Condition::Holds(left).negated_if(word == "false"),
                    ])
                }
                _ => return Err(beyond(&before)),
            };
            return Ok(test.negated_if(negated));
        }
        let before = *cursor;
        let negated = cursor.eat(&["not"]);
        let (comparison, is_opposite) = match cursor.take().syntax() {
            "in" => {
                return Ok(Condition::In(left, bracketed(cursor, |cursor| self.fixed(cursor))?)
                    .negated_if(negated));
            }
            "between" => {
                let low = self.operand(cursor)?;
                expect(cursor, &["and"])?;
                let high =
                    Condition::compare(left.clone(), Comparison::Greater, self.operand(cursor)?);
                return Ok(Condition::Any(vec![
                    Condition::compare(left, Comparison::Less, low),
                    high,
                ])
                .negated_if(!negated));
            }
            word @ ("like" | "ilike") if word == "like" || !self.is_mysql() => {
                let pattern = self.fixed(cursor)?;
                let escape = cursor.eat(&["escape"]).then(|| self.fixed(cursor)).transpose()?;
                return Ok(Condition::Like {
                    text: left,
                    pattern,
                    escape,
                    ignores_case: word == "ilike",
                }
                .negated_if(negated));
            }
            _ if negated => return Err(beyond(&before)),
            "=" => (Comparison::Equal, false),
            "<>" | "!=" => (Comparison::Equal, true),
            "<" => (Comparison::Less, false),
            ">=" => (Comparison::Less, true),
            ">" => (Comparison::Greater, false),
            "<=" => (Comparison::Greater, true),
            _ => {
                *cursor = before;
                return Ok(Condition::Holds(left));
            }
        };
        if comparison == Comparison::Equal
            && !self.is_mysql()
            && cursor.eat(&[if is_opposite { "all" } else { "any" }, "("])
        {
            let test = if cursor.eat(&["array", "["]) {
                let values = list(cursor, |cursor| self.fixed(cursor))?;
                expect(cursor, &["]"]).map(|()| Condition::In(left, values))?
            } else {
                Condition::InArray(left, self.fixed(cursor)?)
            };
            return expect(cursor, &[")"]).map(|()| test.negated_if(is_opposite));
        }
        Ok(Condition::compare(left, comparison, self.operand(cursor)?).negated_if(is_opposite))
    }

    /// Reads `(a, b) = (1, 2)` or `(a, b) in ((1, 2), (3, 4))`, as ORMs ask for a key of several columns.
    fn row_test(&mut self, cursor: &mut Cursor<'_>) -> Reach<Condition> {
        let before = *cursor;
        let left = bracketed(cursor, |cursor| self.operand(cursor))?;
        let mut row = |cursor: &mut Cursor<'_>| {
            let right = Some(bracketed(cursor, |cursor| self.operand(cursor))?)
                .filter(|it| it.len() == left.len());
            let pairs = left.iter().cloned().zip(right.ok_or_else(|| beyond(&before))?);
            Ok(Condition::All(
                pairs
                    .map(|(left, right)| Condition::compare(left, Comparison::Equal, right))
                    .collect(),
            ))
        };
        match cursor.take().syntax() {
            "=" => row(cursor),
            "in" => bracketed(cursor, row).map(Condition::Any),
            _ => Err(beyond(&before)),
        }
    }

    /// Reads an operand that depends on no row.
    pub(super) fn fixed(&mut self, cursor: &mut Cursor<'_>) -> Reach<Operand> {
        let before = *cursor;
        Some(self.operand(cursor)?)
            .filter(|it| it.compared().is_none())
            .ok_or_else(|| beyond(&before))
    }
}
