//! The plan of a SELECT.

use super::operand::PlanReader;
use super::{
    ColumnPlace, Comparison, Condition, Operand, Reach, TableAction, beyond, expect, list,
};
use crate::sql::syntax::{Class, Cursor, Tokens};
use crate::sql::{Dialect, words};

pub(crate) struct Select {
    pub table: usize,
    pub joins: Vec<Join>,
    pub filter: Condition,
    pub outputs: Vec<Output>,
    pub is_distinct: bool,
    pub order: Vec<SortTerm>,
    pub limit: Option<Operand>,
    pub offset: Option<Operand>,
    /// The lock, and the sources whose rows it takes.
    pub locking: Option<(Locking, Vec<usize>)>,
}

pub(crate) struct Join {
    pub table: usize,
    pub is_left: bool,
    pub on: Condition,
    /// The index of a column of this table, and the column of an earlier one that it must equal.
    pub equal: (usize, ColumnPlace),
}

#[derive(Clone, PartialEq)]
pub(crate) enum Output {
    Value(Operand),
    /// Without an operand it counts rows.
    Count {
        of: Option<Operand>,
        is_distinct: bool,
    },
}

pub(crate) struct SortTerm {
    pub operand: Operand,
    pub descends: bool,
    pub nulls_first: bool,
}

/// A FOR UPDATE or a FOR SHARE.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Locking {
    pub mode: LockMode,
    pub when_locked: WhenLocked,
}

/// PostgreSQL's four locks on a row, from the weakest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LockMode {
    /// A foreign key takes this on its parent.
    KeyShare,
    Share,
    /// An update takes this if it changes no key.
    Write,
    Exclusive,
}

impl LockMode {
    /// Whether two transactions cannot hold the two at once.
    pub(crate) fn excludes(self, other: Self) -> bool {
        self as u8 + other as u8 >= Self::Exclusive as u8
    }
}

