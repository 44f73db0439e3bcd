//! How far a statement is from a pattern, and where the two part.

use super::sql::Mismatch;
use super::{ArgumentBinding, Matcher, Reading, TableTest, Test, kind_name};
use crate::sql::Statement;
use crate::text::{clip, printable};
use foldhash::HashSet;

/// Distances of routes that have the statement's form are below this.
const OTHER_FORM: usize = 10;
/// Characters shown before and after the first difference.
const CONTEXT: usize = 45;

#[derive(Debug)]
pub(crate) struct Nearest {
    pub distance: usize,
    pub difference: String,
}

/// A statement made ready to be compared with many patterns.
pub(super) struct Probe<'s> {
    statement: &'s Statement,
    words: HashSet<&'s str>,
}

fn words(text: &str) -> HashSet<&str> {
    text.split([' ', ',', '(', ')', '.'])
        .filter(|word| !word.is_empty() && !word.starts_with('$'))
        .take(1000)
        .collect()
}

impl<'s> Probe<'s> {
    pub(super) fn new(statement: &'s Statement) -> Self {
        Self { statement, words: words(&statement.form.key) }
    }

    /// Returns `None` if the pattern matches, or is nothing like the statement.
    pub(super) fn distance(&self, matcher: &Matcher) -> Option<usize> {
        match matcher.test() {
            Test::Sql(readings) if !matcher.matches(self.statement) => {
                Some(self.closest(readings)?.0)
            }
            Test::Table(test) if !matcher.matches(self.statement) => {
                Some(self.table(test)?.distance)
            }
            _ => None,
        }
    }

    fn closest<'r>(&self, readings: &'r [Reading]) -> Option<(usize, &'r Reading)> {
        readings
            .iter()
            .map(|reading| (self.sql_distance(reading), reading))
            .min_by_key(|(distance, _)| *distance)
    }

    fn sql_distance(&self, reading: &Reading) -> usize {
        let (ours, theirs) = (&self.statement.form, &reading.statement.form);
        if ours.key == theirs.key {
            return reading
                .mismatches(self.statement, ArgumentBinding::Bound, OTHER_FORM - 2)
                .len();
        }
        let other = words(&theirs.key);
        let shared = other.iter().filter(|word| self.words.contains(*word)).count();
        let unshared = 100 - 200 * shared / (self.words.len() + other.len()).max(1);
        let elsewhere = ours.tables.first() != theirs.tables.first();
        OTHER_FORM
            + unshared
            + 50 * usize::from(ours.kind != theirs.kind)
            + 40 * usize::from(elsewhere)
    }

    fn table(&self, test: &TableTest) -> Option<Nearest> {
        let tables = self.statement.tables();
        let named = tables.iter().any(|table| test.names(table));
        let (distance, difference) = match test.kind {
            Some(kind) if named && kind != self.statement.kind() => {
                let (route, found) = (kind_name(kind), kind_name(self.statement.kind()));
                (60, format!("the route is for kind {route}, and the statement is of kind {found}"))
            }
            _ => {
                let table = clip(tables.first()?, 100);
                let edits = strsim::levenshtein(&table, &clip(&test.table, 100));
                (
                    60 + 15 * edits.min(10),
                    format!(
                        "the route is for table {}, and the statement is on {table}",
                        test.table
                    ),
                )
            }
        };
        Some(Nearest { distance: OTHER_FORM + distance, difference })
    }
}

impl Matcher {
    /// How far the statement is from matching, and lines that show where the two differ.
    pub(crate) fn difference(&self, statement: &Statement) -> Option<Nearest> {
        let probe = Probe::new(statement);
        match self.test() {
            _ if self.matches(statement) => None,
            Test::Table(test) => probe.table(test),
            Test::Sql(readings) => {
                let (distance, reading) = probe.closest(readings)?;
                let difference = match reading.statement.form.key == statement.form.key {
                    true => arguments(reading, statement),
                    false => texts(&reading.statement.form.key, &statement.form.key),
                };
                Some(Nearest { distance, difference })
            }
            _ => None,
        }
    }
}

fn arguments(reading: &Reading, statement: &Statement) -> String {
    let show = |statement: &Statement, index: usize| {
        statement
            .values
            .get(index)
            .map(|value| clip(&value.to_string(), 100).into_owned())
            .unwrap_or_default()
    };
    let lines = reading.mismatches(statement, ArgumentBinding::Bound, 3).into_iter().map(|mismatch| match mismatch {
        Mismatch::Value { argument, expected } => {
            let column = statement.form.slots.get(argument).and_then(|slot| slot.column.as_ref());
            let column = column.map(|column| format!(" ({column})")).unwrap_or_default();
            let (found, expected) = (show(statement, argument), show(&reading.statement, expected));
            format!("argument ${}{column} is {found}, and the route wants {expected}", argument + 1)
        }
        Mismatch::Length { found, expected } => {
            format!("a list has {found} members, and the route's has {expected}; a list of one placeholder matches any length")
        }
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The two texts one above the other, and a mark under the word where they part.
fn texts(route: &str, statement: &str) -> String {
    let same: usize = route
        .chars()
        .zip(statement.chars())
        .take_while(|(a, b)| a == b)
        .map(|(c, _)| c.len_utf8())
        .sum();
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let continues = |text: &str| text.get(same..).is_some_and(|rest| rest.starts_with(in_word));
    let mut shared = route.get(..same).unwrap_or_default();
    if continues(route) || continues(statement) {
        shared = shared.trim_end_matches(in_word);
    }
    let lead = match shared.char_indices().nth_back(CONTEXT) {
        Some((start, _)) => format!("…{}", shared.get(start..).unwrap_or_default()),
        None => shared.to_owned(),
    };
    let lead = printable(&lead);
    let rest = |text: &str| {
        printable(&clip(text.get(shared.len()..).unwrap_or_default(), CONTEXT)).into_owned()
    };
    let indent = " ".repeat(lead.chars().count());
    format!(
        "route:     {lead}{}\nstatement: {lead}{}\n           {indent}^",
        rest(route),
        rest(statement)
    )
}
