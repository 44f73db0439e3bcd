//! Where one statement ends and the next begins.

use super::{Token, Tokens};

/// The statements that are not empty, without their semicolons.
pub(crate) fn statements<'t, 'a>(tokens: &'t [Token<'a>]) -> impl Iterator<Item = &'t [Token<'a>]> {
    let mut rest = tokens;
    std::iter::from_fn(move || {
        rest = rest.tail(rest.skip(0, &[";"]));
        let (statement, later) = rest.split_at(length(rest));
        rest = later;
        (!statement.is_empty()).then_some(statement)
    })
}

/// In MySQL, the body of a routine may be an IF or a loop with no BEGIN around it, and MariaDB also
/// takes one as a statement. It then reaches to the last END IF, or the like, before the next CREATE.
fn compound_end(tokens: &[Token<'_>], routine: bool) -> usize {
    const COMPOUNDS: [&str; 4] = ["if", "loop", "while", "repeat"];
    if !routine && !tokens.at(0).is_any(&COMPOUNDS) {
        return 0;
    }
    let within = (0..tokens.len()).take_while(|&at| !tokens.has(at, &[";", "create"]));
    within
        .filter(|&at| tokens.at(at).is("end") && tokens.at(at + 1).is_any(&COMPOUNDS))
        .last()
        .unwrap_or(0)
}

/// A semicolon in brackets, or in the BEGIN … END of a routine, does not end a statement.
fn length(tokens: &[Token<'_>]) -> usize {
    let (mut brackets, mut blocks, mut routine) = (0usize, 0usize, false);
    let anonymous = tokens.has(0, &["begin", "not", "atomic"]);
    routine |= anonymous;
    let creates = anonymous || tokens.at(0).is("create");
    let mut body_end = None;
    for (index, token) in tokens.iter().enumerate() {
        match token.syntax() {
            ";" if brackets == 0
                && blocks == 0
                && index >= *body_end.get_or_insert_with(|| compound_end(tokens, routine)) =>
            {
                return index;
            }
            "(" | "[" => brackets += 1,
            ")" | "]" => brackets = brackets.saturating_sub(1),
            _ if !creates || brackets > 0 => {}
            "function" | "procedure" | "trigger" | "event" => {
                routine |=
                    !tokens.span(0, index.min(16)).iter().any(|t| t.is_any(&["table", "view"]));
            }
            "begin" | "case" if routine && !tokens.before(index, 1).is_any(&["end", "."]) => {
                blocks += 1
            }
            "end" if !tokens.at(index + 1).is_any(&["if", "loop", "while", "repeat"]) => {
                blocks = blocks.saturating_sub(1);
            }
            _ => {}
        }
    }
    tokens.len()
}
