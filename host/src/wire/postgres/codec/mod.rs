//! Values in PostgreSQL's text and binary formats. No I/O.
use crate::sql::{Cell, Diagnostic, SqlType, Value};
use jiff::tz::TimeZone;

/// Appends a cell that is not NULL, without its length. Fails if it does not fit the type.
pub(crate) fn encode(
    cell: Cell<'_>,
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
    out: &mut Vec<u8>,
) -> Result<(), Diagnostic> {
    todo!()
}

/// Reads a parameter that is not NULL into the form that `SqlType::conform` gives.
pub(crate) fn decode(
    bytes: &[u8],
    sql_type: &SqlType,
    binary: bool,
    zone: &TimeZone,
) -> Result<Value, Diagnostic> {
    todo!()
}
