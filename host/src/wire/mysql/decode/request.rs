//! The commands of a client that has logged in.

use super::{Credentials, PacketReader};
use bytes::{Bytes, BytesMut};
use std::collections::BTreeMap;

#[derive(Debug)]
pub(crate) enum ClientCommand {
    Quit,
    UseDatabase(Bytes),
    Query(Bytes),
    /// The columns of a table.
    FieldList(Bytes),
    Statistics,
    Kill(u32),
    Ping,
    ChangeUser(Credentials),
    Prepare(Bytes),
    /// `values` is for `Bindings::read`, which knows how many the statement takes.
    Execute {
        statement: u32,
        wants_cursor: bool,
        values: Bytes,
    },
    LongData {
        statement: u32,
        parameter: u16,
        data: Bytes,
    },
    Close(u32),
    ResetStatement(u32),
    AllowSeveralStatements(bool),
    Fetch(u32),
    ResetConnection,
    Unknown(u8),
}

impl ClientCommand {
    /// Returns `None` if the message is malformed.
    pub(crate) fn parse(body: Bytes) -> Option<Self> {
        let mut reader = PacketReader(body);
        Some(match reader.u8()? {
            0x01 => Self::Quit,
            0x02 => Self::UseDatabase(reader.0),
            0x03 => Self::Query(reader.0),
            0x04 => Self::FieldList(reader.terminated()),
            0x09 => Self::Statistics,
            0x0c => Self::Kill(reader.u32()?),
            0x0e => Self::Ping,
            0x11 => Self::ChangeUser(Credentials::read(reader)?),
            0x16 => Self::Prepare(reader.0),
            0x17 => {
                let (statement, flags, _iterations) = (reader.u32()?, reader.u8()?, reader.u32()?);
                Self::Execute { statement, wants_cursor: flags & 1 != 0, values: reader.0 }
            }
            0x18 => Self::LongData {
                statement: reader.u32()?,
                parameter: reader.u16()?,
                data: reader.0,
            },
            0x19 => Self::Close(reader.u32()?),
            0x1a => Self::ResetStatement(reader.u32()?),
            0x1b => Self::AllowSeveralStatements(reader.u16().filter(|option| *option < 2)? == 0),
            0x1c => Self::Fetch(reader.u32()?),
            0x1f => Self::ResetConnection,
            other => Self::Unknown(other),
        })
    }
}

/// What a prepared statement keeps from one message to the next.
pub(crate) struct Bindings {
    count: u16,
    /// A type's code, with the high bit for unsigned. A client sends them only when they change.
    types: Vec<u16>,
    long_data: BTreeMap<u16, BytesMut>,
}

impl Bindings {
    pub(crate) fn new(count: u16) -> Self {
        Self { count, types: Vec::new(), long_data: BTreeMap::new() }
    }

    /// Adds long data to a parameter, and returns false if there is no such parameter.
    pub(crate) fn append(&mut self, parameter: u16, data: &[u8]) -> bool {
        if parameter < self.count {
            self.long_data.entry(parameter).or_default().extend_from_slice(data);
        }
        parameter < self.count
    }

    pub(crate) fn forget_long_data(&mut self) {
        self.long_data.clear();
    }

    /// Reads each parameter's type, and its bytes unless it is NULL. This uses up the long data.
    /// Returns `None` if the message is malformed.
    pub(crate) fn read(&mut self, values: Bytes) -> Option<Vec<(u16, Option<Bytes>)>> {
        const BLOB: u16 = 0xfc;
        let mut long_data = std::mem::take(&mut self.long_data);
        let count = usize::from(self.count);
        if count == 0 {
            return Some(Vec::new());
        }
        let mut reader = PacketReader(values);
        let nulls = reader.bytes(count.div_ceil(8))?;
        if reader.u8()? != 0 {
            let types = reader.bytes(count * 2)?;
            self.types.clear();
            self.types.extend(types.as_chunks().0.iter().map(|pair| u16::from_le_bytes(*pair)));
        }
        if self.types.len() != count {
            return None;
        }
        let parameter = |(index, &kind): (u16, &u16)| {
            if let Some(data) = long_data.remove(&index) {
                return Some((if kind as u8 >= 0xf5 { kind } else { BLOB }, Some(data.freeze())));
            }
            let is_null = nulls.get(usize::from(index / 8))? >> (index % 8) & 1 == 1;
            let bytes = match kind as u8 {
                _ if is_null => return Some((kind, None)),
                0x06 => return Some((kind, None)),
                0x01 => reader.bytes(1),
                0x02 | 0x0d => reader.bytes(2),
                0x03 | 0x04 | 0x09 => reader.bytes(4),
                0x05 | 0x08 => reader.bytes(8),
                _ => reader.counted(),
            };
            Some((kind, Some(bytes?)))
        };
        (0..self.count).zip(&self.types).map(parameter).collect()
    }
}
