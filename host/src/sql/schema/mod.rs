//! The tables, types and routines of a `schema.sql`.

mod alter;
mod column;
mod constraints;
mod create;
mod reader;
mod routine;
mod rules;
mod script;

use super::types::{Base, NamedType};
use super::{Column, Inference, SqlError, SqlType, Statement};
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
pub(crate) use routine::{DeclaredParameter, Routine};
pub(crate) use rules::{ColumnDefault, ConstraintRule, KeyAction, Sequence, TableRules};
pub(crate) use script::{ScriptStatement, leading_words, split_script};
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct Schema {
    /// Views too.
    tables: IndexMap<String, Table>,
    types: Vec<Arc<NamedType>>,
    /// The type that each domain stands for.
    domains: HashMap<String, SqlType>,
    routines: HashMap<String, Vec<Routine>>,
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
    /// Reads DDL in either dialect. The error has the line and the cause.
    pub(crate) fn parse(text: &str) -> Result<Self, (usize, String)> {
        let text = text.trim_start_matches('\u{feff}');
        let mut schema = reader::read(text).map_err(|error| {
            let before = text.as_bytes().get(..error.offset).unwrap_or_default();
            (memchr::memchr_iter(b'\n', before).count() + 1, error.message)
        })?;
        schema.link_types();
        Ok(schema)
    }

    /// Adds the tables and types of `other`, which win over those here.
    pub(crate) fn extend(&mut self, other: &Self) {
        self.tables.extend(other.tables.clone());
        self.domains.extend(other.domains.clone());
        self.routines.extend(other.routines.clone());
        self.sequences.extend(other.sequences.clone());
        self.statements.extend(&other.statements);
        self.namespaces.extend_from_slice(&other.namespaces);
        self.caseless |= other.caseless;
        for named in &other.types {
            // A type without labels may only be mentioned there, and declared here.
            if named.labels.is_some() {
                self.types.retain(|own| own.name != named.name);
            }
            self.add_type(named.clone());
        }
        self.link_types();
    }

    /// Adds a type that a recording kept, unless the DDL has one of that name.
    pub(crate) fn add_type(&mut self, named: Arc<NamedType>) {
        if self.named(&named.name).is_none() {
            self.types.push(named);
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
            let mut found = self.tables.values().filter(|table| {
                same(&table.name) || table.name.rsplit_once('.').is_some_and(|(_, own)| same(own))
            });
            found.next().filter(|_| found.next().is_none())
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
    pub(crate) fn dialect_of(&self, script: &str) -> super::Dialect {
        if self.caseless { super::Dialect::Mysql } else { script::dialect_of(script) }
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

    pub(super) fn table_count(&self) -> usize {
        self.tables.len()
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
        self.types.iter().find(|named| named.name == name)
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
