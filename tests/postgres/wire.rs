//! A client that sends any message, and spells out each one it gets as text.

use bytes::{Buf, BufMut};
use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

/// Far longer than any answer takes, so that only a server that says nothing fails a test.
const SILENCE: Duration = Duration::from_secs(60);
pub const VERSION_3_0: u32 = 3 << 16;
pub const CLOSED: &str = "Closed";

pub struct Wire {
    stream: TcpStream,
    /// Written in one piece when an answer is awaited.
    output: Vec<u8>,
    /// The process id and the secret of BackendKeyData.
    pub key: [u8; 8],
}

impl Wire {
    pub fn dial(port: u16) -> Self {
        let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(SILENCE)).unwrap();
        Self { stream, output: Vec::new(), key: [0; 8] }
    }

    /// Starts up as `postgres` with these further parameters, and returns what the server said.
    pub fn greet(url: &str, parameters: &[(&str, &str)]) -> (Self, Vec<String>) {
        let url = url::Url::parse(url).unwrap();
        let mut wire = Self::dial(url.port().unwrap());
        let login = [("user", "postgres"), ("database", &url.path()[1..])];
        wire.start_up(VERSION_3_0, &[&login, parameters].concat());
        let greeting = wire.answers();
        (wire, greeting)
    }

    #[track_caller]
    pub fn connect(url: &str) -> Self {
        let (wire, greeting) = Self::greet(url, &[]);
        assert_eq!(greeting.last().unwrap(), "ReadyForQuery I", "{greeting:#?}");
        wire
    }

    pub fn start_up(&mut self, version: u32, parameters: &[(&str, &str)]) {
        let words: Vec<_> = parameters.iter().flat_map(|&(name, value)| [name, value]).collect();
        self.packet(version, &[strings(&words), vec![0]].concat());
    }

    /// A message without a type byte, such as opens a connection.
    pub fn packet(&mut self, code: u32, body: &[u8]) {
        self.output.put_u32(8 + body.len() as u32);
        self.output.put_u32(code);
        self.raw(body);
    }

    pub fn send(&mut self, kind: u8, body: &[u8]) {
        self.output.push(kind);
        self.output.put_u32(4 + body.len() as u32);
        self.raw(body);
    }

    pub fn raw(&mut self, bytes: &[u8]) {
        self.output.extend_from_slice(bytes);
    }

    pub fn flush(&mut self) {
        // A server that has hung up is noticed by the next read.
        let _ = self.stream.write_all(&std::mem::take(&mut self.output));
    }

    /// None if the server has hung up.
    pub fn bytes(&mut self, count: usize) -> Option<Vec<u8>> {
        self.flush();
        let mut bytes = vec![0; count];
        match self.stream.read_exact(&mut bytes) {
            Ok(()) => Some(bytes),
            Err(error) if error.kind() == ErrorKind::WouldBlock => panic!("the server is silent"),
            Err(_) => None,
        }
    }

    pub fn answer(&mut self) -> String {
        let Some(header) = self.bytes(5) else { return CLOSED.to_owned() };
        let body = self.bytes((&header[1..]).get_u32() as usize - 4).unwrap();
        if header[0] == b'K' {
            self.key.copy_from_slice(&body);
        }
        self.spell(header[0], &body)
    }

    /// All that the server says before it waits for us.
    pub fn answers(&mut self) -> Vec<String> {
        let mut answers = Vec::new();
        loop {
            let answer = self.answer();
            let ends = ["ReadyForQuery", "CopyInResponse", "Authentication 10", CLOSED];
            let is_last = ends.iter().any(|end| answer.starts_with(end));
            answers.push(answer);
            if is_last {
                return answers;
            }
        }
    }

    /// The answers to a simple query, a line each.
    pub fn query(&mut self, sql: &str) -> String {
        self.send(b'Q', &strings(&[sql]));
        self.answers().join("\n")
    }

    /// The rows of a query that must succeed, with cells joined by `|`.
    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Vec<String> {
        let answers = self.query(sql);
        assert!(!answers.contains("ErrorResponse") && !answers.ends_with(CLOSED), "{answers}");
        answers.lines().filter_map(|line| line.strip_prefix("DataRow ")).map(Into::into).collect()
    }

    /// Sends a cancel request with this key, and waits until the server has acted on it.
    pub fn cancel_with(&mut self, key: [u8; 8]) {
        self.flush();
        let mut side = Self::dial(self.stream.peer_addr().unwrap().port());
        side.packet(80_877_102, &key);
        assert_eq!(side.answer(), CLOSED);
    }

    /// Cancels until there is an answer: a request that comes before the statement does nothing.
    pub fn cancel(&mut self) {
        self.stream.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
        crate::support::wait_for("the statement to be cancelled", || {
            self.cancel_with(self.key);
            self.stream.peek(&mut [0]).ok()
        });
        self.stream.set_read_timeout(Some(SILENCE)).unwrap();
    }

    /// Leaves out what differs between any two servers: process ids, table OIDs and source lines.
    fn spell(&self, kind: u8, mut body: &[u8]) -> String {
        let body = &mut body;
        let (name, rest) = match kind {
            b'1' => ("ParseComplete", String::new()),
            b'2' => ("BindComplete", String::new()),
            b'3' => ("CloseComplete", String::new()),
            b'n' => ("NoData", String::new()),
            b's' => ("PortalSuspended", String::new()),
            b'c' => ("CopyDone", String::new()),
            b'I' => ("EmptyQueryResponse", String::new()),
            b'K' => ("BackendKeyData", String::new()),
            b'R' => ("Authentication", body.get_u32().to_string()),
            b'C' => ("CommandComplete", string(body)),
            b'S' => ("ParameterStatus", format!("{}={}", string(body), string(body))),
            b'Z' => ("ReadyForQuery", escaped(body)),
            b'v' => ("NegotiateProtocolVersion", escaped(body)),
            b'G' => ("CopyInResponse", escaped(body)),
            b'H' => ("CopyOutResponse", escaped(body)),
            b'd' => ("CopyData", escaped(body)),
            b'E' => ("ErrorResponse", diagnostic(body)),
            b'N' => ("NoticeResponse", diagnostic(body)),
            b't' => ("ParameterDescription", list(body, |body| body.get_u32().to_string())),
            b'T' => ("RowDescription", list(body, column)),
            b'D' => ("DataRow", list(body, cell)),
            b'A' => {
                let own = body.split_off(..4).unwrap() == &self.key[..4];
                let sender = if own { "own" } else { "other" };
                ("Notification", format!("{sender} {} {}", string(body), string(body)))
            }
            other => panic!("a message of type {other}"),
        };
        if rest.is_empty() { name.to_owned() } else { format!("{name} {rest}") }
    }
}

