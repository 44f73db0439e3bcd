//! One connection's loop, text queries, and what they share with prepared statements.

use super::charset::Charset;
use super::decode::{ClientCommand, Message};
use super::errors::{self, malformed, numbered};
use super::kill::KillTarget;
use super::login::Handshake;
use super::output::{MysqlOutput, StatusReport};
use super::prepared::PreparedStatements;
use super::socket::MysqlSocket;
use super::{Stop, columns, rows, variables};
use crate::engine::{Cells, Outcome, Response, ResultSet, Session, Settings, Status, WireRequest};
use crate::sql::{Cell, Command, Form, Kind, SqlError, SqlState, Statement};
use crate::text::size;
use mysql_common::constants::{CapabilityFlags, StatusFlags};
use std::io;
use std::pin::pin;

/// MySQL's `max_error_count`.
const MOST_WARNINGS: usize = 1024;

pub(super) struct MysqlClient {
    pub socket: MysqlSocket,
    pub session: Session,
    pub handshake: Handshake,
    pub statements: PreparedStatements,
    /// The character set of the text that the client sends.
    pub charset: Charset,
    target: KillTarget,
    several_statements: bool,
    /// The settings that `flags` and the character sets were read from.
    seen: Settings,
    flags: StatusFlags,
}

/// How a statement came, and so how it is answered.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AnswerStyle {
    Text,
    /// More statements of the same query follow.
    TextWithMore,
    Binary,
    /// The answer is binary, and the client has asked for a cursor on this statement.
    Cursor(u32),
}

impl MysqlClient {
    pub(super) fn new(socket: MysqlSocket, session: Session, handshake: Handshake) -> Self {
        let mut client = Self {
            target: KillTarget::new(handshake.engine.clone(), &session),
            several_statements: handshake
                .capabilities
                .contains(CapabilityFlags::CLIENT_MULTI_STATEMENTS),
            seen: session.connection().settings.clone(),
            flags: StatusFlags::empty(),
            charset: Charset::default(),
            statements: PreparedStatements::default(),
            socket,
            session,
            handshake,
        };
        client.read_settings();
        client
    }

    pub(super) async fn serve(mut self) -> io::Result<()> {
        let killed = self.target.killed.clone();
        let stop = tokio::select! {
            biased;
            () = killed.notified() => Stop::Hangup,
            Err(stop) = self.serve_requests() => stop,
        };
        // Locks and the connection's slot are free before the client learns of the end.
        drop((self.session, self.target));
        self.socket.close(stop).await
    }

    async fn serve_requests(&mut self) -> Result<std::convert::Infallible, Stop> {
        self.ok();
        loop {
            let message = self.socket.next().await?;
            match self.answer(message).await {
                Ok(()) => {}
                Err(Stop::Error(error)) => {
                    // Lets an upstream roll back before the client hears of it.
                    let _ = self.socket.transport.until_hangup(pin!(self.session.settle())).await?;
                    let error = errors::translate(&error);
                    self.socket.out.error(&error);
                    let connection = self.session.connection_mut();
                    connection.diagnostics.warnings = vec![error.with("severity", "Error")];
                    connection.diagnostics.last_count = None;
                }
                Err(stop) => return Err(stop),
            }
        }
    }

    async fn answer(&mut self, Message { body, excess, .. }: Message) -> Result<(), Stop> {
        let request = match (ClientCommand::parse(body), excess) {
            // These have no answer, so none may be given for a fault either.
            (Some(ClientCommand::LongData { statement, parameter, data }), _) => {
                self.long_data(statement, parameter, &data, excess);
                return Ok(());
            }
            (Some(ClientCommand::Close(statement)), _) => {
                self.statements.close(statement);
                return Ok(());
            }
            (_, Some(length)) => return Err(self.too_large(length).into()),
            (request, None) => request.ok_or_else(malformed)?,
        };
        match request {
            ClientCommand::Query(text) => return self.query(&text).await,
            ClientCommand::Execute { statement, wants_cursor, values } => {
                return self.execute(statement, wants_cursor, values).await;
            }
            ClientCommand::Prepare(text) => return Box::pin(self.prepare(&text)).await,
            ClientCommand::Quit => return Err(Stop::CutOff),
            ClientCommand::Ping | ClientCommand::LongData { .. } | ClientCommand::Close(_) => {}
            ClientCommand::UseDatabase(name) => {
                self.use_database(&self.charset.name(&name)?).await?
            }
            ClientCommand::Kill(id) => self.target.kill(id.into(), false)?,
            ClientCommand::ResetStatement(statement) => self.statements.reset(statement)?,
            ClientCommand::ResetConnection => {
                self.socket.transport.until_hangup(Box::pin(self.session.reset())).await?;
                self.start_afresh();
            }
            ClientCommand::ChangeUser(credentials) => {
                let entered = Box::pin(self.handshake.enter(&mut self.socket, credentials)).await;
                self.session = entered.map_err(|stop| match stop {
                    Stop::Error(error) => Stop::Fatal(error),
                    stop => stop,
                })?;
                self.target.follow(&self.session);
                self.start_afresh();
            }
            ClientCommand::AllowSeveralStatements(allowed) => {
                self.several_statements = allowed;
                let ending = self.ending();
                self.socket.out.end_of_rows(ending);
                return Ok(());
            }
            ClientCommand::FieldList(table) => {
                return Ok(self.list_fields(&self.charset.name(&table)?)?);
            }
            ClientCommand::Statistics => {
                self.socket.out.packet(|out| out.extend(b"Uptime: 0  stuntdb keeps no statistics"));
                return Ok(());
            }
            ClientCommand::Fetch(id) => return Ok(self.fetch(id)?),
            ClientCommand::Unknown(code) => {
                let message =
                    format!("Unknown command: stuntdb does not support command {code:#04x}");
                return Err(numbered(1047, SqlState::MYSQL_COMMUNICATION_ERROR, message).into());
            }
        }
        self.ok();
        Ok(())
    }

