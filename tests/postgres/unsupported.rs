//! What is not supported says so, on a connection that stays usable.

use super::stubbed;
use super::wire::Wire;
use crate::support::{Scenario, Served, assert_contains, docs};

#[test]
fn each_statement_that_the_manual_lists_as_unsupported_says_so() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    let blocks = docs::blocks("docs/postgres.md", "sql");
    let listed = blocks.iter().find(|block| block.contains("declare")).unwrap();
    for sql in listed.lines().filter(|line| !line.is_empty() && !line.starts_with("--")) {
        for script in [format!("query {sql}"), format!("run {sql}\nsync")] {
            assert_contains(
                &wire.play(&script),
                &["ERROR 0A000", " support", "\tH: ", "ReadyForQuery I"],
            );
            assert_eq!(wire.rows("select 1"), ["1"]);
        }
    }
}

#[test]
fn a_stub_can_answer_a_cursor() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    wire.rows("call stuntdb.stub('[{regex: ^declare, count: 0}, {regex: ^fetch, columns: [id int4], rows: [[1]]}]')");
    let answers = wire.query("declare c cursor for select id from books; fetch 1 from c; close c");
    assert_contains(&answers, &["DECLARE CURSOR", "DataRow 1", "FETCH 1", "CLOSE CURSOR"]);
}

#[test]
fn a_fast_path_call_is_refused() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    let answers = wire.play("message F \\x00\\x00\\x03\\xbd\\x00\\x00\\x00\\x00\\x00\\x01\nawait");
    assert_contains(&answers, &["ERROR 0A000", "large objects", "ReadyForQuery I"]);
    assert_eq!(wire.rows("select 1"), ["1"]);
}

#[test]
fn a_login_for_replication_or_in_another_encoding_is_refused() {
    let served = stubbed(&[]);
    for (name, value) in [("replication", "database"), ("client_encoding", "LATIN1")] {
        let greeting = Wire::greet(&served.url("shop"), &[(name, value)]).1.join("\n");
        assert_contains(&greeting, &["FATAL 0A000", "does not support", name]);
    }
}

#[test]
fn without_a_shape_only_a_driver_that_waits_for_one_is_refused() {
    let stub = "{sql: select title from films where id = $1, rows: [[Alien]]}";
    let scenario = Scenario::of(&[("films.yaml", stub)]);
    let served = Served::start(scenario.path(), &[]);
    let mut wire = Wire::connect(&served.url("shop"));
    let parse = "parse one : select title from films where id = $1";
    let refusal = wire.play(&format!("{parse}\ndescribe S one\nsync"));
    assert_contains(&refusal, &["ERROR 42P18", "shape", "describe", "schema.sql"]);
    for rest in ["bind - one 1\ndescribe P -", "describe S one\nbind - one 1"] {
        let answers = wire.play(&format!("{parse}\n{rest}\nexecute -\nclose S one\nsync"));
        assert_contains(&answers, &["RowDescription title oid=25", "DataRow Alien", "SELECT 1"]);
    }
}
