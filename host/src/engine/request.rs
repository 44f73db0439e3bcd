//! What a client sent along with a statement, beyond its text and its decoded values.

use crate::sql::{Column, SqlType};
use bytes::Bytes;
use std::sync::Arc;

/// The protocol's side of one call of `Session::describe` or `Session::execute`.
///
/// Most handlers need none of it. A real database at the end of the chain gets it all, so that it
/// sees the statement as the client sent it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WireRequest<'a> {
    /// The name under which the driver prepared the statement. It is empty for an unnamed one.
    pub name: &'a str,
    /// The type that the driver declared for each parameter. It is unknown where none was given.
    pub declared: &'a [SqlType],
    /// The format code of each result column, or one code for all. The code 1 asks for binary.
    pub formats: &'a [i16],
    /// The columns that the driver was told of. The result must have exactly these.
    pub promised: Option<&'a Arc<[Column]>>,
    /// The statement came in one query with others, which PostgreSQL runs as a transaction block.
    pub among_others: bool,
    pub payload: Payload<'a>,
}

/// The bytes that came with a statement, untouched.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Payload<'a> {
    #[default]
    Nothing,
    Parameters(&'a [RawParameter]),
    /// The rows of a COPY FROM STDIN. Handlers get them as one INSERT.
    CopyData(&'a Bytes),
    /// The query whose rows a COPY TO STDOUT sends.
    CopyQuery(&'a str),
}

/// A bound parameter as the protocol carries it.
#[derive(Clone, Debug, Default)]
pub(crate) struct RawParameter {
    /// PostgreSQL's OID or MySQL's type code. An OID of 0 leaves the type to the server.
    pub type_code: u32,
    pub binary: bool,
    /// This is `None` for NULL.
    pub bytes: Option<Bytes>,
}

impl RawParameter {
    /// A parameter in text format, whose type the server works out.
    pub(crate) fn text(text: impl Into<Bytes>) -> Self {
        Self { bytes: Some(text.into()), ..Self::default() }
    }
}
