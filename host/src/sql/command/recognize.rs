//! Tells commands from their tokens.

use super::{Command, Term, copy, set};
use crate::sql::syntax::{Token, Tokens};
use crate::sql::{Dialect, SqlError, SqlState};

/// Fails for a transaction command that is misspelt, which no database would take either.
pub(crate) fn recognize(
    tokens: &[Token<'_>],
    text: &str,
    dialect: Dialect,
) -> Result<Option<Command>, SqlError> {
    let postgres = dialect == Dialect::Postgres;
    let last = tokens.before(tokens.len(), 1);
    let name = |index: usize| match tokens.tail(index) {
        [name] if name.is_name() => Ok(name.text.to_string()),
        rest => Err(unexpected(rest.tail(usize::from(rest.at(0).is_name())), text)),
    };
    let name_or =
        |index: usize, all: &str| if last.is(all) { Ok(None) } else { name(index).map(Some) };
    let body = tokens.skip(1, &["work", "transaction"]);
    Ok(Some(match (tokens.at(0).syntax(), tokens.at(1).syntax()) {
        _ if tokens.is_empty() => Command::Empty,
        ("prepare", "transaction") | ("commit" | "rollback", "prepared") | ("xa", _) => {
            Command::Unsupported("two-phase commit")
        }
        ("begin", "not") if !postgres => return Ok(None),
        ("begin", _) | ("start", "transaction") => Command::Begin(
            set::modes(tokens.tail(body), "", true).map_err(|rest| unexpected(rest, text))?,
        ),
        ("rollback", _) if tokens.at(body).is("to") => Command::RollbackTo(name(
            body + 1 + usize::from(tokens.len() > body + 2 && tokens.at(body + 1).is("savepoint")),
        )?),
        (word @ ("commit" | "end" | "rollback" | "abort"), _) => {
            let rest = tokens.tail(tokens.skip(body, &["and", "no", "chain", "release"]));
            if !rest.is_empty() {
                return Err(unexpected(rest, text));
            }
            let chain = tokens.has(body, &["and", "chain"]);
            if matches!(word, "commit" | "end") {
                Command::Commit { chain }
            } else {
                Command::Rollback { chain }
            }
        }
        ("savepoint", _) => Command::Savepoint(name(1)?),
        ("release", next) => {
            Command::Release(name(1 + usize::from(next == "savepoint" && tokens.len() > 2))?)
        }
        ("set", "constraints") => Command::Accepted,
        ("set", _) => return Ok(set::assignments(tokens.tail(1), text, dialect).map(Command::Set)),
        ("reset", "all") => Command::ResetAll,
        ("reset", _) if postgres => return Ok(set::reset(tokens.tail(1))),
        ("show", _) if postgres => return Ok(set::setting(tokens.tail(1)).map(Command::Show)),
        ("listen", _) => Command::Listen(name(1)?),
        ("unlisten", _) => Command::Unlisten(name_or(1, "*")?),
        ("notify", _) => match (tokens.len(), last.argument()) {
            (4, Some(payload)) if tokens.at(1).is_name() && tokens.at(2).is(",") => {
                Command::Notify {
                    channel: tokens.at(1).text.to_string(),
                    payload: Some(Term::Argument(payload)),
                }
            }
            _ => Command::Notify { channel: name(1)?, payload: None },
        },
        ("deallocate", next) | ("drop", next @ "prepare") => {
            Command::Deallocate(name_or(1 + usize::from(next == "prepare"), "all")?)
        }
        ("close", _) => Command::Close(name_or(1, "all")?),
        ("discard", "all") => Command::DiscardAll,
        ("discard", _) => Command::Accepted,
        ("use", _) if !postgres => {
            Command::Use(tokens.tail(1).source(text).trim_matches('`').to_owned())
        }
        ("copy", _) => copy::copy(tokens, text),
        ("declare", _) => Command::Unsupported("DECLARE CURSOR"),
        ("fetch" | "move", _) => Command::Unsupported("FETCH from a cursor"),
        ("prepare" | "execute", _) => Command::Unsupported("PREPARE and EXECUTE in SQL"),
        ("load", "data") => Command::Unsupported("LOAD DATA"),
        ("call" | "select", _) => return Ok(control(tokens)),
        _ => return Ok(None),
    }))
}

fn unexpected(rest: &[Token<'_>], text: &str) -> SqlError {
    let message = match rest.span(0, 1).source(text) {
        "" => "syntax error at end of input".to_owned(),
        near => format!("syntax error at or near \"{}\"", crate::text::clip(near, 40)),
    };
    SqlError::new(SqlState::SYNTAX_ERROR, message)
}

/// `call stuntdb.f(…)`, `select stuntdb.f(…)` or `select columns from stuntdb.f(…)`.
fn control(tokens: &[Token<'_>]) -> Option<Command> {
    let is_call = |at: usize| {
        tokens.has(at, &["stuntdb", "."])
            && tokens.at(at + 2).class != crate::sql::syntax::Class::Symbol
    };
    let from = tokens.until(0, |at| tokens.at(at).is("from"));
    let bracketed = |at: usize| is_call(at) && tokens.at(at + 3).is("(");
    // MySQL's CALL needs no brackets.
    let start = if bracketed(1) || tokens.at(0).is("call") && is_call(1) { 1 } else { from + 1 };
    if start > 1 && !bracketed(start) {
        return None;
    }
    let rest = tokens.tail(tokens.after(start + 3));
    let alias = rest.tail(rest.skip(0, &["as"]));
    let values = tokens
        .inside(start + 3)
        .items()
        .all(|item| matches!(item, [only] if only.argument().is_some()));
    Some(if !values {
        Command::Unsupported("an expression as the argument of a control call")
    } else if start == 1 && alias.len() > 1 {
        Command::Unsupported("an expression around a control call (put the call after FROM)")
    } else {
        Command::Control(tokens.at(start + 2).text.to_string())
    })
}
