//! ALTER and DROP, as dumps and migrations have them.

use super::reader::{ReadOutcome, SchemaReader, table_name};
use super::{ConstraintRule, Table};
use crate::sql::Dialect;
use crate::sql::syntax::{Cursor, TokenRun, Tokens, last_name};
use crate::sql::types::{Base, NamedType};
use indexmap::IndexSet;
use std::sync::Arc;

/// What MySQL's ALTER TABLE can drop, rename or alter, other than a column.
const NOT_COLUMNS: [&str; 7] =
    ["constraint", "foreign", "check", "index", "key", "partition", "system"];

impl SchemaReader<'_> {
    /// A name that is no table here is passed over: dumps alter sequences as tables.
    pub(super) fn alter_table(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        cursor.eat(&["only"]);
        let name = self.path(&mut cursor)?.joined();
        let Some(name) = self.schema.table(&name).map(|table| table.name.clone()) else {
            return Ok(());
        };
        if let Some(next) = cursor.rest.iter().find(|token| token.is("create")) {
            return Err(self.expected("a semicolon", next));
        }
        let (schema, own) = name.rsplit_once('.').unwrap_or(("public", &name));
        let moved = if cursor.eat(&["rename", "to"]) || cursor.eat(&["rename", "as"]) {
            Some((schema, self.path(&mut cursor)?.last().map_or("", |name| name.spelled())))
        } else if cursor.eat(&["set", "schema"]) {
            Some((last_name(self.path(&mut cursor)?), own))
        } else {
            None
        };
        if let Some((schema, own)) = moved {
            let new = if schema == "public" { own.to_owned() } else { format!("{schema}.{own}") };
            self.rename_table(&name, new);
            return Ok(());
        }
        let (mut family, mut next) = (IndexSet::from([name]), 0);
        while let Some(name) = family.get_index(next).cloned() {
            family.extend(self.heirs.get(&name).into_iter().flatten().cloned());
            if let Some(mut table) = self.schema.tables.get(&name).cloned() {
                for action in cursor.rest.items() {
                    self.act(&mut table, Cursor::new(action))?;
                    self.alter_rules(&mut table, action);
                }
                self.schema.tables.insert(name, table);
            }
            next += 1;
        }
        Ok(())
    }

    fn act(&self, table: &mut Table, mut cursor: Cursor<'_>) -> ReadOutcome {
        let verb = cursor.take().syntax();
        let explicit = cursor.eat(&["column"]);
        let optional = cursor.eat(&["if", "not", "exists"]) || cursor.eat(&["if", "exists"]);
        let subject = cursor.peek();
        let missing = table.position(&subject.text, self.dialect).is_none();
        let mysql = self.dialect == Dialect::Mysql;
        match verb {
            "add" if !explicit && self.is_constraint(cursor.rest) => {
                self.constrain(table, cursor.rest)?;
            }
            "drop" if cursor.eat(&["primary", "key"]) => table.key.clear(),
            _ if !explicit
                && subject.is_any(&NOT_COLUMNS)
                && (mysql || missing && verb != "add") => {}
            "add" => {
                for item in cursor.bracket("(").unwrap_or(cursor.rest).items() {
                    if table.position(&item.at(0).text, self.dialect).is_none() {
                        self.place(table, table.columns.len(), item)?;
                    }
                }
            }
            _ if optional && missing => {}
            "drop" => {
                let index = self.existing(table, subject)?;
                table.rearrange(|columns| _ = columns.remove(index));
            }
            "modify" | "change" => {
                let index = self.existing(table, subject)?;
                self.place(table, index, cursor.rest.tail(usize::from(verb == "change")))?;
            }
            "rename" | "alter" if !subject.is("to") => {
                let index = self.existing(table, cursor.take())?;
                let Some(column) = table.columns.get_mut(index) else { return Ok(()) };
                if cursor.eat(&["to"]) {
                    column.name = self.path(&mut cursor)?.joined();
                } else if cursor.eat(&["type"]) || cursor.eat(&["set", "data", "type"]) {
                    column.sql_type = self.sql_type(&mut cursor)?;
                } else if cursor.rest.has(1, &["not", "null"]) {
                    column.nullable = cursor.peek().is("drop");
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Defines the column at `index`, and moves it if MySQL's FIRST or AFTER says so.
    fn place(&self, table: &mut Table, index: usize, item: TokenRun<'_>) -> ReadOutcome {
        table.define(index, self.definition(item)?);
        let last = item.before(item.len(), 1);
        let target = match item.len() {
            3.. if last.is("first") => 0,
            4.. if item.before(item.len(), 2).is("after") => self.existing(table, last)? + 1,
            _ => index,
        };
        table.rearrange(|columns| {
            let column = columns.remove(index);
            columns.insert(target - usize::from(target > index), column);
        });
        self.check_width(table, last)
    }

    pub(super) fn rename_table(&mut self, old: &str, name: String) {
        for constraint in self.schema.tables.values_mut().flat_map(|it| &mut it.rules.constraints) {
            if let ConstraintRule::ForeignKey { parent, .. } = &mut constraint.rule
                && parent == old
            {
                parent.clone_from(&name);
            }
        }
        if let Some(mut table) = self.schema.tables.swap_remove(old) {
            table.rules.key_name = Some(table.key_name(Dialect::Postgres));
            self.schema.tables.insert(name.clone(), Table { name, ..table });
        }
    }

    pub(super) fn alter_type(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = last_name(self.path(&mut cursor)?);
        let Some(mut labels) = self.schema.named(name).and_then(|named| named.labels.clone())
        else {
            return Ok(());
        };
        if cursor.eat(&["rename", "to"]) {
            let new = Arc::new(NamedType::new(last_name(self.path(&mut cursor)?), Some(labels)));
            let columns = self.schema.tables.values_mut().flat_map(|table| &mut table.columns);
            let uses = columns.filter_map(|column| match &mut column.sql_type.base {
                Base::Named(named) => Some(named),
                _ => None,
            });
            let all = uses.chain(&mut self.schema.types);
            all.filter(|named| named.name == name).for_each(|named| *named = new.clone());
            return Ok(());
        }
        if cursor.eat(&["add", "value"]) {
            cursor.eat(&["if", "not", "exists"]);
            let (label, side, neighbour) = (cursor.take(), cursor.take(), cursor.take());
            let beside = labels.iter().position(|known| *known == neighbour.text);
            let index = beside.map_or(labels.len(), |at| at + usize::from(side.is("after")));
            if !labels.iter().any(|known| *known == label.text) {
                labels.insert(index, label.text.to_string());
            }
        } else if cursor.eat(&["rename", "value"]) {
            let (old, new) = (cursor.rest.at(0), cursor.rest.at(2));
            let renamed = labels.iter_mut().filter(|known| **known == old.text);
            renamed.for_each(|known| *known = new.text.to_string());
        }
        self.define_type(name, Some(labels));
        Ok(())
    }

    pub(super) fn drop(&mut self, object: &str, names: TokenRun<'_>) {
        for path in names.items().map(|item| Cursor::new(item).path()) {
            let name = last_name(path);
            match object {
                "table" | "view" => _ = self.schema.tables.swap_remove(&table_name(path)),
                "type" => self.schema.types.retain(|named| named.name != name),
                "domain" => _ = self.schema.domains.remove(name),
                _ => _ = self.schema.routines.remove(name),
            }
        }
    }
}
