//! Turns a new socket into a session: it settles encryption, protocol version, password and
//! settings.

use super::frame::{Frame, Opening};
use super::socket::PostgresSocket;
use super::{Stop, scram, violation};
use crate::engine::{Engine, Login, Session};
use crate::sql::{SqlError, SqlState};
use crate::wire::Access;
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::startup::{
    Authentication, NegotiateProtocolVersion, PasswordMessageFamily, Startup,
};
use std::io;
use std::sync::Arc;
use tokio::net::TcpStream;

/// The first byte of a TLS handshake. No start-up packet is long enough to begin with it.
const TLS_HANDSHAKE: u8 = 0x16;

/// Logs a client in. Returns `None` if it was refused, left, or only came to cancel a statement.
pub(super) async fn admit(
    stream: TcpStream,
    engine: &Arc<Engine>,
    access: &Access,
) -> io::Result<Option<(PostgresSocket, Session)>> {
    let mut first = [0];
    if access.tls.is_some() {
        stream.peek(&mut first).await?;
    }
    let mut socket = PostgresSocket::new(stream, engine.limits().message_size);
    let (mut asked_ssl, mut asked_gss) = (false, false);
    if let (Some(tls), [TLS_HANDSHAKE]) = (&access.tls, first) {
        socket = socket.secure(&tls.acceptor).await?;
        (asked_ssl, asked_gss) = (true, true);
    }
    let stop = loop {
        match socket.opening().await {
            Ok(Opening::Ssl) if !asked_ssl => {
                // Bytes sent ahead of the handshake must never pass for encrypted ones.
                if access.tls.is_some() && socket.has_input() {
                    break violation("received unencrypted data after SSL request").into();
                }
                asked_ssl = true;
                socket.out.bytes.push(if access.tls.is_some() { b'S' } else { b'N' });
                socket.flush().await?;
                if let Some(tls) = &access.tls {
                    socket = socket.secure(&tls.acceptor).await?;
                }
            }
            Ok(Opening::Gss) if !asked_gss => {
                asked_gss = true;
                socket.out.bytes.push(b'N');
                socket.flush().await?;
            }
            Ok(Opening::Ssl) => break unsupported_protocol(1234, 5679),
            Ok(Opening::Gss) => break unsupported_protocol(1234, 5680),
            Ok(Opening::Unsupported { major, minor }) => break unsupported_protocol(major, minor),
            Ok(Opening::Cancel { connection, secret }) => {
                engine.cancel(connection.into(), &secret);
                // libpq takes a TLS session that just breaks off for a failed request.
                return socket.transport.shut_down().await.map(|()| None);
            }
            Ok(Opening::Startup(startup)) => {
                let tls = access.tls.as_ref().filter(|_| asked_ssl);
                let end_point = tls.and_then(|tls| tls.end_point.as_deref());
                match log_in(&mut socket, startup, engine, access, end_point).await {
                    Ok(session) => return Ok(Some((socket, session))),
                    Err(stop) => break stop,
                }
            }
            Err(stop) => break stop,
        }
    };
    socket.close(stop).await.map(|()| None)
}

fn unsupported_protocol(major: u16, minor: u16) -> Stop {
    let message =
        format!("unsupported frontend protocol {major}.{minor}: server supports 3.0 to 3.0");
    SqlError::new(SqlState::FEATURE_NOT_SUPPORTED, message).into()
}

