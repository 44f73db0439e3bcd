//! SHOW and `pg_settings`.

use super::words;
use crate::engine::Settings;
use crate::sql::types::Base;
use crate::sql::{Column, SqlError, Value};

/// Kept among the settings for plugins to read, but none of PostgreSQL's.
const OURS: [&str; 3] = ["user", "database", "dialect"];

/// The name as PostgreSQL prints it.
fn printed(name: &str) -> &str {
    let mixed_case = ["DateStyle", "IntervalStyle", "TimeZone"];
    mixed_case.into_iter().find(|known| known.eq_ignore_ascii_case(name)).unwrap_or(name)
}

pub(super) fn get<'a>(settings: &'a Settings, name: &str) -> Result<&'a str, SqlError> {
    let key = name.to_ascii_lowercase();
    settings.get(&key).filter(|_| !OURS.contains(&&*key)).ok_or_else(|| {
        SqlError::new("42704", format!("unrecognized configuration parameter \"{name}\""))
    })
}

/// Of `SHOW name`.
pub(super) fn columns(name: &str) -> Vec<Column> {
    let labels =
        if name == "all" { &["name", "setting", "description"] } else { &[printed(name)][..] };
    labels.iter().map(|&label| Column::new(label, Base::Text.into())).collect()
}

pub(super) fn show(settings: &Settings, name: &str) -> Result<Vec<Vec<Value>>, SqlError> {
    if name != "all" {
        return Ok(vec![vec![get(settings, name)?.into()]]);
    }
    let mut all = settings.all();
    // PostgreSQL leaves out custom settings too.
    all.retain(|(name, _)| !OURS.contains(name) && !name.contains('.'));
    Ok(all
        .iter()
        .map(|&(name, value)| vec![printed(name).into(), value.into(), "".into()])
        .collect())
}

/// A column of `pg_settings`.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Name,
    Setting,
}

pub(super) fn fields(list: &[&str]) -> Option<Vec<(Column, Field)>> {
    let field = |item: &[&str]| {
        let (field, label) = match item {
            ["name", rest @ ..] => (Field::Name, words::label(rest, "name")?),
            ["setting", rest @ ..] => (Field::Setting, words::label(rest, "setting")?),
            _ => return None,
        };
        Some((Column::new(label, Base::Text.into()), field))
    };
    words::items(list).map(field).collect()
}

/// None if a setting is not kept here, or has a unit: `pg_settings` counts each in one of its own.
pub(super) fn rows<'a>(
    settings: &Settings,
    names: impl Iterator<Item = &'a str>,
    fields: &[Field],
) -> Option<Vec<Vec<Value>>> {
    let has_unit = |value: &str| {
        let number = value.trim_end_matches(char::is_alphabetic);
        number.len() < value.len() && number.parse::<u32>().is_ok()
    };
    let mut names: Vec<_> = names.collect();
    names.sort_by_key(|name| name.to_ascii_lowercase());
    names.dedup();
    let row = |name| {
        let value = get(settings, name).ok().filter(|value| !has_unit(value))?;
        let cell = |field: &Field| match field {
            Field::Name => printed(name).into(),
            Field::Setting => value.into(),
        };
        Some(fields.iter().map(cell).collect())
    };
    names.into_iter().map(row).collect()
}
