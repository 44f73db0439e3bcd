//! A server of MySQL's protocol, version 10.

mod charset;
mod client;
mod columns;
mod decode;
mod errors;
mod expression;
mod kill;
mod login;
mod output;
mod prepared;
mod rows;
mod socket;
mod variables;

use super::Access;
use crate::engine::{Engine, Profile};
use crate::sql::SqlError;
use std::io;
use std::sync::Arc;
use std::time::Duration;

/// The time a client has to log in. MySQL's own ten seconds are too few for a cold JVM under load.
const LOGIN_TIME: Duration = Duration::from_secs(60);

pub(crate) fn profile() -> &'static dyn Profile {
    &variables::Mysql
}

/// Serves one client until it leaves.
pub(crate) async fn serve(
    socket: tokio::net::TcpStream,
    engine: Arc<Engine>,
    access: Arc<Access>,
) -> io::Result<()> {
    socket.set_nodelay(true)?;
    // Boxed, so that an open connection does not carry the space that a TLS handshake takes.
    let admission = Box::pin(login::admit(socket, engine, access));
    match tokio::time::timeout(LOGIN_TIME, admission).await?? {
        Some(client) => client.serve().await,
        None => Ok(()),
    }
}

/// Why a request got no ordinary answer.
enum Stop {
    /// The client is told, and the connection goes on.
    Error(SqlError),
    /// The client is told, and the connection ends.
    Fatal(SqlError),
    /// The client left or was killed, or a handler asked to drop it.
    Hangup,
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
