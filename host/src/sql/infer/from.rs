//! Finds the columns that a FROM list offers: those of tables, subqueries, functions and joins.

use super::coerce::Typed;
use super::scope::{Relation, Scope, same_name};
use super::{Analyzer, Fields, InferredColumn, is_query};
use crate::sql::syntax::{Cursor, TokenRun, Tokens, last_name, read_type};
use crate::sql::types::Base;

const JOINS: [&str; 9] =
    ["natural", "inner", "left", "right", "full", "outer", "cross", "join", "straight_join"];

/// Where a part of a join begins in the innermost scope.
#[derive(Clone, Copy)]
struct ScopeMark {
    relations: usize,
    visible: usize,
}

impl<'t> Analyzer<'t> {
    pub(super) fn scope(&mut self) -> &mut Scope {
        if self.scopes.is_empty() {
            self.scopes.push(Scope::default());
        }
        let innermost = self.scopes.len() - 1;
        &mut self.scopes[innermost]
    }

    fn mark(&mut self) -> ScopeMark {
        let scope = self.scope();
        ScopeMark { relations: scope.relations.len(), visible: scope.visible.len() }
    }

    /// Adds the tables of a FROM list to the innermost scope.
    pub(super) fn add_tables(&mut self, list: TokenRun<'t>) {
        for item in list.items() {
            let mut cursor = Cursor::new(item);
            if self.nested(|this| this.joined(&mut cursor)).is_none() || !cursor.is_done() {
                self.give_up(if cursor.is_done() { item } else { cursor.rest });
                self.scope().partial = true;
            }
        }
    }

    fn joined(&mut self, cursor: &mut Cursor<'t>) -> Option<()> {
        let left = self.mark();
        self.source(cursor)?;
        while let kind @ [_, ..] = cursor.skip(&JOINS) {
            let right = self.mark();
            self.source(cursor)?;
            self.search().then_some(())?;
            let is = |word: &str| kind.iter().any(|token| token.is(word));
            if cursor.eat(&["on"]) {
                let rest = cursor.rest;
                // LEFT and RIGHT are functions too.
                let end = rest.until(0, |at| {
                    rest.at(at).is_any(&JOINS)
                        && (rest.at(at).is("join") || !rest.at(at + 1).is("("))
                });
                // An ON sees its own join only, so what stands before may seem to make a name ambiguous.
                let before = self.lenient;
                self.lenient |= left.visible > 0;
                self.condition(cursor.advance(end));
                self.lenient = before;
            }
            let end = self.mark();
            if is("left") || is("full") {
                self.make_nullable(right, end);
            }
            if is("right") || is("full") {
                self.make_nullable(left, right);
            }
            if cursor.eat(&["using"]) {
                let names = cursor.bracket("(")?.items().map(|name| name.joined()).collect();
                self.merge(names, left, right)?;
            } else if is("natural") {
                let visible = self.scope().visible.clone();
                self.spend(visible.len().pow(2)).then_some(())?;
                let (ours, theirs) =
                    (visible.get(left.visible..right.visible)?, visible.get(right.visible..)?);
                let shared = ours.iter().filter(|field| self.field(theirs, &field.name).is_some());
                self.merge(shared.map(|field| field.name.clone()).collect(), left, right)?;
            }
        }
        Some(())
    }

    fn make_nullable(&mut self, from: ScopeMark, to: ScopeMark) {
        let Scope { relations, visible, .. } = self.scope();
        let relations = relations.iter_mut().take(to.relations).skip(from.relations);
        let own = relations.flat_map(|relation| relation.fields.iter_mut().flatten());
        let visible = visible.iter_mut().take(to.visible).skip(from.visible);
        own.chain(visible).for_each(|field| field.value.nullable = true);
    }

    /// The columns that USING names become one each, and come first.
    fn merge(&mut self, names: Vec<String>, left: ScopeMark, right: ScopeMark) -> Option<()> {
        let caseless = self.caseless();
        let mut theirs = self.scope().visible.split_off(right.visible);
        let mut ours = self.scope().visible.split_off(left.visible);
        self.spend(names.len() * (ours.len() + theirs.len())).then_some(())?;
        for name in names {
            let take =
                |side: &mut Vec<InferredColumn>| {
                    Some(side.remove(
                        side.iter().position(|field| same_name(&field.name, &name, caseless))?,
                    ))
                };
            let value = match (take(&mut ours), take(&mut theirs)) {
                (Some(ours), Some(theirs)) => self.common(&[ours.value, theirs.value]),
                _ if self.scope().partial => Typed::default(),
                (found, _) => {
                    let side = if found.is_some() { "right" } else { "left" };
                    let message = format!(
                        "column \"{name}\" specified in USING clause does not exist in {side} table"
                    );
                    self.missing_column(&name, message)
                }
            };
            self.scope().visible.push(InferredColumn::new(&name, value));
        }
        self.scope().visible.extend(ours.into_iter().chain(theirs));
        Some(())
    }

