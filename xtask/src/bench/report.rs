//! Figures, goals and the Markdown that shows them.

use std::fmt;

/// One figure, taken several times.
pub struct Samples(Vec<f64>);

impl FromIterator<f64> for Samples {
    fn from_iter<T: IntoIterator<Item = f64>>(values: T) -> Self {
        let mut values: Vec<_> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        Self(values)
    }
}

impl Samples {
    pub fn median(&self) -> f64 {
        let count = self.0.len();
        (self.0[(count - 1) / 2] + self.0[count / 2]) / 2.0
    }

    pub fn over(&self, other: &Self) -> f64 {
        self.median() / other.median()
    }
}

/// The median, then the least and the most.
impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&number(self.median()))?;
        match *self.0 {
            [least, .., most] => write!(f, " ({}–{})", number(least), number(most)),
            _ => Ok(()),
        }
    }
}

/// Three significant digits, with commas between the thousands.
pub fn number(value: f64) -> String {
    if !value.is_normal() {
        return value.to_string();
    }
    let magnitude = value.abs().log10().floor() as i32;
    if magnitude < 3 {
        return format!("{value:.*}", (2 - magnitude) as usize);
    }
    let unit = 10_f64.powi(magnitude - 2);
    let sign = if value < 0.0 { "-" } else { "" };
    format!("{sign}{}", count(((value.abs() / unit).round() * unit) as usize))
}

pub fn count(count: usize) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", self::count(thousands), count % 1000),
    }
}

pub fn heading(title: &str, explanation: &str) {
    println!("\n## {title}\n\n{explanation}");
}

/// Each row is a label and its figures.
pub fn table<C: fmt::Display>(
    headings: &[&str],
    rows: impl IntoIterator<Item = (impl fmt::Display, impl IntoIterator<Item = C>)>,
) {
    println!("\n| {} |\n|{}", headings.join(" | "), " --- |".repeat(headings.len()));
    for (label, cells) in rows {
        let cells: Vec<_> = cells.into_iter().map(|cell| cell.to_string()).collect();
        println!("| {label} | {} |", cells.join(" | "));
    }
}

#[derive(Clone, Copy)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Bound {
    fn admits(self, measured: f64) -> bool {
        measured.is_finite()
            && match self {
                Self::AtLeast(least) => measured >= least,
                Self::AtMost(most) => measured <= most,
            }
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(least) => write!(f, "≥ {least}"),
            Self::AtMost(most) => write!(f, "≤ {most}"),
        }
    }
}

/// A measured figure, and what it is held to.
pub struct Goal {
    work: String,
    measured: f64,
    must: Option<Bound>,
    aim: Option<Bound>,
}

impl Goal {
    pub fn new(work: impl Into<String>, measured: f64) -> Self {
        Self { work: work.into(), measured, must: None, aim: None }
    }

    pub fn must(self, bound: Bound) -> Self {
        Self { must: Some(bound), ..self }
    }

    pub fn aim(self, bound: Bound) -> Self {
        Self { aim: Some(bound), ..self }
    }

    fn verdict(&self) -> &'static str {
        let holds = |bound: Option<Bound>| bound.map(|bound| bound.admits(self.measured));
        match (holds(self.must), holds(self.aim)) {
            (Some(false), _) => "**missed**",
            (_, Some(true)) => "aim reached",
            (Some(true), _) => "reached",
            (None, _) => "short of the aim",
        }
    }
}

pub fn verdicts(goals: &[Goal]) {
    heading("Goals", "Each ratio is of two medians above.");
    let shown = |bound: Option<Bound>| bound.map(|bound| bound.to_string()).unwrap_or_default();
    let cells = |goal: &Goal| {
        [number(goal.measured), shown(goal.must), shown(goal.aim), goal.verdict().to_owned()]
    };
    let rows = goals.iter().map(|goal| (&goal.work, cells(goal)));
    table(&["Work", "Measured", "Must reach", "Aim", "Verdict"], rows);
}

#[cfg(test)]
mod tests {
    use super::Bound::{AtLeast, AtMost};
    use super::*;

    #[test]
    fn samples_show_their_median_and_range() {
        let shown = |values: &[f64]| Samples::from_iter(values.iter().copied()).to_string();
        assert_eq!(shown(&[1_234_567.0, 0.04567, 38_049.0]), "38,000 (0.0457–1,230,000)");
        assert_eq!(shown(&[4.0, 1.0, 2.0, 100.0]), "3.00 (1.00–100)");
        assert_eq!(shown(&[-1500.0]), "-1,500");
    }

    #[test]
    fn a_goal_is_judged_by_the_best_bound_that_it_keeps() {
        let verdict = |ratio| Goal::new("", ratio).must(AtLeast(2.0)).aim(AtLeast(4.0)).verdict();
        assert_eq!([1.9, 2.0, 4.0].map(verdict), ["**missed**", "reached", "aim reached"]);
        assert_eq!([f64::NAN, f64::INFINITY].map(verdict), ["**missed**"; 2]);
        assert_eq!(Goal::new("", 301.0).aim(AtMost(300.0)).verdict(), "short of the aim");
    }
}
