//! Each limit on clients, from both sides: at the limit passes, just over it is refused.

use super::stubbed;
use super::wire::Wire;
use crate::support::{assert_contains, wait_for};

/// `select 1`, padded to this many bytes.
fn padded(length: usize) -> String {
    format!("select 1 --{}", "x".repeat(length - 11))
}

#[track_caller]
fn assert_refused(wire: &mut Wire, script: &str, parts: &[&str]) {
    assert_contains(&wire.play(script), parts);
    assert_eq!(wire.rows("select 1"), ["1"]);
}

#[test]
fn a_message_may_be_as_large_as_the_limit() {
    let served = stubbed(&["--max-message-size", "4096"]);
    let mut wire = Wire::connect(&served.url("shop"));
    // The length field and the zero byte count too.
    assert_eq!(wire.rows(&padded(4096 - 5)), ["1"]);
    let refusal = ["ERROR 54000", "--max-message-size"];
    assert_refused(&mut wire, &format!("query {}", padded(4096 - 4)), &refusal);
    let large = "x".repeat(4096);
    let bind = format!("parse - 25 : select 1\nbind - - {large}\nexecute -\nsync");
    assert_refused(&mut wire, &bind, &refusal);
    let copy = format!("query copy pairs from stdin\ndata {large}\ndone\nawait");
    assert_refused(&mut wire, &copy, &refusal);
}

#[test]
fn a_message_over_the_limit_is_refused_before_it_has_arrived() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    assert_contains(
        &wire.play(
            r"raw Q\x3f\x00\x00\x00\n
        await",
        ),
        &["--max-message-size"],
    );
}

#[test]
fn a_length_that_no_message_has_ends_the_connection() {
    let served = stubbed(&[]);
    for header in [r"Q\xff\xff\xff\xff", r"Q\x00\x00\x00\x03", r"S\x00\x10\x00\x00"] {
        let answers = Wire::connect(&served.url("shop")).play(&format!("raw {header}\nawait"));
        assert_eq!(answers, "ErrorResponse FATAL 08P01 invalid message length\nClosed");
    }
}

#[test]
fn a_statement_may_be_as_large_as_the_limit() {
    let served = stubbed(&["--max-statement-size", "4096"]);
    let mut wire = Wire::connect(&served.url("shop"));
    assert_eq!(wire.rows(&padded(4096)), ["1"]);
    let refusal = ["ERROR 54000", "--max-statement-size"];
    assert_refused(&mut wire, &format!("query {}", padded(4097)), &refusal);
    assert_refused(&mut wire, &format!("run {}\nsync", padded(4097)), &refusal);
    let copy = |size| {
        format!("query copy pairs (word) from stdin\ndata {}\ndone\nawait", "x".repeat(size))
    };
    assert_contains(&wire.play(&copy(4096)), &["COPY 1"]);
    assert_refused(&mut wire, &copy(4097), &refusal);
}

#[test]
fn brackets_may_nest_as_deep_as_the_limit() {
    let nested = |depth| {
        format!("query delete from notes where {}id = 1{}", "(".repeat(depth), ")".repeat(depth))
    };
    for (flags, limit) in [(&["--max-statement-depth", "5"][..], 5), (&[], 100)] {
        let served = stubbed(flags);
        let mut wire = Wire::connect(&served.url("shop"));
        assert_contains(&wire.play(&nested(limit)), &["DELETE 0"]);
        for depth in [limit + 1, 100_000] {
            assert_refused(&mut wire, &nested(depth), &["ERROR 54001", "--max-statement-depth"]);
        }
    }
}

#[test]
fn a_connection_over_the_limit_is_refused_until_another_leaves() {
    let served = stubbed(&["--max-connections", "3"]);
    let url = served.url("shop");
    let mut open = vec![Wire::connect(&url), Wire::connect(&url), Wire::connect(&url)];
    let greeting = || Wire::greet(&url, &[]).1.join("\n");
    assert_contains(&greeting(), &["FATAL 53300", "--max-connections", "Closed"]);
    assert_eq!(open.pop().unwrap().rows("select 1"), ["1"]);
    wait_for("a free place", || greeting().ends_with("ReadyForQuery I").then_some(()));
}

#[test]
fn a_database_over_the_limit_is_refused_and_the_others_stay() {
    let served = stubbed(&["--max-databases", "2"]);
    for name in ["one", "two"] {
        Wire::connect(&served.url(name));
    }
    let greeting = Wire::greet(&served.url("three"), &[]).1.join("\n");
    assert_contains(&greeting, &["FATAL 53400", "--max-databases", "Closed"]);
    assert_eq!(Wire::connect(&served.url("one")).rows("select 1"), ["1"]);
}

#[test]
fn a_connection_may_hold_as_many_statements_and_portals_as_the_limit() {
    let served = stubbed(&["--max-prepared-statements", "2"]);
    let mut wire = Wire::connect(&served.url("shop"));
    let mut passes = |script: &str| {
        let answers = wire.play(script);
        let refused = answers.contains("ErrorResponse");
        assert_eq!(refused, answers.contains("--max-prepared-statements"), "{answers}");
        !refused
    };
    assert!(passes(
        "parse - : select 0\nparse a : select 1\nparse b : select 2\nparse - : select 0\nsync"
    ));
    assert!(!passes("parse c : select 3\nsync"));
    assert!(passes("close S a\nparse c : select 3\nsync"));
    assert!(passes("bind x b\nbind y b\nbind - b\nclose P x\nbind z b\nsync"));
    assert!(!passes("bind x b\nbind y b\nbind z b\nsync"));
}

#[test]
fn a_statement_may_have_as_many_parameters_as_bind_can_carry() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    let delete = |count: usize| {
        let list: Vec<_> = (1..=count).map(|number| format!("${number}")).collect();
        format!("parse - : delete from notes where id in ({})", list.join(","))
    };
    let most = format!("{}\nbind - -{}\nexecute -\nsync", delete(65_535), " 1".repeat(65_535));
    assert_contains(&wire.play(&most), &["DELETE 0"]);
    assert_refused(&mut wire, &format!("{}\nsync", delete(65_536)), &["ErrorResponse ERROR"]);
}
