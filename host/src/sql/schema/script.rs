//! Splits a script as psql and the mysql client do, without tokenizing the data in a dump.

use super::landmarks::{self, Marker, in_word, marker, starts_with};
use crate::sql::Dialect;
use crate::sql::syntax::SyntaxError;
use memchr::{memchr, memmem};
use std::ops::Range;

/// Words that show DDL to be MySQL's, even if it quotes no name.
const MYSQL_WORDS: [&str; 12] = [
    "tinytext",
    "tinyblob",
    "mediumblob",
    "varbinary",
    "auto_increment",
    "unsigned",
    "tinyint",
    "mediumint",
    "mediumtext",
    "longtext",
    "longblob",
    "innodb",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum PieceKind {
    Statement,
    /// A statement that the next one follows with no semicolon between them.
    Unended,
    /// A command of psql or of the mysql client.
    Command,
    /// A comment that seems to head a rollback, but is no tool's marker.
    RollbackHeading,
    /// The place of a file that could not be included.
    Gap,
}

type Piece = (PieceKind, Range<usize>);

/// Yields where each piece is. A statement's range leaves out its delimiter.
pub(super) struct Script<'s> {
    text: &'s [u8],
    at: usize,
    mysql: bool,
    pub delimiter: &'s [u8],
    pub splits_run_ons: bool,
    /// Something was passed that only MySQL has.
    pub saw_mysql: bool,
    /// Where the rows of the latest statement are, if that is a COPY FROM STDIN.
    pub copy_data: Option<Range<usize>>,
}

/// What has been seen of the statement that is being passed.
#[derive(Default)]
struct Progress {
    start: usize,
    creates: bool,
    copies: bool,
    /// It is one of MySQL's routines, triggers or events, and no DELIMITER protects its body.
    has_body: bool,
    /// It is a GRANT or REVOKE whose list of rights, such as CREATE, may still go on.
    lists_rights: bool,
    /// The BEGIN and CASE that have not met their END.
    blocks: usize,
    /// Where the brackets that are still open are.
    brackets: Vec<usize>,
    /// The latest word, quote or symbol.
    last: Range<usize>,
    /// Its words and quoted names, not counting IF EXISTS, ONLY or what follows a dot.
    names: usize,
}

