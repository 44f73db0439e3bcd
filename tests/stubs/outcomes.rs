//! What a stub can answer, and how its cells are read.

use super::client::Client;
use super::{SCHEMA, serve};
use crate::support::{assert_contains, oracle};
use std::process::Command;

#[test]
fn a_stub_has_every_outcome_of_a_plugin() {
    let stubs = r#"
stubs:
  - {sql: "select id, title from books", rows: [[1, Dune], [2, Emma]]}
  - {sql: "select id from books where false", rows: []}
  - {sql: "insert into books (title) values ($1) returning id", rows: [[7]]}
  - {table: books, kind: update, count: 3}
  - table: books
    kind: insert
    error: {sqlstate: "23505", message: taken, detail: Twice., hint: Retry., constraint: books_pkey}
  - {sql: commit, error: {sqlstate: "40001", message: could not serialize access}}
  - {regex: ^vacuum, count: 0, warnings: [nothing to do], tag: TIDY}
  - {table: books, kind: delete, disconnect: true}
  - {any: true, error: anything else}
"#;
    let (_scenario, server, client) = serve(&[("schema.sql", SCHEMA), ("stubs.yaml", stubs)]);
    client.assert_answers(&[
        ("select id, title from books", "1|Dune\n2|Emma"),
        ("select id from books where false", ""),
        ("insert into books (title) values ('x') returning id", "7"),
        ("update books set title = 'x'", "count 3"),
        ("insert into books (id) values (1)", "error 23505 taken / Twice. / Retry. / books_pkey"),
        ("begin", "count 0"),
        ("commit", "error 40001 could not serialize access"),
        ("select * from elsewhere", "error P0001 anything else"),
        ("delete from books", "closed"),
    ]);
    let mut psql = Command::new(oracle::tool("psql"));
    let output = psql.args(["-X", "-c", "vacuum", &server.url("test")]).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "TIDY\n");
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["WARNING", "nothing to do"]);
}

#[test]
fn a_delay_outlasts_a_statement_timeout() {
    let (_scenario, _server, client) =
        serve(&[("slow.yaml", "{sql: delete from t, count: 1, delay_ms: 200000}")]);
    client.ask("set statement_timeout = 20");
    assert_contains(&client.ask("delete from t"), &["error 57014"]);
}

#[test]
fn times_makes_a_sequence_in_each_database_and_verification_demands_it() {
    let stubs = r#"
- {sql: delete from t, error: {sqlstate: "40P01", message: deadlock}, times: 2}
- {sql: delete from t, count: 1}
"#;
    let (_scenario, server, client) = serve(&[("retry.yaml", stubs)]);
    let (failure, success) =
        (("delete from t", "error 40P01 deadlock"), ("delete from t", "count 1"));
    client.assert_answers(&[failure]);
    let unmet = client.ask("call stuntdb.verify()");
    assert_contains(&unmet, &["retry.yaml:2", "expected 2 times, answered 1"]);
    client.assert_answers(&[failure, success, success, ("call stuntdb.verify()", "count 0")]);
    Client::new(&server.url("other")).assert_answers(&[failure, failure, success]);
    client.assert_answers(&[("call stuntdb.reset()", "count 0"), failure]);
}

#[test]
fn a_cell_is_read_by_its_columns_type() {
    let stubs = r#"
- sql: select * from words
  columns: [word text]
  rows: [[no], [007], [1.10], [null], ["null"], [""], [1e3], [2024-01-01], [0x1F], ["~"]]
- sql: select * from mixed
  columns: [n numeric, p numeric(6,2), b bool, d date, j jsonb, "a int4[]", x bytea]
  rows: [[12345678901234567890.123456789, 1.5, yes, 2024-02-29, {k: [1, "2"]}, [1, null], '\x00ff']]
- sql: select id, note, title from books
  rows: [{title: Dune, id: 1}]
- sql: select a, b, c from untyped
  rows: [[1, 007, true]]
"#;
    let (_scenario, _server, client) = serve(&[("schema.sql", SCHEMA), ("cells.yaml", stubs)]);
    client.assert_answers(&[
        ("select * from words", "no\n007\n1.10\n∅\nnull\n\n1e3\n2024-01-01\n0x1F\n~"),
        (
            "select * from mixed",
            r#"12345678901234567890.123456789|1.50|t|2024-02-29|{"k": [1, "2"]}|{1,NULL}|\x00ff"#,
        ),
        ("select id, note, title from books", "1|∅|Dune"),
        ("select a, b, c from untyped", "1|007|t"),
    ]);
}

#[test]
fn a_driver_that_asks_for_types_gets_those_of_the_stub_or_the_schema() {
    let stubs = "
- {sql: select title from books where id = $1, rows: [[Dune]]}
- {sql: select n from counts where name = $1, arguments: [text], columns: [n int2], rows: [[5]]}
";
    let (_scenario, _server, client) = serve(&[("schema.sql", SCHEMA), ("typed.yaml", stubs)]);
    let rows = client.query("select title from books where id = $1", &[&1_i64]);
    assert_eq!(rows[0].get::<_, &str>(0), "Dune");
    let rows = client.query("select n from counts where name = $1", &[&"x"]);
    assert_eq!(rows[0].get::<_, i16>(0), 5);
}

#[test]
fn stubs_share_a_csv_file_and_follow_its_changes() {
    let stubs = r#"
- {sql: "select title, id from books", csv: rows/books.csv}
- {sql: "select note as remark from books", csv: rows/books.csv}
- {table: books, kind: query, csv: rows/books.csv}
"#;
    let rows = "\u{feff}Exported\r\nID;Title;Note;Price\r\n1;Dune;\"\";9,5\r\n\r\n2;\"A; B\";;\r\n";
    let (scenario, server, client) =
        serve(&[("schema.sql", SCHEMA), ("stubs.yaml", stubs), ("rows/books.csv", rows)]);
    client.assert_answers(&[
        ("select title, id from books", "Dune|1\nA; B|2"),
        ("select note as remark from books", "\n∅"),
        ("select price from books", "9.50\n∅"),
    ]);
    scenario.write("rows/books.csv", "id,title,note,price\n3,Ubik,,\n");
    server.wait_for_log("loaded stubs.yaml", 2);
    client.assert_answers(&[("select title, id from books", "Ubik|3")]);
}

#[test]
fn anchors_documents_and_json_are_read() {
    let yaml = "
x-shape: &shape {columns: [n int4]}
stubs:
  - {<<: *shape, sql: select n from a, rows: &rows [[1]]}
  - {<<: *shape, sql: select n from b, rows: *rows}
---
sql: select n from c
rows: [[3]]
";
    let (_scenario, _server, client) = serve(&[("stubs.yml", yaml)]);
    client.ask(r#"call stuntdb.stub('{"sql": "select n from d", "rows": [["\ud83d\ude00"]]}')"#);
    client.assert_answers(&[
        ("select n from a", "1"),
        ("select n from b", "1"),
        ("select n from c", "3"),
        ("select n from d", "😀"),
    ]);
}
