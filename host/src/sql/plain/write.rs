//! The plans of INSERT, UPDATE, DELETE and TRUNCATE.

use super::operand::{PlanReader, Source};
use super::{Condition, Operand, Output, Reach, TableAction, beyond, bracketed, expect, list};
use crate::sql::syntax::{Cursor, Tokens};

/// Each column's index with its new value. `None` is DEFAULT.
pub(crate) type Assignments = Vec<(usize, Option<Operand>)>;

pub(crate) struct Insert {
    pub table: usize,
    pub columns: Vec<usize>,
    /// A value for each of `columns`. `None` is DEFAULT.
    pub rows: Vec<Vec<Option<Operand>>>,
    /// The one row holds an array for each column, which `unnest` makes rows of.
    pub unnests: bool,
    /// The rows are in the order of these numbers, one for each, if the statement says so.
    pub order: Vec<Operand>,
    /// It says OVERRIDING SYSTEM VALUE.
    pub overrides: bool,
    /// It is MySQL's INSERT IGNORE.
    pub ignores: bool,
    pub on_conflict: Option<OnConflict>,
    pub returning: Vec<Operand>,
}

/// In the operands here, source 0 is the row that is there and source 1 the one that was proposed.
pub(crate) struct OnConflict {
    /// The indexes of the unique keys that it is about.
    pub keys: Vec<usize>,
    pub update: Option<(Assignments, Condition)>,
}

/// An UPDATE, or without assignments a DELETE.
pub(crate) struct Rewrite {
    pub table: usize,
    pub assignments: Option<Assignments>,
    pub filter: Condition,
    pub returning: Vec<Operand>,
}

