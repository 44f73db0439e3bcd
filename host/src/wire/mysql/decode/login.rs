//! The client's answer to the greeting.

use super::PacketReader;
use bytes::Bytes;

const CONNECT_WITH_DB: u32 = 1 << 3;
const PROTOCOL_41: u32 = 1 << 9;
const SSL: u32 = 1 << 11;
const PLUGIN_AUTH: u32 = 1 << 19;
const PLUGIN_AUTH_LENENC_DATA: u32 = 1 << 21;

#[derive(Debug)]
pub(crate) enum HandshakeReply {
    /// TLS starts next, and the reply is sent again inside it.
    Tls,
    Login {
        capabilities: u32,
        credentials: Credentials,
    },
}

#[derive(Debug)]
pub(crate) struct Credentials {
    pub user: Bytes,
    /// The password, scrambled with the server's nonce.
    pub proof: Bytes,
    /// This is empty if the client names no database.
    pub database: Bytes,
    pub collation: Option<u16>,
    /// This is empty if the client knows only `mysql_native_password`.
    pub plugin: Bytes,
}

impl HandshakeReply {
    /// Returns `None` if the reply is malformed, or is of a protocol before 4.1.
    pub(crate) fn parse(body: Bytes) -> Option<Self> {
        let mut reader = PacketReader(body);
        let capabilities = reader.u32().filter(|flags| flags & PROTOCOL_41 != 0)?;
        let (_largest_packet, collation) = (reader.u32()?, reader.u8()?);
        reader.bytes(23)?;
        if reader.0.is_empty() {
            return (capabilities & SSL != 0).then_some(Self::Tls);
        }
        let user = reader.terminated();
        let proof = if capabilities & PLUGIN_AUTH_LENENC_DATA != 0 {
            reader.counted()?
        } else {
            let length = reader.u8()?;
            reader.bytes(length.into())?
        };
        let mut text_if = |flag: u32| match capabilities & flag {
            0 => Bytes::new(),
            _ => reader.terminated(),
        };
        let (database, plugin) = (text_if(CONNECT_WITH_DB), text_if(PLUGIN_AUTH));
        let collation = Some(collation.into());
        let credentials = Credentials { user, proof, database, collation, plugin };
        Some(Self::Login { capabilities, credentials })
    }
}

impl Credentials {
    /// Reads the credentials that follow COM_CHANGE_USER.
    pub(super) fn read(mut reader: PacketReader) -> Option<Self> {
        let (user, length) = (reader.terminated(), reader.u8()?);
        let (proof, database) = (reader.bytes(length.into())?, reader.terminated());
        Some(Self { user, proof, database, collation: reader.u16(), plugin: reader.terminated() })
    }
}
