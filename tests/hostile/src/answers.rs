//! Answers that are too large, or that make no sense.

use crate::stuntdb::plugin::types::{
    Cells, Column, Diagnostic, Outcome, Response, ResultSet, Value,
};
use crate::{NIL, from_hex, number};

/// None if `name` is no such act.
pub fn give(name: &str, argument: &str) -> Option<Response> {
    let one = || vec![column("text")];
    let empty = || Cells::Plain(Vec::new());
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
        "ragged" => rows(vec![column("text"); 2], Cells::Plain(vec![Value::Null; 3])),
        "mistyped" => rows(vec![column("int8")], Cells::Plain(vec![Value::Text(argument.into())])),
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
    rows(vec![column("text")], Cells::Plain(vec![Value::Text(text)]))
}

pub fn column(sql_type: &str) -> Column {
    Column { name: "answer".into(), sql_type: sql_type.into(), nullable: true }
}

/// MessagePack for a nil within this many arrays.
pub fn nested(depth: usize) -> Vec<u8> {
    [vec![0x91; depth], vec![NIL]].concat()
}

fn rows(columns: Vec<Column>, cells: Cells) -> Response {
    respond(Outcome::Rows(ResultSet { columns, cells }))
}

fn diagnostic(sqlstate: &str, message: String) -> Diagnostic {
    Diagnostic { sqlstate: sqlstate.into(), message, fields: Vec::new() }
}

fn respond(outcome: Outcome) -> Response {
    Response { outcome, warnings: Vec::new(), delay_ms: 0 }
}
