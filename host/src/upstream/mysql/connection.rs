//! Sends statements over one connection to the real server, and reads the replies.

use super::transport::{MysqlTransport, diagnostic, malformed};
use super::types::{MysqlField, MysqlRows};
use crate::engine::{BlockChange, Cells, Extras, Outcome, RawParameter, Response, ResultSet};
use crate::sql::types::mysql::fixed_width;
use crate::sql::{Column, SqlError, SqlState, SqlType, Value};
use crate::text::size;
use crate::upstream::server::{Target, rows_of};
use indexmap::IndexMap;
use mysql_common::constants::{Command, StatusFlags};
use mysql_common::io::{BufMutExt, ParseBuf};
use std::io;
use std::sync::Arc;

/// Statements kept prepared on one connection. The real server's own limit is for all of them.
const MOST_PREPARED: usize = 64;

/// The inner error is the server's; the outer ends the connection.
pub(super) type Refusable<T> = io::Result<Result<T, SqlError>>;

pub(super) struct MysqlConnection {
    transport: MysqlTransport,
    pub id: u32,
    pub version: String,
    /// The database that the connection is in.
    target: Option<Target>,
    result_size: usize,
    status: StatusFlags,
    /// The client was in a transaction block at its last statement here.
    pub in_block: bool,
    /// The ids of the prepared statements by their text. The one that was used last is at the end.
    prepared: IndexMap<Arc<str>, u32>,
}

#[derive(Default)]
pub(super) struct MysqlReply {
    /// Each set of rows, and whether it holds a procedure's OUT parameters.
    sets: Vec<(MysqlRows, bool)>,
    info: String,
    block: Option<BlockChange>,
    count: u64,
    key: u64,
    warnings: u16,
    error: Option<SqlError>,
}

/// Clients are told to escape with backslashes, and their statements must mean the same there.
pub(super) fn check_quoting(status: StatusFlags) -> io::Result<()> {
    match status.contains(StatusFlags::SERVER_STATUS_NO_BACKSLASH_ESCAPES) {
        true => {
            Err(io::Error::other("its sql_mode has NO_BACKSLASH_ESCAPES, which is not supported"))
        }
        false => Ok(()),
    }
}

impl Drop for MysqlConnection {
    fn drop(&mut self) {
        self.transport.quit();
    }
}

impl MysqlConnection {
    pub(super) fn new(
        transport: MysqlTransport,
        (id, version): (u32, String),
        result_size: usize,
    ) -> Self {
        let (status, prepared) = (StatusFlags::empty(), IndexMap::new());
        Self {
            transport,
            id,
            version,
            target: None,
            result_size,
            status,
            in_block: false,
            prepared,
        }
    }

    pub(super) fn in_transaction(&self) -> bool {
        self.status.contains(StatusFlags::SERVER_STATUS_IN_TRANS)
    }

    pub(super) fn is_in(&self, target: &Target) -> bool {
        self.target.as_ref() == Some(target)
    }

    pub(super) async fn enter(&mut self, target: Target) -> Refusable<()> {
        if !self.is_in(&target) {
            // A prepared statement is bound to the database that it was prepared in.
            for (_, id) in std::mem::take(&mut self.prepared) {
                self.close(id)?;
            }
            self.transport.command(Command::COM_INIT_DB as u8, target.name.as_bytes())?;
            if let Some(error) = self.reply(false).await?.error {
                return Ok(Err(error));
            }
            self.target = Some(target);
        }
        Ok(Ok(()))
    }

    pub(super) async fn query(&mut self, sql: &str) -> io::Result<MysqlReply> {
        self.transport.command(Command::COM_QUERY as u8, sql.as_bytes())?;
        self.reply(false).await
    }

    pub(super) async fn describe(&mut self, sql: &Arc<str>) -> Refusable<Arc<[Column]>> {
        let described = self.prepare(sql).await?;
        Ok(described.map(|(_, fields)| fields.into_iter().map(|field| field.column).collect()))
    }

    fn close(&mut self, id: u32) -> io::Result<()> {
        self.transport.command(Command::COM_STMT_CLOSE as u8, &id.to_le_bytes())
    }

