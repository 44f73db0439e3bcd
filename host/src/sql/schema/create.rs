//! Reads CREATE of tables, views, types and domains.

use super::column::Definition;
use super::constraints::HAS_RELATIVES;
use super::reader::{ReadOutcome, SchemaReader, fault, table_name};
use super::{Table, TableRules};
use crate::sql::syntax::{Class, Cursor, TokenRun, Tokens, last_name};
use crate::sql::types::NamedType;
use crate::sql::{Column, infer};
use std::sync::Arc;

const MADE_LIKE: &str = "whatever LIKE has copied from another table";

impl SchemaReader<'_> {
    pub(super) fn create_table(&mut self, mut cursor: Cursor<'_>, optional: bool) -> ReadOutcome {
        let name = table_name(self.path(&mut cursor)?);
        if optional && self.schema.tables.contains_key(&name) {
            return Ok(());
        }
        let mut after = cursor;
        let items = after.bracket("(").unwrap_or_default();
        after.until(&["create", "alter", "select", "as"]);
        let columns = match after.peek().syntax() {
            "create" | "alter" => return Err(self.expected("a semicolon", after.peek())),
            "as" => return self.define_by_query(name, items, after.rest.tail(1)),
            "select" => return self.define_by_query(name, items, after.rest),
            _ => self.table_body(&name, cursor)?,
        };
        self.keep(name, columns);
        Ok(())
    }

    /// A table whose columns cannot all be told is left out, so that none is wrongly missed.
    fn keep(&mut self, name: String, table: Option<Table>) {
        match table {
            Some(table) => self.schema.tables.insert(name.clone(), Table { name, ..table }),
            None => self.schema.tables.swap_remove(&name),
        };
    }

    fn table_body(&mut self, name: &str, mut cursor: Cursor<'_>) -> ReadOutcome<Option<Table>> {
        if cursor.eat(&["partition", "of"]) {
            return Ok(self.inherit(name, cursor.path()));
        }
        if cursor.eat(&["like"]) {
            let mut table = self.schema.table(&cursor.path().joined()).cloned();
            table.iter_mut().for_each(|table| table.leave_unjudged(MADE_LIKE));
            return Ok(table);
        }
        if cursor.eat(&["of"]) {
            return Ok(None);
        }
        let items = cursor.bracket("(");
        let items = items.ok_or_else(|| self.expected("columns in brackets", cursor.peek()))?;
        if let Some(comma) = items.last().filter(|last| last.is(",")) {
            return Err(fault(comma, "expected a column after the last comma".to_owned()));
        }
        let mut table = Table { name: name.to_owned(), ..Table::default() };
        let parents = cursor.eat(&["inherits"]).then(|| cursor.bracket("(")).flatten();
        for parent in parents.unwrap_or_default().items() {
            let Some(inherited) = self.inherit(name, parent) else { return Ok(None) };
            table.rules.unreadable = inherited.rules.unreadable;
            self.merge(&mut table, inherited.columns);
            self.check_width(&table, parent.at(0))?;
        }
        let inherited = table.columns.len();
        for item in items.items().filter(|item| !self.is_constraint(item)) {
            if item.at(0).is("like") {
                let source = self.schema.table(&item.span(1, item.path_end(1)).joined());
                let Some(source) = source else { return Ok(None) };
                self.merge(&mut table, source.columns.clone());
                table.leave_unjudged(MADE_LIKE);
            } else {
                let definition = self.definition(item)?;
                let index = table.position(&definition.column.name, self.dialect);
                if index.is_some_and(|index| index >= inherited) {
                    let message = format!("column \"{}\" is defined twice", item.at(0).text);
                    return Err(fault(item.at(0), message));
                }
                table.define(index.unwrap_or(table.columns.len()), definition);
            }
            self.check_width(&table, item.at(0))?;
        }
        for item in items.items() {
            if self.is_constraint(item) {
                self.constrain(&mut table, item)?;
                self.table_rule(&mut table, item);
            } else {
                self.column_rules(&mut table, item);
            }
        }
        self.table_options(&mut table, cursor.rest);
        Ok(Some(table))
    }

    fn inherit(&mut self, heir: &str, parent: TokenRun<'_>) -> Option<Table> {
        let mut parent = self.schema.table(&parent.joined())?.clone();
        parent.rules.unreadable = Some(HAS_RELATIVES.into());
        self.schema.tables.insert(parent.name.clone(), parent.clone());
        self.heirs.entry(parent.name.clone()).or_default().push(heir.to_owned());
        Some(parent)
    }

    fn merge(&self, table: &mut Table, columns: Vec<Column>) {
        for column in columns {
            let index = table.position(&column.name, self.dialect).unwrap_or(table.columns.len());
            table.define(index, Definition { column, is_key: false });
        }
    }

    pub(super) fn create_view(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = table_name(self.path(&mut cursor)?);
        let names = cursor.bracket("(").unwrap_or_default();
        cursor.until(&["as"]);
        if !cursor.eat(&["as"]) {
            return Err(self.expected("AS and a query", cursor.peek()));
        }
        self.define_by_query(name, names, cursor.rest)
    }

    fn define_by_query(
        &mut self,
        name: String,
        names: TokenRun<'_>,
        query: TokenRun<'_>,
    ) -> ReadOutcome {
        let options = ["no", "data", "check", "cascaded", "local"];
        let ends = |at| at > 0 && query.at(at).is("with") && query.at(at + 1).is_any(&options);
        let query = query.span(0, query.until(0, ends));
        if let Some(next) = query.iter().find(|token| token.is("create")) {
            return Err(self.expected("a semicolon", next));
        }
        let columns = infer::view(&self.schema, query, self.dialect);
        // MySQL lets a table have columns of its own beside those of the query.
        let columns = columns.filter(|_| names.items().all(|item| item.len() == 1));
        let table = columns.map(|mut columns| {
            for (column, item) in columns.iter_mut().zip(names.items()) {
                column.name = item.joined();
            }
            let rules = TableRules {
                unreadable: Some("is defined by a query".into()),
                is_view: true,
                ..TableRules::default()
            };
            Table { columns, rules, ..Table::default() }
        });
        self.keep(name, table);
        Ok(())
    }

    pub(super) fn create_type(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = last_name(self.path(&mut cursor)?);
        let label = |item: TokenRun<'_>| match item {
            [label] if label.class == Class::String => Ok(label.text.to_string()),
            _ => Err(self.expected("one label in single quotes", item.at(0))),
        };
        let labels = cursor.eat(&["as", "enum"]).then(|| cursor.bracket("(")).flatten();
        let labels = labels.map(|list| list.items().map(label).collect()).transpose()?;
        if labels.is_some() && !cursor.is_done() {
            return Err(self.expected("a semicolon", cursor.peek()));
        }
        self.define_type(name, labels);
        Ok(())
    }

    pub(super) fn define_type(&mut self, name: &str, labels: Option<Vec<String>>) {
        self.schema.types.retain(|named| named.name != name);
        self.schema.types.push(Arc::new(NamedType::new(name, labels)));
    }

    pub(super) fn create_domain(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = last_name(self.path(&mut cursor)?);
        cursor.eat(&["as"]);
        let base = self.sql_type(&mut cursor)?;
        if !cursor.is_done() {
            self.schema.constrained_domains.insert(name.to_owned());
        }
        self.schema.domains.insert(name.to_owned(), base);
        Ok(())
    }
}
