//! One real connection: statements out, replies in.

use super::transport::{Transport, diagnostic, malformed};
use super::types::{self, Field};
use crate::engine::{Cells, Outcome, Response, ResultSet};
use crate::sql::types::mysql::fixed_width;
use crate::sql::{Column, SqlError, SqlType, Value};
use crate::text::size;
use bytes::Bytes;
use indexmap::IndexMap;
use mysql_common::constants::{Command, StatusFlags};
use mysql_common::io::{BufMutExt, ParseBuf};
use std::io;
use std::sync::Arc;

/// Statements kept prepared on one connection. The real server's own limit is for all of them.
const MOST_PREPARED: usize = 64;

/// The inner error is the server's; the outer ends the connection.
pub(super) type Refusable<T> = io::Result<Result<T, SqlError>>;

pub(super) struct Backend {
    transport: Transport,
    pub id: u32,
    pub version: String,
    database: String,
    result_size: usize,
    status: StatusFlags,
    /// The client was in a transaction block at its last statement here.
    pub in_block: bool,
    /// By text, the one used last at the end.
    prepared: IndexMap<Arc<str>, u32>,
}

#[derive(Default)]
pub(super) struct Reply {
    rows: Option<(Vec<Field>, Vec<Value>)>,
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

impl Drop for Backend {
    fn drop(&mut self) {
        self.transport.quit();
    }
}

impl Backend {
    pub(super) fn new(
        transport: Transport,
        (id, version): (u32, String),
        database: String,
        result_size: usize,
    ) -> Self {
        let (status, prepared) = (StatusFlags::empty(), IndexMap::new());
        Self { transport, id, version, database, result_size, status, in_block: false, prepared }
    }

    pub(super) fn in_transaction(&self) -> bool {
        self.status.contains(StatusFlags::SERVER_STATUS_IN_TRANS)
    }

    pub(super) async fn enter(&mut self, database: &str) -> Refusable<()> {
        if self.database != database {
            // Each is bound to the database that it was prepared in.
            for (_, id) in std::mem::take(&mut self.prepared) {
                self.close(id)?;
            }
            self.transport.command(Command::COM_INIT_DB as u8, database.as_bytes())?;
            if let Some(error) = self.reply(false).await?.error {
                return Ok(Err(error));
            }
            database.clone_into(&mut self.database);
        }
        Ok(Ok(()))
    }

