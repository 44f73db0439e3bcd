//! What `run` says when its command has ended.

use super::plural;
use crate::engine::Engine;
use crate::server::NAME;
use crate::stubs::suggest;
use crate::text::{clip, printable};
use indexmap::IndexMap;
use std::fmt::Write as _;
use std::io::Write as _;

/// Paragraphs shown of each sort.
const SHOWN: usize = 20;

/// Paragraphs, each with the databases that it is true of. Parallel tests tend to repeat them.
#[derive(Default)]
struct Paragraphs(IndexMap<String, Vec<String>>);

impl Paragraphs {
    fn add(&mut self, database: &str, paragraphs: impl IntoIterator<Item = String>) {
        for paragraph in paragraphs {
            self.0.entry(paragraph).or_default().push(database.to_owned());
        }
    }

    fn write(&self, text: &mut String) {
        for (paragraph, databases) in self.0.iter().take(SHOWN) {
            let _ = match databases.as_slice() {
                [first, others @ ..] if !others.is_empty() => {
                    writeln!(text, "[{first} and {} more] {paragraph}", others.len())
                }
                _ => writeln!(text, "[{}] {paragraph}", databases.concat()),
            };
        }
        if self.0.len() > SHOWN {
            let _ = writeln!(text, "and {} more", self.0.len() - SHOWN);
        }
    }
}

/// Verifies every database that was used, and returns whether all passed.
pub(super) fn report(engine: &Engine) -> bool {
    let mut databases = engine.databases();
    databases.retain(|database| database.was_used());
    let dropped = engine.dropped();
    let used = databases.len() as u64 + dropped.used;
    if used == 0 {
        // A command that never connected has not met any `times` either.
        databases.extend(engine.database(NAME));
    }
    let (mut faults, mut notes) = (Paragraphs::default(), Paragraphs::default());
    let present =
        databases.iter().map(|database| (database.name.clone(), database.findings(engine)));
    for (name, findings) in present.chain(dropped.findings) {
        let schema = engine.scenario().layout(&name).schema.clone();
        let advised = findings.faults(|unmatched| {
            format!("A stub for it:\n{}", suggest(&unmatched.statement, &unmatched.shape, &schema))
        });
        faults.add(&name, advised);
        let repeats = findings.repeats.iter().map(|(normalized, run)| {
            format!("likely N+1, {run} times in a row: {}", clip(normalized, 400))
        });
        notes.add(&name, repeats.chain(findings.remarks));
    }
    let passed = faults.0.is_empty();
    let mut text = String::new();
    notes.write(&mut text);
    let unused = Vec::from_iter(engine.unused_files());
    if !unused.is_empty() {
        let more = unused
            .len()
            .checked_sub(SHOWN + 1)
            .map(|it| format!(" and {} more", it + 1))
            .unwrap_or_default();
        let _ = writeln!(
            text,
            "no test used these recordings: {}{more}",
            unused[..unused.len().min(SHOWN)].join(", ")
        );
    }
    faults.write(&mut text);
    let _ = match passed {
        true => writeln!(text, "stuntdb: verification passed, {} used", plural(used, "database")),
        false => writeln!(
            text,
            "stuntdb: verification failed, {}",
            plural(faults.0.len() as u64, "fault")
        ),
    };
    let _ = std::io::stderr().write_all(printable(&text).as_bytes());
    passed
}
