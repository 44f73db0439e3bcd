//! Values on their way from a plugin to a client, and from a client to a plugin.

use crate::host::codec;
use crate::host::packed::{PackedReader, pack};
use crate::sql::SqlType;
use jiff::tz::TimeZone;

const TYPES: [&str; 32] = [
    "text",
    "bool",
    "int2",
    "int4",
    "int8",
    "float4",
    "float8",
    "numeric",
    "numeric(10,2)",
    "varchar(5)",
    "char(5)",
    "name",
    "bytea",
    "date",
    "time",
    "timetz",
    "timestamp",
    "timestamp(2)",
    "timestamptz",
    "interval",
    "uuid",
    "json",
    "jsonb",
    "inet",
    "cidr",
    "oid",
    "text[]",
    "int4[]",
    "numeric[]",
    "bytea[]",
    "timestamptz[]",
    "interval[]",
];

/// One byte picks a type, a format and a time zone.
fn choose(choice: u8) -> (SqlType, bool, TimeZone) {
    let sql_type = TYPES[usize::from(choice) % TYPES.len()].parse().expect("a type's name");
    let zone = match choice & 64 {
        0 => TimeZone::UTC,
        _ => TimeZone::posix("EST5EDT,M3.2.0,M11.1.0").expect("a time zone"),
    };
    (sql_type, choice & 32 != 0, zone)
}

/// Each cell that is read packs to itself again, and is written out or refused.
pub fn packed(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let (sql_type, binary, zone) = choose(choice);
    let mut reader = PackedReader::new(bytes);
    for cell in reader.by_ref().map_while(Result::ok) {
        let mut again = Vec::new();
        pack(cell, &mut again);
        let again: Result<Vec<_>, _> = PackedReader::new(&again).collect();
        // As text, where NaN equals itself.
        assert_eq!(format!("{again:?}"), format!("Ok([{cell:?}])"));
        if cell != crate::sql::Cell::Null {
            let _ = codec::encode(cell, &sql_type, binary, &zone, &mut Vec::new());
        }
    }
    assert!(reader.next().is_none(), "the reader goes on after an error");
}

/// A parameter that is accepted can be sent back in either format.
pub fn parameter(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let (sql_type, binary, zone) = choose(choice);
    let Ok(value) = codec::decode(bytes, &sql_type, binary, &zone) else { return };
    for binary in [false, true] {
        if let Err(error) = codec::encode(value.cell(), &sql_type, binary, &zone, &mut Vec::new()) {
            panic!("{value:?} came in as {sql_type} and cannot go out: {error}");
        }
    }
}
