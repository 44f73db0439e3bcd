//! Infers the columns of queries: WITH, set operations, SELECT and VALUES.

use super::coerce::Typed;
use super::from::COPY_STEPS;
use super::scope::{Relation, Scope};
use super::{Analyzer, Fields, InferredColumn};
use crate::sql::facts::{label, select_list, split_alias};
use crate::sql::syntax::{Class, Cursor, TokenRun, Tokens};
use crate::sql::types::Base;

const SET_OPERATORS: [&str; 3] = ["union", "intersect", "except"];
const ENDINGS: [&str; 5] = ["order", "limit", "offset", "fetch", "for"];

impl<'t> Analyzer<'t> {
    /// A query whose columns are read as they are, so that nothing else gives them a type.
    pub(super) fn settled_query(&mut self, tokens: TokenRun<'t>) -> Fields {
        let fields = self.query(tokens)?.into_iter();
        Some(
            fields
                .map(|field| InferredColumn { value: self.settle(field.value), ..field })
                .collect(),
        )
    }

    /// Infers the columns of any statement that may give rows.
    pub(super) fn query(&mut self, tokens: TokenRun<'t>) -> Fields {
        let (scopes, expressions) = (self.scopes.len(), self.expressions.len());
        self.scopes.push(Scope::default());
        let fields = self.nested(|this| {
            let mut cursor = Cursor::new(tokens.bare());
            if cursor.eat(&["with"]) && this.with(&mut cursor).is_none() {
                this.give_up(cursor.rest);
                return None;
            }
            match cursor.peek().syntax() {
                "insert" | "replace" => this.insert(cursor),
                "update" => this.update(cursor),
                "delete" => this.delete(cursor),
                "merge" => this.merge_into(cursor),
                "call" => this.procedure(cursor),
                _ => this.compound(cursor.rest),
            }
        });
        self.scopes.truncate(scopes);
        self.expressions.truncate(expressions);
        fields
    }

