//! Turns literals and parameters into arguments, and settles spellings that mean the same.

use super::place::{is_arithmetic, is_cast_operand, mark_raw};
use super::{Class, Token, Tokens, literal, read_type, type_end};
use crate::sql::types::Base;
use crate::sql::{Dialect, Origin, Slot, SqlType, Usage, Value};
use std::ops::Range;

/// An argument as it was found.
#[derive(Clone, Debug)]
pub(crate) struct Lifted {
    pub value: Value,
    pub origin: Origin,
    pub cast: Option<SqlType>,
    pub is_raw: bool,
    /// Where the literal is in the source, without a sign or cast. It is empty if the form holds for
    /// this value only.
    pub source: Range<usize>,
    pub negative: bool,
}

impl Lifted {
    /// Makes the argument's slot, whose column and usage are filled in later.
    pub(crate) fn slot(&self, folded: usize) -> Slot {
        let (origin, cast) = (self.origin.clone(), self.cast.clone());
        Slot { origin, cast, is_raw: self.is_raw, column: None, usage: Usage::Other, folded }
    }
}

/// Replaces literals and parameters with arguments. If `literals` is off, as for DDL, only
/// parameters are replaced.
pub(crate) fn lift<'a>(
    tokens: &[Token<'a>],
    dialect: Dialect,
    literals: bool,
) -> (Vec<Token<'a>>, Vec<Lifted>) {
    let mut lifter = Lifter { tokens, dialect, literals, out: Vec::new(), lifted: Vec::new() };
    lifter.run();
    let Lifter { mut out, mut lifted, .. } = lifter;
    mark_raw(&out, &mut lifted, dialect);
    respell_limits(&mut out, &mut lifted);
    (out, lifted)
}

struct Lifter<'t, 'a> {
    tokens: &'t [Token<'a>],
    dialect: Dialect,
    literals: bool,
    out: Vec<Token<'a>>,
    lifted: Vec<Lifted>,
}

/// What is known of one level of brackets.
#[derive(Clone, Copy, Default)]
struct BracketLevel {
    /// The tokens are in a list where a bare number is the position of a column.
    positions: bool,
    cast: bool,
    /// The index in the output of the opening bracket.
    open: usize,
}

