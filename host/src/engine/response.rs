//! A handler's answer.

use super::PackedReader;
use crate::sql::{Cell, Column, SqlError, Value};
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone, Debug)]
pub(crate) enum Cells {
    /// Row after row.
    Plain(Vec<Value>),
    /// The same values as consecutive MessagePack items, not yet checked.
    Packed(bytes::Bytes),
}

#[derive(Clone, Debug)]
pub(crate) struct ResultSet {
    /// From a handler, empty means the columns of the statement's shape. The engine fills them in.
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
    /// Drop the connection without an answer.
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
}

impl From<Outcome> for Response {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, warnings: Vec::new(), delay: Duration::ZERO, tag: None }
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

    pub(crate) fn error(error: SqlError) -> Self {
        Outcome::Error(error).into()
    }
}

/// Reads the cells of a result in order. An error is a fault of the handler, in words.
pub(crate) enum CellReader<'a> {
    Plain(std::slice::Iter<'a, Value>),
    Packed(PackedReader<'a>),
}

impl<'a> Iterator for CellReader<'a> {
    type Item = Result<Cell<'a>, &'static str>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Plain(values) => values.next().map(|value| Ok(value.cell())),
            Self::Packed(reader) => reader.next(),
        }
    }
}

impl Cells {
    pub(crate) fn read(&self) -> CellReader<'_> {
        match self {
            Self::Plain(values) => CellReader::Plain(values.iter()),
            Self::Packed(bytes) => CellReader::Packed(PackedReader::new(bytes)),
        }
    }
}

impl ResultSet {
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
                Ok(_) if width == 0 => {
                    Err(SqlError::new("39000", "the result has cells but no columns"))
                }
                Ok(cell) => write(column, cell),
                Err(fault) => Err(SqlError::new("39000", fault)),
            };
            written.map_err(|error| self.locate(error, row, column))?;
            column += 1;
            if column == width {
                (row, column) = (row + 1, 0);
            }
        }
        if column != 0 {
            let message = format!("ragged rows: row {} has {column} of {width} cells", row + 1);
            return Err(
                SqlError::new("39000", message).hint("Give each row one cell for each column.")
            );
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
