//! The text of a statement, as a recording has it and as a database is asked about it.

use crate::sql::{Dialect, Statement};

/// Words, quoted names, strings and single other characters, which together are the text.
pub(super) fn pieces(text: &str) -> impl Iterator<Item = &str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let mut rest = text;
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let mut after = &rest[first.len_utf8()..];
        if matches!(first, '"' | '\'' | '`') {
            loop {
                after = after.split_once(first).map_or("", |(_, after)| after);
                let Some(inside) = after.strip_prefix(first) else { break };
                after = inside;
            }
        } else if is_word(first) {
            after = after.trim_start_matches(is_word);
        }
        let piece = &rest[..rest.len() - after.len()];
        rest = after;
        Some(piece)
    })
}

/// Text with other words in place of the placeholders, counted from 0, that `with` names.
pub(crate) fn fill(text: &str, mut with: impl FnMut(usize) -> Option<String>) -> String {
    let mut filled = String::with_capacity(text.len());
    for piece in pieces(text) {
        let number = piece.strip_prefix('$').and_then(|digits| digits.parse::<usize>().ok());
        let other = number.and_then(|number| with(number.checked_sub(1)?));
        filled.push_str(other.as_deref().unwrap_or(piece));
    }
    filled
}

/// The normalized text, with what its database would miss in it: PostgreSQL the casts, and MySQL
/// its own quotes and the case of table names.
pub(super) fn pattern(statement: &Statement) -> String {
    let form = &statement.form;
    if form.dialect == Dialect::Postgres {
        let cast = |index: usize| form.slots.get(index)?.cast.as_ref();
        return fill(&form.normalized, |index| Some(format!("${}::{}", index + 1, cast(index)?)));
    }
    let sent: Vec<&str> = pieces(statement.sql()).filter(|piece| *piece != " ").collect();
    let (mut text, mut next) = (String::new(), 0);
    for piece in pieces(&form.normalized) {
        let name = piece.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
        let is_same =
            |own: &&str| own.trim_matches('`').eq_ignore_ascii_case(name.unwrap_or(piece));
        let is_word = name.is_some() || piece.starts_with(|c: char| c.is_alphabetic() || c == '_');
        let found = is_word.then(|| sent[next..].iter().position(is_same)).flatten();
        let own = found.map(|skipped| {
            next += skipped + 1;
            sent[next - 1]
        });
        let is_table =
            || form.tables.iter().any(|table| table.split('.').any(|part| part == piece));
        match (name, own) {
            (Some(name), _) => {
                text += &format!("`{}`", name.replace("\"\"", "\"").replace('`', "``"))
            }
            (None, Some(own)) if own.starts_with('`') || is_table() => text += own,
            _ => text += piece,
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_placeholders_are_filled() {
        let text = r#"select "a$1", b$1, 'it''s $2', é from t where a = $1 and b = $12"#;
        let filled = fill(text, |index| Some(format!("<{index}>")));
        assert_eq!(filled, r#"select "a$1", b$1, 'it''s $2', é from t where a = <0> and b = <11>"#);
    }
}
