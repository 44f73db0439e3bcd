//! Which statements a stub answers.

use super::{SCHEMA, serve};
use crate::support::{Scenario, assert_contains, oracle, stuntdb};

#[test]
fn with_takes_values_and_matchers() {
    let stubs = r#"
- {sql: &by_id "select title from books where id = $1", with: {id: 1}, rows: [[one]]}
- {sql: *by_id, with: [{min: 10, max: 19}], rows: [[teens]]}
- {sql: *by_id, with: {id: {min: 100}}, rows: [[large]]}
- {sql: &by_title "select id from books where title = $1", with: ["007"], rows: [[7]]}
- {sql: *by_title, with: {title: {regex: ^D}}, rows: [[4]]}
- {sql: *by_title, with: {title: {any: true}}, rows: []}
- {sql: "select id from books where price = $1", with: [1.5], rows: [[15]]}
- {sql: "select id from books where published > $1", with: [{max: 1999-12-31}], rows: [[99]]}
- {sql: "select title from books where id in ($1)", with: {id: [1, 2]}, rows: [[both]]}
- {table: books, kind: update, with: {note: null}, count: 9}
"#;
    let (_scenario, _server, client) = serve(&[("schema.sql", SCHEMA), ("with.yaml", stubs)]);
    client.assert_answers(&[
        ("SELECT title FROM books WHERE id = 1;", "one"),
        ("select title from books where id = '1'", "one"),
        ("select title from books where id = 10", "teens"),
        ("select title from books where id = 19", "teens"),
        ("select title from books where id = 1000", "large"),
        ("select id from books where title = '007'", "7"),
        ("select id from books where title = '7'", ""),
        ("select id from books where title = 'Dune'", "4"),
        ("select id from books where price = 1.50", "15"),
        ("select id from books where published > '1999-01-05'", "99"),
        ("select title from books where id in (1, 2)", "both"),
        ("update books set note = null where id = 5", "count 9"),
    ]);
    let bound = client.query("select title from books where id = $1", &[&12_i64]);
    assert_eq!(bound[0].get::<_, &str>(0), "teens");
    for sql in [
        "select title from books where id = 9",
        "select title from books where id = 1.4",
        "select title from books where id = 20",
        "select id from books where price = 1.501",
        "select id from books where published > '2000-01-01'",
        "select title from books where id in (1, 2, 3)",
        "update books set note = 'null' where id = 5",
    ] {
        client.unmatched(sql);
    }
    let error = client.unmatched("select title from books where id = 2");
    assert_contains(&error, &["with.yaml:2", "wants {id: 1}, and got {id: 2}"]);
}

#[test]
fn a_bad_save_leaves_the_last_good_version_serving() {
    let version =
        |cell: &str| format!("- sql: select n from t\n  columns: [n int4]\n  rows: [[{cell}]]\n");
    let (scenario, server, client) = serve(&[("n.yaml", &version("1"))]);
    scenario.write("n.yaml", version("two"));
    server.wait_for_log("n.yaml:3: column `n` (int4)", 1);
    client.assert_answers(&[("select n from t", "1")]);
    scenario.write("n.yaml", version("2"));
    server.wait_for_log("loaded n.yaml", 2);
    client.assert_answers(&[("select n from t", "2")]);
}

#[test]
fn the_stub_that_a_summary_offers_answers_its_statement() {
    let scenario = Scenario::of(&[("schema.sql", SCHEMA)]);
    let statements = [
        "select * from books where id in (1, 2) and title like 'a: #%'",
        r#"select count(*), "Odd: name" from "no such" where at > '2024-01-01'::date"#,
        "insert into books (title) values ('a'), ('b') returning id",
        "update books set price = 1.5",
        "create index on books (title)",
    ];
    let run = || {
        let mut command = stuntdb();
        command.arg("run").arg(scenario.path()).arg("--").arg(oracle::tool("psql")).arg("-X");
        let output = command.args(statements.iter().flat_map(|sql| ["-c", sql])).output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    };
    let (passed, summary) = run();
    assert!(!passed);
    let keys = ["- sql:", "arguments:", "columns:", "rows:", "count:"];
    let offered =
        summary.lines().filter(|line| keys.iter().any(|key| line.trim().starts_with(key)));
    scenario.write("pasted.yaml", format!("stubs:\n{}\n", offered.collect::<Vec<_>>().join("\n")));
    let (passed, summary) = run();
    assert!(passed, "{summary}\n{}", scenario.read("pasted.yaml"));
}
