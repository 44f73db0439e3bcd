//! Writes one row, and holds it to its table's constraints in the order that the database does.

use super::rows::Row;
use super::sequences::number_of;
use super::{Run, Step, Stop, decline};
use crate::engine::Sight;
use crate::sql::plain::{ForeignKey, LockMode, TableModel};
use crate::sql::{KeyAction, SqlError, Value, spell};
use std::borrow::Cow;
use std::sync::Arc;

/// MySQL refuses a longer chain of foreign keys' actions.
const DEEPEST_IN_MYSQL: usize = 14;

/// A row before a write and after it.
pub(super) type RowChange = (Option<Row>, Option<Row>);

impl<'a> Run<'a, '_> {
    /// Declines a write to a table that has rules which only a real database can apply.
    pub(super) fn check_writable(&self, table: usize) -> Step<()> {
        let model = &self.context.models[table];
        match &model.unjudged {
            _ if !model.is_served => {
                decline(format!("a write to {}, which `tables` does not list", model.collection))
            }
            // A scenario's own rows are taken on trust, as those of a data set are.
            Some(_) if self.context.is_from_file() => Ok(()),
            Some(rule) => decline(format!("a write to {}, because of {rule}", model.collection)),
            None => Ok(()),
        }
    }

    pub(super) fn check_not_null(
        &self,
        model: &TableModel,
        index: usize,
        value: &Value,
        row: &[Option<Value>],
    ) -> Step<()> {
        match value.is_null() && !model.columns[index].nullable {
            true if !self.context.is_strict() => {
                decline(format!("the value that MySQL makes up for {}", model.columns[index].name))
            }
            true => Err(self.context.null_in(model, index, row).into()),
            false => Ok(()),
        }
    }

    /// Checks NOT NULL and CHECK. The column `to_be_generated` may still be NULL.
    pub(super) fn check_row(&self, row: &Row, to_be_generated: Option<usize>) -> Step<()> {
        let (context, model) = (self.context, &self.context.models[row.table]);
        for (index, cell) in
            row.cells.iter().enumerate().filter(|(index, _)| Some(*index) != to_be_generated)
        {
            cell.iter()
                .try_for_each(|value| self.check_not_null(model, index, value, &row.cells))?;
        }
        for ((cell, highest), column) in
            row.cells.iter().zip(&model.highest_characters).zip(&model.columns)
        {
            let text = cell.as_ref().and_then(Value::as_str).filter(|_| *highest < char::MAX);
            if let Some(character) = text.and_then(|text| text.chars().find(|it| it > highest)) {
                return decline(format!(
                    "the character {character:?}, which the character set of {} may lack",
                    column.name
                ));
            }
        }
        for (name, mariadb_name, condition) in &model.checks {
            let name = if context.is_mariadb() { mariadb_name } else { name };
            let condition = condition.as_ref().map_err(|part| Stop::Declined(part.clone()));
            match condition.and_then(|it| context.judge(&context.filter(it)?, &[Some(row)])) {
                Ok(Some(false)) => {
                    return Err(context.failed_check(model, name, &row.cells).into());
                }
                Err(Stop::Declined(_)) if context.is_from_file() => {}
                verdict => drop(verdict?),
            }
        }
        Ok(())
    }

    /// Inserts, updates or deletes a row. The caller has locked the old one.
    pub(super) fn write_row(
        &mut self,
        table: usize,
        old: Option<&Row>,
        mut new: Option<&mut Row>,
    ) -> Step<()> {
        let (context, model) = (self.context, &self.context.models[table]);
        let checks_at_once = self.is_mysql() && context.checks_foreign_keys();
        if let Some(old) = old.filter(|_| checks_at_once) {
            self.check_children(old, new.as_deref())?;
        }
        if let Some(new) = new.as_deref_mut() {
            let differs = |columns: &[usize]| {
                old.is_none_or(|old| {
                    columns.iter().any(|&index| old.cells[index] != new.cells[index])
                })
            };
            let mut parents: Vec<_> = model
                .foreign_keys
                .iter()
                .filter(|key| checks_at_once && differs(&key.columns))
                .collect();
            for (at, key) in model.keys.iter().enumerate().filter(|(_, key)| differs(&key.columns))
            {
                // InnoDB checks a foreign key as it comes to the index that the key uses.
                for foreign in Vec::from_iter(
                    parents.extract_if(.., |it| key.columns.starts_with(&it.columns)),
                ) {
                    self.check_parent(new, foreign)?;
                }
                old.into_iter().try_for_each(|old| self.lock_row(old, LockMode::Exclusive))?;
                if self.duplicate(new, [at].into_iter(), old)?.is_some() {
                    return Err(context.duplicate_in(model, key, &new.cells).into());
                }
            }
            parents.into_iter().try_for_each(|foreign| self.check_parent(new, foreign))?;
            if old.is_none() || differs(&model.primary_key) {
                new.key = self.free_key(new)?;
                self.store.lock(&new.place(model), LockMode::Exclusive)?;
            }
            if let Some((index, counter)) = self.counted_column(table) {
                self.pass_number(
                    counter,
                    new.cells[index].as_ref().and_then(number_of).unwrap_or(0),
                )?;
            }
            self.store.write(new.place(model), Some(new.packed(model)))?;
        }
        if let Some(old) = old.filter(|old| new.as_ref().is_none_or(|new| new.key != old.key)) {
            self.store.write(old.place(model), None)?;
        }
        let has_keys = !model.foreign_keys.is_empty() || !model.children.is_empty();
        if !self.is_mysql() && has_keys && context.checks_foreign_keys() {
            self.unchecked.push_back((old.cloned(), new.map(|new| new.clone())));
        }
        Ok(())
    }

    /// The store's key for a row: its primary key as data sets spell it, or else a number.
    fn free_key(&mut self, row: &Row) -> Step<Arc<str>> {
        let model = &self.context.models[row.table];
        let parts = model
            .primary_key
            .iter()
            .map(|&index| Ok(spell(row.cell(index, model)?.cell()).unwrap_or_default()));
        let mut key = parts.collect::<Step<Vec<Cow<'_, str>>>>()?.join(",");
        let is_taken = |run: &Self, key: &str| {
            run.store.get(Sight::Latest, &model.collection, key).is_some()
                || run.store.is_locked(&(model.collection.clone(), key.into()), LockMode::Exclusive)
        };
        if model.primary_key.is_empty() {
            let counter = format!("rows of {}", model.collection);
            let number = (self.store.counter(&counter).unwrap_or(0) + 1..)
                .find(|number| !is_taken(self, &number.to_string()));
            self.store.set_counter(&counter, number, false)?;
            key = number.unwrap_or_default().to_string();
        }
        // Two primary keys of several columns are spelled alike if their texts hold commas.
        while self.store.get(Sight::Latest, &model.collection, &key).is_some() {
            key.push('\'');
        }
        Ok(key.into())
    }

    /// The first of these unique keys that another row than `except` shares, with that row. It waits
    /// for any transaction whose end decides that.
    pub(super) fn duplicate(
        &mut self,
        row: &Row,
        keys: impl Iterator<Item = usize>,
        except: Option<&Row>,
    ) -> Step<Option<(usize, Row)>> {
        let model = &self.context.models[row.table];
        for at in keys {
            let Some(wanted) = self.context.keys_of(row, &model.keys[at].columns)? else {
                continue;
            };
            let mut found =
                self.rows_with(row.table, &model.keys[at].columns, &wanted, true)?.into_iter();
            if let Some(other) = found.find(|other| except.is_none_or(|own| own.key != other.key)) {
                self.store.await_uncommitted(&other.place(model))?;
                return Ok(Some((at, other)));
            }
        }
        Ok(None)
    }

    /// Makes the checks that PostgreSQL leaves to the end of a statement. Actions add to them.
    pub(super) fn check_foreign_keys(&mut self) -> Step<()> {
        while let Some((old, new)) = self.unchecked.pop_front() {
            if let Some(old) = &old {
                self.check_children(old, new.as_ref())?;
            }
            let Some((new, model)) = new.as_ref().map(|new| (new, &self.context.models[new.table]))
            else {
                continue;
            };
            let is_current = self
                .store
                .get(Sight::Latest, &model.collection, &new.key)
                .is_some_and(|it| it == new.packed(model));
            for key in model.foreign_keys.iter().filter(|_| is_current) {
                if old.as_ref().is_none_or(|old| {
                    key.columns.iter().any(|&index| old.cells[index] != new.cells[index])
                }) {
                    self.check_parent(new, key)?;
                }
            }
        }
        Ok(())
    }

    fn check_parent(&mut self, row: &Row, key: &ForeignKey) -> Step<()> {
        let (context, parent) = (self.context, &self.context.models[key.parent]);
        let Some(wanted) = context.keys_of(row, &key.columns)? else { return Ok(()) };
        let referred = self.referred(&context.models[row.table], key)?;
        if self.is_mysql()
            && key.parent == row.table
            && context.keys_of(row, referred)?.as_ref() == Some(&wanted)
        {
            return decline("a row that refers to itself");
        }
        match self.rows_with(key.parent, referred, &wanted, self.is_mysql())?.first() {
            Some(found) => Ok(self.store.lock(
                &found.place(parent),
                if self.is_mysql() { LockMode::Share } else { LockMode::KeyShare },
            )?),
            None => self
                .violate(key, context.missing_parent(&context.models[row.table], key, &row.cells)),
        }
    }

    /// The parent's columns of a foreign key, if both of its sides are within reach.
    fn referred(&self, child: &TableModel, key: &ForeignKey) -> Step<&'a [usize]> {
        let parent = &self.context.models[key.parent];
        if let Some(other) =
            [parent, child].into_iter().find(|it| !it.is_served || it.is_unreadable)
        {
            return decline(format!(
                "the foreign key {}, since tables do not answer for {}",
                key.name, other.collection
            ));
        }
        let referred = &parent.keys[key.parent_key].columns;
        key.columns.iter().zip(referred).try_for_each(|(&own, &other)| {
            self.context.check_comparable(&child.compared[own], &parent.compared[other])
        })?;
        Ok(referred)
    }

    fn violate(&self, key: &ForeignKey, error: SqlError) -> Step<()> {
        match key.may_be_deferred && self.context.in_transaction {
            true => decline(format!(
                "a write that breaks the deferrable foreign key {} until the commit",
                key.name
            )),
            false => Err(error.into()),
        }
    }

    /// Does to the rows that refer to `old` what their foreign keys say.
    fn check_children(&mut self, old: &Row, new: Option<&Row>) -> Step<()> {
        let (context, model) = (self.context, &self.context.models[old.table]);
        for (table, key) in model
            .children
            .iter()
            .map(|&(table, key)| (table, &context.models[table].foreign_keys[key]))
        {
            let columns = &model.keys[key.parent_key].columns;
            if new.is_some_and(|new| {
                columns.iter().all(|&index| old.cells[index] == new.cells[index])
            }) {
                continue;
            }
            let Some(wanted) = context.keys_of(old, self.referred(&context.models[table], key)?)?
            else {
                continue;
            };
            let action = if new.is_some() { key.on_update } else { key.on_delete };
            if action == KeyAction::NoAction
                && !self.is_mysql()
                && !self.rows_with(old.table, columns, &wanted, false)?.is_empty()
            {
                continue;
            }
            for child in self.rows_with(table, &key.columns, &wanted, true)? {
                self.store.await_uncommitted(&child.place(&context.models[table]))?;
                if matches!(action, KeyAction::NoAction | KeyAction::Restrict)
                    && !(self.is_mysql() && table == old.table)
                {
                    return self.violate(
                        key,
                        context.remaining_child(&context.models[table], key, &old.cells),
                    );
                }
                // InnoDB's verdict on a table that refers to itself depends on the order of its rows.
                if self.is_mysql() && (table == old.table || self.depth == DEEPEST_IN_MYSQL)
                    || action == KeyAction::SetDefault
                {
                    return decline(format!("what the foreign key {} does here", key.name));
                }
                self.depth += 1;
                let followed = self.follow(
                    &child,
                    key,
                    new.filter(|_| action == KeyAction::Cascade),
                    new.is_none() && action == KeyAction::Cascade,
                );
                self.depth -= 1;
                followed?;
            }
        }
        Ok(())
    }

    /// Deletes a child, or gives it its parent's new key, or else NULL.
    fn follow(
        &mut self,
        child: &Row,
        key: &ForeignKey,
        parent: Option<&Row>,
        deletes: bool,
    ) -> Step<()> {
        let (context, model) = (self.context, &self.context.models[child.table]);
        if !deletes || model.has_triggers {
            self.check_writable(child.table)?;
        }
        if deletes {
            return self.delete_row(child);
        }
        let (mut new, parent_model) = (child.clone(), &context.models[key.parent]);
        for (&own, &other) in key.columns.iter().zip(&parent_model.keys[key.parent_key].columns) {
            let value =
                parent.map_or(Ok(&Value::Null), |parent| parent.cell(other, parent_model))?;
            new.cells[own] = Some(context.assign(
                (Cow::Borrowed(value), Cow::Borrowed(&parent_model.columns[other].sql_type)),
                &model.columns[own],
                1,
            )?);
        }
        self.lock_row(child, LockMode::Write)?;
        if !self.is_mysql() {
            return self.update_row(child, &mut new).map(drop);
        }
        // InnoDB acts before the parent has its new key, and asks for no check of the child.
        if model.keys.iter().flat_map(|it| &it.columns).any(|column| key.columns.contains(column)) {
            return decline(format!("what the foreign key {} does to a unique key", key.name));
        }
        Ok(self.store.write(new.place(model), Some(new.packed(model)))?)
    }
}
