//! Reads one client's messages in a loop, and ends each round trip.

use super::frame::{Frame, FrameError};
use super::portal::Portals;
use super::prepared::PreparedStatement;
use super::socket::PostgresSocket;
use super::{Stop, settings, violation};
use crate::engine::{Engine, Session, Settings, Status};
use crate::sql::{SqlError, SqlState};
use crate::text::size;
use foldhash::HashMap;
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::response::{ReadyForQuery, TransactionStatus};
use pgwire::messages::startup::{BackendKeyData, SecretKey};
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

pub(super) struct PostgresClient {
    pub socket: PostgresSocket,
    pub session: Session,
    pub engine: Arc<Engine>,
    /// The prepared statements by name. The unnamed one has the empty name.
    pub statements: HashMap<String, PreparedStatement>,
    pub portals: Portals,
    /// This has the statement's name while the last message was a Parse whose ParseComplete still
    /// ends the output.
    pub just_parsed: Option<String>,
    /// A handler has answered PREPARE, so there are statements whose names we do not see.
    pub prepares_in_sql: bool,
    /// A handler has answered DECLARE, so there are cursors that are portals which we do not hold.
    pub declares_in_sql: bool,
    pub styles: settings::Styles,
    phase: Phase,
    /// The settings as the client knows them.
    reported: Settings,
    /// How long the client may be silent, outside a transaction and inside one.
    idle_limits: [Option<Duration>; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// ReadyForQuery was the last thing said.
    Ready,
    Busy,
    /// Messages are skipped until Sync, after an error in the extended protocol.
    Skipping,
}

impl PostgresClient {
    pub(super) fn new(socket: PostgresSocket, session: Session, engine: Arc<Engine>) -> Self {
        Self {
            reported: session.connection().settings.clone(),
            socket,
            session,
            engine,
            statements: HashMap::default(),
            portals: Portals::default(),
            just_parsed: None,
            prepares_in_sql: false,
            declares_in_sql: false,
            styles: settings::Styles::default(),
            phase: Phase::Ready,
            idle_limits: [None; 2],
        }
    }

    pub(super) async fn serve(mut self) -> io::Result<()> {
        let Err(stop) = self.serve_requests().await;
        // Locks and the connection's slot are free before the client learns of the end.
        drop(self.session);
        self.socket.close(stop).await
    }

    async fn serve_requests(&mut self) -> Result<std::convert::Infallible, Stop> {
        self.report_settings(true);
        let secret = self.session.secret().first_chunk().copied().unwrap_or_default();
        let secret = SecretKey::I32(i32::from_be_bytes(secret));
        self.socket
            .out
            .send(&BackendKeyData::new(self.session.connection().process_id as i32, secret));
        self.ready().await?;
        loop {
            let Some(frame) = self.socket.buffered()? else {
                self.wait().await?;
                continue;
            };
            let ends_round = match &frame {
                Frame::Message(Frontend::Terminate(_)) => return Err(Stop::Hangup),
                Frame::Message(Frontend::Sync(_)) => true,
                _ if self.phase == Phase::Skipping => continue,
                // What is left of a COPY that failed.
                Frame::Message(
                    Frontend::CopyData(_) | Frontend::CopyDone(_) | Frontend::CopyFail(_),
                )
                | Frame::Refused(b'd' | b'c' | b'f', _) => continue,
                Frame::Message(Frontend::Query(_)) | Frame::Refused(b'Q' | b'F', _) => true,
                _ => false,
            };
            self.phase = Phase::Busy;
            match self.answer(frame).await {
                Ok(()) => {}
                Err(Stop::Error(error)) => {
                    self.session.fail();
                    self.socket.out.error("ERROR", &error);
                    self.phase = Phase::Skipping;
                    if ends_round {
                        // Lets an upstream roll back before the client hears of it.
                        let _ =
                            self.socket.transport.until_hangup(pin!(self.session.settle())).await?;
                    }
                }
                Err(stop) => return Err(stop),
            }
            if ends_round {
                self.ready().await?;
            } else if self.socket.is_full() {
                self.just_parsed = None;
                self.socket.flush().await?;
            }
        }
    }