const LOCK_CLAUSES: [(&[&str], LockMode); 5] = [
    (&["for", "update"], LockMode::Exclusive),
    (&["for", "no", "key", "update"], LockMode::Write),
    (&["for", "share"], LockMode::Share),
    (&["lock", "in", "share", "mode"], LockMode::Share),
    (&["for", "key", "share"], LockMode::KeyShare),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WhenLocked {
    Wait,
    Fail,
    Skip,
}

impl Locking {
    /// The lock that a normalized query asks for anywhere in its text.
    pub(crate) fn of(normalized: &str) -> Option<Self> {
        let words = (normalized.contains(" for ") || normalized.ends_with(" mode"))
            .then(|| words(normalized))?;
        let clause =
            |at: usize| LOCK_CLAUSES.iter().find(|(clause, _)| words[at..].starts_with(clause));
        let (at, mode) = (0..words.len()).find_map(|at| Some((at, clause(at)?.1)))?;
        let when_locked = match &words[at..] {
            rest if rest.contains(&"nowait") => WhenLocked::Fail,
            rest if rest.contains(&"locked") => WhenLocked::Skip,
            _ => WhenLocked::Wait,
        };
        Some(Self { mode, when_locked })
    }
}

/// An item of a select or RETURNING list, with the name that ORDER BY may call it by.
pub(super) type Labelled = (Output, Option<String>);

impl PlanReader<'_> {
    /// Also returns the number of columns.
    pub(super) fn select(&mut self, cursor: &mut Cursor<'_>) -> Reach<(TableAction, usize)> {
        let is_distinct = cursor.eat(&["distinct"]);
        let mut items = Cursor::new(cursor.until(&["from"]));
        cursor.eat(&["from"]).then_some(()).ok_or("a query without FROM")?;
        let (table, mut joins) = (self.source(cursor)?, Vec::new());
        while cursor.peek().is_any(&["join", "inner", "left"]) {
            joins.push(self.join(cursor)?);
        }
        let labelled = self.outputs(&mut items)?;
        if !items.is_done() {
            return Err(beyond(&items));
        }
        let filter = self.filter(cursor)?;
        let order = if cursor.eat(&["order", "by"]) {
            list(cursor, |cursor| self.sort_term(cursor, &labelled))?
        } else {
            Vec::new()
        };
        let outputs: Vec<_> = labelled.into_iter().map(|(output, _)| output).collect();
        let mut select = Select {
            table,
            joins,
            filter,
            outputs,
            is_distinct,
            order,
            limit: None,
            offset: None,
            locking: None,
        };
        while self.ending(cursor, &mut select)? {}
        let counts = select.outputs.iter().any(|it| matches!(it, Output::Count { .. }));
        let has_column = select
            .outputs
            .iter()
            .any(|it| matches!(it, Output::Value(value) if value.compared().is_some()));
        if counts && (has_column || !select.order.is_empty()) && cursor.is_done() {
            return Err("a count beside a column".into());
        }
        if is_distinct
            && select
                .order
                .iter()
                .any(|term| !select.outputs.contains(&Output::Value(term.operand.clone())))
        {
            return Err("DISTINCT with an order by what is not selected".into());
        }
        if select.locking.is_some() && (counts || is_distinct) && !self.is_mysql() {
            return Err("a lock beside DISTINCT or a count".into());
        }
        let told_apart = select.outputs.iter().filter_map(|output| match output {
            Output::Value(operand) => is_distinct.then_some(operand),
            Output::Count { of, is_distinct } => of.as_ref().filter(|_| *is_distinct),
        });
        let mut compared = told_apart
            .chain(select.order.iter().map(|term| &term.operand))
            .filter_map(Operand::compared);
        // PostgreSQL refuses that even where there is no row.
        if compared.any(|it| it.sql_type.base == crate::sql::types::Base::Json) && !self.is_mysql()
        {
            return Err("DISTINCT or ORDER BY on json".into());
        }
        let width = select.outputs.len();
        Ok((TableAction::Select(select), width))
    }

    fn join(&mut self, cursor: &mut Cursor<'_>) -> Reach<Join> {
        let is_left = cursor.eat(&["left"]);
        cursor.eat(&[if is_left { "outer" } else { "inner" }]);
        expect(cursor, &["join"])?;
        let (source, table) = (self.sources.len(), self.source(cursor)?);
        expect(cursor, &["on"])?;
        let on = self.condition(cursor)?;
        let equal = on.parts().iter().find_map(|part| match part {
            Condition::Compare(
                Operand::Column(one, _),
                Comparison::Equal,
                Operand::Column(other, _),
            ) => {
                let (own, earlier) =
                    if one.source > other.source { (one, other) } else { (other, one) };
                (own.source == source && earlier.source < source).then_some((own.index, *earlier))
            }
            _ => None,
        });
        Ok(Join { table, is_left, equal: equal.ok_or("a join that is not on equal columns")?, on })
    }

    pub(super) fn outputs(&mut self, cursor: &mut Cursor<'_>) -> Reach<Vec<Labelled>> {
        Ok(list(cursor, |cursor| self.output(cursor))?.concat())
    }

    fn output(&mut self, cursor: &mut Cursor<'_>) -> Reach<Vec<Labelled>> {
        let (before, end) = (*cursor, cursor.rest.path_end(0));
        let starred = match end {
            0 if cursor.eat(&["*"]) => Some(Vec::from_iter(
                (0..self.sources.len()).filter(|&at| !self.sources[at].is_hidden),
            )),
            1.. if cursor.rest.has(end, &[".", "*"]) => Some(vec![
                self.source_named(cursor.advance(end + 2).span(0, end))
                    .ok_or_else(|| beyond(&before))?,
            ]),
            _ => None,
        };
        if let Some(sources) = starred {
            self.has_star = true;
            let mut tables = sources.iter().map(|&source| self.sources[source].table);
            if let Some(place) = tables.find_map(|table| table.rules.unread_change.as_ref()) {
                return Err(format!("a * for columns that {place} may have changed"));
            }
            let places = sources.into_iter().flat_map(|source| {
                (0..self.sources[source].table.columns.len()).map(move |index| (source, index))
            });
            return Ok(places
                .map(|(source, index)| self.labelled(Output::Value(self.column_at(source, index))))
                .collect());
        }
        let output = if cursor.eat(&["count", "("]) {
            let is_distinct = cursor.eat(&["distinct"]);
            let of =
                if !is_distinct && cursor.eat(&["*"]) { None } else { Some(self.operand(cursor)?) };
            expect(cursor, &[")"]).map_err(|_| beyond(&before))?;
            // The column's type does the casting.
            if cursor.eat(&["::"]) && !cursor.eat_any(&["int", "integer", "int4", "int8", "bigint"])
            {
                return Err(beyond(&before));
            }
            Output::Count { of, is_distinct }
        } else {
            Output::Value(self.operand(cursor)?)
        };
        let has_alias = cursor.eat(&["as"])
            || (cursor.peek().is_name() && cursor.rest.at(1).is_any(&["", ","]));
        Ok(vec![if has_alias {
            (output, Some(cursor.take().text.to_string()))
        } else {
            self.labelled(output)
        }])
    }

    /// A column goes by its own name, also through a cast.
    fn labelled(&self, output: Output) -> Labelled {
        let mut operand = match &output {
            Output::Value(operand) => Some(operand),
            Output::Count { .. } => None,
        };
        while let (Some(Operand::Cast(inner, _)), Dialect::Postgres) = (operand, self.dialect) {
            operand = Some(inner);
        }
        let label = match operand {
            Some(Operand::Column(place, _)) => {
                Some(self.sources[place.source].table.columns[place.index].name.clone())
            }
            _ => None,
        };
        (output, label)
    }

    fn sort_term(&mut self, cursor: &mut Cursor<'_>, outputs: &[Labelled]) -> Reach<SortTerm> {
        let (before, first) = (*cursor, cursor.peek());
        let stands_alone = first.is_name() && !cursor.rest.at(1).is_any(&[".", "(", "::"]);
        let named: Vec<_> = match first.class {
            Class::Number => outputs
                .get(first.text.parse().unwrap_or(0_usize).wrapping_sub(1))
                .into_iter()
                .collect(),
            _ => outputs
                .iter()
                .filter(|(_, label)| {
                    stands_alone && label.as_ref().is_some_and(|it| self.is_same(it, &first.text))
                })
                .collect(),
        };
        let operand = match named.first() {
            None => self.operand(cursor)?,
            Some((output @ Output::Value(operand), _))
                if named.iter().all(|(other, _)| other == output) =>
            {
                cursor.take();
                operand.clone()
            }
            Some(_) => return Err(beyond(&before)),
        };
        operand.compared().ok_or_else(|| beyond(&before))?;
        let descends = !cursor.eat(&["asc"]) && cursor.eat(&["desc"]);
        let is_told = !self.is_mysql() && cursor.eat(&["nulls"]);
        let nulls_first =
            if is_told { cursor.take().is("first") } else { descends != self.is_mysql() };
        Ok(SortTerm { operand, descends, nulls_first })
    }

    /// Reads one of LIMIT, OFFSET, FETCH and FOR, and says whether any came.
    fn ending(&mut self, cursor: &mut Cursor<'_>, select: &mut Select) -> Reach<bool> {
        if select.limit.is_none() && cursor.eat(&["limit"]) {
            select.limit = (!cursor.eat(&["all"])).then(|| self.fixed(cursor)).transpose()?;
        } else if select.offset.is_none() && cursor.eat(&["offset"]) {
            select.offset = Some(self.fixed(cursor)?);
            cursor.eat_any(&["row", "rows"]);
        } else if select.limit.is_none()
            && cursor.eat(&["fetch"])
            && cursor.eat_any(&["first", "next"])
        {
            let is_one = cursor.peek().is_any(&["row", "rows"]);
            select.limit = Some(if is_one {
                Operand::Constant(1.into(), Default::default())
            } else {
                self.fixed(cursor)?
            });
            cursor.eat_any(&["row", "rows"]);
            expect(cursor, &["only"])?;
        } else if select.locking.is_none() && cursor.peek().is_any(&["for", "lock"]) {
            let clause = LOCK_CLAUSES.iter().find(|(clause, _)| cursor.eat(clause));
            let mode = clause.ok_or_else(|| beyond(cursor))?.1;
            let named = |cursor: &mut Cursor<'_>| {
                self.source_named(cursor.path()).ok_or_else(|| beyond(cursor))
            };
            let sources = if cursor.eat(&["of"]) {
                list(cursor, named)?
            } else {
                (0..self.sources.len()).collect()
            };
            if !self.is_mysql() && sources.iter().any(|&at| at > 0 && select.joins[at - 1].is_left)
            {
                return Err("a lock on the right side of a left join".into());
            }
            let when_locked = match (cursor.eat(&["nowait"]), cursor.eat(&["skip", "locked"])) {
                (true, _) => WhenLocked::Fail,
                (_, true) => WhenLocked::Skip,
                _ => WhenLocked::Wait,
            };
            select.locking = Some((Locking { mode, when_locked }, sources));
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
