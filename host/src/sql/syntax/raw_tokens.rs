//! SQL text cut at the lexer's boundaries, for code that must keep the text as it is spelled.

use super::lexer::scan;
use crate::sql::Dialect;

/// SQL in a string, such as the body of a DO, is followed this many levels down.
const DEEPEST_QUOTING: usize = 3;

/// Cuts a text into tokens, comments and single spaces, which together are the whole text again.
/// From the first place that the lexer cannot read, the rest of the text is one piece.
pub(crate) fn pieces(text: &str, dialect: Dialect) -> Vec<&str> {
    let mut pieces = Vec::new();
    let scanned = scan(text, 0..text.len(), dialect, &mut |_, span| {
        pieces.extend(text.get(span));
        Ok(())
    });
    pieces.extend(scanned.err().and_then(|error| text.get(error.offset..)));
    pieces
}

/// The pieces of a normalized statement, without the spaces between them.
pub(crate) fn words(normalized: &str) -> Vec<&str> {
    let mut words = pieces(normalized, Dialect::Postgres);
    words.retain(|piece| !piece.trim().is_empty());
    words
}

/// Replaces each placeholder `$n` for which `with(n - 1)` gives a text.
pub(crate) fn fill_placeholders(
    text: &str,
    dialect: Dialect,
    mut with: impl FnMut(usize) -> Option<String>,
) -> String {
    let mut filled = String::with_capacity(text.len());
    for piece in pieces(text, dialect) {
        filled.push_str(placeholder_index(piece).and_then(&mut with).as_deref().unwrap_or(piece));
    }
    filled
}

/// The index, counted from 0, of the argument that the piece `$n` stands for.
pub(crate) fn placeholder_index(piece: &str) -> Option<usize> {
    piece.strip_prefix('$')?.parse::<usize>().ok()?.checked_sub(1)
}

/// The words and names of a normalized statement without their quotes. A string is replaced by the
/// words in it, because it may hold SQL of its own.
pub(crate) fn bare_words(normalized: &str) -> Vec<String> {
    let mut found = Vec::new();
    collect_words(normalized, DEEPEST_QUOTING, &mut found);
    found
}

fn collect_words(text: &str, depth: usize, found: &mut Vec<String>) {
    for word in words(text) {
        let inside = match word.strip_prefix('\'') {
            Some(rest) => Some(rest.strip_suffix('\'').unwrap_or(rest).replace("''", "'")),
            None => word.strip_prefix('$').and_then(|it| Some(it.split_once('$')?.1.to_owned())),
        };
        match inside.filter(|_| depth > 0) {
            Some(inside) => collect_words(&inside, depth - 1, found),
            None => found.push(word.trim_matches('"').to_lowercase()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_placeholders_are_filled() {
        let text = r#"select "a$1", b$1, 'it''s $2', é from t where a = $1 and b = $12"#;
        let filled = fill_placeholders(text, Dialect::Postgres, |index| Some(format!("<{index}>")));
        assert_eq!(filled, r#"select "a$1", b$1, 'it''s $2', é from t where a = <0> and b = <11>"#);
    }

    #[test]
    fn the_pieces_of_any_text_are_that_text() {
        for text in
            ["a /* b */ <=> `c d`\r\n# e", "x = $70000 || $$é$$ 'never ends", "1e E'\\xc3\\xa9'"]
        {
            for dialect in [Dialect::Postgres, Dialect::Mysql] {
                assert_eq!(pieces(text, dialect).concat(), text);
            }
        }
    }

    #[test]
    fn sql_inside_a_string_gives_its_words() {
        let words = bare_words("do ' create role \"A\" password ''x''; '");
        assert_eq!(words, ["do", "create", "role", "a", "password", "x", ";"]);
    }
}
