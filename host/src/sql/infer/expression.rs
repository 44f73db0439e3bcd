//! Infers the types of expressions, reading them by the precedence of their operators. A chain of
//! operators is read in a loop, so that it cannot overflow the stack.

use super::coerce::{Typed, array_of, compared, element_of};
use super::{Analyzer, is_query};
use crate::sql::syntax::{Class, Cursor, Token, TokenRun, Tokens, last_name, render};
use crate::sql::types::Base;
use crate::sql::{Dialect, SqlType};

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Nothing,
    Or,
    And,
    Not,
    Is,
    Comparison,
    Membership,
    Other,
    Sum,
    Product,
    Power,
    Zone,
    Sign,
}

const MEMBERSHIP: [&str; 7] = ["between", "in", "like", "ilike", "similar", "regexp", "rlike"];

fn is_operator(token: &Token<'_>) -> bool {
    token.class == Class::Symbol
        && !token.is_any(&["", "(", ")", "[", "]", ",", ".", ":", ";", "=>", ":="])
}

impl<'t> Analyzer<'t> {
    pub(super) fn expression(&mut self, tokens: TokenRun<'t>) -> Typed {
        let mut cursor = Cursor::new(tokens);
        let outer = std::mem::take(&mut self.pending);
        let value = self.above(&mut cursor, Precedence::Nothing).filter(|_| cursor.is_done());
        let value = value.unwrap_or_else(|| {
            self.retract();
            self.give_up(if cursor.is_done() { tokens } else { cursor.rest })
        });
        self.pending = outer;
        value
    }

    pub(super) fn typed_as(&mut self, tokens: TokenRun<'t>, wanted: Base) {
        let value = self.expression(tokens);
        self.expect(&value, &wanted.into());
    }

    pub(super) fn condition(&mut self, tokens: TokenRun<'t>) {
        let value = self.expression(tokens);
        self.truth(&[&value]);
    }

    fn truth(&mut self, values: &[&Typed]) -> Typed {
        values
            .iter()
            .filter(|value| value.is_open())
            .for_each(|value| self.expect(value, &Base::Bool.into()));
        Base::Bool.into()
    }

    /// Reads an expression of the operators that bind tighter than `floor`. Returns `None` if it is
    /// not understood.
    fn above(&mut self, cursor: &mut Cursor<'t>, floor: Precedence) -> Option<Typed> {
        self.nested(|this| {
            let mut left = this.prefixed(cursor)?;
            loop {
                let binding = this.binding(cursor.rest);
                if binding <= floor {
                    return Some(left);
                }
                left = this.infix(cursor, left, binding)?;
            }
        })
    }

    fn binding(&self, rest: TokenRun<'t>) -> Precedence {
        match rest.at(0).syntax() {
            "or" | "xor" => Precedence::Or,
            "||" if self.mysql => Precedence::Or,
            "and" => Precedence::And,
            "&&" if self.mysql => Precedence::And,
            "is" | "isnull" | "notnull" => Precedence::Is,
            "=" | "<>" | "<" | "<=" | ">" | ">=" | "overlaps" => Precedence::Comparison,
            "<=>" if self.mysql => Precedence::Comparison,
            "not" if rest.at(1).is_any(&MEMBERSHIP) => Precedence::Membership,
            word if MEMBERSHIP.contains(&word) => Precedence::Membership,
            "+" | "-" => Precedence::Sum,
            "*" | "/" | "%" | "div" | "mod" => Precedence::Product,
            "^" => Precedence::Power,
            "at" | "collate" => Precedence::Zone,
            _ if is_operator(rest.at(0)) => Precedence::Other,
            _ => Precedence::Nothing,
        }
    }

