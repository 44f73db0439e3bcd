//! Shapes that are inferred from `schema.sql`, judged by the real databases.

mod manual;
mod mysqldump;

use crate::support::oracle::{Postgres, tool};
use crate::support::{Scenario, Served, connect, output_of};
use std::process::Command;
use tokio_postgres::Client;
use tokio_postgres::types::{Kind, Type};

const SHOP: &str = include_str!("shop.sql");

fn statements(file: &str) -> Vec<&str> {
    file.lines().filter(|line| !line.is_empty() && !line.starts_with("--")).collect()
}

/// By name, since the OIDs of enums differ. A domain stands for its base type.
fn type_name(found: &Type) -> &str {
    match found.kind() {
        Kind::Domain(base) => base.name(),
        _ => found.name(),
    }
}

/// All that Describe tells, or the error.
async fn describe(client: &Client, sql: &str) -> String {
    let prepared = match client.prepare(sql).await {
        Ok(prepared) => prepared,
        Err(error) => {
            let error = error.as_db_error().unwrap();
            return format!("error {}: {}", error.code().code(), error.message());
        }
    };
    let parameters: Vec<_> = prepared.params().iter().map(type_name).collect();
    let columns = prepared.columns().iter().map(|column| match column.type_modifier() {
        -1 => format!("{} {}", column.name(), column.type_().name()),
        modifier => format!("{} {}({modifier})", column.name(), column.type_().name()),
    });
    format!("({}) {}", parameters.join(", "), columns.collect::<Vec<_>>().join(", "))
}

/// Returns how many of the statements PostgreSQL refused.
async fn compare(oracle: &str, schema: &str, statements: &[&str]) -> usize {
    let scenario = Scenario::of(&[("schema.sql", schema)]);
    let served = Served::start(scenario.path(), &["--quiet"]);
    let (real, double) = (connect(oracle).await, connect(&served.url("shop")).await);
    let (mut differences, mut refused) = (String::new(), 0);
    for sql in statements {
        let (expected, found) = (describe(&real, sql).await, describe(&double, sql).await);
        refused += usize::from(expected.starts_with("error"));
        if found != expected {
            differences += &format!("\n{sql}\n  PostgreSQL {expected}\n  stuntdb    {found}");
        }
    }
    assert!(differences.is_empty(), "{differences}");
    refused
}

fn pg_dump(url: &str, flags: &[&str]) -> String {
    output_of(Command::new(tool("pg_dump")).args(flags).arg(url))
}

#[tokio::test]
async fn what_orms_send_is_described_as_postgresql_does() {
    let oracle = Postgres::shared().database(SHOP);
    let captured = statements(include_str!("captured.sql"));
    assert!(captured.len() >= 100);
    assert_eq!(compare(&oracle, &pg_dump(&oracle, &[]), &captured).await, 0);
}

#[tokio::test]
async fn every_rule_of_inference_agrees_with_postgresql_however_the_schema_is_written() {
    let oracle = Postgres::shared().database(SHOP);
    let written = statements(include_str!("written.sql"));
    let flags = ["--create", "--clean", "--inserts", "--quote-all-identifiers"];
    for schema in [SHOP, &pg_dump(&oracle, &["--schema-only"]), &pg_dump(&oracle, &flags)] {
        assert_eq!(compare(&oracle, schema, &written).await, 13);
    }
}

#[tokio::test]
async fn a_changed_schema_applies_at_once_and_a_broken_one_names_its_line() {
    let scenario = Scenario::of(&[("schema.sql", "create table t (a int)")]);
    let served = Served::start(scenario.path(), &["--quiet"]);
    let client = connect(&served.url("shop")).await;
    assert_eq!(describe(&client, "select * from t").await, "() a int4");
    scenario.write("schema.sql", "create table t (a int, b text)");
    served.wait_for_log("loaded schema.sql", 2);
    assert_eq!(describe(&client, "select * from t").await, "() a int4, b text");
    scenario.write("schema.sql", "create table t (\n  a int not null\n  c text\n)");
    served.wait_for_log("schema.sql:3: expected a comma", 1);
    assert_eq!(describe(&client, "select * from t").await, "() a int4, b text");
}

#[test]
fn the_schema_names_the_arguments_of_an_insert_without_columns() {
    let scenario = Scenario::of(&[
        ("schema.sql", "create table notes (id int, body text)"),
        ("notes.yaml", "[{table: notes, with: {id: 0}, count: 7}, {table: notes, count: 1}]"),
    ]);
    let server = stuntdb::Server::start(scenario.path()).unwrap();
    let database = server.database("shop").unwrap();
    let count = |id: i32| database.execute("insert into notes values ($1, 'x')", &[id.into()]);
    assert_eq!([count(0).unwrap().count, count(5).unwrap().count], [7, 1]);
}
