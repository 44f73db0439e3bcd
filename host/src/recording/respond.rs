//! Makes a response of a recorded answer, with this run's values in place of the placeholders.

use super::argument_match::Fit;
use super::generated::is_json;
use super::model::{Answer, Ending, RecordedShape};
use super::placeholders::{Placeholder, Term, filled, words};
use super::write_state::{Realm, World};
use crate::engine::{Call, Cells, Outcome, Response, ResultSet};
use crate::sql::types::Base;
use crate::sql::{Column, Dialect, SqlError, SqlType, Value};

use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

pub(super) struct Responder<'a> {
    pub call: &'a Call<'a>,
    pub world: &'a World,
    pub fit: &'a Fit,
    /// The statement's own values, in the order of their tokens.
    pub own: &'a [(Realm, Arc<str>)],
    /// The present, in microseconds.
    pub now: i64,
    /// The number for the next `$next`.
    pub next: std::cell::Cell<i64>,
}

/// The columns as this statement names them, with the types that the scenario has by their names.
pub(super) fn columns(shape: &RecordedShape, call: &Call<'_>) -> Arc<[Column]> {
    let (form, sql) = (&call.statement.form, call.statement.sql());
    let is_named = |column: &Column| matches!(column.sql_type.base, Base::Named(_));
    if form.dialect == Dialect::Postgres && !shape.columns.iter().any(is_named) {
        return shape.columns.clone();
    }
    let column = |(index, column): (usize, &Column)| {
        // MySQL names a column as the statement spells it.
        let label = form.labels.get(index).filter(|label| {
            form.dialect == Dialect::Mysql
                && label.eq_ignore_ascii_case(&column.name)
                && !sql.contains(&column.name)
        });
        let sql_type = if column.sql_type.mysql.is_some() {
            column.sql_type.clone()
        } else {
            call.schema.resolve(&column.sql_type)
        };
        Column { name: label.unwrap_or(&column.name).clone(), sql_type, ..column.clone() }
    };
    shape.columns.iter().enumerate().map(column).collect()
}

impl Responder<'_> {
    /// Returns `None` if the answer needs a value that this world lacks.
    pub(super) fn response(&self, answer: &Answer, shape: &RecordedShape) -> Option<Response> {
        let holds = |(token, value): &(_, Box<str>)| {
            self.world.value(*token).is_some_and(|it| **it == **value)
        };
        answer.assumes.iter().all(holds).then_some(())?;
        let result = match &answer.rows {
            Some(cells) => Some(self.result(cells, columns(shape, self.call))?),
            None => None,
        };
        let outcome = match (&answer.error, answer.count, result) {
            _ if answer.ending == Ending::Disconnects => Outcome::Disconnect,
            (Some(error), ..) => Outcome::Error(self.diagnostic(error)?),
            (_, None, Some(result)) => Outcome::Rows(result),
            (_, count, returned) => Outcome::Changed { count: count.unwrap_or(0), returned },
        };
        let warnings =
            answer.warnings.iter().map(|it| self.diagnostic(it)).collect::<Option<_>>()?;
        Some(Response { warnings, tag: answer.tag.clone(), ..outcome.into() })
    }

    fn result(&self, cells: &[Term], columns: Arc<[Column]>) -> Option<ResultSet> {
        let mut rows = Vec::from_iter(cells.chunks(columns.len().max(1)));
        // An INSERT returns its rows in the order in which it has them.
        if rows.len() == self.fit.rows.len() {
            for (row, &place) in rows.clone().into_iter().zip(&self.fit.rows) {
                rows[place] = row;
            }
        }
        let cells = rows.into_iter().flat_map(|row| row.iter().zip(&*columns));
        let values = cells.map(|(cell, column)| {
            cell.as_deref().map_or(Some(Value::Null), |it| self.cell(it, &column.sql_type))
        });
        Some(ResultSet { cells: Cells::Plain(values.collect::<Option<_>>()?), columns })
    }

    fn cell(&self, term: &str, sql_type: &SqlType) -> Option<Value> {
        let mut value = match Placeholder::parse(term) {
            Some(Placeholder::Bytes(bytes)) => return hex::decode(bytes).ok().map(Value::Binary),
            Some(Placeholder::Clock(write)) => {
                let time = write.map_or(Some(self.now), |id| self.world.time_of(id))?;
                let time = UNIX_EPOCH + Duration::from_micros(time.try_into().ok()?);
                sql_type
                    .instant(
                        time,
                        sql_type.modifiers[0].unwrap_or(6),
                        self.call.connection.settings.zone(),
                    )
                    .ok()?
            }
            _ => self.text(term)?.into(),
        };
        // The encoder reports a value that was edited into something which its type does not take.
        let (mut typed, zone) = (value.clone(), self.call.connection.settings.zone());
        if sql_type.base == Base::Timestamp && typed.as_str().is_some_and(|it| it.ends_with("+00"))
        {
            sql_type.localize(&mut typed, zone).ok()?;
        }
        if sql_type.conform(&mut typed, zone).is_ok() {
            value = typed;
        }
        Some(value)
    }

    fn text(&self, term: &str) -> Option<String> {
        let text = filled(term, |placeholder| match placeholder {
            Placeholder::Earlier(token) => self.world.value(token).map(|it| it.to_string()),
            Placeholder::Own(index) => self.own.get(index).map(|it| it.1.to_string()),
            Placeholder::Next => Some(self.next.replace(self.next.get() + 1).to_string()),
            Placeholder::Database => Some(self.call.connection.database.to_string()),
            _ => None,
        })?;
        if !self.world.has_replacements && self.fit.replacements.is_empty() {
            return Some(text.into_owned());
        }
        let replaced = |text: &str| {
            let own = self.fit.replacements.iter().find(|it| *it.0 == *text).map(|it| &it.1);
            own.or_else(|| self.world.text(Realm::Replaced, text)).map(|it| it.to_string())
        };
        let by_word =
            || words(&text).map(|word| replaced(word).unwrap_or_else(|| word.into())).collect();
        Some(
            replaced(&text)
                .or_else(|| (is_json(&text) || text.starts_with("Key (")).then(by_word))
                .unwrap_or_else(|| text.to_string()),
        )
    }

    fn diagnostic(&self, recorded: &SqlError) -> Option<SqlError> {
        let mut diagnostic = recorded.clone();
        for text in
            diagnostic.fields.iter_mut().map(|(_, text)| text).chain([&mut diagnostic.message])
        {
            *text = self.text(text)?;
        }
        Some(diagnostic)
    }
}
