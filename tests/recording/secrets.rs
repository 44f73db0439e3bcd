//! What must not reach a recording.

use super::{answers, database, files, record, recorder, replay};
use crate::support::Scenario;
use crate::support::oracle::{Options, Postgres};
use rustix::process::Signal;

#[track_caller]
fn assert_lacks(scenario: &Scenario, secrets: &[&str]) {
    for (name, text) in files(scenario) {
        for secret in secrets {
            assert!(!text.contains(secret), "{secret} is in {name}:\n{text}");
        }
    }
}

#[test]
fn no_credential_reaches_a_file_or_the_log() {
    let password = Some(("scram-sha-256", "hunter2"));
    let (postgres, scenario) =
        (Postgres::start_with(Options { password, tls: false }), Scenario::of(&[]));
    let journal = scenario.path().join("journal.jsonl");
    let flags = ["--journal", journal.to_str().unwrap()];
    let mut server = recorder(&scenario, &postgres.url("postgres"), &flags);
    let statements = [
        "create role reader login password 'swordfish'",
        "ALTER USER reader WITH ENCRYPTED PASSWORD 'sword''fish' valid until 'infinity'",
        "alter role nobody password 'swordfish'",
        "create table users (password text default 'none')",
        "select 1 where 'host=db password=swordfish' <> 'postgres://me:swordfish@db/app'",
    ];
    let given = answers(&server.url("test"), &statements);
    server.wait_for_log("(holds a password)", 4);
    server.stop(Signal::TERM);
    assert_lacks(&scenario, &["hunter2", "fish"]);
    let written = server.log() + &scenario.read("journal.jsonl");
    assert!(!written.contains("hunter2") && !written.contains("fish"), "{written}");
    let (server, client) = replay(&scenario, &[]);
    assert_eq!(answers(&server.url("other"), &statements), given);
    client.assert_answers(&[("create role reader login password 'another'", "count 0")]);
    client.unmatched("create role writer login password 'swordfish'");
}

#[test]
fn redact_masks_results_arguments_and_errors_and_the_recording_still_replays() {
    let ddl = "create table users (id serial, email varchar(20) unique, pin int, city text);
        insert into users (email, pin, city) select 'u' || n || '@private', 7654321, 'Oslo' from generate_series(1, 60) n;";
    let find = |email: &str| format!("select id from users where email = '{email}'");
    let insert = "insert into users (email, pin, city) values ('new@private', 7654321, 'Rome')";
    let statements = [
        &*find("u1@private"),
        &find("u2@private"),
        "select * from users order by id",
        "select email as contact, pin, city from users where id = 1",
        "select upper(email), count(email), city from users where id = 1 group by email, city",
        "select e from (select email as e from users where id = 1) u",
        "select to_json(u) from users u where id = 1",
        "select id from users where lower(email) = lower('U3@private')",
        insert,
        insert,
        "insert into users values (99, 'bare@private', 7654321, 'Oslo')",
    ];
    let scenario = Scenario::of(&[]);
    let flags = ["--redact", "email", "--redact", "users.pin"];
    let given = record(&scenario, &database(ddl), &flags, &statements);
    assert_eq!(given[3], "u1@private|7654321|Oslo");
    assert_lacks(&scenario, &["private", "PRIVATE", "7654321"]);
    let (_server, client) = replay(&scenario, &[]);
    client.assert_answers(&[(&find("u2@private"), "2"), (&find("u1@private"), "1")]);
    client.unmatched(&find("u9@private"));
    let row = client.ask(statements[3]);
    let (masked, rest) = row.split_once('|').unwrap();
    assert_eq!(rest, "0|Oslo");
    client.assert_answers(&[(&find(masked), "1")]);
    assert!(client.ask(statements[4]).ends_with("|1|Oslo"));
    client.assert_answers(&[(insert, "count 1")]);
    assert!(client.ask(insert).starts_with("error 23505"));
}
