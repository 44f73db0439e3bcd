//! The name of a type among other tokens.

use super::{Class, Token, Tokens, render};
use crate::sql::{Dialect, SqlType};

/// The index after the type that starts at `start`; `start` if none does.
pub(crate) fn type_end(tokens: &[Token<'_>], start: usize) -> usize {
    let mut end = tokens.path_end(start) + usize::from(tokens.at(start).is("binary"));
    if end == start {
        return start;
    }
    let head = tokens.before(end, 1).syntax();
    let continues: &[&str] = match head {
        "double" => &["precision"],
        "character" | "char" | "bit" | "nchar" => &["varying"],
        "national" => &["varying", "character", "char"],
        "signed" | "unsigned" => &["integer", "int"],
        "interval" => &["year", "month", "day", "hour", "minute", "second", "to"],
        _ => &[],
    };
    end = tokens.skip(end, continues);
    if tokens.at(end).is("(") {
        end = tokens.after(end);
    }
    if tokens.at(end).is_any(&["with", "without"]) && tokens.has(end + 1, &["time", "zone"]) {
        end += 3;
    }
    end = tokens.skip(end, &["unsigned", "zerofill"]);
    end += usize::from(tokens.at(end).is("array"));
    while tokens.at(end).is("[") {
        let bound = usize::from(tokens.at(end + 1).class == Class::Number);
        if !tokens.at(end + 1 + bound).is("]") {
            break;
        }
        end += 2 + bound;
    }
    end
}

/// The type that exactly these tokens name in a cast.
pub(crate) fn read_type(tokens: &[Token<'_>], dialect: Dialect) -> Option<SqlType> {
    SqlType::of_cast(&render(tokens), dialect).ok().filter(|found| !found.is_unknown())
}
