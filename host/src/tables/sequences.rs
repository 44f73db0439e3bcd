//! The numbers that sequences, identity columns and AUTO_INCREMENT give.

use super::context::Context;
use super::{Run, Step, decline, with_run};
use crate::engine::Store;
use crate::sql::plain::{Counter, Generated};
use crate::sql::{Dialect, Schema, SqlError, SqlState, Value};
use foldhash::HashMap;
use std::sync::Arc;

/// The number that each sequence last gave one connection, for `currval`.
#[derive(Default)]
pub(crate) struct Numbers {
    by_sequence: HashMap<Arc<str>, i128>,
}

impl Numbers {
    pub(crate) fn current(&self, name: &str) -> Step<Value> {
        Ok(defined(
            self.by_sequence.get(name).copied(),
            &format!("currval of sequence \"{name}\""),
        )?)
    }

    /// The last number that the connection has had from any sequence, also through a plugin.
    pub(crate) fn last(store: &Store) -> Result<Value, SqlError> {
        defined(store.access(|store| *store.last_number()), "lastval")
    }

    /// Does what `nextval` does, or with a number and whether that counts as given, what `setval` does.
    pub(crate) fn advance(
        &mut self,
        name: &str,
        to: Option<(i64, bool)>,
        context: &Context<'_>,
        store: &Store,
    ) -> Step<Value> {
        let Some(counter) = context.schema.counter(name) else {
            return decline(format!("the sequence {name}, which the schema lacks"));
        };
        with_run(context, store, self, |run| match to {
            None => run.draw(&counter, 1).map(value_of),
            Some((number, is_given)) => {
                run.move_counter(
                    &counter,
                    i128::from(number)
                        - if is_given { 0 } else { counter.sequence.increment.into() },
                )?;
                run.numbers
                    .by_sequence
                    .extend(is_given.then(|| (counter.name.clone(), number.into())));
                Ok(number.into())
            }
        })
    }
}

/// The name of a sequence in the schema, given as `nextval` takes it.
pub(crate) fn sequence_name(given: &str) -> String {
    let spelled = given.rsplit('.').next().unwrap_or(given);
    if spelled.starts_with('"') {
        spelled.trim_matches('"').to_owned()
    } else {
        spelled.to_lowercase()
    }
}

/// The last number of each sequence that has moved in this store.
pub(crate) fn positions(schema: &Schema, dialect: Dialect, store: &Store) -> Vec<(String, i128)> {
    let used =
        schema.models(dialect).iter().flat_map(|it| &it.defaults).filter_map(
            |default| match default {
                Ok(Generated::Number { counter, .. }) => Some(&*counter.name),
                _ => None,
            },
        );
    let position = |name: &str| {
        let counter = schema.counter(name)?;
        Some((name.to_owned(), store.access(|store| store.counter(&counter.stored_as))?))
    };
    used.chain(schema.sequences.keys().map(String::as_str)).filter_map(position).collect()
}

fn defined(number: Option<i128>, subject: &str) -> Result<Value, SqlError> {
    number.map(value_of).ok_or_else(|| {
        SqlError::new(
            SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
            format!("{subject} is not yet defined in this session"),
        )
    })
}

pub(super) fn value_of(number: i128) -> Value {
    i64::try_from(number).map_or_else(|_| number.to_string().into(), Value::Integer)
}

pub(super) fn number_of(value: &Value) -> Option<i128> {
    value.as_i64().map(i128::from).or_else(|| value.as_str()?.parse().ok())
}

impl Run<'_, '_> {
    /// Takes `count` numbers, and returns the first.
    pub(super) fn draw(&mut self, counter: &Counter, count: usize) -> Step<i128> {
        let increment = i128::from(counter.sequence.increment);
        let is_spaced = ["auto_increment_increment", "auto_increment_offset"]
            .iter()
            .any(|name| self.context.setting(name).is_some_and(|it| it != "1"));
        if increment < 1 || is_spaced {
            return decline(format!("the steps of the sequence {}", counter.name));
        }
        let first = self.last_number(counter)? + increment;
        self.move_counter(counter, first + increment * (count as i128 - 1))?;
        self.numbers.by_sequence.insert(counter.name.clone(), first);
        *self.store.last_number() = Some(first);
        Ok(first)
    }

    /// MySQL counts on from a higher number that a statement has put in the column.
    pub(super) fn pass_number(&mut self, counter: &Counter, number: i128) -> Step<()> {
        let last = self.last_number(counter)?;
        self.move_counter(counter, last.max(number))
    }

    /// A sequence starts after the highest number that the scenario's data has in its columns.
    pub(super) fn last_number(&self, counter: &Counter) -> Step<i128> {
        if let Some(last) = self.store.counter(&counter.stored_as) {
            return Ok(last);
        }
        let mut last = counter.before_first();
        for (table, model) in self.context.models.iter().enumerate() {
            let uses = |index: &usize| matches!(&model.defaults[*index], Ok(Generated::Number { counter: own, .. }) if own.name == counter.name);
            for index in (0..model.columns.len()).filter(uses) {
                for entry in self.store.seed(&model.collection) {
                    last = self.context.decode(table, entry.clone())?.cells[index]
                        .as_ref()
                        .and_then(number_of)
                        .map_or(last, |it| it.max(last));
                }
            }
        }
        Ok(last)
    }

    fn move_counter(&mut self, counter: &Counter, last: i128) -> Step<()> {
        if self.moved.iter().all(|(name, _)| *name != counter.stored_as) {
            self.moved.push((counter.stored_as.clone(), self.store.counter(&counter.stored_as)));
        }
        Ok(self.store.set_counter(&counter.stored_as, Some(last), false)?)
    }
}
