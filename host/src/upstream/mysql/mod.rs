//! Speaks to a real MySQL or MariaDB: `relay` for clients, and `maintenance` for stuntdb's own needs.

mod address;
mod connection;
mod connection_task;
mod copy;
mod maintenance;
mod relay;
mod server;
mod tables;
mod transport;
mod types;

use super::server::RealServer;
use crate::Limits;
use server::MysqlServer;
use std::sync::Arc;

pub(super) fn open(url: &str, limits: &Limits) -> Result<RealServer, String> {
    let address =
        address::MysqlAddress::parse(url).map_err(|fault| format!("the upstream's URL {fault}"))?;
    let server = |result_size| MysqlServer::new(address.clone(), result_size).map(Arc::new);
    Ok(RealServer {
        relay: Arc::new(relay::MysqlRelay::new(server(limits.result_size)?)),
        maintenance: Arc::new(maintenance::MysqlMaintenance(server(limits.store_size)?)),
        url_database: address.database,
    })
}
