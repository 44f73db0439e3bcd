//! Which files count, and in what order.

use super::{ASK, saying};
use crate::support::{Scenario, assert_contains};
use std::os::unix::fs::symlink;
use stuntdb::{Limits, Options, Server};

fn word(server: &Server, database: &str) -> String {
    let answer = server.database(database).unwrap().execute(ASK, &[]).unwrap();
    answer.rows[0][0].as_str().unwrap().to_owned()
}

#[test]
fn a_named_scenario_is_asked_before_the_root() {
    let scenario = Scenario::of(&[
        ("a.yaml", &saying("root")),
        ("outage/z.yaml", &saying("outage")),
        ("other/data/books.csv", "id\n2\n"),
        ("data/books.csv", "id\n1\n"),
    ]);
    let server = Server::start(scenario.path()).unwrap();
    for (database, wanted) in
        [("outage", "outage"), ("outage__7", "outage"), ("outage_7", "root"), ("other", "root")]
    {
        assert_eq!(word(&server, database), wanted, "{database}");
    }
    let seeded = |name| server.database(name).unwrap().rows("books")[0].0.clone();
    assert_eq!([seeded("other"), seeded("outage"), seeded("app")], ["2", "1", "1"]);
}

#[test]
fn added_stubs_come_first_then_files_by_name_then_recordings() {
    let scenario = Scenario::of(&[
        ("y.yml", &saying("y").replace("    rows", "    times: 1\n    rows")),
        ("x.yaml", &saying("x").replace("    rows", "    times: 1\n    rows")),
        ("recordings/a.yaml", &saying("recorded")),
    ]);
    let server = Server::start(scenario.path()).unwrap();
    let added = "{sql: select word from words, rows: [[added]], times: 1}";
    server.database("app").unwrap().stub(added).unwrap();
    assert_eq!([(); 4].map(|()| word(&server, "app")), ["added", "x", "y", "recorded"]);
}

#[test]
fn what_is_no_handler_is_ignored() {
    let ignored = [
        "README.md",
        ".a.yaml",
        "#a.yaml#",
        ".#a.yaml",
        "a.yaml~",
        "a.yaml.swp",
        "data/~$a.csv",
        "data/notes.txt",
        "source/package.json",
        "source/index.js",
        "node_modules/a.js",
        "named/deeper/a.yaml",
        ".git/a.yaml",
    ];
    let scenario = Scenario::of(&ignored.map(|name| (name, "}{ no handler")));
    scenario.write("z.yaml", saying("z"));
    assert_eq!(word(&Server::start(scenario.path()).unwrap(), "source"), "z");
}

#[test]
fn an_ending_counts_in_any_case() {
    let scenario = Scenario::of(&[("A.YAML", "}{"), ("B.WASM", ""), ("data/C.JSON", "}{")]);
    let error = Server::start(scenario.path()).unwrap_err().to_string();
    assert_contains(&error, &["A.YAML:", "B.WASM:", "C.JSON:"]);
}

#[test]
fn a_link_cannot_lead_outside_the_scenario() {
    for (link, target) in
        [("a.yaml", "../secret/a.yaml"), ("named", "../secret"), ("data", "../secret")]
    {
        let outer = Scenario::of(&[("secret/a.yaml", "hunter2: 1"), ("db/README", "")]);
        symlink(target, outer.path().join("db").join(link)).unwrap();
        let error = Server::start(outer.path().join("db")).unwrap_err().to_string();
        assert_contains(&error, &[link, "outside the scenario"]);
        assert!(!error.contains("hunter2"), "{error}");
    }
}

#[test]
fn a_pipe_is_refused_without_waiting_for_a_writer() {
    let scenario = Scenario::of(&[]);
    crate::support::output_of(
        std::process::Command::new("mkfifo").arg(scenario.path().join("a.yaml")),
    );
    let error = Server::start(scenario.path()).unwrap_err().to_string();
    assert_eq!(error, "a.yaml: is not a regular file");
}

#[test]
fn two_files_cannot_seed_one_collection() {
    let scenario = Scenario::of(&[("data/a.csv", "id\n1\n"), ("data/a.yaml", "[{id: 2}]")]);
    let error = Server::start(scenario.path()).unwrap_err().to_string();
    assert_contains(&error, &["data/a.yaml: another file seeds"]);
}

#[test]
fn files_just_within_the_size_limits_load_and_those_just_over_do_not() {
    let text = saying("a");
    let scenario = Scenario::of(&[("a.yaml", &text), ("b.yaml", &text)]);
    let start = |set: &dyn Fn(&mut Limits)| {
        let mut options = Options::default();
        set(&mut options.limits);
        Server::with_options(scenario.path(), options).map_err(|error| error.to_string())
    };
    start(&|limits| limits.file_size = text.len()).unwrap();
    let error = start(&|limits| limits.file_size = text.len() - 1).unwrap_err();
    assert_contains(&error, &["a.yaml: ", "--max-file-size"]);
    start(&|limits| limits.scenario_size = 2 * text.len()).unwrap();
    let error = start(&|limits| limits.scenario_size = 2 * text.len() - 1).unwrap_err();
    assert_contains(&error, &["b.yaml: ", "--max-scenario-size"]);
}