    fn infix(
        &mut self,
        cursor: &mut Cursor<'t>,
        left: Typed,
        binding: Precedence,
    ) -> Option<Typed> {
        cursor.eat(&["not"]);
        let operator = cursor.take().syntax();
        Some(match operator {
            _ if binding <= Precedence::And => {
                self.truth(&[&left]);
                self.pending.clear();
                let right = self.above(cursor, binding)?;
                self.truth(&[&right])
            }
            "isnull" | "notnull" => Base::Bool.into(),
            "is" => {
                cursor.eat(&["not"]);
                if cursor.eat(&["distinct", "from"]) {
                    let right = self.above(cursor, binding)?;
                    return Some(self.compare(&left, &right));
                }
                let truth = cursor.eat_any(&["true", "false", "unknown"]);
                (truth || cursor.eat(&["null"])).then(|| self.truth(&[&left][..truth.into()]))?
            }
            "between" => {
                cursor.skip(&["symmetric", "asymmetric"]);
                let low = self.above(cursor, binding)?;
                let high = cursor.eat(&["and"]).then(|| self.above(cursor, binding))??;
                self.compare(&left, &low);
                let left = left.slot.map_or(left, |slot| self.argument(slot));
                self.compare(&left, &high)
            }
            "in" => self.member_of(&left, cursor.bracket("(")?),
            "collate" => {
                cursor.advance(cursor.rest.path_end(0).max(1));
                self.settle(left)
            }
            "at" => {
                let zone = cursor.eat(&["time", "zone"]).then(|| self.above(cursor, binding))??;
                self.apply("timezone", &[zone, left])
            }
            _ if cursor.peek().is_any(&["any", "some", "all"]) => {
                cursor.take();
                self.quantified(&left, operator, cursor.bracket("(")?)
            }
            _ if binding == Precedence::Membership => {
                cursor.eat(&["to"]);
                let pattern = self.above(cursor, binding)?;
                if cursor.eat(&["escape"]) {
                    let escape = self.above(cursor, binding)?;
                    self.expect(&escape, &Base::Text.into());
                }
                self.operate(&left, "~~", &pattern)
            }
            _ => {
                let right = self.above(cursor, binding)?;
                match binding {
                    Precedence::Comparison => self.compare(&left, &right),
                    _ => self.operate(&left, operator, &right),
                }
            }
        })
    }

    fn member_of(&mut self, left: &Typed, list: TokenRun<'t>) -> Typed {
        if is_query(list) {
            let right = self.subquery(list);
            return self.compare(left, &right);
        }
        let mut values = vec![left.clone()];
        values.extend(list.items().map(|item| self.expression(item)));
        // PostgreSQL makes an array of two or more members, so they need one type.
        if values.len() > 2 && left.members.is_empty() && values.iter().any(Typed::is_open) {
            self.common(&values);
        } else if self.spend(values.len() * left.members.len()) {
            values.iter().skip(1).for_each(|member| _ = self.compare(left, member));
        }
        Base::Bool.into()
    }

    /// Infers `left operator ANY (right)`.
    fn quantified(&mut self, left: &Typed, operator: &str, right: TokenRun<'t>) -> Typed {
        if is_query(right) {
            return self.member_of(left, right);
        }
        let array = self.expression(right);
        self.compare(left, &element_of(&array.sql_type).into());
        let matches = operator.contains('~') || operator.ends_with("like");
        let element = if matches { Base::Text.into() } else { compared(&left.sql_type) };
        self.expect(&array, &array_of(&element));
        Base::Bool.into()
    }

    fn subquery(&mut self, query: TokenRun<'t>) -> Typed {
        let fields = self.settled_query(query).unwrap_or_default();
        let mut members: Vec<Typed> =
            fields.into_iter().map(|field| field.value.sql_type.into()).collect();
        if members.len() == 1 { members.remove(0) } else { Typed { members, ..Typed::default() } }
    }

    fn prefixed(&mut self, cursor: &mut Cursor<'t>) -> Option<Typed> {
        if cursor.eat(&["not"]) {
            let value = self.above(cursor, Precedence::Not)?;
            return Some(self.truth(&[&value]));
        }
        if self.mysql && cursor.eat(&["binary"]) {
            return self.above(cursor, Precedence::Sign);
        }
        if cursor.eat_any(&["-", "+", "~", "@"]) {
            return Some(self.above(cursor, Precedence::Sign)?.sql_type.bare().into());
        }
        let mut value = self.operand(cursor)?;
        loop {
            if cursor.eat(&["::"]) {
                value = self.cast(value, cursor.type_name())?;
            } else if let Some(index) = cursor.bracket("[") {
                value = self.subscript(&value, index);
            } else {
                return Some(value);
            }
        }
    }

    pub(super) fn cast(&mut self, value: Typed, name: TokenRun<'t>) -> Option<Typed> {
        let dialect = if self.mysql { Dialect::Mysql } else { Dialect::Postgres };
        let target = self.schema.resolve(&SqlType::of_cast(&render(name), dialect).ok()?);
        if value.is_open() {
            self.expect(&value, &target.bare());
        }
        Some(Typed { source: value.source, origin: value.origin, ..target.into() })
    }