impl PlanReader<'_> {
    /// This and the next two also return the number of columns that the statement returns.
    pub(super) fn insert(&mut self, cursor: &mut Cursor<'_>) -> Reach<(TableAction, usize)> {
        let ignores = self.is_mysql() && cursor.eat(&["ignore"]);
        cursor.eat(&["into"]);
        let table = self.source(cursor)?;
        let is_listed = !(self.is_mysql() && cursor.eat(&["(", ")"])) && cursor.peek().is("(");
        let mut columns = match is_listed {
            true => bracketed(cursor, |cursor| Ok(self.column(cursor)?.index))?,
            false => Vec::from_iter(0..self.sources[0].table.columns.len()),
        };
        let overrides = cursor.eat(&["overriding", "system", "value"]);
        let unnests =
            is_listed && !self.is_mysql() && cursor.eat(&["select", "*", "from", "unnest"]);
        let mut order = Vec::new();
        let rows = if !unnests && is_listed && !self.is_mysql() && cursor.peek().is("select") {
            self.numbered_rows(cursor, &mut order)?
        } else if unnests {
            vec![bracketed(cursor, |cursor| self.fixed(cursor).map(Some))?]
        } else if !is_listed
            && (cursor.eat(&["default", "values"]) || cursor.eat(&["values", "(", ")"]))
        {
            vec![vec![None; columns.len()]]
        } else {
            cursor.eat_any(&["values", "value"]).then_some(()).ok_or_else(|| beyond(cursor))?;
            let mut value = |cursor: &mut Cursor<'_>| {
                (!cursor.eat(&["default"])).then(|| self.fixed(cursor)).transpose()
            };
            list(cursor, |cursor| bracketed(cursor, &mut value))?
        };
        if !is_listed && !self.is_mysql() {
            columns.truncate(rows[0].len());
        }
        if rows.iter().any(|row| row.len() != columns.len()) || has_twice(columns.iter()) {
            return Err("values that do not pair up with its columns".into());
        }
        let on_conflict = self.on_conflict(cursor, table)?;
        let returning = self.returning(cursor)?;
        let width = returning.len();
        Ok((
            TableAction::Insert(Insert {
                table,
                columns,
                rows,
                unnests,
                order,
                overrides,
                ignores,
                on_conflict,
                returning,
            }),
            width,
        ))
    }

    /// Reads `select a::type, … from (values (…, 0), (…, 1)) as name(a, …, n) order by n`, with which
    /// SQLAlchemy makes sure of the order of generated keys.
    fn numbered_rows(
        &mut self,
        cursor: &mut Cursor<'_>,
        order: &mut Vec<Operand>,
    ) -> Reach<Vec<Vec<Option<Operand>>>> {
        let out_of_reach = beyond(cursor);
        let mut read = || {
            expect(cursor, &["select"])?;
            let picked = list(cursor, |cursor| {
                Ok((
                    &*cursor.take().text,
                    cursor.eat(&["::"]).then(|| self.type_name(cursor)).transpose()?,
                ))
            })?;
            expect(cursor, &["from", "(", "values"])?;
            let mut rows = list(cursor, |cursor| bracketed(cursor, |cursor| self.fixed(cursor)))?;
            expect(cursor, &[")", "as"])?;
            cursor.take();
            let names = bracketed(cursor, |cursor| Ok(&*cursor.take().text))?;
            expect(cursor, &["order", "by"])?;
            let expected = picked.iter().map(|it| it.0).chain([&*cursor.take().text]);
            if !expected.eq(names.iter().copied())
                || rows.iter().any(|row| row.len() != names.len())
            {
                return Err(String::new());
            }
            order.extend(rows.iter_mut().filter_map(Vec::pop));
            let cast = |(value, (_, to)): (Operand, &(_, Option<_>))| {
                Some(to.iter().fold(value, |value, to| self.cast_to(value, to)))
            };
            Ok(rows
                .into_iter()
                .map(|row| row.into_iter().zip(&picked).map(cast).collect())
                .collect())
        };
        read().map_err(|_| out_of_reach)
    }

    fn on_conflict(&mut self, cursor: &mut Cursor<'_>, table: usize) -> Reach<Option<OnConflict>> {
        let alias =
            if self.is_mysql() && cursor.eat(&["as"]) { &*cursor.take().text } else { "excluded" };
        if !cursor.eat(if self.is_mysql() {
            &["on", "duplicate", "key"]
        } else {
            &["on", "conflict"]
        }) {
            return Ok(None);
        }
        let all = &self.schema.models(self.dialect)[table].keys;
        let mut keys = Vec::from_iter(0..all.len());
        let has_target = cursor.peek().is_any(&["(", "on"]);
        if cursor.eat(&["on", "constraint"]) {
            let name = &cursor.take().text;
            keys.retain(|&key| all[key].name == *name);
        } else if has_target {
            let named = bracketed(cursor, |cursor| Ok(self.column(cursor)?.index))?;
            keys.retain(|&key| {
                all[key].columns.len() == named.len()
                    && named.iter().all(|it| all[key].columns.contains(it))
            });
        }
        if has_target && keys.is_empty() {
            return Err("an ON CONFLICT that names no unique key of the schema".into());
        }
        if cursor.eat(&["do", "nothing"]) {
            return Ok(Some(OnConflict { keys, update: None }));
        }
        if !has_target && !self.is_mysql() {
            return Err(beyond(cursor));
        }
        expect(cursor, if self.is_mysql() { &["update"] } else { &["do", "update", "set"] })?;
        // PostgreSQL finds a bare column in both rows, and refuses it.
        self.sources.push(Source {
            table: self.sources[0].table,
            alias: alias.to_owned(),
            is_hidden: self.is_mysql(),
        });
        let update = (self.assignments(cursor)?, self.filter(cursor)?);
        self.sources.pop();
        Ok(Some(OnConflict { keys, update: Some(update) }))
    }

    pub(super) fn update(&mut self, cursor: &mut Cursor<'_>) -> Reach<(TableAction, usize)> {
        let table = self.source(cursor)?;
        expect(cursor, &["set"])?;
        let assignments = self.assignments(cursor)?;
        self.rewrite(cursor, table, Some(assignments))
    }

    pub(super) fn delete(&mut self, cursor: &mut Cursor<'_>) -> Reach<(TableAction, usize)> {
        expect(cursor, &["from"])?;
        let table = self.source(cursor)?;
        self.rewrite(cursor, table, None)
    }

    fn rewrite(
        &mut self,
        cursor: &mut Cursor<'_>,
        table: usize,
        assignments: Option<Assignments>,
    ) -> Reach<(TableAction, usize)> {
        let (filter, returning) = (self.filter(cursor)?, self.returning(cursor)?);
        let width = returning.len();
        Ok((TableAction::Rewrite(Rewrite { table, assignments, filter, returning }), width))
    }

    pub(super) fn truncate(&mut self, cursor: &mut Cursor<'_>) -> Reach<TableAction> {
        cursor.eat(&["table"]);
        list(cursor, |cursor| self.source(cursor))?;
        cursor.eat(&["continue", "identity"]);
        let restarts = cursor.eat(&["restart", "identity"]) || self.is_mysql();
        Ok(TableAction::Truncate {
            restarts,
            cascades: !cursor.eat(&["restrict"]) && cursor.eat(&["cascade"]),
        })
    }

    fn assignments(&mut self, cursor: &mut Cursor<'_>) -> Reach<Assignments> {
        let assignments = list(cursor, |cursor| {
            if cursor.rest.at(1).is(".") && !self.is_mysql() {
                return Err(beyond(cursor));
            }
            let proposed = self.sources.split_off(1);
            let place = self.column(cursor);
            self.sources.extend(proposed);
            let index = place?.index;
            expect(cursor, &["="])?;
            Ok((index, (!cursor.eat(&["default"])).then(|| self.assigned(cursor)).transpose()?))
        })?;
        match has_twice(assignments.iter().map(|(column, _)| column)) {
            true => Err("two assignments to one column".into()),
            false => Ok(assignments),
        }
    }

    fn assigned(&mut self, cursor: &mut Cursor<'_>) -> Reach<Operand> {
        let before = *cursor;
        if cursor.peek().is("(") && !cursor.rest.at(cursor.rest.after(0)).is_any(&["::", "+", "-"])
        {
            cursor.take();
            let inner = self.nested(|reader| reader.assigned(cursor))?;
            return expect(cursor, &[")"]).map(|()| inner);
        }
        let term = |reader: &mut Self, cursor: &mut Cursor<'_>| {
            if !reader.is_mysql() || reader.sources.len() == 1 || !cursor.eat(&["values", "("]) {
                return reader.operand(cursor);
            }
            let index = reader.column(cursor)?.index;
            expect(cursor, &[")"]).map(|()| reader.column_at(1, index))
        };
        let first = term(self, cursor)?;
        if !cursor.peek().is_any(&["+", "-"]) {
            return Ok(first);
        }
        let subtracts = cursor.take().is("-");
        first.compared().ok_or_else(|| beyond(&before))?;
        Ok(Operand::Sum {
            column: Box::new(first),
            value: Box::new(term(self, cursor)?),
            subtracts,
        })
    }

    fn returning(&mut self, cursor: &mut Cursor<'_>) -> Reach<Vec<Operand>> {
        if self.is_mysql() || !cursor.eat(&["returning"]) {
            return Ok(Vec::new());
        }
        let value = |(output, _)| match output {
            Output::Value(operand) => Ok(operand),
            Output::Count { .. } => Err("a count in RETURNING".to_owned()),
        };
        self.outputs(cursor)?.into_iter().map(value).collect()
    }
}

fn has_twice<'a>(mut columns: impl Iterator<Item = &'a usize>) -> bool {
    let mut seen = foldhash::HashSet::default();
    !columns.all(|column| seen.insert(column))
}
