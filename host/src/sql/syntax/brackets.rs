//! Brackets must pair before anything walks them.

use super::{SyntaxError, Token};

/// Code that walks brackets recurses, whatever `--max-statement-depth` allows.
pub(crate) const DEEPEST: usize = 500;

/// How deep the brackets go. Stops at the first level past `most`.
pub(crate) fn bracket_depth(tokens: &[Token<'_>], most: usize) -> Result<usize, SyntaxError> {
    let unpaired = |token: &Token<'_>| SyntaxError {
        offset: token.start,
        message: "unpaired bracket".to_owned(),
    };
    let (mut open, mut depth) = (Vec::new(), 0);
    for token in tokens {
        if token.opens() {
            open.push(token);
            depth = open.len().max(depth);
            if depth > most {
                return Ok(depth);
            }
        } else if token.closes() && open.pop().is_none_or(|last| last.is("(") != token.is(")")) {
            return Err(unpaired(token));
        }
    }
    open.pop().map_or(Ok(depth), |token| Err(unpaired(token)))
}
