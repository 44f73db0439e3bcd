//! The values of literals.

use crate::sql::types::Base;
use crate::sql::{Dialect, Value};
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

/// The content and the length of the `E'…'` string that `text` starts with, if it is valid.
pub(super) fn unescape(text: &str) -> Option<(String, usize)> {
    let mut rest = text.strip_prefix(['e', 'E'])?.strip_prefix('\'')?.as_bytes();
    let digits = |from: &'_ [u8], radix: u32, most: usize| {
        let found = from.iter().take(most).map_while(|byte| char::from(*byte).to_digit(radix));
        found.fold((0, 0), |(code, count), digit| (code * radix + digit, count + 1))
    };
    let mut content = Vec::new();
    loop {
        let (byte, length) = match rest {
            [b'\'', b'\'', ..] => (b'\'', 2),
            [b'\'', after @ ..] => {
                let content = String::from_utf8(content).ok().filter(|all| !all.contains('\0'))?;
                return Some((content, text.len() - after.len()));
            }
            [b'\\', b'0'..=b'7', ..] => {
                let (code, count) = digits(rest.get(1..)?, 8, 3);
                (code as u8, 1 + count)
            }
            [b'\\', b'x', first, ..] if first.is_ascii_hexdigit() => {
                let (code, count) = digits(rest.get(2..)?, 16, 2);
                (code as u8, 2 + count)
            }
            [b'\\', mark @ (b'u' | b'U'), after @ ..] => {
                let width = if *mark == b'u' { 4 } else { 8 };
                let (code, count) = digits(after, 16, width);
                let character = char::from_u32(code).filter(|_| count == width)?;
                content.extend(character.encode_utf8(&mut [0; 4]).bytes());
                rest = after.get(width..)?;
                continue;
            }
            [b'\\', b'b', ..] => (8, 2),
            [b'\\', b'f', ..] => (12, 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', other, ..] => (*other, 2),
            _ => (*rest.first()?, 1),
        };
        content.push(byte);
        rest = rest.get(length..)?;
    }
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
