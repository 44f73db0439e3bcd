//! One connection's loop, text queries, and what they share with prepared statements.

use super::charset::Charset;
use super::decode::{Message, Request};
use super::errors::{self, malformed, numbered};
use super::kill::Target;
use super::login::Door;
use super::output::Ending;
use super::prepared::Statements;
use super::socket::Socket;
use super::{Stop, columns, rows, variables};
use crate::engine::{Outcome, Response, ResultSet, Sent, Session, Settings, Status};
use crate::sql::{Cell, Command, Form, Kind, SqlError, Statement};
use crate::text::size;
use mysql_common::constants::{CapabilityFlags, StatusFlags};
use std::io;
use std::pin::pin;

/// MySQL's `max_error_count`.
const MOST_WARNINGS: usize = 1024;

pub(super) struct Client {
    pub socket: Socket,
    pub session: Session,
    pub door: Door,
    pub statements: Statements,
    /// Of the text that the client sends.
    pub charset: Charset,
    target: Target,
    several_statements: bool,
    /// The settings that `flags` and the character sets were read from.
    seen: Settings,
    flags: StatusFlags,
}

/// How a statement came, and so how it is answered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Text,
    /// More statements of the same query follow.
    TextWithMore,
    Binary,
}

impl Client {
    pub(super) fn new(socket: Socket, session: Session, door: Door) -> Self {
        let mut client = Self {
            target: Target::new(door.engine.clone(), &session),
            several_statements: door
                .capabilities
                .contains(CapabilityFlags::CLIENT_MULTI_STATEMENTS),
            seen: session.connection().settings.clone(),
            flags: StatusFlags::empty(),
            charset: Charset::default(),
            statements: Statements::default(),
            socket,
            session,
            door,
        };
        client.read_settings();
        client
    }

    pub(super) async fn serve(mut self) -> io::Result<()> {
        let killed = self.target.killed.clone();
        let stop = tokio::select! {
            biased;
            () = killed.notified() => Stop::Hangup,
            Err(stop) = self.converse() => stop,
        };
        // Locks and the connection's slot are free before the client learns of the end.
        drop((self.session, self.target));
        self.socket.close(stop).await
    }

    async fn converse(&mut self) -> Result<std::convert::Infallible, Stop> {
        self.ok();
        loop {
            let message = self.socket.next().await?;
            match self.answer(message).await {
                Ok(()) => {}
                Err(Stop::Error(error)) => {
                    // Lets an upstream roll back before the client hears of it.
                    let _ = self.socket.line.attend(pin!(self.session.settle())).await?;
                    let error = errors::translate(&error);
                    self.socket.out.error(&error);
                    let connection = self.session.connection_mut();
                    connection.warnings = vec![error.with("severity", "Error")];
                    connection.last_count = None;
                }
                Err(stop) => return Err(stop),
            }
        }
    }

    async fn answer(&mut self, Message { body, excess, .. }: Message) -> Result<(), Stop> {
        let request = match (Request::parse(body), excess) {
            // These have no answer, so none may be given for a fault either.
            (Some(Request::LongData { statement, parameter, data }), _) => {
                self.long_data(statement, parameter, &data, excess);
                return Ok(());
            }
            (Some(Request::Close(statement)), _) => {
                self.statements.close(statement);
                return Ok(());
            }
            (_, Some(length)) => return Err(self.too_large(length).into()),
            (request, None) => request.ok_or_else(malformed)?,
        };
        match request {
            Request::Query(text) => return self.query(&text).await,
            Request::Execute { statement, values } => return self.execute(statement, values).await,
            Request::Prepare(text) => return Box::pin(self.prepare(&text)).await,
            Request::Quit => return Err(Stop::Hangup),
            Request::Ping | Request::LongData { .. } | Request::Close(_) => {}
            Request::UseDatabase(name) => self.use_database(&self.charset.name(&name)?).await?,
            Request::Kill(id) => self.target.kill(id.into(), false)?,
            Request::ResetStatement(statement) => self.statements.reset(statement)?,
            Request::ResetConnection => {
                self.socket.line.attend(Box::pin(self.session.reset())).await?;
                self.start_afresh();
            }
            Request::ChangeUser(credentials) => {
                let entered = Box::pin(self.door.enter(&mut self.socket, credentials)).await;
                self.session = entered.map_err(|stop| match stop {
                    Stop::Error(error) => Stop::Fatal(error),
                    stop => stop,
                })?;
                self.target.follow(&self.session);
                self.start_afresh();
            }
            Request::AllowSeveralStatements(allowed) => {
                self.several_statements = allowed;
                let ending = self.ending();
                self.socket.out.end_of_rows(ending);
                return Ok(());
            }
            Request::FieldList(table) => return Ok(self.list_fields(&self.charset.name(&table)?)?),
            Request::Statistics => {
                self.socket.out.packet(|out| out.extend(b"Uptime: 0  stuntdb keeps no statistics"));
                return Ok(());
            }
            Request::Fetch(id) => {
                let message = format!("The statement ({id}) has no open cursor");
                return Err(numbered(1421, "HY000", message).into());
            }
            Request::Unknown(code) => {
                let message =
                    format!("Unknown command: stuntdb does not support command {code:#04x}");
                return Err(numbered(1047, "08S01", message).into());
            }
        }
        self.ok();
        Ok(())
    }

