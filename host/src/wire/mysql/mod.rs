//! A server of MySQL's protocol, version 10.

mod charset;
mod client;
mod columns;
mod decode;
mod errors;
mod kill;
mod login;
mod output;
mod prepared;
mod rows;
mod set_expression;
mod socket;
mod variables;

pub(crate) use charset::dump_as_text;

use super::{Access, Stop};
use crate::engine::{Engine, Profile};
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
    // The future is boxed, so that an open connection does not carry the space that a TLS handshake
    // takes.
    let admission = Box::pin(login::admit(socket, engine, access));
    match tokio::time::timeout(LOGIN_TIME, admission).await?? {
        Some(client) => client.serve().await,
        None => Ok(()),
    }
}
