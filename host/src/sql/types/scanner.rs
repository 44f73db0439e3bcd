//! Cuts the text of a date, a time or an interval into fields, where PostgreSQL does.

use super::calendar::{HOUR, MINUTE, SECOND};
use super::errors::ValueError;
use smallvec::SmallVec;

/// PostgreSQL refuses a text with more.
const MOST_FIELDS: usize = 25;

/// What is left of a text.
pub(super) struct Scanner<'a>(pub &'a str);

impl<'a> Scanner<'a> {
    pub(super) fn peek(&self) -> Option<u8> {
        self.0.bytes().next()
    }

    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        if found {
            self.0 = &self.0[1..];
        }
        found
    }

    /// Takes bytes for as long as they are `wanted`, which must hold only for ASCII.
    pub(super) fn take(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(wanted).count());
        self.0 = rest;
        taken
    }

    /// The number that comes next, or zero if none does.
    pub(super) fn number(&mut self) -> Result<i64, ValueError> {
        match self.take(u8::is_ascii_digit) {
            "" => Ok(0),
            digits => digits.parse().map_err(|_| ValueError::Field),
        }
    }

    /// The value of `.25`, or zero if no point comes next.
    pub(super) fn fraction(&mut self) -> f64 {
        let start = self.0;
        if !self.eat(b'.') {
            return 0.0;
        }
        start[..=self.take(u8::is_ascii_digit).len()].parse().unwrap_or(0.0)
    }

    pub(super) fn micros(&mut self) -> i64 {
        (self.fraction() * 1e6).round_ties_even() as i64
    }

    pub(super) fn finish(&self) -> Result<(), ValueError> {
        if self.0.is_empty() { Ok(()) } else { Err(ValueError::Syntax) }
    }

    /// The microseconds of the rest, which is a time with colons. Two numbers are hours and minutes,
    /// unless a fraction follows or `starts_at_minutes` is set.
    pub(super) fn clock(&mut self, starts_at_minutes: bool) -> Result<i64, ValueError> {
        let first = self.number()?;
        let second = if self.eat(b':') { self.number()? } else { Err(ValueError::Syntax)? };
        let (hours, minutes, seconds) = match self.peek() {
            _ if self.eat(b':') => (first, second, self.number()?),
            None if !starts_at_minutes => (first, second, 0),
            _ => (0, first, second),
        };
        let micros = self.micros();
        self.finish()?;
        if minutes > 59 || seconds > 60 {
            return Err(ValueError::Field);
        }
        let rest = minutes * MINUTE + seconds * SECOND + micros;
        hours.checked_mul(HOUR).and_then(|hours| hours.checked_add(rest)).ok_or(ValueError::Field)
    }
}

/// C's `isspace`, which unlike Rust's takes the vertical tab.
pub(super) fn is_space(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || *byte == 0x0b
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c| u8::try_from(c).is_ok_and(|byte| is_space(&byte)))
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FieldKind {
    /// Digits, perhaps with one point.
    Number,
    /// Parts with separators: `2024-01-02`, `Jan-08-1999` or `Europe/Paris`.
    Compound,
    Clock,
    Word,
}

#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub kind: FieldKind,
    /// It is 1 or -1 if a sign stood before the text, and otherwise 0.
    pub sign: i64,
    pub text: &'a str,
}

pub(super) fn fields(text: &str) -> Result<SmallVec<[Field<'_>; 8]>, ValueError> {
    let (mut rest, mut found) = (Scanner(text), SmallVec::new());
    let digits_or = |marks: &'static [u8]| move |it: &u8| it.is_ascii_digit() || marks.contains(it);
    loop {
        rest.take(|byte| is_space(byte) || byte.is_ascii_punctuation() && !b"+-.".contains(byte));
        let sign = if rest.eat(b'-') { -1 } else { i64::from(rest.eat(b'+')) };
        rest.take(is_space);
        let start = rest.0;
        let kind = match rest.peek() {
            None if sign == 0 => return Ok(found),
            _ if found.len() == MOST_FIELDS => return Err(ValueError::Syntax),
            Some(b'0'..=b'9') if sign != 0 => match rest.take(digits_or(b":.-")).contains(':') {
                true => FieldKind::Clock,
                false => FieldKind::Number,
            },
            Some(b'0'..=b'9') => after_digits(&mut rest),
            _ if sign == 0 && rest.eat(b'.') => {
                rest.take(u8::is_ascii_digit);
                FieldKind::Number
            }
            Some(b'a'..=b'z' | b'A'..=b'Z') => {
                let word = rest.take(u8::is_ascii_alphabetic);
                let goes_on = match rest.peek() {
                    Some(b'+' | b'0'..=b'9') => super::datetime::keyword(word).is_none(),
                    next => matches!(next, Some(b'-' | b'/' | b'.')),
                };
                if goes_on && sign == 0 {
                    rest.take(|byte| byte.is_ascii_alphanumeric() || b"+-/_.:".contains(byte));
                    FieldKind::Compound
                } else {
                    FieldKind::Word
                }
            }
            _ => return Err(ValueError::Syntax),
        };
        found.push(Field { kind, sign, text: &start[..start.len() - rest.0.len()] });
    }
}

/// Takes a field that starts with a digit.
fn after_digits(rest: &mut Scanner<'_>) -> FieldKind {
    rest.take(u8::is_ascii_digit);
    match rest.peek() {
        Some(b':') => {
            rest.take(|byte| byte.is_ascii_digit() || b":.".contains(byte));
            FieldKind::Clock
        }
        Some(mark @ (b'-' | b'/' | b'.')) if rest.eat(mark) => {
            if rest.take(u8::is_ascii_digit).is_empty() {
                rest.take(|byte| byte.is_ascii_alphanumeric() || *byte == mark);
            } else if rest.eat(mark) {
                rest.take(|byte| byte.is_ascii_digit() || *byte == mark);
            } else if mark == b'.' {
                return FieldKind::Number;
            }
            FieldKind::Compound
        }
        _ => FieldKind::Number,
    }
}
