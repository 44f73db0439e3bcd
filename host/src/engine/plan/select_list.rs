//! Finds the items of a statement's select list among the columns that a handler offers.

use crate::sql::{Column, ColumnOrigin, Form, Kind, Pattern};
use std::sync::Arc;

/// An item of the select or RETURNING list.
pub(crate) struct Wanted {
    pub source: String,
    pub label: String,
    /// The label is the name of another column of the statement's tables: `author as title`.
    pub borrows_name: bool,
    /// The table that the item is a column of, if the schema tells.
    pub origin: Option<ColumnOrigin>,
    /// In a join, the tables that have a column with the name of `source`.
    pub namesakes: Vec<Arc<str>>,
    /// Its names match in any case, as MySQL's do.
    pub is_caseless: bool,
}

impl Wanted {
    fn is_same(&self, one: &str, other: &str) -> bool {
        one == other || self.is_caseless && one.eq_ignore_ascii_case(other)
    }

    /// The names that can mean this item and no other, for a route on `table` or any other route.
    fn names(
        &self,
        all: &[Self],
        form: &Form,
        table: Option<&str>,
    ) -> impl Iterator<Item = String> {
        let is_routed = |name: &str| {
            table.is_some_and(|it| it.rsplit('.').next().unwrap_or(it).eq_ignore_ascii_case(name))
        };
        // In a join, `a.id` and `b.id` have one source name and are not one column.
        let rivals = || {
            all.iter().filter(|other| {
                self.is_same(&other.source, &self.source)
                    && match (&self.origin, &other.origin) {
                        (Some(own), Some(theirs)) => own != theirs,
                        _ => form.tables.len() > 1 && !std::ptr::eq(*other, self),
                    }
            })
        };
        let own_table = self.origin.as_ref().map(|it| &*it.table).filter(|own| {
            rivals().all(|other| other.origin.as_ref().is_some_and(|it| *it.table != **own))
        });
        let is_shared = rivals().next().is_some();
        // A row of the route's table has a cell of this name that is not this item's.
        let is_foreign = self.origin.as_ref().is_some_and(|it| !is_routed(&it.table))
            && self.namesakes.iter().any(|it| is_routed(it));
        let by_source = !is_foreign && (!is_shared || own_table.is_some_and(is_routed));
        let misleads = if self.is_same(&self.label, &self.source) {
            is_foreign
        } else {
            table.is_some() && self.borrows_name && !is_shared
        };
        let by_label =
            !misleads && all.iter().filter(|other| other.label == self.label).count() == 1;
        let qualified =
            own_table.filter(|_| form.tables.len() > 1).map(|own| format!("{own}.{}", self.source));
        let label =
            (by_label && !(by_source && self.label == self.source)).then(|| self.label.clone());
        [by_source.then(|| self.source.clone()), label, qualified].into_iter().flatten()
    }
}

/// For each column that the client expects, the names under which a route's row may give its cell.
pub(crate) fn field_names(
    columns: &[Column],
    wanted: &[Wanted],
    form: &Form,
    pattern: &Pattern,
) -> Vec<Vec<String>> {
    if !columns.is_empty()
        && !columns.iter().map(|it| &it.name).eq(wanted.iter().map(|it| &it.label))
    {
        return columns.iter().map(|column| vec![column.name.clone()]).collect();
    }
    // Nobody has named `count(*)`, so a row may call its cell anything.
    let is_unnamed = |item: &Wanted| {
        let is_call =
            item.label == "?column?" || form.normalized.contains(&format!("{}(", item.label));
        item.origin.is_none()
            && is_call
            && !form.normalized.contains(&format!(" as {}", item.label))
    };
    if wanted.iter().all(is_unnamed) {
        return Vec::new();
    }
    let names = |item: &Wanted| {
        let mut names = Vec::from_iter(item.names(wanted, form, pattern.table()));
        // A route for one statement is written with its labels in view.
        if matches!(pattern, Pattern::Sql(_)) {
            names.sort_by_key(|name| *name != item.label);
        }
        // A row is searched for these very names, so they come in the usual cases.
        for name in names.clone().iter().filter(|_| item.is_caseless) {
            let is_free =
                |it: &String| !names.contains(it) && wanted.iter().all(|other| other.label != *it);
            names.extend(Some(name.to_ascii_lowercase()).filter(is_free));
        }
        names
    };
    wanted.iter().map(names).collect()
}