    pub(super) async fn query(&mut self, sql: &str) -> io::Result<Reply> {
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

    async fn prepare(&mut self, sql: &Arc<str>) -> Refusable<(u32, Vec<Field>)> {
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
        parameters: &[(u32, bool, Option<Bytes>)],
    ) -> io::Result<Reply> {
        let id = match self.prepared.shift_remove(sql) {
            Some(id) => *self.prepared.entry(sql.clone()).or_insert(id),
            None => match self.prepare(sql).await? {
                Ok((id, _)) => id,
                Err(error) => return Ok(Reply { error: Some(error), ..Reply::default() }),
            },
        };
        // No cursor, and one iteration.
        let mut body = [&id.to_le_bytes()[..], &[0, 1, 0, 0, 0]].concat();
        let nulls = |eight: &[(_, _, Option<_>)]| {
            eight.iter().rev().fold(0, |bits, (_, _, bytes)| bits << 1 | u8::from(bytes.is_none()))
        };
        body.extend(parameters.chunks(8).map(nulls));
        body.extend((!parameters.is_empty()).then_some(1));
        body.extend(parameters.iter().flat_map(|(kind, ..)| (*kind as u16).to_le_bytes()));
        for (kind, _, bytes) in parameters {
            match (bytes, fixed_width(*kind as u8)) {
                (Some(bytes), Some(_)) => body.extend(bytes),
                (Some(bytes), None) => body.put_lenenc_str(bytes),
                (None, _) => {}
            }
        }
        self.transport.command(Command::COM_STMT_EXECUTE as u8, &body)?;
        self.reply(true).await
    }

    async fn fields(&mut self, count: u64) -> io::Result<Vec<Field>> {
        let mut fields = Vec::new();
        for _ in 0..u16::try_from(count).map_err(|_| malformed())? {
            fields.push(Field::new(&ParseBuf(&self.transport.next().await?).parse(())?));
        }
        if count > 0 {
            self.transport.next().await?;
        }
        Ok(fields)
    }

    /// Reads to the end of the last result, whatever is wrong with those before it.
    async fn reply(&mut self, binary: bool) -> io::Result<Reply> {
        let mut reply = Reply::default();
        loop {
            let mut message = self.transport.next().await?;
            if !matches!(message.first(), Some(0 | 0xff)) {
                let count = ParseBuf(&message).checked_eat_lenenc_int().ok_or_else(malformed)?;
                message = self.rows(count, binary, &mut reply).await?;
            }
            if let Some(error) = diagnostic(&message) {
                return Ok(Reply { error: Some(error), ..Reply::default() });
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
                status
            };
            self.status = StatusFlags::from_bits_truncate(ending().ok_or_else(malformed)?);
            check_quoting(self.status)?;
            if !self.status.contains(StatusFlags::SERVER_MORE_RESULTS_EXISTS) {
                return Ok(reply);
            }
        }
    }

    /// Returns the message that ends them.
    async fn rows(&mut self, width: u64, binary: bool, reply: &mut Reply) -> io::Result<Vec<u8>> {
        let (fields, mut cells, mut held) = (self.fields(width).await?, Vec::new(), 0_usize);
        let end = loop {
            let row = self.transport.next().await?;
            if row.first() == Some(&0xff) || (row.first() == Some(&0xfe) && row.len() < 9) {
                break row;
            }
            held = held.saturating_add(row.len());
            if held <= self.result_size {
                types::read_row(&row, &fields, binary, &mut cells).ok_or_else(malformed)?;
            }
        };
        if held > self.result_size {
            let limit = size(self.result_size);
            let message =
                format!("the upstream's result is over the limit of {limit} (--max-result-size)");
            reply.error =
                Some(SqlError::new("54000", message).hint("Select less, or raise the limit."));
        }
        if reply.rows.replace((fields, cells)).is_some() {
            let message = "the procedure ran, but stuntdb cannot pass on more than one set of rows";
            reply.error = Some(SqlError::new("0A000", message));
        }
        Ok(end)
    }

    /// Fetches the warnings too. A change's last insert id becomes a returned key.
    pub(super) async fn response(&mut self, reply: Reply, is_change: bool) -> io::Result<Response> {
        let Reply { rows, count, key, warnings, error } = reply;
        let outcome = match (error, rows) {
            (Some(error), _) => return Ok(Response::error(error)),
            (None, Some((fields, cells))) if is_change => {
                let count = (cells.len() / fields.len().max(1)) as u64;
                Outcome::Changed { count, returned: Some(types::result(fields, cells)) }
            }
            (None, Some((fields, cells))) => Outcome::Rows(types::result(fields, cells)),
            (None, None) => {
                let returned = (is_change && key != 0).then(|| ResultSet {
                    columns: [Column::new("last_insert_id", SqlType::integer(8, true))].into(),
                    cells: Cells::Plain(vec![key.to_string().into()]),
                });
                Outcome::Changed { count, returned }
            }
        };
        let listed = if warnings > 0 { self.query("show warnings").await?.rows } else { None };
        let warning = |[level, code, message]: &[Value; 3]| {
            let warning = SqlError::new("01000", message.as_str().unwrap_or_default())
                .with("code", code.as_i64().unwrap_or_default().to_string());
            if level.as_str() == Some("Note") {
                warning.with("severity", "NOTICE")
            } else {
                warning
            }
        };
        let warnings = listed.unwrap_or_default().1.as_chunks().0.iter().map(warning).collect();
        Ok(Response { warnings, ..outcome.into() })
    }
}
