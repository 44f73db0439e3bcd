//! Each limit on a running plugin: just under passes, just over is refused.

use super::hostile::{self, Hostile};
use super::{assert_does_not_load, assert_loads};
use crate::support::assert_contains;
use std::time::Duration;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// `act` fails with the argument `over`, naming the flag and its value, and passes with `under`.
async fn pair(flag: [&str; 2], act: &str, [under, over]: [usize; 2], sqlstate: &str) {
    let hostile = Hostile::serve(&flag);
    let database = hostile.database("pair").await;
    database.fails(act, &over.to_string(), sqlstate, &flag).await;
    database.act(act, &under.to_string()).await;
}

#[tokio::test]
async fn call_time_counts_sleep() {
    // The margin is for a busy machine.
    pair(["--max-call-time", "3s"], "sleep", [1000, 3100], "57014").await;
}

#[tokio::test]
async fn instance_memory() {
    pair(["--max-instance-memory", "8MiB"], "grow", [8 * MIB - 128 * KIB, 8 * MIB], "53200").await;
}

#[tokio::test]
async fn total_memory_counts_an_instance_and_its_stack() {
    pair(["--max-total-memory", "10MiB"], "grow", [8 * MIB - 128 * KIB, 8 * MIB], "53200").await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn total_memory_is_taken_from_resting_instances_but_not_from_running_ones() {
    let hostile = Hostile::serve(&["--max-total-memory", "20MiB"]);
    let (first, second) = (hostile.database("first").await, hostile.database("second").await);
    let most = (10 * MIB).to_string();
    first.act("grow", &most).await;
    second.act("grow", &most).await;
    assert_eq!(second.report().await, "1 acts; trail [grow]");
    assert_eq!(first.report().await, "0 acts; trail [grow]");

    let staying = tokio::spawn({
        let most = most.clone();
        async move { first.try_act("grow-and-stay", &most).await }
    });
    hostile.served.wait_for_log("plugin.wasm: staying", 1);
    let third = hostile.database("third").await;
    third.fails("grow", &most, "53200", &["20MiB", "--max-total-memory"]).await;
    assert!(!staying.is_finished());
}

#[tokio::test]
async fn result_size_of_plain_cells() {
    pair(["--max-result-size", "64KiB"], "long-text", [64 * KIB - 64, 64 * KIB], "54000").await;
}

#[tokio::test]
async fn result_size_of_packed_cells_counts_nine_bytes_for_a_null() {
    pair(["--max-result-size", "9KiB"], "nulls", [KIB, KIB + 1], "54000").await;
}

#[tokio::test]
async fn result_size_counts_warnings() {
    pair(["--max-result-size", "11KiB"], "warnings", [10, 11], "54000").await;
}

#[tokio::test]
async fn result_size_holds_for_what_is_never_copied_and_for_what_grows_on_the_wire() {
    let hostile = Hostile::serve(&["--max-result-size", "64KiB"]);
    let database = hostile.database("large").await;
    database.fails("long-text", &(4 * MIB).to_string(), "54000", &["--max-result-size"]).await;
    database.fails("padding", "5000", "54000", &["--max-result-size"]).await;
}

#[tokio::test]
async fn store_size() {
    pair(["--max-store-size", "64KiB"], "store", [63 * KIB, 64 * KIB], "53100").await;
}

#[tokio::test]
async fn log_rate_of_standard_output() {
    pair(["--max-log-rate", "8KiB"], "print", [8 * KIB, 8 * KIB + 1], "53400").await;
}

#[tokio::test]
async fn log_rate_of_messages_counts_their_line_breaks() {
    pair(["--max-log-rate", "8KiB"], "log", [8 * KIB - 1, 8 * KIB], "53400").await;
}

#[tokio::test]
async fn output_past_the_rate_over_many_calls_is_dropped_and_fails_none() {
    let hostile = Hostile::serve(&["--max-log-rate", "1KiB"]);
    let database = hostile.database("talkative").await;
    let mut calls = 0;
    while !hostile.served.log().contains("dropping output over 1KiB a second") {
        database.act("log", "600").await;
        calls += 1;
        assert!(calls < 10_000, "no output was dropped");
    }
    assert!(hostile.served.log().matches(&"x".repeat(600)).count() < calls);
}

#[tokio::test]
async fn delay() {
    pair(["--max-delay", "50ms"], "delay", [50, 51], "54000").await;
}

#[tokio::test]
async fn fixed_limits() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("fixed").await;
    for (act, under, over, sqlstate, cause) in [
        // Timers, each of which takes two.
        ("handles", 500, 513, "53000", "too many WASI handles"),
        ("random-bytes", 4 * MIB, 4 * MIB + 1, "54000", "4MiB of random bytes"),
        ("store-nested", 64, 65, "39000", "nested more than 64 deep"),
        ("columns", 1664, 1665, "54011", "1664 columns"),
        ("recurse", 20_000, 200_000, "54001", "ran out of stack"),
    ] {
        database.fails(act, &over.to_string(), sqlstate, &[cause]).await;
        database.act(act, &under.to_string()).await;
    }
}

