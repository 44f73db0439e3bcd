//! Stub files that must not load.

use super::{SCHEMA, assert_reported, check};
use crate::support::Scenario;

/// The text of a file, and the line and the words of its fault.
#[rustfmt::skip]
const FAULTS: &[(&str, usize, &str)] = &[
    ("stubs:\n  - sql: select 1\n    row: [[1]]", 3, "unknown key `row`; did you mean `rows`?"),
    ("version: 1\nstub: []", 2, "did you mean `stubs`?"),
    ("stubs:\n  - {sql: select 1, rowz: 1}\nversion: 2", 3, "upgrade stuntdb"),
    ("- sql: select id from books\n  rows:\n    - [1]\n    - [x]", 4, "column `id` (int8)"),
    ("- sql: select price from books\n  rows: [[1234567.5]]", 2, "column `price`"),
    ("- sql: select id, title from books\n  rows:\n    - [1, Dune, Messiah]", 3, "3 cells"),
    ("- sql: select id from books\n  rows: [1]", 2, "each row must be a list"),
    ("- sql: select id from books\n  rows: [{idd: 1}]", 2, "did you mean `id`?"),
    ("- sql: select id from books\n  count: 3", 2, "a query needs `rows`"),
    ("- sql: select id from books", 1, "no answer"),
    ("- sql: delete from t\n  count: 1\n  error: no", 1, "two answers"),
    ("- sql: delete from t\n  count: 1\n  sql: delete from u", 3, "is a `- ` missing"),
    ("- sql: delete from t\n  count: -1", 2, "whole number"),
    ("- sql: delete from t\n  count: 1\n  times: 0", 3, "1 or more"),
    ("- sql: delete from t\n  count: 1\n  delay_ms: 999999999", 3, "--max-delay"),
    ("- sql: delete from t\n  error: {sqlstate: 123}", 2, "no SQLSTATE"),
    ("- sql: delete from books where id = $1\n  with: {idd: 1}\n  count: 1", 2, "did you mean `id`?"),
    ("- sql: delete from books where id = $1\n  with: {id: x}\n  count: 1", 2, "in `with`"),
    ("- sql: delete from books where id = $1\n  with: [1, 2]\n  count: 1", 2, "2 values"),
    ("- sql: delete from t where a = $1\n  with: [{regex: (}]\n  count: 1", 2, "regular expression"),
    ("- sql: delete from t where a = $1\n  arguments: [int4, int4]\n  count: 1", 2, "2 types"),
    ("- sql: select 1; select 2\n  rows: [[1]]", 1, "one statement"),
    ("- table: books\n  kind: upsert\n  count: 1", 2, "unknown kind"),
    ("- count: 1", 1, "exactly one of"),
    ("- sql: select 1\n\trows: [[1]]", 2, "Indent with spaces"),
    ("- sql: select 1\n  rows: !include other.yaml", 2, "unknown tag"),
    ("- sql: select 1\n  csv: missing.csv", 2, "missing.csv"),
    ("- sql: select id from books\n  csv: bad.csv", 2, "bad.csv:3: column `id`"),
];

#[test]
fn a_fault_is_reported_with_its_file_line_and_remedy() {
    let scenario = Scenario::of(&[("schema.sql", SCHEMA), ("bad.csv", "id\n1\nx\n")]);
    for (index, (text, ..)) in FAULTS.iter().enumerate() {
        scenario.write(&format!("case-{index}.yaml"), text);
    }
    let (status, report) = check(&scenario, &[]);
    assert_eq!(status, Some(1));
    for (index, (_, line, cause)) in FAULTS.iter().enumerate() {
        assert_reported(&report, &format!("case-{index}.yaml:{line}"), cause);
    }
}

#[test]
fn aliases_and_nesting_are_bounded() {
    let level =
        |n: usize| format!("x-{n}: &a{n} [{}]\n", vec![format!("*a{}", n - 1); 10].join(", "));
    let laughs = format!("x-0: &a0 [ha]\n{}", (1..30).map(level).collect::<String>());
    let nested = |depth| format!("x-deep: {}{}", "[".repeat(depth), "]".repeat(depth));
    let scenario = Scenario::of(&[
        ("laughs.yaml", &laughs),
        ("deep.yaml", &nested(100_000)),
        ("dashes.yaml", &"- ".repeat(100_000)),
        ("loop.yaml", "x-a: &a [*a]"),
    ]);
    let (status, report) = check(&scenario, &[]);
    assert_eq!(status, Some(1));
    assert_reported(&report, "laughs.yaml:7", "aliases expand");
    assert_reported(&report, "deep.yaml:1", "nested");
    assert_reported(&report, "dashes.yaml:1", "nested");
    assert_reported(&report, "loop.yaml:1", "alias");
    assert_eq!(check(&Scenario::of(&[("deep.yaml", &nested(60))]), &[]).0, Some(0));
}

#[test]
fn a_csv_path_cannot_leave_the_scenario() {
    let outside = Scenario::of(&[("private.csv", "word\nopen sesame\n")]);
    let (scenario, private) = (Scenario::of(&[]), outside.path().join("private.csv"));
    std::os::unix::fs::symlink(&private, scenario.path().join("link.csv")).unwrap();
    std::os::unix::fs::symlink(outside.path(), scenario.path().join("folder")).unwrap();
    let climbing = format!("../{}/private.csv", outside.path().file_name().unwrap().display());
    let paths = [&climbing, private.to_str().unwrap(), "link.csv", "folder/private.csv"];
    for (index, path) in paths.iter().enumerate() {
        // Were the file read, the fault would quote its cell.
        let stub = format!("sql: select word from t\ncolumns: [word int4]\ncsv: {path}");
        scenario.write(&format!("case-{index}.yaml"), stub);
    }
    let (status, report) = check(&scenario, &[]);
    assert_eq!(status, Some(1));
    assert!(!report.contains("sesame"), "{report}");
    for index in 0..paths.len() {
        assert_reported(&report, &format!("case-{index}.yaml:3"), "scenario");
    }
}
