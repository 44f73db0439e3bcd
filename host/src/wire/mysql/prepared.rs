//! Prepares statements, and runs them with binary parameters.

use super::charset::Charset;
use super::client::{AnswerStyle, MysqlClient};
use super::decode::Bindings;
use super::errors::{malformed, numbered};
use super::{Stop, columns};
use crate::engine::{Payload, RawParameter, WireRequest};
use crate::sql::types::{Base, mysql};
use crate::sql::{Column, Command, Kind, SqlError, SqlState, SqlType, Statement, Value};
use bytes::Bytes;
use foldhash::HashMap;
use mysql_common::constants::StatusFlags;
use std::pin::pin;
use std::sync::Arc;

/// Stands for the statement prepared last, so that MariaDB's drivers need not wait for its id.
const LATEST: u32 = u32::MAX;

pub(super) struct MysqlStatement {
    statement: Statement,
    bindings: Bindings,
    /// Bytes of long data since it last ran.
    held: usize,
    /// Long data has no answer, so its error waits for the next execution.
    fault: Option<SqlError>,
    /// A server may decline a cursor and send every row. It must open one for a result with no
    /// rows, whose end Connector/J 8.0 to 9.4 would take for the end of the columns.
    pub has_empty_cursor: bool,
}

#[derive(Default)]
pub(super) struct PreparedStatements {
    by_id: HashMap<u32, MysqlStatement>,
    last_id: u32,
    /// Bytes of long data over all statements.
    held: usize,
}

impl PreparedStatements {
    pub(super) fn get(&mut self, id: u32) -> Result<&mut MysqlStatement, SqlError> {
        self.by_id.get_mut(&if id == LATEST { self.last_id } else { id }).ok_or_else(|| {
            numbered(
                1243,
                SqlState::MYSQL_GENERAL_ERROR,
                format!("Unknown prepared statement handler ({id})"),
            )
        })
    }

    /// An id is spent even on a statement that fails, so that `LATEST` never means an older one.
    fn next_id(&mut self) -> u32 {
        loop {
            self.last_id = self.last_id % (LATEST - 1) + 1;
            if !self.by_id.contains_key(&self.last_id) {
                return self.last_id;
            }
        }
    }

    /// Forgets the statement's long data.
    pub(super) fn reset(&mut self, id: u32) -> Result<(), SqlError> {
        let prepared = self.get(id)?;
        prepared.bindings.forget_long_data();
        (prepared.fault, prepared.has_empty_cursor) = (None, false);
        self.held -= std::mem::take(&mut prepared.held);
        Ok(())
    }

    pub(super) fn close(&mut self, id: u32) {
        let id = if id == LATEST { self.last_id } else { id };
        self.held -= self.by_id.remove(&id).map_or(0, |prepared| prepared.held);
    }

    pub(super) fn clear(&mut self) {
        self.by_id.clear();
        self.held = 0;
    }
}

fn bad_arguments(what: &str) -> SqlError {
    numbered(1210, SqlState::MYSQL_GENERAL_ERROR, format!("Incorrect arguments to {what}"))
}

impl MysqlClient {
    pub(super) async fn prepare(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        let id = self.statements.next_id();
        let limit = self.handshake.engine.limits().prepared_statements;
        if self.statements.by_id.len() >= limit {
            let message = format!(
                "this connection has {limit} prepared statements, which is the limit (--max-prepared-statements)"
            );
            return Err(numbered(1461, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION, message)
                .hint("Close some, or raise the limit.")
                .into());
        }
        let mut statements = self.session.parse(&self.charset.statement(bytes)?)?;
        let (Some(statement), true) = (statements.pop(), statements.is_empty()) else {
            let message = "syntax error: a prepared statement cannot hold several statements";
            return Err(
                numbered(1064, SqlState::SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION, message).into()
            );
        };
        let form = statement.form.clone();
        let count = u16::try_from(form.parameters).map_err(|_| {
            numbered(
                1390,
                SqlState::MYSQL_GENERAL_ERROR,
                "Prepared statement contains too many placeholders",
            )
        })?;
        let (parameters, mut described) = match form.command {
            Some(Command::Empty | Command::Use(_)) => (Vec::new(), Arc::default()),
            _ if form.tag == "KILL" => (Vec::new(), Arc::default()),
            _ => {
                let request = WireRequest::default();
                let work = pin!(self.session.describe(&statement, &request));
                let told = self.socket.transport.until_hangup(work).await??;
                // MySQL learns a procedure's columns only by running it.
                (
                    told.parameters,
                    if form.kind == Kind::Call { Arc::default() } else { told.columns },
                )
            }
        };
        // Each result repeats its columns, so a driver can do without their types until then.
        if described.is_empty() && !form.selected.iter().any(|item| item.ends_with('*')) {
            described =
                form.labels.iter().map(|name| Column::new(name, SqlType::default())).collect();
        }
        let width = columns::width(&described)?;
        let ending = self.ending();
        let (out, database) = (&mut self.socket.out, &self.session.connection().database);
        out.packet(|out| {
            out.push(0);
            out.extend(id.to_le_bytes());
            out.extend([width.to_le_bytes(), count.to_le_bytes()].as_flattened());
            out.extend([0; 3]);
        });
        if count > 0 {
            let types = parameters.into_iter().chain(std::iter::repeat(SqlType::default()));
            let each: Vec<_> = types.take(count.into()).map(|of| Column::new("?", of)).collect();
            columns::list(&each, ("", ""), ending, out);
        }
        if width > 0 {
            columns::list(&described, (database, columns::table(&form)), ending, out);
        }
        let prepared = MysqlStatement {
            statement,
            bindings: Bindings::new(count),
            held: 0,
            fault: None,
            has_empty_cursor: false,
        };
        self.statements.by_id.insert(id, prepared);
        Ok(())
    }

