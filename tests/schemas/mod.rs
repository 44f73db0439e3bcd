//! Schemas as people keep them: dumps, migrations and files that include others.

mod includes;
mod migrations;
mod reading;

use crate::support::{Scenario, Served, assert_contains, docs, stuntdb};
use crate::upstream::servers::{Client, Server};
use std::path::Path;

const TABLES: (&str, &str) = ("tables.yaml", "tables: all");

/// Whether `stuntdb check` passes, and all that it prints.
fn check_path(path: &Path) -> (bool, String) {
    let output = stuntdb().arg("check").arg(path).output().unwrap();
    (output.status.success(), String::from_utf8([output.stderr, output.stdout].concat()).unwrap())
}

/// What `check` says of files that load.
#[track_caller]
fn warnings(files: &[(&str, &str)]) -> String {
    let (passes, said) = check_path(Scenario::of(files).path());
    assert!(passes, "{said}");
    said
}

#[track_caller]
fn problems(files: &[(&str, &str)]) -> String {
    let (passes, said) = check_path(Scenario::of(files).path());
    assert!(!passes, "{said}");
    said
}

/// The rows that tables give for `sql`, from a scenario that must have no warning.
#[track_caller]
fn rows_of(scenario: &Scenario, database: &str, sql: &str) -> Vec<String> {
    scenario.write(TABLES.0, TABLES.1);
    let served = Served::start(scenario.path(), &["--quiet"]);
    let rows = Client::connect(&served.url(database)).rows(sql);
    assert_eq!(check_path(scenario.path()).1, "0 routes, 0 problems\n");
    rows
}

/// The same, which must also be what a throwaway PostgreSQL gives with these files.
#[track_caller]
fn rows_on_both(scenario: &Scenario, database: &str, sql: &str) -> Vec<String> {
    let rows = rows_of(scenario, database, sql);
    let real = Server::Postgres.serve(scenario);
    assert_eq!(Server::Postgres.connect(&real, database).rows(sql), rows);
    rows
}

#[test]
fn check_prints_the_warnings_that_the_manual_shows() {
    let [schema, printed] = ["sql", "text"].map(|it| docs::blocks("docs/schemas.md", it).remove(0));
    assert_eq!(
        warnings(&[("schema.sql", &schema)]),
        printed + "0 routes, 0 problems, 2 warnings\n"
    );
}

#[test]
fn the_first_kind_of_schema_is_read_and_every_other_sql_file_is_named() {
    let files = [
        ("schema.sql", "create table t (a int);"),
        ("structure.sql", "create table t (b int);"),
        ("migrations/1_t.sql", "create table t (c int);"),
        ("migrations/2_t.sql", "}{"),
        ("sql/deep/down/more.SQL", "alter table t add d int;"),
        ("_notes.sql", "alter table t add e int;"),
        ("any.yaml", "{any: true, rows: []}"),
    ];
    let expected = [
        "structure.sql: is not read, since schema.sql is the schema",
        "migrations/1_t.sql: is not read, like 1 file beside it, since schema.sql is the schema",
        "sql/deep/down/more.SQL: is not read, since no schema includes it",
        "0 problems, 3 warnings",
    ];
    assert_contains(&warnings(&files), &expected);
    let scenario = Scenario::of(&files);
    let server = stuntdb::Server::start(scenario.path()).unwrap();
    let database = server.database("shop").unwrap();
    let ask = |column| {
        database.execute(&format!("select {column} from t"), &[]).err().map(|it| it.sqlstate)
    };
    assert_eq!(["a", "b", "c", "d"].map(ask), [None, None, None, None]);
    assert_eq!(ask("e").unwrap(), "42703");

    let structure = ("Structure.sql", "create table t (b int); insert into t values (2)");
    assert_eq!(rows_of(&Scenario::of(&[structure]), "shop", "select b from t"), ["2"]);
}

#[test]
fn an_unread_file_that_is_too_large_to_look_through_may_have_any_column() {
    for (size, is_refused) in [(1 << 20, true), ((1 << 20) + 1, false)] {
        let scenario = Scenario::of(&[
            ("schema.sql", "create table t (a int);"),
            ("any.yaml", "{any: true, rows: []}"),
            ("backup.sql", &" ".repeat(size)),
        ]);
        let server = stuntdb::Server::start(scenario.path()).unwrap();
        let answer = server.database("shop").unwrap().execute("select b from t", &[]);
        assert_eq!(answer.is_err(), is_refused);
    }
}

#[test]
fn a_named_scenario_builds_on_the_schema_of_the_root() {
    let scenario = Scenario::of(&[
        ("migrations/1_t.sql", "create table t (a int); create table u (a int);"),
        ("migrations/2_rows.sql", "insert into t values (1)"),
        ("wide/migrations/1_t.sql", "alter table t add b int default 2;"),
        ("wide/migrations/2_u.sql", "create table u (c int); insert into u values (3)"),
    ]);
    assert_eq!(rows_on_both(&scenario, "wide", "select * from t; select c from u"), ["1|2", "3"]);
    assert_eq!(rows_of(&scenario, "shop", "select * from t"), ["1"]);
    assert_contains(
        &warnings(&[("prisma/migrations/0_init/migration.sql", "create table t (a int)")]),
        &["prisma/migrations/: is the schema only of the database named prisma"],
    );
}

#[test]
fn a_file_is_read_alike_in_any_encoding_line_ending_and_case() {
    let up =
        "-- +goose up\ncreate table t (a text);\n\\ir ../rows.sql\n-- +goose down\ndrop table t;\n";
    let rows = "-- rows\ninsert into t values ('é');\n";
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    type Saver<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let savers: [Saver; 5] = [
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| format!("\u{feff}{text}").into(),
        &|text| text.replace("+goose up", "+GOOSE UP").replace("down", "DOWN").into(),
        &utf16,
    ];
    for save in savers {
        let scenario = Scenario::of(&[]);
        scenario.write("Migrations/01_T.SQL", save(up));
        scenario.write("rows.sql", save(rows));
        assert_eq!(rows_of(&scenario, "shop", "select count(*) from t where a = 'é'"), ["1"]);
    }
}
