//! A script as the stretches of the files that it is made of, and its statements with their places.

use super::script::{PieceKind, Script};
use crate::budget;
use crate::sql::Dialect;
use std::sync::Arc;

/// A stretch of one file. A script has several if it includes other files.
#[derive(Clone, Debug, Default)]
pub(crate) struct ScriptPart {
    pub path: Arc<str>,
    /// How many lines of the file come before it.
    pub lines_before: usize,
    pub text: String,
    /// It ends by including a file that could not be read.
    pub ends_in_gap: bool,
}

/// An error or a warning about one line of a script.
#[derive(Clone, Debug)]
pub(crate) struct ScriptNote {
    pub path: String,
    pub line: usize,
    pub message: String,
}

/// One statement of a script.
#[derive(Clone, Copy)]
pub(crate) struct ScriptStatement<'s> {
    pub path: &'s str,
    pub line: usize,
    pub text: &'s str,
    pub copy_data: Option<&'s str>,
}

impl ScriptStatement<'_> {
    /// A note on the line that holds the byte at `offset` of the text.
    pub(crate) fn note(&self, offset: usize, message: impl ToString) -> ScriptNote {
        let line = self.line + lines_in(self.text, 0, offset);
        ScriptNote { path: self.path.to_owned(), line, message: message.to_string() }
    }
}

/// What to make of a statement that runs into the next one for want of a semicolon.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RunOn {
    /// A real database is given both as one, and judges for itself.
    Keep,
    Split,
}

/// A command of psql or of the mysql client, such as `\i tables.sql` or `source tables.sql;`.
pub(crate) struct ClientCommand<'s> {
    pub name: &'s str,
    pub argument: &'s str,
    pub line: usize,
    /// The offset of the first byte after it.
    pub end: usize,
}

pub(super) fn lines_in(text: &str, start: usize, end: usize) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes().get(start..end).unwrap_or_default()).count()
}

/// Hands `take` each piece of a script in turn.
pub(super) fn walk<'s>(
    parts: &'s [ScriptPart],
    dialect: Dialect,
    run_on: RunOn,
    mut take: impl FnMut(PieceKind, ScriptStatement<'s>) -> Result<(), ScriptNote>,
) -> Result<(), ScriptNote> {
    let mut delimiter = &b";"[..];
    for part in parts {
        let (path, text) = (&*part.path, &*part.text);
        let whole = ScriptStatement { path, line: part.lines_before + 1, text, copy_data: None };
        let (mut script, mut counted, mut line) = (Script::new(text, dialect), 0, whole.line);
        (script.delimiter, script.splits_run_ons) = (delimiter, run_on == RunOn::Split);
        while let Some(piece) = script.next() {
            let (kind, range) = piece.map_err(|error| whole.note(error.offset, error.message))?;
            line += lines_in(text, std::mem::replace(&mut counted, range.start), range.start);
            let copy_data = script.copy_data.take().and_then(|data| text.get(data));
            let text = text.get(range).unwrap_or_default();
            let statement = ScriptStatement { path, line, text, copy_data };
            budget::charge(size_of::<ScriptStatement<'_>>())
                .map_err(|exceeded| statement.note(0, exceeded))?;
            if !text.trim().is_empty() {
                take(kind, statement)?;
            }
        }
        if part.ends_in_gap {
            take(PieceKind::Gap, ScriptStatement { line, text: "", ..whole })?;
        }
        delimiter = script.delimiter;
    }
    Ok(())
}

/// Splits a script into its statements, leaving out the client's commands and the Down parts.
pub(crate) fn split_script(
    parts: &[ScriptPart],
    dialect: Dialect,
    run_on: RunOn,
) -> Result<Vec<ScriptStatement<'_>>, ScriptNote> {
    let mut statements = Vec::new();
    walk(parts, dialect, run_on, |kind, statement| {
        if matches!(kind, PieceKind::Statement | PieceKind::Unended) {
            statements.push(statement);
        }
        Ok(())
    })?;
    Ok(statements)
}

/// The client's commands in a file, other than those in its Down parts.
pub(crate) fn client_commands(text: &str) -> impl Iterator<Item = ClientCommand<'_>> {
    // That a file is MySQL's may only show in the others, so here it is whichever can split it.
    let splits = |dialect: &Dialect| Script::new(text, *dialect).all(|piece| piece.is_ok());
    let dialect = Some(dialect_of([text])).filter(splits).unwrap_or(Dialect::Mysql);
    let (mut counted, mut line) = (0, 1);
    let pieces = Script::new(text, dialect).map_while(Result::ok);
    pieces.filter(|(kind, _)| *kind == PieceKind::Command).filter_map(move |(_, range)| {
        line += lines_in(text, std::mem::replace(&mut counted, range.start), range.start);
        let command = text.get(range.clone())?.trim();
        let (name, argument) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        Some(ClientCommand { name, argument, line, end: range.end })
    })
}

/// The texts are MySQL's if any has something that only MySQL has.
pub(super) fn dialect_of<'s>(texts: impl IntoIterator<Item = &'s str>) -> Dialect {
    let is_mysql = |text| {
        let mut script = Script::new(text, Dialect::Postgres);
        while !script.saw_mysql && matches!(script.next(), Some(Ok(_))) {}
        script.saw_mysql
    };
    if texts.into_iter().any(is_mysql) { Dialect::Mysql } else { Dialect::Postgres }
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
