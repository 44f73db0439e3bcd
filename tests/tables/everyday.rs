//! What applications send in their first minute, and what tables say when they do not answer.

use super::generator::{MYSQL_SCHEMA, POSTGRES_SCHEMA};
use super::serve;
use crate::support::{Scenario, Served, assert_contains, docs, output_of, tools};
use crate::upstream::servers::{Client, Server};

/// Each query must get the same rows from stuntdb, without `tables`, as from the real server.
fn agree(server: Server, schema: &str, queries: &[&str]) {
    let scenario = Scenario::of(&[("schema.sql", schema)]);
    let served = [Served::start(scenario.path(), &["--mysql-port", "0"]), server.serve(&scenario)];
    let [mut own, mut real] = [&served[0], &served[1]].map(|it| server.connect(it, "shop"));
    for query in queries {
        assert_eq!(own.rows(query), real.rows(query), "{query}");
    }
}

#[test]
fn postgresqls_listings_come_from_the_schema() {
    let schema = format!("{POSTGRES_SCHEMA} create type mood as enum ('sad', 'glad'); create schema audit; create view names as select name from authors;
        create function twice(n int) returns int language sql as 'select n * 2';");
    agree(Server::Postgres, &schema, &[
        "select table_name, table_type from information_schema.tables where table_schema = 'public' order by 1",
        "select tablename from pg_tables where schemaname = current_schema() order by tablename",
        "select column_name, ordinal_position, data_type, udt_name, is_nullable, character_maximum_length, numeric_precision, numeric_scale, is_identity
         from information_schema.columns where table_name in ('authors', 'posts') order by table_name, ordinal_position",
        "select c.constraint_name, constraint_type, column_name from information_schema.table_constraints c
         join information_schema.key_column_usage k on k.constraint_name = c.constraint_name where c.table_schema = 'public' order by 1, 3",
        "select routine_name, routine_type from information_schema.routines where routine_schema = 'public'",
        "select oid, typname, typarray from pg_type where typname in ('int4', 'jsonb', 'hstore') order by oid",
        "select typname, typtype from pg_catalog.pg_type where typname = 'mood'",
        "select nspname from pg_namespace where nspname not like 'pg\\_%' order by nspname",
        "select setting from pg_settings where name = 'standard_conforming_strings'",
        "select 1 from pg_database where datname = 'no_such_database'",
        "select pg_advisory_lock(1), pg_advisory_unlock(1), pg_advisory_unlock(2)",
        "select nextval('authors_id_seq'), lastval(), setval('authors_id_seq', 9), nextval('authors_id_seq'), currval('authors_id_seq')",
        "create extension if not exists pgcrypto",
        "create table if not exists logs (note text, level smallint, stamp timestamptz, token uuid)",
    ]);
}

#[test]
fn mysqls_listings_come_from_the_schema() {
    agree(Server::Mysql8, MYSQL_SCHEMA, &[
        "show tables",
        "describe authors",
        "show columns from posts",
        "show columns from tags like 'u%'",
        "select table_name from information_schema.tables where table_schema = database() order by 1",
        "select column_name, data_type, column_type, is_nullable, column_key, extra from information_schema.columns
         where table_schema = database() and table_name = 'tags' order by ordinal_position",
        "select get_lock('a', 0)",
        "select release_lock('a')",
        "select release_lock('b')",
    ]);
}

#[test]
fn the_time_stands_still_in_a_transaction_and_databases_come_and_go() {
    let scenario = Scenario::of(&[]);
    let served = Served::start(scenario.path(), &[]);
    let mut client = Client::connect(&served.url("shop"));
    let first = client.rows("begin; select now()");
    assert_eq!(client.rows("select current_timestamp; commit"), first);
    assert_ne!(client.rows("select now()"), first);
    let exists = "select datname from pg_database where datname = 'extra'";
    client.rows("create database extra");
    assert_eq!(client.rows(exists), ["extra"]);
    assert_contains(&client.query("create database extra"), &["42P04"]);
    client.rows("drop database extra");
    assert!(client.rows(exists).is_empty());
}

#[test]
fn what_is_out_of_reach_is_named_with_the_three_remedies() {
    let schema = "create table t (id int primary key, a text); create table u (id int, a text check (length(a) > 1));
        create table v (id int); create trigger keep before insert on v for each row execute function keep();";
    let (_files, served) = serve(&[("schema.sql", schema)]);
    let mut client = Client::connect(&served.url("shop"));
    for (sql, part) in [
        ("select lower(a) from t", "lower(a)"),
        ("select a from t group by a", "group by"),
        ("select a from t where id in (select id from u)", "select id from u"),
        ("update t set id = id * 2", "* $1"),
        ("insert into u values (1, 'ab')", "u_a_check"),
        ("insert into v values (1)", "trigger"),
        (
            "select relname from pg_class c join pg_depend d on d.objid = c.oid",
            "no handler answers",
        ),
    ] {
        assert_contains(
            &client.query(sql),
            &["0A000", part, "a stub or a route", "stuntdb record", "--upstream local"],
        );
    }
}

#[test]
fn mysqls_binary_columns_and_small_character_sets_are_respected() {
    let schema = "create table `t` (id int primary key, word varchar(9) binary, note text) default charset=utf8; insert into t values (1, 'a', 'b')";
    let (_files, served) = serve(&[("schema.sql", schema)]);
    let mut client = Client::connect(&served.mysql_url("shop"));
    assert_eq!(
        client.rows(
            "select count(*) from t where word = 'A'; select count(*) from t where note = 'B'"
        ),
        ["0", "1"]
    );
    assert_contains(&client.query("update t set note = '😀'"), &["character set of note"]);
}

#[test]
fn tables_answer_last_and_only_where_they_are_turned_on() {
    let schema = "create table t (id int primary key); create table u (id int primary key)";
    let scenario = Scenario::of(&[("schema.sql", schema), ("data/t.csv", "id\n1\n2\n")]);
    let served = Served::start(scenario.path(), &[]);
    let mut client = Client::connect(&served.url("shop"));
    assert_contains(&client.query("select id from t"), &["no handler answers", "`tables: all`"]);
    scenario.write(
        "stubs.yaml",
        "tables: [t]\nstubs:\n  - {sql: select id from t where id = $1, with: [2], rows: [[99]]}\n",
    );
    served.wait_for_log("loaded stubs.yaml", 1);
    assert_eq!(
        client.rows("select id from t where id = 1; select id from t where id = 2"),
        ["1", "99"]
    );
    assert_contains(&client.query("select id from u"), &["if `tables` listed u"]);
    assert_contains(
        &client.query("select * from stuntdb.rows('tt')"),
        &["42P01", "The names here are t, u."],
    );
}

#[test]
fn copy_goes_into_tables_and_comes_out_of_them() {
    let (_files, served) = serve(&[("schema.sql", POSTGRES_SCHEMA)]);
    let script = "copy authors (name, born) from stdin csv;\nAda,1815-12-10\n\"B,c\",\n\\.\ncopy (select id, name, score, born from authors where id < 9 order by id) to stdout;";
    assert_contains(
        &crate::support::oracle::psql(&served.url("shop"), script),
        &["1\tAda\t5\t1815-12-10\n2\tB,c\t5\t\\N"],
    );
}

#[test]
fn r2dbc_connects_and_connector_j_prepares_a_call() {
    let schema = "create table `books` (id int primary key, title text); insert into books values (1, 'Dune');
        create procedure discount(in author varchar(40), in percent int) update books set title = author;";
    let stub = "stubs: [{sql: 'call discount($1, $2)', with: [Herbert, 50], count: 3}]";
    let (_files, served) = serve(&[("schema.sql", schema), ("stubs.yaml", stub)]);
    for (url, expected) in [
        (format!("r2dbc:postgresql://stuntdb@127.0.0.1:{}/shop", served.port), "Dune"),
        (format!("jdbc:mysql://127.0.0.1:{}/shop?user=stuntdb", served.mysql_port), "3"),
    ] {
        assert_eq!(
            output_of(tools::java(&tools::drivers("java")).args(["startup.Startup", &url])).trim(),
            expected
        );
    }
    Client::connect(&served.url("shop")).rows("call stuntdb.verify()");
}

#[test]
fn the_manuals_example_answers_as_it_says() {
    let [schema, statements] = &docs::blocks("docs/tables.md", "sql")[..] else {
        panic!("two blocks")
    };
    let scenario = Scenario::of(&[
        ("schema.sql", schema),
        ("tables.yaml", &docs::blocks("docs/tables.md", "yaml")[0]),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let mut client = Client::connect(&served.url("shop"));
    for (sql, promised) in statements.lines().map(|line| line.split_once("  -- ").unwrap()) {
        let expected = match promised.split_once(' ') {
            Some(("error", rest)) => format!("ERROR {}", rest.trim_end_matches('…')),
            Some(("count", count)) => format!("INSERT 0 {count}"),
            _ => format!("DataRow {promised}\n"),
        };
        assert_contains(&client.query(sql), &[&expected]);
    }
}

#[test]
fn an_insert_may_spell_out_more_values_than_a_protocol_has_parameters() {
    let (_scenario, served) = super::serve(&[("schema.sql", "create table t (n int primary key)")]);
    let values = Vec::from_iter((0..70_000).map(|n| format!("({n})"))).join(",");
    let client = crate::stubs::client::Client::new(&served.url("test"));
    assert_eq!(client.ask(&format!("insert into t values {values}")), "count 70000");
    assert_eq!(client.ask("select n from t order by n desc limit 1"), "69999");
}
