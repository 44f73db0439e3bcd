//! `stuntdb new`, `build` and `dev`, and the Rust SDK's examples.

mod bookstore;
mod dev;
mod flaky;
mod rust;
mod status;
mod templates;

use crate::support::sql::rows;
use crate::support::{Scenario, guests, output_of, root, stuntdb};
use std::process::Command;
use tokio_postgres::Client;

const BOOK: &str = "select id, title from books where id = $1";

fn new(language: &str) -> Scenario {
    let scenario = Scenario::of(&[]);
    output_of(stuntdb().arg("new").arg(scenario.path()).args(["--lang", language]));
    scenario
}

/// A command on a scenario. Rust projects share the dependencies that other plugins have built.
fn command(verb: &str, scenario: &Scenario) -> Command {
    let mut command = stuntdb();
    command.arg(verb).arg(scenario.path());
    command.env("RUSTC", guests::rustc()).env("CARGO_TARGET_DIR", root().join("guest-sdk/target"));
    command
}

/// The standard error of a command that must fail.
#[track_caller]
fn failure_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// The SQLSTATE and message of a statement that must fail.
async fn refusal(client: &Client, sql: &str) -> String {
    let error = client.simple_query(sql).await.expect_err(sql);
    let error = error.as_db_error().unwrap();
    format!("{} {}", error.code().code(), error.message())
}
