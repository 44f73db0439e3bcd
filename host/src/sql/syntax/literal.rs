//! The values of literals.

use super::{Class, Token};
use crate::sql::types::{Base, MysqlType};
use crate::sql::{Dialect, SqlType, Value};
use std::borrow::Cow;

/// A number's value, and the type that PostgreSQL gives that spelling.
pub(crate) fn number(digits: &str, negative: bool) -> (Value, Base) {
    let digits: Cow<'_, str> =
        if digits.contains('_') { digits.replace('_', "").into() } else { digits.into() };
    let whole = digits.parse::<i128>().ok().map(|n| if negative { -n } else { n });
    if let Some(n) = whole.and_then(|n| i64::try_from(n).ok()) {
        let base = if i32::try_from(n).is_ok() { Base::Int4 } else { Base::Int8 };
        return (Value::Integer(n), base);
    }
    let sign = if negative { "-" } else { "" };
    let zero = if digits.starts_with('.') { "0" } else { "" };
    (Value::Text(format!("{sign}{zero}{}", digits.trim_end_matches('.'))), Base::Numeric)
}

/// The value and type of `x'ff'` or `b'101'`. To PostgreSQL both are strings of bits. To MySQL each
/// is bytes or a number as its place asks, which the type's `MysqlType::Bits` says.
pub(super) fn bits(token: &Token<'_>, dialect: Dialect) -> Option<(Value, SqlType)> {
    let (value, base) = match (dialect, token.class) {
        (Dialect::Postgres, class) => {
            let nibbles = token.text.chars().filter_map(|digit| digit.to_digit(16));
            let bits = match class {
                Class::Hex => nibbles.map(|nibble| format!("{nibble:04b}")).collect(),
                _ => token.text.to_string(),
            };
            return Some((bits.into(), "bit".parse::<SqlType>().ok()?.bare()));
        }
        (_, Class::Hex) => (hex::decode(&*token.text).ok()?.into(), Base::Bytea),
        _ => {
            let whole =
                u64::from_str_radix(&token.text, 2).ok().filter(|_| token.text.len() <= 64)?;
            match i64::try_from(whole) {
                Ok(_) => number(&whole.to_string(), false),
                Err(_) => (whole.to_be_bytes().to_vec().into(), Base::Bytea),
            }
        }
    };
    let modifiers = [(base != Base::Bytea).then_some(token.text.len() as i32), None];
    Some((value, SqlType { modifiers, mysql: Some(MysqlType::Bits), ..base.into() }))
}

/// The content of a string or name, given with its quotes.
pub(crate) fn unquote(quoted: &str, dialect: Dialect) -> Cow<'_, str> {
    let quote = quoted.chars().next().unwrap_or('\'');
    let body = quoted.get(1..quoted.len().saturating_sub(1)).unwrap_or_default();
    let escapes = dialect == Dialect::Mysql && quote != '`';
    if !(body.contains(quote) || escapes && body.contains('\\')) {
        return body.into();
    }
    let mut content = String::with_capacity(body.len());
    let mut chars = body.chars();
    while let Some(c) = chars.next() {
        if c == quote {
            content.extend(chars.next());
        } else if c == '\\' && escapes {
            match chars.next() {
                Some('0') => content.push('\0'),
                Some('b') => content.push('\x08'),
                Some('n') => content.push('\n'),
                Some('r') => content.push('\r'),
                Some('t') => content.push('\t'),
                Some('Z') => content.push('\x1a'),
                // These keep their backslash, for LIKE to see.
                Some(wildcard @ ('%' | '_')) => content.extend(['\\', wildcard]),
                other => content.extend(other),
            }
        } else {
            content.push(c);
        }
    }
    content.into()
}

/// Values as the text of a PostgreSQL array.
pub(crate) fn array<'v>(members: impl Iterator<Item = &'v Value>) -> String {
    let quote = |text: &str| {
        let special = |c: char| c.is_whitespace() || "{},\"\\".contains(c);
        if text.is_empty() || text.contains(special) || text.eq_ignore_ascii_case("null") {
            format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
        } else {
            text.to_owned()
        }
    };
    let members = members.map(|member| match member {
        Value::Null => "NULL".to_owned(),
        Value::Boolean(truth) => if *truth { "t" } else { "f" }.to_owned(),
        Value::Text(text) => quote(text),
        Value::Binary(bytes) => quote(&format!("\\x{}", hex::encode(bytes))),
        number => number.to_string(),
    });
    format!("{{{}}}", members.collect::<Vec<_>>().join(","))
}
