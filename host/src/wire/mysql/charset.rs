//! The character sets that a client may talk in. Handlers always see UTF-8.

use super::errors::numbered;
use crate::sql::{SqlError, SqlState};
use encoding_rs::{EncoderResult, WINDOWS_1252};
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Charset {
    #[default]
    Utf8,
    /// MySQL's is Windows-1252.
    Latin1,
}

/// The text of a dump that says it is in UTF-8, and has the raw bytes of binary values in its strings.
pub(crate) fn dump_as_text(bytes: &[u8]) -> Option<String> {
    let is_dump =
        str::from_utf8(bytes).is_err() && memchr::memmem::find(bytes, b"SET NAMES utf8").is_some();
    is_dump.then(|| Charset::Utf8.statement(bytes).ok().map(Cow::into_owned))?
}

impl Charset {
    /// The empty name is NULL, which asks for no conversion.
    pub(super) fn named(name: &str) -> Result<Self, SqlError> {
        match name {
            "utf8mb4" | "utf8mb3" | "utf8" | "ascii" | "binary" | "" => Ok(Self::Utf8),
            "latin1" => Ok(Self::Latin1),
            _ => {
                let message = format!("stuntdb does not support the character set '{name}'");
                Err(numbered(1115, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION, message)
                    .hint("Use utf8mb4 or latin1."))
            }
        }
    }

    /// The collation that a text column is said to have, and the most bytes of one character.
    pub(super) fn collation(self) -> (u16, u32) {
        match self {
            Self::Utf8 => (45, 4),
            Self::Latin1 => (8, 1),
        }
    }

    pub(super) fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match self {
            Self::Utf8 => str::from_utf8(bytes).ok().map(Cow::Borrowed),
            Self::Latin1 => Some(WINDOWS_1252.decode_without_bom_handling(bytes).0),
        }
    }

    /// The name of a user, database or table.
    pub(super) fn name(self, bytes: &[u8]) -> Result<String, SqlError> {
        self.decode(bytes).map(Cow::into_owned).ok_or_else(not_utf8)
    }

    /// Encodes text for the client. As in MySQL, a character that the set lacks becomes `?`.
    #[inline]
    pub(super) fn encode(self, mut text: &str) -> Cow<'_, [u8]> {
        if self == Self::Utf8 || text.is_ascii() {
            return text.as_bytes().into();
        }
        let (mut encoder, mut bytes) = (WINDOWS_1252.new_encoder(), Vec::with_capacity(text.len()));
        loop {
            let (result, read) =
                encoder.encode_from_utf8_to_vec_without_replacement(text, &mut bytes, true);
            text = &text[read..];
            match result {
                EncoderResult::Unmappable(_) => bytes.push(b'?'),
                _ => return bytes.into(),
            }
        }
    }

    /// The text of a statement. Drivers that interpolate write raw bytes between quotes; such a
    /// string is respelled as `x'…'`.
    pub(super) fn statement(self, bytes: &[u8]) -> Result<Cow<'_, str>, SqlError> {
        if let Some(Cow::Borrowed(text)) = self.decode(bytes) {
            return Ok(text.into());
        }
        let (mut respelled, mut rest) = (Vec::with_capacity(bytes.len()), bytes);
        while !rest.is_empty() {
            let (token, after) = rest.split_at(token_length(rest));
            let is_binary = || {
                let introducer = respelled.trim_ascii_end().last_chunk::<7>();
                introducer.is_some_and(|word| word.eq_ignore_ascii_case(b"_binary"))
                    || self.decode(token).is_none()
            };
            match token {
                [quote @ (b'\'' | b'"'), body @ .., end] if end == quote && is_binary() => {
                    respelled
                        .extend(format!(" x'{}'", hex::encode(unescape(body, *quote))).bytes());
                }
                _ => respelled.extend(token),
            }
            rest = after;
        }
        self.name(&respelled).map(Cow::Owned)
    }
}

fn not_utf8() -> SqlError {
    numbered(1300, SqlState::MYSQL_GENERAL_ERROR, "Invalid utf8mb4 character string")
        .hint("Send UTF-8, or tell the driver which character set it uses.")
}

/// The length of the string, quoted name or comment that `text` begins with, or else 1. These bytes
/// are not yet text, so the lexer cannot read them.
fn token_length(text: &[u8]) -> usize {
    let through = |end: &[u8], from: usize| {
        memchr::memmem::find(&text[from..], end).map_or(text.len(), |at| from + at + end.len())
    };
    match text {
        [b'#', ..] | [b'-', b'-', ..=b' ', ..] => through(b"\n", 1),
        [b'/', b'*', next, ..] if *next != b'!' => through(b"*/", 2),
        [b'`', ..] => through(b"`", 1),
        [quote @ (b'\'' | b'"'), ..] => {
            let mut index = 1;
            while let Some(byte) = text.get(index) {
                if byte == quote && text.get(index + 1) != Some(quote) {
                    return index + 1;
                }
                index += if byte == quote || *byte == b'\\' { 2 } else { 1 };
            }
            text.len()
        }
        _ => 1,
    }
}

/// The bytes that stand between a string's quotes.
pub(super) fn unescape(body: &[u8], quote: u8) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::with_capacity(body.len()), body.iter().copied());
    while let Some(byte) = rest.next() {
        match (byte, (byte == b'\\' || byte == quote).then(|| rest.next()).flatten()) {
            (b'\\', Some(b'0')) => bytes.push(0),
            (b'\\', Some(b'b')) => bytes.push(8),
            (b'\\', Some(b'n')) => bytes.push(b'\n'),
            (b'\\', Some(b'r')) => bytes.push(b'\r'),
            (b'\\', Some(b't')) => bytes.push(b'\t'),
            (b'\\', Some(b'Z')) => bytes.push(0x1a),
            (b'\\', Some(wildcard @ (b'%' | b'_'))) => bytes.extend([byte, wildcard]),
            (_, escaped) => bytes.push(escaped.unwrap_or(byte)),
        }
    }
    bytes
}
