//! The binary format of `numeric`: digits of base 10,000 around the point.

use super::{BinaryReader, malformed};
use crate::sql::SqlError;
use crate::sql::types::numeric::split;
use std::fmt::Write;

const POSITIVE: u16 = 0x0000;
const NEGATIVE: u16 = 0x4000;
/// The sign and scale that PostgreSQL sends for each.
const SPECIALS: [(&str, u16, u16); 3] =
    [("NaN", 0xc000, 0), ("Infinity", 0xd000, 32), ("-Infinity", 0xf000, 32)];
const MAX_SCALE: i16 = 0x3fff;

/// Appends the binary format of a number, whose `text` is in PostgreSQL's output form.
pub(super) fn encode(text: &str, out: &mut Vec<u8>) {
    if let Some((_, sign, scale)) = SPECIALS.iter().find(|(name, ..)| *name == text) {
        return out.extend([0, 0, *sign, *scale].into_iter().flat_map(u16::to_be_bytes));
    }
    let (negative, whole, fraction) = split(text);
    let value = |digits: &[u8]| digits.iter().fold(0, |n, digit| n * 10 + u16::from(digit - b'0'));
    let before = whole.as_bytes().rchunks(4).rev().map(value);
    let after =
        fraction.as_bytes().chunks(4).map(|last| value(last) * 10_u16.pow(4 - last.len() as u32));
    let start = out.len();
    let (mut weight, mut end) = (whole.len().div_ceil(4) as i32 - 1, start + 8);
    out.resize(end, 0);
    for group in before.chain(after) {
        if group == 0 && end == start + 8 {
            weight -= 1;
            continue;
        }
        out.extend(group.to_be_bytes());
        if group != 0 {
            end = out.len();
        }
    }
    out.truncate(end);
    let count = (end - start - 8) / 2;
    let weight = if count == 0 { 0 } else { weight };
    let sign = if negative { NEGATIVE } else { POSITIVE };
    let header = [count as u16, weight as u16, sign, fraction.len() as u16];
    out[start..start + 8].copy_from_slice(header.map(u16::to_be_bytes).as_flattened());
}

pub(super) fn decode(reader: &mut BinaryReader<'_>) -> Result<String, SqlError> {
    let invalid = |part: &str| malformed(&format!("invalid {part} in external \"numeric\" value"));
    let (count, weight) = (reader.i16()? as u16, i32::from(reader.i16()?));
    let (sign, scale) = (reader.i16()? as u16, reader.i16()?);
    let (groups, _) = reader.bytes(usize::from(count) * 2)?.as_chunks::<2>();
    if let Some((name, ..)) = SPECIALS.iter().find(|(_, special, _)| *special == sign) {
        return Ok((*name).to_owned());
    }
    if sign != POSITIVE && sign != NEGATIVE {
        return Err(invalid("sign"));
    }
    if !(0..=MAX_SCALE).contains(&scale) {
        return Err(invalid("scale"));
    }
    if groups.iter().any(|group| u16::from_be_bytes(*group) > 9999) {
        return Err(invalid("digit"));
    }
    let group = |power: i32| {
        let found = usize::try_from(weight - power).ok().and_then(|index| groups.get(index));
        found.map_or(0, |group| u16::from_be_bytes(*group))
    };
    let mut text = String::from(if sign == NEGATIVE { "-0" } else { "0" });
    for power in (0..=weight).rev() {
        let _ = write!(text, "{:04}", group(power));
    }
    text.push('.');
    let end = text.len() + scale as usize;
    for power in 1..=(i32::from(scale) + 3) / 4 {
        let _ = write!(text, "{:04}", group(-power));
    }
    text.truncate(end);
    Ok(text)
}
