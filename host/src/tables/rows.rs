//! A table's rows in the store: reading them, and finding them by the values of columns.

use super::context::Context;
use super::filter::Filter;
use super::sort_key::{Keying, SortKey};
use super::{Run, Step, Stop, decline};
use crate::engine::{EntryHasher, PackedReader, Sight, pack_row, to_json};
use crate::sql::plain::{Generated, Operand, TableModel};
use crate::sql::{Column, Dialect, Value};
use crate::text::clip;
use foldhash::fast::FixedState;
use jiff::tz::TimeZone;
use std::hash::BuildHasher;
use std::sync::Arc;

type StoreKey = Arc<str>;

#[derive(Clone)]
pub(super) struct Row {
    pub table: usize,
    pub key: StoreKey,
    /// A cell is `None` if the row was stored without it, and only a database could work it out.
    pub cells: Vec<Option<Value>>,
}

impl Row {
    pub(super) fn cell(&self, index: usize, table: &TableModel) -> Step<&Value> {
        let unknown = || {
            format!(
                "the value of {}.{} in the row {:?}, which is not known",
                table.name,
                table.columns[index].name,
                clip(&self.key, 60)
            )
        };
        self.cells[index].as_ref().ok_or_else(|| Stop::Declined(unknown()))
    }

    pub(super) fn packed(&self, table: &TableModel) -> Arc<[u8]> {
        let known = table
            .columns
            .iter()
            .zip(&self.cells)
            .filter_map(|(column, cell)| Some((&*column.name, cell.as_ref()?)));
        pack_row(known.collect::<Vec<_>>().into_iter())
    }

    pub(super) fn place(&self, table: &TableModel) -> (StoreKey, StoreKey) {
        (table.collection.clone(), self.key.clone())
    }
}

/// Hands each field of a store entry to `take`. Returns `None` if the entry is no map with names.
fn each_field(entry: &[u8], mut take: impl FnMut(&str, Value)) -> Option<()> {
    let mut fields = entry;
    let count = rmp::decode::read_map_len(&mut fields).ok()?;
    let mut cells = PackedReader::new(fields);
    for done in 0..count {
        let (Some(Ok(crate::sql::Cell::Text(name))), Some(Ok(cell))) = (cells.next(), cells.next())
        else {
            // A plugin may have stored a list or a map for a column.
            for (name, item) in to_json(entry).as_object()?.iter().skip(done as usize) {
                take(name, nested(item));
            }
            return Some(());
        };
        take(name, cell.to_value());
    }
    Some(())
}

fn nested(item: &serde_json::Value) -> Value {
    item.as_str().map_or_else(|| (!item.is_null()).then(|| item.to_string()).into(), Value::from)
}

/// Gives a stored value the one form of its column's type.
fn conformed(mut value: Value, column: &Column, dialect: Dialect) -> Result<Value, String> {
    if let Some(Ok(items)) = value
        .as_str()
        .filter(|text| column.sql_type.array && text.starts_with('['))
        .map(serde_json::from_str::<Vec<serde_json::Value>>)
    {
        let element = |item| {
            nested(item).as_str().map_or("NULL".into(), |text| {
                format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
            })
        };
        value = format!("{{{}}}", Vec::from_iter(items.iter().map(element)).join(",")).into();
    }
    let done = column.sql_type.conform_argument(&mut value, &TimeZone::UTC, dialect, true);
    done.map(|()| value).map_err(|error| {
        format!("whose {} does not fit the column ({})", column.name, error.message)
    })
}

fn hash(keys: &[SortKey]) -> u64 {
    FixedState::default().hash_one(keys)
}

impl Context<'_> {
    pub(super) fn decode(&self, table: usize, (key, entry): (StoreKey, Arc<[u8]>)) -> Step<Row> {
        let model = &self.models[table];
        let (mut cells, mut next, mut fault) = (vec![None; model.columns.len()], 0, None);
        let is_map = each_field(&entry, |name, value| {
            let in_order =
                model.columns.get(next).is_some_and(|column| column.name == name).then_some(next);
            let index =
                in_order.or_else(|| model.columns.iter().position(|column| column.name == name));
            let read = index.ok_or_else(|| format!("whose field {} is no column", clip(name, 60)));
            match read.and_then(|index| {
                Ok((index, conformed(value, &model.columns[index], self.dialect)?))
            }) {
                Ok((index, value)) => (cells[index], next) = (Some(value), index + 1),
                Err(why) => fault = Some(why),
            }
        });
        if let Some(why) = fault.or(is_map.is_none().then(|| "which is no map of columns".into())) {
            return decline(format!(
                "the entry {:?} of {} in the store, {why}",
                clip(&key, 60),
                model.collection
            ));
        }
        for (index, cell) in
            cells.iter_mut().enumerate().filter(|(_, cell)| cell.is_none() && !self.has_gaps)
        {
            *cell = (model.columns[index].nullable
                && matches!(model.defaults[index], Ok(Generated::Null)))
            .then_some(Value::Null);
        }
        Ok(Row { table, key, cells })
    }

    /// The keys of some of a row's columns, or `None` if one of them is NULL.
    pub(super) fn keys_of(&self, row: &Row, columns: &[usize]) -> Step<Option<Vec<SortKey>>> {
        let model = &self.models[row.table];
        columns
            .iter()
            .map(|&index| self.keying(&model.compared[index], false).key(row.cell(index, model)?))
            .collect()
    }
}

