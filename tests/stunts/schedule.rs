//! Chances, echoes, rows that leave cells out, and dropping databases.

use crate::stubs::client::Client;
use crate::support::{Scenario, Served, assert_contains, oracle, stuntdb};

#[test]
fn chances_follow_the_seed_whatever_the_database_is_called() {
    let scenario = Scenario::of(&[(
        "a.yaml",
        "[{sql: select n, chance: 0.25, rows: [[1]]}, {sql: select n, rows: [[0]]}]",
    )]);
    let draws = |served: &Served, name| {
        let client = Client::new(&served.url(name));
        String::from_iter((0..400).map(|_| client.ask("select n")))
    };
    let [one, again, other] =
        ["1", "1", "2"].map(|seed| Served::start(scenario.path(), &["--seed", seed, "-q"]));
    let first = draws(&one, "a");
    assert!((70..130).contains(&first.matches('1').count()), "{first}");
    assert_eq!(draws(&again, "b"), first);
    assert_ne!(draws(&other, "a"), first);
}

#[test]
fn an_echo_gives_a_row_for_each_of_a_batch_or_says_why_not() {
    let scenario = Scenario::of(&[
        ("schema.sql", "create table t (id int, name text);"),
        ("a.yaml", "[{table: t, rows: [{id: {$arg: id}, name: {$arg: 2}}]}]"),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    client.assert_answers(&[
        ("insert into t values (1, 'a'), (2, 'b') returning name, id", "a|1\nb|2"),
        ("insert into t values (1, 'a'), (2, 'b')", "count 2"),
    ]);
    for (sql, cause) in [
        ("insert into t values (1, 'a'), (2, default) returning *", "not every row"),
        ("select * from t", "no argument `id`"),
        ("select * from t where id > 1 and id < 5", "several arguments `id`"),
    ] {
        assert_contains(&client.ask(sql), &["error 39000", cause]);
    }
}

#[test]
fn an_echo_gives_a_row_for_each_member_of_an_array_of_any() {
    let scenario = Scenario::of(&[
        ("schema.sql", "create table t (id int);"),
        ("a.yaml", "{table: t, rows: [{id: {$arg: id}}]}"),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    let ids = |list: Vec<i32>| {
        Vec::from_iter(
            client
                .query("select id from t where id = any($1)", &[&list])
                .iter()
                .map(|row| row.get::<_, i32>(0)),
        )
    };
    assert_eq!(ids(vec![4, 7]), [4, 7]);
    assert!(ids(Vec::new()).is_empty());
}

#[test]
fn a_suggested_stub_gives_an_enum_a_label_also_as_text() {
    let schema =
        "create type role as enum ('member', 'admin'); create table users (name text, role role);";
    let scenario = Scenario::of(&[("schema.sql", schema)]);
    let mut run = stuntdb();
    run.arg("run").arg(scenario.path()).args([
        "--",
        "psql",
        "-Xc",
        "select name, role, role::text as label from users",
    ]);
    assert_contains(
        &String::from_utf8(run.output().unwrap().stderr).unwrap(),
        &["rows: [[x, member, member]]"],
    );
}

#[test]
fn a_range_of_delays_is_kept_to_and_json_is_matched_by_a_map() {
    let stubs = "- {sql: 'select n from t where doc = $1', with: [{json: {a: 1, b: [2]}}], delay_ms: [20, 30], rows: [[1]]}";
    let scenario = Scenario::of(&[("a.yaml", stubs)]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    assert_eq!(client.ask(r#"select n from t where doc = '{"b": [2], "a": 1}'"#), "1");
    client.unmatched(r#"select n from t where doc = '{"b": [3], "a": 1}'"#);
    assert_eq!(
        client.ask(
            "select count(*) from stuntdb.journal() where duration_ms >= 20 and outcome = 'rows'"
        ),
        "1"
    );
}

#[test]
fn result_sets_reach_the_client_before_a_disconnect() {
    let scenario = Scenario::of(&[(
        "a.yaml",
        "{sql: call p(), results: [{columns: [n int4], rows: [[7]]}], disconnect: true}",
    )]);
    let served = Served::start(scenario.path(), &[]);
    let answer = crate::postgres::wire::Wire::connect(&served.url("app")).query("call p()");
    assert_contains(&answer, &["DataRow", "7", "Closed"]);
}

#[test]
fn a_row_may_leave_out_only_what_can_be_null_or_is_not_selected() {
    let scenario = Scenario::of(&[
        (
            "schema.sql",
            "create table t (id int, name text not null, note text); create table u (id int, name text not null);",
        ),
        (
            "a.yaml",
            "- table: t\n  rows:\n  - {id: 1, name: a, note: x}\n  - {id: 2}\n- {table: u, rows: [{id: 1, name: null}]}",
        ),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    client.assert_answers(&[("select id, note from t", "1|x\n2|∅"), ("select * from u", "1|∅")]);
    assert_contains(
        &client.ask("select name as label from t"),
        &["error 39000", "line 4 leaves out \"name\""],
    );
}

#[test]
fn a_table_stub_never_gives_its_cell_for_another_tables_column() {
    let scenario = Scenario::of(&[
        (
            "schema.sql",
            "create table types (id int, name text, legs int); create table pets (id int, name text, type_id int);",
        ),
        (
            "a.yaml",
            "[{table: pets, with: {id: 1}, rows: [{id: 1, name: Leo, legs: 4}]}, {table: pets, rows: [{id: 2, types.name: cat}]}]",
        ),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    let join = |list: &str, id: u8| {
        client.ask(&format!(
            "select {list} from pets p join types t on t.id = p.type_id where p.id = {id}"
        ))
    };
    assert_eq!([join("p.name, t.legs", 1), join("p.id, t.name", 2)], ["Leo|4", "2|cat"]);
    assert_contains(&join("p.id, t.name", 1), &["error 39000", "types.name"]);
}

#[test]
fn dropped_databases_free_their_names_and_their_faults_are_still_reported() {
    let (scenario, psql) = (Scenario::of(&[]), oracle::tool("psql"));
    let psql = psql.display();
    let script = format!(
        "{psql} -d first -c 'select a from nowhere' -c 'call stuntdb.drop()'
         for n in 1 2 3 4 5 6 7 8 9 10 11 12; do {psql} -v ON_ERROR_STOP=1 -d test$n -c 'call stuntdb.drop()' || exit 9; done"
    );
    let mut run = stuntdb();
    let output = run
        .arg("run")
        .arg(scenario.path())
        .args(["--max-databases", "5", "--", "sh", "-c", &script])
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{said}");
    assert_contains(&said, &["[first] unmatched 1 time: select a from nowhere"]);
}