    async fn prepare(&mut self, sql: &Arc<str>) -> Refusable<(u32, Vec<MysqlField>)> {
        let is_full = self.prepared.len() >= MOST_PREPARED;
        let stale = self.prepared.get_index_of(sql).or(is_full.then_some(0));
        if let Some((_, id)) = stale.and_then(|index| self.prepared.shift_remove_index(index)) {
            self.close(id)?;
        }
        self.transport.command(Command::COM_STMT_PREPARE as u8, sql.as_bytes())?;
        let message = self.transport.next().await?;
        let [0, a, b, c, d, columns_low, columns_high, low, high, ..] = *message else {
            return diagnostic(&message).map(Err).ok_or_else(malformed);
        };
        self.fields(u16::from_le_bytes([low, high]).into()).await?;
        let fields = self.fields(u16::from_le_bytes([columns_low, columns_high]).into()).await?;
        let id = u32::from_le_bytes([a, b, c, d]);
        self.prepared.insert(sql.clone(), id);
        Ok(Ok((id, fields)))
    }

    /// The parameters go as the client sent them.
    pub(super) async fn execute(
        &mut self,
        sql: &Arc<str>,
        parameters: &[RawParameter],
    ) -> io::Result<MysqlReply> {
        let id = match self.prepared.shift_remove(sql) {
            Some(id) => *self.prepared.entry(sql.clone()).or_insert(id),
            None => match self.prepare(sql).await? {
                Ok((id, _)) => id,
                Err(error) => {
                    return Ok(MysqlReply { error: Some(error), ..MysqlReply::default() });
                }
            },
        };
        // The flags ask for no cursor and for one iteration.
        let mut body = [&id.to_le_bytes()[..], &[0, 1, 0, 0, 0]].concat();
        let nulls = |eight: &[RawParameter]| {
            eight.iter().rev().fold(0, |bits, it| bits << 1 | u8::from(it.bytes.is_none()))
        };
        body.extend(parameters.chunks(8).map(nulls));
        body.extend((!parameters.is_empty()).then_some(1));
        body.extend(parameters.iter().flat_map(|it| (it.type_code as u16).to_le_bytes()));
        for RawParameter { type_code, bytes, .. } in parameters {
            match (bytes, fixed_width(*type_code as u8)) {
                (Some(bytes), Some(_)) => body.extend(bytes),
                (Some(bytes), None) => body.put_lenenc_str(bytes),
                (None, _) => {}
            }
        }
        self.transport.command(Command::COM_STMT_EXECUTE as u8, &body)?;
        self.reply(true).await
    }

    async fn fields(&mut self, count: u64) -> io::Result<Vec<MysqlField>> {
        let mut fields = Vec::new();
        for _ in 0..u16::try_from(count).map_err(|_| malformed())? {
            fields.push(MysqlField::read(&self.transport.next().await?)?);
        }
        if count > 0
            && let [0xfe, _, _, low, high] = *self.transport.next().await?
        {
            self.status = StatusFlags::from_bits_truncate(u16::from_le_bytes([low, high]));
        }
        Ok(fields)
    }

    /// Reads to the end of the last result, whatever is wrong with those before it.
    async fn reply(&mut self, binary: bool) -> io::Result<MysqlReply> {
        let (mut reply, was_in_transaction) = (MysqlReply::default(), self.in_transaction());
        loop {
            let mut message = self.transport.next().await?;
            if !matches!(message.first(), Some(0 | 0xff)) {
                let count = ParseBuf(&message).checked_eat_lenenc_int().ok_or_else(malformed)?;
                message = self.rows(count, binary, &mut reply).await?;
            }
            if let Some(error) = diagnostic(&message) {
                return Ok(MysqlReply {
                    error: Some(error),
                    sets: reply.sets,
                    ..MysqlReply::default()
                });
            }
            let mut rest = ParseBuf(&message);
            let mut ending = || {
                if rest.checked_eat_u8()? == 0xfe {
                    reply.warnings = rest.checked_eat_u16_le()?;
                    return rest.checked_eat_u16_le();
                }
                (reply.count, reply.key) =
                    (rest.checked_eat_lenenc_int()?, rest.checked_eat_lenenc_int()?);
                let status = rest.checked_eat_u16_le();
                reply.warnings = rest.checked_eat_u16_le()?;
                reply.info =
                    String::from_utf8_lossy(rest.checked_eat_lenenc_str().unwrap_or_default())
                        .into_owned();
                status
            };
            self.status = StatusFlags::from_bits_truncate(ending().ok_or_else(malformed)?);
            check_quoting(self.status)?;
            // The result of the call always follows OUT parameters, though MySQL 8 does not say so.
            let ends_parameters =
                message[0] == 0xfe && reply.sets.last().is_some_and(|(_, is_out)| *is_out);
            if !ends_parameters && !self.status.contains(StatusFlags::SERVER_MORE_RESULTS_EXISTS) {
                reply.block = BlockChange::between(was_in_transaction, self.in_transaction());
                return Ok(reply);
            }
        }
    }