/// Which rows of a table to read: all, or the store's keys of those that may fit.
pub(super) struct Candidates {
    table: usize,
    keys: Option<Vec<StoreKey>>,
}

impl Candidates {
    pub(super) fn all(table: usize) -> Self {
        Self { table, keys: None }
    }
}

impl Run<'_, '_> {
    /// The rows that may have one of the `wanted` lists of keys in these columns.
    pub(super) fn look_up<'k>(
        &mut self,
        table: usize,
        columns: &[usize],
        wanted: impl Iterator<Item = &'k [SortKey]>,
    ) -> Candidates {
        let (model, dialect) = (&self.context.models[table], self.context.dialect);
        let parts = columns.iter().map(|&index| {
            (&model.columns[index], self.context.keying(&model.compared[index], false))
        });
        let id = parts.clone().fold(dialect as u64, |id, (column, keying)| {
            FixedState::with_seed(id).hash_one((&column.name, &column.sql_type, keying))
        });
        let hasher = || {
            entry_hasher(parts.map(|(column, keying)| (column.clone(), keying)).collect(), dialect)
        };
        let hashes: smallvec::SmallVec<[u64; 1]> = wanted.map(hash).collect();
        Candidates {
            table,
            keys: Some(self.store.candidates(&model.collection, id, hasher, &hashes)),
        }
    }

    /// The rows of the statement's first table that may pass the filter.
    pub(super) fn narrow(&mut self, table: usize, filter: &Filter<'_>) -> Candidates {
        let parts =
            if let Filter::All(parts) = filter { &parts[..] } else { std::slice::from_ref(filter) };
        let equalities = parts.iter().filter_map(|part| match part {
            Filter::In(Operand::Column(place, _), _, keys) if place.source == 0 => {
                Some((place.index, keys))
            }
            _ => None,
        });
        let is_unique =
            |index: usize| self.context.models[table].keys.iter().any(|key| key.columns == [index]);
        let singles = equalities.clone().filter_map(|(index, keys)| {
            Some((index, keys.first().filter(|_| keys.len() == 1)?.as_ref()?))
        });
        let (columns, keys): (Vec<_>, Vec<_>) =
            match equalities.clone().min_by_key(|(index, keys)| (!is_unique(*index), keys.len())) {
                None => return Candidates::all(table),
                Some((index, keys)) if is_unique(index) || singles.clone().count() < 2 => {
                    return self.look_up(
                        table,
                        &[index],
                        keys.iter().flatten().map(std::slice::from_ref),
                    );
                }
                Some(_) => singles.map(|(index, key)| (index, key.clone())).unzip(),
            };
        self.look_up(table, &columns, [&keys[..]].into_iter())
    }

    pub(super) fn read(
        &mut self,
        Candidates { table, keys }: &Candidates,
        sight: Sight,
    ) -> Step<Vec<Row>> {
        let collection = &self.context.models[*table].collection;
        if self.context.isolation() == "serializable" {
            self.store.depend_on(collection);
        }
        self.store
            .list(sight, collection, keys.as_deref())
            .into_iter()
            .map(|entry| self.context.decode(*table, entry))
            .collect()
    }

    /// The versions of the rows that other transactions have written and not yet committed.
    pub(super) fn read_uncommitted(
        &self,
        Candidates { table, keys }: &Candidates,
    ) -> Step<Vec<Row>> {
        let entries =
            self.store.uncommitted(&self.context.models[*table].collection, keys.as_deref());
        entries.into_iter().map(|entry| self.context.decode(*table, entry)).collect()
    }

    /// The latest rows with these keys in these columns. If it `sees_others`, so are the versions
    /// that are not committed, whose locks the caller must then await.
    pub(super) fn rows_with(
        &mut self,
        table: usize,
        columns: &[usize],
        keys: &[SortKey],
        sees_others: bool,
    ) -> Step<Vec<Row>> {
        let candidates = self.look_up(table, columns, [keys].into_iter());
        let others = if sees_others { self.read_uncommitted(&candidates)? } else { Vec::new() };
        let mut found = Vec::new();
        for row in self.read(&candidates, Sight::Latest)?.into_iter().chain(others) {
            if self.context.keys_of(&row, columns)?.is_some_and(|own| own == keys) {
                found.push(row);
            }
        }
        Ok(found)
    }
}

fn entry_hasher(parts: Vec<(Column, Keying)>, dialect: Dialect) -> EntryHasher {
    Box::new(move |entry| {
        let mut values = vec![Value::Null; parts.len()];
        let mut found = 0;
        each_field(entry, |name, value| {
            for (held, _) in
                values.iter_mut().zip(&parts).filter(|(_, (column, _))| column.name == name)
            {
                (*held, found) = (value.clone(), found + 1);
            }
        })?;
        let key = |(value, (column, keying)): (Value, &(Column, Keying))| {
            keying.key(&conformed(value, column, dialect).ok()?).ok()
        };
        let keys: Vec<_> = values
            .into_iter()
            .zip(&parts)
            .map(key)
            .collect::<Option<_>>()
            .filter(|_| found == parts.len())?;
        // No look-up has an empty list of keys, so none finds a row with a NULL.
        Some(hash(&keys.into_iter().collect::<Option<Vec<_>>>().unwrap_or_default()))
    })
}
