//! Spells the parts of a stub as YAML that reads back the same, here and in other YAML tools.

use super::outcome::DIAGNOSTIC_KEYS;
use crate::sql::{Column, SqlError, SqlType};
use std::fmt::Write as _;

/// Spells text so that it can stand inside YAML's brackets or braces.
pub(crate) fn text(text: &str) -> String {
    let safe = |c: char| c.is_alphanumeric() || " _-./@()".contains(c);
    if text.chars().all(safe) && is_word(text) { text.to_owned() } else { quoted(text) }
}

/// Text that has the rest of its line to itself.
pub(crate) fn line(text: &str) -> String {
    let marks = text.contains(": ") || text.contains(" #") || text.ends_with(':');
    if !marks && !text.contains(needs_escape) && is_word(text) {
        text.to_owned()
    } else {
        quoted(text)
    }
}

/// Whether no version of YAML takes it for anything but text.
fn is_word(text: &str) -> bool {
    const GUESSED: [&str; 9] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n"];
    text.starts_with(char::is_alphabetic)
        && !text.ends_with(char::is_whitespace)
        && !GUESSED.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// What YAML folds or forbids, and what a terminal or an editor would obey.
pub(crate) fn needs_escape(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

fn quoted(text: &str) -> String {
    if text.contains(['"', '\\']) && !text.contains(needs_escape) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let mut out = String::with_capacity(text.len() + 2);
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            c if needs_escape(c) => drop(write!(out, "\\u{:04x}", u32::from(c))),
            c => out.push(c),
        }
    }
    out + "\""
}

pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

pub(crate) fn types<'t>(types: impl IntoIterator<Item = &'t SqlType>) -> String {
    list(types.into_iter().map(|sql_type| match sql_type.is_unknown() {
        true => "null".to_owned(),
        false => text(&sql_type.to_string()),
    }))
}

pub(crate) fn columns(columns: &[Column]) -> String {
    list(columns.iter().map(|Column { name, sql_type, nullable, .. }| {
        let bare =
            !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c == '"' || c == ')');
        let mut spelled =
            if bare { name.clone() } else { format!("\"{}\"", name.replace('"', "\"\"")) };
        if !sql_type.is_unknown() {
            spelled = format!("{spelled} {sql_type}");
        }
        text(&if *nullable { spelled } else { spelled + " not null" })
    }))
}

pub(crate) fn diagnostic(diagnostic: &SqlError) -> String {
    let mut out = format!(
        "{{sqlstate: {}, message: {}",
        quoted(&diagnostic.sqlstate),
        text(&diagnostic.message)
    );
    for name in &DIAGNOSTIC_KEYS[2..] {
        if let Some(value) = diagnostic.field(name) {
            let _ = write!(out, ", {name}: {}", text(value));
        }
    }
    out + "}"
}
