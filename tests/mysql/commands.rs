//! Commands that only some drivers send.

use super::oracle::MariaDb;
use super::wire::{CLOSED, Wire};
use super::{bare, relay};
use crate::support::{Scenario, Served, assert_contains, output_of, root, tools};

#[test]
fn an_answer_is_sent_though_the_quit_came_with_its_query() {
    let (served, _scenario) = bare(&[]);
    let mut wire = Wire::connect(&served.mysql_url("quit"));
    wire.command_then(0x03, b"select 1", &[1, 0, 0, 0, 0x01]);
    assert_contains(&wire.answers(false), &["row 1"]);
    assert_eq!(wire.answers(false), CLOSED);
}

#[test]
fn closing_statement_minus_one_closes_the_one_prepared_last() {
    let (served, _scenario) = bare(&[]);
    let mut wire = Wire::connect(&served.mysql_url("latest"));
    wire.prepare("select 1");
    assert_contains(&wire.execute(&[]), &["row "]);
    wire.command(0x19, &u32::MAX.to_le_bytes());
    assert_contains(&wire.execute(&[]), &["1243"]);
}

#[test]
fn a_connect_timeout_of_zero_waits_without_end() {
    let url = MariaDb::shared().database("create table t (a int); insert into t values (7);");
    let (server, _scenario) = relay(&format!("{url}?connect-timeout=0"));
    let mut wire = Wire::connect(&server.database("any").unwrap().mysql_url());
    assert_eq!(wire.rows("select a from t"), ["7"]);
}

#[test]
fn each_connector_j_reads_empty_and_full_results_through_a_cursor() {
    let schema = "create table t (id int primary key); insert into t values (1), (2), (3);";
    let scenario = Scenario::of(&[("schema.sql", schema), ("a.yaml", "tables: all")]);
    let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
    let mut java = tools::java(&root().join("tests/mysql/cursor"));
    java.args(["CursorFetch", &served.mysql_port.to_string()]);
    let versions = ["8.0.33", "8.4.0", "9.0.0", "9.4.0", "9.5.0"];
    java.args(
        versions.map(|version| tools::jar(&format!("com.mysql:mysql-connector-j:{version}"))),
    );
    let expected = versions.map(|version| format!("{version}: 0 3 0\n")).concat();
    assert_eq!(output_of(&mut java), expected);
}
