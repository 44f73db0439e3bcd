//! Misuses of `forward`, `fail` and the interface for scripts.

use crate::answers::{self, respond, text};
use crate::stuntdb::plugin::types::{Cells, Outcome, Response};
use crate::stuntdb::plugin::{host, script};
use crate::{excesses, number};

/// None if `name` is no such act.
pub fn misuse(name: &str, argument: &str) -> Option<Response> {
    if let Some(name) = name.strip_suffix("-forever") {
        loop {
            misuse(name, argument)?;
        }
    }
    if let Some(name) = name.strip_suffix("-huge") {
        return misuse(name, &"x".repeat(number(argument)));
    }
    Some(match name {
        "forward" => text(summary(&host::forward())),
        "forward-twice" => {
            text([host::forward(), host::forward()].each_ref().map(summary).join(" "))
        }
        "forward-unread" => respond(Outcome::Forwarded),
        // The argument is the next act.
        "forward-then" => {
            host::forward();
            excesses::commit(argument, "");
            text("done".into())
        }
        "forward-in-order" => {
            host::forward();
            answers::give("in-order", argument)?
        }
        "fail" => {
            host::fail(argument);
            text("fail returned".into())
        }
        "fail-with-nul" => misuse("fail", "a\0b\nc\0d")?,
        "script-path" => text(format!("{:?}", script::path())),
        "script-read" => text(format!("{:?}", script::read(argument).map(|bytes| bytes.len()))),
        "script-entries" => text(format!("{:?}", script::entries(argument))),
        "script-mark" => {
            script::mark(argument);
            text("done".into())
        }
        "mark-and-spin" => {
            script::mark(argument);
            excesses::commit("spin", "");
            text("done".into())
        }
        _ => return None,
    })
}

/// The text in an answer's cells, or else its SQLSTATE or its kind.
fn summary(response: &Response) -> String {
    match &response.outcome {
        Outcome::Rows(rows) => match &rows.cells {
            Cells::Packed(bytes) => {
                bytes.iter().filter(|it| it.is_ascii_graphic()).map(|&it| char::from(it)).collect()
            }
            Cells::Json(_) => "JSON".into(),
        },
        Outcome::Error(error) => error.sqlstate.clone(),
        other => format!("{other:?}"),
    }
}
