//! Reaching the real server: sockets, TLS, passwords and cancel requests.

use super::address::PostgresAddress;
use super::transport::{Body, PostgresTransport, malformed};
use crate::sql::{SqlError, SqlState};
use crate::stream::Stream;
use crate::upstream::tls::{self, SslMode};
use bytes::BytesMut;
use fallible_iterator::FallibleIterator;
use postgres_protocol::authentication::md5_hash;
use postgres_protocol::authentication::sasl::{self, ChannelBinding, ScramSha256};
use postgres_protocol::message::backend::Message;
use postgres_protocol::message::frontend;
use rustls::pki_types::ServerName;
use std::io;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

/// Unless the client asks otherwise, the server must read and write values as handlers do.
const FORMATS: [(&str, &str); 5] = [
    ("client_encoding", "UTF8"),
    ("DateStyle", "ISO"),
    ("IntervalStyle", "postgres"),
    ("bytea_output", "hex"),
    ("standard_conforming_strings", "on"),
];

pub(super) struct PostgresServer {
    pub address: PostgresAddress,
    tls: tokio_rustls::TlsConnector,
    pub result_size: usize,
}

/// What it takes to cancel a connection's statement.
#[derive(Clone, Copy, Default)]
pub(super) struct CancelKey {
    host: usize,
    pub process: i32,
    secret: i32,
}

/// A connection that is ready for its first statement.
pub(super) struct Opened {
    pub transport: PostgresTransport,
    pub key: CancelKey,
    /// What the server reported, by lower-case name.
    pub settings: Vec<(String, String)>,
}

impl PostgresServer {
    pub(super) fn new(address: PostgresAddress, result_size: usize) -> Result<Self, String> {
        Ok(Self { tls: tls::connector(&address.trust)?, address, result_size })
    }

    /// Logs in at the first host that lets us. A refusal that the client has caused is its own error.
    pub(super) async fn connect(
        &self,
        database: &str,
        settings: &[(String, String)],
    ) -> Result<Opened, SqlError> {
        let mut causes = Vec::new();
        for (index, (host, port)) in self.address.hosts.iter().enumerate() {
            let attempt =
                timeout(self.address.connect_timeout, self.log_in(index, database, settings)).await;
            match attempt
                .unwrap_or_else(|_| Err(io::Error::other("it did not answer in time")))
                .map_err(io::Error::downcast::<SqlError>)
            {
                Ok(opened) => return Ok(opened),
                Err(Ok(error)) if !settings.is_empty() && !error.is_outage() => return Err(error),
                Err(Ok(error))
                    if error.sqlstate == SqlState::INVALID_CATALOG_NAME
                        && database != self.address.database() =>
                {
                    return Err(error);
                }
                Err(Ok(error)) => causes.push(format!("{host}:{port}: {}", error.message)),
                Err(Err(cause)) => causes.push(format!("{host}:{port}: {cause}")),
            }
        }
        let message = format!("cannot connect to the upstream database at {}", causes.join("; "));
        Err(SqlError::new(SqlState::UNABLE_TO_ESTABLISH_CONNECTION, message)
            .hint("Start it, or correct its URL."))
    }

    /// Logs in to a database from which others can be managed. The URL's own may not exist yet.
    pub(super) async fn connect_for_maintenance(&self) -> Result<Opened, SqlError> {
        match self.connect(self.address.database(), &[]).await {
            Err(error) => self.connect("postgres", &[]).await.map_err(|_| error),
            opened => opened,
        }
    }

    /// Returns once the server has acted on the request, so that it cannot hit a later statement.
    pub(super) async fn cancel(&self, key: CancelKey) -> io::Result<()> {
        let request = async {
            let (mut stream, _) = self.dial(key.host).await?;
            let mut packet = BytesMut::new();
            frontend::cancel_request(key.process, key.secret, &mut packet);
            stream.write_all(&packet).await?;
            stream.flush().await?;
            // The answer is the end of the stream, in whichever way it ends.
            let _ = stream.read_u8().await;
            Ok(())
        };
        timeout(self.address.connect_timeout, request).await?
    }

    /// A stream to one of the hosts, with the hash of its certificate if it is encrypted.
    async fn dial(&self, index: usize) -> io::Result<(Box<dyn Stream>, Option<Vec<u8>>)> {
        let (host, port) = &self.address.hosts[index];
        if host.starts_with('/') {
            let socket =
                crate::platform::connect_socket(&format!("{host}/.s.PGSQL.{port}")).await?;
            return Ok((Box::new(socket), None));
        }
        let mut socket = TcpStream::connect((host.as_str(), *port)).await?;
        socket.set_nodelay(true)?;
        if self.address.trust.mode == SslMode::Disable {
            return Ok((Box::new(socket), None));
        }
        let mut request = BytesMut::new();
        frontend::ssl_request(&mut request);
        socket.write_all(&request).await?;
        match socket.read_u8().await? {
            b'S' => {}
            b'N' if self.address.trust.mode == SslMode::Prefer => {
                return Ok((Box::new(socket), None));
            }
            b'N' => return Err(io::Error::other("it does not offer the TLS that sslmode demands")),
            _ => return Err(io::Error::other("it does not speak PostgreSQL's protocol")),
        }
        let name = ServerName::try_from(host.clone()).map_err(io::Error::other)?;
        let stream = self.tls.connect(name, socket).await?;
        let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
        let end_point = certificate.map(|certificate| crate::wire::tls::end_point(certificate));
        Ok((Box::new(stream), end_point))
    }

