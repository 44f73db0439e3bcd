//! `--ui` and `--report`. The tests themselves are in JavaScript, which drives Chromium.

use crate::support::{assert_contains, kept, output_of, root, stuntdb, tools};

fn passes(file: &str) {
    let folder = root().join("tests/page");
    let mut node = tools::node_with(&folder);
    node.env("STUNTDB", stuntdb().get_program()).env("STUNTDB_CACHE", kept("cache"));
    let output = output_of(node.arg("--test-reporter=tap").arg(folder.join(file)));
    assert_contains(&output, &["\nok 1 ", "# fail 0\n", "# skipped 0\n"]);
}

#[test]
fn the_live_page_shows_and_steers_what_drivers_do() {
    passes("live.test.js");
}

#[test]
fn a_report_opens_on_what_failed_and_shows_no_markup_or_secret() {
    passes("report.test.js");
}

#[test]
fn the_port_answers_only_the_page() {
    passes("http.test.js");
}
