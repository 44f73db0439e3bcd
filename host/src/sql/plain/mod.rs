//! Plans for the plain statements that tables answer.
//!
//! The readers here take a statement's normalized text and know every word that they accept. Any
//! other word ends the reading with the reason, so no clause is ever passed over.

mod condition;
mod model;
mod operand;
mod select;
mod write;

pub(crate) use condition::{Comparison, Condition};
pub(crate) use model::{Counter, ForeignKey, Generated, KeyColumns, TableModel};
pub(crate) use operand::{Collation, ColumnPlace, Compared, Operand};
pub(crate) use select::{Join, LockMode, Locking, Output, Select, SortTerm, WhenLocked};
pub(crate) use write::{Assignments, Insert, OnConflict, Rewrite};

use super::syntax::{Cursor, Lexer, Tokens};
use super::{Column, ColumnDefault, Dialect, Schema, Statement};
use crate::text::clip;
use operand::PlanReader;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use std::sync::{Arc, OnceLock};

/// The error names the part of a statement or of a table that is out of reach.
pub(crate) type Reach<T> = Result<T, String>;

pub(crate) struct TablePlan {
    pub action: TableAction,
    /// The columns of the select or RETURNING list.
    pub columns: Arc<[Column]>,
    /// The index of each table that it names, and whether the name had no schema before it.
    pub tables: Vec<(usize, bool)>,
    /// The MySQL databases that it names before tables.
    pub databases: Vec<String>,
    pub has_star: bool,
}

pub(crate) enum TableAction {
    Select(Select),
    Insert(Insert),
    Rewrite(Rewrite),
    Truncate { restarts: bool, cascades: bool },
}

/// What a schema has worked out so far. A copy starts empty, since it may be about to change.
#[derive(Default)]
pub(super) struct PlanCache {
    plans: OnceLock<Cache<u64, SizedPlan, PlanSize>>,
    models: [OnceLock<Vec<TableModel>>; 2],
}

type SizedPlan = (Arc<Reach<TablePlan>>, u64);

#[derive(Clone)]
struct PlanSize;

impl Weighter<u64, SizedPlan> for PlanSize {
    fn weight(&self, _: &u64, (_, size): &SizedPlan) -> u64 {
        *size
    }
}

impl Clone for PlanCache {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for PlanCache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("PlanCache")
    }
}

impl Schema {
    /// How tables would answer statements of this one's form.
    pub(crate) fn plan(&self, statement: &Statement) -> Arc<Reach<TablePlan>> {
        let (plans, form) = (
            self.plans.plans.get_or_init(|| Cache::with_weighter(256, 8 << 20, PlanSize)),
            &statement.form,
        );
        plans.get(&form.id).map(|(plan, _)| plan).unwrap_or_else(|| {
            let plan = Arc::new(read(self, statement));
            plans.insert(form.id, (plan.clone(), 1024 + 16 * form.normalized.len() as u64));
            plan
        })
    }

    /// The sequence of this name, if the schema has one.
    pub(crate) fn counter(&self, name: &str) -> Option<Counter> {
        let is_used = |default: &&ColumnDefault| matches!(default, ColumnDefault::Sequence { name: own, .. } if own == name);
        let tables = self.tables();
        let mut users = tables.iter().flat_map(|table| {
            table
                .rules
                .columns
                .iter()
                .filter(|it| is_used(&&it.1.default))
                .map(move |it| (table, it.0))
        });
        let stored_as = match (users.next(), users.next()) {
            // Plugins count a table's keys under the table's name.
            (Some((table, column)), None) if matches!(table.key[..], [key] if table.columns[key].name == *column) => {
                &table.name
            }
            (None, _) if !self.sequences.contains_key(name) => return None,
            _ => name,
        };
        Some(Counter {
            name: name.into(),
            stored_as: stored_as.into(),
            seeded: self.positions.get(name).copied(),
            sequence: self.sequences.get(name).copied().unwrap_or_default(),
        })
    }

    /// Each table as clients of this dialect find it, in the order of `tables`.
    pub(crate) fn models(&self, dialect: Dialect) -> &[TableModel] {
        self.plans.models[usize::from(dialect == Dialect::Mysql)]
            .get_or_init(|| model::build(self, dialect))
    }
}

fn read(schema: &Schema, statement: &Statement) -> Reach<TablePlan> {
    let form = &statement.form;
    let tokens = Lexer::normalized(&form.normalized).map_err(|_| "its text")?;
    let (mut reader, mut cursor) = (PlanReader::new(schema, form.dialect), Cursor::new(&tokens));
    reader.spellings.clone_from(&form.tables);
    let (action, width) = match cursor.take().syntax() {
        "select" => reader.select(&mut cursor)?,
        "insert" => reader.insert(&mut cursor)?,
        "update" => reader.update(&mut cursor)?,
        "delete" => reader.delete(&mut cursor)?,
        "truncate" => (reader.truncate(&mut cursor)?, 0),
        _ => {
            return Err(format!(
                "a statement that starts with {}",
                tokens.at(0).text.to_uppercase()
            ));
        }
    };
    if !cursor.is_done() {
        return Err(beyond(&cursor));
    }
    let columns = if width == 0 {
        Arc::default()
    } else {
        schema.infer(statement).map_err(|error| error.message)?.shape.columns
    };
    if columns.len() != width {
        return Err("the names and types of its columns".into());
    }
    let PlanReader { tables, databases, has_star, .. } = reader;
    Ok(TablePlan { action, columns, tables, databases, has_star })
}

/// Names the words that come next as the part that is out of reach.
fn beyond(cursor: &Cursor<'_>) -> String {
    match cursor.rest {
        [] => "its ending".into(),
        rest => {
            let shown = super::syntax::render(rest.span(0, rest.len().min(12)));
            format!("`{}`", clip(&(shown + if rest.len() > 12 { " …" } else { "" }), 60))
        }
    }
}

/// Reads these words, which must come next.
fn expect(cursor: &mut Cursor<'_>, words: &[&str]) -> Reach<()> {
    cursor.eat(words).then_some(()).ok_or_else(|| beyond(cursor))
}

/// Reads items for as long as a comma follows.
fn list<'t, T>(
    cursor: &mut Cursor<'t>,
    mut item: impl FnMut(&mut Cursor<'t>) -> Reach<T>,
) -> Reach<Vec<T>> {
    let mut items = vec![item(cursor)?];
    while cursor.eat(&[","]) {
        items.push(item(cursor)?);
    }
    Ok(items)
}

/// Reads such a list in brackets.
fn bracketed<'t, T>(
    cursor: &mut Cursor<'t>,
    item: impl FnMut(&mut Cursor<'t>) -> Reach<T>,
) -> Reach<Vec<T>> {
    expect(cursor, &["("])?;
    let items = list(cursor, item)?;
    expect(cursor, &[")"]).map(|()| items)
}
