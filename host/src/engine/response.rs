//! A handler's answer.

use super::PackedReader;
use crate::sql::{Cell, Column, SqlError, SqlState, Value};
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone, Debug)]
pub(crate) enum Cells {
    /// The values of each row, one row after the other.
    Plain(Vec<Value>),
    /// The same values as consecutive MessagePack items, not yet checked.
    Packed(bytes::Bytes),
    /// The rows as a real database sent them. Only the wire module takes them as they are, and
    /// anything else must call `ResultSet::decoded` first.
    Encoded(Arc<dyn EncodedRows>),
}

/// Rows in the protocol and the formats that the client asked for.
pub(crate) trait EncodedRows: std::fmt::Debug + Send + Sync {
    fn bytes(&self) -> &[u8];

    fn count(&self) -> u64;

    fn decode(&self) -> Result<ResultSet, SqlError>;
}

#[derive(Clone, Debug)]
pub(crate) struct ResultSet {
    /// A handler may leave this empty. The engine then fills in the columns of the statement's
    /// shape.
    pub columns: Arc<[Column]>,
    pub cells: Cells,
}

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Rows(ResultSet),
    Changed {
        count: u64,
        /// Generated keys, or the rows of a RETURNING list.
        returned: Option<ResultSet>,
    },
    Error(SqlError),
    /// The connection is dropped without an answer.
    Disconnect,
}

/// A handler's answer: rows, a count, an error or a dropped connection.
#[derive(Clone, Debug)]
pub(crate) struct Response {
    pub(crate) outcome: Outcome,
    pub(crate) warnings: Vec<SqlError>,
    /// The engine waits this out; a wire module need not.
    pub(crate) delay: Duration,
    /// The words of the command tag, where they are not the statement's own.
    pub(crate) tag: Option<String>,
    pub(crate) extras: Option<Box<Extras>>,
}

/// The parts that few responses have.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    /// The results that came before the response's own outcome, as from a procedure.
    pub earlier: Vec<Response>,
    pub block: Option<BlockChange>,
    /// The line that MySQL adds to a count, such as `Rows matched: 1  Changed: 0  Warnings: 0`.
    pub info: Option<String>,
    /// The key that MySQL reports with the count although it was not generated, so that
    /// `last_insert_id()` does not change.
    pub given_key: Option<u64>,
    /// The rows are the OUT parameters of a MySQL procedure.
    pub out_parameters: bool,
    /// The rows that the client gets before an error or a disconnect cuts them short.
    pub partial: Option<ResultSet>,
    /// The row of OUT parameters that a handler gives. The engine turns it into each protocol's form.
    pub out: Option<ResultSet>,
    /// The channel and payload of each notification to send when the transaction commits.
    pub notifications: Vec<(String, String)>,
    /// The result's columns are already those that the client expects, so none is picked by name.
    pub is_in_order: bool,
    /// How many cells each row has, if the result tells that and names no columns.
    pub width: Option<usize>,
}

/// What a statement did to the real transaction block. Its text does not always tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockChange {
    Began,
    Ended,
}

impl BlockChange {
    pub(crate) fn between(was_in_block: bool, is_in_block: bool) -> Option<Self> {
        (was_in_block != is_in_block).then_some(if is_in_block { Self::Began } else { Self::Ended })
    }
}

impl Outcome {
    pub(crate) fn result(&self) -> Option<&ResultSet> {
        match self {
            Self::Rows(result) | Self::Changed { returned: Some(result), .. } => Some(result),
            _ => None,
        }
    }

    pub(crate) fn result_mut(&mut self) -> Option<&mut ResultSet> {
        match self {
            Self::Rows(result) | Self::Changed { returned: Some(result), .. } => Some(result),
            _ => None,
        }
    }

    pub(crate) fn is_success(&self) -> bool {
        !matches!(self, Self::Error(_) | Self::Disconnect)
    }
}

impl From<Outcome> for Response {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, warnings: Vec::new(), delay: Duration::ZERO, tag: None, extras: None }
    }
}

impl Response {
    /// Rows of values under the given columns. No columns means those of the statement's shape.
    pub(crate) fn rows<R>(
        columns: impl Into<Arc<[Column]>>,
        rows: impl IntoIterator<Item = R>,
    ) -> Self
    where
        R: IntoIterator<Item = Value>,
    {
        let cells = Cells::Plain(rows.into_iter().flatten().collect());
        Outcome::Rows(ResultSet { columns: columns.into(), cells }).into()
    }

    /// How many rows were changed.
    pub(crate) fn count(count: u64) -> Self {
        Outcome::Changed { count, returned: None }.into()
    }

