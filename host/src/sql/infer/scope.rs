//! Which column a name means.

use super::coerce::Typed;
use super::{Analyzer, Fields, InferredColumn};
use crate::sql::syntax::{TokenRun, Tokens, last_name};
use crate::sql::types::Base;
use crate::sql::{SqlState, SqlType};

/// A table, subquery or function under the name that the statement gives it.
#[derive(Clone)]
pub(super) struct Relation {
    pub name: String,
    pub fields: Fields,
}

/// What one level of a query can name.
#[derive(Default)]
pub(super) struct Scope {
    pub relations: Vec<Relation>,
    /// What `*` stands for: the relations' columns, less those that USING merges.
    pub visible: Vec<InferredColumn>,
    /// There are more columns than `visible` has.
    pub partial: bool,
    /// The select list, which MySQL lets later clauses name.
    pub aliases: Vec<InferredColumn>,
}

impl Scope {
    pub(super) fn add(&mut self, relation: Relation) {
        self.partial |= relation.fields.is_none();
        self.visible.extend(relation.fields.iter().flatten().cloned());
        self.relations.push(relation);
    }
}

pub(super) fn same_name(a: &str, b: &str, caseless: bool) -> bool {
    a == b || caseless && a.eq_ignore_ascii_case(b)
}

/// The columns that every table has without declaring them.
fn system_column(name: &str) -> Option<SqlType> {
    match name {
        "tableoid" => Some(Base::Oid.into()),
        "ctid" => "tid".parse().ok(),
        "xmin" | "xmax" => "xid".parse().ok(),
        "cmin" | "cmax" => "cid".parse().ok(),
        "_rowid" => Some(SqlType::default()),
        _ => None,
    }
}

fn value_of(field: &InferredColumn) -> Typed {
    Typed { source: Some(field.source.clone()), ..field.value.clone() }
}

impl Analyzer<'_> {
    pub(super) fn caseless(&self) -> bool {
        self.mysql || self.schema.caseless
    }

    pub(super) fn field<'f>(
        &self,
        fields: &'f [InferredColumn],
        name: &str,
    ) -> Option<&'f InferredColumn> {
        fields.iter().find(|field| same_name(&field.name, name, self.caseless()))
    }

    pub(super) fn relation(&self, name: &str) -> Option<&Relation> {
        let mut relations = self.scopes.iter().rev().flat_map(|scope| &scope.relations);
        relations.find(|relation| same_name(&relation.name, name, self.caseless()))
    }

    /// Pays for one search through all that can be named.
    pub(super) fn search(&mut self) -> bool {
        let size =
            |scope: &Scope| 1 + scope.relations.len() + scope.visible.len() + scope.aliases.len();
        self.spend(self.scopes.iter().map(size).sum())
    }

    pub(super) fn column(&mut self, path: TokenRun<'_>) -> Typed {
        let name = last_name(path);
        if !self.search() {
            return Typed::default();
        }
        if path.len() == 1 {
            return self.unqualified(name);
        }
        let table = &*path.before(path.len(), 3).text;
        let Some(relation) = self.relation(table) else {
            self.lost = true;
            return self.unsure(|| format!("The statement has no table \"{table}\"."));
        };
        let Some(fields) = &relation.fields else { return Typed::default() };
        match self
            .field(fields, name)
            .map(value_of)
            .or_else(|| system_column(name).map(Typed::from))
        {
            Some(found) => found,
            None => self.missing_column(name, format!("column {table}.{name} does not exist")),
        }
    }

    fn unqualified(&mut self, name: &str) -> Typed {
        let caseless = self.caseless();
        for scope in self.scopes.iter().rev() {
            let mut found =
                scope.visible.iter().filter(|field| same_name(&field.name, name, caseless));
            match (found.next(), found.next(), self.field(&scope.aliases, name)) {
                (Some(field), None, _) | (_, _, Some(field)) => return value_of(field),
                (Some(_), Some(_), None) => {
                    return self.fail(
                        SqlState::AMBIGUOUS_COLUMN,
                        format!("column reference \"{name}\" is ambiguous"),
                    );
                }
                _ if scope.partial => return Typed::default(),
                _ => {}
            }
        }
        if let Some(sql_type) = system_column(name) {
            return sql_type.into();
        }
        if self.relation(name).is_some() {
            return self.unsure(|| format!("The whole row \"{name}\" has no type here."));
        }
        // With no table in sight there is no schema to go by.
        if self.scopes.iter().all(|scope| scope.relations.is_empty()) {
            return self.unsure(|| format!("No table gives \"{name}\" a type."));
        }
        self.missing_column(name, format!("column \"{name}\" does not exist"))
    }
}