    pub(super) fn too_large(&self, length: usize) -> SqlError {
        let limit = size(self.handshake.engine.limits().message_size);
        let message = format!(
            "a message of {length} bytes is over the limit of {limit} (--max-message-size)"
        );
        numbered(1153, SqlState::MYSQL_COMMUNICATION_ERROR, message)
            .hint("Send less at once, or raise the limit.")
    }

    fn start_afresh(&mut self) {
        self.statements.clear();
        self.session.connection_mut().diagnostics = Default::default();
    }

    async fn use_database(&mut self, name: &str) -> Result<(), SqlError> {
        if name.is_empty() {
            return Err(numbered(1046, SqlState::INVALID_CATALOG_NAME, "No database selected"));
        }
        Box::pin(self.session.change_database(name)).await
    }

    fn list_fields(&mut self, table: &str) -> Result<(), SqlError> {
        let (schema, ending) = (self.session.schema(), self.ending());
        let missing = || {
            SqlError::new(SqlState::UNDEFINED_TABLE, format!("schema.sql has no table '{table}'"))
        };
        let database = &self.session.connection().database;
        for column in &schema.table(table).ok_or_else(missing)?.columns {
            let charset = self.socket.out.charset;
            self.socket.out.packet(|out| {
                columns::define(column, (database, table), charset, out);
                // The column's default value is given as NULL.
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

    pub(super) fn ending(&mut self) -> StatusReport {
        if !self.session.connection().settings.same(&self.seen) {
            self.read_settings();
        }
        let status = match self.session.status() {
            Status::Idle => self.flags - StatusFlags::SERVER_STATUS_IN_TRANS_READONLY,
            _ => self.flags | StatusFlags::SERVER_STATUS_IN_TRANS,
        };
        StatusReport { status, warnings: 0 }
    }

    fn ok(&mut self) {
        let ending = self.ending();
        self.socket.out.ok(ending);
    }

    async fn query(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        if bytes.iter().all(|byte| byte.is_ascii_whitespace() || *byte == b';') {
            return Err(numbered(
                1065,
                SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
                "Query was empty",
            )
            .into());
        }
        let statements = self.session.parse(&self.charset.statement(bytes)?)?;
        let mut left = statements.len();
        if left > 1 && !self.several_statements {
            let error = numbered(
                1064,
                SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
                "syntax error: the query has several statements",
            );
            return Err(error.hint("Send one at a time, or allow several in the driver.").into());
        }
        for statement in statements {
            if statement.form.parameters > 0 {
                let error = numbered(
                    1064,
                    SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION,
                    "syntax error near '?'",
                );
                return Err(error.hint("Only a prepared statement takes parameters.").into());
            }
            left -= 1;
            let style = if left > 0 { AnswerStyle::TextWithMore } else { AnswerStyle::Text };
            self.run(statement, &WireRequest::default(), style).await?;
            if left > 0 {
                self.socket.flush_if_full().await?;
            }
        }
        Ok(())
    }

    /// Has the statement answered and, outside a transaction, committed.
    pub(super) async fn run(
        &mut self,
        statement: Statement,
        request: &WireRequest<'_>,
        style: AnswerStyle,
    ) -> Result<(), Stop> {
        let form = statement.form.clone();
        if let Some(Command::Set(all)) = &form.command {
            variables::check_readable(all, &statement.values, &self.session.connection().settings)?;
        }
        let Response { outcome, warnings, extras, .. } = match &form.command {
            Some(Command::Empty) => Response::count(0),
            Some(Command::Use(name)) => {
                self.use_database(name).await.map(|()| Response::count(0))?
            }
            // KILL is never passed on, since on a real server the id would be that of a stranger's
            // connection.
            _ if form.tag == "KILL" => self.target.obey(&statement).map(|()| Response::count(0))?,
            _ => {
                let work = pin!(self.session.execute(statement, request));
                self.socket.transport.until_hangup(work).await?
            }
        };
        let extras = extras.map(|extras| *extras).unwrap_or_default();
        for earlier in &extras.earlier {
            self.write_earlier(&form, earlier, style)?;
        }
        if let Some(partial) = &extras.partial {
            self.write_partial(&form, partial, style)?;
        }
        let is_change = matches!(form.kind, Kind::Insert | Kind::Update | Kind::Delete);
        let (result, count, key) = match outcome {
            Outcome::Error(error) => return Err(error.into()),
            Outcome::Disconnect => return Err(Stop::CutOff),
            Outcome::Changed { count, returned: Some(keys) }
                if is_change && !form.returns_rows && !matches!(keys.cells, Cells::Encoded(_)) =>
            {
                (None, count, self.first_key(&form, &keys))
            }
            Outcome::Changed { count, returned } => (returned, count, 0),
            Outcome::Rows(result) => (Some(result), 0, 0),
        };
        let connection = self.session.connection_mut();
        if !reads_warnings(&form) || !warnings.is_empty() {
            connection.diagnostics.warnings =
                warnings.iter().take(MOST_WARNINGS).map(errors::warning).collect();
        }
        connection.diagnostics.last_count = result.is_none().then_some(count);
        let mut ending = self.ending();
        ending.warnings = warnings.len().try_into().unwrap_or(u16::MAX);
        ending
            .status
            .set(StatusFlags::SERVER_MORE_RESULTS_EXISTS, style == AnswerStyle::TextWithMore);
        if let (AnswerStyle::Cursor(id), Some(result)) = (style, &result)
            && form.kind != Kind::Call
            && !extras.out_parameters
            && has_no_rows(result)
        {
            ending.status |= StatusFlags::SERVER_STATUS_CURSOR_EXISTS;
            self.statements.get(id)?.has_empty_cursor = true;
        }
        let out = &mut self.socket.out;
        let (start, sequence) = (out.bytes.len(), out.sequence);
        let written = match &result {
            Some(result) => {
                let (connection, limits) =
                    (self.session.connection(), self.handshake.engine.limits());
                let answer = rows::ResultWriter {
                    form: &form,
                    connection,
                    limits,
                    style,
                    ending,
                    out_parameters: extras.out_parameters,
                    has_more: false,
                };
                answer.write(result, out).map_err(|error| self.session.reject(error))
            }
            None => {
                let info = extras.info.unwrap_or_else(|| info(&form, count, ending.warnings));
                out.changed(count, extras.given_key.unwrap_or(key), &info, ending);
                Ok(())
            }
        };
        let settled = match written {
            Ok(()) => self.socket.transport.until_hangup(pin!(self.session.settle())).await?,
            Err(error) => Err(error),
        };
        if let Err(error) = settled {
            self.socket.out.bytes.truncate(start);
            self.socket.out.sequence = sequence;
            return Err(error.into());
        }
        if key != 0 {
            self.session.connection_mut().diagnostics.last_key = key;
        }
        Ok(())
    }

    /// Writes a result that more results of the same statement follow.
    fn write_earlier(
        &mut self,
        form: &Form,
        earlier: &Response,
        style: AnswerStyle,
    ) -> Result<(), SqlError> {
        let Outcome::Rows(result) = &earlier.outcome else { return Ok(()) };
        let out_parameters = earlier.extras.as_ref().is_some_and(|it| it.out_parameters);
        self.write_part(form, style, out_parameters, |writer, out| writer.write(result, out))
    }

    /// Writes rows that an error or a disconnect then cuts short.
    fn write_partial(
        &mut self,
        form: &Form,
        rows: &ResultSet,
        style: AnswerStyle,
    ) -> Result<(), SqlError> {
        self.write_part(form, style, false, |writer, out| {
            writer.write_rows(rows, writer.ending, out)
        })
    }

    fn write_part(
        &mut self,
        form: &Form,
        style: AnswerStyle,
        out_parameters: bool,
        write: impl FnOnce(&rows::ResultWriter<'_>, &mut MysqlOutput) -> Result<(), SqlError>,
    ) -> Result<(), SqlError> {
        let writer = rows::ResultWriter {
            form,
            ending: self.ending(),
            connection: self.session.connection(),
            limits: self.handshake.engine.limits(),
            style,
            out_parameters,
            has_more: true,
        };
        let out = &mut self.socket.out;
        let (start, sequence) = (out.bytes.len(), out.sequence);
        write(&writer, out).map_err(|error| {
            out.bytes.truncate(start);
            out.sequence = sequence;
            self.session.reject(error)
        })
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

fn has_no_rows(result: &ResultSet) -> bool {
    match &result.cells {
        _ if result.columns.is_empty() => false,
        Cells::Encoded(rows) => rows.count() == 0,
        cells => cells.read().next().is_none(),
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
