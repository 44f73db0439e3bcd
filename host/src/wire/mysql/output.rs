//! Packets on their way to a client.

use super::charset::Charset;
use super::decode::LONGEST_PACKET;
use crate::sql::SqlError;
use mysql_common::constants::StatusFlags;
use mysql_common::io::BufMutExt;

/// What the end of an answer tells.
#[derive(Clone, Copy)]
pub(super) struct StatusReport {
    pub status: StatusFlags,
    pub warnings: u16,
}

#[derive(Default)]
pub(super) struct MysqlOutput {
    pub bytes: Vec<u8>,
    /// The number of the next packet.
    pub sequence: u8,
    /// The client takes an OK packet where older ones take EOF.
    pub without_eof: bool,
    /// The character set of the text that the client is sent.
    pub charset: Charset,
}

impl MysqlOutput {
    /// Leaves room for a header, and returns where it is.
    #[inline]
    pub(super) fn begin(&mut self) -> usize {
        self.bytes.extend([0; 4]);
        self.bytes.len() - 4
    }

    #[inline]
    pub(super) fn end(&mut self, start: usize) {
        let length = self.bytes.len() - start - 4;
        if length >= LONGEST_PACKET {
            return self.split(start);
        }
        let header = self.header(length);
        self.bytes[start..start + 4].copy_from_slice(&header);
    }

    fn header(&mut self, length: usize) -> [u8; 4] {
        let [a, b, c, _] = (length as u32).to_le_bytes();
        let header = [a, b, c, self.sequence];
        self.sequence = self.sequence.wrapping_add(1);
        header
    }

    #[cold]
    fn split(&mut self, start: usize) {
        let body = self.bytes.split_off(start + 4);
        self.bytes.truncate(start);
        // The last packet must be short, even if that leaves it empty.
        let whole = body.chunks_exact(LONGEST_PACKET);
        for part in whole.clone().chain([whole.remainder()]) {
            let header = self.header(part.len());
            self.bytes.extend(header);
            self.bytes.extend(part);
        }
    }

    pub(super) fn packet(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.begin();
        write(&mut self.bytes);
        self.end(start);
    }

    pub(super) fn ok(&mut self, ending: StatusReport) {
        self.changed(0, 0, "", ending);
    }

    pub(super) fn changed(&mut self, count: u64, key: u64, info: &str, ending: StatusReport) {
        self.packet(|out| {
            out.push(0);
            out.put_lenenc_int(count);
            out.put_lenenc_int(key);
            out.extend(ending.status.bits().to_le_bytes());
            out.extend(ending.warnings.to_le_bytes());
            if !info.is_empty() {
                out.put_lenenc_str(info.as_bytes());
            }
        });
    }

    /// Writes the packet that follows the last row.
    pub(super) fn end_of_rows(&mut self, StatusReport { status, warnings }: StatusReport) {
        let ([a, b], [c, d]) = (status.bits().to_le_bytes(), warnings.to_le_bytes());
        match self.without_eof {
            true => self.packet(|out| out.extend([0xfe, 0, 0, a, b, c, d])),
            false => self.packet(|out| out.extend([0xfe, c, d, a, b])),
        }
    }

    /// Writes the packet that follows a list of columns or parameters, if the client expects one.
    pub(super) fn end_of_list(&mut self, ending: StatusReport) {
        if !self.without_eof {
            self.end_of_rows(ending);
        }
    }

    /// Takes what `errors::translate` gives.
    pub(super) fn error(&mut self, error: &SqlError) {
        let number = error.field("code").and_then(|code| code.parse::<u16>().ok());
        let message = self.charset.encode(&error.message);
        self.packet(|out| {
            out.push(0xff);
            out.extend(number.unwrap_or_default().to_le_bytes());
            out.push(b'#');
            out.extend(error.sqlstate.as_bytes());
            out.extend(&*message);
        });
    }
}
