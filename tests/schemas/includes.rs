//! `\i`, `\ir` and `source`.

use super::{TABLES, check_path, problems, rows_on_both, warnings};
use crate::support::{Scenario, Served, assert_contains};
use crate::upstream::servers::Client;

#[test]
fn included_files_run_in_their_place_and_only_once() {
    let scenario = Scenario::of(&[
        ("parts/tables.sql", "\\ir 'the t.sql'\n\\i parts/b.sql -- a note\n"),
        ("parts/the t.sql", "create table t (a int primary key)"),
        ("parts/b.sql", "alter table t add b int"),
        ("data.sql", "insert into t values (1, 2);\n\\i data/more.sql"),
        ("data/more.sql", "insert into t values (3, 4);"),
    ]);
    let own = scenario.path().file_name().unwrap().to_str().unwrap();
    scenario.write(
        "schema.sql",
        format!("\\i {own}/parts/tables.sql\n\\i data.sql\ninsert into t values (5, 6);"),
    );
    assert_eq!(
        rows_on_both(&scenario, "shop", "select * from t order by a"),
        ["1|2", "3|4", "5|6"]
    );
}

#[test]
fn a_mistake_has_the_line_of_its_own_file() {
    let part = ("part.sql", "create table t (a int);\n");
    assert_contains(
        &problems(&[("schema.sql", "\n\\i part.sql\n\ncreat"), part]),
        &["schema.sql:4:"],
    );
    assert_contains(
        &problems(&[("schema.sql", "\n\nsource a.sql;"), ("a.sql", "\ncreat")]),
        &["a.sql:2:"],
    );
}

#[test]
fn nothing_outside_the_scenario_or_hidden_in_it_is_read() {
    let outer = Scenario::of(&[("secret/a.sql", "hunter2"), ("db/.env", "hunter2")]);
    let (folder, secret) = (outer.path().join("db"), outer.path().join("secret/a.sql"));
    std::os::unix::fs::symlink(&secret, folder.join("link.ddl")).unwrap();
    std::os::unix::fs::symlink("../secret", folder.join("target")).unwrap();
    for (target, cause) in [
        ("../secret/a.sql", "outside the scenario"),
        ("..\\secret\\a.sql", "outside the scenario"),
        (secret.to_str().unwrap(), "outside the scenario"),
        ("link.ddl", "outside the scenario"),
        ("target/a.sql", "outside the scenario"),
        (".env", "is hidden"),
        ("missing.sql", "is not in the scenario"),
    ] {
        outer.write(
            "db/schema.sql",
            format!("create table t (a int);\n\\i {target}\nalter table t drop b;"),
        );
        let (passes, said) = check_path(&folder);
        assert_contains(&said, &["warning: schema.sql:2:", cause]);
        assert!(passes && !said.contains("hunter2"), "{said}");
    }
}

#[test]
fn files_that_include_each_other_are_an_error() {
    let files = [("schema.sql", "\\i a.sql"), ("a.sql", "\\i b.sql"), ("b.sql", "\n\\ir ./a.sql")];
    assert_contains(
        &problems(&files),
        &["b.sql:2: these files include each other: a.sql -> b.sql -> a.sql"],
    );
}

#[test]
fn includes_are_refused_just_over_their_depth_and_their_number() {
    for (depth, passes) in [(32, true), (33, false)] {
        let scenario = Scenario::of(&[("schema.sql", "\\i 1.sql"), (&format!("{depth}.sql"), "")]);
        (1..depth).for_each(|n| scenario.write(&format!("{n}.sql"), format!("\\i {}.sql", n + 1)));
        assert_eq!(check_path(scenario.path()).0, passes);
    }
    warnings(&[("schema.sql", &"\\i a.sql\n".repeat(10_000)), ("a.sql", "")]);
    let said = problems(&[("schema.sql", &"\\i a.sql\n".repeat(10_001)), ("a.sql", "")]);
    assert_contains(&said, &["schema.sql:10001: there may be 10000 includes"]);
}

#[test]
fn an_included_file_is_reloaded_when_it_appears_or_changes() {
    let schema = "create table t (a int); insert into t values (1);\n\\i deep/down/b.ddl\n";
    let scenario = Scenario::of(&[("schema.sql", schema), TABLES]);
    let served = Served::start(scenario.path(), &[]);
    let mut client = Client::connect(&served.url("shop"));
    assert_contains(&client.query("select * from t"), &["0A000", "schema.sql:2 may have changed"]);
    for (times, default) in [(2, "2"), (3, "3")] {
        scenario.write("deep/down/b.ddl", format!("alter table t add b int default {default}"));
        served.wait_for_log("loaded schema.sql", times);
        assert_eq!(client.rows("select * from t"), [format!("1|{default}")]);
    }
}
