//! A value as a recording spells it: text in which a word that begins with `$` is a placeholder.

use std::borrow::Cow;
use std::fmt;

/// `None` is NULL. A literal word that begins with `$` has that sign doubled.
pub(super) type Term = Option<Box<str>>;

/// Names a write, or the writes that came before a statement. It is a hash of their content, so it
/// is the same in every run and every file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Id(pub u64);

impl Id {
    /// 48 bits are short enough to read, and a million of them are unlikely to hold two alike.
    const MASK: u64 = (1 << 48) - 1;

    pub(super) fn of<T: AsRef<[u8]>>(parts: impl IntoIterator<Item = T>) -> Self {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(&(part.as_ref().len() as u64).to_le_bytes()).update(part.as_ref());
        }
        let bytes = hasher.finalize();
        Self(u64::from_le_bytes(std::array::from_fn(|at| bytes.as_bytes()[at])) & Self::MASK)
    }

    /// The order of adding makes no difference, so writes that ran side by side may commit in any.
    pub(super) fn plus(self, other: Self) -> Self {
        Self((self.0 + other.0) & Self::MASK)
    }

    pub(super) fn bytes(self) -> [u8; 8] {
        self.0.to_le_bytes()
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        u64::from_str_radix(text, 16).ok().filter(|_| text.len() == 12).map(Self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:012x}", self.0)
    }
}

/// One of the values that a write brought in. They count from 0: first its fresh arguments, then its
/// keys, then the UUIDs that the database made for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Token(pub Id, pub usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Placeholder<'a> {
    /// An argument that the application makes anew on each run.
    Fresh(Fresh),
    /// A value of an earlier write.
    Earlier(Token),
    /// This number, which equalled that key in a column that may or may not hold keys.
    KeyOr(Token, i64),
    /// A value of this very statement.
    Own(usize),
    /// The time at which an earlier write ran, or else the present time.
    Clock(Option<Id>),
    /// A key that no row has.
    Absent,
    /// The next number of a sequence.
    Next,
    /// The name of the connection's database.
    Database,
    /// The name of any other database.
    Name,
    /// The digest of a redacted value.
    Redacted(&'a str),
    /// Bytes in a column that is not for bytes, in hexadecimal.
    Bytes(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fresh {
    Text,
    Uuid,
    Number,
    Secret,
    /// It lay this many minutes after the present.
    Time(i64),
}

impl<'a> Placeholder<'a> {
    pub(super) fn parse(word: &'a str) -> Option<Self> {
        let name = word.strip_prefix('$')?;
        Some(match name {
            "text" => Self::Fresh(Fresh::Text),
            "uuid" => Self::Fresh(Fresh::Uuid),
            "number" => Self::Fresh(Fresh::Number),
            "secret" => Self::Fresh(Fresh::Secret),
            "time" => Self::Fresh(Fresh::Time(0)),
            "now" => Self::Clock(None),
            "absent" => Self::Absent,
            "next" => Self::Next,
            "database" => Self::Database,
            "name" => Self::Name,
            _ if name.starts_with("time") => {
                Self::Fresh(Fresh::Time(name[4..].strip_suffix("min")?.parse().ok()?))
            }
            _ if name.starts_with("redacted-") && name.len() == 21 => Self::Redacted(name),
            _ if name.starts_with("bytes-")
                && name.bytes().skip(6).all(|it| it.is_ascii_hexdigit()) =>
            {
                Self::Bytes(&name[6..])
            }
            _ => match name.split_once('.')? {
                ("", index) => Self::Own(index.parse().ok()?),
                (id, "time") => Self::Clock(Some(Id::parse(id)?)),
                (id, rest) => match rest.split_once('|') {
                    Some((index, number)) => Self::KeyOr(
                        Token(Id::parse(id)?, index.parse().ok()?),
                        number.parse().ok()?,
                    ),
                    None => Self::Earlier(Token(Id::parse(id)?, rest.parse().ok()?)),
                },
            },
        })
    }
}

impl fmt::Display for Placeholder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fresh(Fresh::Text) => f.write_str("$text"),
            Self::Fresh(Fresh::Uuid) => f.write_str("$uuid"),
            Self::Fresh(Fresh::Number) => f.write_str("$number"),
            Self::Fresh(Fresh::Secret) => f.write_str("$secret"),
            Self::Fresh(Fresh::Time(0)) => f.write_str("$time"),
            Self::Fresh(Fresh::Time(minutes)) => write!(f, "$time{minutes:+}min"),
            Self::Earlier(Token(id, index)) => write!(f, "${id}.{index}"),
            Self::KeyOr(Token(id, index), number) => write!(f, "${id}.{index}|{number}"),
            Self::Own(index) => write!(f, "$.{index}"),
            Self::Clock(Some(id)) => write!(f, "${id}.time"),
            Self::Clock(None) => f.write_str("$now"),
            Self::Absent => f.write_str("$absent"),
            Self::Next => f.write_str("$next"),
            Self::Database => f.write_str("$database"),
            Self::Name => f.write_str("$name"),
            Self::Redacted(digest) => write!(f, "${digest}"),
            Self::Bytes(hex) => write!(f, "$bytes-{hex}"),
        }
    }
}

pub(super) fn is_delimiter(character: char) -> bool {
    character.is_whitespace() || "\"'{}[](),".contains(character)
}

/// Cuts a text into words and single delimiters, which together are the whole text again.
pub(super) fn words(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        // JSON without spaces has a colon before a number.
        let end = match is_delimiter(first) || first == ':' {
            true => first.len_utf8(),
            false => text.find(is_delimiter).unwrap_or(text.len()),
        };
        let word;
        (word, text) = text.split_at(end);
        Some(word)
    })
}

/// Spells a text so that no word of it is taken for a placeholder.
pub(super) fn literal(text: &str) -> Cow<'_, str> {
    if !text.contains('$') {
        return text.into();
    }
    words(text)
        .flat_map(|word| [if word.starts_with('$') { "$" } else { "" }, word])
        .collect::<String>()
        .into()
}

/// The text of a word that is no placeholder.
pub(super) fn unescaped(word: &str) -> &str {
    word.strip_prefix('$').filter(|rest| rest.starts_with('$')).unwrap_or(word)
}

pub(super) fn placeholders(term: &str) -> impl Iterator<Item = Placeholder<'_>> {
    term.contains('$').then(|| words(term).filter_map(Placeholder::parse)).into_iter().flatten()
}

/// The text of a term, with what `value` gives for each placeholder.
pub(super) fn filled<'t>(
    term: &'t str,
    mut value: impl FnMut(Placeholder<'t>) -> Option<String>,
) -> Option<Cow<'t, str>> {
    if !term.contains('$') {
        return Some(term.into());
    }
    let word = |word| {
        Placeholder::parse(word).map_or_else(|| Some(unescaped(word).to_owned()), &mut value)
    };
    words(term).map(word).collect::<Option<String>>().map(Cow::Owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_is_taken_for_a_placeholder() {
        let mut rng = fastrand::Rng::with_seed(1);
        let parts = ["$", "$text", "$$", " ", ":", "a", "\"", "$.0", "é", "$now", ","];
        for _ in 0..5_000 {
            let text: String =
                (0..rng.usize(..6)).map(|_| parts[rng.usize(..parts.len())]).collect();
            assert_eq!(filled(&literal(&text), |_| None).as_deref(), Some(&*text));
        }
    }
}