    pub(super) fn too_large(&self, length: usize) -> SqlError {
        let limit = size(self.door.engine.limits().message_size);
        let message = format!(
            "a message of {length} bytes is over the limit of {limit} (--max-message-size)"
        );
        numbered(1153, "08S01", message).hint("Send less at once, or raise the limit.")
    }

    fn start_afresh(&mut self) {
        self.statements.clear();
        let connection = self.session.connection_mut();
        (connection.warnings, connection.last_count, connection.last_key) = (Vec::new(), None, 0);
    }

    async fn use_database(&mut self, name: &str) -> Result<(), SqlError> {
        if name.is_empty() {
            return Err(numbered(1046, "3D000", "No database selected"));
        }
        Box::pin(self.session.change_database(name)).await
    }

    fn list_fields(&mut self, table: &str) -> Result<(), SqlError> {
        let (schema, ending) = (self.session.schema(), self.ending());
        let missing = || SqlError::new("42P01", format!("schema.sql has no table '{table}'"));
        let database = &self.session.connection().database;
        for column in &schema.table(table).ok_or_else(missing)?.columns {
            let charset = self.socket.out.charset;
            self.socket.out.packet(|out| {
                columns::define(column, (database, table), charset, out);
                // Its default value.
                out.push(rows::NULL);
            });
        }
        self.socket.out.end_of_rows(ending);
        Ok(())
    }

    fn read_settings(&mut self) {
        let now = &self.session.connection().settings;
        let charset = |name| Charset::named(now.get(name).unwrap_or_default()).unwrap_or_default();
        self.charset = charset("character_set_client");
        self.socket.out.charset = charset("character_set_results");
        let is = |name, words: [&str; 2]| {
            now.get(name).is_some_and(|value| words.iter().any(|it| it.eq_ignore_ascii_case(value)))
        };
        self.flags.set(StatusFlags::SERVER_STATUS_AUTOCOMMIT, !is("autocommit", ["off", "0"]));
        let read_only = is("transaction_read_only", ["on", "1"]);
        self.flags.set(StatusFlags::SERVER_STATUS_IN_TRANS_READONLY, read_only);
        self.seen = now.clone();
    }

    pub(super) fn ending(&mut self) -> Ending {
        if !self.session.connection().settings.same(&self.seen) {
            self.read_settings();
        }
        let status = match self.session.status() {
            Status::Idle => self.flags - StatusFlags::SERVER_STATUS_IN_TRANS_READONLY,
            _ => self.flags | StatusFlags::SERVER_STATUS_IN_TRANS,
        };
        Ending { status, warnings: 0 }
    }

    fn ok(&mut self) {
        let ending = self.ending();
        self.socket.out.ok(ending);
    }

    async fn query(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        if bytes.iter().all(|byte| byte.is_ascii_whitespace() || *byte == b';') {
            return Err(numbered(1065, "42000", "Query was empty").into());
        }
        let statements = self.session.parse(&self.charset.statement(bytes)?)?;
        let mut left = statements.len();
        if left > 1 && !self.several_statements {
            let error = numbered(1064, "42000", "syntax error: the query has several statements");
            return Err(error.hint("Send one at a time, or allow several in the driver.").into());
        }
        let connection = self.session.connection_mut();
        connection.declared.clear();
        connection.binary.clear();
        for statement in statements {
            if statement.form.parameters > 0 {
                let error = numbered(1064, "42000", "syntax error near '?'");
                return Err(error.hint("Only a prepared statement takes parameters.").into());
            }
            left -= 1;
            let style = if left > 0 { Style::TextWithMore } else { Style::Text };
            self.run(statement, Sent::Nothing, style).await?;
            if left > 0 {
                self.socket.relieve().await?;
            }
        }
        Ok(())
    }

