//! An answer in full: rows, a count, an error, a dropped connection or the forwarded answer, with
//! whatever goes along with it.

use crate::extras::{Extras, ResultSet};
use crate::failure::{OrFail, fail};
use crate::rows::Rows;
use crate::shape::{Column, parse_columns};
use crate::{Error, error, layout};
use serde::Serialize;
use std::fmt;
use std::panic::Location;

/// An error or a warning for the client. Return one as `Err`; a panic is a failure of the plugin.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SqlError {
    /// Five characters, such as `23505`.
    pub sqlstate: String,
    /// What the client is told.
    pub message: String,
    /// Further fields by name.
    pub fields: Vec<(String, String)>,
}

impl SqlError {
    /// An error with no further fields.
    pub fn new(sqlstate: impl Into<String>, message: impl Into<String>) -> Self {
        Self { sqlstate: sqlstate.into(), message: message.into(), fields: Vec::new() }
    }

    /// Adds `detail`, `hint`, `table`, `column`, `constraint` or MySQL's number `code`.
    #[must_use]
    pub fn with(mut self, field: impl Into<String>, value: impl fmt::Display) -> Self {
        self.fields.push((field.into(), value.to_string()));
        self
    }
}

impl fmt::Display for SqlError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.sqlstate, self.message)
    }
}

impl std::error::Error for SqlError {}

/// A plain warning, with the SQLSTATE 01000.
impl From<&str> for SqlError {
    fn from(message: &str) -> Self {
        Self::new("01000", message)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Pass,
    Rows(Rows),
    Changed(u64, Option<Rows>),
    Error(SqlError),
    Disconnect,
    Forwarded,
}

impl Outcome {
    pub(crate) fn rows(&self) -> Option<&Rows> {
        match self {
            Self::Rows(rows) | Self::Changed(_, Some(rows)) => Some(rows),
            _ => None,
        }
    }

    pub(crate) fn rows_mut(&mut self) -> Option<&mut Rows> {
        match self {
            Self::Rows(rows) | Self::Changed(_, Some(rows)) => Some(rows),
            _ => None,
        }
    }
}

/// An answer in full, for what plain rows or a count cannot say.
#[derive(Clone, Debug)]
#[must_use]
pub struct Response {
    pub(crate) outcome: Outcome,
    pub(crate) columns: Vec<Column>,
    /// The cells are those that the client expects, in its order.
    pub(crate) in_order: bool,
    pub(crate) warnings: Vec<SqlError>,
    pub(crate) delay_ms: u32,
    pub(crate) extras: Option<Box<Extras>>,
}

impl Response {
    pub(crate) fn of(outcome: Outcome) -> Self {
        let (columns, warnings) = (Vec::new(), Vec::new());
        Self { outcome, columns, in_order: false, warnings, delay_ms: 0, extras: None }
    }

    /// Rows, each a struct, map, tuple, `Vec` of cells or lone value. They are packed as they come,
    /// so a large result needs no list. For an INSERT, UPDATE or DELETE, the rows that it changed.
    #[track_caller]
    pub fn rows(rows: impl IntoIterator<Item: Serialize>) -> Self {
        Self::of(Outcome::Rows(packed(rows)))
    }

    /// How many rows were changed.
    pub fn count(count: u64) -> Self {
        Self::of(Outcome::Changed(count, None))
    }

    /// A count with RETURNING rows or generated keys, where it is not the number of those rows.
    #[track_caller]
    pub fn count_returning(count: u64, rows: impl IntoIterator<Item: Serialize>) -> Self {
        Self::of(Outcome::Changed(count, Some(packed(rows))))
    }

    /// A SQL error.
    pub fn error(error: SqlError) -> Self {
        Self::of(Outcome::Error(error))
    }

    /// Drops the connection without an answer.
    pub fn disconnect() -> Self {
        Self::of(Outcome::Disconnect)
    }

    /// Passes the statement on to the next route that matches. After [`forward`](crate::forward),
    /// it leaves the forwarded answer as it is.
    pub fn pass() -> Self {
        Self::of(Outcome::Pass)
    }

