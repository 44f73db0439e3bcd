//! Reaching the real server: sockets, TLS, passwords and KILL QUERY.

use super::address::MysqlAddress;
use super::connection::{MysqlConnection, check_quoting};
use super::transport::{MysqlTransport, diagnostic, malformed};
use crate::sql::{SqlError, SqlState};
use crate::stream::Stream;
use crate::upstream::tls::{self, SslMode};
use mysql_common::auth::plugins::{ChallengeResponsePlugin, Context};
use mysql_common::collations::CollationId;
use mysql_common::constants::CapabilityFlags as Can;
use mysql_common::io::ParseBuf;
use mysql_common::packets::{
    AuthPlugin, AuthSwitchRequest, HandshakePacket, HandshakeResponse, SslRequest,
};
use mysql_common::proto::MySerialize;
use std::io;
use tokio::net::TcpStream;
use tokio::time::timeout;

/// Without LOCAL_FILES, the server cannot ask for a file of this machine.
const WANTED: Can = Can::CLIENT_LONG_PASSWORD
    .union(Can::CLIENT_LONG_FLAG)
    .union(Can::CLIENT_PROTOCOL_41)
    .union(Can::CLIENT_TRANSACTIONS)
    .union(Can::CLIENT_SECURE_CONNECTION)
    .union(Can::CLIENT_MULTI_RESULTS)
    .union(Can::CLIENT_PS_MULTI_RESULTS)
    .union(Can::CLIENT_PLUGIN_AUTH)
    .union(Can::CLIENT_PLUGIN_AUTH_LENENC_CLIENT_DATA);

const LARGEST_PACKET: u32 = 1 << 30;

pub(super) struct MysqlServer {
    pub address: MysqlAddress,
    tls: tokio_rustls::TlsConnector,
    result_size: usize,
}

/// What a client asked for in its own handshake.
#[derive(Clone, Copy, Default)]
pub(super) struct LoginWishes {
    /// An UPDATE counts the rows that it matched, and not those that it changed.
    pub found_rows: bool,
    pub collation: Option<u8>,
}

/// What an authentication plugin may know.
#[derive(Clone, Copy)]
struct Secret<'a> {
    password: &'a str,
    nonce: &'a [u8],
    /// Nobody can listen in, so a plugin may send the password itself.
    is_private: bool,
}

impl Context for Secret<'_> {
    fn pass(&self) -> &[u8] {
        self.password.as_bytes()
    }

    fn is_ipc_transport(&self) -> bool {
        false
    }

    fn is_tls_transport(&self) -> bool {
        self.is_private
    }

    fn scramble(&self) -> &[u8] {
        self.nonce
    }

    fn server_key_pem(&self) -> Option<&[u8]> {
        None
    }
}

fn serialized(message: &impl MySerialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    message.serialize(&mut bytes);
    bytes
}

async fn answer(transport: &mut MysqlTransport) -> io::Result<Vec<u8>> {
    let message = transport.next().await?;
    diagnostic(&message).map_or(Ok(message), |error| Err(io::Error::other(error.message)))
}

impl MysqlServer {
    pub(super) fn new(address: MysqlAddress, result_size: usize) -> Result<Self, String> {
        Ok(Self { tls: tls::connector(&address.trust)?, address, result_size })
    }

    /// The connection is in no database yet.
    pub(super) async fn connect(&self, wishes: LoginWishes) -> Result<MysqlConnection, SqlError> {
        let MysqlAddress { host, port, socket, connect_timeout, .. } = &self.address;
        let attempt = timeout(*connect_timeout, self.log_in(wishes)).await;
        attempt.unwrap_or_else(|_| Err(io::Error::other("it did not answer in time"))).map_err(
            |cause| {
                let place = socket.clone().unwrap_or_else(|| format!("{host}:{port}"));
                let message =
                    format!("cannot connect to the upstream database at {place}: {cause}");
                SqlError::new(SqlState::UNABLE_TO_ESTABLISH_CONNECTION, message)
                    .hint("Start it, or correct its URL.")
            },
        )
    }

