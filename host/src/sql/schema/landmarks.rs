//! What tells a script's splitter that something begins: a migration tool's comment, a statement
//! with no semicolon before it, or a routine's body.

use super::reader::is_among;

/// A comment that goose, sql-migrate or dbmate obeys.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marker {
    Up,
    Down,
    /// StatementBegin or StatementEnd.
    Boundary,
}

pub(super) fn in_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | 0x80..)
}

pub(super) fn starts_with(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

/// The words at the start of a text. No landmark is longer than the part that this looks at.
fn words(text: &[u8]) -> impl Iterator<Item = &str> {
    let words = text.get(..256).unwrap_or(text).split(|byte| !in_word(byte));
    words.filter(|word| !word.is_empty()).map(|word| str::from_utf8(word).unwrap_or("?"))
}

/// Whether the next words are, one by one, among those of `choices`.
fn begins(text: &[u8], choices: &[&str]) -> bool {
    let mut words = words(text);
    choices.iter().all(|among| words.next().is_some_and(|word| is_among(among, word)))
}

pub(super) fn marker(text: &[u8]) -> Option<Marker> {
    let comment = text.strip_prefix(b"--")?.trim_ascii_start();
    let tool =
        ["+goose", "+migrate", "migrate:"].into_iter().find(|it| starts_with(comment, it))?;
    let kinds = [
        ("up", Marker::Up),
        ("down", Marker::Down),
        ("statementbegin statementend", Marker::Boundary),
    ];
    let found = kinds.into_iter().find(|(word, _)| begins(&comment[tool.len()..], &[word]));
    found.map(|(_, marker)| marker)
}

/// Whether a comment reads like the heading of a rollback, as other tools and people write one.
pub(super) fn heads_rollback(comment: &[u8]) -> bool {
    let mut words = words(comment).filter(|word| !is_among("migration create above", word));
    match (words.next(), words.next(), words.next()) {
        (Some(only), None, _) => is_among("down downs undo rollback", only),
        (Some(first), Some(second), None) => is_among("drop", first) && is_among("below", second),
        _ => false,
    }
}

/// Whether a statement of MySQL's defines something whose body is statements, with no quotes.
pub(super) fn has_body(statement: &[u8]) -> bool {
    let object = |word: &&str| is_among("procedure function trigger event table view index", word);
    begins(statement, &["begin", "not", "atomic"])
        || begins(statement, &["create alter"])
            && words(statement)
                .take(12)
                .find(object)
                .is_some_and(|it| !is_among("table view index", it))
}

/// Whether the END that `rest` starts with closes something of MySQL's other than a BEGIN or CASE.
pub(super) fn ends_uncounted(rest: &[u8]) -> bool {
    let next = rest.get("end".len()..).unwrap_or_default().trim_ascii_start();
    next.first().is_some_and(in_word) && begins(next, &["if loop while repeat"])
}

/// Whether a new statement starts at `rest`, in the midst of the one that `head` begins.
/// `starts_action` tells that one of ALTER TABLE's own actions could stand there.
pub(super) fn starts_statement(head: &[u8], rest: &[u8], starts_action: bool) -> bool {
    let objects = "table view materialized type domain function procedure sequence";
    let starts = begins(rest, &["create"])
        || begins(rest, &["alter drop rename", "table"])
        || begins(rest, &["insert", "into"])
        || begins(rest, &["alter drop", objects]) && !starts_action;
    let may_hold_it = || {
        begins(head, &["show explain with prepare"])
            || begins(head, &["create", "rule schema"])
            || begins(head, &["create", "or", "replace", "rule"])
            || begins(head, &["create", "trigger"]) && begins(rest, &["insert"])
            || begins(head, &["alter", "extension publication"])
    };
    // The reader refuses this one itself.
    let is_refused = || begins(head, &["create", "table"]) && begins(rest, &["create alter"]);
    starts && !may_hold_it() && !is_refused()
}
