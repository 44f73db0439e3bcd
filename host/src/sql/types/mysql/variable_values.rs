//! The values of MySQL's variables, out of the texts that a connection's settings keep.

use crate::sql::Value;

/// The setting of a variable that was given an expression which only a real database could work out.
pub(crate) const UNKNOWN: &str = "?";

/// Their ON and OFF are words among others, and not 1 and 0.
const WORDED: [&str; 3] = ["enforce_gtid_consistency", "gtid_mode", "query_cache_type"];

/// The value of `@name`, `@@name` or `@@scope.name`, given in lower case, if it is known.
pub(crate) fn variable<'a>(name: &str, setting: impl Fn(&str) -> Option<&'a str>) -> Option<Value> {
    let Some(name) = name.strip_prefix("@@") else {
        return setting(name).map_or(Some(Value::Null), literal);
    };
    let bare = ["session.", "local.", "global."].iter().find_map(|scope| name.strip_prefix(scope));
    let bare = bare.unwrap_or(name);
    Some(match setting(name).or_else(|| setting(bare))? {
        UNKNOWN => return None,
        "" if bare == "character_set_results" => Value::Null,
        word if WORDED.contains(&bare) || bare == "version" => word.into(),
        "ON" => Value::Integer(1),
        "OFF" => Value::Integer(0),
        text => text.parse().map_or_else(|_| text.into(), Value::Integer),
    })
}

/// Reads back what `Value` displays.
fn literal(text: &str) -> Option<Value> {
    if let Some(quoted) = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        return Some(quoted.replace("''", "'").into());
    }
    match text {
        "null" | "" => Some(Value::Null),
        "true" | "false" => Some(Value::Integer((text == "true").into())),
        _ => text.parse().map(Value::Integer).or_else(|_| text.parse().map(Value::Real)).ok(),
    }
}