    /// Has the statement answered and, outside a transaction, committed.
    pub(super) async fn run(
        &mut self,
        statement: Statement,
        sent: Sent,
        style: Style,
    ) -> Result<(), Stop> {
        let form = statement.form.clone();
        if let Some(Command::Set(all)) = &form.command {
            variables::check_readable(all, &statement.values, &self.session.connection().settings)?;
        }
        let Response { outcome, warnings, .. } = match &form.command {
            Some(Command::Empty) => Response::count(0),
            Some(Command::Use(name)) => {
                self.use_database(name).await.map(|()| Response::count(0))?
            }
            // Never passed on: upstream, the id would be that of a stranger's connection.
            _ if form.tag == "KILL" => self.target.obey(&statement).map(|()| Response::count(0))?,
            _ => {
                self.session.connection_mut().sent = sent;
                let response =
                    self.socket.line.attend(pin!(self.session.execute(statement, None))).await?;
                self.session.connection_mut().sent = Sent::Nothing;
                response
            }
        };
        let is_change = matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete);
        let (result, count, key) = match outcome {
            Outcome::Error(error) => return Err(error.into()),
            Outcome::Disconnect => return Err(Stop::Hangup),
            Outcome::Changed { count, returned: Some(keys) } if is_change && !form.returns_rows => {
                (None, count, self.first_key(&form, &keys))
            }
            Outcome::Changed { count, returned } => (returned, count, 0),
            Outcome::Rows(result) => (Some(result), 0, 0),
        };
        let connection = self.session.connection_mut();
        if !reads_warnings(&form) || !warnings.is_empty() {
            connection.warnings =
                warnings.iter().take(MOST_WARNINGS).map(errors::warning).collect();
        }
        connection.last_count = result.is_none().then_some(count);
        let mut ending = self.ending();
        ending.warnings = warnings.len().try_into().unwrap_or(u16::MAX);
        ending.status.set(StatusFlags::SERVER_MORE_RESULTS_EXISTS, style == Style::TextWithMore);
        let out = &mut self.socket.out;
        let (start, sequence) = (out.bytes.len(), out.sequence);
        let written = match &result {
            Some(result) => {
                let (connection, limits) = (self.session.connection(), self.door.engine.limits());
                let answer = rows::Answer { form: &form, connection, limits, style, ending };
                answer.write(result, out).map_err(|error| self.session.reject(error))
            }
            None => {
                out.changed(count, key, &info(&form, count, ending.warnings), ending);
                Ok(())
            }
        };
        let settled = match written {
            Ok(()) => self.socket.line.attend(pin!(self.session.settle())).await?,
            Err(error) => Err(error),
        };
        if let Err(error) = settled {
            self.socket.out.bytes.truncate(start);
            self.socket.out.sequence = sequence;
            return Err(error.into());
        }
        if key != 0 {
            self.session.connection_mut().last_key = key;
        }
        Ok(())
    }

    /// The last insert id: the key of the first row that an insert returned, else 0.
    fn first_key(&self, form: &Form, keys: &ResultSet) -> u64 {
        let position = |name: &str| keys.columns.iter().position(|column| column.name == name);
        let primary = || {
            let schema = self.session.schema();
            let table = schema.table(form.tables.first()?)?;
            position(&table.columns.get(*table.key.first()?)?.name)
        };
        let index = match position("last_insert_id") {
            Some(index) => index,
            None if form.kind != Kind::Insert => return 0,
            None if keys.columns.len() == 1 => 0,
            None => primary().or_else(|| position("id")).unwrap_or(0),
        };
        match keys.cells.read().nth(index) {
            Some(Ok(Cell::Integer(key))) => key as u64,
            Some(Ok(Cell::Real(key))) => key as u64,
            Some(Ok(Cell::Text(key))) => key.parse().unwrap_or(0),
            _ => 0,
        }
    }
}

/// Whether the statement asks about the warnings of the one before, which must then stay.
fn reads_warnings(form: &Form) -> bool {
    let text = &*form.normalized;
    form.tables.is_empty()
        && (["show warnings", "show errors", "show count("].iter().any(|it| text.starts_with(it))
            || text.ends_with("warning_count")
            || text.ends_with("error_count"))
}

/// The line that MySQL adds to a count. mysql2 reads `changedRows` from it.
fn info(form: &Form, count: u64, warnings: u16) -> String {
    match form.kind {
        Kind::Update => format!("Rows matched: {count}  Changed: {count}  Warnings: {warnings}"),
        Kind::Insert if form.key.len() < form.normalized.len() => {
            format!("Records: {count}  Duplicates: 0  Warnings: {warnings}")
        }
        _ => String::new(),
    }
}
