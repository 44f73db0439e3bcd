//! A normalized statement as a list of words, less the spellings that change nothing.

/// The words of a normalized statement. `pg_catalog.` is dropped, since it is always on the search
/// path, and `OPERATOR(=)` becomes plain `=`.
pub(super) fn split(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for word in crate::sql::words(text) {
        words.push(word);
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