#[tokio::test]
async fn an_idle_database_gives_up_its_instance_and_keeps_its_store() {
    let (patient, hasty) = (Hostile::serve(&[]), Hostile::serve(&["--max-idle-time", "50ms"]));
    let (kept, given_up) = (patient.database("idle").await, hasty.database("idle").await);
    kept.act("echo", "").await;
    given_up.act("echo", "").await;
    // Asking is itself a use, so each pause is longer than the last.
    let mut pause = Duration::from_millis(50);
    while given_up.report().await != "0 acts; trail [echo]" {
        assert!(pause < crate::support::PATIENCE, "the instance is never given up");
        tokio::time::sleep(pause).await;
        pause *= 2;
    }
    assert_eq!(kept.report().await, "1 acts; trail [echo]");
}

#[test]
fn plugin_size() {
    let plugin = hostile::plugin();
    let (exact, less) = (plugin.len().to_string(), (plugin.len() - 1).to_string());
    assert_loads(&plugin, &["--max-plugin-size", &exact]);
    assert_does_not_load(&plugin, &["--max-plugin-size", &less], &["--max-plugin-size"]);
}

#[test]
fn routes() {
    let plugin = hostile::plugin();
    assert_loads(&plugin, &["--max-routes", "10", "--set", "routes=10"]);
    let over = ["--max-routes", "10", "--set", "routes=11"];
    assert_does_not_load(&plugin, &over, &["11 routes", "--max-routes"]);
}

#[test]
fn regex_size() {
    let plugin = hostile::plugin();
    assert_loads(&plugin, &["--max-regex-size", "8KiB", "--set", "regex=[ab]{50}"]);
    let over = ["--max-regex-size", "8KiB", "--set", "regex=[ab]{300}"];
    assert_does_not_load(&plugin, &over, &["[ab]{300}", "8KiB", "--max-regex-size"]);
}

#[test]
fn limits_hold_while_a_plugin_loads() {
    let plugin = hostile::plugin();
    for (act, argument, flag, value) in [
        ("spin", "0", "--max-call-time", "200ms"),
        ("sleep", "3600000", "--max-call-time", "200ms"),
        ("grow", "9000000", "--max-instance-memory", "8MiB"),
        ("flood-stdout", "0", "--max-log-rate", "1KiB"),
    ] {
        let (act, argument) = (format!("on_load={act}"), format!("on_load_with={argument}"));
        let flags = ["--set", &act, "--set", &argument, flag, value];
        assert_contains(&super::checked(&plugin, &flags, 1), &["plugin.wasm: ", flag, value]);
    }
    let flood = ["--set", "on_load=flood-store", "--set", "on_load_with=0"];
    assert_contains(&super::checked(&plugin, &flood, 1), &["writes to the store while it loads"]);
}
