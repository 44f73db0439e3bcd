//! A server of PostgreSQL's protocol, version 3.

mod answer;
mod client;
mod codec;
mod copy;
mod encoded_rows;
mod encoding;
mod frame;
mod interval;
mod output;
mod portal;
mod prepared;
mod rows;
mod scram;
mod settings;
mod simple;
mod socket;
mod startup;

pub(crate) use copy::script_rows;
pub(crate) use encoded_rows::DataRows;
pub(crate) use encoding::ClientEncoding;
pub(crate) use output::DIAGNOSTIC_FIELDS;

use super::{Access, Stop};
use crate::engine::{Engine, Profile};
use crate::sql::{SqlError, SqlState, SqlType, Value};
use std::io;
use std::sync::Arc;
use std::time::Duration;

/// The time a client has to log in: PostgreSQL's own `authentication_timeout`.
const STARTUP_TIME: Duration = Duration::from_secs(60);

pub(crate) fn profile() -> &'static dyn Profile {
    &settings::Postgres
}

/// Serves one client until it leaves.
pub(crate) async fn serve(
    socket: tokio::net::TcpStream,
    engine: Arc<Engine>,
    access: Arc<Access>,
) -> io::Result<()> {
    socket.set_nodelay(true)?;
    // The future is boxed, so that an open connection does not carry the space that a TLS handshake
    // takes.
    let admission = Box::pin(startup::admit(socket, &engine, &access));
    match tokio::time::timeout(STARTUP_TIME, admission).await?? {
        Some((socket, session)) => {
            client::PostgresClient::new(socket, session, engine).serve().await
        }
        None => Ok(()),
    }
}

impl Stop {
    /// A handler counts a position from its statement, and the client from the start of its query.
    #[cold]
    fn after(mut self, before: &str) -> Self {
        if let Self::Error(error) = &mut self
            && let Some((_, text)) = error.fields.iter_mut().find(|(name, _)| name == "position")
            && let Ok(position) = text.parse::<usize>()
        {
            *text = position.saturating_add(before.chars().count()).to_string();
        }
        self
    }
}

pub(crate) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Reads a parameter or a field of COPY. A real database may know more words in dates than we do, so
/// text that we cannot read goes on as it is: an upstream may take it, and the engine refuses it
/// for any other handler.
fn read_value(
    bytes: &[u8],
    sql_type: &SqlType,
    binary: bool,
    (zone, order, encoding): (&jiff::tz::TimeZone, crate::sql::types::DateOrder, ClientEncoding),
) -> Result<Value, SqlError> {
    let is_text = || {
        use crate::sql::types::Base::{Bpchar, Json, Jsonb, Name, Text, Varchar};
        !binary
            || (!sql_type.array
                && matches!(sql_type.base, Text | Varchar | Bpchar | Name | Json | Jsonb))
    };
    let recoded = (!encoding.is_utf8() && is_text()).then(|| encoding.decode(bytes)).flatten();
    let bytes = recoded.as_deref().map_or(bytes, str::as_bytes);
    if order != Default::default()
        && let (false, Ok(text)) = (binary, str::from_utf8(bytes))
    {
        let mut value = text.into();
        if sql_type.order_dates(&mut value, order, zone).is_err() || value.as_str() != Some(text) {
            return Ok(value);
        }
    }
    codec::decode(bytes, sql_type, binary, zone).or_else(|error| match str::from_utf8(bytes) {
        Ok(text) if !binary && error.sqlstate == SqlState::INVALID_DATETIME_FORMAT => {
            Ok(text.into())
        }
        _ => Err(error),
    })
}

fn violation(message: impl Into<String>) -> SqlError {
    SqlError::new(SqlState::PROTOCOL_VIOLATION, message)
}
