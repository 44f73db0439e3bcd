//! PostgreSQL's settings: their defaults, the values they take, and those that drivers are told of.

mod catalog;
mod styles;
mod units;

pub(super) use styles::Styles;

use crate::engine::{Profile, Settings, TransactionRules};
use crate::sql::{Assignment, Dialect, SqlError, SqlState, Value};
use catalog::{SETTINGS, ValueKind};
use jiff::tz::TimeZone;
use std::time::Duration;

/// Sent as ParameterStatus at start-up and after a change: our name, and the one drivers look for.
pub(super) const REPORTED: [(&str, &str); 13] = [
    ("application_name", "application_name"),
    ("client_encoding", "client_encoding"),
    ("datestyle", "DateStyle"),
    ("default_transaction_read_only", "default_transaction_read_only"),
    ("in_hot_standby", "in_hot_standby"),
    ("integer_datetimes", "integer_datetimes"),
    ("intervalstyle", "IntervalStyle"),
    ("is_superuser", "is_superuser"),
    ("server_encoding", "server_encoding"),
    ("server_version", "server_version"),
    ("session_authorization", "session_authorization"),
    ("standard_conforming_strings", "standard_conforming_strings"),
    ("timezone", "TimeZone"),
];

/// Later versions report these too. Each is given with the first version that does.
pub(super) const REPORTED_SINCE: [(u32, &str); 2] =
    [(160_000, "scram_iterations"), (180_000, "search_path")];

/// Settings that change how values or statements are read and written, with the values that we
/// honour. Any other is refused: to accept it and carry on would give wrong answers in silence.
const HONOURED: [(&str, &[&str]); 6] = [
    ("array_nulls", &["on"]),
    ("bytea_output", &["hex"]),
    ("default_with_oids", &["off"]),
    ("extra_float_digits", &["1", "2", "3"]),
    ("intervalstyle", &["postgres", "iso_8601"]),
    ("standard_conforming_strings", &["on"]),
];

pub(super) struct Postgres;

impl Profile for Postgres {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn rules(&self) -> TransactionRules {
        TransactionRules { error_aborts: true, implicit_commits: false, settings_roll_back: true }
    }

    fn defaults(&self, version: Option<&str>) -> Vec<(String, String)> {
        let value = |name, default: &str| match (name, version) {
            ("server_version", Some(version)) => version.to_owned(),
            ("server_version_num", Some(version)) => version_number(version).to_string(),
            _ => default.to_owned(),
        };
        SETTINGS.iter().map(|&(name, default, _)| (name.to_owned(), value(name, default))).collect()
    }

    fn assign(
        &self,
        settings: &mut Settings,
        assignment: &Assignment,
        values: &[Value],
    ) -> Result<(), SqlError> {
        let Assignment { name, terms, local } = assignment;
        let spell = |text: String| match name.as_str() {
            "search_path" if !is_plain_name(&text) => super::quoted(&text),
            _ => text,
        };
        let texts: Vec<_> = terms.iter().map(|term| spell(term.text(values))).collect();
        settings.set(name, (!terms.is_empty()).then(|| texts.join(", ")).as_deref(), *local)
    }

    fn zone(&self, value: &str) -> Option<TimeZone> {
        if value == "UTC" {
            return Some(TimeZone::UTC);
        }
        let rule = time_zone(value)?;
        // PostgreSQL puts a colon into the name of an offset, where POSIX allows none.
        let rule = match rule.split_once('>') {
            Some((name, offset)) => format!("{}>{offset}", name.replace(':', "")),
            None => rule,
        };
        TimeZone::get(&rule).or_else(|_| TimeZone::posix(&rule)).ok()
    }

    fn check_setting(
        &self,
        name: &str,
        value: &str,
        current: Option<&str>,
    ) -> Result<String, SqlError> {
        let kept = match (name, SETTINGS.binary_search_by_key(&name, |(name, ..)| name)) {
            ("application_name", _) => printable_name(value),
            ("client_encoding", _) => encoding(value)?,
            ("datestyle", _) => date_style(value, current.unwrap_or_default())?,
            ("timezone", _) => time_zone(value).ok_or_else(|| invalid("TimeZone", value))?,
            (_, Ok(index)) => check(name, value, SETTINGS[index].2)?,
            _ if name.contains('.') => value.to_owned(),
            _ => {
                let message = format!("unrecognized configuration parameter \"{name}\"");
                return Err(SqlError::new(SqlState::UNDEFINED_OBJECT, message));
            }
        };
        match HONOURED.iter().find(|(honoured, _)| *honoured == name) {
            Some((_, values)) if !values.contains(&kept.as_str()) => {
                Err(unsupported(name, &kept, &values.join(" or ")))
            }
            _ => Ok(kept),
        }
    }
}

