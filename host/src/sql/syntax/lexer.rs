//! sqlparser's tokens, put into one spelling and given byte offsets.

use super::dialect::TokenizerDialect;
use super::escapes::unescape;
use super::literal::unquote;
use super::operators::{first_length, is_operator};
use super::token::{Class, Token, Tokens, is_plain, is_reserved};
use crate::sql::Dialect;
use crate::sql::types::numeric::decimal;
use sqlparser::tokenizer::{Location, Token as Raw, Tokenizer, Whitespace};
use std::borrow::Cow;
use std::ops::Range;

/// sqlparser's tokens are large, and it makes one for each space, so it gets this much at a time.
const WINDOW: usize = 1 << 16;
/// It gets this much after a token that it cut wrongly, so that many of those cost little.
const SMALL_WINDOW: usize = 1 << 8;
/// Both protocols count parameters in 16 bits.
const MOST_PARAMETERS: u32 = 65_535;

#[derive(Debug)]
pub(crate) struct SyntaxError {
    pub offset: usize,
    pub message: String,
}

/// Hands `take` each of sqlparser's tokens in a range of `text`, with the range of its bytes.
/// Spaces and comments are tokens here. This is the only place where SQL text is cut into tokens.
pub(super) fn scan(
    text: &str,
    Range { mut start, end }: Range<usize>,
    dialect: Dialect,
    take: &mut dyn FnMut(Raw, Range<usize>) -> Result<(), SyntaxError>,
) -> Result<(), SyntaxError> {
    let rules = TokenizerDialect(dialect);
    let mut window = WINDOW;
    'windows: while start < end {
        let stop = text.floor_char_boundary(end.min(start.saturating_add(window)));
        let part = text.get(start..stop).unwrap_or_default();
        let mut raw = Vec::new();
        let result = Tokenizer::new(&rules, part).tokenize_with_location_into_buf(&mut raw);
        if stop < end {
            // What follows the last separator may have been cut short. If there is none, only the
            // last few tokens can have been.
            let separator = |raw: &Raw| {
                matches!(raw, Raw::Comma | Raw::Whitespace(Whitespace::Space | Whitespace::Newline))
            };
            let last = raw.iter().rposition(|raw| separator(&raw.token));
            raw.truncate(last.map_or(raw.len().saturating_sub(4), |at| at + 1));
            window = window.saturating_mul(4).min(if raw.is_empty() { usize::MAX } else { WINDOW });
        }
        let mut chars = part.chars();
        let mut location = Location::new(1, 1);
        for raw in raw {
            while location < raw.span.end {
                location = match chars.next() {
                    Some('\n') => Location::new(location.line + 1, 1),
                    Some(_) => Location::new(location.line, location.column + 1),
                    None => break,
                };
            }
            let next = stop - chars.as_str().len();
            let own = correction(text.get(start..end).unwrap_or_default(), dialect);
            let (token, length) = own.unwrap_or((raw.token, next - start));
            take(token, start..start + length)?;
            start += length;
            if start != next {
                window = SMALL_WINDOW;
                continue 'windows;
            }
        }
        if stop == end {
            let Err(error) = result else { break };
            let (token, length) = correction(text.get(start..end).unwrap_or_default(), dialect)
                .ok_or(SyntaxError { offset: start, message: error.message })?;
            take(token, start..start + length)?;
            (start, window) = (start + length, SMALL_WINDOW);
        }
    }
    Ok(())
}

/// The token that `text` starts with, and its length, where sqlparser refuses it or cuts it wrongly.
fn correction(text: &str, dialect: Dialect) -> Option<(Raw, usize)> {
    match text.as_bytes() {
        [b'.', b'_', ..] => Some((Raw::Period, 1)),
        [b'|', b'/', b'*', ..] | [b'|', b'|', b'/', b'*', ..] => Some((Raw::Pipe, 1)),
        _ if dialect == Dialect::Mysql => None,
        [b'#', b'-', b'-', ..] => Some((Raw::Sharp, 1)),
        [b'e' | b'E', b'\'', ..] | [b'u' | b'U', b'&', b'\'', ..] => {
            unescape(text).map(|(content, length)| (Raw::EscapedStringLiteral(content), length))
        }
        [b'u' | b'U', b'&', b'"', ..] => {
            unescape(text).map(|(name, length)| (Raw::make_word(&name, Some('"')), length))
        }
        _ => None,
    }
}

/// Turns a text into tokens in the spelling that both dialects share.
pub(crate) struct Lexer<'a> {
    text: &'a str,
    dialect: Dialect,
    tokens: Vec<Token<'a>>,
    /// The range of operator characters that are not yet split into operators.
    run: std::ops::Range<usize>,
    questions: u32,
    most_parameters: u32,
}

