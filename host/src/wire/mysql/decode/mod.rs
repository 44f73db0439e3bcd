//! What a client sends, from bytes to requests. No I/O, and nothing of the rest of the crate, so
//! that it can be fuzzed alone.

mod login;
mod packet;
mod request;

pub(super) use login::{Credentials, HandshakeReply};
pub(super) use packet::{LONGEST_PACKET, Message, PacketDecoder};
pub(super) use request::{Bindings, ClientCommand};

use bytes::Bytes;

/// What is left of a message. Each method gives None if the message ends too soon.
struct PacketReader(Bytes);

impl PacketReader {
    fn bytes(&mut self, count: usize) -> Option<Bytes> {
        (count <= self.0.len()).then(|| self.0.split_to(count))
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let array = *self.0.first_chunk()?;
        bytes::Buf::advance(&mut self.0, N);
        Some(array)
    }

    fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    /// Bytes after their length, which takes one, three, four or nine bytes.
    fn counted(&mut self) -> Option<Bytes> {
        let count = match self.u8()? {
            short @ ..=0xfa => short.into(),
            0xfc => self.u16()?.into(),
            0xfd => self.array().map(|[a, b, c]| u32::from_le_bytes([a, b, c, 0]))?.into(),
            0xfe => self.array().map(u64::from_le_bytes)?,
            _ => return None,
        };
        self.bytes(count.try_into().ok()?)
    }

    /// Up to a zero byte, which some clients leave out at the end of a message.
    fn terminated(&mut self) -> Bytes {
        let end = self.0.iter().position(|byte| *byte == 0).unwrap_or(self.0.len());
        let text = self.0.split_to(end);
        self.u8();
        text
    }
}