/// A time limit, unless it is switched off.
pub(super) fn timeout(settings: &Settings, name: &str) -> Option<Duration> {
    let milliseconds = units::read(settings.get(name)?, units::TIMES, units::MS)?;
    u64::try_from(milliseconds).ok().filter(|&time| time > 0).map(Duration::from_millis)
}

/// Whether `client_min_messages` lets a notice of this severity through.
pub(super) fn wants_notice(settings: &Settings, severity: &str) -> bool {
    let rank = |level: &str| {
        let levels = ["log", "notice", "warning", "error", "fatal", "panic"];
        levels.iter().position(|known| known.eq_ignore_ascii_case(level))
    };
    severity == "INFO" || rank(severity) >= settings.get("client_min_messages").and_then(rank)
}

/// Any spelling of true or false, or an unambiguous start of one.
pub(super) fn boolean(text: &str) -> Option<bool> {
    let text = text.to_ascii_lowercase();
    let among = |words: [&str; 4]| words.iter().any(|word| word.starts_with(&text));
    let (yes, no) = (among(["true", "yes", "on", "1"]), among(["false", "no", "off", "0"]));
    (yes != no).then_some(yes)
}

fn check(name: &str, value: &str, values: ValueKind) -> Result<String, SqlError> {
    let switch = || boolean(value).map(|on| if on { "on" } else { "off" });
    let amount = |units, base, least, most| match units::read(value, units, base) {
        None => Err(invalid(name, value)),
        Some(amount) if (least..=most).contains(&amount) => Ok(units::write(amount, units, base)),
        Some(amount) => Err(SqlError::new(
            SqlState::INVALID_PARAMETER_VALUE,
            format!(
                "{amount} is outside the valid range for parameter \"{name}\" ({least} .. {most})"
            ),
        )),
    };
    match values {
        ValueKind::Text => Ok(value.to_owned()),
        ValueKind::Fixed => Err(SqlError::new(
            SqlState::CANT_CHANGE_RUNTIME_PARAM,
            format!("parameter \"{name}\" cannot be changed"),
        )),
        ValueKind::Boolean => switch().map(str::to_owned).ok_or_else(|| {
            SqlError::new(
                SqlState::INVALID_PARAMETER_VALUE,
                format!("parameter \"{name}\" requires a Boolean value"),
            )
        }),
        ValueKind::Real => {
            value.trim().parse().map(|real: f64| real.to_string()).map_err(|_| invalid(name, value))
        }
        ValueKind::OneOf(choices) => {
            let find = |word| choices.split('|').find(|choice| choice.eq_ignore_ascii_case(word));
            let debug = value.eq_ignore_ascii_case("debug").then_some("debug2");
            let found = find(value).or_else(|| find(switch().or(debug)?));
            found.map(str::to_owned).ok_or_else(|| {
                let hint = format!("Available values: {}.", choices.replace('|', ", "));
                invalid(name, value).hint(hint)
            })
        }
        ValueKind::Integer(least, most) => amount(&[], 1, least, most),
        ValueKind::Time(base, least, most) => amount(units::TIMES, base, least, most),
        ValueKind::Size(base, least, most) => amount(units::SIZES, base, least, most),
    }
}

fn is_plain_name(text: &str) -> bool {
    text.starts_with(|c| matches!(c, 'a'..='z' | '_'))
        && text.chars().all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'))
}

fn invalid(name: &str, value: &str) -> SqlError {
    SqlError::new(
        SqlState::INVALID_PARAMETER_VALUE,
        format!("invalid value for parameter \"{name}\": \"{value}\""),
    )
}

fn unsupported(name: &str, value: &str, instead: &str) -> SqlError {
    SqlError::new(
        SqlState::FEATURE_NOT_SUPPORTED,
        format!("stuntdb does not support {name} = {value}"),
    )
    .hint(format!("Set {name} to {instead}."))
}

fn printable_name(value: &str) -> String {
    let printable = |byte| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '?' };
    value.bytes().take(63).map(printable).collect()
}

