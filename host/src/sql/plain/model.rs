//! A table's rules with every name looked up, as clients of one dialect find them.

use super::operand::{PlanReader, Source};
use super::{Compared, Condition, Operand, Reach, beyond};
use crate::sql::syntax::{Cursor, Lexer, lift};
use crate::sql::{
    Column, ColumnDefault, ConstraintRule, Dialect, KeyAction, Schema, Sequence, Table,
};
use std::sync::Arc;

pub(crate) struct TableModel {
    /// The name of its collection in the store.
    pub collection: Arc<str>,
    pub name: String,
    pub schema: String,
    pub is_served: bool,
    /// Another schema has a table of the same name.
    pub has_namesake: bool,
    pub columns: Vec<Column>,
    pub compared: Vec<Compared>,
    /// The highest character that each column's character set is sure to hold.
    pub highest_characters: Vec<char>,
    /// Where each column's value comes from if a statement gives none.
    pub defaults: Vec<Reach<Generated>>,
    /// The columns that MySQL sets to the present time whenever the row changes.
    pub follow_updates: Vec<usize>,
    pub primary_key: Vec<usize>,
    /// The unique keys in the order of checking, with the primary key first.
    pub keys: Vec<KeyColumns>,
    pub foreign_keys: Vec<ForeignKey>,
    /// Each table that refers to this one, with the index of the foreign key there.
    pub children: Vec<(usize, usize)>,
    /// Each check's name, its name in MariaDB, and its condition.
    pub checks: Vec<(String, String, Reach<Condition>)>,
    /// Why tables cannot judge any write to it.
    pub unjudged: Option<String>,
    /// Then they cannot judge even a DELETE.
    pub has_triggers: bool,
    pub is_unreadable: bool,
}

pub(crate) enum Generated {
    Null,
    Value(Operand),
    /// GENERATED ALWAYS takes no other value than the counter's.
    Number {
        counter: Counter,
        always: bool,
    },
}

pub(crate) struct Counter {
    pub name: Arc<str>,
    /// The name of the store's sequence that keeps its place.
    pub stored_as: Arc<str>,
    pub sequence: Sequence,
    /// The number that the scenario's scripts have left it at.
    pub seeded: Option<i128>,
}

impl Counter {
    /// The number that it counts on from in a new database, unless the data holds a higher one.
    pub(crate) fn before_first(&self) -> i128 {
        self.seeded.unwrap_or(i128::from(self.sequence.start) - i128::from(self.sequence.increment))
    }
}

pub(crate) struct KeyColumns {
    pub name: String,
    pub columns: Vec<usize>,
}

pub(crate) struct ForeignKey {
    pub name: String,
    /// They are in the order of the parent's key.
    pub columns: Vec<usize>,
    pub parent: usize,
    /// The index of the parent's unique key.
    pub parent_key: usize,
    pub on_delete: KeyAction,
    pub on_update: KeyAction,
    pub may_be_deferred: bool,
}

pub(super) fn build(schema: &Schema, dialect: Dialect) -> Vec<TableModel> {
    let tables = schema.tables();
    let mut models: Vec<_> =
        tables.iter().map(|table| model(schema, &tables, table, dialect)).collect();
    for (index, table) in tables.iter().enumerate() {
        for constraint in &table.rules.constraints {
            let ConstraintRule::ForeignKey { parent, columns, on_delete, on_update } =
                &constraint.rule
            else {
                continue;
            };
            let (name, parent) = (constraint.name(dialect).to_owned(), schema.table(parent));
            let linked = parent.and_then(|parent| {
                let referred = if columns.is_empty() {
                    parent.key.clone()
                } else {
                    indexes(schema, parent, columns)?
                };
                let (own, parent) =
                    (indexes(schema, table, &constraint.columns)?, schema.table_index(parent));
                models[parent]
                    .keys
                    .iter()
                    .enumerate()
                    .filter(|(_, key)| key.columns.len() == own.len())
                    .find_map(|(parent_key, key)| {
                        let paired = key.columns.iter().map(|column| {
                            own.get(referred.iter().position(|it| it == column)?).copied()
                        });
                        let (columns, on_delete, on_update) =
                            (paired.collect::<Option<_>>()?, *on_delete, *on_update);
                        Some(ForeignKey {
                            name: name.clone(),
                            columns,
                            parent,
                            parent_key,
                            on_delete,
                            on_update,
                            may_be_deferred: constraint.deferred,
                        })
                    })
            });
            let Some(key) = linked else {
                for side in parent.map(|it| schema.table_index(it)).into_iter().chain([index]) {
                    models[side].has_triggers = true;
                    models[side].unjudged = Some(format!(
                        "the foreign key {name}, which refers to no unique key of the schema"
                    ));
                }
                continue;
            };
            let child = (index, models[index].foreign_keys.len());
            models[key.parent].children.push(child);
            models[index].foreign_keys.push(key);
        }
    }
    models
}

fn indexes(schema: &Schema, table: &Table, names: &[String]) -> Option<Vec<usize>> {
    let is_it = |column: &Column, name: &str| {
        column.name == name || (schema.caseless && column.name.eq_ignore_ascii_case(name))
    };
    names.iter().map(|name| table.columns.iter().position(|column| is_it(column, name))).collect()
}