    fn with(&mut self, cursor: &mut Cursor<'t>) -> Option<()> {
        let recursive = cursor.eat(&["recursive"]);
        loop {
            let (name, names) = (cursor.name()?, cursor.bracket("("));
            cursor.skip(&["as", "not", "materialized"]);
            let body = cursor.bracket("(")?;
            let define = |this: &mut Self, query: TokenRun<'t>| {
                let fields = this.settled_query(query);
                let fields =
                    if let Some(names) = names { this.renamed(fields, names) } else { fields };
                this.expressions.push(Relation { name: name.to_owned(), fields });
            };
            // The part before UNION gives a recursive query its columns.
            let mut rest = Cursor::new(body);
            let first = rest.until(&["union"]);
            if recursive && rest.eat(&["union"]) && !first.at(0).is("with") {
                define(self, first);
                rest.skip(&["all", "distinct"]);
                let known = self.expressions.last().and_then(|last| last.fields.clone());
                let later = self.query(rest.rest);
                for (field, known) in later.iter().flatten().zip(known.iter().flatten()) {
                    self.expect(&field.value, &known.value.sql_type.bare());
                }
                let own = self.expressions.last_mut()?.fields.iter_mut().flatten();
                own.for_each(|field| field.value.nullable = true);
            } else {
                define(self, body);
            }
            if !cursor.eat(&[","]) {
                return Some(());
            }
        }
    }

    fn compound(&mut self, tokens: TokenRun<'t>) -> Fields {
        let locks = tokens.until(0, |at| tokens.has(at, &["lock", "in", "share"]));
        let mut cursor = Cursor::new(tokens.span(0, locks));
        let mut branches = Cursor::new(cursor.until(&ENDINGS));
        let first = branches.until(&SET_OPERATORS);
        let alone = branches.is_done();
        let mut fields = if alone { self.simple(first) } else { self.query(first) };
        while branches.eat_any(&SET_OPERATORS) {
            branches.skip(&["all", "distinct"]);
            let other = self.query(branches.until(&SET_OPERATORS));
            for (index, field) in fields.iter_mut().flatten().enumerate() {
                let other = other.as_ref().and_then(|other| other.get(index));
                let other = other.map(|other| other.value.clone()).unwrap_or_default();
                field.value = self.common(&[std::mem::take(&mut field.value), other]);
            }
            self.spend(fields.iter().flatten().count() * COPY_STEPS).then_some(())?;
        }
        if !alone || !first.at(0).is("select") {
            self.scope().add(Relation { name: String::new(), fields: fields.clone() });
        }
        self.endings(cursor, &fields);
        fields
    }

    /// A query without set operators, whose tables stay in the innermost scope.
    fn simple(&mut self, tokens: TokenRun<'t>) -> Fields {
        match tokens.at(0).syntax() {
            "select" => self.select(tokens),
            "values" => self.values(tokens.tail(1)),
            "table" => self.table(tokens.tail(1)),
            "(" if tokens.after(0) == tokens.len() => self.query(tokens),
            _ => {
                self.give_up(tokens);
                None
            }
        }
    }

    fn select(&mut self, tokens: TokenRun<'t>) -> Fields {
        let (list, end) = select_list(tokens, 0);
        let mut cursor = Cursor::new(tokens.tail(end));
        let ends = ["from", "where", "group", "having", "window", "into"];
        let mut stored = cursor.clause(&["into"], &ends).is_some();
        if let Some(tables) = cursor.clause(&["from"], &ends) {
            self.add_tables(tables);
        }
        let fields = self.outputs(list);
        if let Some(condition) = cursor.clause(&["where"], &ends) {
            self.condition(condition);
        }
        if self.mysql {
            self.scope().aliases = fields.clone().unwrap_or_default();
        }
        if tokens.has(1, &["distinct", "on"]) {
            self.sort_keys(tokens.inside(3), &fields);
        }
        if let Some(keys) = cursor.clause(&["group", "by"], &ends) {
            self.sort_keys(Cursor::new(keys).until(&["with"]), &fields);
        }
        if let Some(condition) = cursor.clause(&["having"], &ends) {
            self.condition(condition);
        }
        for window in cursor.clause(&["window"], &ends).unwrap_or_default().items() {
            self.window(window.inside(2));
        }
        stored |= cursor.clause(&["into"], &ends).is_some();
        self.finish(cursor.rest);
        if stored { Some(Vec::new()) } else { fields }
    }

    /// A select or RETURNING list.
    pub(super) fn outputs(&mut self, list: TokenRun<'t>) -> Fields {
        let labels = if std::ptr::eq(list, self.labelled.0) { self.labelled.1 } else { &[] };
        let (mut fields, mut complete) = (Vec::new(), true);
        for (index, item) in list.items().enumerate() {
            let (expression, alias) = split_alias(item);
            if item.before(item.len(), 1).is("*") {
                let all = self.star(item);
                complete &= all.is_some();
                fields.extend(all.into_iter().flatten());
                continue;
            }
            let mut value = self.expression(expression);
            let name = match (labels.get(index), alias) {
                (Some(label), _) => label.clone(),
                (None, Some(alias)) => alias.spelled().to_owned(),
                (None, None)
                    if let [.., name] = expression
                        && expression.path_end(0) == expression.len() =>
                {
                    name.spelled().to_owned()
                }
                (None, None) => label(expression, self.slots).0,
            };
            // The form does not keep the string that MySQL takes for an alias.
            complete &= !labels.is_empty() || alias.is_none_or(|alias| alias.argument().is_none());
            let source = value.source.take().unwrap_or_else(|| name.clone());
            value.members.clear();
            fields.push(InferredColumn { name, source, value });
        }
        complete.then_some(fields)
    }

    fn star(&mut self, item: TokenRun<'t>) -> Fields {
        self.search().then_some(())?;
        let fields = match item.before(item.len(), 3) {
            _ if item.len() == 1 => {
                Some(&*self.scope()).filter(|scope| !scope.partial)?.visible.clone()
            }
            table if table.is_name() => self.relation(&table.text)?.fields.clone()?,
            _ => {
                self.give_up(item);
                return None;
            }
        };
        self.spend(fields.len() * COPY_STEPS).then_some(fields)
    }

    /// The items of each row of a VALUES list. What is no row is left in the cursor.
    pub(super) fn rows(
        &mut self,
        cursor: &mut Cursor<'t>,
        mut each: impl FnMut(&mut Self, usize, TokenRun<'t>),
    ) {
        loop {
            cursor.eat(&["row"]);
            let Some(row) = cursor.bracket("(") else { return };
            row.items().enumerate().for_each(|(index, item)| each(self, index, item));
            if !cursor.eat(&[","]) {
                return;
            }
        }
    }

    fn values(&mut self, tokens: TokenRun<'t>) -> Fields {
        let (mut cursor, mut columns) = (Cursor::new(tokens), Vec::<Vec<Typed>>::new());
        self.rows(&mut cursor, |this, index, item| {
            match (this.expression(item), columns.get_mut(index)) {
                (value, Some(column)) => column.push(value),
                (value, None) => columns.push(vec![value]),
            }
        });
        self.finish(cursor.rest);
        let field = |(index, values): (usize, &Vec<Typed>)| {
            InferredColumn::new(&format!("column{}", index + 1), self.common(values))
        };
        Some(columns.iter().enumerate().map(field).collect())
    }

    /// ORDER BY, LIMIT, OFFSET, FETCH and locks, in any order.
    pub(super) fn endings(&mut self, mut cursor: Cursor<'t>, fields: &Fields) {
        while !cursor.is_done() {
            if let Some(keys) = cursor.clause(&["order", "by"], &ENDINGS) {
                self.sort_keys(keys, fields);
            } else if cursor.eat_any(&["limit", "offset", "fetch"]) {
                cursor.skip(&["first", "next", "all"]);
                let mut clause = Cursor::new(cursor.until(&ENDINGS));
                if let count @ [_, ..] = clause.until(&["row", "rows"]) {
                    self.typed_as(count, Base::Int8);
                }
            } else if cursor.clause(&["for"], &ENDINGS).is_none() {
                return self.finish(cursor.rest);
            }
        }
    }

    /// The keys of ORDER BY and GROUP BY, where a bare name may be a label of the select list.
    pub(super) fn sort_keys(&mut self, keys: TokenRun<'t>, fields: &Fields) {
        for item in keys.items() {
            let mut key = Cursor::new(item).until(&["asc", "desc", "using"]);
            if key.before(key.len(), 2).is("nulls") {
                key = key.span(0, key.len() - 2);
            }
            if key.has(0, &["grouping", "sets"]) || key.at(0).is_any(&["rollup", "cube"]) {
                continue;
            }
            let labelled = match (key.bare(), fields) {
                ([only], _) if only.class == Class::Number => true,
                ([only], Some(all)) => {
                    self.spend(all.len()) && self.field(all, &only.text).is_some()
                }
                ([only], None) => only.is_name(),
                (other, _) => other.is_empty(),
            };
            if !labelled {
                let value = self.expression(key);
                self.settle(value);
            }
        }
    }

    /// What follows OVER, without its brackets.
    pub(super) fn window(&mut self, tokens: TokenRun<'t>) {
        let frames = ["rows", "range", "groups"];
        let mut cursor = Cursor::new(tokens);
        cursor.until(&["partition", "order", "rows", "range", "groups"]);
        for clause in ["partition", "order"] {
            if cursor.eat(&[clause, "by"]) {
                let rest = cursor.rest;
                let ends = |at: usize| {
                    rest.at(at).is("order")
                        || rest.at(at).is_any(&frames)
                            && rest.before(at, 1).syntax() != ","
                            && at > 0
                };
                self.sort_keys(cursor.advance(rest.until(0, ends)), &Some(Vec::new()));
            }
        }
        if cursor.eat_any(&["rows", "groups"]) {
            for slot in cursor.rest.iter().filter_map(|token| token.argument()) {
                let offset = self.argument(slot);
                self.expect(&offset, &Base::Int8.into());
            }
        }
    }
}
