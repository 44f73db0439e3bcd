//! Splits a script as psql and the mysql client do, without tokenizing the data in a dump.

use crate::sql::Dialect;
use crate::sql::syntax::SyntaxError;
use memchr::{memchr, memmem};
use std::ops::Range;

/// Words that show DDL to be MySQL's, even if it quotes no name.
const MYSQL_WORDS: [&str; 8] = [
    "auto_increment",
    "unsigned",
    "tinyint",
    "mediumint",
    "mediumtext",
    "longtext",
    "longblob",
    "innodb",
];

/// Yields where each statement is, without its delimiter.
pub(super) struct Script<'s> {
    text: &'s [u8],
    at: usize,
    mysql: bool,
    delimiter: &'s [u8],
    /// Something was passed that only MySQL has.
    saw_mysql: bool,
    /// Where the rows of the latest statement are, if that is a COPY FROM STDIN.
    copy_data: Option<Range<usize>>,
}

/// One statement of a script, for a real database to run.
pub(crate) struct ScriptStatement<'s> {
    pub line: usize,
    pub text: &'s str,
    pub copy_data: Option<&'s str>,
}

/// Splits a script into its statements. The error has the line and the cause.
pub(crate) fn split_script(
    text: &str,
    dialect: Dialect,
) -> Result<Vec<ScriptStatement<'_>>, (usize, String)> {
    let text = text.trim_start_matches('\u{feff}');
    let (mut counted, mut line) = (0, 1);
    let mut line_at = |offset: usize| {
        let since = text.as_bytes().get(std::mem::replace(&mut counted, offset)..offset);
        line += memchr::memchr_iter(b'\n', since.unwrap_or_default()).count();
        line
    };
    let (mut script, mut statements) = (Script::new(text, dialect), Vec::new());
    while let Some(range) =
        script.statement().map_err(|error| (line_at(error.offset), error.message))?
    {
        let copy_data = script.copy_data.take().and_then(|data| text.get(data));
        if let Some(text) = text.get(range.clone()).filter(|text| !text.trim().is_empty()) {
            statements.push(ScriptStatement { line: line_at(range.start), text, copy_data });
        }
    }
    Ok(statements)
}

/// The tokens of a statement's first kilobyte, in lower case unless they are quoted.
pub(crate) fn leading_words(statement: &str, dialect: Dialect) -> Vec<String> {
    let pieces =
        crate::sql::pieces(&statement[..statement.floor_char_boundary(1024)], dialect).into_iter();
    let is_word = |piece: &&str| {
        !piece.trim().is_empty() && !piece.starts_with("--") && !piece.starts_with("/*")
    };
    let word = |piece: &str| {
        if piece.starts_with(['"', '`', '\'']) { piece.to_owned() } else { piece.to_lowercase() }
    };
    pieces.filter(is_word).map(word).collect()
}

pub(super) fn dialect_of(text: &str) -> Dialect {
    let mut script = Script::new(text, Dialect::Postgres);
    while !script.saw_mysql && matches!(script.next(), Some(Ok(_))) {}
    if script.saw_mysql { Dialect::Mysql } else { Dialect::Postgres }
}

fn in_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | 0x80..)
}

