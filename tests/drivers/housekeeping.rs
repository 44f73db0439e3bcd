//! The built-in answers of the PostgreSQL side, with PostgreSQL as the oracle.

use crate::support::{Scenario, Served, assert_contains, connect, oracle};
use std::collections::BTreeSet;
use tokio_postgres::{Client, SimpleQueryMessage};

const SCHEMA: &str = include_str!("reviews.sql");

type Rows = Vec<Vec<Option<String>>>;

fn serve(flags: &[&str]) -> (Served, Scenario) {
    let scenario = Scenario::of(&[("schema.sql", SCHEMA)]);
    (Served::start(scenario.path(), flags), scenario)
}

/// The rows as text, or the error's SQLSTATE and message.
async fn rows(client: &Client, sql: &str) -> Result<Rows, String> {
    let messages = client.simple_query(sql).await.map_err(|error| {
        let error = error.as_db_error().unwrap();
        format!("{} {}", error.code().code(), error.message())
    })?;
    let cells = |message: &SimpleQueryMessage| match message {
        SimpleQueryMessage::Row(row) => {
            Some((0..row.len()).map(|index| row.get(index).map(str::to_owned)).collect())
        }
        _ => None,
    };
    Ok(messages.iter().filter_map(cells).collect())
}

async fn row(client: &Client, sql: &str) -> Vec<String> {
    rows(client, sql).await.unwrap().concat().into_iter().flatten().collect()
}

async fn columns(client: &Client, sql: &str) -> Vec<String> {
    let statement = client.prepare(sql).await.unwrap_or_else(|error| panic!("{sql}: {error:?}"));
    let columns = statement.columns().iter();
    columns.map(|column| format!("{} {}", column.name(), column.type_())).collect()
}

async fn both(served: &Served) -> (Client, Client) {
    let real = connect(&oracle::Postgres::shared().database(SCHEMA)).await;
    real.batch_execute("set time zone 'UTC'").await.unwrap();
    (connect(&served.url("shop")).await, real)
}

#[tokio::test]
async fn each_known_statement_is_answered_as_postgresql_answers_it() {
    let (served, _scenario) = serve(&[]);
    let (ours, real) = both(&served).await;
    let mut differences = Vec::new();
    for sql in include_str!("housekeeping.sql").split("\n\n").skip(1) {
        let mut answers = Vec::new();
        for client in [&ours, &real] {
            answers.push(match rows(client, sql).await {
                Ok(mut rows) => {
                    // Without ORDER BY, any order is right.
                    if !sql.contains("ORDER BY") {
                        rows.sort();
                    }
                    Ok((columns(client, sql).await, rows))
                }
                Err(error) => Err(error),
            });
        }
        if answers[0] != answers[1] {
            differences.push(format!("{sql}\nours: {:?}\nreal: {:?}", answers[0], answers[1]));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
    ours.batch_execute("call stuntdb.verify()").await.unwrap();
}

#[tokio::test]
async fn each_built_in_type_is_listed_as_postgresql_lists_it() {
    let (served, _scenario) = serve(&[]);
    let (ours, real) = both(&served).await;
    let all = "select b.oid, b.typarray from pg_catalog.pg_type a \
               left join pg_catalog.pg_type b on b.oid = a.typelem \
               where a.typcategory = 'A' group by b.oid, b.typarray order by b.oid";
    let oids = row(&ours, all).await;
    let oids: Vec<u32> = oids.iter().map(|oid| oid.parse().unwrap()).collect();
    let built_in: Vec<_> = oids.iter().filter(|&&oid| oid < 16384 && oid != 2287).collect();
    assert!(built_in.len() > 100, "{oids:?}");
    for oid in built_in {
        let sql = format!(
            "select typname, oid::regtype::text, typtype, typcategory, typlen, typdelim, typarray \
             from pg_type where oid = {oid}"
        );
        assert_eq!(rows(&ours, &sql).await, rows(&real, &sql).await);
    }
}

#[tokio::test]
async fn functions_agree_with_the_login_and_the_reported_version() {
    let (served, _scenario) = serve(&["--server-version", "17.2"]);
    let client = connect(&served.url("shop")).await;
    let who = "select current_database(), current_catalog, current_user, session_user";
    assert_eq!(row(&client, who).await, ["shop", "shop", "stuntdb", "stuntdb"]);
    assert_eq!(row(&client, "select * from current_database()").await, ["shop"]);
    client.batch_execute("set role clerk").await.unwrap();
    assert_eq!(row(&client, "select user, session_user").await, ["clerk", "stuntdb"]);

    let versions = "show server_version; select current_setting('server_version_num')";
    assert_eq!(row(&client, versions).await, ["17.2", "170002"]);
    assert!(row(&client, "select version()").await[0].starts_with("PostgreSQL 17.2 on "));

    let pid = "select pg_backend_pid()";
    assert_ne!(row(&client, pid).await, row(&connect(&served.url("shop")).await, pid).await);
}

#[tokio::test]
async fn set_config_takes_bound_values_and_a_local_one_ends_with_its_transaction() {
    let (served, _scenario) = serve(&[]);
    let mut client = connect(&served.url("shop")).await;
    let set = "select set_config($1, $2, $3)";
    client.execute(set, &[&"app.tenant", &"lasting", &false]).await.unwrap();
    let transaction = client.transaction().await.unwrap();
    transaction.execute(set, &[&"app.tenant", &"local", &true]).await.unwrap();
    assert_eq!(row(transaction.client(), "show app.tenant").await, ["local"]);
    transaction.commit().await.unwrap();
    assert_eq!(row(&client, "show app.tenant").await, ["lasting"]);
}

#[tokio::test]
async fn show_all_lists_postgresqls_settings_and_none_of_ours() {
    let (served, _scenario) = serve(&[]);
    let (ours, real) = both(&served).await;
    assert_eq!(columns(&ours, "show all").await, columns(&real, "show all").await);
    let all = rows(&ours, "show all").await.unwrap();
    let names: BTreeSet<_> = all.iter().filter_map(|row| row[0].as_deref()).collect();
    assert!(names.contains("TimeZone") && names.contains("search_path"), "{names:?}");
    assert!(!names.contains("dialect"), "{names:?}");
}

#[tokio::test]
async fn what_is_not_known_is_unmatched_and_never_empty() {
    let (served, _scenario) = serve(&[]);
    for (number, sql) in [
        "select * from pg_type where oid = 23",
        "select typinput from pg_type where oid = 23",
        "select oid from pg_type where typname = 'reviews'",
        "select relname from pg_class",
        "select setting from pg_settings where name = 'work_mem'",
        "select version() where false",
        "select 2 + 2",
    ]
    .into_iter()
    .enumerate()
    {
        let client = connect(&served.url(&format!("shop{number}"))).await;
        assert!(rows(&client, sql).await.is_err(), "{sql}");
        let verdict = rows(&client, "call stuntdb.verify()").await.expect_err(sql);
        assert_contains(&verdict, &["unmatched"]);
    }
}

#[tokio::test]
async fn an_oid_that_no_type_has_is_an_error_that_names_the_remedy() {
    let (served, _scenario) = serve(&[]);
    let client = connect(&served.url("shop")).await;
    let error = client.simple_query("select typname from pg_type where oid = 99999").await;
    let error = error.unwrap_err().as_db_error().unwrap().to_string();
    assert_contains(&error, &["no type has the OID 99999", "schema.sql"]);
}
