//! What the real server says to one request.

use super::backend::Until;
use super::transport::diagnostic;
use crate::sql::SqlError;
use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::{DataRowBody, Message};
use std::io;

pub(super) struct Field {
    pub name: String,
    pub oid: u32,
    pub modifier: i32,
}

#[derive(Default)]
pub(super) struct Reply {
    pub parameters: Vec<u32>,
    pub fields: Option<Vec<Field>>,
    pub rows: Vec<DataRowBody>,
    pub tag: String,
    pub notices: Vec<SqlError>,
    pub error: Option<SqlError>,
}

impl Reply {
    /// Takes in a message, and says which end of a request it is, if any.
    pub(super) fn note(&mut self, message: Message) -> io::Result<Option<Until>> {
        match message {
            Message::ParameterDescription(body) => self.parameters = body.parameters().collect()?,
            Message::RowDescription(body) => {
                let fields = body.fields().map(|field| {
                    let name = field.name().to_owned();
                    Ok(Field { name, oid: field.type_oid(), modifier: field.type_modifier() })
                });
                self.fields = Some(fields.collect()?);
                return Ok(Some(Until::Described));
            }
            Message::NoData => return Ok(Some(Until::Described)),
            Message::CommandComplete(body) => {
                self.tag = body.tag()?.to_owned();
                return Ok(Some(Until::Complete));
            }
            Message::EmptyQueryResponse => return Ok(Some(Until::Complete)),
            Message::NoticeResponse(body) => self.notices.push(diagnostic(body.fields())?),
            Message::CopyOutResponse(_) => {
                self.error = Some(unsupported_copy());
            }
            _ => {}
        }
        Ok(None)
    }
}

pub(super) fn unsupported_copy() -> SqlError {
    SqlError::new("0A000", "stuntdb does not support this form of COPY")
        .hint("Leave out its WHERE, and filter the rows before they are sent.")
}

/// The cells of a row; None is NULL.
pub(super) fn cells(row: &DataRowBody) -> io::Result<Vec<Option<&[u8]>>> {
    row.ranges().map(|range| Ok(range.and_then(|range| row.buffer().get(range)))).collect()
}
