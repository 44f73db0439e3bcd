//! Text from clients, plugins and files, made fit for a message or a terminal.

use std::borrow::Cow;

/// Whether a terminal would obey the character. Line breaks and tabs do no harm.
pub(crate) fn is_obeyed(c: char) -> bool {
    let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders || matches!(c, '\u{2028}' | '\u{2029}') || (c.is_control() && c != '\n' && c != '\t')
}

/// Spells out the characters that a terminal would obey.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    spell_out(text, |c, safe| safe.extend(c.escape_default()))
}

/// Spells out the same characters in JSON text, which then reads as it did.
pub(crate) fn printable_json(json: &str) -> Cow<'_, str> {
    spell_out(json, |c, safe| *safe += &format!("\\u{:04x}", u32::from(c)))
}

fn spell_out(text: &str, spell: fn(char, &mut String)) -> Cow<'_, str> {
    if !text.contains(is_obeyed) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_obeyed(c) {
            spell(c, &mut safe);
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

/// The first `most` characters, with an ellipsis if there were more.
pub(crate) fn clip(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// A byte count as the limit flags take it: `256MiB`, `1500B`.
pub(crate) fn size(bytes: usize) -> String {
    [("GiB", 30), ("MiB", 20), ("KiB", 10)]
        .into_iter()
        .find(|(_, shift)| bytes > 0 && bytes.trailing_zeros() >= *shift)
        .map_or_else(|| format!("{bytes}B"), |(unit, shift)| format!("{}{unit}", bytes >> shift))
}

pub(crate) fn plural(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
