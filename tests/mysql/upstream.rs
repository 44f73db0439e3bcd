//! A real MariaDB behind the scenario: passing on, recording, replay and `check --against`.

use super::oracle::MariaDb;
use super::wire::{CLOSED, Wire};
use super::{SCHEMA, bare, relay};
use crate::support::{Scenario, assert_contains, output_of, root, stuntdb, tools, wait_for};
use std::process::Command;

/// The application, under `stuntdb` with these arguments.
fn application(scenario: &Scenario, verb: &str, flags: &[&str]) -> Command {
    let (python, mut command) = (tools::python(), stuntdb());
    command.arg(verb).arg(scenario.path()).args(flags).arg("--").arg(python.get_program());
    command.envs(python.get_envs().map(|(name, value)| (name, value.unwrap())));
    command.arg(root().join("tests/mysql/library.py"));
    command
}

#[test]
fn an_application_recorded_against_mariadb_replays_with_the_server_stopped() {
    let (oracle, scenario) = (MariaDb::start(), Scenario::of(&[]));
    let mut python = tools::python();
    python.arg(root().join("tests/mysql/library.py")).env("DATABASE_URL", oracle.database(""));
    let direct = output_of(&mut python);
    assert_contains(
        &direct,
        &["Stanisław Lem 2 Eden 12.00 1959-01-01", "refused (1062", "CREATE TABLE books"],
    );

    let url = oracle.database("");
    assert_eq!(output_of(&mut application(&scenario, "record", &["--upstream", &url])), direct);
    output_of(stuntdb().arg("check").arg(scenario.path()).args(["--against", &url]));
    oracle.stop();
    assert_eq!(output_of(&mut application(&scenario, "run", &["--mysql"])), direct);
}

#[test]
fn check_reports_what_mariadb_no_longer_agrees_with() {
    let stubs = "\
- {sql: 'select id, title from books where id = $1', columns: [id int8, title varchar(20)], rows: []}
- {sql: 'select title from books where id = ?', columns: [title int4], rows: []}
- {sql: select isbn from books, columns: [isbn text], rows: []}
- {sql: delete from books where id = ?, count: 1}
";
    let scenario = Scenario::of(&[("books.yaml", stubs)]);
    let url =
        MariaDb::shared().database(&format!("{SCHEMA} insert into books (title) values ('Dune')"));
    let output =
        stuntdb().arg("check").arg(scenario.path()).args(["--against", &url]).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(1), "{said}");
    assert_contains(
        &said,
        &["books.yaml:2: column title is int4 here, and varchar(20) in the database"],
    );
    assert_contains(&said, &["books.yaml:3: the database rejects it (Unknown column 'isbn'"]);
    assert_eq!(said.matches("database").count(), 2, "{said}");
    assert_eq!(Wire::connect(&url).rows("select count(*) from books"), ["1"]);
}

#[test]
fn a_stubs_answer_keeps_the_real_transaction_in_step() {
    let url = MariaDb::shared().database(SCHEMA);
    let (server, _scenario) = relay(&url);
    let stubs = "[{sql: commit, times: 1, error: {sqlstate: '40001'}}, {sql: drop table notes}, {sql: begin}]";
    server.database("stuntdb").unwrap().stub(stubs).unwrap();
    let (mut wire, mut direct) = (Wire::connect(&server.mysql_url()), Wire::connect(&url));
    wire.rows("begin; insert into books (title) values ('Lost')");
    assert_contains(&wire.query("commit"), &["error 1213"]);
    wire.rows("begin; insert into books (title) values ('Kept'); drop table notes");
    assert_eq!(direct.rows("select title from books"), ["Kept"]);
}

#[test]
fn a_statement_that_runs_out_of_time_is_killed_upstream() {
    let url = MariaDb::shared().database("");
    let (server, _scenario) = relay(&url);
    let [mut waiter, mut other] = [(); 2].map(|()| Wire::connect(&server.mysql_url()));
    waiter.command(0x03, b"select sleep(250) as nap");
    let naps =
        "select count(*) from information_schema.processlist where info like 'select sleep(250)%'";
    wait_for("the statement to start", || (other.rows(naps) == ["1"]).then_some(()));
    other.rows(&format!("kill query {}", waiter.id));
    assert_contains(&waiter.answers(false), &["error 1317"]);
    assert_eq!(waiter.rows("select 6 * 7"), ["42"]);
    assert_eq!(other.rows(naps), ["0"]);
}

#[test]
fn losing_the_real_connection_ends_the_clients() {
    let url = MariaDb::shared().database("");
    let (server, _scenario) = relay(&url);
    let mut wire = Wire::connect(&server.mysql_url());
    let id = wire.rows("select connection_id() + 0").remove(0);
    let mut direct = Wire::connect(&url);
    direct.rows(&format!("kill {id}"));
    let left = format!("select id from information_schema.processlist where id = {id}");
    wait_for("the connection to end", || direct.rows(&left).is_empty().then_some(()));
    assert_contains(
        &wire.query("select 2 + 2"),
        &["error 1158 08S01", "lost the connection to the upstream"],
    );
    assert_eq!(wire.answers(false), CLOSED);
    assert_eq!(Wire::connect(&server.mysql_url()).rows("select 2 + 2"), ["4"]);
}

#[test]
fn the_url_says_how_to_reach_the_real_server() {
    let oracle = MariaDb::shared();
    let user = "create user guest identified by 'p@ss/word'; grant select on *.* to guest";
    let url = oracle.database(user).replace("root@127.0.0.1", "guest:p%40ss%2Fword@localhost");
    let (trusted, socket) = (oracle.file("cert.pem"), oracle.file("socket"));
    let cipher = |url: String| {
        let (server, _scenario) = relay(&url);
        Wire::connect(&server.mysql_url()).query("show status like 'Ssl_cipher'")
    };
    for (options, expected) in [
        ("", "Ssl_cipher|TLS"),
        ("?ssl-mode=disabled", "Ssl_cipher|\n"),
        (&format!("?socket={socket}"), "Ssl_cipher|\n"),
        (&format!("?sslMode=VERIFY_IDENTITY&ssl-ca={trusted}"), "Ssl_cipher|TLS"),
        ("?ssl-mode=verify_identity", "certificate"),
    ] {
        assert_contains(&cipher(format!("{url}{options}")), &[expected]);
    }
    let refused = cipher(url.replace("word", "wort"));
    assert_contains(&refused, &["cannot connect to the upstream database", "Access denied"]);
    assert!(!refused.contains("wort"));
}

#[test]
fn the_real_server_may_ask_for_caching_sha2_password() {
    let (served, _scenario) = bare(&["--password", "sesame"]);
    let (server, _empty) = relay(&served.mysql_url("far").replace('@', ":sesame@"));
    assert_eq!(Wire::connect(&server.mysql_url()).rows("select database()"), ["far"]);
}

#[test]
fn an_error_about_the_url_shows_no_part_of_a_password() {
    let scenario = Scenario::of(&[]);
    for login in ["me:hunter/2", "me:1/hunter", "me:1?hunter", "me:1#hunter", "me:hunter%ff"] {
        let mut options = stuntdb::Options::default();
        options.upstream = Some(format!("mysql://{login}@127.0.0.1/shop"));
        let error =
            stuntdb::Server::with_options(scenario.path(), options).err().unwrap().to_string();
        assert!(error.contains("URL") && !error.contains("hunter"), "{error}");
    }
}