impl<'s> Script<'s> {
    pub(super) fn new(text: &'s str, dialect: Dialect) -> Self {
        Self {
            text: text.as_bytes(),
            at: 0,
            mysql: dialect == Dialect::Mysql,
            delimiter: b";",
            splits_run_ons: false,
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

    /// Passes spacing, comments and Down parts, and stops early at a piece that is no statement.
    fn skip_to_statement(&mut self) -> Result<Option<Piece>, SyntaxError> {
        loop {
            let (start, rest) = (self.at, self.rest());
            let is_command = |name: &str| {
                starts_with(rest, name) && matches!(rest.get(name.len()), Some(b' ' | b'\t'))
            };
            match rest {
                [space, ..] if space.is_ascii_whitespace() => self.at += 1,
                // Joined files each bring their own byte order mark.
                [0xef, 0xbb, 0xbf, ..] => self.at += 3,
                _ if marker(rest) == Some(Marker::Down) => {
                    let mut comments = memmem::find_iter(rest, b"--");
                    let up = comments.find(|at| marker(&rest[*at..]) == Some(Marker::Up));
                    self.at += up.unwrap_or(rest.len());
                }
                [b'#', ..] | [b'-', b'-', ..] => {
                    self.saw_mysql |= rest.starts_with(b"#");
                    if landmarks::heads_rollback(self.line()) {
                        return Ok(Some((PieceKind::RollbackHeading, start..self.at)));
                    }
                }
                [b'\\', ..] => {
                    self.line();
                    return Ok(Some((PieceKind::Command, start..self.at)));
                }
                _ if is_command("source") => {
                    self.saw_mysql = true;
                    self.at += memchr::memchr2(b';', b'\n', rest).map_or(rest.len(), |at| at + 1);
                    return Ok(Some((PieceKind::Command, start..self.at)));
                }
                [b'/', b'*', next, ..] if *next != b'!' || !self.mysql => self.comment()?,
                _ if is_command("delimiter") => {
                    self.saw_mysql = true;
                    let given = self.line().get("delimiter ".len()..);
                    self.delimiter = given.map_or(self.delimiter, <[u8]>::trim_ascii);
                }
                _ => return Ok(None),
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

    /// Passes one word. Returns false instead if the word begins the next statement.
    fn word(&mut self, seen: &mut Progress) -> bool {
        let rest = self.rest();
        let continues = |byte: &&u8| in_word(byte) || **byte == b'$' && !self.mysql;
        let length = rest.iter().take_while(continues).count();
        let is = |word: &str| word.len() == length && starts_with(rest, word);
        let last = self.text.get(seen.last.clone()).unwrap_or_default();
        let follows = |word: &str| last.eq_ignore_ascii_case(word.as_bytes());
        if self.splits_run_ons
            && ["create", "alter", "drop", "rename", "insert"].into_iter().any(is)
            && seen.brackets.is_empty()
            && seen.blocks == 0
            && self.delimiter == b";"
            && !(seen.has_body || seen.lists_rights || last.is_empty())
            && ![".", "as", "@"].into_iter().any(follows)
        {
            let starts_action = follows(",") || seen.names <= 3;
            let head = self.text.get(seen.start..).unwrap_or_default();
            if landmarks::starts_statement(head, rest, starts_action && starts_with(head, "alter"))
            {
                return false;
            }
        }
        // After a bracket or comma it is the name of a column.
        let named = matches!(last, b"(" | b"," | b".");
        let alters = starts_with(self.text.get(seen.start..).unwrap_or_default(), "alter table");
        let is_altered =
            ["table", "only", "exists", "add", "column", "alter", "drop", "rename", "to"]
                .into_iter()
                .any(follows);
        let defines = seen.creates || (alters && !is_altered);
        self.saw_mysql |= defines && !named && MYSQL_WORDS.into_iter().any(is);
        self.saw_mysql |= alters && is("column") && follows("modify");
        seen.copies |= is("stdin");
        seen.lists_rights = (seen.lists_rights || is("grant") && !follows("with") || is("revoke"))
            && !is("to")
            && !is("from");
        seen.names += usize::from(!follows(".") && !["if", "exists", "only"].into_iter().any(is));
        // The body of a function in standard SQL lies between BEGIN ATOMIC and its END.
        let opens = match self.mysql {
            true => seen.has_body && is("begin") && !named && seen.brackets.is_empty(),
            false => seen.creates && is("atomic") && follows("begin"),
        };
        if opens || seen.blocks > 0 && is("case") && !follows("end") {
            seen.blocks += 1;
        } else if is("end") && !follows(".") && !(self.mysql && landmarks::ends_uncounted(rest)) {
            seen.blocks = seen.blocks.saturating_sub(1);
        }
        self.at += length;
        true
    }

    fn piece(&mut self) -> Result<Option<Piece>, SyntaxError> {
        crate::budget::charge(0)
            .map_err(|cause| SyntaxError { offset: self.at, message: cause.to_string() })?;
        if let Some(piece) = self.skip_to_statement()? {
            return Ok(Some(piece));
        }
        let (start, head) = (self.at, self.rest());
        let mut seen = Progress {
            start,
            creates: starts_with(head, "create"),
            has_body: self.mysql && self.delimiter == b";" && landmarks::has_body(head),
            ..Progress::default()
        };
        let (mut kind, mut delimiter) = (PieceKind::Statement, 0);
        while let rest @ [first, ..] = self.rest() {
            let (before, may_end) = (self.at, seen.brackets.is_empty() && seen.blocks == 0);
            match rest {
                _ if may_end && rest.starts_with(self.delimiter) => {
                    delimiter = self.delimiter.len();
                    break;
                }
                [b'\\', next, ..] if may_end && (!self.mysql || *next != b'N') => break,
                [space, ..] if space.is_ascii_whitespace() => {
                    self.at += 1;
                    continue;
                }
                [b'-', ..] if marker(rest).is_some_and(|it| may_end || it != Marker::Boundary) => {
                    break;
                }
                [b'-', b'-', next, ..] if !self.mysql || next.is_ascii_whitespace() => {
                    self.line();
                    continue;
                }
                [b'#', ..] if self.mysql => {
                    self.line();
                    continue;
                }
                [b'/', b'*', ..] => {
                    self.comment()?;
                    continue;
                }
                [b'\'' | b'"' | b'`', ..] => {
                    self.saw_mysql |= *first == b'`';
                    seen.names += usize::from(self.text.get(seen.last.clone()) != Some(b"."));
                    self.quoted(*first, self.mysql && *first != b'`')?;
                }
                [b'e' | b'E', b'\'', ..] => {
                    self.at += 1;
                    self.quoted(b'\'', true)?;
                }
                [b'$', ..] if !self.mysql => self.dollar_quoted()?,
                _ if in_word(first) => {
                    if !self.word(&mut seen) {
                        kind = PieceKind::Unended;
                        break;
                    }
                }
                _ => {
                    match first {
                        b'(' => seen.brackets.push(self.at),
                        b')' => _ = seen.brackets.pop(),
                        _ => {}
                    }
                    self.at += 1;
                }
            }
            seen.last = before..self.at;
        }
        if let Some(open) = seen.brackets.pop() {
            self.at = open;
            return Err(self.unclosed("bracket"));
        }
        if seen.blocks > 0 {
            self.at = start;
            return Err(self.unclosed("statement's BEGIN"));
        }
        let end = if kind == PieceKind::Unended { seen.last.end } else { self.at };
        self.at += delimiter;
        if seen.copies && starts_with(head, "copy") {
            self.line();
            let (first, mut last) = (self.at, self.at);
            while !self.rest().is_empty() && self.line() != b"\\." {
                last = self.at;
            }
            self.copy_data = Some(first..last);
        }
        Ok((start < self.text.len()).then_some((kind, start..end)))
    }
}

impl Iterator for Script<'_> {
    type Item = Result<Piece, SyntaxError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.piece().transpose()
    }
}
