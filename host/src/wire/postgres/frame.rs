//! Cuts a client's bytes into messages. No I/O, and nothing of this crate, so that it can be
//! fuzzed on its own.

use bytes::{Buf, Bytes, BytesMut};
use pgwire::messages::startup::Startup;
use pgwire::messages::{DecodeContext, Message, PgWireFrontendMessage};

/// PostgreSQL's bound on every message that carries neither SQL nor data.
const SMALL: usize = 10_000;
/// PostgreSQL's bound on the others. A greater length means that the stream is out of step.
const LARGE: usize = 0x3fff_fffe;

const CANCEL_REQUEST: u32 = 80_877_102;
const SSL_REQUEST: u32 = 80_877_103;
const GSS_REQUEST: u32 = 80_877_104;

/// What a client may open with.
#[derive(Debug)]
pub(crate) enum Opening {
    Ssl,
    Gss,
    Cancel { connection: u32, secret: Bytes },
    Startup(Startup),
    Unsupported { major: u16, minor: u16 },
}

#[derive(Debug)]
pub(crate) enum Frame {
    Message(PgWireFrontendMessage),
    /// A message that was skipped whole, with its type byte. The stream is still in step.
    Refused(u8, FrameError),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum FrameError {
    TooLarge(usize),
    /// Text that is not UTF-8, with the first byte at fault.
    Encoding(u8),
    Malformed(&'static str),
    FunctionCall,
}

/// The stream cannot be followed any further.
#[derive(Debug)]
pub(crate) struct Broken(pub String);

/// Turns text in the client's encoding into UTF-8, unless it is invalid.
pub(crate) type Recode = Box<dyn Fn(&[u8]) -> Option<String> + Send + Sync>;

pub(crate) struct FrameDecoder {
    /// This is set while the client's encoding is not UTF-8.
    pub recode: Option<Recode>,
    /// The most bytes in a message, its length field included.
    limit: usize,
    /// What is still to come of a refused message.
    skip: usize,
    context: DecodeContext,
}

impl FrameDecoder {
    pub(crate) fn new(limit: usize) -> Self {
        let mut context = DecodeContext::default();
        context.awaiting_frontend_ssl = false;
        context.awaiting_frontend_startup = false;
        Self { recode: None, limit, skip: 0, context }
    }

    /// Takes one of the packets without a type byte that start a connection, if it is all there.
    pub(crate) fn opening(&self, input: &mut BytesMut) -> Result<Option<Opening>, Broken> {
        let Some(length) = word(input, 0).map(|length| length as usize) else { return Ok(None) };
        if !(8..=SMALL).contains(&length) {
            return Err(Broken("invalid length of startup packet".into()));
        }
        let (Some(packet), Some(code)) = (input.get(..length), word(input, 4)) else {
            return Ok(None);
        };
        let layout = || Broken("invalid startup packet layout".into());
        let opening = match code {
            SSL_REQUEST => Opening::Ssl,
            GSS_REQUEST => Opening::Gss,
            CANCEL_REQUEST => Opening::Cancel {
                connection: word(packet, 8).ok_or_else(layout)?,
                secret: Bytes::copy_from_slice(packet.get(12..).unwrap_or_default()),
            },
            _ if code >> 16 != 3 => {
                Opening::Unsupported { major: (code >> 16) as u16, minor: code as u16 }
            }
            _ if packet.last() != Some(&0) => return Err(layout()),
            _ if packet.get(8..).is_none_or(|text| str::from_utf8(text).is_err()) => {
                return Err(Broken("the startup packet is not in UTF-8".into()));
            }
            _ => {
                let startup = Startup::decode(input, &self.context).map_err(|_| layout())?;
                return Ok(startup.map(Opening::Startup));
            }
        };
        input.advance(length);
        Ok(Some(opening))
    }

    /// Takes the next message, if it is all there. One past the limit is refused by its header.
    pub(crate) fn next(&mut self, input: &mut BytesMut) -> Result<Option<Frame>, Broken> {
        let skipped = self.skip.min(input.len());
        input.advance(skipped);
        self.skip -= skipped;
        let Some(&kind) = input.first() else { return Ok(None) };
        let most = match kind {
            b'Q' | b'P' | b'B' | b'd' | b'F' => LARGE,
            b'C' | b'D' | b'E' | b'H' | b'S' | b'X' | b'c' | b'f' | b'p' => SMALL,
            _ => return Err(Broken(format!("invalid frontend message type {kind}"))),
        };
        let Some(length) = word(input, 1).map(|length| length as usize) else { return Ok(None) };
        if !(4..=most).contains(&length) {
            return Err(Broken("invalid message length".into()));
        }
        let recoded =
            self.recode.as_ref().and_then(|recode| recoded(kind, input.get(5..=length)?, recode));
        if let Some(mut message) = recoded.filter(|_| length <= self.limit) {
            input.advance(1 + length);
            return Self::new(usize::MAX).next(&mut message);
        }
        let checked = if most == LARGE && length > self.limit {
            Err(FrameError::TooLarge(length))
        } else if let Some(body) = input.get(5..=length) {
            check(kind, body)
        } else {
            return Ok(None);
        };
        if let Err(refusal) = checked {
            self.skip = 1 + length;
            return Ok(Some(Frame::Refused(kind, refusal)));
        }
        Ok(match PgWireFrontendMessage::decode(input, &self.context) {
            Ok(Some(message)) if read_length(&message).is_some_and(|read| read != length) => {
                Some(Frame::Refused(kind, FrameError::Malformed("invalid message format")))
            }
            Ok(message) => message.map(Frame::Message),
            Err(_) => Some(Frame::Refused(
                kind,
                FrameError::Malformed("insufficient data left in message"),
            )),
        })
    }
}

/// How much of a message pgwire has read, for those whose end `check` does not find.
fn read_length(message: &PgWireFrontendMessage) -> Option<usize> {
    match message {
        PgWireFrontendMessage::Parse(parse) => Some(parse.message_length()),
        PgWireFrontendMessage::Bind(bind) => Some(bind.message_length()),
        PgWireFrontendMessage::Execute(execute) => Some(execute.message_length()),
        _ => None,
    }
}

/// Where the strings at the head of a message start, and how many there are.
fn strings_of(kind: u8) -> (usize, usize) {
    match kind {
        b'Q' | b'E' | b'f' => (0, 1),
        b'P' | b'B' => (0, 2),
        b'C' | b'D' => (1, 1),
        _ => (0, 0),
    }
}

/// The whole message with its strings in UTF-8, if it has any and they can be read.
fn recoded(kind: u8, body: &[u8], recode: &Recode) -> Option<BytesMut> {
    let (start, strings @ 1..) = strings_of(kind) else { return None };
    let (head, mut rest) = body.split_at_checked(start)?;
    let mut body = head.to_vec();
    for _ in 0..strings {
        let text = std::ffi::CStr::from_bytes_until_nul(rest).ok()?.to_bytes();
        body.extend(recode(text)?.bytes().chain([0]));
        rest = rest.get(text.len() + 1..)?;
    }
    let length = u32::try_from(4 + body.len() + rest.len()).ok()?.to_be_bytes();
    Some([&[kind][..], &length, &body, rest].concat().as_slice().into())
}

/// pgwire would mend text that is not UTF-8, and take text without its end for none at all.
fn check(kind: u8, body: &[u8]) -> Result<(), FrameError> {
    if kind == b'F' {
        return Err(FrameError::FunctionCall);
    }
    let (start, strings) = strings_of(kind);
    let mut rest = body.get(start..).unwrap_or_default();
    for _ in 0..strings {
        let text = std::ffi::CStr::from_bytes_until_nul(rest)
            .map_err(|_| FrameError::Malformed("invalid string in message"))?
            .to_bytes();
        if let Err(error) = str::from_utf8(text) {
            return Err(FrameError::Encoding(text.get(error.valid_up_to()).copied().unwrap_or(0)));
        }
        rest = rest.get(text.len() + 1..).unwrap_or_default();
    }
    match kind {
        b'Q' | b'C' | b'D' if !rest.is_empty() => {
            Err(FrameError::Malformed("invalid message format"))
        }
        _ => Ok(()),
    }
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().map(|word| u32::from_be_bytes(*word))
}
