//! Reads packed values: consecutive MessagePack scalars.

use crate::item::Item;
use rmp::Marker;

/// Borrows each value in turn. Only the host and `pack` write them, so it just ends at a bad one.
pub(crate) struct Packed<'a>(pub &'a [u8]);

impl<'a> Packed<'a> {
    /// The bytes of the next value, marker included.
    pub(super) fn next_raw(&mut self) -> Option<&'a [u8]> {
        let before = self.0;
        self.next()?;
        Some(&before[..before.len() - self.0.len()])
    }

    #[inline]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let taken;
        (taken, self.0) = self.0.split_first_chunk()?;
        Some(*taken)
    }

    /// Reads the length of a string or of binary data, and then that many bytes.
    #[inline]
    fn content(&mut self, marker: Marker) -> Option<&'a [u8]> {
        let length = match marker {
            Marker::FixStr(length) => length.into(),
            Marker::Str8 | Marker::Bin8 => u8::from_be_bytes(self.take()?).into(),
            Marker::Str16 | Marker::Bin16 => u16::from_be_bytes(self.take()?).into(),
            _ => u32::from_be_bytes(self.take()?) as usize,
        };
        self.0.split_off(..length)
    }
}

impl<'a> Iterator for Packed<'a> {
    type Item = Item<'a>;

    #[inline]
    fn next(&mut self) -> Option<Item<'a>> {
        let marker = Marker::from_u8(*self.0.split_off_first()?);
        Some(match marker {
            Marker::Null => Item::Null,
            Marker::True | Marker::False => Item::Boolean(marker == Marker::True),
            Marker::FixPos(value) => Item::Integer(value.into()),
            Marker::FixNeg(value) => Item::Integer(value.into()),
            Marker::U8 => Item::Integer(u8::from_be_bytes(self.take()?).into()),
            Marker::U16 => Item::Integer(u16::from_be_bytes(self.take()?).into()),
            Marker::U32 => Item::Integer(u32::from_be_bytes(self.take()?).into()),
            Marker::U64 => Item::unsigned(u64::from_be_bytes(self.take()?)),
            Marker::I8 => Item::Integer(i8::from_be_bytes(self.take()?).into()),
            Marker::I16 => Item::Integer(i16::from_be_bytes(self.take()?).into()),
            Marker::I32 => Item::Integer(i32::from_be_bytes(self.take()?).into()),
            Marker::I64 => Item::Integer(i64::from_be_bytes(self.take()?)),
            Marker::F32 => Item::Real(f32::from_be_bytes(self.take()?).into()),
            Marker::F64 => Item::Real(f64::from_be_bytes(self.take()?)),
            Marker::FixStr(_) | Marker::Str8 | Marker::Str16 | Marker::Str32 => {
                Item::Text(str::from_utf8(self.content(marker)?).ok()?.into())
            }
            Marker::Bin8 | Marker::Bin16 | Marker::Bin32 => {
                Item::Binary(self.content(marker)?.into())
            }
            _ => return None,
        })
    }
}
