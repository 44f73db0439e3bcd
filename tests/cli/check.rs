use super::{BOOKS, outcome};
use crate::support::{Scenario, assert_contains, stuntdb};

#[test]
fn it_lists_routes_and_marks_those_that_are_never_reached() {
    let narrow = BOOKS.replace("$1", "7");
    let scenario =
        Scenario::of(&[("a.yaml", BOOKS), ("b.yaml", &narrow), ("outage/c.yaml", &narrow)]);
    let (status, out, _) = outcome(stuntdb().arg("check").arg(scenario.path()));
    let lines: Vec<_> = out.lines().collect();
    assert_eq!((status, lines.len(), lines[3]), (0, 4, "3 routes, 0 problems"), "{out}");
    assert_contains(lines[1], &["b.yaml:3", "is never reached: a.yaml:3"]);
    assert!(lines[2].starts_with("outage/c.yaml:3") && !lines[2].contains("never"), "{out}");
}

#[test]
fn it_reports_every_file_that_does_not_load() {
    let scenario =
        Scenario::of(&[("a.yaml", BOOKS), ("b.wasm", ""), ("c.yaml", "version: 1\nstub: []")]);
    let (status, out, error) = outcome(stuntdb().arg("check").arg(scenario.path()));
    assert_eq!(status, 1);
    assert_contains(&out, &["a.yaml:3", "1 route, 2 problems"]);
    assert_contains(&error, &["error: b.wasm: ", "error: c.yaml:2: "]);
}
