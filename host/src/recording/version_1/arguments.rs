//! Which arguments must be equal on replay, and which may differ from run to run.

use crate::sql::{Slot, Usage, Value, spell};

/// How much it matters if an argument differs on replay. The variants go from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum ArgumentClass {
    /// A timestamp, or a UUID that is being written.
    Volatile,
    /// Any other value that is being written.
    Assigned,
    /// A UUID that picks rows.
    Identifier,
    Picks,
}

impl ArgumentClass {
    pub(super) fn of(slot: &Slot, value: &Value) -> Self {
        let text = value.as_str().unwrap_or_default();
        match (slot.usage == Usage::Assigned, is_uuid(text)) {
            (true, true) => Self::Volatile,
            _ if is_timestamp(text) => Self::Volatile,
            (true, false) => Self::Assigned,
            (false, true) => Self::Identifier,
            (false, false) => Self::Picks,
        }
    }
}

/// These go by spelling, as MySQL and many schemas keep both in text columns.
pub(super) fn is_uuid(text: &str) -> bool {
    text.len() == 36 && uuid::Uuid::try_parse(text).is_ok()
}

fn is_timestamp(text: &str) -> bool {
    const START: &[u8] = b"0000-00-00 00:00:00";
    let fits = |(byte, wanted): (u8, &u8)| match wanted {
        b'0' => byte.is_ascii_digit(),
        b' ' => matches!(byte, b' ' | b'T'),
        _ => byte == *wanted,
    };
    text.len() >= START.len()
        && text.bytes().zip(START).all(fits)
        && text
            .bytes()
            .skip(START.len())
            .all(|byte| byte.is_ascii_digit() || b".+-:Z".contains(&byte))
}

/// Puts the members of each IN list in order: an application may take them from a set.
pub(super) fn sort_lists(slots: &[Slot], mut values: &mut [Value]) {
    let compared = |slot: &Slot| matches!(slot.usage, Usage::Equal | Usage::NotEqual);
    for list in slots.chunk_by(|a, b| a.folded == b.folded && compared(a) && compared(b)) {
        let Some(members) = values.split_off_mut(..list.len()) else { return };
        members
            .sort_by_cached_key(|it| spell(it.cell()).map(|text| (text.len(), text.into_owned())));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_timestamp_may_differ() {
        assert!(is_timestamp("2024-01-02 03:04:05"));
        assert!(is_timestamp("2024-01-02T03:04:05.678+00:00"));
        assert!(!is_timestamp("2024-01-02"));
        assert!(!is_timestamp("2024-01-02 03:04:05 backup.tar"));
    }
}
