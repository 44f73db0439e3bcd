//! The messages that go to a client, gathered for one write.

use crate::sql::SqlError;
use bytes::BytesMut;
use pgwire::messages::Message;

/// The fields of a diagnostic, in the order in which PostgreSQL sends them.
pub(crate) const DIAGNOSTIC_FIELDS: [(u8, &str); 14] = [
    (b'D', "detail"),
    (b'H', "hint"),
    (b'P', "position"),
    (b'p', "internal_position"),
    (b'q', "internal_query"),
    (b'W', "where"),
    (b's', "schema"),
    (b't', "table"),
    (b'c', "column"),
    (b'd', "datatype"),
    (b'n', "constraint"),
    (b'F', "file"),
    (b'L', "line"),
    (b'R', "routine"),
];

#[derive(Default)]
pub(super) struct PostgresOutput {
    pub bytes: Vec<u8>,
    pub encoding: super::ClientEncoding,
    scratch: BytesMut,
}

impl PostgresOutput {
    /// Appends a message. It must be of a bounded size, and carry no text from a handler.
    pub(super) fn send(&mut self, message: &impl Message) {
        self.scratch.clear();
        let encoded = message.encode(&mut self.scratch);
        debug_assert!(encoded.is_ok(), "{encoded:?}");
        self.bytes.extend_from_slice(&self.scratch);
    }

    /// Leaves room for a message's length, and returns the place to give to `end`.
    #[inline]
    pub(super) fn begin(&mut self, kind: u8) -> usize {
        self.bytes.extend_from_slice(&[kind, 0, 0, 0, 0]);
        self.bytes.len() - 4
    }

    #[inline]
    pub(super) fn end(&mut self, place: usize) {
        self.patch(place, self.bytes.len() - place);
    }

    /// Writes a length into the four bytes that were left for it.
    #[inline]
    pub(super) fn patch(&mut self, place: usize, length: usize) {
        self.bytes[place..place + 4].copy_from_slice(&(length as u32).to_be_bytes());
    }

    /// A zero byte in a handler's text would end the string early and put the client out of step.
    pub(super) fn string(&mut self, text: &str) {
        if text.contains('\0') {
            self.bytes.extend_from_slice(&self.encoding.encode(&text.replace('\0', "\\0")));
        } else {
            self.bytes.extend_from_slice(&self.encoding.encode(text));
        }
        self.bytes.push(0);
    }

    /// CommandComplete, with the count if the command's tag has one.
    pub(super) fn complete(&mut self, words: &str, count: u64) {
        let place = self.begin(b'C');
        self.string(words);
        let gap = match words {
            "SELECT" | "UPDATE" | "DELETE" | "MERGE" | "FETCH" | "MOVE" | "COPY" => " ",
            "INSERT" => " 0 ",
            _ => return self.end(place),
        };
        self.bytes.pop();
        self.bytes.extend_from_slice(gap.as_bytes());
        self.string(itoa::Buffer::new().format(count));
        self.end(place);
    }

    pub(super) fn parameter_status(&mut self, name: &str, value: &str) {
        let place = self.begin(b'S');
        self.string(name);
        self.string(value);
        self.end(place);
    }

    pub(super) fn notification(&mut self, sender: u64, channel: &str, payload: &str) {
        let place = self.begin(b'A');
        self.bytes.extend_from_slice(&(sender as u32).to_be_bytes());
        self.string(channel);
        self.string(payload);
        self.end(place);
    }

    pub(super) fn error(&mut self, severity: &str, error: &SqlError) {
        self.diagnostic(b'E', severity, error);
    }

    pub(super) fn notice(&mut self, severity: &str, notice: &SqlError) {
        self.diagnostic(b'N', severity, notice);
    }

    fn diagnostic(&mut self, kind: u8, severity: &str, diagnostic: &SqlError) {
        let place = self.begin(kind);
        let SqlError { sqlstate, message, .. } = diagnostic;
        for (code, text) in [(b'S', severity), (b'V', severity), (b'C', sqlstate), (b'M', message)]
        {
            self.bytes.push(code);
            self.string(text);
        }
        for (code, name) in DIAGNOSTIC_FIELDS {
            let Some(text) = diagnostic.field(name) else { continue };
            // Drivers parse these, and drop the connection if they cannot.
            if matches!(code, b'P' | b'p' | b'L') && !text.parse::<i32>().is_ok_and(|n| n >= 0) {
                continue;
            }
            self.bytes.push(code);
            self.string(text);
        }
        self.bytes.push(0);
        self.end(place);
    }
}
