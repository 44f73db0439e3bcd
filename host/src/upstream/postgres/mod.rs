//! Speaks to a real PostgreSQL: `relay` for clients, and `maintenance` for stuntdb's own needs.

mod address;
mod connection;
mod connection_task;
mod dump;
mod maintenance;
mod own_connection;
mod relay;
mod reply;
mod requests;
mod schema_loader;
mod server;
mod statements;
mod tables;
mod transport;
mod types;

use super::server::RealServer;
use crate::Limits;
use address::PostgresAddress;
use server::PostgresServer;
use std::sync::Arc;

/// `rest` is what follows `postgres://` in the URL. A throwaway server has a `superuser` too.
pub(super) fn open(
    rest: &str,
    superuser: Option<&str>,
    limits: &Limits,
) -> Result<RealServer, String> {
    let address =
        PostgresAddress::parse(rest).map_err(|fault| format!("the upstream's URL {fault}"))?;
    let server_for = |user: &str, size| {
        PostgresServer::new(PostgresAddress { user: user.into(), ..address.clone() }, size)
            .map(Arc::new)
    };
    let maintenance = maintenance::PostgresMaintenance {
        server: server_for(&address.user, limits.store_size)?,
        superuser: superuser.map(|user| server_for(user, limits.store_size)).transpose()?,
    };
    Ok(RealServer {
        relay: Arc::new(relay::PostgresRelay::new(server_for(&address.user, limits.result_size)?)),
        maintenance: Arc::new(maintenance),
        url_database: Some(address.database().to_owned()),
    })
}