    /// The answer of the rest of the chain, unread. A delay, warnings and notifications are added
    /// to it.
    pub fn forward() -> Self {
        Self::of(Outcome::Forwarded)
    }

    /// Several results, as from a procedure. Each but the last is rows that name their columns, by
    /// their fields or by [`columns`](Self::columns). The last may also be a count or an
    /// error, and alone may have warnings, a delay, notifications or OUT parameters.
    ///
    /// # Panics
    /// If a result before the last is anything else.
    #[track_caller]
    pub fn results(results: impl IntoIterator<Item: Into<Self>>) -> Self {
        let mut results = Vec::from_iter(results.into_iter().map(Into::into));
        let mut last = results.pop().unwrap_or_else(|| Self::count(0));
        for (at, result) in results.into_iter().enumerate() {
            let result = result.into_earlier().or_fail(format_args!("result {}", at + 1));
            last.extras().earlier.insert(at, result);
        }
        last
    }

    fn into_earlier(self) -> Result<ResultSet, Error> {
        let is_plain = self.warnings.is_empty() && self.delay_ms == 0 && self.extras.is_none();
        let (Outcome::Rows(mut rows), true) = (self.outcome, is_plain) else {
            return Err(error("only the last result may be more than rows and their columns"));
        };
        let columns = if self.columns.is_empty() { rows.untyped_columns() } else { self.columns };
        if columns.is_empty() {
            return Err(error("its columns have no names; add `.columns(…)`"));
        }
        layout::under(&mut rows, &columns)?;
        Ok(ResultSet { columns, rows })
    }

    /// Ends in an error. The client first gets this response's rows; after
    /// [`Response::forward`], the rest of the chain first runs the statement.
    pub fn then_error(self, error: SqlError) -> Self {
        self.cut_short(Outcome::Error(error))
    }

    /// As [`then_error`](Self::then_error), but ends in a dropped connection.
    pub fn then_disconnect(self) -> Self {
        self.cut_short(Outcome::Disconnect)
    }

    fn cut_short(mut self, end: Outcome) -> Self {
        match std::mem::replace(&mut self.outcome, end) {
            Outcome::Rows(rows) | Outcome::Changed(_, Some(rows)) => {
                self.extras().partial = Some(rows);
            }
            Outcome::Forwarded => self.extras().forwards_first = true,
            _ => {}
        }
        self
    }

    /// Adds a procedure's next OUT or INOUT parameter, as `"total int8"`. With a name alone, it has
    /// the type of the route's column of that name, or else that of the value.
    ///
    /// # Panics
    /// If it is no SQL value, or the name has been given before.
    #[track_caller]
    pub fn out(mut self, parameter: &str, value: impl Serialize) -> Self {
        let (column, extras) = (Column::parse(parameter), self.extras());
        if extras.out.columns.iter().any(|known| known.name == column.name) {
            fail(Location::caller(), format_args!("`{}` is given twice", column.name));
        }
        extras.add_out(column, &value).or_fail(format_args!("OUT parameter `{parameter}`"));
        self
    }

    /// Adds a message for the clients that LISTEN to the channel. It is sent when the transaction
    /// commits.
    pub fn notify(mut self, channel: impl Into<String>, payload: impl Into<String>) -> Self {
        self.extras().notifications.push((channel.into(), payload.into()));
        self
    }

    pub(crate) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// The columns of the rows, as `"id int8"`, where the statement's shape does not give them.
    pub fn columns(mut self, columns: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.columns = parse_columns(columns);
        self
    }

    /// Adds a warning: a message, or a [`SqlError`].
    pub fn warning(mut self, warning: impl Into<SqlError>) -> Self {
        self.warnings.push(warning.into());
        self
    }

    /// Makes the host wait before it answers. The plugin is not held meanwhile.
    pub fn delay_ms(mut self, milliseconds: u32) -> Self {
        self.delay_ms = milliseconds;
        self
    }
}

#[track_caller]
fn packed(rows: impl IntoIterator<Item: Serialize>) -> Rows {
    let mut packed = Rows::default();
    rows.into_iter().try_for_each(|row| packed.push(&row)).or_fail("cannot write the rows");
    packed
}
