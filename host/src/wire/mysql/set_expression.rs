//! The right side of a SET, as far as drivers and dump files use it: values, variables, `concat`
//! and `replace`.

use super::charset::unescape;
use crate::engine::Settings;
use crate::sql::Value;
use crate::sql::types::mysql::variable;

/// Drivers nest two or three calls.
const DEEPEST: usize = 16;
/// No list of modes is near this long, and it keeps repeated `replace` from growing without end.
const LONGEST: usize = 4096;

/// Works an expression out, or returns `None` if that would take a real database.
pub(super) fn evaluate(text: &str, settings: &Settings) -> Option<Value> {
    let mut reader = ExpressionParser { rest: text, settings };
    reader.term(0).filter(|_| reader.rest.trim().is_empty())
}

struct ExpressionParser<'a> {
    rest: &'a str,
    settings: &'a Settings,
}

impl ExpressionParser<'_> {
    fn eat(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn term(&mut self, depth: usize) -> Option<Value> {
        if depth > DEEPEST {
            return None;
        }
        if self.eat('(') {
            return self.term(depth + 1).filter(|_| self.eat(')'));
        }
        if let Some(quote) = ['\'', '"'].into_iter().find(|quote| self.eat(*quote)) {
            let (body, rest) = self.rest.split_once(quote)?;
            self.rest = rest;
            return String::from_utf8(unescape(body.as_bytes(), quote as u8)).ok().map(Value::Text);
        }
        let text = self.rest.trim_start();
        let in_word = |c: char| c.is_alphanumeric() || "_@.$".contains(c);
        let (word, rest) = text.split_at(text.find(|c| !in_word(c)).unwrap_or(text.len()));
        self.rest = rest;
        match word.to_ascii_lowercase().as_str() {
            "" => None,
            "select" => self.term(depth + 1),
            name if self.eat('(') => self.call(name, depth),
            "null" => Some(Value::Null),
            name if name.starts_with('@') => variable(name, |key| self.settings.get(key)),
            name if name.starts_with("current_") => None,
            _ => Some(word.parse::<i64>().map_or_else(|_| word.into(), Value::Integer)),
        }
    }

    fn call(&mut self, name: &str, depth: usize) -> Option<Value> {
        let mut texts = Vec::new();
        while texts.is_empty() || (texts.len() < DEEPEST && self.eat(',')) {
            texts.push(self.term(depth + 1)?.as_str().filter(|it| it.len() <= LONGEST)?.to_owned());
        }
        self.eat(')').then_some(())?;
        match (name, texts.as_slice()) {
            ("concat", _) => Some(texts.concat().into()),
            ("replace", [text, from, to]) if !from.is_empty() => {
                Some(text.replace(from, to).into())
            }
            _ => None,
        }
    }
}
