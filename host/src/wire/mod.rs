//! The wire protocols. They know the engine, and nothing about handlers.

pub(crate) mod mysql;
pub(crate) mod postgres;
pub(crate) mod tls;
mod transport;

use crate::sql::{SqlError, SqlState};
use std::io;

/// How clients get in.
#[derive(Default)]
pub(crate) struct Access {
    /// Without a password, everyone gets in.
    pub password: Option<String>,
    /// Without this, a request for TLS is declined.
    pub tls: Option<tls::ServerTls>,
}

/// Why a request got no ordinary answer.
enum Stop {
    /// The client is told, and the connection goes on.
    Error(SqlError),
    /// The client is told, and the connection ends.
    Fatal(SqlError),
    /// The client left or was killed, or a handler asked to drop it.
    Hangup,
    /// The connection ends once the client has what has been written so far.
    CutOff,
    Io(io::Error),
}

impl From<SqlError> for Stop {
    fn from(error: SqlError) -> Self {
        match error.field("severity") {
            Some("FATAL" | "PANIC") => Self::Fatal(error),
            _ => Self::Error(error),
        }
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        match error.kind() {
            BrokenPipe | ConnectionReset | UnexpectedEof => Self::Hangup,
            _ => Self::Io(error),
        }
    }
}

#[cold]
fn no_room() -> SqlError {
    SqlError::new(
        SqlState::PROGRAM_LIMIT_EXCEEDED,
        "the result is too large once it is written out",
    )
    .hint("Return less, or raise --max-result-size.")
}
