use super::Access;
use crate::engine::{Engine, Profile};
use std::sync::Arc;

pub(crate) fn profile() -> &'static dyn Profile {
    todo!()
}

/// Serves one client until it leaves.
pub(crate) async fn serve(
    socket: tokio::net::TcpStream,
    engine: Arc<Engine>,
    access: Arc<Access>,
) -> std::io::Result<()> {
    todo!()
}
