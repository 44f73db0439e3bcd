//! A client that sends any command, and spells out what it gets.

use bytes::{Buf, BytesMut};
use mysql_common::auth::plugins::caching_sha2_password::scramble_sha256;
use mysql_common::auth::plugins::mysql_native_password::scramble_native;
use mysql_common::constants::{CapabilityFlags as Can, ColumnFlags};
use mysql_common::io::{BufMutExt, ParseBuf};
use mysql_common::packets::{AuthPlugin, Column, HandshakePacket, HandshakeResponse};
use mysql_common::proto::MySerialize;
use mysql_common::proto::codec::PacketCodec;
use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;

pub const CLOSED: &str = "closed";
pub const NATIVE: &str = "mysql_native_password";
pub const SHA2: &str = "caching_sha2_password";

pub const USUAL: Can = Can::CLIENT_LONG_PASSWORD
    .union(Can::CLIENT_PROTOCOL_41)
    .union(Can::CLIENT_TRANSACTIONS)
    .union(Can::CLIENT_SECURE_CONNECTION)
    .union(Can::CLIENT_MULTI_STATEMENTS)
    .union(Can::CLIENT_MULTI_RESULTS)
    .union(Can::CLIENT_PS_MULTI_RESULTS);

/// In a transaction, autocommit, more results, and read-only. The others tell of the optimizer.
const STATUS: u16 = 0x0001 | 0x0002 | 0x0008 | 0x2000;

/// A type's code, with the high bit for unsigned, and the value as it goes on the wire.
pub type Parameter = (u16, Option<Vec<u8>>);

pub fn string(bytes: impl AsRef<[u8]>) -> Parameter {
    let mut encoded = Vec::new();
    encoded.put_lenenc_str(bytes.as_ref());
    (0xfd, Some(encoded))
}

pub fn integer(number: i64) -> Parameter {
    (0x08, Some(number.to_le_bytes().into()))
}

pub struct Wire {
    stream: TcpStream,
    codec: PacketCodec,
    input: BytesMut,
    without_eof: bool,
    pub id: u32,
    pub version: String,
    pub statement: u32,
    /// Of the last result, as they came.
    pub columns: Vec<Column>,
    pub raw_rows: Vec<Vec<u8>>,
}

