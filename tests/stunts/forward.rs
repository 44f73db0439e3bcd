//! Forwarding while other connections hold locks, and while the plugin's own time runs.

use super::Behind;
use crate::stubs::client::Client;
use crate::support::{Scenario, Served, assert_contains};

const SCHEMA: &str = "create table counters (id int primary key, n int not null);";
const FORWARDS: &str = r#"import { forward, log, table } from "stuntdb";
table("counters", (_, statement) => { log(`forwarding ${statement.sql}`); return forward(); });"#;

fn counters(script: &str) -> Scenario {
    Scenario::of(&[("schema.sql", SCHEMA), ("data/counters.csv", "id,n\n1,0\n"), ("a.js", script)])
}

fn the_holder_of_a_lock_gets_past_a_forward_that_waits_for_it(behind: Behind) {
    behind.serve(&counters(FORWARDS), false, |served| {
        let holder = Client::new(&served.url("app"));
        holder
            .assert_answers(&[("begin", "count 0"), ("update counters set n = n + 1", "count 1")]);
        std::thread::scope(|scope| {
            let waiter = scope
                .spawn(|| Client::new(&served.url("app")).ask("update counters set n = n + 10"));
            served.wait_for_log("forwarding update counters set n = n + 10", 1);
            holder.assert_answers(&[("select n from counters", "1"), ("commit", "count 0")]);
            assert_eq!(waiter.join().unwrap(), "count 1");
        });
        assert_eq!(holder.ask("select n from counters"), "11");
        served.wait_for_log("a second instance answers", 1);
        assert_eq!(served.log().matches("forwarding update counters set n = n + 10").count(), 1);
    });
}

#[test]
fn a_wait_in_tables_does_not_hold_the_plugin() {
    the_holder_of_a_lock_gets_past_a_forward_that_waits_for_it(Behind::Tables);
}

#[test]
fn a_wait_in_a_real_database_does_not_hold_the_plugin() {
    the_holder_of_a_lock_gets_past_a_forward_that_waits_for_it(Behind::Upstream);
}

#[test]
fn two_forwards_that_wait_for_each_other_end_in_a_deadlock_error() {
    for behind in [Behind::Tables, Behind::Upstream] {
        let scenario = counters(FORWARDS);
        scenario.write("data/counters.csv", "id,n\n1,0\n2,0\n");
        behind.serve(&scenario, false, |served| {
            let both_hold = std::sync::Barrier::new(2);
            let cross = |own: u8| {
                let client = Client::new(&served.url("app"));
                let update = |id| client.ask(&format!("update counters set n = 1 where id = {id}"));
                client.ask("begin");
                assert_eq!(update(own), "count 1");
                both_hold.wait();
                update(3 - own)
            };
            let mut answers = std::thread::scope(|scope| {
                [1, 2]
                    .map(|own| {
                        let cross = &cross;
                        scope.spawn(move || cross(own))
                    })
                    .map(|it| it.join().unwrap())
            });
            answers.sort();
            assert_eq!(answers[0], "count 1");
            assert_contains(&answers[1], &["error 40P01"]);
        });
    }
}

#[test]
fn time_in_the_real_database_is_not_the_plugins() {
    let served_from = counters(FORWARDS);
    let served =
        Served::start(served_from.path(), &["--upstream", "local", "--max-call-time", "1s"]);
    assert_eq!(Client::new(&served.url("app")).ask("select n from counters, pg_sleep(1.5)"), "0");
}

#[test]
fn a_conflict_in_the_store_after_forward_does_not_send_the_statement_again() {
    let script = r#"import { forward, log, sql, store, table } from "stuntdb";
sql("call hold()", () => { store.put("audit", 1, "held"); return 0; });
table("counters", { kind: "update" }, () => { forward(); store.put("audit", 1, "updated"); log("audited"); });"#;
    Behind::Upstream.serve(&counters(script), false, |served| {
        let holder = Client::new(&served.url("app"));
        holder.assert_answers(&[("begin", "count 0"), ("call hold()", "count 0")]);
        std::thread::scope(|scope| {
            let writer = scope
                .spawn(|| Client::new(&served.url("app")).ask("update counters set n = n + 1"));
            served.wait_for_log("audited", 1);
            holder.ask("commit");
            assert_eq!(writer.join().unwrap(), "count 1");
        });
        served.wait_for_log("audited", 2);
        assert_eq!(holder.ask("select n from counters"), "1");
    });
}

#[test]
fn a_forwarded_error_fails_the_transaction_whatever_the_client_is_told() {
    for behind in [Behind::Tables, Behind::Upstream] {
        let scenario = counters("import { sql } from 'stuntdb'; sql('select 7', () => 7);");
        scenario.write("b.yaml", "[{table: counters, kind: insert, forward: true, count: 1}]");
        behind.serve(&scenario, false, |served| {
            let client = Client::new(&served.url("app"));
            let twice = "insert into counters values (2, 0), (1, 0)";
            client.assert_answers(&[
                (twice, "count 1"),
                ("select id from counters", "1"),
                ("begin", "count 0"),
                (twice, "count 1"),
            ]);
            assert_contains(&client.ask("select id from counters"), &["error 25P02"]);
        });
    }
}

#[test]
fn what_nothing_answers_stays_unmatched_when_it_is_forwarded() {
    let scenario = Scenario::of(&[("a.yaml", "[{any: true, forward: true, delay_ms: 1}]")]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    client.unmatched("select a from nowhere");
    assert_contains(&client.ask("call stuntdb.verify()"), &["unmatched 1 time"]);
}
