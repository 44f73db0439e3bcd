//! A client's bytes decode alike however they are cut into reads.

use crate::host::frame::{Broken, FrameDecoder, Opening};
use bytes::BytesMut;
use decode::{Bindings, ClientCommand, HandshakeReply};

// Here and not with the host's other modules, since only its parent may use it.
#[allow(warnings, clippy::all)]
#[path = "../../host/src/wire/mysql/decode/mod.rs"]
mod decode;

/// Small, so that inputs reach past it.
const MESSAGE_SIZE: usize = 200;

/// The first byte sets the size of a read, and whether the stream begins with a start-up packet.
pub fn postgres(input: &[u8]) {
    let Some((&choice, stream)) = input.split_first() else { return };
    let (starts, read) = (choice & 1 == 1, 1 + usize::from(choice >> 1));
    let whole = postgres_messages(stream, starts, usize::MAX);
    assert_eq!(whole, postgres_messages(stream, starts, read));
}

fn postgres_messages(stream: &[u8], mut starting: bool, read: usize) -> Vec<String> {
    let (mut decoder, mut input, mut seen) =
        (FrameDecoder::new(MESSAGE_SIZE), BytesMut::new(), vec![]);
    for piece in stream.chunks(read) {
        input.extend_from_slice(piece);
        loop {
            let next = if starting {
                decoder.opening(&mut input).map(|opening| {
                    starting = !matches!(opening, Some(Opening::Startup(_)));
                    opening.map(|opening| format!("{opening:?}"))
                })
            } else {
                decoder.next(&mut input).map(|frame| frame.map(|frame| format!("{frame:?}")))
            };
            match next {
                Ok(Some(message)) => seen.push(message),
                Ok(None) => break,
                Err(Broken(why)) => return [seen, vec![why]].concat(),
            }
            assert!(seen.len() <= stream.len(), "the decoder makes messages out of nothing");
        }
    }
    seen
}

/// The first byte sets the size of a read, and the second the parameters of a prepared statement.
pub fn mysql(input: &[u8]) {
    let &[read, parameters, ref stream @ ..] = input else { return };
    let messages = mysql_messages(stream, usize::MAX);
    assert_eq!(messages, mysql_messages(stream, 1 + usize::from(read)));

    let mut bindings = Bindings::new(parameters.into());
    for message in messages {
        assert!(message.excess.is_some() || message.body.len() <= MESSAGE_SIZE);
        HandshakeReply::parse(message.body.clone());
        match ClientCommand::parse(message.body) {
            Some(ClientCommand::Execute { values, .. }) => {
                assert!(
                    bindings.read(values).is_none_or(|all| all.len() == usize::from(parameters))
                );
            }
            Some(ClientCommand::LongData { parameter, data, .. }) => {
                bindings.append(parameter, &data);
            }
            _ => {}
        }
    }
}

fn mysql_messages(stream: &[u8], read: usize) -> Vec<decode::Message> {
    let mut decoder = decode::PacketDecoder::new(MESSAGE_SIZE);
    let (mut input, mut seen) = (BytesMut::new(), Vec::new());
    for piece in stream.chunks(read) {
        input.extend_from_slice(piece);
        seen.extend(std::iter::from_fn(|| decoder.next(&mut input)));
    }
    seen
}
