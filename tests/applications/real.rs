//! Frameworks that make their own schema, with a real database behind stuntdb and no handler.

use super::{source, under};
use crate::support::oracle::{self, Postgres};
use crate::support::{Scenario, assert_contains, output_of, stuntdb, tools};
use std::process::Command;

fn on_local(stubs: &[(&str, &str)], application: &Command) -> String {
    let scenario = Scenario::of(stubs);
    under(stuntdb().arg("run").arg(scenario.path()).args(["--upstream", "local"]), application)
}

#[test]
fn djangos_test_runner_works_with_two_workers() {
    let printed = on_local(&[], tools::python().arg(source("django_runner.py")));
    assert_contains(&printed, &["ran in test_stuntdb_", "failures 0"]);
}

#[test]
fn a_test_runner_leaves_the_development_database_as_it_was() {
    let url = Postgres::shared()
        .database("create table auth_user (username text); insert into auth_user values ('ada')");
    let dump = || {
        let text = output_of(Command::new(oracle::tool("pg_dump")).arg(&url));
        // Each dump has a random key of its own on these lines.
        Vec::from_iter(text.lines().filter(|line| !line.starts_with('\\')).map(str::to_owned))
    };
    let (before, scenario, name) = (dump(), Scenario::of(&[]), url.rsplit('/').next().unwrap());
    let printed = under(
        stuntdb().arg("record").arg(scenario.path()).args(["--upstream", &url]),
        tools::python().arg(source("django_runner.py")),
    );
    assert_contains(&printed, &[&format!("ran in test_{name}_"), "failures 0"]);
    assert_eq!(dump(), before);
    assert_eq!(
        oracle::psql(
            &url,
            &format!("select datname from pg_database where datname ~ '^test_{name}(_|$)'")
        ),
        ""
    );
}

#[test]
fn flyway_migrates_and_hibernate_validates() {
    let printed = on_local(&[], tools::java(&source("spring")).arg("library.Library"));
    assert_contains(&printed, &["migration 2 add pages SUCCESS", "Dune 412", "refused"]);
}

#[test]
fn active_record_migrates_and_dumps_its_schema() {
    let printed = on_local(&[], Command::new("ruby").arg(source("active_record.rb")));
    assert_contains(
        &printed,
        &[
            "Herbert wrote [\"Dune\"]",
            "refused ActiveRecord::RecordNotUnique",
            "add_foreign_key \"books\"",
        ],
    );
}

#[test]
fn typeorm_synchronizes_and_one_stub_fails_its_commit() {
    let mut node = tools::node();
    node.arg(source("typeorm.js"));
    assert_eq!(
        on_local(&[], &node),
        "committed\nDune by Herbert, Emma by Herbert\n0 changes left\n"
    );
    // The first commit ends `synchronize`, and the second the first `save`.
    let stub = "- {sql: commit, times: 2}\n- {sql: commit, times: 1, error: {sqlstate: '40001'}}";
    assert_eq!(
        on_local(&[("faults.yaml", stub)], &node),
        "failed with 40001\nDune by Herbert\n0 changes left\n"
    );
}
