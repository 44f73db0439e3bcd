//! Parses the sizes, times and settings that flags are given.

use std::time::{Duration, SystemTime};

pub(super) fn size(text: &str) -> Result<usize, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let factor: Option<usize> = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => Some(1),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        "kb" => Some(1_000),
        "mb" => Some(1_000_000),
        "gb" => Some(1_000_000_000),
        _ => None,
    };
    let size =
        number.parse::<usize>().ok().zip(factor).and_then(|(n, factor)| n.checked_mul(factor));
    size.ok_or_else(|| "write a size as 4096, 64KiB, 8MiB or 2GiB".to_owned())
}

pub(super) fn time(text: &str) -> Result<Duration, String> {
    /// A longer time could overflow a deadline.
    const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);
    let time = text.parse::<jiff::SignedDuration>().ok().and_then(|time| time.try_into().ok());
    let time = time.filter(|time| *time <= LONGEST);
    time.ok_or_else(|| "write a time of up to a year, with its unit: 200ms, 2s or 5m".to_owned())
}

/// Parses a date and time. One without an offset is taken to be in UTC.
pub(super) fn datetime(text: &str) -> Result<SystemTime, String> {
    let civil = || jiff::tz::TimeZone::UTC.to_timestamp(text.parse()?);
    let datetime = text.parse().or_else(|_| civil());
    let datetime = datetime.ok().and_then(|datetime| SystemTime::try_from(datetime).ok());
    datetime.ok_or_else(|| "write a time as 2030-01-31T12:00:00Z".to_owned())
}

pub(super) fn setting(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    let (name, value) = pair.ok_or("write a setting as NAME=VALUE")?;
    Ok((name.to_lowercase(), value.to_owned()))
}
