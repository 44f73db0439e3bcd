//! Applies the statements of a script to a schema, one after the other.

use super::Schema;
use super::script::{Script, dialect_of};
use crate::sql::Dialect;
use crate::sql::syntax::{Cursor, DEEPEST, Lexer, Run, SyntaxError, Token, Tokens, bracket_depth};
use crate::text::clip;
use foldhash::HashMap;

/// Verbs of statements that define nothing that a shape depends on.
const PASSED: &str = "analyze begin call checkpoint cluster comment commit copy delete discard do \
    end flush grant import insert load lock merge notify reassign refresh reindex release replace \
    reset return revoke rollback savepoint security select set start truncate unlock update use \
    vacuum values with prepare execute deallocate change";

/// What else can be created, altered or dropped.
const OTHER_OBJECTS: &str = "access aggregate cast collation conversion data database default \
    event extension group index language large operator owned policy prepare publication role \
    routine rule schema sequence server statistics subscription system tablespace text transform \
    trigger user";

const OBJECTS: [&str; 6] = ["table", "view", "type", "domain", "function", "procedure"];

pub(super) type Outcome<T = ()> = Result<T, SyntaxError>;

pub(super) struct Reader<'s> {
    pub schema: Schema,
    pub dialect: Dialect,
    /// The statement being read.
    pub text: &'s str,
    /// The partitions and children of each table.
    pub heirs: HashMap<String, Vec<String>>,
}

pub(super) fn read(text: &str) -> Outcome<Schema> {
    let dialect = dialect_of(text);
    let schema = Schema { caseless: dialect == Dialect::Mysql, ..Schema::default() };
    let mut reader = Reader { schema, dialect, text: "", heirs: HashMap::default() };
    for span in Script::new(text, dialect) {
        let span = span?;
        reader.text = text.get(span.clone()).unwrap_or_default();
        let in_script =
            |error: SyntaxError| SyntaxError { offset: span.start + error.offset, ..error };
        reader.statement().map_err(in_script)?;
    }
    Ok(reader.schema)
}

pub(super) fn is_among(words: &str, word: &str) -> bool {
    words.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// The name under which a table is kept.
pub(super) fn table_name(path: Run<'_>) -> String {
    path.tail(if path.has(0, &["public", "."]) { 2 } else { 0 }).joined()
}

impl Reader<'_> {
    fn statement(&mut self) -> Outcome {
        let verb = self.text.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        if is_among(PASSED, verb) {
            return Ok(());
        }
        let tokens = Lexer::tokens(self.text, self.dialect)?;
        if bracket_depth(&tokens, DEEPEST)? > DEEPEST {
            return Err(fault(tokens.at(0), format!("brackets nest more than {DEEPEST} deep")));
        }
        let mut cursor = Cursor::new(&tokens);
        let verb = cursor.take();
        if tokens.is_empty() || is_among(PASSED, verb.syntax()) {
            return Ok(());
        }
        if !verb.is_any(&["create", "alter", "drop", "rename"]) {
            return Err(self.expected("a statement, such as CREATE TABLE", verb));
        }
        // Modifiers come first: OR REPLACE, UNLOGGED, DEFINER = user@host.
        let first = cursor.peek();
        let object = loop {
            match cursor.take() {
                word if word.is_any(&OBJECTS) => break word.syntax(),
                word if word.is("tables") => break "table",
                word if word.is_any(&["=", "@"]) => _ = cursor.take(),
                word if is_among(OTHER_OBJECTS, word.syntax()) => return Ok(()),
                word if word.is("(") || cursor.is_done() => {
                    return Err(self.expected("a kind of object, such as TABLE", first));
                }
                _ => {}
            }
        };
        let optional = cursor.eat(&["if", "not", "exists"]) || cursor.eat(&["if", "exists"]);
        match (verb.syntax(), object) {
            ("create", "table") => self.create_table(cursor, optional),
            ("create", "view") => self.create_view(cursor),
            ("create", "type") => self.create_type(cursor),
            ("create", "domain") => self.create_domain(cursor),
            ("create", _) => self.create_routine(cursor, object == "procedure"),
            ("alter", "table" | "view") => self.alter_table(cursor),
            ("alter", "type") => self.alter_type(cursor),
            ("rename", "table") => {
                for mut pair in cursor.rest.items().map(Cursor::new) {
                    let old = table_name(pair.path());
                    pair.eat(&["to"]);
                    self.rename_table(&old, table_name(pair.path()));
                }
                Ok(())
            }
            ("drop", _) => {
                self.drop(object, cursor.rest);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// The dotted name that must come next.
    pub(super) fn path<'t>(&self, cursor: &mut Cursor<'t>) -> Outcome<Run<'t>> {
        // MySQL reserves other words than PostgreSQL: `user` is a fine name there.
        let path = match cursor.path() {
            [] if self.dialect == Dialect::Mysql && !cursor.peek().opens() => cursor.advance(1),
            path => path,
        };
        if path.is_empty() { Err(self.expected("a name", cursor.peek())) } else { Ok(path) }
    }

    pub(super) fn expected(&self, what: &str, found: &Token<'_>) -> SyntaxError {
        match self.text.get(found.start..found.end).unwrap_or_default() {
            "" => SyntaxError {
                offset: self.text.trim_end().len(),
                message: format!("expected {what}, but the statement ends"),
            },
            near => fault(found, format!("expected {what}, found `{}`", clip(near, 40))),
        }
    }
}

pub(super) fn fault(at: &Token<'_>, message: String) -> SyntaxError {
    SyntaxError { offset: at.start, message }
}
