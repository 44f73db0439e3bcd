//! The `stuntdb.*` calls by which a test steers its own database, in SQL and from Rust.

use super::Session;
use super::arguments::conform;
use crate::engine::{Handler, JournalEntry, Response};
use crate::sql::types::Base;
use crate::sql::{Column, Form, Matcher, Pattern, Shape, SqlError, SqlType, Statement, Value};
use std::sync::Arc;
use std::time::Duration;

/// Each addition rebuilds the database's index of them. A list in one call counts once.
const MOST_ADDED: usize = 2_000;

struct Signature {
    name: &'static str,
    usage: &'static str,
    /// How many of `arguments` must be given.
    required: usize,
    arguments: &'static [Base],
    columns: &'static [(&'static str, Base)],
}

const fn call(name: &'static str, usage: &'static str, arguments: &'static [Base]) -> Signature {
    Signature { name, usage, required: arguments.len(), arguments, columns: &[] }
}

static SIGNATURES: [Signature; 11] = {
    use Base::{Float8, Int4, Int8, Json, Text};
    [
        Signature {
            columns: &[
                ("seq", Int8),
                ("connection", Int8),
                ("sql", Text),
                ("normalized", Text),
                ("arguments", Json),
                ("handler", Text),
                ("outcome", Text),
                ("transaction", Text),
                ("duration_ms", Float8),
            ],
            ..call("journal", "select * from stuntdb.journal()", &[])
        },
        Signature {
            columns: &[("count", Int8)],
            ..call("count", "select stuntdb.count(PATTERN)", &[Text])
        },
        Signature {
            required: 1,
            ..call(
                "wait_for",
                "call stuntdb.wait_for(PATTERN, times, timeout_ms)",
                &[Text, Int4, Int4],
            )
        },
        call("stub", "call stuntdb.stub(YAML or JSON)", &[Text]),
        call("verify", "call stuntdb.verify()", &[]),
        call("verify_order", "call stuntdb.verify_order(PATTERN, …)", &[Text]),
        call("save", "call stuntdb.save()", &[]),
        call("restore", "call stuntdb.restore()", &[]),
        Signature {
            columns: &[
                ("collection", Text),
                ("key", Text),
                ("change", Text),
                ("old", Json),
                ("new", Json),
            ],
            ..call("changes", "select * from stuntdb.changes()", &[])
        },
        Signature {
            columns: &[("key", Text), ("value", Json)],
            ..call("rows", "select * from stuntdb.rows(COLLECTION)", &[Text])
        },
        call("reset", "call stuntdb.reset()", &[]),
    ]
};

/// The call's shape, and where each of its columns is in a full row. Refuses an unknown call or
/// column, and a wrong number of arguments.
pub(super) fn shape(name: &str, form: &Form) -> Result<(Shape, Vec<usize>), SqlError> {
    let given = form.slots.len();
    let Some(signature) = SIGNATURES.iter().find(|signature| signature.name == name) else {
        let names: Vec<_> = SIGNATURES.iter().map(|signature| signature.name).collect();
        return Err(SqlError::new("42883", format!("stuntdb.{name}() does not exist"))
            .hint(format!("The control calls are {}.", names.join(", "))));
    };
    if given < signature.required || (given > signature.arguments.len() && name != "verify_order") {
        return Err(SqlError::new(
            "42883",
            format!("stuntdb.{name}() does not take {given} arguments"),
        )
        .hint(format!("Write: {}", signature.usage)));
    }
    let arguments = signature.arguments.iter().cycle().take(given).cloned().map(SqlType::from);
    let (mut columns, mut places) = (Vec::new(), Vec::new());
    let direct = !form.normalized.contains(" from ");
    for (source, label) in form.selected.iter().zip(&form.labels) {
        let all = signature.columns.iter().enumerate();
        let whole = direct || source == "*";
        let before = places.len();
        for (at, (own, base)) in all.filter(|(_, (own, _))| whole || own == source) {
            // Unless it is given an alias, MySQL would label the call with its text.
            let aliased = !whole || (direct && signature.columns.len() == 1 && source != name);
            columns
                .push(Column::new(if aliased { label.as_str() } else { own }, base.clone().into()));
            places.push(at);
        }
        if !whole && places.len() == before {
            let has: Vec<_> = signature.columns.iter().map(|(own, _)| *own).collect();
            let message = format!("stuntdb.{name}() has no column \"{source}\"");
            return Err(SqlError::new("42703", message)
                .hint(format!("Its columns are ({}).", has.join(", "))));
        }
    }
    if form.selected.is_empty() {
        let own = signature.columns.iter();
        columns.extend(own.map(|(own, base)| Column::new(*own, base.clone().into())));
        places.extend(0..columns.len());
    }
    Ok((Shape::new(arguments.collect(), columns), places))
}

fn invalid(message: impl Into<String>) -> SqlError {
    SqlError::new("22023", message)
}

fn text(value: &Value) -> Result<&str, SqlError> {
    let text = match value {
        Value::Binary(bytes) => str::from_utf8(bytes).ok(),
        other => other.as_str(),
    };
    text.ok_or_else(|| invalid(format!("a control call needs text here, not {value}")))
}

fn number(value: Option<&Value>, what: &str, default: u64) -> Result<u64, SqlError> {
    let Some(value) = value else { return Ok(default) };
    // JavaScript drivers bind every number as a float.
    let whole =
        value.as_i64().map_or_else(|| value.to_string().parse().ok(), |n| n.try_into().ok());
    whole.ok_or_else(|| invalid(format!("{what} must be a whole number from 0, not {value}")))
}

