//! Infers the types in INSERT, UPDATE, DELETE and MERGE.

use super::coerce::Typed;
use super::scope::Relation;
use super::{Analyzer, Fields, InferredColumn, is_query};
use crate::sql::SqlType;
use crate::sql::syntax::{Cursor, TokenRun, Tokens, last_name};

const MODIFIERS: [&str; 7] =
    ["low_priority", "high_priority", "delayed", "quick", "ignore", "into", "only"];

impl<'t> Analyzer<'t> {
    pub(super) fn insert(&mut self, mut cursor: Cursor<'t>) -> Fields {
        cursor.take();
        cursor.skip(&MODIFIERS);
        let path = cursor.path();
        let target = Relation { name: last_name(path).to_owned(), fields: self.stored_table(path) };
        let name = if cursor.eat(&["as"]) { &*cursor.take().text } else { last_name(path) };
        let rest = cursor.rest;
        let end = rest.until(0, |at| {
            rest.at(at).is("returning")
                || rest.at(at).is("on") && rest.at(at + 1).is_any(&["conflict", "duplicate"])
        });
        let alias = self.inserted(&target, Cursor::new(cursor.advance(end)));
        self.scope().add(Relation { name: name.to_owned(), ..target.clone() });
        if cursor.eat(&["on"]) {
            let name = alias.unwrap_or("excluded").to_owned();
            self.scope().relations.push(Relation { name, ..target.clone() });
            self.upsert(&target, Cursor::new(cursor.until(&["returning"])));
        }
        self.returning(cursor)
    }

    /// The columns and their rows. Returns the name that MySQL's `VALUES (…) AS name` gives the row.
    fn inserted(&mut self, target: &Relation, mut cursor: Cursor<'t>) -> Option<&'t str> {
        let listed = cursor.peek().is("(") && !is_query(cursor.rest.inside(0));
        let types: Vec<SqlType> = match listed.then(|| cursor.bracket("(")).flatten() {
            Some(names) => names.items().map(|name| self.target(target, name)).collect(),
            None => {
                target.fields.iter().flatten().map(|field| field.value.sql_type.clone()).collect()
            }
        };
        if cursor.eat(&["overriding"]) {
            cursor.advance(2);
        }
        let assign = |this: &mut Self, index: usize, value: &Typed| {
            types.get(index).into_iter().for_each(|wanted| this.expect(value, wanted));
        };
        if cursor.eat(&["set"]) {
            self.leniently(|this| this.assignments(target, cursor.rest));
        } else if cursor.eat_any(&["values", "value"]) {
            self.rows(&mut cursor, |this, index, item| {
                let value = this.expression(item);
                assign(this, index, &value);
                if let (false, [only], Some(fields)) = (listed, item, &target.fields)
                    && let (Some(slot), Some(field)) = (only.argument(), fields.get(index))
                {
                    this.unlisted.push((slot, field.name.clone()));
                }
            });
            let alias = cursor.eat(&["as"]).then(|| cursor.name()).flatten();
            self.finish(cursor.rest);
            return alias;
        } else if !cursor.eat(&["default", "values"]) {
            for (index, field) in self.query(cursor.rest).iter().flatten().enumerate() {
                assign(self, index, &field.value);
            }
            // MySQL's ON DUPLICATE KEY can name the columns of the query's tables.
            self.lenient |= self.mysql;
        }
        None
    }

    /// What follows the ON of ON CONFLICT or ON DUPLICATE KEY.
    fn upsert(&mut self, target: &Relation, mut cursor: Cursor<'t>) {
        if cursor.eat(&["duplicate", "key", "update"]) {
            return self.assignments(target, cursor.rest);
        }
        cursor.take();
        for key in cursor.bracket("(").unwrap_or_default().items().filter(|key| key.len() == 1) {
            self.expression(key);
        }
        cursor.clause(&["on", "constraint"], &["do"]);
        self.filter(&mut cursor, &["do"]);
        if let Some(list) = cursor.clause(&["do", "update", "set"], &["where"]) {
            self.assignments(target, list);
            self.filter(&mut cursor, &[]);
        }
        cursor.eat(&["do", "nothing"]);
        self.finish(cursor.rest);
    }

    pub(super) fn update(&mut self, mut cursor: Cursor<'t>) -> Fields {
        cursor.take();
        cursor.skip(&MODIFIERS);
        let target = self.add_target(cursor.until(&["set"]));
        let ends = ["from", "where", "order", "limit", "returning"];
        let list = cursor.clause(&["set"], &ends).unwrap_or_default();
        if let Some(tables) = cursor.clause(&["from"], &ends) {
            self.add_tables(tables);
        }
        self.filter(&mut cursor, &ends);
        self.endings(Cursor::new(cursor.until(&["returning"])), &Some(Vec::new()));
        let returned = self.returning(cursor);
        // PostgreSQL comes to these last, which decides the type of a parameter that is used twice.
        self.assignments(&target, list);
        returned
    }

    pub(super) fn delete(&mut self, mut cursor: Cursor<'t>) -> Fields {
        cursor.until(&["from"]);
        let ends = ["where", "order", "limit", "returning"];
        let tables = cursor.clause(&["from"], &ends).unwrap_or_default();
        let using = tables.until(0, |at| {
            tables.at(at).is("using")
                && (!tables.at(at + 1).is("(") || is_query(tables.inside(at + 1)))
        });
        // MySQL's USING lists the targets again.
        if !self.mysql || using == tables.len() {
            self.add_tables(tables.span(0, using));
        }
        self.add_tables(tables.tail(using + 1));
        self.filter(&mut cursor, &ends);
        self.endings(Cursor::new(cursor.until(&["returning"])), &Some(Vec::new()));
        self.returning(cursor)
    }

    pub(super) fn merge_into(&mut self, mut cursor: Cursor<'t>) -> Fields {
        cursor.eat(&["merge", "into"]);
        let target = self.add_target(cursor.until(&["using"]));
        self.add_tables(cursor.clause(&["using"], &["on"]).unwrap_or_default());
        let rest = cursor.rest;
        let action_end = |rest: TokenRun<'_>| {
            rest.until(0, |at| {
                rest.at(at).is("returning")
                    || rest.has(at, &["when", "matched"])
                    || rest.has(at, &["when", "not", "matched"])
            })
        };
        self.condition(cursor.advance(action_end(rest)).tail(1));
        // An action sees only some of the tables, so a name may seem ambiguous that is not.
        self.lenient = true;
        while cursor.eat(&["when"]) {
            let mut action = Cursor::new(cursor.advance(action_end(cursor.rest)));
            action.until(&["and", "then"]);
            if let Some(condition) = action.clause(&["and"], &["then"]) {
                self.condition(condition);
            }
            if action.eat(&["then", "update", "set"]) {
                self.assignments(&target, action.rest);
            } else if action.eat(&["then", "insert"]) {
                self.inserted(&target, action);
            }
        }
        self.returning(cursor)
    }

