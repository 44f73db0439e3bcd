//! The MessagePack in a store entry.

use crate::engine::{PackedReader, pack};
use crate::sql::{Cell, Value};
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::sync::Arc;

/// Deep enough for any document, and shallow enough for every SDK's recursive reader.
const DEEPEST: usize = 64;

/// Says what is wrong, as the end of a sentence.
pub(super) fn check(mut bytes: &[u8]) -> Result<(), String> {
    let mut reader = rmp_serde::Deserializer::new(&mut bytes);
    reader.set_max_depth(DEEPEST + 1);
    match IgnoredAny::deserialize(&mut reader) {
        Ok(_) if bytes.is_empty() => Ok(()),
        Ok(_) => Err("has bytes after its MessagePack item".to_owned()),
        Err(rmp_serde::decode::Error::DepthLimitExceeded) => {
            Err(format!("is MessagePack nested more than {DEEPEST} deep"))
        }
        Err(error) => Err(format!("is not valid MessagePack: {error}")),
    }
}

/// Takes what `check` has passed.
pub(crate) fn to_json(mut bytes: &[u8]) -> serde_json::Value {
    rmpv::decode::read_value(&mut bytes).map(json).unwrap_or_default()
}

fn json(item: rmpv::Value) -> serde_json::Value {
    use rmpv::Value as Item;
    let scalar = |value: Value| serde_json::to_value(value).unwrap_or_default();
    match item {
        Item::Nil => serde_json::Value::Null,
        Item::Boolean(v) => v.into(),
        Item::Integer(v) => v.as_i64().map_or_else(|| v.as_u64().into(), Into::into),
        Item::F32(v) => scalar(Value::Real(v.into())),
        Item::F64(v) => scalar(Value::Real(v)),
        Item::String(v) => String::from_utf8_lossy(v.as_bytes()).into(),
        Item::Binary(v) | Item::Ext(_, v) => scalar(Value::Binary(v)),
        Item::Array(items) => items.into_iter().map(json).collect(),
        Item::Map(pairs) => {
            let name = |key: Item| key.as_str().map_or_else(|| key.to_string(), str::to_owned);
            pairs.into_iter().map(|(key, value)| (name(key), json(value))).collect()
        }
    }
}

/// Packs a row as a store entry, which is a map from each column's name to its value.
pub(crate) fn pack_row<'a>(row: impl ExactSizeIterator<Item = (&'a str, &'a Value)>) -> Arc<[u8]> {
    let mut packed = Vec::new();
    // Writing to a vector cannot fail.
    let _ = rmp::encode::write_map_len(&mut packed, row.len() as u32);
    for (name, value) in row {
        pack(Cell::Text(name), &mut packed);
        pack(value.cell(), &mut packed);
    }
    packed.into()
}

/// Reads an entry that `pack_row` made.
pub(super) fn unpack_row(mut bytes: &[u8]) -> Vec<(String, Value)> {
    let _ = rmp::decode::read_map_len(&mut bytes);
    let mut cells = PackedReader::new(bytes).map_while(Result::ok);
    let pair = || match (cells.next()?, cells.next()?) {
        (Cell::Text(name), value) => Some((name.to_owned(), value.to_value())),
        _ => None,
    };
    std::iter::from_fn(pair).collect()
}