fn journal_row(entry: JournalEntry) -> Vec<Value> {
    vec![
        (entry.seq as i64).into(),
        (entry.connection as i64).into(),
        entry.statement.sql().into(),
        entry.statement.normalized().into(),
        serde_json::to_string(&entry.statement.values).ok().into(),
        entry.handler().into(),
        entry.outcome().into(),
        entry.transaction.name().into(),
        entry.duration_ms().into(),
    ]
}

impl Session {
    pub(super) async fn control(
        &mut self,
        name: &str,
        statement: &Statement,
    ) -> Result<Response, SqlError> {
        let ((shape, places), values) = (shape(name, &statement.form)?, &statement.values);
        let first = || text(values.first().unwrap_or(&Value::Null));
        let json =
            |value: Option<serde_json::Value>| Value::from(value.map(|value| value.to_string()));
        let store = self.connection.store.clone();
        let mut rows: Vec<Vec<Value>> = Vec::new();
        match name {
            "journal" => rows.extend(self.entries().into_iter().map(journal_row)),
            "count" => rows.push(vec![(self.count(first()?)? as i64).into()]),
            "changes" => rows.extend(store.changes().into_iter().map(|it| {
                vec![
                    it.collection.into(),
                    it.key.into(),
                    it.change.name().into(),
                    json(it.old),
                    json(it.new),
                ]
            })),
            "rows" => {
                rows.extend(
                    store
                        .entries(first()?)
                        .into_iter()
                        .map(|(key, value)| vec![key.into(), json(Some(value))]),
                );
            }
            "wait_for" => {
                let times = number(values.get(1), "times", 1)?;
                let timeout = Duration::from_millis(number(values.get(2), "timeout_ms", 5000)?);
                self.wait_for(first()?, times, timeout)?.await?;
            }
            "stub" => self.stub(first()?)?,
            "verify" => self.verify()?,
            "verify_order" => {
                self.verify_order(&values.iter().map(text).collect::<Result<Vec<_>, _>>()?)?
            }
            "save" => store.save(),
            "restore" => self.restore(),
            _ => self.reset_database(),
        }
        Ok(if shape.columns.is_empty() {
            Response::count(0)
        } else {
            let selected = rows.iter().map(|row| places.iter().map(|&at| row[at].clone()));
            Response::rows(shape.columns, selected)
        })
    }

    pub(crate) fn matcher(&self, pattern: Pattern) -> Result<Matcher, SqlError> {
        Matcher::new(pattern, self.engine.normalizer(), self.engine.limits().regex_size)
    }

    /// The journal has values as their columns took them, padded or rounded, so a pattern's literals
    /// count in that form too.
    fn sql_matcher(&self, pattern: &str) -> Result<Matcher, SqlError> {
        let layout = self.engine.layout(&self.database.name);
        Ok(self.matcher(Pattern::Sql(pattern.to_owned()))?.or_with(|statement| {
            let plan = self.engine.plans.base(&self.engine, &layout, statement);
            // A literal that its column refuses was journalled as it came.
            let _ = conform(statement, &plan.shape, &self.connection);
        }))
    }

    pub(crate) fn entries(&self) -> Vec<JournalEntry> {
        self.database.journal.lock().entries().cloned().collect()
    }

    pub(crate) fn count(&self, pattern: &str) -> Result<u64, SqlError> {
        let matcher = self.sql_matcher(pattern)?;
        self.database.journal.lock().count(&matcher)
    }

    pub(crate) fn wait_for(
        &self,
        pattern: &str,
        times: u64,
        timeout: Duration,
    ) -> Result<impl Future<Output = Result<(), SqlError>> + use<>, SqlError> {
        let (database, matcher) = (self.database.clone(), self.sql_matcher(pattern)?);
        Ok(async move { database.wait_for(&matcher, times, timeout).await })
    }

    pub(crate) fn stub(&self, text: &str) -> Result<(), SqlError> {
        let name = format!("stub #{}", self.database.added_handlers().len() + 1);
        let read = (self.engine.options.read_stub)(&name, text, &self.engine, &self.schema());
        self.add_handler(&read.map_err(invalid)?)
    }

    pub(crate) fn add_handler(&self, handler: &Arc<dyn Handler>) -> Result<(), SqlError> {
        if self.database.added_handlers().len() >= MOST_ADDED {
            let message = format!("a database takes at most {MOST_ADDED} calls of stuntdb.stub()");
            return Err(SqlError::new("54000", message)
                .hint("Pass a list in one call, or call stuntdb.reset()."));
        }
        self.database.add(handler);
        Ok(())
    }

    pub(crate) fn verify(&self) -> Result<(), SqlError> {
        self.database.verify(&self.engine)
    }

    pub(crate) fn verify_order(&self, patterns: &[impl AsRef<str>]) -> Result<(), SqlError> {
        let matchers = patterns.iter().map(|pattern| self.sql_matcher(pattern.as_ref()));
        self.database.verify_order(&matchers.collect::<Result<Vec<_>, _>>()?)
    }

    pub(crate) fn restore(&mut self) {
        self.forget_writes();
        self.connection.store.restore();
    }

    pub(crate) fn reset_database(&mut self) {
        self.forget_writes();
        self.run = None;
        self.database.reset(self.engine.options.upstream.as_ref().map(|upstream| upstream.id()));
    }
}
