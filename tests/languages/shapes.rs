//! How a script's rows and types meet the statement's and the schema's.

use super::expect;
use crate::support::{Scenario, Served, connect};
use tokio_postgres::types::Type;

const JAVASCRIPT: &str = r#"
import { sql, table } from "stuntdb";
const columns = ["id int4", "title text"];
const named = () => [{ id: 1, title: "a" }, { id: 2, title: "b" }];
const placed = () => [[1, "a"], [2, "b"]];
table("js_named", { columns }, named);
table("js_placed", { columns }, placed);
table("js_described", { describe: () => ({ columns }) }, named);
table("js_bare", named);
sql("select title, id from js_exact_named", { columns }, named);
sql("select title, id from js_exact_placed", { columns }, placed);
sql("select title from js_times where at = $1", ({ at }) => at.toISOString());
"#;

const PYTHON: &str = r#"
from dataclasses import dataclass
from stuntdb import sql, table
columns = ["id int4", "title text"]
@dataclass
class Book:
    id: int
    title: str
def books() -> list[Book]: return [Book(1, "a"), Book(2, "b")]
named = lambda: [{"id": 1, "title": "a"}, {"id": 2, "title": "b"}]
placed = lambda: [(1, "a"), (2, "b")]
table("py_named", columns=columns)(named)
table("py_placed", columns=columns)(placed)
table("py_described")(books)
table("py_bare")(named)
sql("select title, id from py_exact_named", columns=columns)(named)
sql("select title, id from py_exact_placed", columns=columns)(placed)
sql("select title from py_times where at = $1")(lambda at: at.isoformat())

@sql("select id, title from py_typed where id = $1")
def typed(id: int) -> Book: return Book(id, "a")
"#;

const ROUTES: [&str; 4] = ["named", "placed", "described", "bare"];

fn serve(schema: &str) -> (Scenario, Served) {
    let scenario = Scenario::of(&[("a.js", JAVASCRIPT), ("a.py", PYTHON), ("schema.sql", schema)]);
    let served = Served::start(scenario.path(), &[]);
    (scenario, served)
}

#[tokio::test]
async fn cells_land_under_the_selected_columns_whatever_the_route_declares() {
    let tables: Vec<_> =
        ["js", "py"].iter().flat_map(|it| ROUTES.map(|route| format!("{it}_{route}"))).collect();
    let create = |table| format!("create table {table} (id int4, title text);");
    for schema in [String::new(), tables.iter().map(create).collect()] {
        let (_scenario, served) = serve(&schema);
        let client = connect(&served.url("shapes")).await;
        for table in &tables {
            for (list, rows) in [
                ("*", "1|a, 2|b"),
                ("title", "a, b"),
                ("title, id", "a|1, b|2"),
                ("id, title, id", "1|a|1, 2|b|2"),
                ("title as name", "a, b"),
            ] {
                expect(&client, &[(&format!("select {list} from {table}"), rows)]).await;
            }
        }
        for table in ["js_exact_named", "js_exact_placed", "py_exact_named", "py_exact_placed"] {
            expect(&client, &[(&format!("select title, id from {table}"), "a|1, b|2")]).await;
        }
    }
}

#[tokio::test]
async fn the_schema_outranks_pythons_annotations() {
    let schema = "create table py_typed (id int4, title varchar(9));";
    for (schema, id, title) in [("", Type::INT8, Type::TEXT), (schema, Type::INT4, Type::VARCHAR)] {
        let (_scenario, served) = serve(schema);
        let client = connect(&served.url("shapes")).await;
        let typed = client.prepare("select id, title from py_typed where id = $1").await.unwrap();
        let columns: Vec<_> = typed.columns().iter().map(|it| it.type_().clone()).collect();
        assert_eq!((typed.params(), &columns[..]), (&[id.clone()][..], &[id, title][..]));
        expect(&client, &[("select id, title from py_typed where id = 7", "7|a")]).await;
    }
}

#[tokio::test]
async fn a_mysql_schema_gives_native_values_too() {
    let table = "(`at` datetime, `title` longtext) ENGINE=InnoDB;";
    let (_scenario, served) =
        serve(&format!("create table `js_times` {table}\ncreate table `py_times` {table}"));
    let cases = [
        ("select title from js_times where at = '2024-02-29 12:00:00'", "2024-02-29T12:00:00.000Z"),
        ("select title from py_times where at = '2024-02-29 12:00:00'", "2024-02-29T12:00:00"),
    ];
    expect(&connect(&served.url("shapes")).await, &cases).await;
}
