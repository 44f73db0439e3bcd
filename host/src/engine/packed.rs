//! Cells as consecutive MessagePack scalars.

use crate::sql::Cell;
use rmp::Marker;

const CUT_SHORT: &str = "the packed cells end in the middle of a MessagePack item";

/// Reads consecutive MessagePack scalars without allocating. Ends after its first error.
pub(crate) struct PackedReader<'a> {
    rest: &'a [u8],
}

impl<'a> PackedReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    #[inline(always)]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], &'static str> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or(CUT_SHORT)?;
        self.rest = rest;
        Ok(*bytes)
    }

    #[inline(always)]
    fn bytes(&mut self, marker: Marker) -> Result<&'a [u8], &'static str> {
        let length = match marker {
            Marker::FixStr(length) => usize::from(length),
            Marker::Str8 | Marker::Bin8 => usize::from(u8::from_be_bytes(self.array()?)),
            Marker::Str16 | Marker::Bin16 => usize::from(u16::from_be_bytes(self.array()?)),
            _ => u32::from_be_bytes(self.array()?) as usize,
        };
        self.rest.split_off(..length).ok_or(CUT_SHORT)
    }

    #[inline(always)]
    fn cell(&mut self, marker: Marker) -> Result<Cell<'a>, &'static str> {
        Ok(match marker {
            Marker::Null => Cell::Null,
            Marker::True => Cell::Boolean(true),
            Marker::False => Cell::Boolean(false),
            Marker::FixPos(n) => Cell::Integer(n.into()),
            Marker::FixNeg(n) => Cell::Integer(n.into()),
            Marker::U8 => Cell::Integer(u8::from_be_bytes(self.array()?).into()),
            Marker::U16 => Cell::Integer(u16::from_be_bytes(self.array()?).into()),
            Marker::U32 => Cell::Integer(u32::from_be_bytes(self.array()?).into()),
            Marker::U64 => Cell::Integer(
                (u64::from_be_bytes(self.array()?).try_into())
                    .map_err(|_| "a packed integer is past the range of int8; send it as text")?,
            ),
            Marker::I8 => Cell::Integer(i8::from_be_bytes(self.array()?).into()),
            Marker::I16 => Cell::Integer(i16::from_be_bytes(self.array()?).into()),
            Marker::I32 => Cell::Integer(i32::from_be_bytes(self.array()?).into()),
            Marker::I64 => Cell::Integer(i64::from_be_bytes(self.array()?)),
            Marker::F32 => Cell::Real(f32::from_be_bytes(self.array()?).into()),
            Marker::F64 => Cell::Real(f64::from_be_bytes(self.array()?)),
            Marker::FixStr(_) | Marker::Str8 | Marker::Str16 | Marker::Str32 => {
                Cell::Text(text(self.bytes(marker)?)?)
            }
            Marker::Bin8 | Marker::Bin16 | Marker::Bin32 => Cell::Binary(self.bytes(marker)?),
            Marker::Reserved => return Err("the packed cells are not valid MessagePack"),
            _ => {
                return Err(
                    "a packed cell is a nested MessagePack item; send arrays and JSON as text",
                );
            }
        })
    }
}

/// The test for ASCII is inlined, and on a short cell it is several times faster than `from_utf8`.
#[inline(always)]
fn text(bytes: &[u8]) -> Result<&str, &'static str> {
    if bytes.is_ascii() {
        // SAFETY: ASCII is valid UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    str::from_utf8(bytes).map_err(|_| "a packed MessagePack string is not UTF-8; send bytes as bin")
}

impl<'a> Iterator for PackedReader<'a> {
    type Item = Result<Cell<'a>, &'static str>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let marker = Marker::from_u8(*self.rest.split_off_first()?);
        let cell = self.cell(marker);
        if cell.is_err() {
            self.rest = &[];
        }
        Some(cell)
    }
}

/// Appends one cell.
pub(crate) fn pack(cell: Cell<'_>, out: &mut Vec<u8>) {
    use rmp::encode;
    // Writing to a vector cannot fail.
    let _ = match cell {
        Cell::Null => encode::write_nil(out).is_ok(),
        Cell::Boolean(v) => encode::write_bool(out, v).is_ok(),
        Cell::Integer(v) => encode::write_sint(out, v).is_ok(),
        Cell::Real(v) => encode::write_f64(out, v).is_ok(),
        Cell::Text(v) => encode::write_str(out, v).is_ok(),
        Cell::Binary(v) => encode::write_bin(out, v).is_ok(),
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_of_every_scalar_reads_back_and_a_cut_is_an_error() {
        let text = "é".repeat(40_000);
        let mut cells =
            vec![Cell::Null, Cell::Boolean(true), Cell::Boolean(false), Cell::Real(-0.5)];
        cells.extend((0..63).flat_map(|shift| [1 << shift, -(1 << shift)]).map(Cell::Integer));
        for length in [0, 30, 200, 300, 80_000] {
            cells.extend([Cell::Text(&text[..length]), Cell::Binary(&text.as_bytes()[..length])]);
        }
        for cell in cells {
            let mut bytes = Vec::new();
            pack(cell, &mut bytes);
            assert_eq!(PackedReader::new(&bytes).collect::<Vec<_>>(), [Ok(cell)]);
            if bytes.len() > 1 {
                let cut: Vec<_> = PackedReader::new(&bytes[..bytes.len() - 1]).collect();
                assert_eq!(cut, [Err(CUT_SHORT)]);
            }
        }
    }

    #[test]
    fn what_is_no_cell_is_refused() {
        let too_big = [0xcf, 0xff, 0, 0, 0, 0, 0, 0, 0];
        for bytes in [&[0x91, 1][..], &[0x80], &[0xc1], &[0xa1, 0xff], &[0xd4, 0, 0], &too_big] {
            assert!(matches!(PackedReader::new(bytes).collect::<Vec<_>>()[..], [Err(_)]));
        }
    }
}
