//! Times and sizes as settings spell them: `90s`, `64MB`.

pub(super) const MS: i64 = 1000;
pub(super) const S: i64 = 1000 * MS;
pub(super) const KB: i64 = 1024;

/// Names with their worth in microseconds or bytes, largest first.
pub(super) type Units = [(&'static str, i64)];

pub(super) const TIMES: &Units =
    &[("d", 86_400 * S), ("h", 3600 * S), ("min", 60 * S), ("s", S), ("ms", MS), ("us", 1)];
pub(super) const SIZES: &Units =
    &[("TB", KB << 30), ("GB", KB << 20), ("MB", KB << 10), ("kB", KB), ("B", 1)];

/// The amount counted in `base`, which is also what a bare number counts in.
pub(super) fn read(text: &str, units: &Units, base: i64) -> Option<i32> {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let worth = match text.strip_prefix(number)? {
        "" => base,
        unit => units.iter().find(|(name, _)| *name == unit)?.1,
    };
    let amount = number.trim_end().parse::<f64>().ok()? * worth as f64 / base as f64;
    i32::try_from(amount.round_ties_even() as i64).ok()
}

/// Spells an amount in the largest unit that divides it.
pub(super) fn write(amount: i32, units: &Units, base: i64) -> String {
    let total = i64::from(amount) * base;
    match units.iter().find(|(_, worth)| total > 0 && total % worth == 0) {
        Some((name, worth)) => format!("{}{name}", total / worth),
        None => amount.to_string(),
    }
}
