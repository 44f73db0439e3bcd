//! Messages out of packets.

use bytes::{Buf, Bytes, BytesMut};

/// A packet of this length is followed by another of the same message.
pub(crate) const LONGEST_PACKET: usize = 0xff_ffff;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Message {
    /// The number of its last packet. The answer goes on from there.
    pub sequence: u8,
    /// A message over the limit has only its first few bytes here.
    pub body: Bytes,
    /// The message's length, if that is over the limit.
    pub excess: Option<usize>,
}

/// This many bytes of a message are enough to tell its command and its statement.
const HEAD: usize = 7;

pub(crate) struct PacketDecoder {
    pub limit: usize,
    /// What has come of a message that is taken in pieces.
    held: BytesMut,
    /// Its length, as far as its headers have told.
    length: usize,
    /// The number of the packet being read, whether it is the last, and the bytes still to come.
    open: Option<(u8, bool, usize)>,
}

impl PacketDecoder {
    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, held: BytesMut::new(), length: 0, open: None }
    }

    /// Takes the next message off `input`, if all of it has come. A message over the limit is
    /// thrown away as it arrives, so the connection stays in step and holds none of it.
    pub(crate) fn next(&mut self, input: &mut BytesMut) -> Option<Message> {
        loop {
            let (sequence, last, missing) = match self.open {
                Some(open) => open,
                None => {
                    let [a, b, c, sequence] = *input.first_chunk()?;
                    input.advance(4);
                    let size = u32::from_le_bytes([a, b, c, 0]) as usize;
                    let last = size < LONGEST_PACKET;
                    if last && self.length == 0 && size <= input.len().min(self.limit) {
                        let body = input.split_to(size).freeze();
                        return Some(Message { sequence, body, excess: None });
                    }
                    self.length = self.length.saturating_add(size);
                    (sequence, last, size)
                }
            };
            let piece = input.split_to(missing.min(input.len()));
            let excess = (self.length > self.limit).then_some(self.length);
            self.held.extend_from_slice(&piece);
            if excess.is_some() && self.held.len() > HEAD {
                self.held = self.held[..HEAD].into();
            }
            self.open = (piece.len() < missing).then(|| (sequence, last, missing - piece.len()));
            if self.open.is_some() {
                return None;
            }
            if last {
                self.length = 0;
                return Some(Message {
                    sequence,
                    body: std::mem::take(&mut self.held).freeze(),
                    excess,
                });
            }
        }
    }
}
