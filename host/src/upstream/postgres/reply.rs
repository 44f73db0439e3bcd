//! What the real server says to one request.

use super::transport::{Body, malformed};
use crate::engine::{Outcome, Response};
use crate::sql::{Column, SqlError, SqlState};
use crate::wire::postgres::{ClientEncoding, DataRows};
use bytes::BytesMut;
use std::io;
use std::sync::Arc;

/// How a request ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Until {
    Complete,
    /// Sends Sync, which commits an implicit transaction.
    Ready,
}

pub(super) struct FieldDescription {
    pub name: String,
    pub oid: u32,
    pub modifier: i32,
    /// The table, the column's number and the type, as the server sent them.
    pub definition: [u8; 16],
}

#[derive(Default)]
pub(super) struct PostgresReply {
    pub parameters: Vec<u32>,
    pub fields: Option<Vec<FieldDescription>>,
    /// The DataRow messages, untouched.
    pub rows: BytesMut,
    pub row_count: u64,
    pub tag: String,
    pub notices: Vec<SqlError>,
    pub error: Option<SqlError>,
}

impl PostgresReply {
    /// Takes in a message about the statement, and says whether the statement is complete.
    pub(super) fn note(&mut self, kind: u8, body: &mut Body<'_>) -> io::Result<bool> {
        match kind {
            b't' => {
                let oids = body.rest.get(2..).unwrap_or_default().as_chunks().0;
                self.parameters = oids.iter().copied().map(u32::from_be_bytes).collect();
            }
            b'T' => {
                let count = u16::from_be_bytes(body.take()?);
                let field = |_| {
                    let (name, definition, _format) =
                        (body.text()?, body.take()?, body.take::<2>()?);
                    let [_, _, _, _, _, _, a, b, c, d, _, _, e, f, g, h] = definition;
                    let (oid, modifier) =
                        (u32::from_be_bytes([a, b, c, d]), i32::from_be_bytes([e, f, g, h]));
                    Ok(FieldDescription { name, oid, modifier, definition })
                };
                self.fields = Some((0..count).map(field).collect::<io::Result<_>>()?);
            }
            b'C' => self.tag = body.text()?,
            b'N' => self.notices.push(body.diagnostic()?),
            b'H' => self.error = Some(unsupported_copy()),
            _ => {}
        }
        Ok(matches!(kind, b'C' | b'I'))
    }

    /// The cells of rows in text format. NULL is `None`.
    pub(super) fn texts(&self, encoding: ClientEncoding) -> io::Result<Vec<Vec<Option<String>>>> {
        let (mut rest, mut rows) = (Body::of(&[], encoding).1, Vec::new());
        rest.rest = &self.rows;
        while !rest.rest.is_empty() {
            let [.., high, low] = rest.take::<7>()?;
            let cell = |_| {
                let Ok(length) = usize::try_from(i32::from_be_bytes(rest.take()?)) else {
                    return Ok(None);
                };
                let text = rest.rest.split_off(..length).and_then(|bytes| encoding.decode(bytes));
                Ok(Some(text.ok_or_else(malformed)?.into_owned()))
            };
            rows.push((0..u16::from_be_bytes([high, low])).map(cell).collect::<io::Result<_>>()?);
        }
        Ok(rows)
    }

    /// `columns` are the reply's fields with their types looked up.
    pub(super) fn into_response(
        self,
        columns: Option<Arc<[Column]>>,
        formats: &[i16],
        encoding: ClientEncoding,
    ) -> Response {
        let words = self.tag.trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ');
        let count = self.tag.rsplit(' ').next().and_then(|count| count.parse().ok()).unwrap_or(0);
        let (messages, formats) = (self.rows.freeze(), formats.to_vec());
        let result = columns.map(|columns| {
            DataRows { messages, count: self.row_count, columns, formats, encoding }.into()
        });
        let changes = matches!(words, "INSERT" | "UPDATE" | "DELETE" | "MERGE");
        let outcome = match (self.error, result) {
            (Some(error), _) => Outcome::Error(error),
            (None, Some(result)) if !changes => Outcome::Rows(result),
            (None, returned) => Outcome::Changed { count, returned },
        };
        let tag = Some(words.to_owned()).filter(|words| !words.is_empty());
        Response { warnings: self.notices, tag, ..outcome.into() }
    }
}

pub(super) fn unsupported_copy() -> SqlError {
    SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, "stuntdb cannot pass on this form of COPY")
        .hint("Send it as a statement of its own, with the text, csv or binary format and their usual options.")
}
