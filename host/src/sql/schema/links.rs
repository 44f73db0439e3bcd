//! Which tables hang on a name, so that a rename or a drop need not search them all.

use super::{ConstraintRule, Table};
use crate::sql::Dialect;
use crate::sql::types::Base;
use foldhash::HashMap;
use indexmap::IndexSet;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Link {
    /// They are partitions or children of the table with this number.
    HeirOf(usize),
    RefersTo(String),
    HasConstraint(String),
    UsesType(String),
    LiesIn(String),
}

/// Each table has a number here that it keeps when it is renamed. A link may outlive its cause,
/// except for `HeirOf`.
#[derive(Clone, Debug, Default)]
pub(super) struct Links {
    numbers: HashMap<String, usize>,
    /// The name that goes with each number, unless that table has been dropped.
    names: Vec<Option<String>>,
    linked: HashMap<Link, IndexSet<usize>>,
}

impl Links {
    fn number(&mut self, table: &str) -> usize {
        self.numbers.get(table).copied().unwrap_or_else(|| {
            self.numbers.insert(table.to_owned(), self.names.len());
            self.names.push(Some(table.to_owned()));
            self.names.len() - 1
        })
    }

    /// Notes all that a table hangs on, apart from its parents.
    pub(super) fn note(&mut self, table: &Table, dialect: Dialect) {
        let names = table.rules.constraints.iter().map(|it| it.name(dialect).to_owned());
        let names = names.chain((dialect == Dialect::Postgres).then(|| table.key_name(dialect)));
        let parents = table.rules.constraints.iter().filter_map(|it| match &it.rule {
            ConstraintRule::ForeignKey { parent, .. } => Some(Link::RefersTo(parent.clone())),
            _ => None,
        });
        let constraints = names.map(Link::HasConstraint).chain(parents);
        let types = table.columns.iter().filter_map(|it| match &it.sql_type.base {
            Base::Named(named) if it.sql_type.mysql.is_none() => {
                Some(Link::UsesType(named.name.clone()))
            }
            _ => None,
        });
        let number = self.number(&table.name);
        for link in constraints.chain(types).chain([Link::LiesIn(table.schema_name().to_owned())]) {
            self.linked.entry(link).or_default().insert(number);
        }
    }

    pub(super) fn set_heir(&mut self, parent: &str, heir: &str, is_heir: bool) {
        let (parent, heir) = (self.number(parent), self.number(heir));
        let heirs = self.linked.entry(Link::HeirOf(parent)).or_default();
        _ = if is_heir { heirs.insert(heir) } else { heirs.swap_remove(&heir) };
    }

    /// The table, followed by its partitions and children, and theirs.
    pub(super) fn family(&mut self, table: &str) -> Vec<String> {
        let (mut family, mut next) = (IndexSet::from([self.number(table)]), 0);
        while let Some(&number) = family.get_index(next) {
            if let Some(heirs) = self.linked.get_mut(&Link::HeirOf(number)) {
                heirs.retain(|heir| self.names[*heir].is_some());
                family.extend(&*heirs);
            }
            next += 1;
        }
        self.named(family)
    }

    pub(super) fn tables(&self, link: &Link) -> impl Iterator<Item = &str> + use<'_> {
        let numbers = self.linked.get(link).into_iter().flatten();
        numbers.filter_map(|number| self.names[*number].as_deref())
    }

    /// Takes away a link, and returns the tables that had it.
    pub(super) fn take(&mut self, link: &Link) -> Vec<String> {
        let numbers = self.linked.remove(link).unwrap_or_default();
        self.named(numbers)
    }

    fn named(&self, numbers: IndexSet<usize>) -> Vec<String> {
        numbers.into_iter().filter_map(|number| self.names[number].clone()).collect()
    }

    pub(super) fn rename(&mut self, old: &str, new: &str) {
        if let Some(number) = self.numbers.remove(old) {
            self.forget(new);
            self.names[number] = Some(new.to_owned());
            self.numbers.insert(new.to_owned(), number);
        }
    }

    pub(super) fn forget(&mut self, table: &str) {
        if let Some(number) = self.numbers.remove(table) {
            self.names[number] = None;
        }
    }
}
