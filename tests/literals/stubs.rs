//! Which stub or recording a statement with a cast reaches.

use crate::mysql::wire::{self, Wire};
use crate::support::sql::{refusal, rows};
use crate::support::{Scenario, assert_contains, connect};
use stuntdb::Server;

fn serve(files: &[(&str, &str)]) -> (Server, Scenario) {
    let scenario = Scenario::of(files);
    (Server::start(scenario.path()).unwrap(), scenario)
}

#[tokio::test]
async fn a_stub_matches_the_value_that_a_cast_gives() {
    let (server, _scenario) = serve(&[(
        "a.yaml",
        "- {sql: \"select v from t where a = '1'::interval day\", rows: [[day]]}\n\
         - {sql: \"select v from t where a = '1'::interval hour\", rows: [[hour]]}\n\
         - {sql: select v from t where a = 1.5, rows: [[fraction]]}\n\
         - {sql: select v from t where a = 2, rows: [[two]]}\n\
         - {sql: select v from t where a = 'abc', rows: [[cut]]}",
    )]);
    let client = connect(&server.url()).await;
    for (value, answer) in [
        ("'1'::interval hour", "hour"),
        ("interval '1 day'", "day"),
        ("1.5::int", "two"),
        ("1.5::numeric", "fraction"),
        ("'abcd'::varchar(3)", "cut"),
    ] {
        assert_eq!(rows(&client, &format!("select v from t where a = {value}")).await, [answer]);
    }
    let error = refusal(&client, "select v from t where a = b'10'::int").await;
    assert_contains(&error, &["no handler answers", "$1::int"]);
}

#[tokio::test]
async fn a_bound_value_is_cast_as_postgresql_does() {
    use tokio_postgres::types::{ToSql, Type};
    let (server, _scenario) = serve(&[("a.yaml", "{any: true, columns: [v text], rows: [[x]]}")]);
    let (client, database) = (connect(&server.url()).await, server.database("stuntdb").unwrap());
    let cases: [(_, (&(dyn ToSql + Sync), _), stuntdb::Value); 3] = [
        ("varchar(3)", (&"abcd", Type::TEXT), "abc".into()),
        ("int", (&2.5_f64, Type::FLOAT8), 2.into()),
        ("bool", (&5_i32, Type::INT4), true.into()),
    ];
    for (cast, bound, expected) in cases {
        client
            .query_typed(&format!("select v from t where a = $1::{cast}"), &[bound])
            .await
            .unwrap();
        assert_eq!(database.journal().last().unwrap().statement.value("a"), Some(&expected));
    }
}

#[tokio::test]
async fn only_one_plus_one_is_a_ping() {
    let (server, _scenario) = serve(&[("a.yaml", "{any: true, columns: [v text], rows: [[x]]}")]);
    let (client, mut wire) = (connect(&server.url()).await, Wire::connect(&server.mysql_url()));
    for (sum, answer) in
        [("1+1", "2"), ("2 + 3", "x"), ("date '2024-01-01' + interval '1' day", "x")]
    {
        assert_eq!(rows(&client, &format!("select {sum}")).await, [answer]);
        assert_eq!(wire.rows(&format!("select {sum}")), [answer]);
    }
    assert_eq!(rows(&client, "select date '2024-01-01' + interval '1 day'").await, ["x"]);
}

#[test]
fn a_stub_written_for_mysql_has_its_casts() {
    let (server, _scenario) = serve(&[
        ("schema.sql", "create table `t` (id int, s varchar(3));"),
        (
            "a.yaml",
            "- {sql: select id from t where s = cast('ab' as char), rows: [[2]]}\n\
             - {sql: select id from t where s = cast(? as char), rows: [[1]]}\n\
             - {sql: select cast(id as char) from t, rows: [[123]]}\n\
             - {table: t, kind: insert, count: 1}",
        ),
    ]);
    let mut wire = Wire::connect(&server.mysql_url());
    assert_eq!(wire.rows("select id from t where s = cast('ab' as char)"), ["2"]);
    assert_eq!(wire.rows("select id from t where s = cast('a' as char)"), ["1"]);
    assert_eq!(wire.rows("select cast(id as char) from t"), ["123"]);
    wire.prepare("select id from t where s = cast(? as char)");
    assert!(wire.execute(&[wire::string("abcdef")]).starts_with("columns id\nrow"));
    // Only a strict statement refuses what does not fit.
    assert!(wire.query("insert into t values ('x', 'abcd')").starts_with("error"));
    wire.rows("insert ignore into t values ('x', 'abcd')");
    wire.rows("set sql_mode = ''; insert into t values ('x', 'abcd')");
}

#[test]
fn a_version_1_recording_of_mysqls_casts_still_matches() {
    let (server, _scenario) = serve(&[(
        "recordings/app.yaml",
        "version: 1\nserver: {mysql: 8.4.0}\nstubs:\n\
         - {sql: 'select f($1::bpchar(1), $2::numeric) from t', with: [a, 7], columns: [f text], rows: [[old]]}",
    )]);
    let sql = "select f(cast('a' as char), cast(7 as decimal)) from t";
    assert_eq!(Wire::connect(&server.mysql_url()).rows(sql), ["old"]);
}
