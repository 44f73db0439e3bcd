//! Arrays as text: PostgreSQL's `{{1,2},{3,NULL}}`, and JSON's `[[1,2],[3,null]]`.

use super::scanner::{Scanner, is_space, trim};
use super::{Base, SqlType};
use crate::sql::{Cell, SqlError, SqlState};
use crate::text::clip;
use jiff::tz::TimeZone;
use serde_json::value::RawValue;
use std::borrow::Cow;

pub(crate) const MAX_DIMENSIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dimension {
    pub length: i32,
    pub lower: i32,
}

/// An array whose elements are still text. An empty one has no dimensions.
#[derive(Default)]
pub(crate) struct Array<'a> {
    pub dimensions: Vec<Dimension>,
    /// The last dimension varies fastest.
    pub elements: Vec<Option<Cow<'a, str>>>,
}

/// Collects elements, and checks that the lists around them make a rectangle.
#[derive(Default)]
struct ArrayBuilder<'a> {
    lengths: [Option<usize>; MAX_DIMENSIONS],
    /// How many lists enclose each element.
    depth: Option<usize>,
    elements: Vec<Option<Cow<'a, str>>>,
}

impl<'a> ArrayBuilder<'a> {
    fn element(&mut self, depth: usize, element: Option<Cow<'a, str>>) -> Option<()> {
        self.elements.push(element);
        (*self.depth.get_or_insert(depth) == depth).then_some(())
    }

    fn close(&mut self, depth: usize, length: usize) -> Option<()> {
        (*self.lengths.get_mut(depth)?.get_or_insert(length) == length).then_some(())
    }

    /// Reads a list whose opening brace has been read.
    fn braces(&mut self, rest: &mut Scanner<'a>, depth: usize) -> Option<()> {
        self.lengths.get(depth)?;
        let mut length = 0;
        rest.take(is_space);
        while !rest.eat(b'}') {
            if length > 0 && !rest.eat(b',') {
                return None;
            }
            rest.take(is_space);
            if rest.eat(b'{') {
                self.braces(rest, depth + 1)?;
            } else {
                self.element(depth + 1, read_element(rest)?)?;
            }
            rest.take(is_space);
            length += 1;
        }
        self.close(depth, length)
    }

    /// Reads a JSON array. If `of_json` is set, its items are the elements whatever they are.
    fn json(&mut self, text: &'a str, depth: usize, of_json: bool) -> Option<()> {
        self.lengths.get(depth)?;
        let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
        for item in items.iter().map(|item| item.get()) {
            match item.bytes().next() {
                Some(b'n') => self.element(depth + 1, None),
                Some(b'[') if !of_json => self.json(item, depth + 1, false),
                Some(b'"') if !of_json => {
                    self.element(depth + 1, Some(Cow::Owned(serde_json::from_str(item).ok()?)))
                }
                _ => self.element(depth + 1, Some(item.into())),
            }?;
        }
        self.close(depth, items.len())
    }

    fn finish(self) -> Option<Array<'a>> {
        let Some(depth) = self.depth else { return Some(Array::default()) };
        let dimension =
            |length: &usize| Some(Dimension { length: (*length).try_into().ok()?, lower: 1 });
        let dimensions: Vec<_> =
            self.lengths.iter().flatten().map(dimension).collect::<Option<_>>()?;
        (dimensions.len() == depth).then_some(Array { dimensions, elements: self.elements })
    }
}

fn read_element<'a>(rest: &mut Scanner<'a>) -> Option<Option<Cow<'a, str>>> {
    let quoted = rest.eat(b'"');
    let ends = |c: char| matches!(c, '"' | '\\') || (!quoted && matches!(c, ',' | '{' | '}'));
    let mut text = Cow::Borrowed("");
    loop {
        let (part, after) = rest.0.split_at(rest.0.find(ends)?);
        rest.0 = after;
        if rest.eat(b'\\') {
            let escaped = rest.0.chars().next()?;
            rest.0 = &rest.0[escaped.len_utf8()..];
            text.to_mut().push_str(part);
            text.to_mut().push(escaped);
        } else if quoted {
            rest.eat(b'"');
            return Some(Some(text + part));
        } else {
            let part = part.trim_ascii_end();
            return match (text.is_empty(), part) {
                (true, "") => None,
                (true, _) if part.eq_ignore_ascii_case("null") => Some(None),
                _ => Some(Some(text + part)),
            };
        }
    }
}