impl<'a> Lexer<'a> {
    pub(crate) fn tokens(text: &'a str, dialect: Dialect) -> Result<Vec<Token<'a>>, SyntaxError> {
        Self::within(MOST_PARAMETERS, text, dialect)
    }

    /// Reads normalized text. Its literals have become parameters, of which there may be any number.
    pub(crate) fn normalized(text: &'a str) -> Result<Vec<Token<'a>>, SyntaxError> {
        Self::within(u32::MAX, text, Dialect::Postgres)
    }

    fn within(
        most_parameters: u32,
        text: &'a str,
        dialect: Dialect,
    ) -> Result<Vec<Token<'a>>, SyntaxError> {
        let mut lexer =
            Self { text, dialect, tokens: Vec::new(), run: 0..0, questions: 0, most_parameters };
        lexer.read(0, text.len(), true)?;
        Ok(lexer.tokens)
    }

    fn read(&mut self, start: usize, end: usize, outermost: bool) -> Result<(), SyntaxError> {
        let (text, dialect) = (self.text, self.dialect);
        scan(text, start..end, dialect, &mut |raw, span| {
            self.take(raw, span.start, span.end, outermost)
        })?;
        self.split_operators()
    }

    fn slice(&self, start: usize, end: usize) -> &'a str {
        self.text.get(start..end).unwrap_or_default()
    }

    fn take(
        &mut self,
        raw: Raw,
        start: usize,
        end: usize,
        outermost: bool,
    ) -> Result<(), SyntaxError> {
        let source = self.slice(start, end);
        let mysql = self.dialect == Dialect::Mysql;
        if !matches!(raw, Raw::Whitespace(_)) && source.chars().all(is_operator) {
            self.run = if self.run.is_empty() { start } else { self.run.start }..end;
            return Ok(());
        }
        self.split_operators()?;
        let fail = |message: &str| Err(SyntaxError { offset: start, message: message.to_owned() });
        let mut spelling = "";
        let (class, text): (Class, Cow<'a, str>) = match raw {
            Raw::Whitespace(Whitespace::MultiLineComment(_)) if mysql && outermost => {
                let Some(code) = source.strip_prefix("/*!") else { return Ok(()) };
                let code = code.trim_start_matches(|c: char| c.is_ascii_digit());
                return self.read(end - code.len(), end - 2, false);
            }
            Raw::Whitespace(_) => return Ok(()),
            Raw::Word(word) if word.quote_style.is_some() => match word.value {
                name if name.is_empty() => return fail("zero-length delimited identifier"),
                name => (if is_plain(&name) { Class::Word } else { Class::Quoted }, name.into()),
            },
            Raw::Word(_) => match source.strip_prefix("0b").filter(|bits| is_bits(bits)) {
                Some(bits) if !bits.is_empty() => (Class::Bits, bits.into()),
                _ => {
                    spelling = if mysql { source } else { "" };
                    self.word(source)
                }
            },
            Raw::Number(_, false) if source.starts_with('0') => (Class::Number, decimal(source)),
            Raw::Number(_, false) => (Class::Number, source.into()),
            Raw::Number(..) => return fail("trailing junk after numeric literal"),
            Raw::SingleQuotedString(_) | Raw::DoubleQuotedString(_) => {
                (Class::String, unquote(source, self.dialect))
            }
            Raw::NationalStringLiteral(_) => {
                // To PostgreSQL it is a `char`, whose last spaces do not count.
                if !mysql && source.ends_with(" '") {
                    self.push(Token {
                        class: Class::Word,
                        text: "nchar".into(),
                        spelling,
                        start,
                        end: start + 1,
                    });
                }
                (Class::String, unquote(self.slice(start + 1, end), self.dialect))
            }
            Raw::EscapedStringLiteral(text) | Raw::UnicodeStringLiteral(text) => {
                (Class::String, text.into())
            }
            Raw::DollarQuotedString(quoted) => (Class::String, quoted.value.into()),
            Raw::HexStringLiteral(digits) if !digits.bytes().all(|b| b.is_ascii_hexdigit()) => {
                return fail("invalid hexadecimal digit");
            }
            Raw::HexStringLiteral(digits) if mysql && digits.len() % 2 == 1 => {
                (Class::Hex, format!("0{digits}").into())
            }
            Raw::HexStringLiteral(digits) => (Class::Hex, digits.into()),
            Raw::SingleQuotedByteStringLiteral(bits) if is_bits(&bits) => {
                (Class::Bits, bits.into())
            }
            Raw::SingleQuotedByteStringLiteral(_) => return fail("invalid binary digit"),
            Raw::Placeholder(_) => match source.strip_prefix('$').map(str::parse::<u32>) {
                Some(Ok(n @ 1..)) if n <= self.most_parameters => {
                    (Class::Parameter(n - 1), source.into())
                }
                _ if mysql && source.starts_with('$') => (Class::Quoted, source.into()),
                _ => return fail("there is no such parameter"),
            },
            Raw::Char('`') => return fail("backticks are MySQL's quotes; PostgreSQL's are \""),
            _ => (Class::Symbol, source.into()),
        };
        self.push(Token { class, text, spelling, start, end });
        Ok(())
    }