    /// Returns the message that ends them.
    async fn rows(
        &mut self,
        width: u64,
        binary: bool,
        reply: &mut MysqlReply,
    ) -> io::Result<Vec<u8>> {
        let mut rows =
            MysqlRows { fields: self.fields(width).await?, bytes: Vec::new(), count: 0, binary };
        let is_out = self.status.contains(StatusFlags::SERVER_PS_OUT_PARAMS);
        let mut held: usize = reply.sets.iter().map(|(rows, _)| rows.bytes.len()).sum();
        let end = loop {
            let row = self.transport.next().await?;
            if row.first() == Some(&0xff) || (row.first() == Some(&0xfe) && row.len() < 9) {
                break row;
            }
            held = held.saturating_add(row.len());
            if held <= self.result_size {
                rows.bytes.extend((row.len() as u32).to_le_bytes());
                rows.bytes.extend(row);
                rows.count += 1;
            }
        };
        if held > self.result_size {
            let limit = size(self.result_size);
            let message =
                format!("the upstream's result is over the limit of {limit} (--max-result-size)");
            reply.error = Some(
                SqlError::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                    .hint("Select less, or raise the limit."),
            );
        } else if end.first() != Some(&0xff) {
            reply.sets.push((rows, is_out));
        }
        Ok(end)
    }

    /// Fetches the warnings too.
    pub(super) async fn response(
        &mut self,
        reply: MysqlReply,
        is_change: bool,
    ) -> io::Result<Response> {
        let listed = match reply.warnings {
            0 => Vec::new(),
            _ => self.query("show warnings").await?.into_rows().unwrap_or_default().concat(),
        };
        let warning = |[level, code, message]: &[Value; 3]| {
            let warning = SqlError::new(SqlState::WARNING, message.as_str().unwrap_or_default())
                .with("code", code.as_i64().unwrap_or_default().to_string());
            if level.as_str() == Some("Note") {
                warning.with("severity", "NOTICE")
            } else {
                warning
            }
        };
        let warnings = listed.as_chunks().0.iter().map(warning).collect();
        Ok(Response { warnings, ..reply.into_response(is_change) })
    }
}

impl MysqlReply {
    /// The cells of the last set of rows.
    pub(super) fn into_rows(self) -> Result<Vec<Vec<Value>>, SqlError> {
        rows_of(self.into_response(false).outcome)
    }

    /// A last insert id becomes a returned key.
    fn into_response(self, is_change: bool) -> Response {
        let Self { mut sets, info, block, count, key, error, .. } = self;
        let last = sets.pop_if(|_| error.is_none());
        let out_parameters = last.as_ref().is_some_and(|(_, is_out)| *is_out);
        let outcome = match (error, last) {
            (Some(error), _) => Outcome::Error(error),
            (None, Some((rows, _))) if is_change => {
                Outcome::Changed { count: rows.count, returned: Some(rows.into()) }
            }
            (None, Some((rows, _))) => Outcome::Rows(rows.into()),
            (None, None) => {
                let returned = (is_change && key != 0).then(|| ResultSet {
                    columns: [Column::new("last_insert_id", SqlType::integer(8, true))].into(),
                    cells: Cells::Plain(vec![key.to_string().into()]),
                });
                Outcome::Changed { count, returned }
            }
        };
        let earlier = sets.into_iter().map(|(rows, out_parameters)| {
            let extras = Some(Box::new(Extras { out_parameters, ..Extras::default() }));
            Response { extras, ..Outcome::Rows(rows.into()).into() }
        });
        let extras = Extras {
            earlier: earlier.collect(),
            block,
            info: Some(info),
            given_key: None,
            out_parameters,
            ..Extras::default()
        };
        Response { extras: Some(Box::new(extras)), ..outcome.into() }
    }
}