impl<'a> Lifter<'_, 'a> {
    fn run(&mut self) {
        let tokens = self.tokens;
        let (mut level, mut outer) = (BracketLevel::default(), Vec::new());
        let mut index = 0;
        while let Some(token) = tokens.get(index) {
            let last = tokens.before(index, 1);
            if let Some((found, next)) = self.value(index, level) {
                index = self.push_argument(found, index, next);
                continue;
            }
            // Numbers in a type are structure.
            let typed = token.is("::") || token.is("as") && level.cast;
            let next = match (typed, self.has_precision(index)) {
                (true, _) => type_end(tokens, index + 1),
                (_, true) => tokens.after(index + 1),
                _ => index + 1,
            };
            let verbatim = tokens.span(index, next);
            if verbatim.len() > 1
                && !verbatim.iter().any(|t| matches!(t.class, Class::Parameter(_)))
            {
                self.out.extend_from_slice(verbatim);
                index = next;
                continue;
            }
            self.out.push(self.respelled(index));
            index += 1;
            match token.syntax() {
                "(" | "[" => {
                    let distinct = last.is("on") && tokens.before(index, 3).is("distinct");
                    let positions = distinct
                        || level.positions
                            && last.is_any(&["by", ",", "(", "rollup", "cube", "sets"]);
                    let inner =
                        BracketLevel { positions, cast: last.is("cast"), open: self.out.len() - 1 };
                    outer.push(std::mem::replace(&mut level, inner));
                }
                ")" | "]" => {
                    let inner = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
                    if let Some(array) = self.take_array(inner.open) {
                        index = self.push_argument(array, index - 1, index);
                    }
                }
                "by" => level.positions = last.is_any(&["order", "group"]),
                "limit" | "offset" | "having" | "select" | "from" | "returning" | "values" => {
                    level.positions = false;
                }
                _ => {}
            }
        }
    }

    /// Whether the bracket holds a precision, as in `varchar(10)` or `current_timestamp(6)`.
    fn has_precision(&self, index: usize) -> bool {
        let word = self.tokens.at(index);
        self.tokens.at(index + 1).is("(")
            && self.tokens.at(index + 2).class == Class::Number
            && (word.is_value_keyword()
                || word.is_any(&["varchar", "varying", "numeric", "decimal"]))
    }

    fn respelled(&self, index: usize) -> Token<'a> {
        let mut token = self.tokens.at(index).clone();
        let sets = self.tokens.at(0).is("set");
        if token.is("to")
            && sets
            && index == self.tokens.path_end(self.tokens.skip(1, &["session", "local"]))
        {
            (token.class, token.text) = (Class::Symbol, "=".into());
        }
        if token.class == Class::Bits
            && self.dialect == Dialect::Mysql
            && let Ok(number) = u64::from_str_radix(&token.text, 2)
        {
            (token.class, token.text) = (Class::Number, number.to_string().into());
        }
        // In MySQL this is a name like any other, and a common one.
        let named = self.tokens.before(index, 1).is_any(&["into", "table"]);
        let called = self.tokens.at(index + 1).is("(") && !named;
        if token.is("user") && self.dialect == Dialect::Mysql && (self.literals || named) && !called
        {
            token.class = Class::Quoted;
        }
        token
    }

    /// The literal or parameter at `index`, and the index after it.
    fn value(&self, index: usize, level: BracketLevel) -> Option<(Lifted, usize)> {
        let tokens = self.tokens;
        let last = tokens.before(index, 1);
        let signed = tokens.at(index).is_any(&["-", "+"])
            && tokens.at(index + 1).class == Class::Number
            && !self.is_cast_before_its_sign(index + 1)
            && (!tokens.follows_operand(index)
                || last.is("interval") && self.dialect == Dialect::Mysql);
        let negative = signed && tokens.at(index).is("-");
        let at = index + usize::from(signed);
        let token = tokens.at(at);
        let found = |value, origin| {
            Some((
                Lifted {
                    value,
                    origin,
                    cast: None,
                    is_raw: false,
                    source: token.start..token.end,
                    negative,
                },
                at + 1,
            ))
        };
        let tested = last.is("is") || last.is("not") && tokens.before(index, 2).is("is");
        let (value, base) = match token.class {
            Class::Parameter(n) => return found(Value::Null, Origin::Parameter(n as usize)),
            _ if !self.literals => return None,
            Class::Number if level.positions && !signed && self.is_position(at) => return None,
            // It has more than 128 bits.
            Class::Number if token.text.contains(['x', 'X', 'o', 'O', 'b', 'B']) => return None,
            Class::Number => literal::number(&token.text, negative),
            Class::String => (Value::Text(token.text.to_string()), Base::Unknown),
            Class::Hex | Class::Bits => {
                let (value, own) = literal::bits(token, self.dialect)?;
                return found(value, Origin::Literal(own));
            }
            // As a number, `_binary'7'` is 7 and `0x37` is 55.
            Class::Bytes if is_arithmetic(last) || is_arithmetic(tokens.at(at + 1)) => return None,
            Class::Bytes => (Value::Binary(hex::decode(&*token.text).ok()?), Base::Bytea),
            Class::Keyword if tested => return None,
            Class::Keyword if token.is("null") && !last.is("not") && !tokens.at(0).is("copy") => {
                (Value::Null, Base::Unknown)
            }
            Class::Keyword if token.is_any(&["true", "false"]) => {
                (Value::Boolean(token.is("true")), Base::Bool)
            }
            _ => return None,
        };
        found(value, Origin::Literal(base.into()))
    }

    /// A cast binds more tightly than a sign. That shows if it is to no number, or if the number
    /// fits its type only once it is negative.
    fn is_cast_before_its_sign(&self, number: usize) -> bool {
        let (text, to) = (
            &*self.tokens.at(number).text,
            self.tokens.at(self.tokens.path_end(number + 2).max(number + 3) - 1),
        );
        let is_fraction = to
            .is_any(&["numeric", "decimal", "dec", "real", "float", "float4", "float8", "double"]);
        let edge = match () {
            () if to.is_any(&["int2", "smallint"]) => "32768",
            () if to.is_any(&["int4", "int", "integer"]) => "2147483648",
            () if to.is_any(&["int8", "bigint"]) => "9223372036854775808",
            () => text,
        };
        self.tokens.at(number + 1).is("::") && !is_fraction && text == edge
    }

    fn is_position(&self, index: usize) -> bool {
        let next = self.tokens.at(index + 1);
        let ends = next.class != Class::Symbol || next.is_any(&["", ",", ")"]);
        self.tokens.before(index, 1).is_any(&["by", ",", "("]) && ends
    }

    /// Adds the argument whose tokens are `start..next`, with the cast around it. Returns the index
    /// to go on from.
    fn push_argument(&mut self, mut found: Lifted, start: usize, mut next: usize) -> usize {
        let tokens = self.tokens;
        let mut from = tokens.at(start).start;
        if let Some((cast, keep, end)) = self.cast(start, next) {
            match &found.origin {
                Origin::Literal(own) if !cast.cast(&mut found.value, own, self.dialect) => {
                    // As arguments `-7.5` and `'-7.5'` look alike, and MySQL casts them differently.
                    if self.dialect == Dialect::Mysql && own.base == Base::Numeric {
                        self.out.extend_from_slice(tokens.span(start, next));
                        return next;
                    }
                }
                _ => {
                    from = self.out.get(keep).map_or(from, |token| token.start);
                    self.out.truncate(keep);
                    (found.cast, next) = (Some(cast), end);
                }
            }
        }
        let class = Class::Argument(u32::try_from(self.lifted.len()).unwrap_or(u32::MAX));
        self.out.push(Token {
            class,
            text: "".into(),
            spelling: "",
            start: from,
            end: tokens.before(next, 1).end,
        });
        self.lifted.push(found);
        next
    }

    /// The argument's cast, how much of the output stays, and the index after the cast.
    fn cast(&self, start: usize, next: usize) -> Option<(SqlType, usize, usize)> {
        let (tokens, out) = (self.tokens, self.out.as_slice());
        let in_cast = |keep: usize, next: usize| is_cast_operand(out, keep, tokens.at(next));
        let mut spelled_as = self.dialect;
        let (name, keep, end) = if tokens.at(next).is("::") {
            // In `date '1/2/03'::text` the string is a date first.
            let prefix = out.before(out.len(), 1);
            let is_typed = prefix.is("nchar") || self.type_prefix(next).is_some();
            if is_typed
                && tokens.at(start).class == Class::String
                && !tokens.at(next + 1).is(prefix.syntax())
            {
                return None;
            }
            let end = type_end(tokens, next + 1);
            (tokens.span(next + 1, end), out.len(), end)
        } else if in_cast(out.len(), next) {
            let end = type_end(tokens, next + 1);
            tokens.at(end).is(")").then_some(())?;
            (tokens.span(next + 1, end), out.len() - 2, end + 1)
        } else if tokens.at(start).class == Class::String {
            let keep = out.len() - self.type_prefix(next)?;
            // MySQL's `timestamp '…'` has no zone and keeps its fraction, as PostgreSQL's does.
            spelled_as = Dialect::Postgres;
            (out.tail(keep), keep, next)
        } else {
            return None;
        };
        // A chain of casts stays in the text. If one were lifted, normalizing again would lift the
        // next.
        let chained = tokens.at(end).is("::") || in_cast(keep, end);
        let parameterized = name.iter().any(|token| matches!(token.class, Class::Parameter(_)));
        if chained || parameterized {
            return None;
        }
        Some((read_type(name, spelled_as)?, keep, end))
    }

    /// How many tokens before a string name its type, as in `date '2024-01-01'`.
    fn type_prefix(&self, next: usize) -> Option<usize> {
        let (out, count) = (self.out.as_slice(), self.out.len());
        let unit = self.tokens.at(next).syntax().split('_').next().unwrap_or_default();
        let units =
            ["year", "quarter", "month", "week", "day", "hour", "minute", "second", "microsecond"];
        match out.before(count, 1).syntax() {
            // In MySQL, `select text 'x'` gives a column an alias.
            word if self.dialect == Dialect::Mysql
                && !matches!(word, "date" | "time" | "timestamp") =>
            {
                None
            }
            "zone"
                if out.before(count, 4).is_any(&["timestamp", "time"])
                    && out.before(count, 3).is_any(&["with", "without"]) =>
            {
                Some(4)
            }
            "interval" if units.contains(&unit) => None,
            _ if out.before(count, 2).is_any(&["::", "."]) => None,
            "date" | "time" | "timetz" | "timestamp" | "timestamptz" | "interval" | "uuid"
            | "json" | "jsonb" | "inet" | "cidr" | "numeric" | "decimal" | "text" | "varchar"
            | "bytea" | "bool" | "boolean" | "int" | "integer" | "bigint" | "real" => Some(1),
            _ => None,
        }
    }

    /// Takes an `array[…]` of literals off the output as one value: it is how a driver that
    /// interpolates spells a list that another driver binds.
    fn take_array(&mut self, open: usize) -> Option<Lifted> {
        let out = self.out.as_slice();
        if !out.before(open, 1).is("array") || !out.at(open).is("[") || !self.literals {
            return None;
        }
        let members =
            out.inside(open).items().map(|item| item.at(0).argument().filter(|_| item.len() == 1));
        let first =
            members.collect::<Option<Vec<_>>>()?.first().copied().unwrap_or(self.lifted.len());
        let members = self.lifted.get(first..)?;
        let (mut element, mut has_strings) = (SqlType::default(), false);
        let numbers = [Base::Int2, Base::Int4, Base::Int8, Base::Numeric].map(SqlType::from);
        let width = |of: &SqlType| numbers.iter().position(|number| number == of);
        for member in members {
            let Origin::Literal(spelled) = &member.origin else { return None };
            let own = member.cast.as_ref().unwrap_or(spelled);
            if own.array || member.source.is_empty() {
                return None;
            }
            // Members of other types would each need a cast of their own.
            if own.is_unknown() {
                has_strings |= !member.value.is_null();
            } else if element.is_unknown() || *own != element && width(own)? > width(&element)? {
                element = own.clone();
            }
        }
        if has_strings {
            (element == element.bare()).then_some(())?;
        }
        let value = Value::Text(literal::array(members.iter().map(|member| &member.value)));
        element.array = true;
        self.out.truncate(open - 1);
        self.lifted.truncate(first);
        Some(Lifted {
            value,
            origin: Origin::Literal(element),
            cast: None,
            is_raw: false,
            source: 0..0,
            negative: false,
        })
    }
}

/// `LIMIT a, b` becomes `LIMIT b OFFSET a`.
fn respell_limits(tokens: &mut [Token<'_>], lifted: &mut [Lifted]) {
    for index in 0..tokens.len() {
        if let Some([limit, offset, comma, count]) = tokens.get_mut(index..index + 4)
            && limit.is("limit")
            && comma.is(",")
            && let (Some(first), Some(second)) = (offset.argument(), count.argument())
        {
            (comma.class, comma.text) = (Class::Keyword, "offset".into());
            lifted.swap(first, second);
        }
    }
}
