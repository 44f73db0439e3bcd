//! Each limit in a pair: what is just under passes, and what is just over is refused.

use super::bare;
use super::oracle::MariaDb;
use super::wire::{NATIVE, USUAL, Wire};
use crate::support::{assert_contains, wait_for};

/// A ping of this many bytes.
fn ping(length: usize) -> String {
    format!("{:length$}", "select 1")
}

#[test]
fn a_message_may_be_as_long_as_the_limit() {
    let (served, _scenario) = bare(&["--max-message-size", "4KiB"]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    assert_eq!(wire.rows("select @@max_allowed_packet"), ["4096"]);
    for length in [4096, 17 << 20] {
        let refused = wire.query(["select 1", &" ".repeat(length - 8)].concat());
        assert_contains(&refused, &["error 1153", "--max-message-size"]);
        assert_eq!(wire.rows(&ping(4095)), ["1"]);
    }
}

#[test]
fn long_data_counts_as_one_message() {
    let (served, _scenario) = bare(&["--max-message-size", "4KiB"]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    wire.prepare("select stuntdb.count(?)");
    for (last, answer) in
        [(2049, "error 1153"), (2048, "columns"), (5000, "error 1153"), (2048, "columns")]
    {
        for piece in [ping(2048), " ".repeat(last)] {
            wire.tell(0x18, &[&[0, 0], piece.as_bytes()].concat());
        }
        assert_contains(&wire.execute(&[(0xfd, Some(Vec::new()))]), &[answer]);
    }
}

#[test]
fn a_statement_may_be_as_long_and_as_deep_as_the_limits() {
    let (served, _scenario) = bare(&["--max-statement-size", "1KiB", "--max-statement-depth", "3"]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    assert_contains(&wire.query(ping(1025)), &["error", "--max-statement-size"]);
    assert_eq!(wire.rows(&ping(1024)), ["1"]);
    assert_contains(&wire.query("set @a = ((((1))))"), &["error", "--max-statement-depth"]);
    assert_eq!(wire.rows("set @a = (((1))); select @a"), ["1"]);
}

#[test]
fn closing_a_prepared_statement_makes_room_for_another() {
    let (served, _scenario) = bare(&["--max-prepared-statements", "2"]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    for _ in 0..2 {
        assert_contains(&wire.prepare("select 1"), &["prepared"]);
    }
    assert_contains(&wire.prepare("select 1"), &["error 1461", "--max-prepared-statements"]);
    wire.tell(0x19, &[]);
    assert_contains(&wire.prepare("select 1"), &["prepared"]);
}

#[test]
fn leaving_makes_room_for_another_connection() {
    let (served, _scenario) = bare(&["--max-connections", "2"]);
    let url = served.mysql_url("shop");
    let [leaving, mut staying] = [(); 2].map(|()| Wire::connect(&url));
    let refused = Wire::log_in(&url, USUAL, NATIVE).err().unwrap();
    assert_contains(&refused, &["error 1040 08004", "--max-connections"]);
    staying.command(0x11, format!("other\0\0shop\0\x2d\0{NATIVE}\0").as_bytes());
    assert_contains(&staying.finish_login(""), &["ok count"]);
    drop(leaving);
    wait_for("room", || Wire::log_in(&url, USUAL, NATIVE).ok());
}

#[test]
fn a_database_past_the_limit_cannot_be_used() {
    let (served, _scenario) = bare(&["--max-databases", "2"]);
    let mut wire = Wire::connect(&served.mysql_url("one"));
    wire.rows("use two");
    assert_contains(&wire.query("use three"), &["error", "--max-databases"]);
    assert_eq!(wire.rows("select database()"), ["two"]);
}

#[test]
fn the_upstreams_result_may_be_as_large_as_the_limit() {
    let upstream = MariaDb::shared().database("");
    let (served, _scenario) = bare(&["--max-result-size", "1000", "--upstream", &upstream]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    let rows = |count| format!("select repeat('x', 99) from seq_1_to_{count}");
    assert_contains(&wire.query(rows(11)), &["error", "--max-result-size"]);
    assert_eq!(wire.rows(&rows(10)).len(), 10);
}