    /// Adds the table that is written to, and returns it under its own name. In MySQL it may be a
    /// join, any of whose columns can be set.
    fn add_target(&mut self, tables: TokenRun<'t>) -> Relation {
        self.add_tables(tables);
        let scope = self.scope();
        let fields = (!scope.partial).then(|| scope.visible.clone());
        Relation { name: last_name(Cursor::new(tables).path()).to_owned(), fields }
    }

    fn filter(&mut self, cursor: &mut Cursor<'t>, ends: &[&str]) {
        if let Some(condition) = cursor.clause(&["where"], ends) {
            self.condition(condition);
        }
    }

    fn returning(&mut self, mut cursor: Cursor<'t>) -> Fields {
        if cursor.eat(&["returning"]) {
            return self.outputs(cursor.rest);
        }
        self.finish(cursor.rest);
        Some(Vec::new())
    }

    fn assignments(&mut self, target: &Relation, list: TokenRun<'t>) {
        for mut item in list.items().map(Cursor::new) {
            let Some(names) = Some(item.until(&["="])).filter(|_| item.eat(&["="])) else {
                return self.finish(list);
            };
            let value = self.expression(item.rest);
            let values = if value.members.is_empty() {
                std::slice::from_ref(&value)
            } else {
                &value.members
            };
            for (name, value) in names.bare().items().zip(values) {
                let wanted = self.target(target, name);
                self.expect(value, &wanted);
            }
        }
    }

    /// The type of a column that is assigned to.
    fn target(&mut self, target: &Relation, name: TokenRun<'t>) -> SqlType {
        let mut cursor = Cursor::new(name);
        let path = cursor.path();
        let Some(fields) = target.fields.as_ref().filter(|fields| self.spend(fields.len())) else {
            return SqlType::default();
        };
        let sql_type = |field: &InferredColumn| field.value.sql_type.clone();
        match (path, self.field(fields, last_name(path)).map(sql_type)) {
            ([_], Some(found)) if cursor.is_done() => found,
            ([_], Some(found)) => {
                let whole = Typed::from(found);
                cursor
                    .bracket("[")
                    .map_or_else(SqlType::default, |index| self.subscript(&whole, index).sql_type)
            }
            ([only], None) => {
                let message = format!(
                    "column \"{}\" of relation \"{}\" does not exist",
                    only.text, target.name
                );
                self.missing_column(&only.text, message).sql_type
            }
            ([_, ..], _) if self.mysql => self.column(path).sql_type,
            _ => self.give_up(name).sql_type,
        }
    }
}
