//! The `stuntdb.*` calls by which a test steers its own database, in SQL and from Rust.

use super::control_query::ControlQuery;
use super::control_signatures::shape;
use super::journal_writer::JournalWriter;
use super::transaction::Transaction;
use crate::engine::dispatch::conform;
use crate::engine::{Change, Connection, Database, Engine, Handler, JournalEntry, Response, Route};
use crate::sql::{Matcher, Pattern, Shape, SqlError, SqlState, Statement, Value};
use crate::text::clip;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

/// Each addition rebuilds the database's index of added routes. A list in one call counts once.
const MOST_ADDED: usize = 2_000;

/// The control calls of one connection's database.
pub(crate) struct Control<'a> {
    pub(super) engine: &'a Engine,
    pub(super) database: &'a Arc<Database>,
    pub(super) connection: &'a mut Connection,
    pub(super) transaction: &'a mut Transaction,
    pub(super) journal: &'a mut JournalWriter,
}

/// This leaves room for a path, a class and the parameters of a test.
const LONGEST_TEST_NAME: usize = 2_000;

fn invalid(message: impl Into<String>) -> SqlError {
    SqlError::new(SqlState::INVALID_PARAMETER_VALUE, message)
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

impl Control<'_> {
    /// Answers `stuntdb.NAME(…)` in SQL. The library calls the other methods directly.
    pub(super) async fn call(
        mut self,
        name: &str,
        statement: &Statement,
    ) -> Result<Response, SqlError> {
        let mut warnings = Vec::new();
        let response = match ControlQuery::of(name, statement, self.engine)? {
            Some(query) => {
                let rows = self.run(name, query.arguments(statement), &mut warnings).await?;
                query.answer(rows, (self.engine, self.database), self.connection)?
            }
            None => {
                let (shape, places) = shape(name, &statement.form)?;
                let rows = self.run(name, &statement.values, &mut warnings).await?;
                let selected = rows.iter().map(|row| places.iter().map(|&at| row[at].clone()));
                if shape.columns.is_empty() {
                    Response::count(0)
                } else {
                    Response::rows(shape.columns, selected)
                }
            }
        };
        Ok(Response { warnings, ..response })
    }

    pub(super) fn shape(&self, name: &str, statement: &Statement) -> Result<Shape, SqlError> {
        match ControlQuery::of(name, statement, self.engine)? {
            Some(query) => Ok(query.shape),
            None => Ok(shape(name, &statement.form)?.0),
        }
    }

    /// Makes a call, and returns its rows with all their columns.
    async fn run(
        &mut self,
        name: &str,
        values: &[Value],
        warnings: &mut Vec<SqlError>,
    ) -> Result<Vec<Vec<Value>>, SqlError> {
        let first = || text(values.first().unwrap_or(&Value::Null));
        let json =
            |value: Option<serde_json::Value>| Value::from(value.map(|value| value.to_string()));
        let mut rows: Vec<Vec<Value>> = Vec::new();
        match name {
            "journal" => rows.extend(self.entries().into_iter().map(journal_row)),
            "count" => rows.push(vec![(self.count(first()?)? as i64).into()]),
            "changes" => rows.extend(self.changes(warnings).await?.into_iter().map(|it| {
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
                    self.rows(first()?)
                        .await?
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
            "stubs" => rows.extend(self.database.added_stubs().iter().flat_map(|(id, handler)| {
                let row = |route: &Route| {
                    vec![
                        (*id as i64).into(),
                        (&**handler.name()).into(),
                        route.matcher.pattern().to_string().into(),
                    ]
                };
                handler.routes().iter().map(row)
            })),
            "unstub" => {
                self.unstub(values.first().map(|id| number(Some(id), "id", 0)).transpose()?)?
            }
            "drop" => self.drop_database(warnings).await?,
            "test" => {
                let name = values
                    .first()
                    .filter(|it| !it.is_null())
                    .map(text)
                    .transpose()?
                    .unwrap_or_default();
                if name.len() > LONGEST_TEST_NAME {
                    return Err(invalid(format!(
                        "the name of a test may have at most {LONGEST_TEST_NAME} bytes"
                    )));
                }
                self.connection.timeline.lock().test = (!name.is_empty()).then(|| name.into());
            }
            "verify" => self.verify()?,
            "verify_order" => {
                self.verify_order(&values.iter().map(text).collect::<Result<Vec<_>, _>>()?)?
            }
            "save" => self.save(warnings).await,
            "restore" => self.restore(warnings).await?,
            _ => self.reset(warnings).await?,
        }
        Ok(rows)
    }

    pub(crate) fn matcher(&self, pattern: Pattern) -> Result<Matcher, SqlError> {
        Matcher::new(pattern, self.engine.normalizer(), self.engine.limits().regex_size)
    }

    /// The journal has values as their columns took them, padded or rounded, so a pattern's literals
    /// count in that form too.
    fn sql_matcher(&self, pattern: &str) -> Result<Matcher, SqlError> {
        let layout = self.engine.layout(&self.database.name);
        Ok(self.matcher(Pattern::Sql(pattern.to_owned()))?.or_with(|statement| {
            let plan = self.engine.planner.base(&layout, statement);
            // A literal that its column refuses was journalled as it came.
            let _ = conform(statement, &plan.shape, &[], self.connection);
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
        let name = format!("stub #{}", self.database.next_added_id());
        let layout = self.engine.layout(&self.database.name);
        let read = (self.engine.options.read_stub)(
            &name,
            text,
            self.engine,
            &layout.schema,
            &self.database.budget,
        );
        self.add_handler(&read.map_err(invalid)?)
    }

    pub(crate) fn add_handler(&self, handler: &Arc<dyn Handler>) -> Result<(), SqlError> {
        if self.database.added_handlers().len() >= MOST_ADDED {
            let message = format!("a database takes at most {MOST_ADDED} calls of stuntdb.stub()");
            return Err(SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                .hint("Pass a list in one call, or call stuntdb.reset()."));
        }
        self.database.add(handler);
        Ok(())
    }

    /// Removes what one call has added, or else all that has been added.
    pub(crate) fn unstub(&self, id: Option<u64>) -> Result<(), SqlError> {
        match (self.database.remove_added(id), id) {
            (false, Some(id)) => {
                Err(invalid(format!("no stub has the id {id}")).hint("stuntdb.stubs() lists them."))
            }
            _ => Ok(()),
        }
    }

    /// Empties the database, and lets its name stop counting against the limit.
    pub(crate) async fn drop_database(
        &mut self,
        warnings: &mut Vec<SqlError>,
    ) -> Result<(), SqlError> {
        if let Some(tables) = self.engine.end().tables() {
            tables.release(self.connection, warnings).await?;
        }
        self.transaction.forget_writes(self.connection);
        *self.journal = JournalWriter::default();
        self.engine.retire(self.database);
        Ok(())
    }

    pub(crate) fn verify(&self) -> Result<(), SqlError> {
        self.database.verify(self.engine)
    }

    pub(crate) fn verify_order(&self, patterns: &[impl AsRef<str>]) -> Result<(), SqlError> {
        let matchers = patterns.iter().map(|pattern| self.sql_matcher(pattern.as_ref()));
        self.database.verify_order(&matchers.collect::<Result<Vec<_>, _>>()?)
    }

    /// The rows of a real table of this name, or else the entries of the store's collection.
    pub(crate) async fn rows(
        &mut self,
        name: &str,
    ) -> Result<Vec<(String, serde_json::Value)>, SqlError> {
        let stored = self.connection.store.entries(name);
        let real = match self.engine.end().tables() {
            Some(tables) => tables.rows(name, self.connection).await,
            None => Ok(None),
        };
        let found = match real {
            // Handlers go on working while the real server is out of reach.
            Err(error) if error.is_outage() && stored.is_some() => stored,
            real => real?.map(|rows| rows.entries()).or(stored),
        };
        let schema = &self.engine.layout(&self.database.name).schema;
        let of_table =
            || Some(self.connection.store.entries(&schema.table(name)?.name).unwrap_or_default());
        found.or_else(of_table).ok_or_else(|| {
            let tables = schema.tables().into_iter().map(|table| table.name.as_str().into());
            let names: BTreeSet<Arc<str>> =
                self.connection.store.present().into_keys().chain(tables).collect();
            let listed = Vec::from_iter(names.iter().map(|name| &**name)).join(", ");
            let hint = match names.is_empty() {
                true => "A collection exists once a data set seeds it or a plugin writes to it."
                    .to_owned(),
                false => format!("The names here are {}.", clip(&listed, 400)),
            };
            SqlError::new(
                SqlState::UNDEFINED_TABLE,
                format!("no table or collection is called \"{}\"", clip(name, 200)),
            )
            .hint(hint)
        })
    }

    pub(crate) async fn save(&mut self, warnings: &mut Vec<SqlError>) {
        if let Some(tables) = self.engine.end().tables() {
            tables.save(self.connection, warnings).await;
        }
        self.connection.store.save();
        self.connection.timeline.lock().save();
    }

    /// The changes to real tables, and then those to the store.
    pub(crate) async fn changes(
        &mut self,
        warnings: &mut Vec<SqlError>,
    ) -> Result<Vec<Change>, SqlError> {
        let mut changes = match self.engine.end().tables() {
            Some(tables) => tables.changes(self.connection, warnings).await?,
            None => Vec::new(),
        };
        changes.extend(self.connection.store.changes());
        Ok(changes)
    }

    pub(crate) async fn restore(&mut self, warnings: &mut Vec<SqlError>) -> Result<(), SqlError> {
        if let Some(tables) = self.engine.end().tables() {
            tables.restore(self.connection, warnings).await?;
        }
        self.transaction.forget_writes(self.connection);
        self.connection.store.restore();
        self.connection.timeline.lock().restore();
        Ok(())
    }

    pub(crate) async fn reset(&mut self, warnings: &mut Vec<SqlError>) -> Result<(), SqlError> {
        if let Some(tables) = self.engine.end().tables() {
            tables.reset(self.connection, warnings).await?;
        }
        self.transaction.forget_writes(self.connection);
        *self.journal = JournalWriter::default();
        self.database.reset();
        Ok(())
    }
}
