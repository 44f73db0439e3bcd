//! Reads the rules of tables from DDL: column options, constraints, indexes, triggers and sequences.
//!
//! Nothing here is an error. What is not understood leaves its table's writes to a real database.

use super::Table;
use super::links::Link;
use super::reader::{ReadOutcome, SchemaReader, any_path, table_name};
use super::rules::{ColumnDefault, ColumnRules, ConstraintRule, KeyAction, Sequence, object_name};
use crate::sql::Dialect;
use crate::sql::syntax::{Class, Cursor, TokenRun, Tokens, last_name};

/// Naming a constraint takes a look at the table's others, so a table keeps no more than these.
const MOST_CONSTRAINTS: usize = 1_000;

/// The words with which one of a column's options ends the default before it.
const AFTER_DEFAULT: [&str; 14] = [
    "not",
    "null",
    "constraint",
    "primary",
    "unique",
    "references",
    "check",
    "collate",
    "on",
    "comment",
    "auto_increment",
    "first",
    "after",
    "invisible",
];

impl SchemaReader<'_> {
    /// Reads what follows the type of the column that `item` defines.
    fn column_rules(&mut self, table: &mut Table, item: TokenRun<'_>) {
        if let Some(index) = table.position(&item.at(0).text, self.dialect) {
            self.rules_of_column(table, index, item);
        }
    }

    pub(super) fn rules_of_column(&mut self, table: &mut Table, index: usize, item: TokenRun<'_>) {
        let Some(name) = table.columns.get(index).map(|it| it.name.clone()) else { return };
        let mut cursor = Cursor::new(item.tail(1));
        let (sql_type, mut rules, mut label) = (cursor.type_name(), ColumnRules::default(), None);
        let own_sequence = object_name(table.own_name(), &name, "seq");
        let mut counts = |options: TokenRun<'_>, always| {
            self.schema
                .sequences
                .insert(own_sequence.clone(), sequence(Sequence::default(), options));
            ColumnDefault::Sequence { name: own_sequence.clone(), always }
        };
        if sql_type.at(0).syntax().contains("serial") {
            rules.default = counts(&[], false);
        }
        let options = cursor.rest;
        let identity = options.until(0, |at| options.has(at, &["as", "identity"]));
        (rules.is_identity, rules.type_word) =
            (identity < options.len(), sql_type.at(0).text.to_string());
        if rules.is_identity || options.iter().any(|token| token.is("auto_increment")) {
            let settings =
                if options.at(identity + 2).is("(") { options.inside(identity + 2) } else { &[] };
            rules.default = counts(settings, options.before(identity, 1).is("always"));
        }
        if self
            .schema
            .constrained_domains
            .contains(last_name(sql_type.span(0, sql_type.path_end(0))))
        {
            table.leave_unjudged(format!("the domain of the column {name}"));
        }
        // After a type of text, BINARY asks MySQL to compare bytes.
        let is_binary = item.tail(2).iter().any(|token| token.is("binary"));
        rules.collation = collation(item).or_else(|| is_binary.then(|| "utf8mb4_bin".into()));
        while !cursor.is_done() {
            if cursor.eat(&["by", "default"]) || cursor.eat(&["as", "identity"]) {
                cursor.bracket("(");
            } else if cursor.eat(&["default"]) {
                let end = cursor.rest.until(1, |at| cursor.rest.at(at).is_any(&AFTER_DEFAULT));
                rules.default = self.default(cursor.advance(end.max(cursor.rest.after(0))));
            } else if cursor.eat(&["constraint"]) {
                label = Some(&*cursor.take().text);
            } else if cursor.eat(&["primary", "key"]) {
                table.rules.key_name = label.take().map(str::to_owned);
            } else if cursor.eat(&["on", "update"]) {
                rules.follows_updates = true;
            } else if cursor.peek().is("as") {
                rules.default = ColumnDefault::Computed;
                table.leave_unjudged(format!("the generated column {name}"));
                break;
            } else if cursor.peek().is("references") && self.dialect == Dialect::Mysql {
                table.leave_unjudged(format!("the REFERENCES beside the column {name}, which MySQL ignores and MariaDB does not"));
                break;
            } else if cursor.peek().is_any(&["unique", "references", "check"]) {
                self.constraint_body(table, label.take(), vec![name.clone()], &mut cursor);
            } else {
                cursor.advance(cursor.rest.after(0));
            }
        }
        table.rules.columns.insert(name, rules);
    }

    pub(super) fn default(&self, expression: TokenRun<'_>) -> ColumnDefault {
        let call = expression.bare();
        if call.has(0, &["nextval", "("])
            && call.after(1) == call.len()
            && call.at(2).class == Class::String
        {
            let name = call.at(2).text.rsplit('.').next().unwrap_or_default().trim_matches('"');
            return ColumnDefault::Sequence { name: name.to_owned(), always: false };
        }
        match call {
            [word, ..] if word.is("null") => ColumnDefault::None,
            _ => ColumnDefault::Expression(expression.source(self.source.text).to_owned()),
        }
    }

    /// Reads a constraint or an index that is an item of a table.
    pub(super) fn table_rule(&self, table: &mut Table, item: TokenRun<'_>) {
        let mut cursor = Cursor::new(item);
        let is_named = cursor.eat(&["constraint"])
            && !cursor.peek().is_any(&["primary", "unique", "foreign", "check"]);
        let label = is_named.then(|| &*cursor.take().text);
        match cursor.peek().syntax() {
            "primary" if cursor.rest.iter().any(|token| token.is("(")) && !is_deferrable(item) => {
                table.rules.key_name = label.map(str::to_owned)
            }
            "foreign" => {
                cursor.until(&["("]);
                let columns = self.column_names(table, cursor.bracket("(").unwrap_or_default());
                self.constraint_body(table, label, columns.unwrap_or_default(), &mut cursor);
            }
            "unique" | "check" => self.constraint_body(table, label, Vec::new(), &mut cursor),
            "key" | "index" | "fulltext" | "spatial" | "vector" => note_index(table, cursor),
            other => {
                table.rules.has_unknown_keys |= other != "exclude";
                table.leave_unjudged(format!("its {} constraint", other.to_uppercase()));
            }
        }
    }

    /// Reads from UNIQUE, REFERENCES or CHECK on. `columns` are those that came before the word.
    fn constraint_body<'t>(
        &self,
        table: &mut Table,
        mut label: Option<&'t str>,
        mut columns: Vec<String>,
        cursor: &mut Cursor<'t>,
    ) {
        if table.rules.constraints.len() >= MOST_CONSTRAINTS {
            cursor.take();
            (table.rules.has_unknown_keys, table.rules.has_triggers) = (true, true);
            return table.leave_unjudged(format!("more than {MOST_CONSTRAINTS} constraints"));
        }
        let checked_column = columns
            .first()
            .filter(|_| cursor.peek().is("check"))
            .map(|it| format!("{}.{it}", table.own_name()));
        let rule = match cursor.take().syntax() {
            "unique" => {
                cursor.eat_any(&["key", "index"]);
                cursor.eat(&["nulls", "distinct"]);
                if columns.is_empty() {
                    label = cursor.rest.at(1).is("(").then(|| &*cursor.take().text).or(label);
                    columns = cursor
                        .bracket("(")
                        .and_then(|list| self.column_names(table, list))
                        .unwrap_or_default();
                }
                if cursor.peek().is("nulls") || is_deferrable(cursor.rest) {
                    columns.clear();
                }
                ConstraintRule::Unique
            }
            "check" => {
                let condition = cursor.bracket("(").unwrap_or_default();
                let folded = |name: &str| match self.dialect {
                    Dialect::Mysql => name.to_lowercase(),
                    _ => name.to_owned(),
                };
                let names = condition.iter().filter(|it| it.is_name()).map(|it| folded(&it.text));
                let names = foldhash::HashSet::from_iter(names);
                let named = table.columns.iter().filter(|it| names.contains(&folded(&it.name)));
                columns = named.map(|column| column.name.clone()).collect();
                if cursor.eat(&["not", "enforced"]) {
                    return;
                }
                ConstraintRule::Check(condition.source(self.source.text).to_owned())
            }
            _ => {
                let parent = table_name(cursor.path());
                let referred =
                    cursor.bracket("(").unwrap_or_default().items().map(|it| it.joined()).collect();
                let (mut on_delete, mut on_update) = (KeyAction::NoAction, KeyAction::NoAction);
                cursor.eat(&["match", "simple"]);
                while cursor.eat(&["on"]) {
                    let event =
                        if cursor.take().is("delete") { &mut on_delete } else { &mut on_update };
                    *event = match cursor.take().syntax() {
                        "cascade" => KeyAction::Cascade,
                        "restrict" => KeyAction::Restrict,
                        _ => match cursor.take().syntax() {
                            "null" => KeyAction::SetNull,
                            "default" => KeyAction::SetDefault,
                            _ => KeyAction::NoAction,
                        },
                    };
                }
                if cursor.peek().is_any(&["match", "("]) {
                    columns.clear();
                }
                ConstraintRule::ForeignKey { parent, columns: referred, on_delete, on_update }
            }
        };
        if columns.is_empty() && matches!(rule, ConstraintRule::Unique) {
            table.rules.has_unknown_keys = true;
            return table
                .leave_unjudged("a unique key that is deferrable, or more than a list of columns");
        }
        let deferred = is_deferrable(cursor.rest);
        table.add_constraint(label, columns, rule, deferred);
        if let Some((constraint, column)) = table.rules.constraints.last_mut().zip(checked_column) {
            constraint.belong_to(column);
        }
    }

    /// The columns of a key, unless it has an expression, a prefix or a collation of its own.
    fn column_names(&self, table: &Table, list: TokenRun<'_>) -> Option<Vec<String>> {
        let name = |item: TokenRun<'_>| {
            let is_plain = item
                .tail(1)
                .iter()
                .all(|token| token.is_any(&["asc", "desc", "nulls", "first", "last"]));
            Some(
                table.columns
                    [table.position(&item.at(0).text, self.dialect).filter(|_| is_plain)?]
                .name
                .clone(),
            )
        };
        list.items().map(name).collect()
    }

    /// Reads a statement about an index, a trigger, a rule or a sequence. `cursor` is after that word.
    pub(super) fn other_object(
        &mut self,
        statement: TokenRun<'_>,
        object: &str,
        mut cursor: Cursor<'_>,
    ) -> ReadOutcome {
        cursor.skip(&["concurrently", "if", "not", "exists"]);
        let (verb, name) = (statement.at(0).syntax(), last_name(cursor.path()));
        match (verb, object) {
            ("create" | "alter", "sequence") => {
                let own = self.schema.sequences.entry(name.to_owned()).or_default();
                *own = sequence(*own, cursor.rest);
            }
            ("create", "extension") => _ = self.warnings.extensions.insert(name.to_owned()),
            ("create", "schema") => {
                self.schema.namespaces.push(name.to_owned());
                let rest = cursor.rest.source(self.source.text);
                self.pass_over(rest, "no semicolon parts it from CREATE SCHEMA")?;
            }
            ("alter", "schema") if cursor.peek().is("rename") => {
                self.warn(0, "ALTER SCHEMA is passed over, so its tables keep their old names");
            }
            ("drop", "schema") if cursor.rest.iter().any(|it| it.is("cascade")) => {
                for table in self.links.take(&Link::LiesIn(name.to_owned())) {
                    if self.schema.tables.get(&table).is_some_and(|it| it.schema_name() == name) {
                        self.drop_table(&table);
                    }
                }
            }
            ("drop", "aggregate") => _ = self.schema.aggregates.remove(name),
            ("drop", "index") => {
                // In MySQL, each table's indexes have names of their own.
                let tables = match cursor.eat(&["on"]) {
                    true => vec![any_path(&mut cursor).joined()],
                    false => self.links.take(&Link::HasConstraint(name.to_owned())),
                };
                for table in tables {
                    self.edit_table(&table, |reader, table| {
                        table.rules.constraints.retain(|it| {
                            !matches!(it.rule, ConstraintRule::Unique)
                                || it.name(reader.dialect) != name
                        });
                        Ok(())
                    })?;
                }
            }
            ("create", "trigger" | "rule") => {
                cursor.until(&[if object == "rule" { "to" } else { "on" }]);
                cursor.take();
                self.edit_table(&cursor.path().joined(), |_, table| {
                    table.rules.has_triggers = true;
                    table.leave_unjudged(format!("the {object} {name}"));
                    Ok(())
                })?;
            }
            ("create", "index") if statement.at(1).is("unique") => {
                cursor.until(&["on"]);
                cursor.skip(&["on", "only"]);
                let path = cursor.path();
                cursor.until(&["("]);
                let list = cursor.bracket("(").unwrap_or_default();
                let is_whole = !cursor.rest.iter().any(|token| token.is_any(&["where", "not"]));
                self.edit_table(&path.joined(), |reader, table| {
                    match reader.column_names(table, list).filter(|_| is_whole) {
                        Some(columns) => {
                            let made = object_name(table.own_name(), &columns.join("_"), "idx");
                            table.rules.unique_indexes.push(if name.is_empty() {
                                made.clone()
                            } else {
                                name.to_owned()
                            });
                            table.add_constraint(
                                Some(if name.is_empty() { &made } else { name }),
                                columns,
                                ConstraintRule::Unique,
                                false,
                            );
                        }
                        None => table.leave_unjudged(
                            format!("a partial or computed unique index {name}").trim_end(),
                        ),
                    }
                    Ok(())
                })?;
            }
            ("create", "index") => {
                cursor.until(&["on"]);
                cursor.skip(&["on", "only"]);
                self.edit_table(&cursor.path().joined(), |_, table| {
                    note_index(table, cursor);
                    Ok(())
                })?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads what follows the bracket of a CREATE TABLE.
    pub(super) fn table_options(&mut self, table: &mut Table, options: TokenRun<'_>) {
        table.rules.collation = collation(options);
        let at = options.until(0, |at| options.at(at).is("auto_increment"));
        let start = options.at(options.skip(at + 1, &["="])).text.parse();
        for (rules, start) in table.rules.columns.values().zip(start.iter().cycle()) {
            if let ColumnDefault::Sequence { name, .. } = &rules.default {
                self.schema.sequences.entry(name.clone()).or_default().start = *start;
            }
        }
        if options
            .iter()
            .any(|token| token.is_any(&["partition", "versioning", "myisam", "memory"]))
        {
            table.leave_unjudged("its partitions, versioning or storage engine");
        }
    }

    /// Reads one action of an ALTER TABLE, once the columns have been changed as it says.
    pub(super) fn alter_rules(&mut self, table: &mut Table, action: TokenRun<'_>) {
        let mut cursor = Cursor::new(action);
        let (verb, explicit) = (cursor.take().syntax(), cursor.eat(&["column"]));
        let optional = cursor.eat(&["if", "not", "exists"]) || cursor.eat(&["if", "exists"]);
        let is_constraint =
            !explicit && cursor.peek().is_any(&["constraint", "foreign", "check", "index", "key"]);
        let own =
            table.rules.columns.keys().find(|it| self.is_same(it, &cursor.peek().text)).cloned();
        let (subject, dialect) = (own.as_deref().unwrap_or(&cursor.peek().text), self.dialect);
        match verb {
            "add" if !explicit && self.is_constraint(cursor.rest) => {
                self.table_rule(table, cursor.rest)
            }
            "add" if (optional || self.in_block) && table.rules.columns.contains_key(subject) => {}
            "add" => cursor
                .bracket("(")
                .unwrap_or(cursor.rest)
                .items()
                .for_each(|item| self.column_rules(table, item)),
            "modify" => {
                self.rename_column(table, subject, cursor.peek().spelled());
                self.column_rules(table, cursor.rest);
            }
            "change" => {
                self.rename_column(table, subject, cursor.rest.at(1).spelled());
                self.column_rules(table, cursor.rest.tail(1));
            }
            "drop" | "rename" if is_constraint => {
                cursor.skip(&["constraint", "foreign", "check", "index", "key", "if", "exists"]);
                let (name, new) = (&*cursor.take().text, &*cursor.rest.at(1).text);
                if name == table.key_name(dialect) && verb == "drop" {
                    table.key.clear();
                } else if name == table.key_name(dialect) {
                    table.rules.key_name = Some(new.to_owned());
                }
                table.rules.constraints.retain(|it| verb != "drop" || it.name(dialect) != name);
                table
                    .rules
                    .constraints
                    .iter_mut()
                    .filter(|it| it.name(dialect) == name)
                    .for_each(|it| it.rename(new));
            }
            "drop" => {
                table.rules.columns.remove(subject);
                table
                    .rules
                    .constraints
                    .retain(|it| !it.columns.iter().any(|column| column == subject));
            }
            "rename" => self.rename_column(table, subject, cursor.rest.at(2).spelled()),
            "alter" if !is_constraint => {
                cursor.take();
                let own_sequence = object_name(table.own_name(), subject, "seq");
                let rules = table.rules.columns.entry(subject.to_owned()).or_default();
                if cursor.eat(&["set", "default"]) {
                    rules.default = self.default(cursor.rest);
                } else if cursor.eat(&["drop", "default"]) || cursor.eat(&["drop", "identity"]) {
                    rules.default = ColumnDefault::None;
                    rules.is_identity = false;
                } else if cursor.eat(&["add", "generated"]) {
                    rules.is_identity = true;
                    rules.default = ColumnDefault::Sequence {
                        name: own_sequence.clone(),
                        always: cursor.peek().is("always"),
                    };
                    self.schema
                        .sequences
                        .insert(own_sequence, sequence(Sequence::default(), cursor.rest));
                } else {
                    rules.collation = collation(cursor.rest).or(rules.collation.take());
                }
            }
            "enable" | "force" if cursor.peek().is("row") => {
                table.rules.unreadable = Some("has row level security".into())
            }
            "attach" | "inherit" => table.rules.unreadable = Some(HAS_RELATIVES.into()),
            "owner" | "validate" | "replica" | "cluster" | "set" | "reset" | "enable"
            | "disable" | "comment" => {}
            other => table
                .leave_unjudged(format!("what ALTER TABLE … {} did to it", other.to_uppercase())),
        }
    }

    fn is_same(&self, column: &str, other: &str) -> bool {
        column == other || self.dialect == Dialect::Mysql && column.eq_ignore_ascii_case(other)
    }

    fn rename_column(&self, table: &mut Table, old: &str, new: &str) {
        let rules = table.rules.columns.remove(old);
        table.rules.columns.extend(rules.map(|rules| (new.to_owned(), rules)));
        let columns = table.rules.constraints.iter_mut().flat_map(|it| &mut it.columns);
        columns.filter(|column| *column == old).for_each(|column| new.clone_into(column));
    }
}

fn note_index(table: &mut Table, mut cursor: Cursor<'_>) {
    cursor.until(&["("]);
    table.rules.indexed.push(cursor.rest.at(1).text.to_string());
}

pub(super) const HAS_RELATIVES: &str = "has partitions or inherits";

/// Whether the options that come next say DEFERRABLE, so that a check may wait for the commit.
fn is_deferrable(options: TokenRun<'_>) -> bool {
    (0..options.len()).any(|at| {
        options.at(at).is_any(&["deferrable", "deferred"]) && !options.before(at, 1).is("not")
    })
}

/// The collation that the options name, or that MySQL's character set among them comes with.
fn collation(options: TokenRun<'_>) -> Option<String> {
    let after = |words: &[&str]| {
        let at = options.until(0, |at| options.has(at, words));
        let name = options.tail(options.skip(at + words.len(), &["="]));
        (at < options.len()).then(|| name.at(name.path_end(0).max(1) - 1).text.to_string())
    };
    let charset = after(&["character", "set"])
        .or_else(|| after(&["default", "charset"]))
        .or_else(|| after(&["charset", "="]));
    after(&["collate"])
        .or(charset.filter(|it| it != "utf8mb4").map(|it| format!("{it}_general_ci")))
}

/// A sequence with the START and INCREMENT among these options.
fn sequence(before: Sequence, options: TokenRun<'_>) -> Sequence {
    let number = |words: &[&str]| {
        let at = options.iter().position(|token| token.is_any(words))?;
        // A sequence that counts down gets a 0, which tables decline.
        Some(options.at(options.skip(at + 1, &["with", "by", "="])).text.parse().unwrap_or(0))
    };
    Sequence {
        start: number(&["start", "restart"]).unwrap_or(before.start),
        increment: number(&["increment"]).unwrap_or(before.increment),
    }
}