/// Each with its zero byte.
pub fn strings(texts: &[&str]) -> Vec<u8> {
    texts.iter().flat_map(|text| text.bytes().chain([0])).collect()
}

fn string(body: &mut &[u8]) -> String {
    let bytes = std::ffi::CStr::from_bytes_until_nul(body).unwrap().to_bytes();
    let text = str::from_utf8(bytes).map_or_else(|_| escaped(bytes), str::to_owned);
    body.advance(bytes.len() + 1);
    text
}

fn escaped(bytes: &[u8]) -> String {
    bytes.escape_ascii().to_string().replace("\\\"", "\"")
}

fn list(body: &mut &[u8], item: fn(&mut &[u8]) -> String) -> String {
    let items: Vec<_> = (0..body.get_u16()).map(|_| item(body)).collect();
    assert!(body.is_empty());
    items.join("|")
}

fn column(body: &mut &[u8]) -> String {
    let name = string(body);
    body.advance(6);
    let (oid, size, modifier) = (body.get_u32(), body.get_i16(), body.get_i32());
    format!("{name} oid={oid} size={size} modifier={modifier} format={}", body.get_i16())
}

fn cell(body: &mut &[u8]) -> String {
    match usize::try_from(body.get_i32()) {
        Ok(length) => escaped(body.split_off(..length).unwrap()),
        Err(_) => "<null>".to_owned(),
    }
}

/// Severity, SQLSTATE and message, then each further field after a tab.
fn diagnostic(body: &mut &[u8]) -> String {
    let mut text = String::new();
    while let code @ 1.. = body.get_u8() {
        let field = string(body).replace('\n', " ");
        match code {
            b'S' => text += &field,
            b'C' | b'M' => text += &format!(" {field}"),
            b'V' | b'F' | b'L' => {}
            _ => text += &format!("\t{}: {field}", char::from(code)),
        }
    }
    text
}
