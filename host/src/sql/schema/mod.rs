//! The tables, types and routines of a scenario's schema.

mod alter;
mod block;
mod column;
mod constraints;
mod create;
mod landmarks;
mod links;
mod parts;
mod reader;
mod routine;
mod rules;
mod script;
mod unread;
mod view;

use super::infer::FunctionSignature;
use super::types::{Base, NamedType};
use super::{Column, Inference, SqlError, SqlType, Statement};
use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};
pub(crate) use parts::{
    ClientCommand, RunOn, ScriptNote, ScriptPart, ScriptStatement, client_commands, leading_words,
    split_script,
};
pub(crate) use routine::{DeclaredParameter, Routine};
pub(crate) use rules::{ColumnDefault, ConstraintRule, KeyAction, Sequence, TableRules};
use std::sync::Arc;
pub(crate) use unread::possible_columns;

#[derive(Clone, Debug, Default)]
pub(crate) struct Schema {
    /// Views too.
    tables: IndexMap<String, Table>,
    /// The names of the tables, under each one's own name in lower case.
    namesakes: HashMap<String, IndexSet<String>>,
    links: Arc<links::Links>,
    /// The words of DDL that was not read, in lower case. Any table may have a column of such a name.
    possible_columns: HashSet<String>,
    /// The same for the scenario's files that are not read.
    words_of_unread_files: Arc<HashSet<String>>,
    /// One of those is too large to look through, so a table may have any column.
    may_lack_any_column: bool,
    types: Vec<Arc<NamedType>>,
    /// The index in `types` of each name.
    type_indexes: HashMap<String, usize>,
    /// The type that each domain stands for.
    domains: HashMap<String, SqlType>,
    routines: HashMap<String, Vec<Routine>>,
    pub(super) aggregates: HashMap<String, Vec<FunctionSignature>>,
    /// The DDL was MySQL's, whose names are the same in any case.
    pub(super) caseless: bool,
    /// The domains that have a default or a constraint.
    constrained_domains: HashSet<String>,
    pub(crate) sequences: HashMap<String, Sequence>,
    /// The last number of each sequence that the scenario's scripts have set or drawn from.
    pub(super) positions: HashMap<String, i128>,
    /// The names that CREATE SCHEMA has made.
    pub(crate) namespaces: Vec<String>,
    /// The hashes of the statements that it was read from, as `fingerprint` gives them.
    statements: HashSet<blake3::Hash>,
    /// The names under the `tables` key of stub files. `all` stands for every table.
    served: Vec<String>,
    pub(super) plans: super::plain::PlanCache,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// The name without quotes, and with its schema unless that is `public`.
    pub name: String,
    pub columns: Vec<Column>,
    /// Indexes of the primary key's columns.
    pub key: Vec<usize>,
    pub rules: TableRules,
}

impl Schema {
    /// Reads one text of DDL in either dialect. The error has the line and the cause.
    pub(crate) fn parse(text: &str) -> Result<Self, (usize, String)> {
        let parts = [ScriptPart { text: text.to_owned(), ..ScriptPart::default() }];
        let read = Self::default().followed_by(&[&parts]);
        read.map(|(schema, _)| schema).map_err(|error| (error.line, error.message))
    }

    /// This schema as the scripts leave it, with a warning for each thing that was passed over.
    /// A table that they create takes the place of one that is here.
    pub(crate) fn followed_by(
        self,
        scripts: &[&[ScriptPart]],
    ) -> Result<(Self, Vec<ScriptNote>), ScriptNote> {
        let (mut schema, warnings) = reader::read(self, scripts)?;
        schema.link_types();
        Ok((schema, warnings))
    }

    /// About how many bytes a copy takes.
    pub(crate) fn weight(&self) -> usize {
        let columns = |it: &Routine| it.columns.len() + it.parameters.len() + it.declared.len() + 2;
        let entries = self.routines.values().flatten().map(columns).sum::<usize>()
            + self.types.len()
            + self.domains.len()
            + self.sequences.len()
            + self.statements.len()
            + self.possible_columns.len();
        entries * size_of::<Column>() + self.tables.values().map(Table::weight).sum::<usize>()
    }

