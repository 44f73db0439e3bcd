//! Reads CREATE of tables, types and domains.

use super::Table;
use super::column::Definition;
use super::constraints::HAS_RELATIVES;
use super::reader::{ReadOutcome, SchemaReader, charge, fault, table_name};
use crate::sql::Dialect;
use crate::sql::syntax::{Class, Cursor, TokenRun, Tokens, last_name};
use crate::sql::types::NamedType;
use foldhash::HashMap;
use std::sync::Arc;

/// The index of each column of a table that is being created.
struct Positions(HashMap<String, usize>, Dialect);

impl Positions {
    /// The index of the column with this name, which is `next` if there is none yet.
    fn of(&mut self, name: &str, next: usize) -> usize {
        let is_mysql = self.1 == Dialect::Mysql;
        let name = if is_mysql { name.to_ascii_lowercase() } else { name.to_owned() };
        *self.0.entry(name).or_insert(next)
    }

    /// Gives a table the columns of another.
    fn merge(&mut self, table: &mut Table, source: Table) {
        table.rules.unread_change = table.rules.unread_change.take().or(source.rules.unread_change);
        for column in source.columns {
            let index = self.of(&column.name, table.columns.len());
            table.define(index, Definition { column, is_key: false });
        }
    }
}

const MADE_LIKE: &str = "whatever LIKE has copied from another table";

impl SchemaReader<'_> {
    pub(super) fn create_table(
        &mut self,
        mut cursor: Cursor<'_>,
        optional: bool,
        replaces: bool,
    ) -> ReadOutcome {
        let name = table_name(self.path(&mut cursor)?);
        let exists = self.own_tables.contains(&name) && !replaces;
        if optional && exists {
            return Ok(());
        }
        let mut after = cursor;
        let items = after.bracket("(").unwrap_or_default();
        after.until(&["create", "alter", "select", "as"]);
        if after.peek().is_any(&["create", "alter"]) {
            return Err(self.expected("a semicolon", after.peek()));
        }
        if let Some(next) = after.rest.iter().find(|token| token.is("create")) {
            return Err(self.expected("a semicolon", next));
        }
        self.links.forget(&name);
        let table = match after.peek().syntax() {
            "as" => self.table_by_query(items, after.rest.tail(1)),
            "select" => self.table_by_query(items, after.rest),
            _ => self.table_body(&name, cursor)?,
        };
        let Some(table) = table else {
            self.leave_out(&name, "List them, or first create what it is made from.");
            return Ok(());
        };
        // The two may be meant for different schemas or databases, which the script has switched between.
        if let Some(earlier) = self.schema.tables.get(&name).filter(|_| exists) {
            let columns = Vec::from_iter(earlier.columns.iter().map(|it| it.name.to_lowercase()));
            self.schema.allow_columns(columns);
            self.warn(0, format!("the table {name} is created again, and only this one is kept; drop the first, or name their schemas"));
        }
        self.keep(name, table)
    }

    pub(super) fn keep(&mut self, name: String, table: Table) -> ReadOutcome {
        let table = Table { name, ..table };
        charge(table.weight())?;
        self.views.swap_remove(&table.name);
        self.remove_table(&table.name);
        self.own_tables.insert(table.name.clone());
        self.links.note(&table, self.dialect);
        self.schema.insert_table(table);
        Ok(())
    }

    /// A table whose columns cannot all be told is left out, so that none is wrongly missed.
    pub(super) fn leave_out(&mut self, name: &str, more: &str) {
        self.drop_table(name);
        self.warnings.missing_tables.insert(name.to_owned());
        self.warn(
            0,
            format!("{name} is left out, since its columns cannot be told. {more}").trim_end(),
        );
    }

    /// A copy of the table at this path, if there is one.
    fn copy_of(&self, path: TokenRun<'_>) -> ReadOutcome<Option<Table>> {
        let table = self.schema.table(&path.joined());
        charge(table.map_or(0, Table::weight))?;
        Ok(table.cloned())
    }

    fn table_body(&mut self, name: &str, mut cursor: Cursor<'_>) -> ReadOutcome<Option<Table>> {
        if cursor.eat(&["partition", "of"]) {
            return self.inherit(name, cursor.path());
        }
        if cursor.eat(&["like"]) {
            let mut table = self.copy_of(self.path(&mut cursor)?)?;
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
        let mut positions = Positions(HashMap::default(), self.dialect);
        let parents = cursor.eat(&["inherits"]).then(|| cursor.bracket("(")).flatten();
        for parent in parents.unwrap_or_default().items() {
            let Some(inherited) = self.inherit(name, parent)? else { return Ok(None) };
            table.rules.unreadable = Some(HAS_RELATIVES.into());
            positions.merge(&mut table, inherited);
            self.check_width(&table, parent.at(0))?;
        }
        let inherited = table.columns.len();
        for item in items.items() {
            if item.at(0).is("like") {
                let source = self.copy_of(item.span(1, item.path_end(1)))?;
                let Some(source) = source else { return Ok(None) };
                positions.merge(&mut table, source);
                table.leave_unjudged(MADE_LIKE);
            } else if !self.is_constraint(item) {
                let definition = self.definition(item)?;
                let index = positions.of(&definition.column.name, table.columns.len());
                if (inherited..table.columns.len()).contains(&index) {
                    let message = format!("column \"{}\" is defined twice", item.at(0).text);
                    return Err(fault(item.at(0), message));
                }
                table.define(index, definition);
            }
            self.check_width(&table, item.at(0))?;
        }
        for item in items.items() {
            charge(0)?;
            if self.is_constraint(item) {
                self.constrain(&mut table, item)?;
                self.table_rule(&mut table, item);
            } else if !item.at(0).is("like") {
                let index = positions.of(&item.at(0).text, usize::MAX);
                self.rules_of_column(&mut table, index, item);
            }
        }
        self.table_options(&mut table, cursor.rest);
        Ok(Some(table))
    }

    /// Makes `heir` a partition or child of a table, and returns a copy of that table.
    fn inherit(&mut self, heir: &str, parent: TokenRun<'_>) -> ReadOutcome<Option<Table>> {
        let Some(mut parent) = self.copy_of(parent)? else { return Ok(None) };
        parent.rules.unreadable = Some(HAS_RELATIVES.into());
        if let Some(own) = self.schema.tables.get_mut(&parent.name) {
            own.rules.unreadable = Some(HAS_RELATIVES.into());
        }
        self.links.set_heir(&parent.name, heir, true);
        Ok(Some(parent))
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
        // A DO block makes sure that a type is there, and so leaves one that is.
        if !self.in_block || self.schema.named(name).is_none_or(|it| it.labels.is_none()) {
            self.schema.define_type(Arc::new(NamedType::new(name, labels)));
        }
        Ok(())
    }

    pub(super) fn create_domain(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = last_name(self.path(&mut cursor)?);
        cursor.eat(&["as"]);
        let base = self.checked_type(&mut cursor)?;
        if !cursor.is_done() {
            self.schema.constrained_domains.insert(name.to_owned());
        }
        self.schema.domains.insert(name.to_owned(), base);
        Ok(())
    }
}