    async fn log_in(
        &self,
        host: usize,
        database: &str,
        settings: &[(String, String)],
    ) -> io::Result<Opened> {
        let (stream, end_point) = self.dial(host).await?;
        // Errors and descriptions must fit, however small the limit on results.
        let mut transport = PostgresTransport::new(stream, self.result_size.max(1 << 24));
        let PostgresAddress { user, parameters, .. } = &self.address;
        let login = [("user", &**user), ("database", database)];
        let given = parameters.iter().chain(settings).map(|(name, value)| (&**name, &**value));
        frontend::startup_message(
            login.into_iter().chain(FORMATS).chain(given),
            &mut transport.output,
        )?;
        self.authenticate(&mut transport, end_point).await?;
        let mut opened = Opened { transport, key: CancelKey::default(), settings: Vec::new() };
        loop {
            match answer(&mut opened.transport).await? {
                Message::BackendKeyData(body) => {
                    opened.key =
                        CancelKey { host, process: body.process_id(), secret: body.secret_key() };
                }
                Message::ParameterStatus(body) => {
                    opened.settings.push((body.name()?.to_lowercase(), body.value()?.to_owned()));
                }
                Message::ReadyForQuery(_) => return Ok(opened),
                _ => {}
            }
        }
    }

    async fn authenticate(
        &self,
        transport: &mut PostgresTransport,
        end_point: Option<Vec<u8>>,
    ) -> io::Result<()> {
        let password = || match &self.address.password {
            Some(password) => Ok(password.as_bytes()),
            None => Err(io::Error::other("it wants a password; put one in the URL or PGPASSWORD")),
        };
        let unbound =
            || io::Error::other("channel_binding=require needs TLS and SCRAM-SHA-256-PLUS");
        match answer(transport).await? {
            Message::AuthenticationSasl(body) => {
                let (mechanism, binding) = match end_point {
                    _ if !self.address.trust.binds_channel => {
                        (sasl::SCRAM_SHA_256, ChannelBinding::unsupported())
                    }
                    Some(hash)
                        if body
                            .mechanisms()
                            .any(|name| Ok(name == sasl::SCRAM_SHA_256_PLUS))? =>
                    {
                        (sasl::SCRAM_SHA_256_PLUS, ChannelBinding::tls_server_end_point(hash))
                    }
                    _ => return Err(unbound()),
                };
                scram(transport, mechanism, ScramSha256::new(password()?, binding)).await?;
            }
            _ if self.address.trust.binds_channel => return Err(unbound()),
            Message::AuthenticationOk => return Ok(()),
            Message::AuthenticationCleartextPassword => {
                frontend::password_message(password()?, &mut transport.output)?;
            }
            Message::AuthenticationMd5Password(body) => {
                let hash = md5_hash(self.address.user.as_bytes(), password()?, body.salt());
                frontend::password_message(hash.as_bytes(), &mut transport.output)?;
            }
            _ => return Err(io::Error::other("it wants a login other than by password")),
        }
        match answer(transport).await? {
            Message::AuthenticationOk => Ok(()),
            _ => Err(out_of_turn()),
        }
    }
}

async fn scram(
    transport: &mut PostgresTransport,
    mechanism: &str,
    mut scram: ScramSha256,
) -> io::Result<()> {
    frontend::sasl_initial_response(mechanism, scram.message(), &mut transport.output)?;
    let Message::AuthenticationSaslContinue(challenge) = answer(transport).await? else {
        return Err(out_of_turn());
    };
    scram.update(challenge.data())?;
    frontend::sasl_response(scram.message(), &mut transport.output)?;
    match answer(transport).await? {
        Message::AuthenticationSaslFinal(signature) => scram.finish(signature.data()),
        _ => Err(out_of_turn()),
    }
}

async fn answer(transport: &mut PostgresTransport) -> io::Result<Message> {
    let mut frame = transport.frame().await?;
    match Body::of(&frame, Default::default()) {
        (b'E', mut body) => Err(io::Error::other(body.diagnostic()?)),
        _ => Message::parse(&mut frame)?.ok_or_else(malformed),
    }
}

fn out_of_turn() -> io::Error {
    io::Error::other("it broke off the login")
}