    /// Keeps clients from being told that a column with one of these names does not exist.
    fn allow_columns(&mut self, names: impl IntoIterator<Item = String>) {
        self.possible_columns.extend(names);
    }

    /// Does the same for the `possible_columns` of the files that are not read.
    pub(crate) fn note_unread_files(&mut self, words: Arc<HashSet<String>>, may_have_any: bool) {
        (self.words_of_unread_files, self.may_lack_any_column) = (words, may_have_any);
    }

    /// Whether DDL that was not read may have given a table a column of this name.
    pub(super) fn may_lack_column(&self, name: &str) -> bool {
        let name = name.to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphanumeric() && c != '_');
        let is_there = |word| {
            self.possible_columns.contains(word) || self.words_of_unread_files.contains(word)
        };
        self.may_lack_any_column || words.find(|it| !it.is_empty()).is_some_and(is_there)
    }

    fn insert_table(&mut self, table: Table) {
        self.namesakes
            .entry(table.own_name().to_lowercase())
            .or_default()
            .insert(table.name.clone());
        self.tables.insert(table.name.clone(), table);
    }

    fn remove_table(&mut self, name: &str) -> Option<Table> {
        let table = self.tables.swap_remove(name)?;
        self.namesakes.get_mut(&table.own_name().to_lowercase())?.swap_remove(name);
        Some(table)
    }

    /// The names of the tables that are called this, in any case and in any schema.
    fn namesakes(&self, name: &str) -> impl Iterator<Item = &String> + use<'_> {
        let own = name.rsplit('.').next().unwrap_or_default().to_lowercase();
        self.namesakes.get(&own).into_iter().flatten()
    }

    /// Adds a type, in place of any of the same name.
    fn define_type(&mut self, named: Arc<NamedType>) {
        let index = *self.type_indexes.entry(named.name.clone()).or_insert(self.types.len());
        match self.types.get_mut(index) {
            Some(old) => *old = named,
            None => self.types.push(named),
        }
    }

    fn remove_type(&mut self, name: &str) {
        let Some(index) = self.type_indexes.remove(name) else { return };
        self.types.swap_remove(index);
        self.type_indexes.extend(self.types.get(index).map(|moved| (moved.name.clone(), index)));
    }

    /// Adds a type that a recording kept, unless the DDL has one of that name.
    pub(crate) fn add_type(&mut self, named: Arc<NamedType>) {
        if self.named(&named.name).is_none() {
            self.define_type(named);
        }
    }

    /// A name without a schema finds the table in `public`, or else the only one of that name.
    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        self.find_table(name, self.caseless)
    }

    pub(super) fn find_table(&self, name: &str, caseless: bool) -> Option<&Table> {
        let name = name.strip_prefix("public.").unwrap_or(name);
        self.tables.get(name).or_else(|| {
            let same = |own: &str| own == name || caseless && own.eq_ignore_ascii_case(name);
            let mut found = self.namesakes(name).filter(|table| {
                same(table) || table.rsplit_once('.').is_some_and(|(_, own)| same(own))
            });
            self.tables.get(found.next().filter(|_| found.next().is_none())?)
        })
    }

    pub(crate) fn tables(&self) -> Vec<&Table> {
        self.tables.values().collect()
    }

    /// Has the store answer for these tables.
    pub(crate) fn serve(&mut self, names: &[String]) {
        self.served.extend_from_slice(names);
        self.plans = Default::default();
    }

    /// Has each of these sequences go on after the given number.
    pub(crate) fn place_sequences(&mut self, positions: &std::collections::BTreeMap<String, i128>) {
        self.positions.extend(positions.clone());
        self.plans = Default::default();
    }

    /// The dialect of a script that goes with this schema.
    pub(crate) fn dialect_of(&self, script: &[ScriptPart]) -> super::Dialect {
        let texts = script.iter().map(|part| &*part.text);
        if self.caseless { super::Dialect::Mysql } else { parts::dialect_of(texts) }
    }

    pub(crate) fn is_caseless(&self) -> bool {
        self.caseless
    }

    pub(crate) fn serves_any(&self) -> bool {
        !self.served.is_empty()
    }

    pub(crate) fn serves(&self, table: &Table) -> bool {
        self.served
            .iter()
            .any(|name| name == "all" || self.table(name).is_some_and(|it| it.name == table.name))
    }

    /// Whether the schema was read from a script that has this very statement.
    pub(crate) fn has_statement(&self, statement: &Statement) -> bool {
        let tokens = super::syntax::Lexer::tokens(statement.sql(), statement.form.dialect);
        tokens.is_ok_and(|tokens| self.statements.contains(&reader::fingerprint(&tokens)))
    }

    pub(crate) fn table_index(&self, table: &Table) -> usize {
        self.tables.get_index_of(&table.name).unwrap_or_default()
    }

    pub(super) fn routines(&self, name: &str) -> &[Routine] {
        self.routines.get(name).map_or(&[], Vec::as_slice)
    }

    /// Every routine, in order of name.
    pub(crate) fn all_routines(&self) -> Vec<(&str, &Routine)> {
        let mut all = Vec::from_iter(
            self.routines
                .iter()
                .flat_map(|(name, overloads)| overloads.iter().map(move |it| (&**name, it))),
        );
        all.sort_by_key(|(name, _)| *name);
        all
    }

    pub(crate) fn has_domain(&self, name: &str) -> bool {
        self.domains.contains_key(name)
    }

    /// Whether the type is one of PostgreSQL's or of the schema's, or lists its own labels.
    pub(crate) fn knows_type(&self, named: &NamedType) -> bool {
        named.labels.is_some()
            || named.is_built_in()
            || self.named(&named.name).is_some()
            || self.table(&named.name).is_some()
            || self
                .tables()
                .iter()
                .flat_map(|it| &it.columns)
                .any(|it| matches!(&it.sql_type.base, Base::Named(own) if own.name == named.name))
    }

    pub(crate) fn types(&self) -> &[Arc<NamedType>] {
        &self.types
    }

    fn named(&self, name: &str) -> Option<&Arc<NamedType>> {
        self.types.get(*self.type_indexes.get(name)?)
    }

    /// A type given only by name, with the labels and OID that this schema has for it. A domain
    /// becomes the type that it stands for.
    pub(crate) fn resolve(&self, sql_type: &SqlType) -> SqlType {
        let domain = match &sql_type.base {
            Base::Named(named) => self.domains.get(&named.name),
            _ => None,
        };
        let mut resolved = domain.unwrap_or(sql_type).clone();
        resolved.array |= sql_type.array;
        if let Base::Named(named) = &mut resolved.base
            && let Some(own) = self.named(&named.name)
        {
            *named = own.clone();
        }
        resolved
    }

    /// Fails only where PostgreSQL surely would, as for an unknown column of a known table.
    /// Depends on the form alone, not on values.
    pub(crate) fn infer(&self, statement: &Statement) -> Result<Inference, SqlError> {
        super::infer::statement(self, statement)
    }

    /// Gives each use of a type its last definition, and lists the types that are only used, such
    /// as an extension's, so that drivers can look them up.
    fn link_types(&mut self) {
        let mut tables = std::mem::take(&mut self.tables);
        for column in tables.values_mut().flat_map(|table| &mut table.columns) {
            column.sql_type = self.resolve(&column.sql_type);
            if let (Base::Named(named), None) = (&column.sql_type.base, column.sql_type.mysql) {
                self.add_type(named.clone());
            }
        }
        self.tables = tables;
    }
}
