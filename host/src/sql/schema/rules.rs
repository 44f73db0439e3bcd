//! What a table demands of its rows: defaults, keys, checks, and whatever tables cannot judge.

use super::Table;
use crate::sql::Dialect;
use foldhash::{HashMap, HashSet};

#[derive(Clone, Debug, Default)]
pub(crate) struct TableRules {
    /// The key is the column's name.
    pub columns: HashMap<String, ColumnRules>,
    pub key_name: Option<String>,
    pub constraints: Vec<Constraint>,
    /// The names of the unique keys that CREATE UNIQUE INDEX made.
    pub unique_indexes: Vec<String>,
    /// The first column of each index that is not unique.
    pub indexed: Vec<String>,
    /// It has a key that `constraints` lacks.
    pub has_unknown_keys: bool,
    /// The collation of the columns that name none.
    pub collation: Option<String>,
    /// What a write to the table would have to pass that only a real database can judge.
    pub unjudged: Option<String>,
    /// Why the rows in the store are not all that a query of the table would give.
    pub unreadable: Option<String>,
    /// Something that tables do not know may act on a DELETE too.
    pub has_triggers: bool,
    pub is_view: bool,
    /// The file and line of a statement that was passed over, and may have changed the columns.
    pub unread_change: Option<String>,
}

impl TableRules {
    /// About how many bytes they take.
    pub(super) fn weight(&self) -> usize {
        let strings =
            |all: &[String]| all.iter().map(|it| size_of::<String>() + it.len()).sum::<usize>();
        let columns = self.columns.iter().map(|(name, rules)| {
            let default =
                if let ColumnDefault::Expression(text) = &rules.default { text.len() } else { 0 };
            let collation = rules.collation.as_ref().map_or(0, String::len);
            size_of::<(String, ColumnRules)>()
                + name.len()
                + rules.type_word.len()
                + default
                + collation
        });
        let constraints = self.constraints.iter().map(|it| {
            let rule = match &it.rule {
                ConstraintRule::Unique => 0,
                ConstraintRule::ForeignKey { parent, columns, .. } => {
                    parent.len() + strings(columns)
                }
                ConstraintRule::Check(text) => text.len(),
            };
            size_of::<Constraint>() + strings(&it.names) + strings(&it.columns) + rule
        });
        let notes = [&self.key_name, &self.collation, &self.unjudged]
            .into_iter()
            .flatten()
            .map(String::len);
        columns.chain(constraints).chain(notes).sum::<usize>()
            + strings(&self.unique_indexes)
            + strings(&self.indexed)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnRules {
    pub default: ColumnDefault,
    pub collation: Option<String>,
    /// MySQL's ON UPDATE CURRENT_TIMESTAMP.
    pub follows_updates: bool,
    pub is_identity: bool,
    /// The first word of the type, as the schema spells it.
    pub type_word: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum ColumnDefault {
    #[default]
    None,
    /// The text of an expression, in the schema's dialect.
    Expression(String),
    /// The column is generated from others.
    Computed,
    /// The next number of the sequence of this name. GENERATED ALWAYS takes no other value.
    Sequence { name: String, always: bool },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sequence {
    pub start: i64,
    pub increment: i64,
}

impl Default for Sequence {
    fn default() -> Self {
        Self { start: 1, increment: 1 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    /// The names that PostgreSQL, MySQL and MariaDB would give it.
    names: [String; 3],
    pub columns: Vec<String>,
    pub rule: ConstraintRule,
    /// It is checked only at commit.
    pub deferred: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum ConstraintRule {
    Unique,
    /// Without `columns`, it refers to the parent's primary key.
    ForeignKey {
        parent: String,
        columns: Vec<String>,
        on_delete: KeyAction,
        on_update: KeyAction,
    },
    /// The text of a condition, in the schema's dialect.
    Check(String),
}

/// What a foreign key does to a row whose parent goes or changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum KeyAction {
    NoAction,
    Restrict,
    Cascade,
    SetNull,
    SetDefault,
}

impl Constraint {
    pub(crate) fn name(&self, dialect: Dialect) -> &str {
        &self.names[usize::from(dialect == Dialect::Mysql)]
    }

    /// MariaDB names a check in its own way.
    pub(crate) fn mariadb_name(&self) -> &str {
        &self.names[2]
    }

    /// Notes that it is a check in a column's definition, which MariaDB calls after the column.
    pub(super) fn belong_to(&mut self, column: String) {
        self.names[2] = column;
    }

    pub(super) fn rename(&mut self, name: &str) {
        self.names = [name; 3].map(str::to_owned);
    }
}

impl Table {
    /// The name without its schema.
    pub(crate) fn own_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    pub(crate) fn schema_name(&self) -> &str {
        self.name.rsplit_once('.').map_or("public", |(schema, _)| schema)
    }

    pub(crate) fn key_name(&self, dialect: Dialect) -> String {
        match dialect {
            Dialect::Mysql => "PRIMARY".to_owned(),
            _ => self
                .rules
                .key_name
                .clone()
                .unwrap_or_else(|| object_name(self.own_name(), "", "pkey")),
        }
    }

    /// Adds a constraint, under the names that the databases make up if it has none.
    pub(super) fn add_constraint(
        &mut self,
        name: Option<&str>,
        columns: Vec<String>,
        rule: ConstraintRule,
        deferred: bool,
    ) {
        let (table, all) = (self.own_name(), &self.rules.constraints);
        let (label, mysql_label) = match rule {
            ConstraintRule::Unique => ("key", ""),
            ConstraintRule::ForeignKey { .. } => ("fkey", "ibfk"),
            ConstraintRule::Check(_) => ("check", "chk"),
        };
        let listed =
            if label == "check" && columns.len() > 1 { String::new() } else { columns.join("_") };
        let postgres = |number: usize| match number {
            0 => object_name(table, &listed, label),
            _ => object_name(table, &listed, &format!("{label}{number}")),
        };
        let mysql = |number: usize| match (mysql_label, columns.first(), number) {
            ("", Some(first), 0) => first.clone(),
            ("", Some(first), _) => format!("{first}_{}", number + 1),
            _ => format!("{table}_{mysql_label}_{}", number + 1),
        };
        let first_free = |side: usize, make: &dyn Fn(usize) -> String| {
            let made_up = || {
                let taken = HashSet::from_iter(all.iter().map(|it| &it.names[side]));
                (0..=all.len()).map(make).find(|name| !taken.contains(name))
            };
            name.map(str::to_owned).or_else(made_up).unwrap_or_default()
        };
        let names = [
            first_free(0, &postgres),
            first_free(1, &mysql),
            match label {
                "check" => first_free(2, &|number| format!("CONSTRAINT_{}", number + 1)),
                _ => String::new(),
            },
        ];
        self.rules.constraints.push(Constraint { names, columns, rule, deferred });
    }

    /// Notes the first thing that stands in the way of writing to the table.
    pub(super) fn leave_unjudged(&mut self, what: impl Into<String>) {
        self.rules.unjudged.get_or_insert(what.into());
    }
}

/// A name as PostgreSQL makes it up, which shortens the longer part until all fits in 63 bytes.
pub(super) fn object_name(table: &str, columns: &str, label: &str) -> String {
    let (mut table, mut columns) = (table.to_owned(), columns.to_owned());
    while table.len() + columns.len() + label.len() + 1 + usize::from(!columns.is_empty()) > 63 {
        if table.len() > columns.len() {
            table.pop()
        } else {
            columns.pop()
        };
    }
    [&table, &columns, label]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}
