//! Intervals as `IntervalStyle = iso_8601` writes them, which Rails asks for.

use std::fmt::Write;

/// Rewrites the output text of an interval, or of an array of them.
pub(super) fn to_iso_8601(text: &str) -> String {
    let is_punctuation = |c| matches!(c, '{' | '}' | ',');
    let mut iso = String::new();
    for piece in text.split_inclusive(is_punctuation) {
        let element = piece.trim_end_matches(is_punctuation);
        if element.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '"') {
            write_one(element.trim_matches('"'), &mut iso);
            iso.push_str(piece.strip_prefix(element).unwrap_or_default());
        } else {
            iso.push_str(piece);
        }
    }
    iso
}

/// Rewrites one interval that is spelled like `1 year -2 mons +3 days -04:05:06.5`.
fn write_one(text: &str, iso: &mut String) {
    match text {
        "00:00:00" => return iso.push_str("PT0S"),
        "-infinity" => return iso.push_str(text),
        _ => iso.push('P'),
    }
    for word in text.split(' ').map(|word| word.trim_start_matches('+')) {
        match word.chars().next() {
            Some(unit @ ('y' | 'm' | 'd')) => iso.push(unit.to_ascii_uppercase()),
            _ if word.contains(':') => {
                iso.push('T');
                let sign = if word.starts_with('-') { "-" } else { "" };
                for (part, unit) in word.trim_start_matches('-').split(':').zip(['H', 'M', 'S']) {
                    let part = part.trim_start_matches('0');
                    let zero = if part.starts_with('.') { "0" } else { "" };
                    if !part.is_empty() {
                        let _ = write!(iso, "{sign}{zero}{part}{unit}");
                    }
                }
            }
            _ => iso.push_str(word),
        }
    }
}
