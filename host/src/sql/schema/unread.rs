//! Warns of what the reader passes over, and marks the tables that it may have changed.

use super::parts::ScriptNote;
use super::reader::{ReadOutcome, SchemaReader, charge, is_among};
use super::{Schema, Table};
use crate::sql::syntax::{Token, Tokens};
use crate::sql::types::{Base, NamedType};
use crate::sql::{Dialect, SqlType};
use foldhash::HashSet;
use indexmap::IndexMap;

/// Nobody reads more warnings than these about one schema.
const MOST_WARNINGS: usize = 100;

/// The objects that bear on a shape or on the rules of a table.
const READ_OBJECTS: &str = "table view type domain function procedure aggregate trigger rule policy \
    index sequence";

/// What ALTER TABLE can add, drop or rename without touching a column.
const NOT_COLUMNS: &str = "constraint primary foreign unique check exclude index key default not \
    generated identity trigger policy partition value";

/// The types of common extensions, other than one that has its extension's name.
const EXTENSION_TYPES: [(&str, &str); 5] = [
    ("postgis", "geometry geography box2d box3d raster"),
    ("vector", "halfvec sparsevec"),
    ("ltree", "lquery ltxtquery"),
    ("isn", "ean13 isbn isbn13 ismn ismn13 issn issn13 upc"),
    ("earthdistance", "earth cube"),
];

/// The types of MySQL and MariaDB whose values pass through unread.
const MYSQL_TYPES: &str = "geometry linestring multipoint multilinestring multipolygon \
    geometrycollection geomcollection vector inet4 inet6";

#[derive(Default)]
pub(super) struct Warnings {
    notes: Vec<ScriptNote>,
    left_off: usize,
    /// The first use of each type that was not known at that point.
    unknown_types: IndexMap<String, ScriptNote>,
    pub extensions: HashSet<String>,
    /// The tables whose absence has had its warning.
    pub missing_tables: HashSet<String>,
    /// This many of the schema's first tables have all been doubted.
    doubted: usize,
}

impl Warnings {
    pub(super) fn add(&mut self, note: impl FnOnce() -> ScriptNote) {
        match self.notes.len() {
            ..MOST_WARNINGS => self.notes.push(note()),
            _ => self.left_off += 1,
        }
    }

    pub(super) fn finish(mut self, schema: &Schema) -> Vec<ScriptNote> {
        for (name, note) in std::mem::take(&mut self.unknown_types) {
            if !self.knows_type(schema, &name) {
                self.add(|| note);
            }
        }
        if let Some(last) = self.notes.last_mut().filter(|_| self.left_off > 0) {
            last.message += &format!("\n{} more warnings are left off.", self.left_off);
        }
        self.notes
    }

    fn knows_type(&self, schema: &Schema, name: &str) -> bool {
        let provides = |(extension, types): &(&str, &str)| {
            self.extensions.contains(*extension) && is_among(types, name)
        };
        schema.named(name).is_some()
            || schema.has_domain(name)
            || schema.table(name).is_some()
            || self.extensions.contains(name)
            || EXTENSION_TYPES.iter().any(provides)
    }
}

