//! Which arguments must be equal on replay, and which may differ from run to run.

use crate::handlers::data::{is_text, spell};
use crate::sql::types::Base;
use crate::sql::{Slot, SqlError, SqlType, Usage, Value};
use jiff::tz::TimeZone;

/// In order of how much a difference matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Role {
    /// A timestamp, or a UUID that is being written.
    Volatile,
    /// Any other value that is being written.
    Assigned,
    /// A UUID that picks rows.
    Identifier,
    Picks,
}

impl Role {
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

/// Puts an argument in the one form that it has whichever driver sent it.
pub(super) fn canonical(
    value: &mut Value,
    sql_type: &SqlType,
    zone: &TimeZone,
) -> Result<(), SqlError> {
    let is_numeric = sql_type.base == Base::Numeric && !sql_type.array;
    if matches!(value, Value::Binary(_)) || is_text(sql_type) {
        return Ok(());
    }
    let Some(text) = spell(value.cell()) else { return Ok(()) };
    // Through text and without modifiers, so that nothing is rounded.
    let mut typed = Value::Text(text.into_owned());
    sql_type.bare().conform(&mut typed, zone)?;
    if let Value::Text(digits) = &mut typed
        && is_numeric
        && digits.contains('.')
    {
        digits.truncate(digits.trim_end_matches('0').trim_end_matches('.').len());
    }
    *value = typed;
    Ok(())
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