    pub(super) fn subscript(&mut self, whole: &Typed, index: TokenRun<'t>) -> Typed {
        let mut cursor = Cursor::new(index);
        let bounds = [cursor.until(&[":"]), cursor.rest.tail(1)];
        let base = if whole.sql_type.array { Base::Int4 } else { Base::Unknown };
        bounds
            .into_iter()
            .filter(|bound| !bound.is_empty())
            .for_each(|bound| self.typed_as(bound, base.clone()));
        match cursor.is_done() && *whole.scalar() != Base::Jsonb {
            true => element_of(&whole.sql_type).into(),
            false => whole.sql_type.clone().into(),
        }
    }

    fn operand(&mut self, cursor: &mut Cursor<'t>) -> Option<Typed> {
        let (first, second) = (cursor.peek(), cursor.rest.at(1));
        if let Some(slot) = first.argument() {
            cursor.take();
            return Some(self.argument(slot));
        }
        if let Some(inner) = cursor.bracket("(") {
            return Some(if is_query(inner) { self.subquery(inner) } else { self.row(inner) });
        }
        if cursor.eat(&["case"]) {
            return self.case(cursor);
        }
        if cursor.eat(&["array"]) {
            let element = match cursor.bracket("[") {
                Some(list) => self.elements(list, cursor.peek().is("::")),
                None => self.subquery(cursor.bracket("(")?),
            };
            return Some(array_of(&element.sql_type).into());
        }
        if first.is("interval")
            && (second.argument().is_some() || self.mysql && (second.is_name() || second.opens()))
        {
            cursor.take();
            let amount = self.above(cursor, Precedence::Membership)?;
            self.settle(amount);
            cursor.name()?;
            cursor.eat(&["to"]).then(|| cursor.name());
            return Some(Base::Interval.into());
        }
        let niladic = first.is_value_keyword()
            || self.mysql && first.is_any(&["utc_timestamp", "utc_date", "utc_time"]);
        if niladic || first.is("default") || matches!(first.class, Class::Number | Class::Variable)
        {
            cursor.take();
            let precision = cursor.bracket("(").and_then(|digits| digits.joined().parse().ok());
            let mut value =
                if niladic { self.apply(first.syntax(), &[]) } else { Typed::default() };
            value.sql_type.modifiers = [precision, None];
            return Some(value);
        }
        let path = match cursor.path() {
            [] if first.is_any(&["cast", "left", "right"]) => cursor.advance(1),
            [] => return None,
            path => path,
        };
        if let Some(arguments) = cursor.bracket("(") {
            return self.call(path, arguments, cursor);
        }
        if cursor.eat(&[".", "*"]) {
            return Some(
                self.unsure(|| format!("The whole row \"{}\" has no type here.", last_name(path))),
            );
        }
        Some(self.column(path))
    }

    /// Infers one expression in brackets, or a row of several.
    pub(super) fn row(&mut self, list: TokenRun<'t>) -> Typed {
        let mut members = self.values_of(list);
        if members.len() == 1 { members.remove(0) } else { Typed { members, ..Typed::default() } }
    }

    /// A cast on the array gives the elements their type, which is not followed here.
    fn elements(&mut self, list: TokenRun<'t>, cast: bool) -> Typed {
        let values = self.values_of(list);
        if cast { Typed::default() } else { self.common(&values) }
    }

    fn case(&mut self, cursor: &mut Cursor<'t>) -> Option<Typed> {
        let mut subject = None;
        if !cursor.peek().is("when") {
            let value = self.above(cursor, Precedence::Nothing)?;
            subject = Some(Typed::from(self.settle(value).sql_type));
        }
        let mut results = Vec::new();
        while cursor.eat(&["when"]) {
            let test = self.above(cursor, Precedence::Nothing)?;
            match &subject {
                Some(subject) => self.compare(subject, &test),
                None => self.truth(&[&test]),
            };
            results.push(cursor.eat(&["then"]).then(|| self.above(cursor, Precedence::Nothing))??);
        }
        // PostgreSQL lets ELSE count first, and a missing one is a NULL without modifiers.
        let exhaustive = cursor.eat(&["else"]);
        if exhaustive {
            results.insert(0, self.above(cursor, Precedence::Nothing)?);
        }
        let result = cursor.eat(&["end"]).then(|| self.common(&results))?.sql_type;
        Some(if exhaustive { result } else { result.bare() }.into())
    }
}