    /// Replaces any rows that are still encoded with their values.
    pub(crate) fn decode(&mut self) -> Result<(), SqlError> {
        if let Some(result) = self.outcome.result_mut() {
            *result = result.decoded()?;
        }
        Ok(())
    }

    /// Every result in it, in the order in which the client gets them.
    pub(crate) fn results(&self) -> impl Iterator<Item = &ResultSet> {
        let extras = self.extras.as_deref().into_iter();
        let earlier = extras.clone().flat_map(|it| &it.earlier).flat_map(|it| it.outcome.result());
        earlier
            .chain(self.outcome.result())
            .chain(extras.flat_map(|it| it.partial.iter().chain(&it.out)))
    }

    /// Adds a handler's warnings, delay and notifications to an answer that it has forwarded.
    pub(crate) fn add(&mut self, own: Self) {
        self.warnings.extend(own.warnings);
        self.delay += own.delay;
        if let Some(extras) = own.extras {
            self.extras.get_or_insert_default().notifications = extras.notifications;
        }
    }

    pub(crate) fn error(error: SqlError) -> Self {
        Outcome::Error(error).into()
    }
}

/// Reads the cells of a result in order. An error is a fault of the handler, in words.
pub(crate) enum CellReader<'a> {
    Plain(std::slice::Iter<'a, Value>),
    Packed(PackedReader<'a>),
    /// It gives one error, so that encoded rows can never pass for no rows.
    Undecoded(Option<&'static str>),
}

impl<'a> Iterator for CellReader<'a> {
    type Item = Result<Cell<'a>, &'static str>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Plain(values) => values.next().map(|value| Ok(value.cell())),
            Self::Packed(reader) => reader.next(),
            Self::Undecoded(fault) => fault.take().map(Err),
        }
    }
}

impl Cells {
    pub(crate) fn read(&self) -> CellReader<'_> {
        match self {
            Self::Plain(values) => CellReader::Plain(values.iter()),
            Self::Packed(bytes) => CellReader::Packed(PackedReader::new(bytes)),
            Self::Encoded(_) => {
                CellReader::Undecoded(Some("stuntdb did not decode these rows; please report this"))
            }
        }
    }
}

impl ResultSet {
    /// The same result with cells that can be read.
    pub(crate) fn decoded(&self) -> Result<Self, SqlError> {
        match &self.cells {
            Cells::Encoded(rows) => rows.decode(),
            _ => Ok(self.clone()),
        }
    }

    /// Refuses rows of another width than the columns have, which would be cut into other rows.
    pub(crate) fn check_width(columns: &[Column], width: Option<usize>) -> Result<(), SqlError> {
        let Some(width) = width.filter(|it| *it != columns.len() && !columns.is_empty()) else {
            return Ok(());
        };
        let message = format!("ragged rows: row 1 has {width} of {} cells", columns.len());
        Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
            .hint("Give each row one cell for each column."))
    }

    /// The columns that its cells have once they are decoded.
    pub(crate) fn decoded_columns(&self) -> Result<Arc<[Column]>, SqlError> {
        Ok(self.decoded()?.columns)
    }

    /// Hands each cell to `write` with the index of its column, and returns the number of rows.
    /// Malformed cells, a ragged last row and what `write` refuses become an error that names the
    /// row and column, to be given to `Session::reject`.
    #[inline]
    pub(crate) fn each_cell<'a>(
        &'a self,
        mut write: impl FnMut(usize, Cell<'a>) -> Result<(), SqlError>,
    ) -> Result<u64, SqlError> {
        let width = self.columns.len();
        let (mut row, mut column) = (0, 0);
        for cell in self.cells.read() {
            let written = match cell {
                Ok(_) if width == 0 => Err(SqlError::new(
                    SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                    "the result has cells but no columns",
                )),
                Ok(cell) => write(column, cell),
                Err(fault) => {
                    Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, fault))
                }
            };
            written.map_err(|error| self.locate(error, row, column))?;
            column += 1;
            if column == width {
                (row, column) = (row + 1, 0);
            }
        }
        if column != 0 {
            let message = format!("ragged rows: row {} has {column} of {width} cells", row + 1);
            return Err(SqlError::new(SqlState::EXTERNAL_ROUTINE_INVOCATION_EXCEPTION, message)
                .hint("Give each row one cell for each column."));
        }
        Ok(row)
    }

    #[cold]
    fn locate(&self, mut error: SqlError, row: u64, column: usize) -> SqlError {
        if let Some(Column { name, sql_type, .. }) = self.columns.get(column) {
            error.message =
                format!("row {}, column \"{name}\" ({sql_type}): {}", row + 1, error.message);
        }
        error
    }
}