fn model(schema: &Schema, all: &[&Table], table: &Table, dialect: Dialect) -> TableModel {
    let rules = |index: usize| table.rules.columns.get(&table.columns[index].name);
    let default = |index: usize| match rules(index).map(|it| &it.default) {
        None | Some(ColumnDefault::None) => Ok(Generated::Null),
        Some(ColumnDefault::Expression(text)) => {
            expression(schema, table, text, dialect, |reader, cursor| reader.fixed(cursor))
                .map(Generated::Value)
                .map_err(|_| {
                    format!(
                        "the default of {}.{}, which is {text}",
                        table.name, table.columns[index].name
                    )
                })
        }
        Some(ColumnDefault::Sequence { name, always }) => Ok(Generated::Number {
            counter: schema.counter(name).ok_or_else(|| format!("the sequence {name}"))?,
            always: *always,
        }),
        Some(ColumnDefault::Computed) => {
            Err(format!("the generated column {}", table.columns[index].name))
        }
    };
    let primary = (!table.key.is_empty())
        .then(|| KeyColumns { name: table.key_name(dialect), columns: table.key.clone() });
    let (mut keys, mut checks, mut unjudged) =
        (Vec::from_iter(primary), Vec::new(), table.rules.unjudged.clone());
    for constraint in &table.rules.constraints {
        let name = constraint.name(dialect).to_owned();
        match (&constraint.rule, indexes(schema, table, &constraint.columns)) {
            (ConstraintRule::Unique, Some(columns)) => keys.push(KeyColumns { name, columns }),
            (ConstraintRule::Unique, None) => unjudged = Some(format!("the unique key {name}")),
            (ConstraintRule::Check(text), _) => {
                let condition = expression(schema, table, text, dialect, |reader, cursor| {
                    reader.condition(cursor)
                });
                checks.push((
                    name.clone(),
                    constraint.mariadb_name().to_owned(),
                    condition.map_err(|part| format!("{part} in the check {name}")),
                ));
            }
            (ConstraintRule::ForeignKey { .. }, _) => {}
        }
    }
    if dialect == Dialect::Mysql {
        // MySQL checks the keys without NULL before the others.
        keys.sort_by_key(|key| key.columns.iter().any(|&index| table.columns[index].nullable));
    } else {
        checks.sort_by(|one, other| one.0.cmp(&other.0));
    }
    let indexes = 0..table.columns.len();
    TableModel {
        collection: table.name.as_str().into(),
        name: table.own_name().to_owned(),
        schema: table.schema_name().to_owned(),
        is_served: schema.serves(table),
        has_namesake: all.iter().filter(|it| it.own_name() == table.own_name()).count() > 1,
        columns: table.columns.clone(),
        compared: indexes.clone().map(|index| Compared::of(table, index, dialect)).collect(),
        highest_characters: indexes
            .clone()
            .map(|index| {
                let collation = rules(index)
                    .and_then(|it| it.collation.as_ref())
                    .or(table.rules.collation.as_ref());
                match collation
                    .filter(|_| dialect == Dialect::Mysql)
                    .and_then(|it| it.split('_').next())
                {
                    None | Some("utf8mb4" | "utf16" | "utf32" | "binary") => char::MAX,
                    Some("utf8" | "utf8mb3" | "ucs2") => '\u{ffff}',
                    Some("latin1") => 'ÿ',
                    Some(_) => '\x7f',
                }
            })
            .collect(),
        defaults: indexes.clone().map(default).collect(),
        follow_updates: indexes
            .filter(|&index| rules(index).is_some_and(|it| it.follows_updates))
            .collect(),
        primary_key: table.key.clone(),
        keys,
        foreign_keys: Vec::new(),
        children: Vec::new(),
        checks,
        has_triggers: table.rules.has_triggers || table.rules.unreadable.is_some(),
        is_unreadable: table.rules.unreadable.is_some(),
        unjudged: unjudged.or(table.rules.unreadable.as_ref().map(|why| format!("that it {why}"))),
    }
}

/// Reads a default or a check, whose text is in the schema's own dialect.
fn expression<T>(
    schema: &Schema,
    table: &Table,
    text: &str,
    dialect: Dialect,
    read: impl FnOnce(&mut PlanReader<'_>, &mut Cursor<'_>) -> Reach<T>,
) -> Reach<T> {
    let spelling = if schema.caseless { Dialect::Mysql } else { Dialect::Postgres };
    let tokens = Lexer::tokens(text, spelling).map_err(|error| error.message)?;
    let (tokens, literals) = lift(&tokens, spelling, true);
    let (mut reader, mut cursor) = (PlanReader::new(schema, dialect), Cursor::new(&tokens));
    reader.literals = literals;
    reader.sources.push(Source { table, alias: table.own_name().to_owned(), is_hidden: false });
    let read = read(&mut reader, &mut cursor)?;
    if cursor.is_done() { Ok(read) } else { Err(beyond(&cursor)) }
}