    /// Returns once the server has acted on it, so that it cannot hit a later statement.
    pub(super) async fn kill_query(&self, id: u32) {
        if let Ok(mut other) = self.connect(LoginWishes::default()).await {
            let _ = timeout(self.address.connect_timeout, other.query(&format!("kill query {id}")))
                .await;
        }
    }

    async fn dial(&self) -> io::Result<Box<dyn Stream>> {
        if let Some(path) = &self.address.socket {
            return Ok(Box::new(crate::platform::connect_socket(path).await?));
        }
        let socket = TcpStream::connect((self.address.host.as_str(), self.address.port)).await?;
        socket.set_nodelay(true)?;
        Ok(Box::new(socket))
    }

    async fn log_in(
        &self,
        LoginWishes { found_rows, collation }: LoginWishes,
    ) -> io::Result<MysqlConnection> {
        let collation = collation.unwrap_or(CollationId::UTF8MB4_GENERAL_CI as u8);
        let MysqlAddress { host, user, password, socket, trust, .. } = &self.address;
        // Errors and descriptions must fit, however small the limit on results.
        let mut transport = MysqlTransport::new(self.dial().await?, self.result_size.max(1 << 24));
        let greeting = answer(&mut transport).await?;
        let greeting: HandshakePacket<'_> =
            ParseBuf(&greeting).parse(()).map_err(|_| malformed())?;
        check_quoting(greeting.status_flags())?;
        let mut capabilities = WANTED & greeting.capabilities();
        capabilities.set(Can::CLIENT_FOUND_ROWS, found_rows);
        let encrypts = match trust.mode {
            SslMode::Disable => false,
            _ if socket.is_some() => false,
            _ if greeting.capabilities().contains(Can::CLIENT_SSL) => true,
            SslMode::Prefer => false,
            _ => return Err(io::Error::other("it does not offer the TLS that ssl-mode demands")),
        };
        if encrypts {
            capabilities |= Can::CLIENT_SSL;
            transport.send(&serialized(&SslRequest::new(
                capabilities,
                LARGEST_PACKET,
                collation,
            )))?;
            transport = transport.secure(&self.tls, host).await?;
        }
        let is_private = encrypts || socket.is_some();
        let plugin = match greeting.auth_plugin() {
            Some(AuthPlugin::CachingSha2Password) => AuthPlugin::CachingSha2Password,
            _ => AuthPlugin::MysqlNativePassword,
        };
        let mut nonce = greeting.nonce();
        let mut steps = plugin.init().map_err(io::Error::other)?;
        let proof = steps.run(Secret { password, nonce: &nonce, is_private }, &nonce);
        let mut response = serialized(&HandshakeResponse::new(
            proof.map_err(io::Error::other)?.data(),
            (5, 5, 3),
            Some(user.as_bytes()),
            None::<&[u8]>,
            Some(plugin),
            capabilities,
            None,
            LARGEST_PACKET,
        ));
        // The library always asks for one collation, in the byte after the flags and the packet size.
        response[8] = collation;
        transport.send(&response)?;
        loop {
            let message = answer(&mut transport).await?;
            let challenge = match message.split_first() {
                Some((0, _)) => break,
                Some((1, more)) => more,
                _ => {
                    let switch: AuthSwitchRequest<'_> = ParseBuf(&message).parse(())?;
                    let plugin = switch.auth_plugin();
                    let is_weak = matches!(
                        plugin,
                        AuthPlugin::MysqlClearPassword | AuthPlugin::MysqlOldPassword
                    );
                    if is_weak && socket.is_none() && trust.mode < SslMode::VerifyCa {
                        return Err(io::Error::other(
                            "it wants the password in the clear, which needs ssl-mode=verify_ca",
                        ));
                    }
                    steps = plugin.init().map_err(io::Error::other)?;
                    nonce = switch.plugin_data().to_vec();
                    &nonce
                }
            };
            let step = steps.run(Secret { password, nonce: &nonce, is_private }, challenge);
            if let Some(data) = step.map_err(io::Error::other)?.data() {
                transport.send(data)?;
            }
        }
        let version = greeting.server_version_str();
        // MariaDB 10 hides its version behind this.
        let version = version.strip_prefix("5.5.5-").unwrap_or(&version).to_owned();
        Ok(MysqlConnection::new(transport, (greeting.connection_id(), version), self.result_size))
    }
}
