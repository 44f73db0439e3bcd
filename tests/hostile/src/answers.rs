//! Answers that are too large, or that make no sense.

use crate::stuntdb::plugin::types::{Cells, Column, Diagnostic, Outcome, Response, ResultSet};
use crate::{NIL, from_hex, number};

/// None if `name` is no such act.
pub fn give(name: &str, argument: &str) -> Option<Response> {
    let one = || vec![column("text")];
    let empty = || Cells::Packed(Vec::new());
    let json = |text| rows(one(), Cells::Json(text));
    Some(match name {
        "echo" => text(argument.into()),
        "delay" => Response { delay_ms: number(argument) as u32, ..text("done".into()) },
        "long-text" => text("x".repeat(number(argument))),
        "nulls" => rows(one(), Cells::Packed(vec![NIL; number(argument)])),
        // Two bytes a cell here, and a megabyte on the wire.
        "padding" => {
            rows(vec![column("char(1000000)")], Cells::Packed(b"\xa1x".repeat(number(argument))))
        }
        "packed" => rows(one(), Cells::Packed(from_hex(argument))),
        "nested" => rows(one(), Cells::Packed(nested(number(argument)))),
        "ragged" => rows(vec![column("text"); 2], Cells::Packed(vec![NIL; 3])),
        "mistyped" => rows(vec![column("int8")], packed_text(argument)),
        "json" => json(argument.into()),
        "json-wide" => rows(vec![column("text"); 2], Cells::Json(argument.into())),
        "json-nested" => json("[".repeat(number(argument)) + &"]".repeat(number(argument))),
        "json-text" => json(format!(r#"[["{}"]]"#, "x".repeat(number(argument)))),
        "json-digits" => json(format!("[[{}]]", "9".repeat(number(argument)))),
        "json-nulls" => json(format!("[{}]", vec!["[null]"; number(argument)].join(","))),
        // One row of this many cells and columns, where the client expects one.
        "in-order" => {
            let width = number(argument);
            in_order(result(vec![column("text"); width], Cells::Packed(vec![NIL; width])))
        }
        "in-order-json" => in_order(result(Vec::new(), Cells::Json(argument.into()))),
        "columns" => rows(vec![column("text"); number(argument)], empty()),
        "column-type" => rows(vec![column(argument)], empty()),
        "nul-in-name" => rows(vec![Column { name: "a\0b".into(), ..column("text") }], empty()),
        "sqlstate" => respond(Outcome::Error(diagnostic(argument, "a\0b".into()))),
        "warnings" => Response {
            warnings: vec![diagnostic("01000", "x".repeat(1024)); number(argument)],
            ..text("done".into())
        },
        _ => return None,
    })
}

pub fn text(text: String) -> Response {
    rows(vec![column("text")], packed_text(&text))
}

/// One cell, as a MessagePack string with a length of 32 bits.
pub fn packed_text(text: &str) -> Cells {
    Cells::Packed([&[0xdb], &(text.len() as u32).to_be_bytes()[..], text.as_bytes()].concat())
}

pub fn column(sql_type: &str) -> Column {
    Column { name: "answer".into(), sql_type: sql_type.into(), nullable: true }
}

/// MessagePack for a nil within this many arrays.
pub fn nested(depth: usize) -> Vec<u8> {
    [vec![0x91; depth], vec![NIL]].concat()
}

pub fn result(columns: Vec<Column>, cells: Cells) -> ResultSet {
    ResultSet { columns, in_order: false, cells }
}

fn rows(columns: Vec<Column>, cells: Cells) -> Response {
    respond(Outcome::Rows(result(columns, cells)))
}

fn in_order(result: ResultSet) -> Response {
    respond(Outcome::Rows(ResultSet { in_order: true, ..result }))
}

pub fn diagnostic(sqlstate: &str, message: String) -> Diagnostic {
    Diagnostic { sqlstate: sqlstate.into(), message, fields: Vec::new() }
}

pub fn respond(outcome: Outcome) -> Response {
    Response { outcome, warnings: Vec::new(), delay_ms: 0, extras: None }
}