    fn word(&self, source: &'a str) -> (Class, Cow<'a, str>) {
        let upper = source.bytes().any(|byte| byte.is_ascii_uppercase());
        let text: Cow<'a, str> =
            if upper { source.to_ascii_lowercase().into() } else { source.into() };
        let qualified = self.tokens.last().is_some_and(|last| last.is("."));
        let class = match is_reserved(&text) {
            true if self.dialect == Dialect::Mysql && self.is_mysql_name(&text) => Class::Quoted,
            true if !qualified => Class::Keyword,
            false if is_plain(&text) || text == "char" && !qualified => Class::Word,
            _ => Class::Quoted,
        };
        (class, text)
    }

    /// Whether a word that PostgreSQL reserves is a name in MySQL, where it needs no quotes.
    fn is_mysql_name(&self, word: &str) -> bool {
        let last = self.tokens.before(self.tokens.len(), 1);
        match word {
            "end" | "offset" => {
                last.is("set") || !last.ends_operand() && !last.is_any(&["", ";", "asc", "desc"])
            }
            _ => matches!(
                word,
                "authorization" | "freeze" | "placing" | "similar" | "symmetric" | "verbose"
            ),
        }
    }

    /// Adds a token, or makes it part of the one before.
    fn push(&mut self, token: Token<'a>) {
        let mysql = self.dialect == Dialect::Mysql;
        if token.is(";") {
            self.questions = 0;
        }
        let Some(last) = self.tokens.last_mut() else { return self.tokens.push(token) };
        let gap = self.text.get(last.end..token.start).unwrap_or_default();
        let introducer = mysql && last.class == Class::Word && introduces(&last.text, &token);
        match token.class {
            Class::String if last.class == Class::String && (mysql || gap.contains('\n')) => {
                last.text.to_mut().push_str(&token.text);
            }
            Class::String
                if !mysql
                    && gap.contains('\n')
                    && (last.class == Class::Bits && is_bits(&token.text)
                        || last.class == Class::Hex
                            && token.text.bytes().all(|b| b.is_ascii_hexdigit())) =>
            {
                last.text.to_mut().push_str(&token.text);
            }
            Class::String if introducer && last.is("_binary") => {
                (last.class, last.text) = (Class::Bytes, hex::encode(&*token.text).into());
            }
            Class::String if introducer => (last.class, last.text) = (Class::String, token.text),
            Class::Hex if introducer => (last.class, last.text) = (Class::Bytes, token.text),
            Class::Word | Class::Keyword | Class::Quoted
                if mysql && gap.is_empty() && last.is_any(&["@", "@@"]) =>
            {
                last.class = Class::Variable;
                last.text.to_mut().push_str(&token.text.to_ascii_lowercase());
            }
            _ => return self.tokens.push(token),
        }
        (last.spelling, last.end) = ("", token.end);
    }

    fn split_operators(&mut self) -> Result<(), SyntaxError> {
        let std::ops::Range { mut start, end } = std::mem::take(&mut self.run);
        while start < end {
            let run = self.slice(start, end);
            let (class, length) = if run.starts_with('?') && self.is_placeholder(start) {
                if self.questions == MOST_PARAMETERS {
                    let message = format!("more than {MOST_PARAMETERS} placeholders");
                    return Err(SyntaxError { offset: start, message });
                }
                self.questions += 1;
                (Class::Parameter(self.questions - 1), 1)
            } else {
                (Class::Symbol, first_length(run, self.dialect))
            };
            let text = match self.slice(start, start + length) {
                "!=" => "<>",
                other => other,
            };
            self.tokens.push(Token {
                class,
                text: text.into(),
                spelling: "",
                start,
                end: start + length,
            });
            start += length;
        }
        Ok(())
    }

    /// In PostgreSQL a `?` between two operands is an operator.
    fn is_placeholder(&self, offset: usize) -> bool {
        let count = self.tokens.len();
        let (last, earlier) = (self.tokens.before(count, 1), self.tokens.before(count, 2));
        self.dialect == Dialect::Mysql
            || !self.tokens.follows_operand(count)
            || earlier.is("fetch")
            || earlier.is("time") && last.is("zone")
            || last.is("interval")
                && !self.slice(offset + 1, self.text.len()).trim_start().starts_with(['\'', '$'])
    }
}

fn is_bits(digits: &str) -> bool {
    digits.bytes().all(|digit| matches!(digit, b'0' | b'1'))
}

/// Whether the word names the character set of a MySQL string, as in `_utf8mb4'…'`, and leaves its
/// characters as they are.
fn introduces(word: &str, string: &Token<'_>) -> bool {
    matches!(word, "_binary" | "_utf8" | "_utf8mb3" | "_utf8mb4")
        || matches!(word, "_latin1" | "_ascii")
            && string.class == Class::String
            && string.text.is_ascii()
}
