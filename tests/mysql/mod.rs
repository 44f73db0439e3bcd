//! MySQL's protocol. Wherever a real MariaDB can give the right answer, it is asked.

mod books;
mod commands;
mod limits;
mod login;
pub mod oracle;
mod script;
mod types;
mod upstream;
pub mod wire;

use crate::support::{Scenario, Served, assert_contains, docs, output_of, root, wait_for};
use mysql_common::constants::CapabilityFlags;
use oracle::MariaDb;
use std::process::Command;
use stuntdb::{Options, Server};
use wire::{CLOSED, USUAL, Wire};

const SCHEMA: &str = include_str!("scenario/schema.sql");
const PROCEDURE: &str = "create procedure titles() select cast('Dune' as char(20)) as title;";

/// Serves an empty scenario.
fn bare(flags: &[&str]) -> (Served, Scenario) {
    let scenario = Scenario::of(&[]);
    (Served::start(scenario.path(), &[&["--mysql-port", "0"], flags].concat()), scenario)
}

/// Passes every statement on.
fn relay(upstream: &str) -> (Server, Scenario) {
    let (scenario, mut options) = (Scenario::of(&[]), Options::default());
    options.upstream = Some(upstream.to_owned());
    (Server::with_options(scenario.path(), options).unwrap(), scenario)
}

/// The command-line client, logged in by a URL.
fn mariadb(url: &str) -> Command {
    let url = url::Url::parse(url).unwrap();
    let mut command = Command::new("mariadb");
    command.args(["--no-defaults", "--batch", "--skip-column-names", "--host=127.0.0.1"]);
    command.args([format!("--port={}", url.port().unwrap()), format!("--user={}", url.username())]);
    command.arg(format!("--database={}", &url.path()[1..]));
    command
}

/// Holds each conversation of a file with MariaDB, with handlers, and with MariaDB as upstream.
fn compare(file: &str) {
    let oracle = MariaDb::shared();
    let handlers = Server::start(root().join("tests/mysql/scenario")).unwrap();
    let (relay, _scenario) = relay(&oracle.url(""));
    let mut differences = String::new();
    for (number, case) in script::cases(file).iter().enumerate() {
        let [direct, behind] = [(); 2].map(|()| oracle.database(&format!("{SCHEMA}{PROCEDURE}")));
        let real = case.play(&direct, USUAL);
        for (end, capabilities) in
            [("eof", USUAL), ("ok", USUAL | CapabilityFlags::CLIENT_DEPRECATE_EOF)]
        {
            let database = handlers.database(&format!("case{number}{end}")).unwrap();
            books::keep(&database);
            differences +=
                &case.differences(end, &real, &case.play(&database.mysql_url(), capabilities));
        }
        let relayed = relay.database(behind.rsplit('/').next().unwrap()).unwrap().mysql_url();
        differences += &case.differences("upstream", &real, &case.play(&relayed, USUAL));
    }
    assert!(differences.is_empty(), "\n{differences}");
}

#[test]
fn queries_are_answered_as_mariadb_does() {
    compare("queries.txt");
}

#[test]
fn prepared_statements_are_answered_as_mariadb_does() {
    compare("prepared.txt");
}

#[test]
fn transactions_go_as_in_mariadb() {
    compare("transactions.txt");
}

#[test]
fn messages_past_16_mib_go_both_ways() {
    const LONGEST_PACKET: usize = 0xff_ffff;
    let server = Server::empty().unwrap();
    let database = server.database("large").unwrap();
    let echo = stuntdb::Route::sql("select v from echo where v = ?").columns(["v bytea"]);
    let added = database.route(echo, |request| {
        Ok(stuntdb::Response::rows([[request.statement().value("v").unwrap().clone()]]))
    });
    added.unwrap();
    let (relay, _scenario) = relay(&database.mysql_url());
    for url in [database.mysql_url(), relay.mysql_url()] {
        let mut wire = Wire::connect(&url);
        wire.prepare("select v from echo where v = ?");
        // The first fills the request's packet exactly, and the second the answer's.
        for length in [LONGEST_PACKET - 18, LONGEST_PACKET - 6, LONGEST_PACKET + 1000] {
            let value = wire::string(vec![0xfe; length]);
            wire.execute(std::slice::from_ref(&value));
            assert!(wire.raw_rows[0][2..] == value.1.unwrap(), "{length}");
        }
    }
}

#[test]
fn a_change_of_database_changes_the_stubs_and_the_journal() {
    let scenario = Scenario::of(&[
        ("all.yaml", "- {sql: select name from shops, rows: [[open]]}"),
        ("outage/all.yaml", "- {sql: select name from shops, rows: [[shut]]}"),
    ]);
    let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
    let mut wire = Wire::connect(&served.mysql_url(""));
    assert_eq!(wire.rows("select database(); select name from shops"), ["stuntdb", "open"]);
    assert_eq!(
        wire.rows("use `outage`; select database(); select name from shops"),
        ["outage", "shut"]
    );
    assert!(wire.ask(0x02, b"third").starts_with("ok"));
    assert_eq!(
        wire.rows("select stuntdb.count('select name from shops'); select schema()"),
        ["0", "third"]
    );
}

