//! Listening sockets, and the URLs that lead to them.

use super::Error;
use crate::engine::Engine;
use crate::sql::Dialect;
use crate::wire::{self, Access};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::Semaphore;

/// The user and the database of a server's own URL.
pub(crate) const NAME: &str = "stuntdb";

/// This leaves room for a whole pool that connects at once. The system may allow less.
const BACKLOG: u32 = 4096;
/// Sockets beyond the limit on connections: clients that are being refused, and cancel requests.
const SPARE_SOCKETS: usize = 1024;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');

pub(crate) fn escape(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// Where clients of one dialect connect.
#[derive(Clone)]
pub(crate) struct Endpoint {
    pub dialect: Dialect,
    pub address: SocketAddr,
    pub password: Option<String>,
}

impl Endpoint {
    pub(crate) fn url(&self, database: &str) -> String {
        let password = self.password.as_deref().map(|it| format!(":{}", escape(it)));
        let (scheme, password) = (self.dialect.name(), password.unwrap_or_default());
        format!("{scheme}://{NAME}{password}@{}/{}", self.address, escape(database))
    }
}

/// Starts listening, and also returns an address that a client on this machine can connect to.
pub(super) fn bind(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Error> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let mut local = socket.local_addr()?;
        match local.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => local.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => local.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        Ok((socket.listen(BACKLOG)?, local))
    };
    listen().map_err(|cause| Error::Listen { address, cause })
}

pub(super) async fn accept(
    listener: TcpListener,
    dialect: Dialect,
    engine: Arc<Engine>,
    access: Arc<Access>,
) {
    let most = engine.limits().connections.saturating_add(SPARE_SOCKETS);
    let sockets = Arc::new(Semaphore::new(most.min(Semaphore::MAX_PERMITS)));
    let mut failing = false;
    while let Ok(permit) = sockets.clone().acquire_owned().await {
        let socket = match listener.accept().await {
            Ok((socket, _)) => socket,
            Err(error) => {
                if !std::mem::replace(&mut failing, true) {
                    tracing::error!("cannot accept a connection: {error}; see `ulimit -n`");
                }
                // Out of descriptors, the same error would come again at once.
                tokio::time::sleep(Duration::from_millis(50)).await;
                continue;
            }
        };
        failing = false;
        let (engine, access) = (engine.clone(), access.clone());
        // A task for each dialect, so that a connection has room for its own protocol only.
        let finish = move |served: std::io::Result<()>| {
            drop(permit);
            if let Err(error) = served {
                tracing::debug!("a connection ended: {error}");
            }
        };
        match dialect {
            Dialect::Postgres => {
                tokio::spawn(async { finish(wire::postgres::serve(socket, engine, access).await) })
            }
            Dialect::Mysql => {
                tokio::spawn(async { finish(wire::mysql::serve(socket, engine, access).await) })
            }
        };
    }
}
