//! Handlers that step in before a real database, and a real database that goes away.

use super::Front;
use crate::postgres::real;
use crate::postgres::wire::{CLOSED, Wire};
use crate::support::oracle::Postgres;
use crate::support::{assert_contains, docs, wait_for};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

const FAILS: &str = "{sql: select count(*) from books, error: {sqlstate: \"57014\"}}";

/// A stub; a script, in which `add N` inserts N; and the numbers that the real database then has.
const CASES: &[(&str, &str, &str)] = &[
    (FAILS, "query begin; add 1; select count(*) from books\nquery commit\nquery add 2", "2"),
    (
        FAILS,
        "query begin; add 1; select count(*) from books\nquery commit and chain\nquery add 2\nquery rollback",
        "",
    ),
    (
        FAILS,
        "query begin; add 1; savepoint s; add 2; select count(*) from books\nquery rollback to s; add 3; commit",
        "1,3",
    ),
    (FAILS, "query add 1; select count(*) from books\nquery add 2", "2"),
    (FAILS, "query add 1; commit; add 2; select count(*) from books", "1"),
    (FAILS, "run add 1\nrun add 2\nrun select count(*) from books\nsync\nrun add 3\nsync", "3"),
    (
        "{sql: commit, times: 1, error: {sqlstate: \"40001\"}}",
        "query begin; add 1\nquery commit\nquery begin; add 2; commit",
        "2",
    ),
    (
        "{sql: rollback, error: {sqlstate: \"58030\"}}",
        "query begin; add 1\nquery rollback\nquery add 2",
        "2",
    ),
    ("{sql: begin, error: {sqlstate: \"53300\"}}", "query begin\nquery add 1\nquery rollback", "1"),
    ("{sql: begin, delay_ms: 1}", "query begin\nquery add 1\nquery rollback", ""),
    ("{sql: commit, delay_ms: 1}", "query begin\nquery add 1\nquery commit", "1"),
    (
        "{regex: ^savepoint, count: 0}",
        "query begin; add 1; savepoint s; add 2; rollback to s; commit",
        "1",
    ),
    (
        "{sql: commit, delay_ms: 200000}",
        "query begin; add 1\n+query commit\ncancel\nawait\nquery add 2",
        "2",
    ),
    ("{sql: commit, disconnect: true}", "query add 1\nquery begin; add 2; commit", "1"),
    ("{table: notes, with: {id: 2}, count: 1}", "query begin; add 1; add 2; add 3; commit", "1,3"),
];

fn expand(script: &str) -> String {
    let add = regex::Regex::new(r"add (\d)").unwrap();
    add.replace_all(script, "insert into notes (id) values ($1)").into_owned()
}

#[test]
fn the_real_transaction_ends_as_the_client_believes() {
    let real = real();
    let (front, mut direct) = (Front::of(&real, &[]), Wire::connect(&real));
    for (number, (stub, script, kept)) in CASES.iter().enumerate() {
        let mut wire = Wire::connect(&front.served.url(&format!("case{number}")));
        wire.rows(&format!("call stuntdb.stub('{stub}')"));
        let answers = wire.play(&expand(script));
        assert!(answers.ends_with("ReadyForQuery I") || answers.ends_with(CLOSED), "{answers}");
        // The lock is granted only once no real transaction that wrote is left open.
        let found = direct.rows("lock notes; select id from notes order by id; truncate notes");
        assert_eq!(found.join(","), *kept, "{stub}\n{script}\n{answers}");
    }
}

#[test]
fn the_manuals_stub_fails_one_commit() {
    let front = Front::of(&real(), &[]);
    front.scenario.write("faults.yaml", &docs::blocks("docs/upstream.md", "yaml")[0]);
    front.served.wait_for_log("loaded faults.yaml", 1);
    let mut wire = front.connect();
    assert_contains(&wire.query(&expand("begin; add 1; commit")), &["ERROR 40001"]);
    assert_eq!(wire.rows(&expand("begin; add 2; commit; select id from notes")), ["2"]);
}

