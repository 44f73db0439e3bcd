//! Tells the values that an application makes anew on each run from those that its code spells out.
//!
//! A wrong guess costs little. Replay also follows a text that was taken for a constant, and a
//! constant that was taken for random text stands for itself.

use super::placeholders::{Fresh, Id, words};
use foldhash::HashSet;
use jiff::Timestamp;

const MINUTE: i64 = 60_000_000;
const DAY: i64 = 24 * 60 * MINUTE;

/// The present, in microseconds since 1970.
pub(super) fn now() -> i64 {
    Timestamp::now().as_microsecond()
}

/// Reads a date or a timestamp as microseconds. One without a zone counts as UTC.
pub(super) fn instant(text: &str) -> Option<i64> {
    if !(10..=35).contains(&text.len()) || text.as_bytes()[4] != b'-' || text.as_bytes()[7] != b'-'
    {
        return None;
    }
    let civil = || jiff::tz::Offset::UTC.to_timestamp(text.parse().ok()?).ok();
    text.parse().ok().or_else(civil).map(Timestamp::as_microsecond)
}

pub(super) fn minutes_from_now(instant: i64) -> i64 {
    (instant - now() + MINUTE / 2).div_euclid(MINUTE)
}

pub(super) fn is_uuid(text: &str) -> bool {
    matches!(text.len(), 32 | 36) && uuid::Uuid::try_parse(text).is_ok()
}

/// Whether a text is a number, a truth value or JSON's null, none of which may differ on replay.
pub(super) fn is_scalar(text: &str) -> bool {
    matches!(text, "true" | "false" | "null")
        || (text.parse::<f64>().is_ok() && !text.contains(['i', 'n', 'I', 'N']))
}

/// Whether a text looks like a signed cookie or a JWT. Such a one holds the present second, so two of
/// them are equal in one run and differ in the next.
pub(super) fn is_signed(text: &str) -> bool {
    text.len() >= 40
        && !text.contains(['@', '$', ' '])
        && (text.matches(':').count() == 2 || text.starts_with("eyJ"))
}

pub(super) fn is_json(text: &str) -> bool {
    text.starts_with(['{', '['])
}

/// How the recorder decides.
pub(super) enum Judge {
    ByLooks,
    /// These are the arguments of a first run, and their words. Whatever it lacked is generated.
    ByFirstRun(HashSet<Id>),
}

impl Judge {
    /// What to remember of an argument for `ByFirstRun`.
    pub(super) fn traces(text: &str) -> impl Iterator<Item = Id> {
        let parts = is_json(text).then(|| words(text)).into_iter().flatten();
        parts.chain([text]).map(|it| Id::of([it]))
    }

    pub(super) fn fresh(&self, text: &str) -> Option<Fresh> {
        let is_new = match self {
            Self::ByLooks => None,
            Self::ByFirstRun(seen) => Some(!seen.contains(&Id::of([text]))),
        };
        if let Some(instant) = instant(text) {
            let (distance, is_date) = ((instant - now()).abs(), text.len() == 10);
            // Two runs on one day agree on the date, and may agree on the second. A time without a
            // zone may be that of any.
            let is_present = distance < if is_date { 2 * DAY } else { DAY };
            let is_derived = is_new.unwrap_or(instant % 1_000_000 != 0 && distance < 400 * DAY);
            let minutes = if is_date {
                (instant.div_euclid(DAY) - now().div_euclid(DAY)) * 24 * 60
            } else {
                minutes_from_now(instant)
            };
            return (is_present || is_derived).then_some(Fresh::Time(minutes));
        }
        match is_new.unwrap_or_else(|| looks_random(text)) {
            false => None,
            true if is_json(text) => None,
            true if is_uuid(text) => Some(Fresh::Uuid),
            true if is_scalar(text) => Some(Fresh::Number),
            true => Some(Fresh::Text),
        }
    }
}

/// Whether a single word has a part that no person would have typed.
pub(super) fn looks_random(word: &str) -> bool {
    let distinct =
        |text: &str| text.bytes().fold(0_u128, |seen, byte| seen | 1 << (byte & 127)).count_ones();
    if word.len() < 8 || is_scalar(word) || word.contains(super::placeholders::is_delimiter) {
        return false;
    }
    if is_uuid(word) {
        return distinct(word) >= 9;
    }
    let clock = (now() / 1_000_000_000_000).to_string();
    let has_clock = word
        .split(|c: char| !c.is_ascii_digit())
        .any(|digits| digits.len() >= 10 && digits.starts_with(&clock));
    has_clock
        || word.strip_prefix("\\x").unwrap_or(word).split(['@', '.', '$', ':']).any(|part| {
            let is_hex = part.len() >= 16 && part.bytes().all(|byte| byte.is_ascii_hexdigit());
            let length = part.bytes().filter(u8::is_ascii_alphanumeric).count();
            distinct(part) >= 7
                && (is_hex
                    || (length >= 8
                        && oddities(part) >= 4.max(length.min(30).div_ceil(3))
                        && oddities(part) * 4 >= length))
        })
}

/// Counts what is rare in words and names: changes between letters and digits, capitals in odd
/// places, long runs of consonants, and rare letters.
fn oddities(text: &str) -> usize {
    let (mut count, mut consonants, mut before) = (0, 0, b' ');
    for byte in text.bytes() {
        let letter = byte.to_ascii_lowercase();
        let continues = letter.is_ascii_lowercase() && !b"aeiouy".contains(&letter);
        consonants = if continues { consonants + 1 } else { 0 };
        let switches = before.is_ascii_alphanumeric()
            && byte.is_ascii_alphanumeric()
            && before.is_ascii_digit() != byte.is_ascii_digit();
        let rises = before.is_ascii_lowercase() && byte.is_ascii_uppercase();
        count += usize::from(switches)
            + usize::from(rises)
            + usize::from(consonants > 2)
            + usize::from(b"jkqvwxz".contains(&letter));
        before = byte;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_text_is_told_from_what_people_write() {
        for text in [
            "alice@example.com",
            "password1",
            "django.contrib.contenttypes",
            "view_contenttype",
            "978-0441172719",
            "administrator",
            "00000000-0000-4000-8000-000000000001",
            "SessionStore",
        ] {
            assert!(!looks_random(text), "{text}");
        }
        let mut rng = fastrand::Rng::with_seed(1);
        let letters = "abcdefghijklmnopqrstuvwxyz";
        for (alphabet, length) in [
            (letters, 32),
            ("0123456789abcdef", 32),
            (&format!("{letters}0123456789"), 32),
            (&format!("{letters}{}0123456789_-", letters.to_uppercase()), 21),
        ] {
            let mut word = || {
                (0..length)
                    .map(|_| char::from(alphabet.as_bytes()[rng.usize(..alphabet.len())]))
                    .collect::<String>()
            };
            let missed = (0..2_000).filter(|_| !looks_random(&word())).count();
            assert!(missed <= 30, "{missed} of {alphabet}");
        }
    }
}
