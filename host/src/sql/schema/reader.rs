//! Applies the statements of a script to a schema, one after the other.

use super::links::Links;
use super::parts::{RunOn, ScriptNote, ScriptPart, ScriptStatement, dialect_of, walk};
use super::script::PieceKind;
use super::unread::Warnings;
use super::view::ViewQuery;
use super::{Schema, Table};
use crate::budget;
use crate::sql::Dialect;
use crate::sql::syntax::{
    Cursor, DEEPEST, Lexer, SyntaxError, Token, TokenRun, Tokens, bracket_depth,
};
use crate::text::clip;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use std::sync::Arc;

/// Verbs of statements about rows, rights and comments, whose strings are only data.
const PASSED: &str = "comment copy delete grant insert load merge replace revoke update values";

/// Verbs of statements that define nothing themselves, but may have something else do so.
const RUNNERS: &str = "analyze begin call checkpoint cluster commit discard do end flush import \
    lock notify reassign refresh reindex release reset return rollback savepoint security select \
    set start truncate unlock use vacuum with prepare execute deallocate change";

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
    pub source: ScriptStatement<'s>,
    /// That statement is inside a DO block.
    pub in_block: bool,
    pub links: Links,
    /// The tables that these scripts have created, as opposed to the schema that they build on.
    pub own_tables: HashSet<String>,
    /// The views whose types are worked out again once the whole schema is known.
    pub views: IndexMap<String, ViewQuery<'s>>,
    /// The text of each routine that changes the schema when it is called.
    pub changing_routines: HashMap<String, &'s str>,
    pub warnings: Warnings,
    /// The length of the longest statement that has been cut into tokens.
    longest: usize,
}

