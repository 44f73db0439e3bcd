//! ALTER and DROP, as dumps and migrations have them.

use super::constraints::HAS_RELATIVES;
use super::links::Link;
use super::reader::{ReadOutcome, SchemaReader, any_path, charge, is_among, table_name};
use super::{ConstraintRule, Table};
use crate::sql::syntax::{Cursor, TokenRun, Tokens, last_name};
use crate::sql::types::{Base, NamedType};
use crate::sql::{Column, Dialect};
use std::sync::Arc;

/// The first words of the other actions of ALTER TABLE, none of which makes or names a column.
const OTHER_ACTIONS: &str = "algorithm analyze attach auto_increment avg_row_length character charset \
    check checksum cluster coalesce collate comment compression convert default detach disable \
    discard enable encryption engine exchange force import inherit key_block_size lock max_rows \
    min_rows no not of optimize options order owner pack_keys partition rebuild remove reorganize \
    repair replica reset row_format set stats_auto_recalc stats_persistent stats_sample_pages \
    tablespace truncate validate with without";

/// What MySQL's ALTER TABLE can drop, rename or alter, other than a column.
const NOT_COLUMNS: [&str; 7] =
    ["constraint", "foreign", "check", "index", "key", "partition", "system"];

/// The schema and the name that an action moves its table to, if it does. MySQL needs no TO.
fn new_name<'t>(action: TokenRun<'t>, schema: &'t str, own: &'t str) -> Option<(&'t str, &'t str)> {
    let mut cursor = Cursor::new(action);
    if cursor.eat(&["set", "schema"]) {
        return Some((last_name(any_path(&mut cursor)), own));
    }
    cursor.eat(&["rename"]).then_some(())?;
    cursor.eat_any(&["to", "as"]);
    let path = any_path(&mut cursor);
    Some((schema, path.last().filter(|_| cursor.is_done())?.spelled()))
}