impl<'a> Array<'a> {
    pub(crate) fn parse(cell: Cell<'a>, sql_type: &SqlType) -> Result<Self, SqlError> {
        let malformed = |text: &str| {
            SqlError::new(
                SqlState::INVALID_TEXT_REPRESENTATION,
                format!("malformed array literal: \"{}\"", clip(text, 200)),
            )
        };
        let Cell::Text(text) = cell else { return Err(malformed(&cell.to_value().to_string())) };
        let from_json = || {
            let mut builder = ArrayBuilder::default();
            builder.json(text, 0, matches!(sql_type.base, Base::Json | Base::Jsonb))?;
            builder.finish()
        };
        Self::read_braces(text).or_else(from_json).ok_or_else(|| malformed(text))
    }

    fn read_braces(text: &'a str) -> Option<Self> {
        let mut rest = Scanner(trim(text));
        let mut declared = Vec::new();
        while declared.len() < MAX_DIMENSIONS && rest.eat(b'[') {
            let (bounds, after) = rest.0.split_once(']')?;
            let (lower, upper) = bounds.split_once(':').unwrap_or(("1", bounds));
            let (lower, upper): (i32, i32) = (lower.parse().ok()?, upper.parse().ok()?);
            declared.push(Dimension { length: upper.checked_sub(lower)?.checked_add(1)?, lower });
            rest.0 = after.trim_ascii_start();
        }
        if !declared.is_empty() {
            rest.0 = rest.0.strip_prefix('=')?.trim_ascii_start();
        }
        rest.0 = rest.0.strip_prefix('{')?;
        let mut builder = ArrayBuilder::default();
        builder.braces(&mut rest, 0)?;
        let mut array = builder.finish().filter(|_| rest.0.is_empty())?;
        if !declared.is_empty() {
            declared
                .iter()
                .map(|d| d.length)
                .eq(array.dimensions.iter().map(|d| d.length))
                .then_some(())?;
            array.dimensions = declared;
        }
        Some(array)
    }

    /// The output form, with each element in that of its type.
    pub(crate) fn write(
        &self,
        sql_type: &SqlType,
        read_in: &TimeZone,
        shown_in: &TimeZone,
        out: &mut Vec<u8>,
    ) -> Result<(), SqlError> {
        if self.dimensions.iter().any(|dimension| dimension.lower != 1) {
            for Dimension { length, lower } in &self.dimensions {
                let upper = i64::from(*lower) + i64::from(*length) - 1;
                out.extend(format!("[{lower}:{upper}]").bytes());
            }
            out.push(b'=');
        }
        // How many lists end before the element of this index.
        let ending = |index: usize| {
            let sizes = self.dimensions.iter().rev().scan(1, |size, dimension| {
                *size *= dimension.length as usize;
                Some(*size)
            });
            sizes.take_while(|size| index.is_multiple_of(*size)).count()
        };
        let depth = self.dimensions.len().max(1);
        let mut text = Vec::new();
        out.resize(out.len() + depth, b'{');
        for (index, element) in self.elements.iter().enumerate() {
            if index > 0 {
                let lists = ending(index);
                out.resize(out.len() + lists, b'}');
                out.push(b',');
                out.resize(out.len() + lists, b'{');
            }
            let Some(element) = element else {
                out.extend(b"NULL");
                continue;
            };
            text.clear();
            sql_type.read(Cell::Text(element), read_in)?.write(shown_in, &mut text);
            check_growth(text.len(), element.len(), index)?;
            write_element(&text, out);
        }
        out.resize(out.len() + depth, b'}');
        Ok(())
    }
}

/// A few bytes such as `1e99999` can stand for a long element; a long array of them would take
/// gigabytes.
fn check_growth(written: usize, read: usize, index: usize) -> Result<(), SqlError> {
    if written.saturating_sub(read * 4).saturating_mul(index) > 1 << 28 {
        return Err(SqlError::new(
            SqlState::PROGRAM_LIMIT_EXCEEDED,
            "array size exceeds the maximum allowed",
        ));
    }
    Ok(())
}

fn write_element(text: &[u8], out: &mut Vec<u8>) {
    let special = |byte: &u8| is_space(byte) || b"{},\"\\".contains(byte);
    if !(text.is_empty() || text.eq_ignore_ascii_case(b"null") || text.iter().any(special)) {
        return out.extend(text);
    }
    out.push(b'"');
    for byte in text {
        out.extend(matches!(byte, b'"' | b'\\').then_some(b'\\'));
        out.push(*byte);
    }
    out.push(b'"');
}
