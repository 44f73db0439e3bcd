//! A client that sends one parameter as raw bytes, and gives back one cell as raw bytes.

use bytes::BytesMut;
use fallible_iterator::FallibleIterator;
use postgres_protocol::IsNull;
use postgres_protocol::message::backend::Message;
use postgres_protocol::message::frontend;
use std::io::{Read, Write};
use std::net::TcpStream;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Text,
    Binary,
}

/// The first cell, or the SQLSTATE and the message.
pub type Answer = Result<Vec<u8>, (String, String)>;

pub struct Client {
    stream: TcpStream,
    input: BytesMut,
    output: BytesMut,
}

impl Client {
    pub fn connect(url: &str, zone: &str) -> Self {
        let url = url::Url::parse(url).unwrap();
        let stream = TcpStream::connect(("127.0.0.1", url.port().unwrap())).unwrap();
        stream.set_nodelay(true).unwrap();
        let mut client = Self { stream, input: BytesMut::new(), output: BytesMut::new() };
        let login = [("user", "postgres"), ("database", &url.path()[1..]), ("TimeZone", zone)];
        frontend::startup_message(login, &mut client.output).unwrap();
        client.finish().unwrap();
        client
    }

    pub fn ask(&mut self, sql: &str, (format, value): (Format, &[u8]), wanted: Format) -> Answer {
        frontend::parse("", sql, [], &mut self.output).unwrap();
        let write = |value: &[u8], out: &mut BytesMut| {
            out.extend_from_slice(value);
            Ok(IsNull::No)
        };
        let (formats, results) = ([format as i16], [wanted as i16]);
        assert!(frontend::bind("", "", formats, [value], write, results, &mut self.output).is_ok());
        frontend::execute("", 0, &mut self.output).unwrap();
        frontend::sync(&mut self.output);
        self.finish()
    }

    fn finish(&mut self) -> Answer {
        self.stream.write_all(&self.output.split()).unwrap();
        let mut answer = Ok(Vec::new());
        loop {
            match Message::parse(&mut self.input).unwrap() {
                Some(Message::ReadyForQuery(_)) => return answer,
                Some(Message::DataRow(row)) => {
                    let cell = row.ranges().next().unwrap().unwrap().unwrap();
                    answer = Ok(row.buffer()[cell].to_vec());
                }
                Some(Message::ErrorResponse(error)) => {
                    let field = |code| {
                        let found = error.fields().find(|field| Ok(field.type_() == code));
                        String::from_utf8_lossy(found.unwrap().unwrap().value_bytes()).into_owned()
                    };
                    answer = Err((field(b'C'), field(b'M')));
                }
                Some(_) => {}
                None => {
                    let mut chunk = [0; 8192];
                    let count = self.stream.read(&mut chunk).unwrap();
                    assert!(count > 0, "the server hung up after {answer:?}");
                    self.input.extend_from_slice(&chunk[..count]);
                }
            }
        }
    }
}
