//! What the recorder knows of the real database's schema: which tables a name leads to, and which
//! columns hold keys.
//!
//! Each row of the two queries is a kind of fact, a name and up to four details. The last detail is
//! the only one that may hold an OID.

use crate::engine::{Connection, RealTables};
use crate::recording::placeholders::Id;
use crate::sql::types::NamedType;
use crate::sql::{Column, Dialect, SqlError};
use foldhash::{HashMap, HashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The names of a table and of one of its columns, in lower case.
pub(super) type ColumnName = (String, String);

#[derive(Default)]
pub(super) struct ColumnFacts {
    pub is_integer: bool,
    /// It is the whole primary key, or has a sequence.
    pub is_key: bool,
    pub has_labels: bool,
    refers_to: Option<ColumnName>,
}

#[derive(Default)]
pub(super) struct Catalog {
    /// This is false if the database would not tell.
    pub is_known: bool,
    /// Two schemas are alike if this is.
    pub fingerprint: Id,
    /// The tables, each with the quoted names of those of that name which hold rows themselves.
    pub tables: BTreeMap<String, Vec<String>>,
    pub columns: HashMap<ColumnName, ColumnFacts>,
    /// The column and the quoted name of each table's sequence.
    pub sequences: HashMap<String, (String, String)>,
    /// Each foreign key's child and parent, and whether it changes the child.
    pub foreign_keys: Vec<(String, String, bool)>,
    /// The words in what reading a view, a table or a routine runs.
    uses: HashMap<String, Vec<String>>,
    /// The words in what writing to a table runs.
    pub fires: HashMap<String, Vec<String>>,
    pub routines: HashSet<String>,
    origins: HashMap<String, ColumnName>,
    /// The OID that recordings give a type, by its real one.
    pub type_oids: HashMap<String, u32>,
}

pub(super) fn names_in(text: &str) -> impl Iterator<Item = String> {
    let bare = text.split(|c: char| !c.is_alphanumeric() && !"_$".contains(c));
    let quoted = text.split(['"', '`']).skip(1).step_by(2);
    bare.chain(quoted).filter(|it| !it.is_empty()).map(str::to_lowercase)
}

impl Catalog {
    pub(super) async fn read(
        real: &dyn RealTables,
        connection: &mut Connection,
    ) -> Result<Self, SqlError> {
        let queries: Vec<_> = match connection.dialect {
            Dialect::Postgres => vec![include_str!("catalog_postgres.sql")],
            Dialect::Mysql => include_str!("catalog_mysql.sql").split(';').collect(),
        };
        let mut rows = Vec::new();
        for query in queries {
            rows.extend(
                real.inspect(query, connection)
                    .await?
                    .into_iter()
                    .filter_map(|row| <[String; 6]>::try_from(row).ok()),
            );
        }
        rows.sort_unstable();
        let mut catalog = Self {
            is_known: true,
            fingerprint: Id::of(rows.iter().flat_map(|row| &row[..5])),
            ..Self::default()
        };
        rows.into_iter().for_each(|row| catalog.add(row));
        Ok(catalog)
    }

    fn add(&mut self, [kind, spelled, first, second, third, last]: [String; 6]) {
        let name = spelled.to_lowercase();
        let column = (name.clone(), first.to_lowercase());
        match &*kind {
            "table" => {
                self.tables.entry(name).or_default().extend(Some(first).filter(|it| !it.is_empty()))
            }
            "column" => {
                let facts = self.columns.entry(column.clone()).or_default();
                facts.is_integer = second.contains("integer");
                facts.is_key = second.contains("key");
                facts.has_labels = second.contains("labels");
                self.origins.insert(last, column);
            }
            "sequence" => drop(self.sequences.entry(name).or_insert((column.1, second))),
            "refers" => {
                self.foreign_keys.push((name, second.to_lowercase(), !last.is_empty()));
                self.columns.entry(column).or_default().refers_to =
                    Some((second.to_lowercase(), third.to_lowercase()));
            }
            "uses" => self.uses.entry(name).or_default().extend(names_in(&first)),
            "routine" => {
                self.uses.entry(name.clone()).or_default().extend(names_in(&first));
                self.routines.insert(name);
            }
            "fires" => self.fires.entry(name).or_default().extend(names_in(&first)),
            "type" => {
                let stable = NamedType::new(&spelled, Some(Vec::new()));
                self.type_oids
                    .extend(last.split('.').map(str::to_owned).zip([stable.oid, stable.array_oid]));
            }
            _ => {}
        }
    }

    /// These words, with all the words of whatever they name.
    pub(super) fn closure(&self, words: impl IntoIterator<Item = String>) -> BTreeSet<String> {
        let (mut found, mut waiting) = (BTreeSet::new(), Vec::from_iter(words));
        while let Some(word) = waiting.pop() {
            if !found.contains(&word) {
                waiting.extend(self.uses.get(&word).into_iter().flatten().cloned());
                found.insert(word);
            }
        }
        found
    }

    /// The table whose keys a column holds. That is `*` if only the column's name suggests any.
    pub(super) fn key_table(&self, mut column: ColumnName) -> Option<Arc<str>> {
        for _ in 0..8 {
            let Some(parent) = self.columns.get(&column)?.refers_to.clone() else { break };
            column = parent;
        }
        let facts = self.columns.get(&column)?;
        let has_sequence = self.sequences.get(&column.0).is_some_and(|it| it.0 == column.1);
        let stem = column.1.strip_suffix("_id").or_else(|| {
            column
                .1
                .strip_suffix("id")
                .filter(|it| facts.is_integer && it.len() > 2 && !it.ends_with("pa"))
        });
        match stem {
            _ if has_sequence
                || (facts.is_key
                    && facts.is_integer
                    && stem.is_none_or(|it| column.0.contains(it))) =>
            {
                Some(column.0.into())
            }
            Some(stem) => {
                let plurals = [stem.to_owned(), format!("{stem}s")];
                Some(
                    plurals
                        .into_iter()
                        .find(|it| self.sequences.contains_key(it))
                        .map_or("*".into(), Arc::from),
                )
            }
            None => None,
        }
    }

    /// The column of a table or a view that a result's column is a plain copy of.
    pub(super) fn origin(&self, column: &Column, dialect: Dialect) -> Option<ColumnName> {
        let mut definition = column.definition.as_deref()?;
        if dialect == Dialect::Postgres {
            let (table, number) = (definition.first_chunk()?, definition.get(4..)?.first_chunk()?);
            return self
                .origins
                .get(&format!("{}.{}", u32::from_be_bytes(*table), i16::from_be_bytes(*number)))
                .cloned();
        }
        // These are the catalog, the database, the table's alias and name, and the column's alias and name.
        let mut names = Vec::new();
        for _ in 0..6 {
            let length = usize::from(*definition.split_off_first().filter(|it| **it < 0xfb)?);
            names.push(String::from_utf8_lossy(definition.split_off(..length)?).to_lowercase());
        }
        Some((names[3].clone(), names[5].clone())).filter(|it| self.columns.contains_key(it))
    }
}
