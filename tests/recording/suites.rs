//! Small test suites with random data, recorded once and replayed whole, reversed, alone and broken.

use crate::support::{Scenario, root, stuntdb, tools};
use std::process::Command;

const TESTS: [&str; 4] = ["reads_back", "orders", "deletes", "collides"];

fn replays(program: &Command, is_mysql: bool) {
    let (key, time) =
        if is_mysql { ("int auto_increment", "datetime(6)") } else { ("serial", "timestamp") };
    let schema = format!(
        "create table users (id {key} primary key, email varchar(80) unique, token varchar(36), joined {time});
         create table orders (id {key} primary key, user_id int, amount int, foreign key (user_id) references users (id));"
    );
    for isolation in ["database", "rollback", "cleanup"] {
        let scenario = Scenario::of(&[("schema.sql", &schema)]);
        let run = |verb: &str, tests: &[&str], amount: &str| {
            let mut command = stuntdb();
            command.arg(verb).arg(scenario.path()).args(is_mysql.then_some("--mysql")).arg("--");
            command
                .arg(program.get_program())
                .args(program.get_args())
                .arg(isolation)
                .args(tests)
                .env("AMOUNT", amount);
            let output = command
                .envs(program.get_envs().map(|(name, value)| (name, value.unwrap())))
                .output()
                .unwrap();
            let said = format!(
                "{isolation}, {verb} {tests:?}:\n{}",
                String::from_utf8_lossy(&output.stderr)
            );
            let expected = String::from_iter(tests.iter().map(|test| match (*test, amount) {
                ("orders", "6") => "failed orders\n".into(),
                _ => format!("ok {test}\n"),
            }));
            assert_eq!(
                String::from_utf8_lossy(&output.stdout),
                expected,
                "{said}\n{}",
                scenario.read(super::FILE)
            );
            assert_eq!(output.status.success(), amount == "5", "{said}");
        };
        run("record", &TESTS, "5");
        run("run", &TESTS, "5");
        run("run", &["collides", "deletes", "orders", "reads_back"], "5");
        run("run", &["deletes"], "5");
        // The broken test fails, and spoils no other.
        run("run", &["orders", "reads_back", "collides"], "6");
    }
}

fn sqlalchemy() -> Command {
    let mut command = tools::python();
    command.arg(root().join("tests/recording/suites/suite.py"));
    command
}

fn typeorm() -> Command {
    let mut command = tools::node();
    command.arg(root().join("tests/recording/suites/suite.js"));
    command
}

fn jdbc() -> Command {
    let mut command = tools::java(&root().join("tests/recording/suites"));
    command.arg("Suite");
    command
}

#[test]
fn sqlalchemy_on_postgres() {
    replays(&sqlalchemy(), false);
}

#[test]
fn sqlalchemy_on_mysql() {
    replays(&sqlalchemy(), true);
}

#[test]
fn typeorm_on_postgres() {
    replays(&typeorm(), false);
}

#[test]
fn typeorm_on_mysql() {
    replays(&typeorm(), true);
}

#[test]
fn jdbc_on_postgres() {
    replays(&jdbc(), false);
}

#[test]
fn jdbc_on_mysql() {
    replays(&jdbc(), true);
}