/// `SQL_ASCII` asks for no conversion, which is what every client gets.
fn encoding(value: &str) -> Result<String, SqlError> {
    match value.replace(|c: char| !c.is_alphanumeric(), "").to_ascii_lowercase().as_str() {
        // pgjdbc of old insists on this spelling, so PostgreSQL keeps it.
        _ if value == "UNICODE" => Ok(value.to_owned()),
        "utf8" | "unicode" => Ok("UTF8".to_owned()),
        "sqlascii" => Ok("SQL_ASCII".to_owned()),
        _ => Err(unsupported("client_encoding", value, "UTF8")),
    }
}

fn date_style(value: &str, current: &str) -> Result<String, SqlError> {
    let mut order = current.strip_prefix("ISO, ").unwrap_or("MDY");
    for word in value.split(',') {
        match word.trim().trim_matches('"').to_ascii_lowercase().as_str() {
            "iso" => {}
            "ymd" => order = "YMD",
            "dmy" | "euro" | "european" => order = "DMY",
            "mdy" | "us" | "noneuro" | "noneuropean" | "default" => order = "MDY",
            "sql" | "postgres" | "german" => return Err(unsupported("DateStyle", value, "ISO")),
            _ => return Err(invalid("DateStyle", value)),
        }
    }
    Ok(format!("ISO, {order}"))
}

/// A zone's name in its right case, or a POSIX rule, which is what an offset becomes.
fn time_zone(value: &str) -> Option<String> {
    let minutes = |offset: &str| {
        let (hours, minutes) = offset.split_once(':').unwrap_or((offset, "0"));
        let hours: f64 = hours.trim().parse().ok()?;
        Some(hours * 60.0 + minutes.parse::<f64>().ok()?.copysign(hours))
    };
    let upper = value.to_ascii_uppercase();
    // `INTERVAL '+02:00'` from a login or `set_config`, `INTERVAL, +02:00` from the terms of a SET.
    let interval = upper.strip_prefix("INTERVAL").and_then(|rest| rest.split(['\'', ',']).nth(1));
    let minutes_east = match (interval, minutes(value)) {
        (Some(offset), _) => minutes(offset)?,
        // With a colon it is a POSIX rule without a name, and those count westward.
        (None, Some(west)) if value.contains(':') => -west,
        (None, Some(east)) => east,
        (None, None) if value.starts_with('<') && value.contains(':') => {
            let (_, offset) = value.split_once('>')?;
            -minutes(offset)?
        }
        (None, None) => {
            return match TimeZone::get(value) {
                Ok(zone) => zone.iana_name().map(str::to_owned),
                Err(_) => TimeZone::posix(&upper).is_ok().then_some(upper),
            };
        }
    };
    let (east, west) = if minutes_east < 0.0 { ('-', '+') } else { ('+', '-') };
    let minutes = Some(minutes_east.abs()).filter(|minutes| *minutes < 25.0 * 60.0)? as u32;
    Some(match (minutes / 60, minutes % 60) {
        (hours, 0) => format!("<{east}{hours:02}>{west}{hours:02}"),
        (hours, minutes) => format!("<{east}{hours:02}:{minutes:02}>{west}{hours:02}:{minutes:02}"),
    })
}

/// `15.4` is 150004, and `9.6.2` is 90602.
fn version_number(version: &str) -> u32 {
    let digits = version.split(|c: char| !c.is_ascii_digit() && c != '.').next().unwrap_or("");
    let mut parts = digits.split('.').map(|part| part.parse::<u16>().map_or(0, u32::from));
    let [major, minor, patch] = [(); 3].map(|()| parts.next().unwrap_or(0));
    major * 10_000 + if major >= 10 { minor } else { minor * 100 + patch }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_catalog_is_sorted_and_each_default_is_kept_as_it_is() {
        assert!(SETTINGS.is_sorted_by_key(|(name, ..)| name));
        for &(name, default, values) in SETTINGS {
            if !matches!(values, ValueKind::Fixed) {
                assert_eq!(Postgres.check_setting(name, default, None).as_deref(), Ok(default));
            }
        }
    }

    #[test]
    fn version_numbers_follow_both_of_postgresqls_schemes() {
        let versions = ["15.4 (Debian 15.4-1)", "9.6.2", "17beta1", "none"];
        assert_eq!(versions.map(version_number), [150_004, 90_602, 170_000, 0]);
    }
}