/// The words of a text in lower case, whether they are in its SQL, its strings or its comments.
/// Each `%` is a word too, since `format` puts a name there.
fn words_of(text: &str) -> Vec<String> {
    let spaced = text.to_lowercase().replace('%', " % ");
    let words = spaced.split(|c: char| !c.is_alphanumeric() && !"_%".contains(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// Each verb of DDL among the words, with its kind of object and the words after that.
fn definitions(words: &[String]) -> impl Iterator<Item = (&str, &str, &[String])> {
    let verbs = words.iter().enumerate().filter(|(_, it)| is_among("create alter drop rename", it));
    verbs.filter_map(|(at, verb)| {
        let is_modifier = |word: &&String| {
            is_among("or replace unique unlogged materialized constraint foreign", word)
        };
        let at = at + 1 + words[at + 1..].iter().take(4).take_while(is_modifier).count();
        let object = words.get(at).filter(|word| is_among(READ_OBJECTS, word))?;
        Some((&**verb, &**object, &words[at + 1..]))
    })
}

/// Whether an ALTER TABLE among these words may add, drop, rename or retype a column.
fn changes_columns(words: &[String]) -> bool {
    words.iter().enumerate().any(|(at, word)| {
        let next = words.get(at + 1).map_or("", String::as_str);
        is_among("modify change type", word)
            || is_among("add drop rename", word) && !is_among(NOT_COLUMNS, next)
    })
}

/// The names that a file which is not read could give to columns.
pub(crate) fn possible_columns(text: &str) -> HashSet<String> {
    let words = words_of(text);
    if definitions(&words).next().is_some() {
        words.into_iter().collect()
    } else {
        HashSet::default()
    }
}

impl Table {
    fn doubt_columns(&mut self, place: &str) {
        self.rules.unread_change.get_or_insert_with(|| place.to_owned());
        self.doubt_rules(place);
    }

    fn doubt_rules(&mut self, place: &str) {
        self.rules.has_triggers = true;
        self.leave_unjudged(format!("what {place} may have done to it"));
    }
}

impl<'s> SchemaReader<'s> {
    /// `offset` is a place in the statement being read.
    pub(super) fn warn(&mut self, offset: usize, message: impl ToString) {
        self.warnings.add(|| self.source.note(offset, message));
    }

    fn place_name(&self) -> String {
        format!("{}:{}", self.source.path, self.source.line)
    }

    /// Notes that the statement being read may have changed the columns of a table and its heirs.
    pub(super) fn doubt_table(&mut self, name: &str) {
        let place = self.place_name();
        for name in self.links.family(name) {
            self.schema.tables.get_mut(&name).into_iter().for_each(|it| it.doubt_columns(&place));
        }
    }

    pub(super) fn doubt_every_table(&mut self) {
        let place = self.place_name();
        let tables = self.schema.tables.values_mut().skip(self.warnings.doubted);
        tables.for_each(|table| table.doubt_columns(&place));
        self.warnings.doubted = self.schema.tables.len();
    }

    /// Removes a table. The last one takes its place, which must not count as doubted for that.
    pub(super) fn remove_table(&mut self, name: &str) -> Option<Table> {
        let index = self.schema.tables.get_index_of(name)?;
        self.warnings.doubted = self.warnings.doubted.min(index);
        self.schema.remove_table(name)
    }

    pub(super) fn check_type(&mut self, sql_type: &SqlType, at: &Token<'_>) {
        let Base::Named(named) = &sql_type.base else { return };
        let NamedType { name, labels, .. } = &**named;
        let is_known = labels.is_some()
            || named.is_built_in()
            || self.dialect == Dialect::Mysql && is_among(MYSQL_TYPES, name)
            || self.warnings.knows_type(&self.schema, name);
        let unknown = &mut self.warnings.unknown_types;
        if !is_known && unknown.len() <= MOST_WARNINGS && !unknown.contains_key(name) {
            let message = format!(
                "the type \"{name}\" is not known, so its values pass through unread; correct its name, or create the type or its extension"
            );
            unknown.insert(name.clone(), self.source.note(at.start, message));
        }
    }

    /// Remembers a routine that has DDL in its body, or that calls one which has.
    pub(super) fn note_routine(&mut self, name: &Token<'_>) -> ReadOutcome {
        let body = self.source.text.get(name.end..).unwrap_or_default();
        let words = self.words(body)?;
        let own = definitions(&words).next().map(|_| body);
        let text = own.or_else(|| self.called_routines(&words).first().copied());
        self.changing_routines.extend(text.map(|text| (name.text.to_lowercase(), text)));
        Ok(())
    }

    fn words(&self, text: &str) -> ReadOutcome<Vec<String>> {
        charge(4 * text.len())?;
        Ok(words_of(text))
    }

    fn called_routines(&self, words: &[String]) -> Vec<&'s str> {
        let mut seen = HashSet::default();
        let called = words.iter().filter_map(|word| self.changing_routines.get_key_value(word));
        called.filter(|(name, _)| seen.insert(*name)).map(|(_, text)| *text).collect()
    }

    /// Looks at a statement such as SELECT, CALL or SET, which may have DDL run on its behalf.
    pub(super) fn runner(&mut self, verb: &str) -> ReadOutcome {
        let text = self.source.text;
        let may_select_into =
            is_among("select", verb) && self.dialect == Dialect::Postgres && !self.in_block;
        let makes_tables = is_among("import", verb)
            || may_select_into
                && self.words(text)?.iter().any(|word| word == "into")
                && self
                    .tokens(text)
                    .is_ok_and(|all| all.until(0, |at| all.at(at).is("into")) < all.len());
        if makes_tables {
            self.warn(0, "the tables that this makes are left out; write CREATE TABLE for them");
        }
        self.pass_over(text, "it is made or run by other code")
    }

    /// Passes over a text. If it has DDL, or calls a routine that has, this gives a warning with
    /// `why`, and no client is told that a column is missing which the DDL may have made.
    pub(super) fn pass_over(&mut self, text: &str, why: &str) -> ReadOutcome {
        let mut words = self.words(text)?;
        for called in self.called_routines(&words) {
            words.extend(self.words(called)?);
        }
        if definitions(&words).next().is_none() {
            return Ok(());
        }
        self.warn(
            0,
            format!("DDL here is passed over, since {why}; write it as a plain statement"),
        );
        let tables_called = |words: &[String]| -> HashSet<String> {
            let words = HashSet::from_iter(words);
            words.into_iter().flat_map(|word| self.schema.namesakes(word)).cloned().collect()
        };
        let (named, changes_columns) = (tables_called(&words), changes_columns(&words));
        let (mut changed, mut changes_any) = (HashSet::default(), false);
        for (verb, _, rest) in definitions(&words).filter(|it| is_among("table view", it.1)) {
            let skipped = rest.iter().take(4).take_while(|it| is_among("if not exists only", it));
            let rest = &rest[skipped.count()..];
            // The name may come after that of its schema.
            let target = tables_called(rest.get(..2).unwrap_or(rest));
            changes_any |= verb == "alter" && changes_columns && target.is_empty();
            changed.extend(target.into_iter().filter(|_| verb != "alter" || changes_columns));
        }
        if changes_any && named.is_empty() {
            self.doubt_every_table();
        }
        (if changes_any { &named } else { &changed })
            .iter()
            .for_each(|name| self.doubt_table(name));
        if words.iter().any(|word| is_among("alter trigger unique policy rule", word)) {
            let place = self.place_name();
            for name in &named {
                self.schema.tables.get_mut(name).into_iter().for_each(|it| it.doubt_rules(&place));
            }
        }
        self.schema.allow_columns(words);
        Ok(())
    }
}
