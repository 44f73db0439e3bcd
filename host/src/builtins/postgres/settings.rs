//! Answers SHOW.

use crate::engine::Settings;
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, SqlState, Value};

/// stuntdb keeps these among the settings for plugins to read, but PostgreSQL has no such settings.
const OURS: [&str; 3] = ["user", "database", "dialect"];

/// The name as PostgreSQL prints it.
fn printed(name: &str) -> &str {
    let mixed_case = ["DateStyle", "IntervalStyle", "TimeZone"];
    mixed_case.into_iter().find(|known| known.eq_ignore_ascii_case(name)).unwrap_or(name)
}

pub(super) fn get<'a>(settings: &'a Settings, name: &str) -> Result<&'a str, SqlError> {
    let key = name.to_ascii_lowercase();
    settings.get(&key).filter(|_| !OURS.contains(&&*key)).ok_or_else(|| {
        SqlError::new(
            SqlState::UNDEFINED_OBJECT,
            format!("unrecognized configuration parameter \"{name}\""),
        )
    })
}

/// The columns of the result of `SHOW name`.
pub(super) fn columns(name: &str) -> Vec<Column> {
    let labels =
        if name == "all" { &["name", "setting", "description"] } else { &[printed(name)][..] };
    labels.iter().map(|&label| Column::new(label, Base::Text.into())).collect()
}

pub(super) fn show(settings: &Settings, name: &str) -> Result<Vec<Vec<Value>>, SqlError> {
    if name != "all" {
        return Ok(vec![vec![get(settings, name)?.into()]]);
    }
    Ok(listed(settings)
        .into_iter()
        .map(|(name, value)| vec![name.into(), value.into(), "".into()])
        .collect())
}

/// The names and values that SHOW ALL and `pg_settings` have. Both leave out custom settings.
pub(in crate::builtins) fn listed(settings: &Settings) -> Vec<(&str, &str)> {
    let all =
        settings.all().into_iter().filter(|(name, _)| !OURS.contains(name) && !name.contains('.'));
    all.map(|(name, value)| (printed(name), value)).collect()
}