impl SchemaReader<'_> {
    pub(super) fn alter_table(&mut self, mut cursor: Cursor<'_>, optional: bool) -> ReadOutcome {
        cursor.eat(&["only"]);
        let path = self.path(&mut cursor)?;
        cursor.eat(&["*"]);
        let Some(table) = self.schema.table(&path.joined()) else {
            // Dumps alter sequences as tables.
            let is_idle = optional
                || cursor.peek().is("owner")
                || self.schema.sequences.contains_key(last_name(path))
                || self.views.contains_key(&table_name(path));
            if !is_idle {
                self.warn_of_missing(table_name(path));
            }
            return Ok(());
        };
        // A mistake is no error where the table is not all this script's own doing.
        let is_lenient =
            table.rules.unread_change.is_some() || !self.own_tables.contains(&table.name);
        let name = table.name.clone();
        match self.alter_family(&name, cursor.rest) {
            Err(error) if is_lenient && charge(0).is_ok() => {
                self.warn(error.offset, format!("this is passed over: {}", error.message));
                self.doubt_table(&name);
                Ok(())
            }
            done => done,
        }
    }

    fn warn_of_missing(&mut self, name: String) {
        if self.warnings.missing_tables.insert(name.clone()) {
            self.warn(
                0,
                format!("there is no table {name} at this point, so changes to it are passed over"),
            );
        }
    }

    /// Applies the actions to a table, and to its partitions and children.
    fn alter_family(&mut self, name: &str, actions: TokenRun<'_>) -> ReadOutcome {
        let (schema, own) = name.rsplit_once('.').unwrap_or(("public", name));
        let mut moved = None;
        for action in actions.items() {
            if let Some(new) = new_name(action, schema, own) {
                moved = Some(new);
                continue;
            }
            let verb = action.at(0).syntax();
            let is_read = is_among("add drop modify change rename alter", verb);
            if !is_read && !is_among(OTHER_ACTIONS, verb) {
                let word = crate::text::clip(&action.at(0).text, 40).to_uppercase();
                self.warn(
                    action.at(0).start,
                    format!("ALTER TABLE … {word} is not understood, and is passed over"),
                );
                self.doubt_table(name);
            }
            self.relate(name, Cursor::new(action))?;
            let is_inherited = !is_among("attach detach inherit no owner", verb);
            let family = if is_inherited { self.links.family(name) } else { vec![name.to_owned()] };
            for member in family {
                charge(2 * size_of::<Column>() + action.source(self.source.text).len())?;
                self.edit_table(&member, |reader, table| {
                    reader.act(table, Cursor::new(action))?;
                    reader.alter_rules(table, action);
                    Ok(())
                })?;
            }
            // In MySQL these two come last, and have lists of their own.
            if verb == "order" || self.dialect == Dialect::Mysql && action.at(1).is("partition") {
                break;
            }
        }
        match moved {
            Some(("public", own)) => self.rename_table(name, own.to_owned()),
            Some((schema, own)) => self.rename_table(name, format!("{schema}.{own}")),
            None => Ok(()),
        }
    }

    /// Reads an action that makes one table the partition or child of another, or ends that.
    fn relate(&mut self, name: &str, mut action: Cursor<'_>) -> ReadOutcome {
        let is_heir = !action.peek().is_any(&["detach", "no"]);
        let is_parent =
            action.eat(&["attach", "partition"]) || action.eat(&["detach", "partition"]);
        if !is_parent && !action.eat(&["inherit"]) && !action.eat(&["no", "inherit"]) {
            return Ok(());
        }
        self.edit_table(&action.path().joined(), |reader, other| {
            let (parent, heir) =
                if is_parent { (name, &*other.name) } else { (&*other.name, name) };
            reader.links.set_heir(parent, heir, is_heir);
            if !is_parent {
                other.rules.unreadable = Some(HAS_RELATIVES.into());
            }
            Ok(())
        })
    }

    fn act(&mut self, table: &mut Table, mut cursor: Cursor<'_>) -> ReadOutcome {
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
                    column.sql_type = self.checked_type(&mut cursor)?;
                } else if cursor.rest.has(1, &["not", "null"]) {
                    column.nullable = cursor.peek().is("drop");
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Defines the column at `index`, and moves it if MySQL's FIRST or AFTER says so.
    fn place(&mut self, table: &mut Table, index: usize, item: TokenRun<'_>) -> ReadOutcome {
        table.define(index, self.definition(item)?);
        let last = item.before(item.len(), 1);
        let target = match item.len() {
            3.. if last.is("first") => 0,
            4.. if item.before(item.len(), 2).is("after") => self.existing(table, last)? + 1,
            _ => index,
        };
        if target != index {
            table.rearrange(|columns| {
                let column = columns.remove(index);
                columns.insert(target - usize::from(target > index), column);
            });
        }
        self.check_width(table, last)
    }

    pub(super) fn rename_table(&mut self, old: &str, name: String) -> ReadOutcome {
        let old = self.schema.table(old).map_or(old, |table| &table.name).to_owned();
        for child in self.links.take(&Link::RefersTo(old.clone())) {
            charge(name.len())?;
            self.edit_table(&child, |_, child| {
                for constraint in &mut child.rules.constraints {
                    if let ConstraintRule::ForeignKey { parent, .. } = &mut constraint.rule
                        && *parent == old
                    {
                        parent.clone_from(&name);
                    }
                }
                Ok(())
            })?;
        }
        let view = self.views.swap_remove(&old);
        match self.remove_table(&old) {
            Some(mut table) => {
                table.rules.key_name = Some(table.key_name(Dialect::Postgres));
                self.own_tables.remove(&old);
                self.links.rename(&old, &name);
                self.keep(name.clone(), table)?;
            }
            None if view.is_none() => self.warn_of_missing(old),
            None => {}
        }
        self.views.extend(view.map(|view| (name, view)));
        Ok(())
    }

    pub(super) fn alter_type(&mut self, mut cursor: Cursor<'_>) -> ReadOutcome {
        let name = last_name(self.path(&mut cursor)?);
        let Some(labels) = self.schema.named(name).and_then(|named| named.labels.as_ref()) else {
            if !cursor.peek().is("owner") {
                self.warn(
                    0,
                    format!(
                        "this ALTER TYPE is passed over, since {name} is no enum of the schema"
                    ),
                );
            }
            return Ok(());
        };
        charge(labels.iter().map(|label| size_of::<String>() + label.len()).sum())?;
        let mut labels = labels.clone();
        if cursor.eat(&["rename", "to"]) {
            let new = Arc::new(NamedType::new(last_name(self.path(&mut cursor)?), Some(labels)));
            for user in self.links.take(&Link::UsesType(name.to_owned())) {
                charge(new.name.len())?;
                self.edit_table(&user, |_, table| {
                    let bases = table.columns.iter_mut().map(|column| &mut column.sql_type.base);
                    bases
                        .filter(|base| matches!(base, Base::Named(named) if named.name == name))
                        .for_each(|base| *base = Base::Named(new.clone()));
                    Ok(())
                })?;
            }
            self.schema.remove_type(name);
            self.schema.define_type(new);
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
        self.schema.define_type(Arc::new(NamedType::new(name, Some(labels))));
        Ok(())
    }

    pub(super) fn drop(&mut self, object: &str, names: TokenRun<'_>) -> ReadOutcome {
        let cascades = names.before(names.len(), 1).is("cascade");
        for path in names.items().map(|item| any_path(&mut Cursor::new(item))) {
            let name = last_name(path);
            match object {
                "table" | "view" => {
                    let name = table_name(path);
                    let in_any_case =
                        self.schema.table(&name).filter(|_| self.dialect == Dialect::Mysql);
                    let name = in_any_case.map_or(name, |table| table.name.clone());
                    self.links.family(&name).iter().for_each(|it| self.drop_table(it));
                }
                "type" => {
                    self.schema.remove_type(name);
                    if cascades {
                        self.drop_columns_of_type(name)?;
                    }
                }
                "domain" => _ = self.schema.domains.remove(name),
                _ => _ = self.schema.routines.remove(name),
            }
        }
        Ok(())
    }

    fn drop_columns_of_type(&mut self, name: &str) -> ReadOutcome {
        let has_it =
            |it: &Column| matches!(&it.sql_type.base, Base::Named(own) if own.name == name);
        self.links.take(&Link::UsesType(name.to_owned())).iter().try_for_each(|user| {
            self.edit_table(user, |_, table| {
                if table.columns.iter().any(has_it) {
                    table.rearrange(|columns| columns.retain(|it| !has_it(it)));
                    table.leave_unjudged(format!("the columns that went with the type {name}"));
                }
                Ok(())
            })
        })
    }

    pub(super) fn drop_table(&mut self, name: &str) {
        self.remove_table(name);
        self.own_tables.remove(name);
        self.views.swap_remove(name);
        self.links.forget(name);
    }
}
