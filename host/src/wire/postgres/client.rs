//! One connection's loop, the simple protocol, and what the two protocols share.

use super::frame::{Frame, Refusal};
use super::portal::Portals;
use super::prepared::Prepared;
use super::socket::Socket;
use super::{Stop, rows, settings, violation};
use crate::engine::{Engine, Outcome, ResultSet, Sent, Session, Settings, Status};
use crate::sql::{Column, Command, Diagnostic, Form, Kind, Statement};
use crate::text::size;
use foldhash::HashMap;
use pgwire::messages::PgWireFrontendMessage as Frontend;
use pgwire::messages::response::{EmptyQueryResponse, ReadyForQuery, TransactionStatus};
use pgwire::messages::startup::{BackendKeyData, SecretKey};
use std::io;
use std::sync::Arc;
use std::time::Duration;

pub(super) struct Client {
    pub socket: Socket,
    pub session: Session,
    pub engine: Arc<Engine>,
    /// By name; the unnamed one has the empty name.
    pub statements: HashMap<String, Prepared>,
    pub portals: Portals,
    /// Set while the last message was a Parse whose ParseComplete still ends the output.
    pub just_parsed: Option<String>,
    /// Set once a handler has answered PREPARE, whose names we do not see.
    prepares_in_sql: bool,
    /// Set once a handler has answered DECLARE, whose cursors are portals that we do not hold.
    pub declares_in_sql: bool,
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
    /// After an error in the extended protocol, until Sync.
    Skipping,
}

/// A statement that succeeded.
pub(super) struct Answer {
    pub result: Option<ResultSet>,
    pub tag: Tag,
}

/// What CommandComplete will say.
pub(super) struct Tag {
    form: Arc<Form>,
    words: Option<String>,
    /// The rows changed; None where the rows sent are what counts.
    pub count: Option<u64>,
}

impl Answer {
    pub(super) fn counted(statement: &Statement, words: &str, count: u64) -> Self {
        let (form, words) = (statement.form.clone(), Some(words.to_owned()));
        Self { result: None, tag: Tag { form, words, count: Some(count) } }
    }
}

impl Tag {
    pub(super) fn words(&self) -> &str {
        self.words.as_deref().unwrap_or(&self.form.tag)
    }
}

