//! Runs an UPDATE, a DELETE or a TRUNCATE.

use super::rows::{Candidates, Row};
use super::{Run, Step, Stop, decline, violations};
use crate::engine::{Extras, Response, Sight};
use crate::sql::plain::{Assignments, Generated, LockMode, Operand, Rewrite};
use crate::sql::types::Base;
use crate::sql::{Column, SqlType};
use foldhash::HashSet;
use std::sync::Arc;

impl Run<'_, '_> {
    pub(super) fn rewrite(&mut self, rewrite: &Rewrite, columns: &Arc<[Column]>) -> Step<Response> {
        let (context, model) = (self.context, &self.context.models[rewrite.table]);
        if rewrite.assignments.is_some() || model.has_triggers {
            self.check_writable(rewrite.table)?;
        }
        rewrite.assignments.iter().try_for_each(|it| self.check_assignments(rewrite.table, it))?;
        let filter = context.filter(&rewrite.filter)?;
        let (candidates, mut rows) = (self.narrow(rewrite.table, &filter), Vec::new());
        self.await_inserts(&candidates, &filter)?;
        for row in self.read(&candidates, self.sight_of_writes())? {
            if context.passes(&filter, &[Some(&row)])? {
                rows.push(row);
            }
        }
        if self.is_mysql() {
            self.put_in_key_order(&mut rows, |row| Some(row));
        }
        let Some(assignments) = &rewrite.assignments else {
            rows.iter().try_for_each(|row| self.delete_row(row))?;
            self.check_foreign_keys()?;
            return self.returning(&rows, &rewrite.returning, columns);
        };
        let draws = |(index, value): &(usize, Option<Operand>)| {
            value.is_none() && matches!(model.defaults[*index], Ok(Generated::Number { .. }))
        };
        if rows.len() > 1 && assignments.iter().any(draws) {
            return decline(
                "an UPDATE that gives several rows new numbers, since the order of the rows decides which",
            );
        }
        let is_computed =
            assignments.iter().any(|it| it.1.as_ref().is_some_and(|it| it.compared().is_some()));
        let changed = match self.update_rows(&mut rows, assignments) {
            Err(Stop::Refused(error))
                if rows.len() > 1
                    && error.sqlstate.starts_with("23")
                    && (assignments.len() > 1 || is_computed) =>
            {
                return decline(format!(
                    "which constraint an UPDATE of several rows breaks first ({})",
                    error.message
                ));
            }
            changed => changed?,
        };
        if !self.is_mysql() {
            return self.returning(&rows, &rewrite.returning, columns);
        }
        let info = Some(format!("Rows matched: {}  Changed: {changed}  Warnings: 0", rows.len()));
        let count =
            if context.is_set("client_found_rows", "on") { rows.len() as u64 } else { changed };
        Ok(Response {
            extras: Some(Box::new(Extras { info, ..Extras::default() })),
            ..Response::count(count)
        })
    }

    /// Makes the assignments in each row, and says how many that has changed.
    fn update_rows(&mut self, rows: &mut [Row], assignments: &Assignments) -> Step<u64> {
        let (keys_before, mut changed) = (self.assigned_keys(rows, assignments)?, 0);
        for (number, row) in (1..).zip(rows) {
            self.lock_row(row, LockMode::Write)?;
            let mut new = self.assigned(row, None, assignments, number)?;
            if keys_before.len() > 1 {
                let (had, has) = (
                    self.assigned_keys(std::slice::from_ref(row), assignments)?,
                    self.assigned_keys(std::slice::from_ref(&new), assignments)?,
                );
                if has.difference(&had).any(|key| keys_before.contains(key)) {
                    return decline(
                        "an UPDATE that gives one row the unique key of another that it changes, since the order of the rows decides its fate",
                    );
                }
            }
            changed += u64::from(self.update_row(row, &mut new)?);
            *row = new;
        }
        self.check_foreign_keys().map(|()| changed)
    }

    /// Finds the faults that a database finds even if no row is to be changed.
    pub(super) fn check_assignments(&self, table: usize, assignments: &Assignments) -> Step<()> {
        let (context, model) = (self.context, &self.context.models[table]);
        for (index, value) in assignments {
            let column = &model.columns[*index];
            match (value, &model.defaults[*index]) {
                (None, Ok(Generated::Null | Generated::Number { .. }))
                    if self.is_mysql() && !column.nullable =>
                {
                    return decline(format!("the DEFAULT of {}, which has none", column.name));
                }
                (None, _) => {}
                _ if self.is_mysql() => {}
                (_, Ok(Generated::Number { always: true, .. })) => {
                    return Err(violations::generated_always(&column.name, false).into());
                }
                (Some(value), _) => drop(context.assign(context.value(value, &[])?, column, 1)?),
            }
        }
        Ok(())
    }