pub(super) fn read(
    mut schema: Schema,
    scripts: &[&[ScriptPart]],
) -> Result<(Schema, Vec<ScriptNote>), ScriptNote> {
    let dialect = dialect_of(scripts.iter().copied().flatten().map(|part| &*part.text));
    schema.caseless |= dialect == Dialect::Mysql;
    let mut reader = SchemaReader {
        links: Arc::unwrap_or_clone(std::mem::take(&mut schema.links)),
        schema,
        dialect,
        source: ScriptStatement { path: "", line: 1, text: "", copy_data: None },
        in_block: false,
        own_tables: HashSet::default(),
        views: IndexMap::new(),
        // PostGIS has this one.
        changing_routines: HashMap::from_iter([("addgeometrycolumn".into(), "alter table % add")]),
        warnings: Warnings::default(),
        longest: 0,
    };
    for parts in scripts {
        walk(parts, dialect, RunOn::Split, |kind, source| {
            reader.source = source;
            reader.piece(kind).map_err(|SyntaxError { offset, mut message }| {
                if source.text.contains("${") {
                    message += "; placeholders such as Flyway's ${name} are not filled in, so write their values";
                }
                source.note(offset, message)
            })
        })?;
    }
    reader.settle_views()?;
    let warnings = reader.warnings.finish(&reader.schema);
    Ok((Schema { links: Arc::new(reader.links), ..reader.schema }, warnings))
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

/// Charges the loading budget for the statement being read.
pub(super) fn charge(bytes: usize) -> ReadOutcome {
    budget::charge(bytes).map_err(|cause| SyntaxError { offset: 0, message: cause.to_string() })
}

impl<'s> SchemaReader<'s> {
    fn piece(&mut self, kind: PieceKind) -> ReadOutcome {
        match kind {
            PieceKind::Statement => return self.statement(),
            PieceKind::Unended => {
                let message = "a semicolon seems to be missing here; add it, since a real database would refuse this";
                self.warn(self.source.text.len(), message);
                return self.statement();
            }
            PieceKind::Command => {}
            PieceKind::RollbackHeading => self.warn(
                0,
                "this comment seems to head a rollback, but what follows it is read; write `-- migrate:down` to leave that out",
            ),
            PieceKind::Gap => self.doubt_every_table(),
        }
        Ok(())
    }

    /// Cuts a text into tokens. These last for one statement, so only a new longest is charged for.
    pub(super) fn tokens(&mut self, text: &'s str) -> ReadOutcome<Vec<Token<'s>>> {
        charge(text.len() + text.len().saturating_sub(self.longest) * size_of::<Token<'_>>())?;
        self.longest = self.longest.max(text.len());
        Lexer::tokens(text, self.dialect)
    }

    pub(super) fn statement(&mut self) -> ReadOutcome {
        let text = self.source.text;
        let verb = text.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        if is_among("comment grant revoke", verb)
            && let Ok(tokens) = self.tokens(text)
        {
            self.schema.statements.insert(fingerprint(&tokens));
        }
        if is_among("do", verb) && !self.in_block {
            return self.block();
        } else if is_among(RUNNERS, verb) {
            return self.runner(verb);
        } else if is_among(PASSED, verb) {
            return Ok(());
        }
        let tokens = self.tokens(text)?;
        if bracket_depth(&tokens, DEEPEST)? > DEEPEST {
            return Err(fault(tokens.at(0), format!("brackets nest more than {DEEPEST} deep")));
        }
        let mut cursor = Cursor::new(&tokens);
        let verb = cursor.take();
        if tokens.is_empty() || is_among(PASSED, verb.syntax()) || is_among(RUNNERS, verb.syntax())
        {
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
                word if word.is("aggregate") && verb.is("create") => break "aggregate",
                word if is_among(OTHER_OBJECTS, word.syntax()) => {
                    return self.other_object(&tokens, word.syntax(), cursor);
                }
                word if word.is("(") || cursor.is_done() => {
                    return Err(self.expected("a kind of object, such as TABLE", first));
                }
                _ => {}
            }
        };
        let optional = cursor.eat(&["if", "not", "exists"]) || cursor.eat(&["if", "exists"]);
        match (verb.syntax(), object) {
            ("create", "table") => {
                self.create_table(cursor, optional || self.in_block, first.is("or"))
            }
            ("create", "view") => self.create_view(cursor),
            ("create", "type") => self.create_type(cursor),
            ("create", "domain") => self.create_domain(cursor),
            ("create", "aggregate") => self.create_aggregate(cursor),
            ("create", _) => self.create_routine(cursor, object == "procedure"),
            // MySQL's ALTER VIEW gives it a new query.
            ("alter", "view") if cursor.rest.at(cursor.rest.path_end(0)).is_any(&["as", "("]) => {
                self.create_view(cursor)
            }
            ("alter", "table" | "view") => self.alter_table(cursor, optional),
            ("alter", "type") => self.alter_type(cursor),
            ("rename", "table") => cursor.rest.items().map(Cursor::new).try_for_each(|mut pair| {
                let old = table_name(any_path(&mut pair));
                pair.eat(&["to"]);
                self.rename_table(&old, table_name(any_path(&mut pair)))
            }),
            ("drop", _) => self.drop(object, cursor.rest),
            _ => {
                cursor.until(&["rename", "add", "set", "drop"]);
                if cursor.peek().is("rename") || object == "domain" && !cursor.is_done() {
                    let object = object.to_uppercase();
                    self.warn(0, format!("ALTER {object} is passed over; write the change into its CREATE {object}"));
                }
                Ok(())
            }
        }
    }

    /// Changes a table in place. While `change` runs, the schema has an empty one in its stead.
    pub(super) fn edit_table(
        &mut self,
        name: &str,
        change: impl FnOnce(&mut Self, &mut Table) -> ReadOutcome,
    ) -> ReadOutcome {
        let Some(name) = self.schema.table(name).map(|it| it.name.clone()) else { return Ok(()) };
        let mut table = self.schema.tables.get_mut(&name).map(std::mem::take).unwrap_or_default();
        let changed = change(self, &mut table);
        self.links.note(&table, self.dialect);
        self.schema.tables.insert(name, table);
        changed
    }

    /// The dotted name that must come next.
    pub(super) fn path<'t>(&self, cursor: &mut Cursor<'t>) -> ReadOutcome<TokenRun<'t>> {
        let path = if self.dialect == Dialect::Mysql { any_path(cursor) } else { cursor.path() };
        if path.is_empty() { Err(self.expected("a name", cursor.peek())) } else { Ok(path) }
    }

    pub(super) fn expected(&self, what: &str, found: &Token<'_>) -> SyntaxError {
        match self.source.text.get(found.start..found.end).unwrap_or_default() {
            "" => SyntaxError {
                offset: self.source.text.trim_end().len(),
                message: format!("expected {what}, but the statement ends"),
            },
            near => fault(found, format!("expected {what}, found `{}`", clip(near, 40))),
        }
    }
}

/// A dotted name or any one word. MySQL reserves other words than PostgreSQL, so `user` is a fine
/// name there.
pub(super) fn any_path<'t>(cursor: &mut Cursor<'t>) -> TokenRun<'t> {
    match cursor.path() {
        [] if !cursor.peek().opens() => cursor.advance(1),
        path => path,
    }
}

pub(super) fn fault(at: &Token<'_>, message: String) -> SyntaxError {
    SyntaxError { offset: at.start, message }
}
