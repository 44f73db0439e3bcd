//! The types of operators other than comparisons.

use super::Analyzer;
use super::coerce::{Typed, array_of, compared, converts, is_string};
use crate::sql::SqlType;
use crate::sql::types::Base;

fn is_integer(base: &Base) -> bool {
    matches!(base, Base::Int2 | Base::Int4 | Base::Int8)
}

fn is_number(base: &Base) -> bool {
    is_integer(base) || matches!(base, Base::Numeric | Base::Float4 | Base::Float8)
}

fn is_moment(base: &Base) -> bool {
    matches!(base, Base::Timestamp | Base::Timestamptz | Base::Time | Base::Timetz)
}

impl Analyzer<'_> {
    pub(super) fn operate(&mut self, left: &Typed, operator: &str, right: &Typed) -> Typed {
        let wanted = [self.partner(operator, right, true), self.partner(operator, left, false)];
        let mut types = [left.sql_type.bare(), right.sql_type.bare()];
        for ((value, own), wanted) in [left, right].into_iter().zip(&mut types).zip(wanted) {
            if value.is_open() {
                *own = wanted.clone();
            }
            if converts(own, &wanted) {
                self.expect(value, &wanted);
            }
        }
        let [left, right] = types;
        let result = if self.mysql {
            mysql_result(&left, operator, &right)
        } else {
            result(&left, operator, &right)
        };
        match result {
            Some(found) => found.into(),
            None => self.unsure(|| {
                format!("The type that the operator {operator} gives here is not known.")
            }),
        }
    }

    /// The type that an open operand gets from the `other` one.
    fn partner(&self, operator: &str, other: &Typed, on_left: bool) -> SqlType {
        let (base, same) = (other.scalar(), compared(&other.sql_type));
        let json = matches!(base, Base::Json | Base::Jsonb) && !on_left;
        let named = |name: &str| matches!(base, Base::Named(named) if named.name == name);
        let text = SqlType::from(Base::Text);
        match operator {
            "~~" | "~~*" | "!~~" | "!~~*" | "~" | "~*" | "!~" | "!~*" | "^@" => match base {
                Base::Named(_) | Base::Bytea if !self.mysql => same,
                _ => text,
            },
            "->" | "->>" | "?" | "-" if json => text,
            "#>" | "#>>" | "#-" | "?|" | "?&" if json => array_of(&text),
            "@@" | "@?" if json => "jsonpath".parse().unwrap_or_default(),
            "@@" if named("tsvector") => "tsquery".parse().unwrap_or_default(),
            "||" if other.is_open() || is_string(base) || is_number(base) => text,
            "||" | "@>" | "<@" | "&&" => same,
            "<<" | ">>" | "<<=" | ">>=" if same.base == Base::Inet => same,
            "<<" | ">>" if !on_left && is_integer(base) => Base::Int4.into(),
            "^" if is_number(base) && *base != Base::Numeric => Base::Float8.into(),
            "+" | "-" | "*" | "/" | "%" | "^" | "&" | "|" | "#" | "div" | "mod"
                if is_number(base) =>
            {
                same
            }
            _ if self.mysql => SqlType::default(),
            "+" if is_moment(base) => Base::Interval.into(),
            "-" if is_moment(base) || *base == Base::Date => same,
            "+" | "-" if *base == Base::Interval => same,
            "*" | "/" if *base == Base::Interval => Base::Float8.into(),
            _ => SqlType::default(),
        }
    }
}

fn wider<'t>(left: &'t SqlType, right: &'t SqlType) -> &'t Base {
    if converts(left, right) { &right.base } else { &left.base }
}

fn result(left: &SqlType, operator: &str, right: &SqlType) -> Option<SqlType> {
    use Base::{
        Bytea, Date, Float4, Float8, Inet, Int4, Interval, Json, Jsonb, Numeric, Timestamp,
    };
    let (a, b) = (&left.base, &right.base);
    let scalars = !left.array && !right.array;
    let numbers = scalars && is_number(a) && is_number(b);
    let base = match operator {
        "~~" | "~~*" | "!~~" | "!~~*" | "~" | "~*" | "!~" | "!~*" | "^@" | "@>" | "<@" | "&&"
        | "?" | "?|" | "?&" | "@@" | "@?" | "<<=" | ">>=" | "-|-" => Base::Bool,
        "->>" | "#>>" => Base::Text,
        "||" if left.array => return Some(left.clone()),
        "||" if right.array => return Some(right.clone()),
        "->" | "#>" | "#-" | "-" if matches!(a, Json | Jsonb) && !left.array => a.clone(),
        _ if !scalars => return None,
        _ if left.is_unknown() || right.is_unknown() => return None,
        "||" if a == b && matches!(a, Jsonb | Bytea) => a.clone(),
        "||" if is_string(a) || is_string(b) => Base::Text,
        "<<" | ">>" if matches!(a, Inet | Base::Cidr) => Base::Bool,
        "<<" | ">>" if numbers => a.clone(),
        "^" if numbers && *wider(left, right) == Numeric => Numeric,
        "^" if numbers => Float8,
        "+" | "-" | "*" | "/" | "%" | "&" | "|" | "#" if numbers => match wider(left, right) {
            Float4 if a != b => Float8,
            wider => wider.clone(),
        },
        "+" | "-" | "*" | "/" => match (a, operator, b) {
            (Date, "-", Date) => Int4,
            (Date, "+" | "-", Base::Int2 | Int4) | (Base::Int2 | Int4, "+", Date) => Date,
            (Date, "+" | "-", Interval) | (Interval, "+", Date) | (Date, "+", Base::Time) => {
                Timestamp
            }
            (moment, "+" | "-", Interval) | (Interval, "+", moment) if is_moment(moment) => {
                moment.clone()
            }
            (Interval, "+" | "-", Interval) => Interval,
            (Interval, "*" | "/", factor) | (factor, "*", Interval) if is_number(factor) => {
                Interval
            }
            (_, "-", _) if [a, b].iter().all(|side| is_moment(side) || **side == Date) => Interval,
            _ => return None,
        },
        _ => return None,
    };
    Some(base.into())
}

fn mysql_result(left: &SqlType, operator: &str, right: &SqlType) -> Option<SqlType> {
    let numbers = is_number(&left.base) && is_number(&right.base);
    let base = match (operator, wider(left, right)) {
        ("~~", _) => Base::Bool,
        ("->", _) => Base::Json,
        ("->>", _) => Base::Text,
        ("+" | "-", _) if is_moment(&left.base) && right.base == Base::Interval => {
            left.base.clone()
        }
        _ if !numbers => return None,
        ("div", _) => Base::Int8,
        ("+" | "-" | "*" | "/" | "%" | "mod", Base::Float4 | Base::Float8) => Base::Float8,
        ("/", _) | ("+" | "-" | "*" | "%" | "mod", Base::Numeric) => Base::Numeric,
        ("+" | "-" | "*" | "%" | "mod", _) => Base::Int8,
        _ => return None,
    };
    Some(base.into())
}