fn starts_with(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

impl<'s> Script<'s> {
    pub(super) fn new(text: &'s str, dialect: Dialect) -> Self {
        let mysql = dialect == Dialect::Mysql;
        Self {
            text: text.as_bytes(),
            at: 0,
            mysql,
            delimiter: b";",
            saw_mysql: false,
            copy_data: None,
        }
    }

    fn rest(&self) -> &'s [u8] {
        self.text.get(self.at..).unwrap_or_default()
    }

    fn line(&mut self) -> &'s [u8] {
        let rest = self.rest();
        let line = memchr(b'\n', rest).and_then(|end| rest.get(..=end)).unwrap_or(rest);
        self.at += line.len();
        line.trim_ascii()
    }

    fn unclosed(&self, what: &str) -> SyntaxError {
        SyntaxError { offset: self.at, message: format!("this {what} is never closed") }
    }

    /// Passes spacing, comments and the commands of the client.
    fn skip_to_statement(&mut self) -> Result<(), SyntaxError> {
        loop {
            let rest = self.rest();
            match rest {
                [space, ..] if space.is_ascii_whitespace() => self.at += 1,
                [b'\\', ..] | [b'-', b'-', ..] => _ = self.line(),
                [b'#', ..] => (self.saw_mysql, _) = (true, self.line()),
                [b'/', b'*', next, ..] if *next != b'!' || !self.mysql => self.comment()?,
                _ if starts_with(rest, "delimiter ") => {
                    self.saw_mysql = true;
                    let given = self.line().get("delimiter ".len()..);
                    self.delimiter = given.map_or(self.delimiter, <[u8]>::trim_ascii);
                }
                _ => return Ok(()),
            }
        }
    }

    fn comment(&mut self) -> Result<(), SyntaxError> {
        let rest = self.rest();
        self.saw_mysql |= matches!(rest, [_, _, b'!', b'0'..=b'9', ..] | [_, _, b'M', b'!', ..]);
        let (mut index, mut depth) = (2, 1usize);
        while depth > 0 {
            match rest.get(index..index + 2).ok_or_else(|| self.unclosed("comment"))? {
                b"*/" => (index, depth) = (index + 2, depth - 1),
                b"/*" if !self.mysql => (index, depth) = (index + 2, depth + 1),
                _ => index += 1,
            }
        }
        self.at += index;
        Ok(())
    }

    /// A doubled quote needs no care: it reads as two strings.
    fn quoted(&mut self, quote: u8, escapes: bool) -> Result<(), SyntaxError> {
        let (rest, mut index) = (self.rest(), 1);
        loop {
            match *rest.get(index).ok_or_else(|| self.unclosed("quote"))? {
                byte if byte == quote => break,
                b'\\' if escapes => index += 2,
                _ => index += 1,
            }
        }
        self.at += index + 1;
        Ok(())
    }

    fn dollar_quoted(&mut self) -> Result<(), SyntaxError> {
        let rest = self.rest();
        let length = rest.iter().skip(1).take_while(|byte| in_word(byte)).count() + 2;
        self.at += match rest.split_at_checked(length) {
            Some((tag @ [.., b'$'], body)) => {
                2 * length + memmem::find(body, tag).ok_or_else(|| self.unclosed("quote"))?
            }
            _ => 1,
        };
        Ok(())
    }

    fn statement(&mut self) -> Result<Option<Range<usize>>, SyntaxError> {
        self.skip_to_statement()?;
        let (start, creates) = (self.at, starts_with(self.rest(), "create"));
        let mut copies = false;
        // The body of a function in standard SQL lies between BEGIN ATOMIC and its END.
        let mut blocks = 0_usize;
        let mut brackets = Vec::new();
        while let rest @ [first, ..] = self.rest() {
            match rest {
                _ if brackets.is_empty() && blocks == 0 && rest.starts_with(self.delimiter) => {
                    break;
                }
                [b'\'' | b'"', ..] => self.quoted(*first, self.mysql)?,
                [b'`', ..] => {
                    self.saw_mysql = true;
                    self.quoted(b'`', false)?;
                }
                [b'e' | b'E', b'\'', ..] => {
                    self.at += 1;
                    self.quoted(b'\'', true)?;
                }
                [b'$', ..] if !self.mysql => self.dollar_quoted()?,
                [b'/', b'*', ..] => self.comment()?,
                [b'-', b'-', next, ..] if !self.mysql || next.is_ascii_whitespace() => {
                    self.line();
                }
                [b'#', ..] if self.mysql => _ = self.line(),
                _ if in_word(first) => {
                    let continues = |byte: &&u8| in_word(byte) || **byte == b'$' && !self.mysql;
                    let length = rest.iter().take_while(continues).count();
                    let is = |word: &str| word.len() == length && starts_with(rest, word);
                    // After a bracket or comma it is the name of a column.
                    let before = self.text.get(..self.at).unwrap_or_default().trim_ascii_end();
                    let named = matches!(before.last(), Some(b'(' | b',' | b'.'));
                    self.saw_mysql |= creates && !named && MYSQL_WORDS.into_iter().any(is);
                    copies |= is("stdin");
                    let after_begin =
                        before.last_chunk::<5>().is_some_and(|it| starts_with(it, "begin"));
                    if (creates && !self.mysql && is("atomic") && after_begin)
                        || (blocks > 0 && is("case"))
                    {
                        blocks += 1;
                    } else if is("end") && before.last() != Some(&b'.') {
                        blocks = blocks.saturating_sub(1);
                    }
                    self.at += length;
                }
                _ => {
                    match first {
                        b'(' => brackets.push(self.at),
                        b')' => _ = brackets.pop(),
                        _ => {}
                    }
                    self.at += 1;
                }
            }
        }
        if let Some(open) = brackets.pop() {
            self.at = open;
            return Err(self.unclosed("bracket"));
        }
        let end = self.at;
        self.at += self.delimiter.len();
        if copies && starts_with(self.text.get(start..).unwrap_or_default(), "copy") {
            self.line();
            let (first, mut last) = (self.at, self.at);
            while !self.rest().is_empty() && self.line() != b"\\." {
                last = self.at;
            }
            self.copy_data = Some(first..last);
        }
        Ok((start < self.text.len()).then_some(start..end))
    }
}

impl Iterator for Script<'_> {
    type Item = Result<Range<usize>, SyntaxError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.statement().transpose()
    }
}
