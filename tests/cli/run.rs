use super::{BOOKS, outcome};
use crate::support::{Scenario, assert_contains, stuntdb};
use rustix::process::{Pid, Signal, kill_process};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

fn run(scenario: &Scenario, flags: &[&str], script: &str) -> Command {
    let mut command = stuntdb();
    command.arg("run").arg(scenario.path()).args(flags).args(["--", "sh", "-c", script]);
    command
}

const QUERY: &str = "psql -XAtc 'select title from books where id = 1'";

#[test]
fn the_command_finds_the_server_by_each_variable() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let script = format!(
        r#"{QUERY} && PGPASSWORD= PGPORT=1 {QUERY} "$DATABASE_URL" && test $JDBC_URL = $SPRING_DATASOURCE_URL &&
        PGPASSWORD= PGPORT=1 {QUERY} "${{JDBC_URL#jdbc:}}""#
    );
    let (status, out, error) =
        outcome(&mut run(&scenario, &["--password", "p@ss/ &word"], &script));
    assert_eq!((status, &*out), (0, "Dune\nDune\nDune\n"), "{error}");
    assert_eq!(error, "stuntdb: verification passed, 1 database used\n");
}

#[test]
fn with_mysql_the_variables_have_their_mysql_forms() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let script = "echo $DATABASE_URL $JDBC_URL; mariadb --no-defaults -Ne 'select title from books where id = 1'";
    let (status, out, error) = outcome(&mut run(&scenario, &["--mysql"], script));
    assert_eq!(status, 0, "{error}");
    assert_contains(&out, &["mysql://stuntdb@127.0.0.1:", " jdbc:mysql://127.0.0.1:", "\nDune\n"]);
}

#[test]
fn the_exit_status_is_the_commands() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    assert_eq!(outcome(&mut run(&scenario, &[], "exit 7")).0, 7);
    assert_eq!(outcome(&mut run(&scenario, &[], "kill -9 $$")).0, 137);
    let (status, _, error) =
        outcome(stuntdb().arg("run").arg(scenario.path()).args(["--", "./absent"]));
    assert_eq!(status, 127);
    assert_contains(&error, &["cannot run ./absent"]);
}

#[test]
fn a_swallowed_error_fails_the_run_and_its_stub_is_ready_to_paste() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let script =
        "psql -Xd other -c \"select name from authors where born > 1900\" 2>/dev/null; true";
    let (status, _, error) = outcome(&mut run(&scenario, &[], script));
    assert_eq!(status, 1);
    assert_contains(
        &error,
        &[
            "[other] unmatched 1 time: select name from authors where born > $1 [1900]",
            "verification failed, 1 fault",
        ],
    );
    let stub = error.split("A stub for it:\n").nth(1).unwrap().split("stuntdb: ").next().unwrap();
    scenario.write("b.yaml", format!("version: 1\nstubs:\n{stub}"));
    let (status, _, error) = outcome(&mut run(&scenario, &[], script));
    assert_eq!(status, 0, "{error}");
}

#[test]
fn unmet_times_fail_the_run_even_if_nothing_connected() {
    let scenario = Scenario::of(&[("a.yaml", &format!("{BOOKS}    times: 2\n"))]);
    for script in ["true", QUERY] {
        let (status, _, error) = outcome(&mut run(&scenario, &[], script));
        assert_eq!(status, 1);
        assert_contains(&error, &["unmet: a.yaml:3"]);
    }
    assert_eq!(outcome(&mut run(&scenario, &[], &format!("{QUERY}; {QUERY}"))).0, 0);
}

#[test]
fn a_statement_repeated_many_times_is_a_likely_n_plus_one() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let repeat = |times| {
        format!("seq {times} | sed 's/.*/select title from books where id = &;/' | psql -X")
    };
    let (status, _, error) = outcome(&mut run(&scenario, &[], &repeat(12)));
    assert_eq!(status, 0);
    assert_contains(
        &error,
        &["likely N+1, 12 times in a row: select title from books where id = $1"],
    );
    assert!(!outcome(&mut run(&scenario, &[], &repeat(9))).2.contains("N+1"));
}

#[test]
fn a_file_that_does_not_load_keeps_the_command_from_running() {
    let scenario = Scenario::of(&[("a.yaml", &BOOKS.replace("rows", "rose"))]);
    let (status, out, error) = outcome(&mut run(&scenario, &[], "echo ran"));
    assert_eq!((status, &*out), (1, ""));
    assert_contains(&error, &["a.yaml:6"]);
}

#[test]
fn streams_and_signals_reach_the_command_while_the_server_still_answers() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let script = format!(
        "trap \"{QUERY}; exit 5\" INT TERM HUP; read word; echo $word; while :; do sleep 0.01; done"
    );
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let mut command = run(&scenario, &[], &script);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(b"ready\n").unwrap();
        let (mut out, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        out.read_line(&mut text).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        out.read_to_string(&mut text).unwrap();
        assert_eq!((child.wait().unwrap().code(), &*text), (Some(5), "ready\nDune\n"));
    }
}

#[test]
fn a_handler_that_fails_on_housekeeping_alone_fails_the_run() {
    let stubs = "version: 1\nstubs: [{regex: '^select', count: 1}]";
    let scenario = Scenario::of(&[("a.yaml", stubs)]);
    let (status, _, error) =
        outcome(&mut run(&scenario, &[], "psql -Xd other -c 'select 1'; true"));
    assert_eq!(status, 1, "{error}");
    assert_contains(&error, &["[other] failed 1 time: a.yaml"]);
}
