//! Plain statements that the store answers, held against real databases.

mod differential;
mod everyday;
mod fixtures;
mod generator;
mod locks;
mod orms;

use crate::support::{Scenario, Served, assert_contains};

/// Serves these files on both protocols, with `tables: all`.
fn serve(files: &[(&str, &str)]) -> (Scenario, Served) {
    let scenario = Scenario::of(&[files, &[("tables.yaml", "tables: all")]].concat());
    let served = Served::start(scenario.path(), &["--mysql-port", "0"]);
    (scenario, served)
}

#[test]
fn json_is_never_told_apart_or_ordered() {
    let (_scenario, served) = serve(&[("schema.sql", "create table t (doc json);")]);
    let client = crate::stubs::client::Client::new(&served.url("app"));
    for sql in [
        "select distinct doc from t",
        "select count(distinct doc) from t",
        "select 1 from t order by doc",
    ] {
        assert_contains(&client.unmatched(sql), &["on json"]);
    }
}

#[test]
fn a_cast_comes_before_the_sign_of_a_number() {
    let (_scenario, served) =
        serve(&[("schema.sql", "create table t (a int); insert into t values (1);")]);
    let client = crate::stubs::client::Client::new(&served.url("app"));
    assert_eq!(
        client.ask("select -32767::int2, -1.5::numeric, (-1)::text from t"),
        "-32767|-1.5|-1"
    );
    for refused in ["-1::text", "-32768::int2", "-2147483648::pg_catalog.int4"] {
        assert_contains(&client.ask(&format!("select {refused} from t")), &["error "]);
    }
}
