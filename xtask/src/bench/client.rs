//! A PostgreSQL client for simple queries. It starts no thread or runtime, which would outweigh
//! the shortest of the times that it is used to take.

use anyhow::{Context, Result, bail, ensure};
use std::io::{BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::time::Duration;

/// Every server here has this user, and a database of the same name.
pub const USER: &str = "postgres";

const PROTOCOL: u32 = 3 << 16;

/// Statements sent ahead of their answers: few enough that neither side's buffer fills.
const PIPELINE: usize = 100;

pub struct Client(BufReader<TcpStream>);

#[derive(Default)]
struct Answer {
    /// Each with its cells between commas.
    rows: Vec<String>,
    tag: String,
}

/// A message with its length, after its type if it has one.
pub fn frame(kind: &[u8], body: &[u8]) -> Vec<u8> {
    [kind, &(body.len() as u32 + 4).to_be_bytes(), body].concat()
}

impl Client {
    pub fn connect(port: u16) -> Result<Self> {
        Self::connect_to(port, USER)
    }

    pub fn connect_to(port: u16, database: &str) -> Result<Self> {
        let socket = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(Duration::from_secs(120)))?;
        let mut client = Self(BufReader::with_capacity(1 << 16, socket));
        let names = format!("user\0{USER}\0database\0{database}\0\0");
        client.send(&frame(b"", &[&PROTOCOL.to_be_bytes(), names.as_bytes()].concat()))?;
        client.answer()?;
        Ok(client)
    }

    /// The rows, each with its cells between commas.
    pub fn query(&mut self, sql: &str) -> Result<Vec<String>> {
        self.send(&query(sql))?;
        Ok(self.answer().with_context(|| format!("in `{sql:.80}`"))?.rows)
    }

    pub fn expect(&mut self, sql: &str, rows: &[String]) -> Result<()> {
        let found = self.query(sql)?;
        let (count, first) = (found.len(), found.first());
        ensure!(found == rows, "`{sql}` gave a wrong answer: {count} rows, the first {first:?}");
        Ok(())
    }

    /// Pipelines statements that must each end with this command tag.
    pub fn execute(&mut self, statements: &[impl AsRef<str>], tag: &str) -> Result<()> {
        for batch in statements.chunks(PIPELINE) {
            let messages: Vec<_> = batch.iter().map(|sql| query(sql.as_ref())).collect();
            self.send(&messages.concat())?;
            for sql in batch.iter().map(AsRef::as_ref) {
                let found = self.answer().with_context(|| format!("in `{sql:.80}`"))?.tag;
                ensure!(found == tag, "`{sql:.80}` ended with {found:?}, not {tag:?}");
            }
        }
        Ok(())
    }

    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.0.get_mut().write_all(bytes)?)
    }

    /// Reads up to ReadyForQuery.
    fn answer(&mut self) -> Result<Answer> {
        let (mut answer, mut error, mut body) = (Answer::default(), None, Vec::new());
        loop {
            let mut head = [0; 5];
            if let Err(closed) = self.0.read_exact(&mut head) {
                bail!(error.unwrap_or_else(|| format!("no answer: {closed}")));
            }
            let [kind, length @ ..] = head;
            body.clear();
            let length = u32::from_be_bytes(length).saturating_sub(4);
            self.0.by_ref().take(length.into()).read_to_end(&mut body)?;
            let text = || String::from_utf8_lossy(&body).replace('\0', " ").trim_end().to_owned();
            match kind {
                b'D' => answer.rows.push(row(&body).context("a row is cut short")?),
                b'C' => answer.tag = text(),
                b'E' => error = Some(text()),
                b'Z' => return error.map_or(Ok(answer), |error| bail!(error)),
                _ => {}
            }
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.send(&frame(b"X", b""));
    }
}

fn query(sql: &str) -> Vec<u8> {
    frame(b"Q", &[sql.as_bytes(), b"\0"].concat())
}

fn row(body: &[u8]) -> Option<String> {
    let (mut rest, mut cells) = (body.get(2..)?, Vec::new());
    while let Some((length, after)) = rest.split_first_chunk() {
        let cell;
        (cell, rest) = after.split_at_checked(i32::from_be_bytes(*length).max(0) as usize)?;
        cells.push(String::from_utf8_lossy(cell));
    }
    Some(cells.join(","))
}
