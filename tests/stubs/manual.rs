//! The examples of the manual, run as printed.

use super::client::Client;
use crate::support::{Scenario, Served, docs};

/// Saves each block that opens with a comment naming its file, and runs the `sql` blocks, in which
/// the comment after a statement is its answer, or with `…` the start of it.
fn run(page: &str, more: &[(&str, &str)]) {
    let scenario = Scenario::of(more);
    let sql = docs::blocks(page, "sql");
    let (schemas, sessions): (Vec<_>, Vec<_>) =
        sql.iter().partition(|block| block.starts_with("-- db/"));
    for block in docs::blocks(page, "yaml").iter().chain(schemas) {
        let (_, name) = block.lines().next().unwrap().split_once(" db/").unwrap();
        scenario.write(name, block);
    }
    let server = Served::start(scenario.path(), &[]);
    let client = Client::new(&server.url("manual"));
    assert!(!sessions.is_empty());
    for line in sessions.iter().flat_map(|block| block.lines()).filter(|line| !line.is_empty()) {
        let (statement, expected) = line.split_once("  -- ").unwrap();
        let answer = client.ask(statement).replace('\n', ", ").replace('∅', "NULL");
        match expected.strip_suffix('…') {
            Some(start) => assert!(answer.starts_with(start), "{statement}: {answer}"),
            None => assert_eq!(answer, expected, "{statement}"),
        }
    }
}

#[test]
fn the_examples_of_stubs_and_data_sets_answer_as_printed() {
    let csv = docs::blocks("docs/stubs.md", "csv");
    run("docs/stubs.md", &[("bestsellers.csv", &csv[0]), ("data/books.csv", &csv[1])]);
}

#[test]
fn the_example_recording_answers_as_printed() {
    run("docs/recording.md", &[]);
}
