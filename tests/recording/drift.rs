//! `stuntdb check --against`.

use super::{BOOKS, FILE, database, record};
use crate::mysql::oracle::MariaDb;
use crate::stubs::{assert_reported, check};
use crate::support::oracle::psql;
use crate::support::{Scenario, assert_contains, guests, output_of, stuntdb};

#[track_caller]
fn assert_no_drift(scenario: &Scenario, url: &str) {
    let (status, report) = check(scenario, &["--against", url]);
    assert_eq!(status, Some(0), "{report}");
}

#[test]
fn stubs_that_agree_pass_and_nothing_is_executed() {
    let stubs = r#"
- {sql: "select title, id from books where id = ?", columns: [id int8, title text, more int4], rows: []}
- {sql: "select `title` from books where id in ($1)", arguments: [int8], rows: []}
- {sql: "select $1", arguments: [int4], columns: ["?column? int4"], rows: []}
- {sql: "select nextval('numbers')", rows: [[1]]}
- {sql: "insert into books values (3, 'Ubik')", count: 1}
- {sql: delete from books, count: 2}
- {sql: drop table books}
- {sql: select * from absent, error: {sqlstate: 42P01}}
- {table: absent, count: 0}
"#;
    let url = database(&format!("{BOOKS} create sequence numbers;"));
    assert_no_drift(&Scenario::of(&[("stubs.yaml", stubs)]), &url);
    assert_eq!(psql(&url, "select count(*), nextval('numbers') from books"), "2|1\n");
}

#[test]
fn rejected_sql_and_differing_shapes_are_reported_with_file_and_line() {
    let stubs = r#"- {sql: select isbn from books, columns: [isbn text], rows: []}
- {sql: select id from books, columns: [id int4], rows: []}
- {sql: delete from books where id = $1, arguments: [uuid], count: 1}
- {sql: select * from books, columns: [id int8, title text], rows: []}
- {sql: select title from books, rows: []}
- {sql: select id from books where title = 1, rows: []}
- {sql: select token from books, rows: []}
"#;
    let scenario = Scenario::of(&[
        ("schema.sql", "create table books (id bigint, title varchar(9))"),
        ("stubs.yaml", stubs),
        ("outage/stubs.yaml", "\n- {sql: delete from shelves, count: 1}"),
    ]);
    let (status, report) = check(&scenario, &["--against", &database(BOOKS)]);
    assert_eq!(status, Some(1));
    for (place, cause) in [
        ("stubs.yaml:1", r#"rejects it (column "isbn" does not exist, 42703)"#),
        ("stubs.yaml:2", "column id is int4 here, and int8 in the database"),
        ("stubs.yaml:3", "argument $1 (id) is uuid here, and int8 in the database"),
        ("stubs.yaml:4", "the columns are (id, title) here, and (id, title, added, token)"),
        ("stubs.yaml:5", "column title is varchar(9) here, and text"),
        ("stubs.yaml:6", "operator does not exist"),
        ("stubs.yaml:7", "by schema.sql"),
        ("outage/stubs.yaml:2", r#"relation "shelves" does not exist"#),
    ] {
        assert_reported(&report, place, cause);
    }
}

#[test]
fn a_recording_agrees_with_its_database_until_a_migration() {
    let url = database(&format!("{BOOKS} create type mood as enum ('sad');"));
    let statements = [
        "select * from books where id = 1",
        "alter table books add mood mood",
        "select * from books where id = 2",
        "select title from books where id in (1, 2) and added < '2024-01-01 00:00:00' limit 5",
        "select title || 'x', count(*) from books group by title || 'x'",
        "select 1, 'a', 1.5, null, '2024-01-01'::date + interval '1 day'",
        "select mood from books",
        "create temporary table scratch (n int)",
        "select n from scratch",
        "select * from never",
    ];
    let scenario = Scenario::of(&[]);
    record(&scenario, &url, &[], &statements);
    assert_no_drift(&scenario, &url);
    psql(&url, "alter table books rename title to name; alter type mood add value 'glad'");
    let (status, report) = check(&scenario, &["--against", &url]);
    assert_eq!(status, Some(1));
    for (sql, cause) in [
        ("select title from books", r#"column "title" does not exist"#),
        ("select title ||", r#"column "title" does not exist"#),
        ("select mood from", "has the labels (sad) here, and (sad, glad)"),
    ] {
        let line = scenario.read(FILE).lines().position(|line| line.contains(sql)).unwrap() + 1;
        assert_reported(&report, &format!("{FILE}:{line}"), cause);
    }
    assert_contains(&report, &["(id, name, added, token, mood) in the database"]);
}

#[test]
fn the_routes_of_a_plugin_are_checked() {
    let scenario = guests::example("bookstore");
    let url = database(&scenario.read("schema.sql"));
    psql(&url, "create procedure discount(author text, percent int) language sql as ''");
    assert_no_drift(&scenario, &url);
    psql(&url, "alter table books rename author to name");
    let (status, report) = check(&scenario, &["--against", &url]);
    assert_eq!(status, Some(1));
    assert_reported(&report, ".wasm", "the database rejects it");
}

#[test]
fn a_database_out_of_reach_is_an_error_of_its_own() {
    let url = database("").replace("postgres@", "postgres:hunter2@") + "_absent";
    let (status, report) =
        check(&Scenario::of(&[("a.yaml", "{table: t, count: 0}")]), &["--against", &url]);
    assert_ne!(status, Some(0));
    assert_contains(&report, &["could not reach the database", "does not exist"]);
    assert!(!report.contains("hunter2"));
}

#[test]
fn a_mysql_recording_keeps_the_quotes_and_capitals_that_its_names_need() {
    let ddl = "create table Users (`key` int, `order` int); insert into Users values (1, 2)";
    let (url, scenario) = (MariaDb::shared().database(ddl), Scenario::of(&[]));
    let ask = |arguments: &[&str]| {
        let client = r#"port=${DATABASE_URL##*:}; mariadb --no-defaults -Nh 127.0.0.1 -P ${port%%/*} -e "$0""#;
        let sql = "SELECT `order` FROM Users WHERE `key` = 1";
        output_of(
            stuntdb().args(arguments).arg(scenario.path()).args(["--", "sh", "-c", client, sql]),
        )
    };
    assert_eq!(ask(&["record", "--upstream", &url]), "2\n");
    assert_contains(&scenario.read(FILE), &["select `order` from Users where `key` = $1"]);
    assert_eq!(ask(&["run", "--mysql"]), "2\n");
    assert_no_drift(&scenario, &url);
}