impl Client {
    pub(super) fn new(socket: Socket, session: Session, engine: Arc<Engine>) -> Self {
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
            phase: Phase::Ready,
            idle_limits: [None; 2],
        }
    }

    pub(super) async fn serve(mut self) -> io::Result<()> {
        let Err(stop) = self.converse().await;
        // Locks and the connection's slot are free before the client learns of the end.
        drop(self.session);
        self.socket.close(stop).await
    }

    async fn converse(&mut self) -> Result<std::convert::Infallible, Stop> {
        self.report_settings(true);
        let secret = self.session.secret().first_chunk().copied().unwrap_or_default();
        let secret = SecretKey::I32(i32::from_be_bytes(secret));
        self.socket.out.send(&BackendKeyData::new(self.session.connection().id as i32, secret));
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
                        let _ = self.socket.attend(self.session.settle()).await?;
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
                let (code, name) = if idle { ("57P05", "session") } else { ("25P03", "in-transaction") };
                let message = format!("terminating connection due to idle-{name} timeout");
                Err(Stop::Fatal(Diagnostic::new(code, message)))
            }
        }
    }

    async fn answer(&mut self, frame: Frame) -> Result<(), Stop> {
        let just_parsed = self.just_parsed.take();
        match frame {
            Frame::Message(Frontend::Query(query)) => self.query(&query.query).await,
            Frame::Message(Frontend::Parse(parse)) => self.parse(parse).await,
            Frame::Message(Frontend::Bind(bind)) => self.bind(bind),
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

    pub(super) fn explain(&self, refusal: &Refusal) -> Diagnostic {
        match refusal {
            Refusal::TooLarge(length) => {
                let limit = size(self.engine.limits().message_size);
                let message = format!(
                    "a message of {length} bytes is over the limit of {limit} (--max-message-size)"
                );
                Diagnostic::new("54000", message).hint("Send less at once, or raise the limit.")
            }
            Refusal::Encoding(byte) => {
                let message = format!("invalid byte sequence for encoding \"UTF8\": {byte:#04x}");
                Diagnostic::new("22021", message)
            }
            Refusal::Malformed(fault) => violation(*fault),
            Refusal::FunctionCall => {
                Diagnostic::new("0A000", "stuntdb does not support fast-path function calls").hint(
                    "Drivers use them for large objects. Use bytea, or call the function in SQL.",
                )
            }
        }
    }

    async fn settle(&mut self) -> Result<(), Stop> {
        Ok(self.socket.attend(self.session.settle()).await??)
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
        for (key, name) in settings::REPORTED {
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

    async fn query(&mut self, text: &str) -> Result<(), Stop> {
        if !self.statements.is_empty() {
            self.statements.remove("");
        }
        self.portals.remove("");
        let connection = self.session.connection_mut();
        connection.declared.clear();
        connection.binary.clear();
        let mut statements = self.session.parse(text)?.into_iter().peekable();
        self.session.connection_mut().among_others = statements.len() > 1;
        let mut end = 0;
        while let Some(statement) = statements.next() {
            let mut start = 0;
            if statement.sql.len() < text.len() {
                start = text[end..].find(&*statement.sql).map_or(end, |gap| end + gap);
                end = text.floor_char_boundary(start + statement.sql.len());
            }
            let complete =
                self.simple(statement).await.map_err(|stop| stop.after(&text[..start]))?;
            // As in PostgreSQL, a commit that fails takes the place of the last tag.
            if statements.peek().is_none() {
                self.settle().await?;
            }
            match complete {
                Some((tag, count)) => self.socket.out.complete(tag.words(), count),
                None => self.socket.out.send(&EmptyQueryResponse::new()),
            }
            if self.socket.is_full() && statements.peek().is_some() {
                self.socket.flush().await?;
            }
        }
        Ok(())
    }

    /// Answers up to the tag, which it returns with its count. None for an empty statement.
    async fn simple(&mut self, statement: Statement) -> Result<Option<(Tag, u64)>, Stop> {
        let form = &statement.form;
        let answer = match &form.command {
            Some(Command::Empty) => return Ok(None),
            Some(Command::Copy(_)) => Box::pin(self.copy(statement)).await?,
            _ if form.parameters > 0 && !matches!(form.kind, Kind::Definition | Kind::Other) => {
                return Err(Diagnostic::new("42P02", "there is no parameter $1").into());
            }
            _ => self.run(statement, Sent::Nothing, None).await?,
        };
        let mut sent = 0;
        if let Some(result) = &answer.result {
            let start = self.socket.out.bytes.len();
            rows::row_description(&mut self.socket.out, &result.columns, &[]);
            sent = self
                .write_rows(result, &[])
                .inspect_err(|_| self.socket.out.bytes.truncate(start))?;
        }
        let count = answer.tag.count.unwrap_or(sent);
        Ok(Some((answer.tag, count)))
    }

    /// Appends all the rows, or none of them.
    pub(super) fn write_rows(
        &mut self,
        result: &ResultSet,
        formats: &[i16],
    ) -> Result<u64, Diagnostic> {
        rows::check_formats(formats, result.columns.len())?;
        let settings = &self.session.connection().settings;
        let encoder = rows::Encoder::new(settings, &result.columns, self.engine.limits());
        let start = self.socket.out.bytes.len();
        encoder.rows(b'D', result, formats, &mut self.socket.out).map_err(|error| {
            self.socket.out.bytes.truncate(start);
            self.session.reject(error)
        })
    }

    /// Has the engine answer a statement, and writes its notices.
    pub(super) async fn run(
        &mut self,
        statement: Statement,
        sent: Sent,
        promised: Option<&Arc<[Column]>>,
    ) -> Result<Answer, Stop> {
        let form = statement.form.clone();
        if let Some(Command::Deallocate(Some(name))) = &form.command
            && !self.statements.contains_key(name)
            && !self.prepares_in_sql
            && self.session.status() != Status::Failed
        {
            return Err(super::prepared::missing(name).into());
        }
        self.session.connection_mut().sent = sent;
        let response = self.socket.attend(self.session.execute(statement, promised)).await?;
        let connection = self.session.connection_mut();
        connection.sent = Sent::Nothing;
        for notice in &response.warnings {
            let severity = notice.field("severity").unwrap_or("WARNING");
            if settings::wants_notice(&connection.settings, severity) {
                self.socket.out.notice(severity, notice);
            }
        }
        let (result, count) = match response.outcome {
            Outcome::Rows(result) => (Some(result), None),
            Outcome::Changed { count, returned } => (returned, Some(count)),
            Outcome::Error(error) => return Err(error.into()),
            Outcome::Disconnect => return Err(Stop::Hangup),
        };
        if let Some(result) = &result {
            rows::check_width(&result.columns).map_err(|error| self.session.reject(error))?;
        }
        match &form.command {
            Some(Command::Deallocate(Some(name))) => drop(self.statements.remove(name)),
            Some(Command::Deallocate(None) | Command::DiscardAll) => {
                self.statements.retain(|name, _| name.is_empty());
            }
            Some(Command::Close(Some(name))) => drop(self.portals.remove(name)),
            Some(Command::Close(None) | Command::Commit { .. } | Command::Rollback { .. }) => {
                self.portals.clear();
            }
            Some(Command::Unsupported(_)) => {
                self.prepares_in_sql |= form.tag == "PREPARE";
                self.declares_in_sql |= form.tag == "DECLARE CURSOR";
            }
            _ => {}
        }
        Ok(Answer { result, tag: Tag { form, words: response.tag, count } })
    }
}