/// Where each wanted item is among a handler's columns.
pub(crate) enum Picked {
    InOrder,
    At(Vec<usize>),
}

impl Picked {
    /// The picked columns, renamed to the statement's labels.
    pub(crate) fn columns(&self, own: &Arc<[Column]>, wanted: &[Wanted]) -> Arc<[Column]> {
        let label = |(column, item): (&Column, &Wanted)| Column {
            name: item.label.clone(),
            ..column.clone()
        };
        match self {
            Self::InOrder
                if own.iter().zip(wanted).all(|(column, item)| column.name == item.label) =>
            {
                own.clone()
            }
            Self::InOrder => own.iter().zip(wanted).map(label).collect(),
            Self::At(indexes) => {
                indexes.iter().map(|&index| &own[index]).zip(wanted).map(label).collect()
            }
        }
    }
}

/// A handler for a whole table names its columns as the table does; any other may use labels.
pub(crate) fn pick(
    own: &[Column],
    wanted: &[Wanted],
    form: &Form,
    table: Option<&str>,
) -> Option<Picked> {
    let by_table = table.is_some();
    if wanted.is_empty() {
        return None;
    }
    let in_order = |name: fn(&Wanted) -> &String| {
        own.iter().map(|column| &column.name).eq(wanted.iter().map(name))
    };
    // A row of one table must not pass for a row of a join just because the names agree.
    let is_one_tables = || {
        own.iter().enumerate().all(|(at, one)| {
            !one.name.is_empty()
                && one.name != format!("column{}", at + 1)
                && own[..at].iter().all(|other| other.name != one.name)
        })
    };
    let mixes_tables = || {
        wanted.iter().any(|item| {
            item.namesakes.len() > 1
                && item.names(wanted, form, table).all(|name| name != item.source)
        })
    };
    if by_table && mixes_tables() && is_one_tables() {
        return by_name(own, wanted, form, table);
    }
    if in_order(|item| &item.source) || (!by_table && in_order(|item| &item.label)) {
        return Some(Picked::InOrder);
    }
    by_name(own, wanted, form, table)
        .or_else(|| (by_table && lines_up(own, wanted, form)).then_some(Picked::InOrder))
}

fn by_name(own: &[Column], wanted: &[Wanted], form: &Form, table: Option<&str>) -> Option<Picked> {
    let only = |fits: &dyn Fn(&str) -> bool| {
        let mut found = own.iter().enumerate().filter(|(_, column)| fits(&column.name));
        found.next().filter(|_| found.next().is_none()).map(|(index, _)| index)
    };
    let find = |item: &Wanted| {
        let names = || item.names(wanted, form, table);
        (names().find_map(|name| only(&|own| own == name)))
            .or_else(|| names().find_map(|name| only(&|own| item.is_same(own, &name))))
    };
    wanted.iter().map(find).collect::<Option<_>>().map(Picked::At)
}

/// Whether each column stands where it is wanted, or has no name but the `columnN` of a tuple.
fn lines_up(own: &[Column], wanted: &[Wanted], form: &Form) -> bool {
    own.len() == wanted.len()
        && own.iter().zip(wanted).enumerate().all(|(at, (column, item))| {
            let label = Some(&item.label).filter(|_| !item.borrows_name);
            let mut names =
                [Some(&item.source), label, form.selected.get(at)].into_iter().flatten();
            names.any(|name| name.eq_ignore_ascii_case(&column.name))
                || column.name.is_empty()
                || column.name == format!("column{}", at + 1)
        })
}

/// An INSERT, UPDATE or DELETE without a RETURNING list.
pub(crate) fn is_silent_change(form: &Form) -> bool {
    !form.returns_rows && matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete)
}