    /// Waits for more input, and meanwhile delivers notifications.
    async fn wait(&mut self) -> Result<(), Stop> {
        if self.phase == Phase::Skipping {
            self.socket.flush().await?;
        }
        if self.phase != Phase::Ready {
            return self.socket.fill().await;
        }
        let idle = self.session.status() == Status::Idle;
        let limit = self.idle_limits[usize::from(!idle)];
        tokio::select! {
            biased;
            filled = self.socket.fill() => filled,
            note = self.session.notification(), if idle => {
                self.socket.out.notification(note.sender, &note.channel, &note.payload);
                Ok(self.socket.flush().await?)
            }
            () = async { tokio::time::sleep(limit.unwrap_or_default()).await }, if limit.is_some() => {
                let (code, name) = if idle { (SqlState::IDLE_SESSION_TIMEOUT, "session") } else { (SqlState::IDLE_IN_TRANSACTION_SESSION_TIMEOUT, "in-transaction") };
                let message = format!("terminating connection due to idle-{name} timeout");
                Err(Stop::Fatal(SqlError::new(code, message)))
            }
        }
    }

    async fn answer(&mut self, frame: Frame) -> Result<(), Stop> {
        let just_parsed = self.just_parsed.take();
        match frame {
            Frame::Message(Frontend::Query(query)) => self.query(&query.query).await,
            Frame::Message(Frontend::Parse(parse)) => self.parse(parse).await,
            Frame::Message(Frontend::Bind(bind)) => self.bind(bind).await,
            Frame::Message(Frontend::Describe(describe)) => {
                let name = describe.name.unwrap_or_default();
                match describe.target_type {
                    b'S' => self.describe_statement(&name, just_parsed).await,
                    b'P' => self.describe_portal(name).await,
                    other => {
                        Err(violation(format!("invalid DESCRIBE message subtype {other}")).into())
                    }
                }
            }
            Frame::Message(Frontend::Execute(execute)) => self.execute(execute).await,
            Frame::Message(Frontend::Close(close)) => self.close(close),
            Frame::Message(Frontend::Flush(_)) => Ok(self.socket.flush().await?),
            Frame::Message(Frontend::Sync(_)) => self.settle().await,
            Frame::Message(_) => Err(Stop::Fatal(violation("invalid frontend message type 112"))),
            Frame::Refused(_, refusal) => Err(self.explain(&refusal).into()),
        }
    }

    pub(super) fn explain(&self, refusal: &FrameError) -> SqlError {
        match refusal {
            FrameError::TooLarge(length) => {
                let limit = size(self.engine.limits().message_size);
                let message = format!(
                    "a message of {length} bytes is over the limit of {limit} (--max-message-size)"
                );
                SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                    .hint("Send less at once, or raise the limit.")
            }
            FrameError::Encoding(byte) => {
                let message = format!("invalid byte sequence for encoding \"UTF8\": {byte:#04x}");
                SqlError::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, message)
            }
            FrameError::Malformed(fault) => violation(*fault),
            FrameError::FunctionCall => SqlError::new(
                SqlState::FEATURE_NOT_SUPPORTED,
                "stuntdb does not support fast-path function calls",
            )
            .hint("Drivers use them for large objects. Use bytea, or call the function in SQL."),
        }
    }

    pub(super) async fn settle(&mut self) -> Result<(), Stop> {
        Ok(self.socket.transport.until_hangup(pin!(self.session.settle())).await??)
    }

    /// Ends a round trip, in one write.
    async fn ready(&mut self) -> Result<(), Stop> {
        let status = match self.session.status() {
            Status::Idle => {
                self.portals.clear();
                while let Some(note) = self.session.try_notification() {
                    self.socket.out.notification(note.sender, &note.channel, &note.payload);
                }
                TransactionStatus::Idle
            }
            Status::InTransaction => TransactionStatus::Transaction,
            Status::Failed => TransactionStatus::Error,
        };
        if !self.session.connection().settings.same(&self.reported) {
            self.report_settings(false);
        }
        self.socket.out.send(&ReadyForQuery::new(status));
        self.phase = Phase::Ready;
        Ok(self.socket.flush().await?)
    }

    fn report_settings(&mut self, all: bool) {
        let connection = self.session.connection();
        let now = &connection.settings;
        self.styles = settings::Styles::of(now);
        self.socket.set_encoding(self.styles.encoding);
        let version = now.get("server_version_num").and_then(|it| it.parse().ok()).unwrap_or(0);
        let later = settings::REPORTED_SINCE.into_iter();
        let later = later.filter(|(since, name)| version >= *since && now.get(name).is_some());
        for (key, name) in settings::REPORTED.into_iter().chain(later.map(|(_, name)| (name, name)))
        {
            let [value, known] = [now, &self.reported].map(|settings| match settings.get(key) {
                Some("") if key == "session_authorization" => &*connection.user,
                value => value.unwrap_or_default(),
            });
            if all || value != known {
                self.socket.out.parameter_status(name, value);
            }
        }
        self.idle_limits = ["idle_session_timeout", "idle_in_transaction_session_timeout"]
            .map(|name| settings::timeout(now, name));
        self.reported = now.clone();
    }
}
