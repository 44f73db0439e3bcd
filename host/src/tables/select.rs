//! Runs a SELECT.

use super::filter::Filter;
use super::rows::{Candidates, Row};
use super::sort_key::SortKey;
use super::{Run, Step, decline};
use crate::engine::{Response, Sight, lock_not_available};
use crate::sql::plain::{Join, LockMode, Locking, Operand, Output, Select, SortTerm, WhenLocked};
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, SqlState, Value};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::rc::Rc;
use std::sync::Arc;

/// A join holds the store meanwhile, so it must end soon. This many take about a second.
const MOST_JOINED_ROWS: usize = 2_000_000;

/// A row of each table of the query so far, or `None` where a left join found none.
type Joined = SmallVec<[Option<Rc<Row>>; 2]>;

fn borrowed(joined: &Joined) -> SmallVec<[Option<&Row>; 4]> {
    joined.iter().map(Option::as_deref).collect()
}

impl Run<'_, '_> {
    pub(super) fn select(&mut self, select: &Select, columns: &Arc<[Column]>) -> Step<Response> {
        let (context, shares) =
            (self.context, Locking { mode: LockMode::Share, when_locked: WhenLocked::Wait });
        let every_source = (context.isolation() == "SERIALIZABLE")
            .then(|| (shares, Vec::from_iter(0..=select.joins.len())));
        let locking = select.locking.as_ref().or(every_source.as_ref());
        if self.is_mysql() && context.is_set("transaction_isolation", "READ-UNCOMMITTED") {
            return decline("READ UNCOMMITTED");
        }
        let (filter, sight) = (
            context.filter(&select.filter)?,
            if locking.is_some() { self.sight_of_writes() } else { context.sight() },
        );
        let told_limit = context.setting("sql_select_limit").and_then(|limit| limit.parse().ok());
        let limit = self.count_of(select.limit.as_ref())?.or(told_limit).unwrap_or(usize::MAX);
        let offset = self.count_of(select.offset.as_ref())?.unwrap_or(0);

        let candidates = self.narrow(select.table, &filter);
        if locking.is_some_and(|it| it.0.when_locked == WhenLocked::Wait) && select.joins.is_empty()
        {
            self.await_inserts(&candidates, &filter)?;
        }
        let mut rows: Vec<Joined> = self
            .read(&candidates, sight)?
            .into_iter()
            .map(|row| [Some(Rc::new(row))].into_iter().collect())
            .collect();
        for join in &select.joins {
            rows = self.join(rows, join, sight)?;
        }
        let mut passed = Vec::with_capacity(rows.len());
        for joined in rows {
            if context.passes(&filter, &borrowed(&joined))? {
                passed.push(joined);
            }
        }
        let mut rows = self.sorted(passed, select)?;

        let counts = select.outputs.iter().any(|it| matches!(it, Output::Count { .. }));
        if let Some((locking, sources)) = locking {
            let most = if counts || select.is_distinct {
                usize::MAX
            } else {
                limit.saturating_add(offset)
            };
            rows = self.locked(rows, most, *locking, sources)?;
        }
        if counts {
            let row = select
                .outputs
                .iter()
                .map(|output| self.count(output, &rows))
                .collect::<Step<Vec<_>>>()?;
            return Ok(Response::rows(columns.clone(), [row].into_iter().skip(offset).take(limit)));
        }
        let operands = select.outputs.iter().filter_map(|output| {
            if let Output::Value(operand) = output { Some(operand) } else { None }
        });
        if select.is_distinct {
            let mut seen = HashSet::default();
            let mut is_new = self
                .keys_in(&rows, operands.clone(), false)?
                .into_iter()
                .map(|keys| seen.insert(keys));
            rows.retain(|_| is_new.next().unwrap_or(true));
        }
        let (mut cells, mut size) = (Vec::with_capacity(rows.len().min(limit) * columns.len()), 0);
        for joined in rows.iter().skip(offset).take(limit).map(borrowed) {
            for operand in operands.clone() {
                let value = context.value(operand, &joined)?.0.into_owned();
                size += value.heap_size() + 1;
                cells.push(value);
            }
            if size > context.result_size {
                let message = format!(
                    "the result is over the limit of {}",
                    crate::text::size(context.result_size)
                );
                return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                    .hint("Select less, or raise --max-result-size.")
                    .into());
            }
        }
        Ok(Response::rows(columns.clone(), [cells]))
    }

    /// The number of a LIMIT or an OFFSET.
    fn count_of(&self, operand: Option<&Operand>) -> Step<Option<usize>> {
        let Some(operand) = operand else { return Ok(None) };
        match self.context.convert(self.context.value(operand, &[])?, &Base::Int8.into()) {
            Ok(Value::Null) if !self.is_mysql() => Ok(None),
            Ok(Value::Integer(count @ 0..)) => Ok(Some(count as usize)),
            // MySQL has no OFFSET without a LIMIT, so ORMs give the greatest number that it takes.
            _ if self.is_mysql()
                && self.context.value(operand, &[])?.0.as_str() == Some("18446744073709551615") =>
            {
                Ok(Some(usize::MAX))
            }
            _ => decline("a LIMIT or an OFFSET that is no count"),
        }
    }

    fn join(&mut self, rows: Vec<Joined>, join: &Join, sight: Sight) -> Step<Vec<Joined>> {
        let (context, (own, earlier)) = (self.context, join.equal);
        let (on, mut joined_rows, mut tried) =
            (context.filter(&join.on)?, Vec::with_capacity(rows.len()), 0);
        let mut partners = HashMap::<Vec<SortKey>, Vec<Rc<Row>>>::default();
        for mut joined in rows {
            let keys = joined[earlier.source]
                .as_ref()
                .map(|row| context.keys_of(row, &[earlier.index]))
                .transpose()?
                .flatten();
            if let Some(keys) = keys.as_ref().filter(|keys| !partners.contains_key(*keys)) {
                let candidates = self.look_up(join.table, &[own], [&keys[..]].into_iter());
                partners.insert(
                    keys.clone(),
                    self.read(&candidates, sight)?.into_iter().map(Rc::new).collect(),
                );
            }
            let (before, last) = (joined_rows.len(), joined.len());
            joined.push(None);
            for partner in keys.and_then(|keys| partners.get(&keys)).into_iter().flatten() {
                (joined[last], tried) = (Some(partner.clone()), tried + 1);
                if tried > MOST_JOINED_ROWS {
                    return decline(format!("a join of more than {MOST_JOINED_ROWS} rows"));
                }
                if context.passes(&on, &borrowed(&joined))? {
                    joined_rows.push(joined.clone());
                }
            }
            if join.is_left && joined_rows.len() == before {
                joined[last] = None;
                joined_rows.push(joined);
            }
        }
        Ok(joined_rows)
    }

    /// The keys of the operands in each row. A constant has none, as it tells no rows apart.
    fn keys_in<'p>(
        &self,
        rows: &[Joined],
        operands: impl Iterator<Item = &'p Operand>,
        is_for_order: bool,
    ) -> Step<Vec<Vec<Option<SortKey>>>> {
        let keyings: Vec<_> = operands
            .filter_map(|it| Some((it, self.context.keying(it.compared()?, is_for_order))))
            .collect();
        let keys = |joined: SmallVec<[_; 4]>| {
            keyings
                .iter()
                .map(|(operand, keying)| keying.key(&self.context.value(operand, &joined)?.0))
                .collect()
        };
        rows.iter().map(borrowed).map(keys).collect()
    }

    fn sorted(&self, mut rows: Vec<Joined>, select: &Select) -> Step<Vec<Joined>> {
        if self.is_mysql() && rows.len() > 1 {
            self.put_in_key_order(&mut rows, |joined| joined[0].as_deref());
        }
        if select.order.is_empty() {
            return Ok(rows);
        }
        let mut keyed: Vec<_> = self
            .keys_in(&rows, select.order.iter().map(|term| &term.operand), true)?
            .into_iter()
            .zip(rows)
            .collect();
        let compare = |(term, (one, other)): (&SortTerm, (&Option<SortKey>, &Option<SortKey>))| {
            let reverses =
                if one.is_some() && other.is_some() { term.descends } else { !term.nulls_first };
            if reverses { other.cmp(one) } else { one.cmp(other) }
        };
        keyed.sort_by(|(one, _), (other, _)| {
            select
                .order
                .iter()
                .zip(one.iter().zip(other))
                .map(compare)
                .find(|it| it.is_ne())
                .unwrap_or(Ordering::Equal)
        });
        Ok(keyed.into_iter().map(|(_, joined)| joined).collect())
    }

    /// InnoDB keeps rows in the order of their primary key, and that is how they mostly come.
    pub(super) fn put_in_key_order<T>(&self, items: &mut [T], row: impl Fn(&T) -> Option<&Row>) {
        items.sort_by_cached_key(|item| {
            row(item).and_then(|row| {
                self.context.keys_of(row, &self.context.models[row.table].primary_key).ok()
            })
        });
    }

    fn count(&self, output: &Output, rows: &[Joined]) -> Step<Value> {
        let count = match output {
            Output::Value(constant) => {
                return Ok(self.context.value(constant, &[])?.0.into_owned());
            }
            Output::Count { of: None, .. } => rows.len(),
            Output::Count { of: Some(operand), is_distinct: true }
                if operand.compared().is_some() =>
            {
                HashSet::from_iter(
                    self.keys_in(rows, [operand].into_iter(), false)?
                        .into_iter()
                        .flatten()
                        .flatten(),
                )
                .len()
            }
            Output::Count { of: Some(operand), is_distinct } => {
                let known = rows.iter().map(|joined| {
                    Ok(usize::from(!self.context.value(operand, &borrowed(joined))?.0.is_null()))
                });
                known.sum::<Step<usize>>()?.min(if *is_distinct { 1 } else { usize::MAX })
            }
        };
        Ok((count as i64).into())
    }

    /// Locks and returns the first `most` rows that are not skipped.
    fn locked(
        &mut self,
        rows: Vec<Joined>,
        most: usize,
        locking: Locking,
        sources: &[usize],
    ) -> Step<Vec<Joined>> {
        let (models, mut kept) = (self.context.models, Vec::new());
        for joined in rows {
            let wanted = sources.iter().filter_map(|&source| joined[source].as_deref());
            match (
                locking.when_locked,
                wanted
                    .clone()
                    .find(|row| self.store.is_locked(&row.place(&models[row.table]), locking.mode)),
            ) {
                _ if kept.len() == most => break,
                (WhenLocked::Skip, Some(_)) => continue,
                (WhenLocked::Fail, Some(row)) => {
                    return Err(lock_not_available(
                        &models[row.table].name,
                        self.context.dialect,
                        self.context.is_mariadb(),
                    )
                    .into());
                }
                _ => wanted.into_iter().try_for_each(|row| self.lock_row(row, locking.mode))?,
            }
            kept.push(joined);
        }
        Ok(kept)
    }

    /// What a write or a lock sees. MySQL's look past the transaction's snapshot.
    pub(super) fn sight_of_writes(&self) -> Sight {
        if self.is_mysql() { Sight::Latest } else { self.context.sight() }
    }

    /// Locks a row that was read with `sight_of_writes`.
    pub(super) fn lock_row(&mut self, row: &Row, mode: LockMode) -> Step<()> {
        let place = row.place(&self.context.models[row.table]);
        self.store.lock(&place, mode)?;
        if !self.store.is_outdated(self.sight_of_writes(), &place.0, &place.1) {
            return Ok(());
        }
        let change = if self.store.get(Sight::Latest, &place.0, &place.1).is_some() {
            "update"
        } else {
            "delete"
        };
        Err(SqlError::new(
            SqlState::SERIALIZATION_FAILURE,
            format!("could not serialize access due to concurrent {change}"),
        )
        .into())
    }

    /// MySQL also waits for a row that only another's uncommitted write makes pass the filter.
    pub(super) fn await_inserts(
        &mut self,
        candidates: &Candidates,
        filter: &Filter<'_>,
    ) -> Step<()> {
        for row in if self.is_mysql() { self.read_uncommitted(candidates)? } else { Vec::new() } {
            if self.context.passes(filter, &[Some(&row)])? {
                self.store
                    .await_lock(&row.place(&self.context.models[row.table]), LockMode::Share)?;
            }
        }
        Ok(())
    }
}
