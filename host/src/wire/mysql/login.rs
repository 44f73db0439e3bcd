//! The greeting, TLS and passwords.

use super::charset::Charset;
use super::client::MysqlClient;
use super::decode::{Credentials, HandshakeReply, Message};
use super::errors::numbered;
use super::socket::MysqlSocket;
use super::{Access, Stop, variables};
use crate::engine::{Engine, Login, Session};
use crate::sql::{Dialect, SqlError, SqlState};
use mysql_common::auth::plugins::caching_sha2_password::scramble_sha256;
use mysql_common::auth::plugins::mysql_native_password::scramble_native;
use mysql_common::collations::{Collation, CollationId};
use mysql_common::constants::{CapabilityFlags as Can, StatusFlags};
use ring::rand::{SecureRandom, SystemRandom};
use std::io;
use std::sync::Arc;

const OFFERED: Can = Can::CLIENT_LONG_PASSWORD
    .union(Can::CLIENT_FOUND_ROWS)
    .union(Can::CLIENT_LONG_FLAG)
    .union(Can::CLIENT_CONNECT_WITH_DB)
    .union(Can::CLIENT_IGNORE_SPACE)
    .union(Can::CLIENT_PROTOCOL_41)
    .union(Can::CLIENT_INTERACTIVE)
    .union(Can::CLIENT_TRANSACTIONS)
    .union(Can::CLIENT_SECURE_CONNECTION)
    .union(Can::CLIENT_MULTI_STATEMENTS)
    .union(Can::CLIENT_MULTI_RESULTS)
    .union(Can::CLIENT_PS_MULTI_RESULTS)
    .union(Can::CLIENT_PLUGIN_AUTH)
    .union(Can::CLIENT_CONNECT_ATTRS)
    .union(Can::CLIENT_PLUGIN_AUTH_LENENC_CLIENT_DATA)
    .union(Can::CLIENT_DEPRECATE_EOF);

const NATIVE: &[u8] = b"mysql_native_password";
const SHA2: &[u8] = b"caching_sha2_password";
/// Whoever has not logged in gets no room for a large message.
const LONGEST_LOGIN: usize = 128 * 1024;
/// A client that names no database gets this one.
const DEFAULT_DATABASE: &str = "stuntdb";

/// What the greeting settled. It holds for a later change of user too.
pub(super) struct Handshake {
    pub engine: Arc<Engine>,
    access: Arc<Access>,
    id: u64,
    nonce: [u8; 20],
    plugin: &'static [u8],
    pub capabilities: Can,
}

/// Greets a client and logs it in. Returns `None` if it was turned away, or left.
pub(super) async fn admit(
    stream: tokio::net::TcpStream,
    engine: Arc<Engine>,
    access: Arc<Access>,
) -> io::Result<Option<MysqlClient>> {
    let version = engine.server_version(Dialect::Mysql).await;
    let version = version.as_deref().unwrap_or(variables::VERSION);
    let is_older = version.contains("MariaDB") || version.starts_with("5.");
    let mut handshake = Handshake {
        id: engine.next_connection_id(),
        nonce: nonce()?,
        plugin: if is_older { NATIVE } else { SHA2 },
        capabilities: OFFERED,
        engine,
        access,
    };
    handshake.capabilities.set(Can::CLIENT_SSL, handshake.access.tls.is_some());
    let mut socket = MysqlSocket::new(stream, LONGEST_LOGIN);
    socket.out.packet(|out| handshake.greet(version, out));
    let mut reply = socket.first().await.and_then(read_reply);
    if let (Ok(HandshakeReply::Tls), Some(tls)) = (&reply, &handshake.access.tls) {
        socket = socket.secure(&tls.acceptor).await?;
        reply = socket.next().await.and_then(read_reply);
    }
    let entered = match reply {
        Ok(HandshakeReply::Login { capabilities, credentials }) => {
            handshake.capabilities &= Can::from_bits_truncate(capabilities);
            socket.out.without_eof = handshake.capabilities.contains(Can::CLIENT_DEPRECATE_EOF);
            handshake.enter(&mut socket, credentials).await
        }
        Ok(HandshakeReply::Tls) => Err(bad_handshake().hint("Start stuntdb with --tls.").into()),
        Err(stop) => Err(stop),
    };
    match entered {
        Ok(session) => {
            socket.decoder.limit = handshake.engine.limits().message_size;
            Ok(Some(MysqlClient::new(socket, session, handshake)))
        }
        Err(stop) => socket.close(stop).await.map(|()| None),
    }
}

