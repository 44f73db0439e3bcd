//! Files of sample values.
//!
//! A line `== a; b` names the types of the samples under it. A line `~ REGEX` stands for seeded
//! random texts that match. Any other line is one sample, between its first and last `|` if it
//! has spaces to keep. A line that begins with `#` is a comment.

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// Each type of a file under `tests/`, with its samples. `STUNTDB_TEST_SAMPLES` sets how many
/// texts a regular expression stands for.
pub fn read(file: &str) -> Vec<(String, Vec<String>)> {
    let each = std::env::var("STUNTDB_TEST_SAMPLES").map_or(12, |count| count.parse().unwrap());
    let text = std::fs::read_to_string(crate::support::root().join("tests").join(file)).unwrap();
    let mut runner = TestRunner::deterministic();
    let mut types = Vec::new();
    for section in text.split("\n== ").skip(1) {
        let mut lines = section.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        let names = lines.next().unwrap();
        let lines: Vec<_> = lines.collect();
        for name in names.split("; ") {
            let mut samples = Vec::new();
            for line in &lines {
                match line.strip_prefix("~ ") {
                    Some(regex) => {
                        let texts = proptest::string::string_regex(regex).unwrap();
                        samples.extend(
                            (0..each).map(|_| texts.new_tree(&mut runner).unwrap().current()),
                        );
                    }
                    None => {
                        let kept = line.strip_prefix('|').and_then(|rest| rest.strip_suffix('|'));
                        samples.push(kept.unwrap_or(line).to_owned());
                    }
                }
            }
            types.push((name.to_owned(), samples));
        }
    }
    assert!(!types.is_empty(), "{file} names no type");
    types
}
