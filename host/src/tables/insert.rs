//! Runs an INSERT, with what it says to do about duplicates.

use super::context::Context;
use super::rows::Row;
use super::sequences::{number_of, value_of};
use super::{Run, Step, Stop, decline, violations};
use crate::engine::{Cells, Extras, Outcome, Response, ResultSet};
use crate::sql::plain::{Counter, Generated, Insert, LockMode, OnConflict, Operand};
use crate::sql::types::array::Array;
use crate::sql::types::{Base, MysqlType};
use crate::sql::{Column, SqlError, SqlState, SqlType, Value};
use foldhash::HashSet;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// MySQL and MariaDB differ in what such a row does to their counter.
const UNSURE_NUMBER: &str =
    "the AUTO_INCREMENT value of a row that ON DUPLICATE KEY UPDATE does not insert";

/// What an INSERT has done so far.
#[derive(Default)]
struct Progress {
    /// The rows that it has inserted or updated.
    rows: Vec<Row>,
    /// The store's keys of those, if the statement may update.
    keys: HashSet<Arc<str>>,
    count: u64,
    duplicates: u64,
    warnings: Vec<SqlError>,
    /// MySQL takes a number for every row at once, and loses those that it does not use.
    reserved: Option<Range<i128>>,
    first_generated: Option<i128>,
    last_given: Option<i128>,
}

impl Context<'_> {
    /// The value of a column that is given none, unless it comes from a sequence.
    pub(crate) fn default(&self, table: usize, index: usize) -> Step<Option<Value>> {
        let model = &self.models[table];
        match model.defaults[index].as_ref().map_err(|part| Stop::Declined(part.clone()))? {
            Generated::Null => Ok(Some(Value::Null)),
            Generated::Value(operand) => {
                self.assign(self.value(operand, &[])?, &model.columns[index], 1).map(Some)
            }
            Generated::Number { .. } => Ok(None),
        }
    }

    /// The rows that `unnest` makes of these arrays. It fills up the shorter ones with NULL.
    fn unnested(&self, arrays: &[Option<Operand>]) -> Step<Vec<Vec<Option<Operand>>>> {
        let mut columns = Vec::new();
        for operand in arrays.iter().flatten() {
            let (array, own) = self.value(operand, &[])?;
            if !own.array {
                return decline("an unnest of something that is not cast to an array");
            }
            let element = SqlType { array: false, ..own.into_owned() };
            let texts = if array.is_null() {
                Vec::new()
            } else {
                Array::parse(array.cell(), &element)?.elements
            };
            let mut values = Vec::from_iter(texts.iter().map(|text| Value::from(text.as_deref())));
            values.iter_mut().try_for_each(|value| element.conform_strictly(value, self.zone()))?;
            columns.push((values, element));
        }
        let cell = |index: usize, (values, element): &(Vec<Value>, SqlType)| {
            Some(Operand::Constant(values.get(index).cloned().unwrap_or_default(), element.clone()))
        };
        let count = columns.iter().map(|it| it.0.len()).max().unwrap_or(0);
        Ok((0..count)
            .map(|index| columns.iter().map(|column| cell(index, column)).collect())
            .collect())
    }
}