impl Wire {
    pub fn dial(port: u16) -> Self {
        let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(crate::support::PATIENCE)).unwrap();
        let mut codec = PacketCodec::default();
        codec.max_allowed_packet = 1 << 30;
        let (input, without_eof, id, version, statement, columns, raw_rows) = Default::default();
        Self { stream, codec, input, without_eof, id, version, statement, columns, raw_rows }
    }

    #[track_caller]
    pub fn connect(url: &str) -> Self {
        Self::log_in(url, USUAL, NATIVE).unwrap()
    }

    pub fn log_in(url: &str, capabilities: Can, plugin: &str) -> Result<Self, String> {
        let url = url::Url::parse(url).unwrap();
        let mut wire = Self::dial(url.port().unwrap());
        let greeting = wire.next().unwrap();
        let greeting: HandshakePacket<'_> = ParseBuf(&greeting).parse(()).unwrap();
        (wire.id, wire.version) = (greeting.connection_id(), greeting.server_version_str().into());
        wire.without_eof = capabilities.contains(Can::CLIENT_DEPRECATE_EOF);
        let password = url.password().unwrap_or_default();
        let mut reply = Vec::new();
        HandshakeResponse::new(
            Some(proof(plugin.as_bytes(), &greeting.nonce(), password)),
            (8, 0, 0),
            Some(url.username().as_bytes()),
            Some(&url.path().as_bytes()[1..]).filter(|name| !name.is_empty()),
            Some(AuthPlugin::from_bytes(plugin.as_bytes())),
            capabilities,
            None,
            1 << 30,
        )
        .serialize(&mut reply);
        wire.send(&reply);
        let answer = wire.finish_login(password);
        if answer.starts_with("ok") { Ok(wire) } else { Err(answer) }
    }

    pub fn finish_login(&mut self, password: &str) -> String {
        loop {
            match self.next().as_deref() {
                None => return CLOSED.to_owned(),
                Some([1, 3]) => {}
                Some([0xfe, switch @ ..]) => {
                    let mut rest = ParseBuf(switch);
                    self.send(&proof(rest.eat_null_str(), rest.eat(20), password));
                }
                Some(end) => return self.ending(end).0,
            }
        }
    }

    /// A server that has hung up is noticed by the next read.
    pub fn raw(&mut self, bytes: &[u8]) {
        let _ = self.stream.write_all(bytes);
    }

    pub fn send(&mut self, mut message: &[u8]) {
        let mut output = BytesMut::new();
        self.codec.encode(&mut message, &mut output).unwrap();
        self.raw(&output);
    }

    pub fn command(&mut self, code: u8, body: &[u8]) {
        self.codec.reset_seq_id();
        self.send(&[&[code], body].concat());
    }

    /// Sends a command and further raw bytes in one write.
    pub fn command_then(&mut self, code: u8, body: &[u8], more: &[u8]) {
        let mut output = BytesMut::new();
        self.codec.reset_seq_id();
        self.codec.encode(&mut &*[&[code], body].concat(), &mut output).unwrap();
        self.raw(&[&output, more].concat());
    }

    /// None if the server has hung up. Fails on a packet whose number is out of turn.
    pub fn next(&mut self) -> Option<Vec<u8>> {
        let mut message = Vec::new();
        while !self.codec.decode(&mut self.input, &mut message).unwrap() {
            let mut chunk = [0; 1 << 14];
            match self.stream.read(&mut chunk) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    panic!("the server is silent")
                }
                Ok(0) | Err(_) => return None,
                Ok(count) => self.input.extend_from_slice(&chunk[..count]),
            }
        }
        Some(message)
    }

    /// An OK, EOF or error in words, and whether another result follows. A message comes after a tab.
    fn ending(&self, message: &[u8]) -> (String, bool) {
        let mut rest = &message[1..];
        if message[0] == 0xff {
            let (number, text) = (rest.get_u16_le(), String::from_utf8_lossy(rest));
            return (
                format!("error {number} {}\t{}", &text[1..6], text[6..].replace('\n', " ")),
                false,
            );
        }
        let (start, status, warnings) = if message[0] == 0xfe && !self.without_eof {
            let warnings = rest.get_u16_le();
            ("end".to_owned(), rest.get_u16_le(), warnings)
        } else {
            let mut rest = ParseBuf(rest);
            let counts =
                format!("ok count={} key={}", rest.eat_lenenc_int(), rest.eat_lenenc_int());
            let (status, warnings) = (rest.eat_u16_le(), rest.eat_u16_le());
            let info =
                rest.checked_eat_lenenc_str().map(|info| format!(" ({})", info.escape_ascii()));
            let start =
                if message[0] == 0 { counts + &info.unwrap_or_default() } else { "end".to_owned() };
            (start, status, warnings)
        };
        (format!("{start} status={:x} warnings={warnings}", status & STATUS), status & 8 != 0)
    }

    fn read_columns(&mut self, count: usize) -> String {
        self.columns =
            (0..count).map(|_| ParseBuf(&self.next().unwrap()).parse(()).unwrap()).collect();
        if count > 0 && !self.without_eof {
            assert_eq!(self.next().unwrap()[0], 0xfe);
        }
        self.columns.iter().map(|column| column.name_str()).collect::<Vec<_>>().join("|")
    }

    /// Every result of a command, a line for each message that tells something.
    pub fn answers(&mut self, binary: bool) -> String {
        let mut lines = Vec::new();
        loop {
            let Some(mut message) = self.next() else {
                lines.push(CLOSED.to_owned());
                return lines.join("\n");
            };
            if !matches!(message[0], 0 | 0xfe | 0xff) {
                let width = ParseBuf(&message).eat_lenenc_int() as usize;
                lines.push(format!("columns {}", self.read_columns(width)));
                self.raw_rows.clear();
                message = self.next().unwrap();
                while message[0] != 0xff && (message[0] != 0xfe || message.len() > 9) {
                    lines.push(format!("row {}", spell(&message, width, binary)));
                    self.raw_rows.push(message);
                    message = self.next().unwrap();
                }
            }
            let (line, more) = self.ending(&message);
            lines.push(line);
            if !more {
                return lines.join("\n");
            }
        }
    }

    pub fn ask(&mut self, code: u8, body: &[u8]) -> String {
        self.command(code, body);
        self.answers(false)
    }

    pub fn query(&mut self, sql: impl AsRef<[u8]>) -> String {
        self.ask(0x03, sql.as_ref())
    }

    /// The rows of a query that must succeed, with cells joined by `|`.
    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Vec<String> {
        let answers = self.query(sql);
        let last = answers.lines().last().unwrap();
        assert!(!last.starts_with("error") && last != CLOSED, "{sql:.200}: {answers}");
        answers.lines().filter_map(|line| line.strip_prefix("row ")).map(Into::into).collect()
    }

    pub fn prepare(&mut self, sql: &str) -> String {
        self.command(0x16, sql.as_bytes());
        let message = self.next().unwrap();
        let [0, rest @ ..] = &*message else { return self.ending(&message).0 };
        let mut rest = rest;
        self.statement = rest.get_u32_le();
        let (width, parameters) = (rest.get_u16_le(), rest.get_u16_le());
        self.read_columns(parameters.into());
        format!("prepared parameters={parameters} columns {}", self.read_columns(width.into()))
    }

    /// A command about the statement prepared last.
    pub fn tell(&mut self, code: u8, body: &[u8]) {
        self.command(code, &[&self.statement.to_le_bytes(), body].concat());
    }

    pub fn execute(&mut self, parameters: &[Parameter]) -> String {
        self.execute_with(parameters, true)
    }

    pub fn execute_with(&mut self, parameters: &[Parameter], with_types: bool) -> String {
        let mut body = vec![0, 1, 0, 0, 0];
        let bits = |eight: &[Parameter]| {
            eight.iter().rev().fold(0, |bits, it| bits << 1 | u8::from(it.1.is_none()))
        };
        body.extend(parameters.chunks(8).map(bits));
        body.extend((!parameters.is_empty()).then_some(u8::from(with_types)));
        body.extend(
            parameters.iter().filter(|_| with_types).flat_map(|(kind, _)| kind.to_le_bytes()),
        );
        parameters.iter().flat_map(|(_, value)| value).for_each(|value| body.extend(value));
        self.tell(0x17, &body);
        self.answers(true)
    }

    /// What a driver picks a decoder by, for the first column of the last result.
    pub fn column_type(&self) -> String {
        let column = &self.columns[0];
        let mut flags = column.flags()
            & (ColumnFlags::UNSIGNED_FLAG | ColumnFlags::ENUM_FLAG | ColumnFlags::SET_FLAG);
        // MariaDB calls a timestamp unsigned, and MySQL does not.
        if column.column_type() as u8 == 7 {
            flags.remove(ColumnFlags::UNSIGNED_FLAG);
        }
        let has_length = !flags.intersects(ColumnFlags::ENUM_FLAG | ColumnFlags::SET_FLAG);
        let length = has_length.then(|| column.column_length());
        format!(
            "{:?}",
            (column.column_type(), column.character_set(), length, column.decimals(), flags)
        )
    }
}

fn proof(plugin: &[u8], nonce: &[u8], password: &str) -> Vec<u8> {
    let scrambled = match plugin == SHA2.as_bytes() {
        true => scramble_sha256(nonce.try_into().unwrap(), password.as_bytes()).map(Vec::from),
        false => scramble_native(nonce, password.as_bytes()).map(Vec::from),
    };
    scrambled.unwrap_or_default()
}

fn spell(row: &[u8], width: usize, binary: bool) -> String {
    if row.len() > 1 << 16 {
        return format!("of {} bytes, {}", row.len(), blake3::hash(row));
    }
    if binary {
        return row.escape_ascii().to_string();
    }
    let mut rest = ParseBuf(row);
    let cell = |_| match rest.0[0] {
        0xfb => rest.checked_skip(1).then(|| "NULL".to_owned()).unwrap(),
        _ => {
            let bytes = rest.eat_lenenc_str();
            str::from_utf8(bytes)
                .map_or_else(|_| bytes.escape_ascii().to_string(), |text| text.replace('\n', "\\n"))
        }
    };
    (0..width).map(cell).collect::<Vec<_>>().join("|")
}