    /// Reads one table, subquery, function or bracketed join, with its alias.
    fn source(&mut self, cursor: &mut Cursor<'t>) -> Option<()> {
        let lateral = cursor.skip(&["lateral", "only"]).at(0).is("lateral");
        let (mut name, mut scalar) = ("", false);
        let mut fields;
        if let Some(inner) = cursor.bracket("(") {
            if !is_query(inner) {
                self.add_tables(inner);
                return Some(());
            }
            let hidden = if lateral { None } else { self.scopes.pop() };
            fields = self.settled_query(inner);
            self.scopes.extend(hidden);
        } else {
            let path = cursor.path();
            name = Some(last_name(path)).filter(|name| !name.is_empty())?;
            if let Some(arguments) = cursor.bracket("(") {
                (fields, scalar) = self.table_function(path, arguments);
                if cursor.eat(&["with", "ordinality"]) {
                    fields.iter_mut().for_each(|all| {
                        all.push(InferredColumn::new("ordinality", Base::Int8.into()))
                    });
                }
            } else if self.mysql && name == "dual" {
                return Some(());
            } else {
                fields = self.table(path);
            }
        }
        if self.mysql && cursor.eat(&["partition"]) {
            cursor.bracket("(")?;
        }
        let explicit = cursor.eat(&["as"]);
        if explicit || !cursor.peek().is_any(&["straight_join", "use", "force", "ignore"]) {
            name = cursor.name().unwrap_or(name);
        }
        if scalar && let Some(first) = fields.iter_mut().flatten().next() {
            *first = InferredColumn::new(name, first.value.clone());
        }
        if let Some(list) = cursor.bracket("(") {
            fields = self.renamed(fields, list);
        }
        while cursor.eat_any(&["use", "force", "ignore", "tablesample", "repeatable"]) {
            cursor.until(&["("]);
            cursor.bracket("(")?;
        }
        self.spend(fields.iter().flatten().count() * COPY_STEPS).then_some(())?;
        self.scope().add(Relation { name: name.to_owned(), fields });
        Some(())
    }

    /// Renames columns as `alias(a, b)` says, or defines them as `alias(a int, b text)` does.
    pub(super) fn renamed(&mut self, fields: Fields, list: TokenRun<'t>) -> Fields {
        if list.items().all(|item| item.len() > 1) {
            let typed = |item: TokenRun<'_>| {
                self.schema.resolve(
                    &read_type(item.tail(1), crate::sql::Dialect::Postgres).unwrap_or_default(),
                )
            };
            return Some(
                list.items()
                    .map(|item| InferredColumn::new(&item.at(0).text, typed(item).into()))
                    .collect(),
            );
        }
        let mut fields = fields?;
        for (field, item) in fields.iter_mut().zip(list.items()) {
            *field = InferredColumn::new(&item.joined(), field.value.clone());
        }
        Some(fields)
    }

    /// A common table expression or a table of the schema.
    pub(super) fn table(&mut self, path: TokenRun<'t>) -> Fields {
        self.spend(self.expressions.len()).then_some(())?;
        let (name, caseless) = (path.joined(), self.caseless());
        match self.expressions.iter().rfind(|known| same_name(&known.name, &name, caseless)) {
            Some(known) => known.fields.clone(),
            None => self.stored_table(path),
        }
    }

    pub(super) fn stored_table(&mut self, path: TokenRun<'t>) -> Fields {
        self.spend(COPY_STEPS).then_some(())?;
        let (name, schema, caseless) = (path.joined(), self.schema, self.caseless());
        let mut table = schema.find_table(&name, caseless);
        // In MySQL the qualifier is a database, which may have any name here.
        let own = ["information_schema", "performance_schema", "mysql", "sys"];
        if self.mysql && !path.at(0).is_any(&own) {
            table = table.or_else(|| schema.find_table(last_name(path), caseless));
        }
        if table.is_none() {
            self.unsure(|| format!("Table \"{name}\" is not in schema.sql."));
        }
        self.mentions.push(name);
        self.unread_change =
            self.unread_change.take().or_else(|| table?.rules.unread_change.clone());
        let origin =
            super::ColumnOrigin { table: table?.own_name().into(), mention: self.mentions.len() };
        Some(table?.columns.iter().map(|column| InferredColumn::of(column, &origin)).collect())
    }
}

/// What copying a column costs, in comparisons of names.
pub(super) const COPY_STEPS: usize = 10;