    /// What the rows have in each unique key that gets a value computed from a row.
    fn assigned_keys(
        &self,
        rows: &[Row],
        assignments: &Assignments,
    ) -> Step<HashSet<(usize, Vec<super::sort_key::SortKey>)>> {
        let is_computed = |column: &usize| {
            assignments.iter().any(|(index, value)| {
                index == column && value.as_ref().is_some_and(|it| it.compared().is_some())
            })
        };
        let mut found = HashSet::default();
        for row in rows {
            for (at, key) in self.context.models[row.table]
                .keys
                .iter()
                .enumerate()
                .filter(|(_, key)| key.columns.iter().any(is_computed))
            {
                found.extend(self.context.keys_of(row, &key.columns)?.map(|keys| (at, keys)));
            }
        }
        Ok(found)
    }

    /// The row with the assignments made. In MySQL, each of them sees those before it.
    pub(super) fn assigned(
        &mut self,
        old: &Row,
        proposed: Option<&Row>,
        assignments: &Assignments,
        number: usize,
    ) -> Step<Row> {
        let (context, model, mut new) =
            (self.context, &self.context.models[old.table], old.clone());
        for (index, operand) in assignments {
            let value = match operand {
                Some(operand) => context.assign(
                    context.value(
                        operand,
                        &[Some(if self.is_mysql() { &new } else { old }), proposed],
                    )?,
                    &model.columns[*index],
                    number,
                )?,
                None => self.default(old.table, *index)?,
            };
            if self.is_mysql() {
                self.check_not_null(model, *index, &value, &[])?;
            }
            new.cells[*index] = Some(value);
        }
        let is_changed = new.cells != old.cells;
        for &index in model
            .follow_updates
            .iter()
            .filter(|index| is_changed && assignments.iter().all(|it| it.0 != **index))
        {
            let now = Operand::Now(SqlType {
                modifiers: model.columns[index].sql_type.modifiers,
                ..Base::Timestamp.into()
            });
            new.cells[index] =
                Some(context.assign(context.value(&now, &[])?, &model.columns[index], number)?);
        }
        Ok(new)
    }

    /// Says whether it wrote the row, which MySQL does only if a value changes.
    pub(super) fn update_row(&mut self, old: &Row, new: &mut Row) -> Step<bool> {
        if self.is_mysql() && new.cells == old.cells {
            return Ok(false);
        }
        self.check_row(new, None)?;
        self.write_row(old.table, Some(old), Some(new)).map(|()| true)
    }

    pub(super) fn delete_row(&mut self, row: &Row) -> Step<()> {
        self.lock_row(row, LockMode::Exclusive)?;
        self.write_row(row.table, Some(row), None)
    }

    pub(super) fn truncate(
        &mut self,
        mut tables: Vec<usize>,
        restarts: bool,
        cascades: bool,
    ) -> Step<Response> {
        let (models, mut next, mut warnings) = (self.context.models, 0, Vec::new());
        while let Some(&table) = tables.get(next) {
            next += 1;
            for &(child, key) in models[table]
                .children
                .iter()
                .filter(|_| !self.is_mysql() || self.context.checks_foreign_keys())
            {
                if !tables.contains(&child) && cascades {
                    tables.push(child);
                    warnings.push(violations::truncate_cascades(&models[child]));
                } else if !tables.contains(&child) {
                    // MySQL 8 then counts on from the highest key that any INSERT has tried, even one that failed.
                    if self.counted_column(table).is_some() && !self.context.is_mariadb() {
                        return decline(format!(
                            "a TRUNCATE that fails because {} refers to the table",
                            models[child].collection
                        ));
                    }
                    return Err(self
                        .context
                        .truncated_parent(&models[child], &models[child].foreign_keys[key])
                        .into());
                }
            }
        }
        for table in tables {
            if models[table].has_triggers || !models[table].is_served {
                self.check_writable(table)?;
            }
            self.empty(table, restarts)?;
        }
        Ok(Response { warnings, ..Response::count(0) })
    }

    pub(super) fn empty(&mut self, table: usize, restarts: bool) -> Step<()> {
        let model = &self.context.models[table];
        let present =
            self.store.list(Sight::Latest, &model.collection, None).into_iter().map(|(key, _)| key);
        for key in Vec::from_iter(
            self.read_uncommitted(&Candidates::all(table))?
                .into_iter()
                .map(|row| row.key)
                .chain(present),
        ) {
            let place = (model.collection.clone(), key);
            self.store.lock(&place, LockMode::Exclusive)?;
            self.store.write(place, None)?;
        }
        for default in model.defaults.iter().filter(|_| restarts) {
            if let Ok(Generated::Number { counter, .. }) = default {
                let before_start = if self.is_mysql() {
                    0
                } else {
                    i128::from(counter.sequence.start) - i128::from(counter.sequence.increment)
                };
                self.store.set_counter(&counter.stored_as, Some(before_start), true)?;
            }
        }
        Ok(())
    }
}