    /// All the long data that a connection holds counts as one message.
    pub(super) fn long_data(
        &mut self,
        id: u32,
        parameter: u16,
        data: &[u8],
        excess: Option<usize>,
    ) {
        let total = self.statements.held.saturating_add(excess.unwrap_or(data.len()));
        let refusal =
            (total > self.handshake.engine.limits().message_size).then(|| self.too_large(total));
        let Ok(prepared) = self.statements.get(id) else { return };
        if refusal.is_some() {
            prepared.fault = refusal;
        } else if prepared.bindings.append(parameter, data) {
            prepared.held += data.len();
            self.statements.held = total;
        } else {
            prepared.fault = Some(bad_arguments("mysqld_stmt_send_long_data"));
        }
    }

    pub(super) fn fetch(&mut self, id: u32) -> Result<(), SqlError> {
        if !self.statements.get(id).is_ok_and(|it| std::mem::take(&mut it.has_empty_cursor)) {
            let message = format!("The statement ({id}) has no open cursor");
            return Err(numbered(1421, SqlState::MYSQL_GENERAL_ERROR, message));
        }
        let mut ending = self.ending();
        ending.status |= StatusFlags::SERVER_STATUS_LAST_ROW_SENT;
        self.socket.out.end_of_rows(ending);
        Ok(())
    }

    pub(super) async fn execute(
        &mut self,
        id: u32,
        wants_cursor: bool,
        values: Bytes,
    ) -> Result<(), Stop> {
        let prepared = self.statements.get(id)?;
        prepared.has_empty_cursor = false;
        let (parameters, fault) = (prepared.bindings.read(values), prepared.fault.take());
        let held = std::mem::take(&mut prepared.held);
        let parameters = fault.map_or_else(|| parameters.ok_or_else(malformed), Err);
        let mut declared = smallvec::SmallVec::<[SqlType; 4]>::new();
        let bound = parameters.and_then(|parameters| {
            let mut values = Vec::with_capacity(parameters.len());
            for (kind, bytes) in &parameters {
                let (value, sql_type) = match bytes {
                    Some(bytes) => read(*kind, bytes, self.charset)?,
                    None => Default::default(),
                };
                values.push(value);
                declared.push(sql_type);
            }
            // The upstream is spoken to in UTF-8, whatever the client speaks.
            let sent = parameters.into_iter().zip(&values).map(|((kind, bytes), value)| {
                let recoded = value
                    .as_str()
                    .filter(|text| !text.is_ascii() && bytes.as_deref() != Some(text.as_bytes()));
                let bytes = recoded.map(|text| text.to_owned().into()).or(bytes);
                RawParameter { type_code: kind.into(), binary: true, bytes }
            });
            Ok((prepared.statement.bind(&values), sent.collect::<Vec<_>>()))
        });
        self.statements.held -= held;
        let (statement, sent) = bound?;
        let payload = Payload::Parameters(&sent);
        let request =
            WireRequest { declared: &declared, formats: &[1], payload, ..Default::default() };
        let style = if wants_cursor { AnswerStyle::Cursor(id) } else { AnswerStyle::Binary };
        self.run(statement, &request, style).await
    }
}

/// A parameter's value, and the type that the driver gave it.
fn read(kind: u16, bytes: &[u8], charset: Charset) -> Result<(Value, SqlType), SqlError> {
    const BLOBS: std::ops::RangeInclusive<u8> = 0xf9..=0xfc;
    let [code, flags] = kind.to_le_bytes();
    if let Some(base) = mysql::fixed_base(code) {
        let value = mysql::read_fixed(code, flags & 0x80 != 0, bytes);
        let value = value.ok_or_else(|| bad_arguments("mysqld_stmt_execute"))?;
        let sql_type = match (base, &value) {
            (Base::Int8, Value::Text(_)) => Base::Numeric.into(),
            // A date or time is read by its column, as it is when written into the text.
            (_, Value::Text(_)) => SqlType::default(),
            (base, _) => base.into(),
        };
        return Ok((value, sql_type));
    }
    // Drivers send bytes and text under each other's types, so a column's type has the last word.
    Ok(match charset.decode(bytes).filter(|_| !BLOBS.contains(&code)) {
        Some(text) if matches!(code, 0x00 | 0xf6) => {
            (text.into_owned().into(), Base::Numeric.into())
        }
        Some(text) => (text.into_owned().into(), SqlType::default()),
        None => (bytes.into(), SqlType::default()),
    })
}
