//! The flags that test fixtures rest on: `--mode` and `--until-stdin-closes`.

use super::{BOOKS, outcome};
use crate::support::oracle::Postgres;
use crate::support::sql::rows;
use crate::support::{Scenario, assert_contains, connect, stuntdb, wait_for};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

const PLAIN: &str = "select title from books";
const COMPUTED: &str = "select upper(title) from books";

fn books() -> Scenario {
    Scenario::of(&[
        ("schema.sql", "create table books (id bigint primary key, title text);"),
        ("data/books.csv", "id,title\n1,Dune\n"),
    ])
}

fn ask(scenario: &Scenario, flags: &[&str], sql: &str) -> Command {
    let mut run = stuntdb();
    run.arg("run").arg(scenario.path()).args(flags).args(["--", "psql", "-XAtc", sql]);
    run
}

/// The answer, or `None` if nothing answers.
#[track_caller]
fn answer(command: &mut Command) -> Option<String> {
    let (status, out, error) = outcome(command);
    assert!(status == 0 || error.contains("unmatched"), "{error}");
    (status == 0).then(|| out.trim_end().to_owned())
}

#[test]
fn the_mode_says_who_answers_whatever_the_scenario_holds() {
    let scenario = books();
    let in_mode = |mode, sql| answer(&mut ask(&scenario, &["--mode", mode], sql));
    assert_eq!(answer(&mut ask(&scenario, &[], PLAIN)), None);
    assert_eq!(in_mode("tables", PLAIN).unwrap(), "Dune");

    assert_eq!(in_mode("record", COMPUTED).unwrap(), "DUNE");
    let recording = scenario.read("recordings/default.yaml");
    scenario.write("data/books.csv", "id,title\n1,Emma\n");
    scenario.write("tables.yaml", "version: 1\ntables: all\n");
    assert_eq!(in_mode("replay", COMPUTED).unwrap(), "DUNE");
    assert_eq!(in_mode("replay", PLAIN), None);
    assert_eq!(in_mode("tables", COMPUTED), None);
    assert_eq!(in_mode("local", COMPUTED).unwrap(), "EMMA");
    assert_eq!(scenario.read("recordings/default.yaml"), recording);
}

#[test]
fn the_environment_gives_the_mode_unless_the_flag_does() {
    let scenario = books();
    let (status, _, error) = outcome(ask(&scenario, &[], PLAIN).env("STUNTDB_MODE", "replay"));
    assert_eq!(status, 1);
    assert_contains(&error, &["has no recording to replay", "mode `record`"]);
    let mut both = ask(&scenario, &["--mode", "tables"], PLAIN);
    assert_eq!(answer(both.env("STUNTDB_MODE", "replay")).unwrap(), "Dune");
}

fn serve(scenario: &Scenario, flags: &[&str]) -> Command {
    let mut serve = stuntdb();
    serve.arg("serve").arg(scenario.path()).args(["--port", "0", "--until-stdin-closes"]);
    serve.args(flags).stdin(Stdio::piped()).stdout(Stdio::piped());
    serve
}

/// The process and its URL.
fn start(serve: &mut Command) -> (Child, String) {
    let mut child = serve.spawn().unwrap();
    let url = BufReader::new(child.stdout.take().unwrap()).lines().next();
    (child, url.unwrap().unwrap())
}

fn close_with(mut child: Child, last_words: &str) {
    child.stdin.take().unwrap().write_all(last_words.as_bytes()).unwrap();
    assert!(wait_for("the server to end", || child.try_wait().unwrap()).success());
}

#[tokio::test]
async fn a_fixtures_server_ends_with_its_input_though_a_client_is_connected() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let (mut child, url) = start(&mut serve(&scenario, &[]));
    child.stdin.as_mut().unwrap().write_all(b"a line is not the end\n").unwrap();
    let client = connect(&url).await;
    assert_eq!(rows(&client, "select title from books where id = 1").await, ["Dune"]);
    close_with(child, "");
}

#[test]
fn a_fixtures_server_starts_only_if_every_file_loads() {
    let scenario = Scenario::of(&[("a.yaml", &BOOKS.replace("rows", "rose"))]);
    let (status, out, error) = outcome(&mut serve(&scenario, &[]));
    assert_eq!((status, &*out), (1, ""));
    assert_contains(&error, &["a.yaml:6"]);
}

#[tokio::test]
async fn a_fixtures_recording_replaces_the_last_only_if_its_tests_passed() {
    let (scenario, upstream) = (Scenario::of(&[]), Postgres::shared().database(""));
    for (word, verdict, kept) in
        [("one", "passed\n", "ONE"), ("two", "", "ONE"), ("three", "passed\n", "THREE")]
    {
        let flags = ["--mode", "record", "--upstream", &upstream];
        let (child, url) = start(&mut serve(&scenario, &flags));
        rows(&connect(&url).await, &format!("select upper('{word}')")).await;
        close_with(child, verdict);
        let recording = scenario.read("recordings/default.yaml");
        let found = ["ONE", "TWO", "THREE"].into_iter().filter(|it| recording.contains(it));
        assert_eq!(Vec::from_iter(found), [kept], "{recording}");
    }
}