/// Makes the random bytes of a greeting. They are printable, since clients treat them as a string.
fn nonce() -> io::Result<[u8; 20]> {
    let mut nonce = [0; 20];
    let filled = SystemRandom::new().fill(&mut nonce);
    filled.map_err(|_| io::Error::other("the system gives no random bytes"))?;
    Ok(nonce.map(|byte| b'0' + byte % 64))
}

fn bad_handshake() -> SqlError {
    numbered(1043, SqlState::MYSQL_COMMUNICATION_ERROR, "Bad handshake")
}

fn read_reply(message: Message) -> Result<HandshakeReply, Stop> {
    HandshakeReply::parse(message.body).ok_or_else(|| bad_handshake().into())
}

impl Handshake {
    fn greet(&self, version: &str, out: &mut Vec<u8>) {
        let [a, b, c, d] = self.capabilities.bits().to_le_bytes();
        let (early, late) = self.nonce.split_at(8);
        out.push(10);
        // MariaDB 10 hides its version behind this, and its drivers look for it.
        if version.starts_with("10.") && version.contains("MariaDB") {
            out.extend(b"5.5.5-");
        }
        out.extend(version.bytes().filter(|byte| *byte != 0).chain([0]));
        out.extend((self.id as u32).to_le_bytes());
        out.extend(early);
        out.extend([0, a, b, Charset::Utf8.collation().0 as u8]);
        out.extend(StatusFlags::SERVER_STATUS_AUTOCOMMIT.bits().to_le_bytes());
        out.extend([c, d, self.nonce.len() as u8 + 1]);
        out.extend([0; 10]);
        out.extend([late, b"\0", self.plugin, b"\0"].concat());
    }

    /// Checks the password and opens a session. The caller sends the final OK.
    pub(super) async fn enter(
        &self,
        socket: &mut MysqlSocket,
        credentials: Credentials,
    ) -> Result<Session, Stop> {
        let collation = match credentials.collation.map(CollationId::from) {
            None | Some(CollationId::UNKNOWN_COLLATION_ID) => CollationId::UTF8MB4_GENERAL_CI,
            Some(known) => known,
        };
        let collation = Collation::resolve(collation);
        let charset = Charset::named(collation.charset())?;
        let user = charset.name(&credentials.user)?;
        let mut database = charset.name(&credentials.database)?;
        if database.is_empty() {
            database.push_str(DEFAULT_DATABASE);
        }
        self.authenticate(socket, &user, credentials).await?;
        let largest = self.engine.limits().message_size.min(1 << 30).to_string();
        let found_rows = self.capabilities.contains(Can::CLIENT_FOUND_ROWS);
        let settings = [
            ("character_set_client", collation.charset()),
            ("character_set_connection", collation.charset()),
            ("character_set_results", collation.charset()),
            ("collation_connection", collation.collation()),
            ("max_allowed_packet", &largest),
            ("client_found_rows", if found_rows { "on" } else { "off" }),
        ];
        let settings = settings.map(|(name, value)| (name.to_owned(), value.to_owned())).into();
        let login = Login { database, user, profile: super::profile(), settings };
        Ok(Session::open(self.engine.clone(), self.id, login).await?)
    }

    async fn authenticate(
        &self,
        socket: &mut MysqlSocket,
        user: &str,
        Credentials { mut proof, plugin: named, .. }: Credentials,
    ) -> Result<(), Stop> {
        let plugin = if named == SHA2 { SHA2 } else { NATIVE };
        // A client that prefers another plugin than the greeting's may hold back its proof.
        if !named.is_empty() && (named != plugin || (plugin != self.plugin && proof.is_empty())) {
            socket
                .out
                .packet(|out| out.extend([b"\xfe", plugin, b"\0", &self.nonce, b"\0"].concat()));
            proof = socket.next().await?.body;
        }
        let proof = if *proof == [0] { &[] } else { &*proof };
        if let Some(password) = self.access.password.as_ref().map(String::as_bytes) {
            let expected = match plugin {
                SHA2 => scramble_sha256(&self.nonce, password).map(Vec::from),
                _ => scramble_native(&self.nonce, password).map(Vec::from),
            };
            // Hashes are compared in constant time.
            if blake3::hash(&expected.unwrap_or_default()) != blake3::hash(proof) {
                let used = if proof.is_empty() { "NO" } else { "YES" };
                let message =
                    format!("Access denied for user '{user}'@'localhost' (using password: {used})");
                return Err(Stop::Fatal(numbered(
                    1045,
                    SqlState::INVALID_AUTHORIZATION_SPECIFICATION,
                    message,
                )));
            }
        }
        if plugin == SHA2 && !proof.is_empty() {
            // The password is always "cached", so no client needs TLS or the server's RSA key.
            socket.out.packet(|out| out.extend([1, 3]));
        }
        Ok(())
    }
}
