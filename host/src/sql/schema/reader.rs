//! Applies the statements of a script to a schema, one after the other.

use super::Schema;
use super::script::{Script, dialect_of};
use crate::sql::Dialect;
use crate::sql::syntax::{
    Cursor, DEEPEST, Lexer, SyntaxError, Token, TokenRun, Tokens, bracket_depth,
};
use crate::text::clip;
use foldhash::HashMap;
use regex::Regex;
use std::sync::LazyLock;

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

pub(super) type ReadOutcome<T = ()> = Result<T, SyntaxError>;

pub(super) struct SchemaReader<'s> {
    pub schema: Schema,
    pub dialect: Dialect,
    /// The statement being read.
    pub text: &'s str,
    /// The partitions and children of each table.
    pub heirs: HashMap<String, Vec<String>>,
}

pub(super) fn read(text: &str) -> ReadOutcome<Schema> {
    let dialect = dialect_of(text);
    let schema = Schema { caseless: dialect == Dialect::Mysql, ..Schema::default() };
    let mut reader = SchemaReader { schema, dialect, text: "", heirs: HashMap::default() };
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

/// A hash of a statement that its spacing, comments and the case of its words do not change.
pub(super) fn fingerprint(tokens: TokenRun<'_>) -> blake3::Hash {
    let texts = tokens.iter().filter(|token| !token.is(";")).map(|token| &*token.text);
    blake3::hash(Vec::from_iter(texts).join("\0").as_bytes())
}

/// The name under which a table is kept.
pub(super) fn table_name(path: TokenRun<'_>) -> String {
    path.tail(if path.has(0, &["public", "."]) { 2 } else { 0 }).joined()
}

impl SchemaReader<'_> {
    fn statement(&mut self) -> ReadOutcome {
        let verb = self.text.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        if is_among("comment grant revoke", verb) {
            self.schema
                .statements
                .extend(Lexer::tokens(self.text, self.dialect).map(|tokens| fingerprint(&tokens)));
        }
        if is_among("do", verb) {
            self.block();
        }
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
        self.schema.statements.insert(fingerprint(&tokens));
        // Modifiers come first: OR REPLACE, UNLOGGED, DEFINER = user@host.
        let first = cursor.peek();
        let object = loop {
            match cursor.take() {
                word if word.is_any(&OBJECTS) => break word.syntax(),
                word if word.is("tables") => break "table",
                word if word.is_any(&["=", "@"]) => _ = cursor.take(),
                word if is_among(OTHER_OBJECTS, word.syntax()) => {
                    self.other_object(&tokens, word.syntax(), cursor);
                    return Ok(());
                }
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

    /// Reads a DO block that only guards one statement against running twice. What any other block
    /// does to a table is not known, so tables then judge no write to it.
    fn block(&mut self) {
        static GUARDED: LazyLock<Option<Regex>> = LazyLock::new(|| {
            let handler = r"exception\s+when\s+duplicate_\w+\s+then\s+null\s*;";
            Regex::new(&format!(r"(?is)^do\s+\$\w*\$\s*begin\s+((?:alter|create)\s[^;]*);\s*{handler}\s*end\s*;?\s*\$\w*\$")).ok()
        });
        let whole = self.text;
        if let Some(inner) = GUARDED.as_ref().and_then(|it| it.captures(whole)?.get(1)) {
            self.text = inner.as_str();
            let is_read = self.statement().is_ok();
            self.text = whole;
            if is_read {
                return;
            }
        }
        let body = whole.to_lowercase();
        let words = Vec::from_iter(body.split(|c: char| !c.is_alphanumeric() && c != '_'));
        if words.iter().any(|word| is_among("alter trigger unique policy rule", word)) {
            let is_named =
                |table: &&mut super::Table| words.contains(&&*table.own_name().to_lowercase());
            for table in self.schema.tables.values_mut().filter(is_named) {
                table.rules.has_triggers = true;
                table.leave_unjudged("a DO block of the schema that may change its rules");
            }
        }
    }

    /// The dotted name that must come next.
    pub(super) fn path<'t>(&self, cursor: &mut Cursor<'t>) -> ReadOutcome<TokenRun<'t>> {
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