#[test]
fn a_deadlock_ends_the_transaction() {
    let (served, _scenario) = bare(&[]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    wire.rows("call stuntdb.stub('{table: books, error: {sqlstate: \"40001\"}}'); begin");
    assert!(wire.query("delete from books").starts_with("error 1213 40001"));
    assert_eq!(wire.ask(0x0e, &[]), "ok count=0 key=0 status=2 warnings=0");
}

#[test]
fn an_unmatched_statement_says_what_to_do_and_fails_verification() {
    let (served, _scenario) = bare(&[]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    wire.rows("select @@version_comment limit 1; show warnings; call stuntdb.verify()");
    let error = wire.query("select * from information_schema.tables");
    assert_contains(&error, &["error 1235 42000", "no handler answers", "hint: Add a stub"]);
    assert_contains(&wire.rows("show warnings")[0], &["Error|1235|no handler answers"]);
    assert_contains(&wire.query("call stuntdb.verify()"), &["error ", "information_schema.tables"]);
}

#[test]
fn what_is_not_supported_is_refused_on_a_connection_that_stays_usable() {
    let (served, _scenario) = bare(&[]);
    let (relay, _empty) = relay(&MariaDb::shared().database(""));
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    for (sql, words) in [
        ("set sql_mode = 'ansi_quotes'", "SQL mode ANSI_QUOTES"),
        ("set names sjis", "character set 'sjis'"),
        ("load data local infile 'books.csv' into table books", "LOAD DATA is not supported"),
        ("xa start 'one'", "two-phase commit is not supported"),
        ("set @later = now(); select @later", "no handler answers"),
    ] {
        assert_contains(&wire.query(sql), &["error ", words]);
        assert_eq!(wire.rows("select 1"), ["1"]);
    }
    let mut wire = Wire::connect(&relay.mysql_url());
    assert_contains(&wire.query("set sql_mode = no_backslash_escapes"), &["NO_BACKSLASH_ESCAPES"]);
    assert_contains(&wire.query("set names sjis"), &["character set 'sjis'"]);
    assert_eq!(wire.rows(r"select concat('a\'', 'é')"), ["a'é"]);
}

#[test]
fn a_delay_ends_with_kill_or_with_max_execution_time() {
    let (served, _scenario) = bare(&[]);
    let [mut waiter, mut other] = [(); 2].map(|()| Wire::connect(&served.mysql_url("shop")));
    waiter.rows("call stuntdb.stub('{table: books, count: 1, delay_ms: 250000}')");
    let kill = format!("kill query {}", waiter.id);
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| waiter.query("delete from books"));
        wait_for("KILL QUERY to find the statement", || {
            other.rows(&kill);
            waiting.is_finished().then_some(())
        });
        assert!(waiting.join().unwrap().starts_with("error 1317 70100"));
    });
    waiter.rows("set max_execution_time = 5");
    assert!(waiter.query("delete from books").starts_with("error 3024 HY000"));
    other.rows(&format!("kill {}", waiter.id));
    assert_eq!(waiter.answers(false), CLOSED);
}

#[test]
fn a_disconnect_says_nothing() {
    let (served, _scenario) = bare(&[]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    wire.rows("call stuntdb.stub('{table: books, disconnect: true}')");
    assert_eq!(wire.query("delete from books"), CLOSED);
}

#[test]
fn a_malformed_command_gets_an_error() {
    let (served, _scenario) = bare(&[]);
    let mut wire = Wire::connect(&served.mysql_url("shop"));
    wire.prepare("select stuntdb.count(?)");
    let id = wire.statement as u8;
    let start = [id, 0, 0, 0, 0, 1, 0, 0, 0];
    let ends: [&[u8]; 4] =
        [&[], &[0, 0], &[0, 1, 8, 0, 1], &[0, 1, 0xfd, 0, 0xfe, 9, 9, 9, 9, 9, 9, 9, 9]];
    for end in ends {
        assert!(wire.ask(0x17, &[&start, end].concat()).starts_with("error 1835"), "{end:?}");
    }
    assert!(wire.query(b"select \xff").starts_with("error 1300"));
    assert!(wire.execute(&[wire::string("select 1")]).starts_with("columns count\nrow"));
}

#[test]
fn the_interactive_client_finds_the_tables_of_the_schema() {
    let server = Server::start(root().join("tests/mysql/scenario")).unwrap();
    let mut wire = Wire::connect(&server.mysql_url());
    assert_eq!(wire.rows("show databases; show tables"), ["stuntdb", "books"]);
    wire.command(0x04, b"books\0");
    let fields = std::iter::from_fn(|| wire.next().filter(|message| message[0] != 0xfe));
    assert_eq!(fields.count(), 3);
    let status = output_of(mariadb(&server.mysql_url()).args(["--execute", "status"]));
    assert_contains(&status, &["stuntdb@localhost", "8.4.0"]);
    server.database("stuntdb").unwrap().verify().unwrap();
}

#[test]
fn the_manuals_example_runs_as_printed() {
    let [stubs, script, printed] =
        ["yaml", "sql", "text"].map(|tag| docs::blocks("docs/mysql.md", tag).remove(0));
    let scenario = Scenario::of(&[("books.yaml", &stubs)]);
    let mut run = crate::support::stuntdb();
    run.arg("run").arg(scenario.path()).args(["--mysql", "--", "sh", "-c"]);
    let client = r#"port=${DATABASE_URL##*:}; mariadb --no-defaults -h 127.0.0.1 -P "${port%/*}" -N -e "$0""#;
    assert_eq!(output_of(run.args([client, &script])), printed);
}
