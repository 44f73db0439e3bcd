//! A normalized statement as a list of words, less the spellings that change nothing.

pub(super) use crate::handlers::builtins::argument;

/// Names, quoted text, placeholders and single signs. `pg_catalog.` is dropped, since it is always
/// on the search path, and `OPERATOR(=)` is plain `=`.
pub(super) fn split(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = text.trim_start();
    while let Some(length) = first_length(rest) {
        let (word, after) = rest.split_at(length);
        words.push(word);
        rest = after.trim_start();
        match *words.as_slice() {
            [.., "pg_catalog", "."] => words.truncate(words.len() - 2),
            [.., "operator", "(", sign, ")"] => {
                words.truncate(words.len() - 4);
                words.push(sign);
            }
            _ => {}
        }
    }
    words
}

fn first_length(text: &str) -> Option<usize> {
    let first = text.chars().next()?;
    let rest = &text[first.len_utf8()..];
    let more = match first {
        '"' | '\'' => rest.find(first).map_or(rest.len(), |end| end + 1),
        ':' if rest.starts_with(':') => 1,
        '.' if rest.starts_with("..") => 2,
        _ if is_letter(first) || first == '$' || first == '?' => {
            rest.find(|next| !is_letter(next)).unwrap_or(rest.len())
        }
        _ => 0,
    };
    Some(first.len_utf8() + more)
}

fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Reads what may end an item of a select list: a label, with or without AS, or nothing.
pub(super) fn label<'a>(words: &[&'a str], default: &'a str) -> Option<&'a str> {
    match *words {
        [] => Some(default),
        ["isnull" | "notnull"] => None,
        ["as", label] | [label] if label.starts_with('"') => Some(label.trim_matches('"')),
        ["as", label] | [label] if label.starts_with(is_letter) => Some(label),
        _ => None,
    }
}

/// The items of a list, split at the commas outside parentheses.
pub(super) fn items<'a, 'w>(words: &'a [&'w str]) -> impl Iterator<Item = &'a [&'w str]> {
    let mut depth = 0;
    words.split(move |&word| {
        depth += i32::from(word == "(") - i32::from(word == ")");
        word == "," && depth == 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn naming_the_catalog_changes_nothing() {
        let qualified = "select a::text from pg_catalog.t where t.b operator(pg_catalog.=) $1";
        assert_eq!(split(qualified), split("select a :: text from t where t . b=$1"));
    }

    #[test]
    fn quoted_text_is_one_word_even_if_it_never_ends() {
        assert_eq!(split("é \"a, pg_catalog.b\" 'ü"), ["é", "\"a, pg_catalog.b\"", "'ü"]);
    }
}