async fn log_in(
    socket: &mut PostgresSocket,
    startup: Startup,
    engine: &Arc<Engine>,
    access: &Access,
    end_point: Option<&[u8]>,
) -> Result<Session, Stop> {
    let Startup { protocol_number_minor: minor, mut parameters, .. } = startup;
    let extensions: Vec<String> =
        parameters.keys().filter(|name| name.starts_with("_pq_.")).cloned().collect();
    parameters.retain(|name, _| !name.starts_with("_pq_."));
    if minor > 0 || !extensions.is_empty() {
        socket.out.send(&NegotiateProtocolVersion::new(Startup::PROTOCOL_VERSION_3_0, extensions));
    }
    let mut take = |name| parameters.remove(name).filter(|value| !value.is_empty());
    let user = take("user").ok_or_else(|| {
        SqlError::new(
            SqlState::INVALID_AUTHORIZATION_SPECIFICATION,
            "no PostgreSQL user name specified in startup packet",
        )
    })?;
    let database = take("database").unwrap_or_else(|| user.clone());
    let (options, replication) = (take("options"), take("replication"));
    if let Some(password) = &access.password {
        authenticate(socket, &user, password, end_point).await?;
    }
    socket.out.send(&Authentication::Ok);
    if replication.is_some_and(|mode| super::settings::boolean(&mode) != Some(false)) {
        let error = SqlError::new(
            SqlState::FEATURE_NOT_SUPPORTED,
            "stuntdb does not support replication connections",
        );
        return Err(error.hint("Connect without the replication parameter.").into());
    }
    let mut settings = switches(options.as_deref().unwrap_or_default())?;
    settings.extend(parameters.into_iter().map(|(name, value)| (name.to_lowercase(), value)));
    let login = Login { database, user, profile: super::profile(), settings };
    Ok(Session::open(engine.clone(), engine.next_connection_id(), login).await?)
}

async fn authenticate(
    socket: &mut PostgresSocket,
    user: &str,
    password: &str,
    end_point: Option<&[u8]>,
) -> Result<(), Stop> {
    let malformed = || violation("malformed SCRAM message");
    let offered = &scram::MECHANISMS[usize::from(end_point.is_none())..];
    let offer = Authentication::SASL(offered.iter().map(ToString::to_string).collect());
    let first = ask(socket, offer).await?.into_sasl_initial_response().map_err(|_| malformed())?;
    if !offered.contains(&&*first.auth_method) {
        return Err(violation("client selected an invalid SASL authentication mechanism").into());
    }
    let exchange = scram::Exchange::start(
        password,
        &first.auth_method,
        end_point,
        &first.data.unwrap_or_default(),
    )
    .ok_or_else(malformed)?;
    let challenge = Authentication::SASLContinue(exchange.challenge.clone().into());
    let last = ask(socket, challenge).await?.into_sasl_response().map_err(|_| malformed())?;
    let signature = exchange.finish(&last.data).ok_or_else(|| {
        SqlError::new(
            SqlState::INVALID_PASSWORD,
            format!("password authentication failed for user \"{user}\""),
        )
    })?;
    socket.out.send(&Authentication::SASLFinal(signature.into()));
    Ok(())
}

async fn ask(
    socket: &mut PostgresSocket,
    request: Authentication,
) -> Result<PasswordMessageFamily, Stop> {
    socket.out.send(&request);
    socket.flush().await?;
    // Whoever has not logged in gets no room for a large message.
    match socket.next_kind().await? {
        b'p' => {}
        b'X' => return Err(Stop::Hangup),
        kind => {
            return Err(
                violation(format!("expected SASL response, got message type {kind}")).into()
            );
        }
    }
    match socket.next().await? {
        Frame::Message(Frontend::PasswordMessageFamily(answer)) => Ok(answer),
        _ => Err(violation("malformed SCRAM message").into()),
    }
}

/// The settings in an `options` parameter: `-c name=value` or `--name=value`, with `\` to escape.
fn switches(options: &str) -> Result<Vec<(String, String)>, SqlError> {
    let mut words = vec![String::new()];
    let mut characters = options.chars();
    while let Some(character) = characters.next() {
        match (character, words.last_mut()) {
            ('\\', Some(word)) => word.extend(characters.next()),
            (_, Some(word)) if !character.is_ascii_whitespace() => word.push(character),
            _ => words.push(String::new()),
        }
    }
    let mut words = words.iter().filter(|word| !word.is_empty());
    let mut settings = Vec::new();
    while let Some(word) = words.next() {
        let assignment = match word.as_str() {
            "-c" => words.next().map(String::as_str),
            _ => word.strip_prefix("--").or_else(|| word.strip_prefix("-c")),
        };
        let (name, value) = assignment.and_then(|text| text.split_once('=')).ok_or_else(|| {
            let message = format!("invalid command-line argument for server process: {word}");
            SqlError::new(SqlState::SYNTAX_ERROR, message)
                .hint("Write each option as -c name=value.")
        })?;
        settings.push((name.replace('-', "_").to_lowercase(), value.to_owned()));
    }
    Ok(settings)
}
