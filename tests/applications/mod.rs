//! Real applications print the same against PostgreSQL, while recorded, and replayed without it.

mod real;

use crate::support::oracle::{self, Postgres};
use crate::support::{Scenario, assert_contains, output_of, root, stuntdb, tools};
use std::path::PathBuf;
use std::process::Command;

fn source(name: &str) -> PathBuf {
    root().join("tests/applications").join(name)
}

/// Runs the application under a stuntdb command, which fails on any unmatched statement.
fn under(stuntdb: &mut Command, application: &Command) -> String {
    stuntdb.args(["--quiet", "--"]).arg(application.get_program()).args(application.get_args());
    output_of(stuntdb.envs(application.get_envs().filter_map(|(name, value)| Some((name, value?)))))
}

/// `landmarks` are parts of the output that show that the application did its work.
fn prints_the_same(application: &mut Command, schema: &str, landmarks: &[&str]) {
    let (postgres, scenario) = (Postgres::start(), Scenario::of(&[]));
    let upstream = postgres.database(schema);
    let recorded = under(
        stuntdb().arg("record").arg(scenario.path()).args(["--upstream", &upstream]),
        application,
    );

    let url = postgres.database(schema);
    let (port, database) = (postgres.port.to_string(), url.rsplit('/').next().unwrap());
    let mut straight = Command::new(application.get_program());
    straight
        .args(application.get_args())
        .envs(application.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let jdbc_url = format!("jdbc:postgresql://127.0.0.1:{port}/{database}?user=postgres");
    straight.envs([
        ("DATABASE_URL", &url),
        ("SPRING_DATASOURCE_URL", &jdbc_url),
        ("PGPORT", &port),
    ]);
    straight.envs([("PGHOST", "127.0.0.1"), ("PGUSER", "postgres"), ("PGDATABASE", database)]);
    let expected = output_of(&mut straight);
    assert_contains(&expected, landmarks);
    assert_eq!(recorded, expected, "while recorded");

    postgres.stop();
    for round in 1..=2 {
        let replayed = under(stuntdb().arg("run").arg(scenario.path()), application);
        assert_eq!(replayed, expected, "in replay {round}");
    }
}

#[test]
fn django_migrates_and_uses_its_auth_models() {
    let landmarks =
        ["Applying auth.0001_initial... OK", "authenticated ada", "No migrations to apply"];
    prints_the_same(tools::python().arg(source("django_auth.py")), "", &landmarks);
}

#[test]
fn sqlalchemy_reflects_a_schema_and_works_on_it() {
    let landmarks = ["FOREIGN KEY(author_id)", "Children of Dune", "refused 23505"];
    prints_the_same(
        tools::python().arg(source("reflection.py")),
        include_str!("library.sql"),
        &landmarks,
    );
}

#[test]
fn spring_data_jpa_runs_behind_flyway_and_a_pool() {
    let landmarks = ["migration 2 add pages SUCCESS", "Dune 412", "refused"];
    prints_the_same(tools::java(&source("spring")).arg("library.Library"), "", &landmarks);
}

#[test]
fn gorm_migrates_automatically() {
    let landmarks = ["column pages int8", "Frank Herbert: Dune", "refused true"];
    prints_the_same(&mut tools::go(&source("gorm")), "", &landmarks);
}

#[test]
fn psql_describes_a_schema() {
    let mut psql = Command::new(oracle::tool("psql"));
    psql.args(["--no-psqlrc", "--variable=ON_ERROR_STOP=1", "--file"]).arg(source("describe.psql"));
    let landmarks = ["List of relations", "Foreign-key constraints:", "View definition:"];
    prints_the_same(&mut psql, include_str!("library.sql"), &landmarks);
}