#[test]
fn a_client_that_leaves_takes_its_real_statement_with_it() {
    let real = real();
    let (front, mut direct) = (Front::of(&real, &[]), Wire::connect(&real));
    let mut wire = front.connect();
    wire.play(&expand("+query add 1; select pg_sleep(200)"));
    let sleeping = "select pid from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";
    wait_for("the sleep to begin", || direct.rows(sleeping).pop());
    drop(wire);
    assert_eq!(direct.rows("lock notes; select count(*) from notes"), ["0"]);
}

/// Ends the real connection behind a client's.
fn terminate(wire: &mut Wire, real: &str) {
    let process = wire.rows("select pg_backend_pid()").remove(0);
    Wire::connect(real).rows(&format!("select pg_terminate_backend({process}, 200000)"));
}

#[test]
fn a_transaction_whose_real_connection_is_lost_fails_and_the_next_one_works() {
    let real = real();
    let front = Front::of(&real, &[]);
    let mut wire = front.connect();
    for (next, end) in
        [("add 2", "rollback"), ("add 2", "commit"), ("commit", ""), ("savepoint s", "rollback")]
    {
        wire.rows(&expand("begin; add 1"));
        terminate(&mut wire, &real);
        assert_contains(
            &wire.query(&expand(next)),
            &["ERROR 08006", "lost the connection to the upstream"],
        );
        wire.rows(end);
        assert_eq!(wire.rows("select count(*) from notes"), ["0"]);
    }
}

#[test]
fn a_client_whose_real_connection_held_something_is_disconnected_with_it() {
    let real = real();
    let front = Front::of(&real, &[]);
    for furnish in [
        "set search_path = other",
        "create temp table mine ()",
        "select set_config('a.b', 'c', false)",
        "select pg_advisory_lock(1)",
    ] {
        let mut wire = front.connect();
        wire.rows(furnish);
        terminate(&mut wire, &real);
        assert_contains(&wire.query("select 1"), &["FATAL 08006", CLOSED]);
    }
}

#[test]
fn while_the_upstream_is_down_its_statements_fail_and_stubs_answer() {
    let postgres = Postgres::start();
    let url = postgres.url("postgres");
    let running = Front::of(&url, &[]);
    let mut wire = running.connect();
    assert_eq!(wire.rows("select 6 * 7"), ["42"]);
    postgres.stop();
    assert_contains(&wire.query("select 6 * 7"), &["ERROR 08006", "upstream"]);
    let late = Front::of(&url, &[]);
    for mut wire in [wire, late.connect()] {
        let place = format!("127.0.0.1:{}", postgres.port);
        for script in ["query select 6 * 7", "run select 6 * 7\nsync", "query begin"] {
            assert_contains(&wire.play(script), &["ERROR 08001", &place, "ReadyForQuery I"]);
        }
        wire.rows(
            "call stuntdb.stub('{sql: select id from films, columns: [id int4], rows: [[1]]}')",
        );
        assert_eq!(wire.rows("select id from films"), ["1"]);
    }
}

#[test]
fn a_statement_whose_route_runs_again_after_a_store_conflict_reaches_the_real_database_once() {
    let real = real();
    let scenario = tempfile::tempdir().unwrap();
    let mut options = stuntdb::Options::default();
    options.upstream = Some(real.clone());
    let server = stuntdb::Server::with_options(&scenario, options).unwrap();
    let (database, calls) = (server.database("shop").unwrap(), Arc::new(AtomicUsize::new(0)));
    let counted = calls.clone();
    let tally = move |request: &stuntdb::Request<'_>| {
        let before = request.get::<u32>("tally", "inserts")?.unwrap_or(0);
        request.put("tally", "inserts", &(before + 1))?;
        counted.fetch_add(1, SeqCst);
        Ok(stuntdb::Response::pass())
    };
    database.route(stuntdb::Route::table("notes"), tally).unwrap();

    let [mut first, mut second] = [(); 2].map(|()| Wire::connect(&database.url()));
    first.rows(&expand("begin; add 1"));
    second.play(&expand("+query add 2"));
    wait_for("the second insert to meet the first", || (calls.load(SeqCst) == 2).then_some(()));
    first.rows("commit");
    assert_contains(&second.play("await"), &["INSERT 0 1"]);

    assert_eq!(calls.load(SeqCst), 3);
    assert_eq!(Wire::connect(&real).rows("select id from notes order by id"), ["1", "2"]);
    assert_eq!(database.rows("tally"), [("inserts".to_owned(), 2.into())]);
}
