//! Which columns a statement gets from a route for a whole table, and from a control call.

use crate::support::sql::{refusal, rows};
use crate::support::{Scenario, assert_contains, connect};
use stuntdb::{Response, Route, Server};

const SCHEMA: &str =
    "create table books (id int8 primary key, title text, author text, year int4);";
const STUBS: &str = "version: 1
stubs:
  - {table: books, columns: [id int8, title text], rows: [[1, Dune]]}
  - {table: titles, columns: [title text], rows: [[Dune]]}
  - {table: pairs, columns: [a text, b text], rows: [[A, B]]}
  - {table: totals, columns: [count int8], rows: [[3]]}
";

#[tokio::test]
async fn a_table_route_gives_the_selected_columns_or_an_error() {
    let scenario = Scenario::of(&[("schema.sql", SCHEMA), ("a.yaml", STUBS)]);
    let server = Server::start(scenario.path()).unwrap();
    let database = server.database("app").unwrap();
    let tuples = Route::table("tuples").columns(["column1 text", "column2 text"]);
    database.route(tuples, |_| Ok(Response::rows([["X", "Y"]]))).unwrap();
    for (sql, columns, cells) in [
        ("select title as id, id as title from books", "id title", "Dune|1"),
        ("select b as a, a as b from pairs", "a b", "B|A"),
        ("select count(*) from totals", "count", "3"),
        ("select count(*) as count from totals", "count", "3"),
        ("select x, y as z from tuples", "x z", "X|Y"),
    ] {
        assert_eq!(rows(&connect(&database.url()).await, sql).await, [cells], "{sql}");
        assert_eq!(database.execute(sql, &[]).unwrap().columns.join(" "), columns, "{sql}");
    }
    let client = connect(&database.url()).await;
    for (sql, cause) in [
        (
            "select author, year from books",
            "selects (author, year), but the result has (id, title)",
        ),
        ("select author as title from books", "selects (author)"),
        ("select id, author as title from books", "selects (id, author)"),
        ("select count(*), max(id) from books", "selects (count, max)"),
        ("select count(*) from titles", "selects (count)"),
        ("select c, d from pairs", "selects (c, d)"),
        ("select upper(title) as title from books", "computes \"title\""),
        ("select max(b.id) as id from books b", "computes \"id\""),
        ("select a || b as a, b from pairs", "computes \"a\""),
    ] {
        assert_contains(&refusal(&client, sql).await, &["39000", cause, "`sql` route"]);
    }
}

#[tokio::test]
async fn a_control_call_gives_the_columns_that_are_selected() {
    let server = Server::empty().unwrap();
    let client = connect(&server.database("app").unwrap().url()).await;
    rows(&client, "select 1").await;
    let listed = "select outcome, j.seq as n, sql from stuntdb.journal() j";
    assert_eq!(rows(&client, listed).await, ["rows|1|select 1"]);
    assert_eq!(client.query_one(listed, &[]).await.unwrap().get::<_, i64>("n"), 1);
    for (sql, label) in [
        ("select stuntdb.count('select 1') as n", "n"),
        ("select stuntdb.count('select 1')", "count"),
        ("select * from stuntdb.count('select 1')", "count"),
    ] {
        assert_eq!(client.query_one(sql, &[]).await.unwrap().get::<_, i64>(label), 1, "{sql}");
    }
    assert_contains(
        &refusal(&client, "select key, value from stuntdb.rows('none')").await,
        &["42P01"],
    );
    let error = refusal(&client, "select sequel from stuntdb.journal()").await;
    assert_contains(&error, &["42703", "sequel", "seq, connection"]);
}