impl<'a> Run<'a, '_> {
    pub(super) fn insert(&mut self, insert: &Insert, columns: &Arc<[Column]>) -> Step<Response> {
        let mut progress = Progress::default();
        self.check_writable(insert.table)?;
        if !self.is_mysql() {
            self.check_identity(insert)?;
        }
        let order = insert.order.iter().map(|it| Ok(self.context.value(it, &[])?.0.as_i64()));
        if !order.collect::<Step<Vec<_>>>()?.is_sorted_by(|one, next| one.is_some() && one < next) {
            return decline("an INSERT whose rows have to be sorted");
        }
        let unnested =
            insert.unnests.then(|| self.context.unnested(&insert.rows[0])).transpose()?;
        let given = unnested.as_ref().unwrap_or(&insert.rows);
        // PostgreSQL judges every constant before it inserts the first row.
        let judges_first = !self.is_mysql() && !insert.unnests;
        let converted =
            given.iter().filter(|_| judges_first).map(|row| self.given_cells(insert, row, 1));
        let mut converted = converted.collect::<Step<Vec<_>>>()?.into_iter();
        self.check_conflict_clause(insert)?;
        for (number, given) in (1..).zip(given) {
            let cells =
                converted.next().map_or_else(|| self.given_cells(insert, given, number), Ok);
            let done = self
                .proposed(insert, given, cells)
                .and_then(|row| self.place(insert, row, number, &mut progress));
            match done {
                Err(Stop::Refused(error))
                    if insert.ignores
                        && matches!(error.field("code"), Some("1062" | "1452" | "3819")) =>
                {
                    progress.duplicates += 1;
                    progress.warnings.push(error);
                }
                Err(Stop::Refused(error)) if insert.ignores => {
                    return decline(format!("what IGNORE makes of this error: {}", error.message));
                }
                done => done?,
            }
        }
        self.check_foreign_keys()?;
        let Progress { rows, count, duplicates, warnings, first_generated, last_given, .. } =
            progress;
        if !self.is_mysql() {
            return self.returning(&rows, &insert.returning, columns);
        }
        let key = |key| ResultSet {
            columns: [Column::new("last_insert_id", Base::Int8.into())].into(),
            cells: Cells::Plain(vec![value_of(key)]),
        };
        let info = match insert.rows.len() {
            1 => String::new(),
            records => format!(
                "Records: {records}  Duplicates: {duplicates}  Warnings: {}",
                warnings.len()
            ),
        };
        let given_key = last_given
            .filter(|_| first_generated.is_none() && !rows.is_empty())
            .map(|key| key as u64);
        let extras = Some(Box::new(Extras { info: Some(info), given_key, ..Extras::default() }));
        Ok(Response {
            warnings,
            extras,
            ..Outcome::Changed { count, returned: first_generated.map(key) }.into()
        })
    }

    fn check_identity(&self, insert: &Insert) -> Step<()> {
        let model = &self.context.models[insert.table];
        for (at, &index) in
            insert.columns.iter().enumerate().filter(|_| !insert.overrides && !self.context.copies)
        {
            if matches!(model.defaults[index], Ok(Generated::Number { always: true, .. }))
                && insert.rows.iter().any(|row| row[at].is_some())
            {
                return Err(violations::generated_always(&model.columns[index].name, true).into());
            }
        }
        Ok(())
    }

    fn check_conflict_clause(&self, insert: &Insert) -> Step<()> {
        let Some(OnConflict { update: Some((assignments, condition)), .. }) = &insert.on_conflict
        else {
            return Ok(());
        };
        let counted = self.counted_column(insert.table).map(|it| it.0);
        let renumbers = |(index, value): &(usize, Option<Operand>)| {
            Some(*index) == counted
                && !matches!(value, Some(Operand::Column(place, _)) if place.index == *index)
        };
        if assignments.iter().any(renumbers) {
            return decline("an ON DUPLICATE KEY UPDATE that changes the AUTO_INCREMENT column");
        }
        self.check_assignments(insert.table, assignments)?;
        self.context.filter(condition).map(drop)
    }

    /// The cells that the statement gives for its row `number`, in the order of the table's columns.
    fn given_cells(
        &self,
        insert: &Insert,
        given: &[Option<Operand>],
        number: usize,
    ) -> Step<Vec<Option<Value>>> {
        let (context, model) = (self.context, &self.context.models[insert.table]);
        let mut cells = vec![None; model.columns.len()];
        for (&index, operand) in insert
            .columns
            .iter()
            .zip(given)
            .filter_map(|(index, operand)| Some((index, operand.as_ref()?)))
        {
            let value =
                context.assign(context.value(operand, &[])?, &model.columns[index], number)?;
            if self.is_mysql() && self.counted_column(insert.table).is_none_or(|it| it.0 != index) {
                self.check_not_null(model, index, &value, &[])?;
            }
            cells[index] = Some(value);
        }
        Ok(cells)
    }

    /// The row with its defaults. On MySQL, a number that is still to be generated is NULL.
    fn proposed(
        &mut self,
        insert: &Insert,
        given: &[Option<Operand>],
        cells: Step<Vec<Option<Value>>>,
    ) -> Step<Row> {
        let (context, model) = (self.context, &self.context.models[insert.table]);
        let is_given = |index| {
            insert
                .columns
                .iter()
                .zip(given)
                .any(|(listed, value)| *listed == index && value.is_some())
        };
        let mut lacking = model.columns.iter().enumerate().filter(|(index, column)| {
            self.is_mysql()
                && !column.nullable
                && matches!(model.defaults[*index], Ok(Generated::Null))
                && !is_given(*index)
        });
        if let Some((index, column)) = lacking.next() {
            // Which of several faults is told differs between the servers.
            let is_only_fault = cells.is_ok()
                && !insert.columns.contains(&index)
                && insert.on_conflict.is_none()
                && lacking.next().is_none();
            if !is_only_fault
                || !context.is_strict()
                || column.sql_type.mysql == Some(MysqlType::Enum)
            {
                return decline(format!(
                    "a row without a value for {}, which has no default",
                    column.name
                ));
            }
            let message = format!("Field '{}' doesn't have a default value", column.name);
            return Err(SqlError::new(SqlState::MYSQL_GENERAL_ERROR, message)
                .with("code", "1364")
                .into());
        }
        let mut cells = cells?;
        for (index, cell) in cells.iter_mut().enumerate().filter(|(_, cell)| cell.is_none()) {
            *cell = match self.default(insert.table, index) {
                // A data file's row is still good for whatever does not ask for this cell.
                Err(Stop::Declined(_)) if context.is_from_file() => None,
                value => Some(value?),
            };
        }
        Ok(Row { table: insert.table, key: Arc::default(), cells })
    }

    pub(super) fn default(&mut self, table: usize, index: usize) -> Step<Value> {
        let model = &self.context.models[table];
        match (self.context.default(table, index)?, &model.defaults[index]) {
            (_, Ok(Generated::Number { counter, .. })) if !self.is_mysql() => self
                .draw(counter, 1)
                .and_then(|number| self.numbered(number, &model.columns[index])),
            (value, _) => Ok(value.unwrap_or_default()),
        }
    }

    fn numbered(&self, number: i128, column: &Column) -> Step<Value> {
        let value = self.context.convert(
            (Cow::Owned(value_of(number)), Cow::Owned(Base::Int8.into())),
            &column.sql_type,
        );
        value.or_else(|_| decline(format!("the end of the numbers for {}", column.name)))
    }

    /// MySQL's AUTO_INCREMENT column.
    pub(super) fn counted_column(&self, table: usize) -> Option<(usize, &'a Counter)> {
        let defaults =
            self.context.models[table].defaults.iter().enumerate().filter(|_| self.is_mysql());
        defaults
            .filter_map(|(index, default)| {
                if let Ok(Generated::Number { counter, .. }) = default {
                    Some((index, counter))
                } else {
                    None
                }
            })
            .next()
    }

    /// Inserts the row, or does what the statement says about a duplicate.
    fn place(
        &mut self,
        insert: &Insert,
        mut row: Row,
        number: usize,
        progress: &mut Progress,
    ) -> Step<()> {
        let (model, counted) =
            (&self.context.models[insert.table], self.counted_column(insert.table));
        self.check_row(&row, counted.map(|it| it.0))?;
        let (mut generated, mut is_ahead) = (None, false);
        if let Some((index, counter)) = counted {
            let keeps_zero = self.context.copies
                || self
                    .context
                    .setting("sql_mode")
                    .is_some_and(|it| it.contains("NO_AUTO_VALUE_ON_ZERO"));
            let given =
                number_of(row.cell(index, model)?).filter(|given| *given != 0 || keeps_zero);
            if number > 1
                && given.is_some() == progress.reserved.is_some()
                && !self.context.is_from_file()
            {
                return decline("an INSERT that gives the AUTO_INCREMENT column in some rows only");
            }
            if given.is_none() && progress.reserved.is_none() {
                let (first, count) = (
                    self.draw(counter, insert.rows.len() + 1 - number)?,
                    (insert.rows.len() + 1 - number) as i128,
                );
                progress.reserved = Some(first..first + count);
            }
            generated = progress.reserved.as_ref().map(|it| it.start).filter(|_| given.is_none());
            row.cells[index] = Some(
                self.numbered(generated.or(given).unwrap_or_default(), &model.columns[index])?,
            );
            progress.last_given = given;
            is_ahead = insert.on_conflict.is_some()
                && given.is_some()
                && given > Some(self.last_number(counter)?);
        }
        if let Some(on_conflict) = &insert.on_conflict
            && let Some((_, present)) =
                self.duplicate(&row, on_conflict.keys.iter().copied(), None)?
        {
            let renumbers = |(index, value): &(usize, Option<Operand>)| {
                generated.is_some()
                    && counted.is_some_and(|it| it.0 == *index)
                    && matches!(value, Some(Operand::Column(place, _)) if place.source == 1)
            };
            if is_ahead || on_conflict.update.iter().flat_map(|it| &it.0).any(renumbers) {
                return decline(UNSURE_NUMBER);
            }
            return self.resolve(on_conflict, (present, row), number, progress);
        }
        match self.write_row(insert.table, None, Some(&mut row)) {
            Err(Stop::Refused(_)) if is_ahead => return decline(UNSURE_NUMBER),
            written => written?,
        }
        if let Some(reserved) = progress.reserved.as_mut().filter(|_| generated.is_some()) {
            progress.first_generated.get_or_insert(reserved.start);
            reserved.start += 1;
        }
        progress.count += 1;
        progress.keys.extend(insert.on_conflict.is_some().then(|| row.key.clone()));
        progress.rows.push(row);
        Ok(())
    }

    fn resolve(
        &mut self,
        on_conflict: &OnConflict,
        (present, proposed): (Row, Row),
        number: usize,
        progress: &mut Progress,
    ) -> Step<()> {
        let Some((assignments, condition)) = &on_conflict.update else {
            return self.check_visible(&present);
        };
        if !self.is_mysql() && progress.keys.contains(&present.key) {
            let error = SqlError::new(
                SqlState::CARDINALITY_VIOLATION,
                "ON CONFLICT DO UPDATE command cannot affect row a second time",
            );
            return Err(error.hint("Ensure that no rows proposed for insertion within the same command have duplicate constrained values.").into());
        }
        self.lock_row(&present, LockMode::Write)?;
        if !self
            .context
            .passes(&self.context.filter(condition)?, &[Some(&present), Some(&proposed)])?
        {
            return Ok(());
        }
        let mut row = self.assigned(&present, Some(&proposed), assignments, number)?;
        let is_changed = self.update_row(&present, &mut row)?;
        let counts_found = self.context.is_set("client_found_rows", "on");
        progress.count +=
            if is_changed { 1 + u64::from(self.is_mysql()) } else { counts_found.into() };
        progress.duplicates += u64::from(is_changed || counts_found);
        progress.last_given = self
            .counted_column(row.table)
            .and_then(|(index, _)| number_of(row.cells[index].as_ref()?));
        progress.keys.insert(row.key.clone());
        progress.rows.extend(is_changed.then_some(row));
        Ok(())
    }

    /// At REPEATABLE READ, PostgreSQL does not pass over a duplicate that the transaction cannot see.
    fn check_visible(&mut self, row: &Row) -> Step<()> {
        match self.store.is_outdated(
            self.sight_of_writes(),
            &self.context.models[row.table].collection,
            &row.key,
        ) {
            true => self.lock_row(row, LockMode::KeyShare),
            false => Ok(()),
        }
    }

    /// The answer of a write that has changed these rows.
    pub(super) fn returning(
        &self,
        rows: &[Row],
        list: &[Operand],
        columns: &Arc<[Column]>,
    ) -> Step<Response> {
        let cell = |row, operand| Ok(self.context.value(operand, &[Some(row)])?.0.into_owned());
        let cells = rows
            .iter()
            .flat_map(|row| list.iter().map(move |operand| cell(row, operand)))
            .collect::<Step<_>>()?;
        let returned = (!list.is_empty())
            .then(|| ResultSet { columns: columns.clone(), cells: Cells::Plain(cells) });
        Ok(Outcome::Changed { count: rows.len() as u64, returned }.into())
    }
}
