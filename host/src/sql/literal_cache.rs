//! Recognizes a text that differs from an earlier one only in its literals, without tokenizing it.
//!
//! The scanner is naive, and can afford to be: what it takes for a literal is allowed to vary only
//! if the tokenizer found the same literal at the same place in the earlier text.

use super::syntax::{Lifted, literal};
use super::types::Base;
use super::{Dialect, Form, Origin, Slot, Statement, Value};
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

/// Stands for a literal in a skeleton. It cannot be part of UTF-8 text.
const HOLE: u8 = 0xff;

/// A text taken apart into its literals and the rest.
pub(super) struct Scan {
    pub skeleton: SmallVec<[u8; 256]>,
    literals: SmallVec<[Range<usize>; 8]>,
}

impl Scan {
    /// Returns `None` if the text has no literals, or has a quote or comment that does not end.
    pub(super) fn of(text: &str, dialect: Dialect) -> Option<Self> {
        let bytes = text.as_bytes();
        let mut scan = Self { skeleton: SmallVec::new(), literals: SmallVec::new() };
        scan.skeleton.push(dialect as u8);
        let in_word =
            |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
        let skip = |from: usize, fits: &dyn Fn(&u8) -> bool| {
            from + bytes.iter().skip(from).take_while(|byte| fits(byte)).count()
        };
        let (mut index, mut copied) = (0, 0);
        while let Some(byte) = bytes.get(index) {
            let start = index;
            index += 1;
            let class = match byte {
                b'\'' => {
                    index = string_end(bytes, index, dialect)?;
                    b's'
                }
                b'0'..=b'9' => {
                    index = skip(index, &|byte| in_word(byte) || *byte == b'.');
                    let Some(class) = number_class(bytes.get(start..index)?) else { continue };
                    class
                }
                _ => {
                    let rest = bytes.get(index..)?;
                    index += match (byte, rest.first()) {
                        (b'"' | b'`', _) => memchr::memchr(*byte, rest)? + 1,
                        (b'/', Some(b'*')) => memchr::memmem::find(rest, b"*/")? + 2,
                        (b'-', Some(b'-')) => memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
                        _ if in_word(byte) => rest.iter().take_while(|byte| in_word(byte)).count(),
                        _ => 0,
                    };
                    continue;
                }
            };
            scan.skeleton.extend_from_slice(bytes.get(copied..start)?);
            scan.skeleton.extend_from_slice(&[HOLE, class]);
            scan.literals.push(start..index);
            copied = index;
        }
        scan.skeleton.extend_from_slice(bytes.get(copied..)?);
        (!scan.literals.is_empty()).then_some(scan)
    }
}

fn string_end(bytes: &[u8], mut index: usize, dialect: Dialect) -> Option<usize> {
    let escape = if dialect == Dialect::Mysql { b'\\' } else { b'\'' };
    loop {
        index += memchr::memchr2(b'\'', escape, bytes.get(index..)?)?;
        if bytes.get(index) == Some(&b'\'') && bytes.get(index + 1) != Some(&b'\'') {
            return Some(index + 1);
        }
        index += 2;
    }
}

/// Keeps numbers of different types, which make different forms, from sharing a template.
fn number_class(word: &[u8]) -> Option<u8> {
    let mut parts = word.split(|byte| *byte == b'.');
    if !parts.clone().all(|part| !part.is_empty() && part.iter().all(u8::is_ascii_digit)) {
        return None;
    }
    match (parts.nth(1), parts.next()) {
        (None, _) if word.len() < 10 || word.len() == 10 && word <= b"2147483647".as_slice() => {
            Some(b'i')
        }
        (None, _) => Some(b'l'),
        (Some(_), None) => Some(b'n'),
        _ => None,
    }
}

enum Hole {
    Argument {
        slot: usize,
        negative: bool,
    },
    /// Part of the form: the 1 of `order by 1`.
    Fixed(Box<str>),
}

pub(super) struct TextTemplate {
    form: Arc<Form>,
    /// The arguments that no hole fills.
    values: Vec<Value>,
    holes: Vec<Hole>,
}

impl TextTemplate {
    /// Makes a template from what the lexer made of the scanned text.
    pub(super) fn new(
        scan: &Scan,
        statement: &Statement,
        lifted: &[Lifted],
        quoted: &[Range<usize>],
    ) -> Self {
        let slots: foldhash::HashMap<_, _> = lifted
            .iter()
            .enumerate()
            .map(|(slot, found)| (&found.source, (slot, found.negative)))
            .collect();
        let mut values = statement.values.clone();
        let holes = scan.literals.iter().map(|span| {
            let source = statement.sql.get(span.clone()).unwrap_or_default();
            let part = quoted.partition_point(|part| part.end <= span.start);
            let free = quoted.get(part).is_none_or(|part| part.start >= span.end);
            match slots.get(span) {
                Some(&(slot, negative)) if free => {
                    values.get_mut(slot).map(std::mem::take);
                    Hole::Argument { slot, negative }
                }
                _ => Hole::Fixed(source.into()),
            }
        });
        let holes = holes.collect();
        Self { form: statement.form.clone(), values, holes }
    }

    /// The statement of a text with this template's skeleton, if it has this form.
    pub(super) fn fill(&self, scan: &Scan, text: &str) -> Option<Statement> {
        let mut values = self.values.clone();
        for (hole, span) in self.holes.iter().zip(&scan.literals) {
            let source = text.get(span.clone())?;
            match *hole {
                Hole::Fixed(ref fixed) => (**fixed == *source).then_some(())?,
                Hole::Argument { slot, negative } => {
                    let (mut value, base) = if source.starts_with('\'') {
                        (
                            Value::Text(literal::unquote(source, self.form.dialect).into_owned()),
                            Base::Unknown,
                        )
                    } else {
                        literal::number(source, negative)
                    };
                    let Slot { origin: Origin::Literal(own), cast, .. } =
                        self.form.slots.get(slot)?
                    else {
                        return None;
                    };
                    let is_cast =
                        cast.as_ref().is_none_or(|to| to.cast(&mut value, own, self.form.dialect));
                    (own.base == base && is_cast).then_some(())?;
                    *values.get_mut(slot)? = value;
                }
            }
        }
        Some(Statement { sql: text.into(), form: self.form.clone(), values })
    }

    pub(super) fn size(&self) -> usize {
        self.form.size() + (self.values.len() + self.holes.len()) * size_of::<Value>()
    }
}
