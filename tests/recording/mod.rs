//! Recording a real PostgreSQL, replaying without it, and drift.

mod contract;
mod drift;
mod drivers;
mod files;
mod format;
mod property;
mod replay;
mod scale;
mod secrets;
mod suites;

use crate::stubs::client::Client;
use crate::support::oracle::Postgres;
use crate::support::{Scenario, Served, stuntdb};
use rustix::process::Signal;

const BOOKS: &str = "
create table books (id bigint primary key, title text not null, added timestamptz, token uuid);
insert into books values (1, 'Dune'), (2, 'Emma');";

/// What `record` writes unless it is given a name.
const FILE: &str = "recordings/default.yaml";

fn database(ddl: &str) -> String {
    Postgres::shared().database(ddl)
}

fn recorder(scenario: &Scenario, url: &str, flags: &[&str]) -> Served {
    let mut command = stuntdb();
    command.arg("record").arg(scenario.path()).args(["--port", "0", "--upstream", url]);
    Served::spawn(command.args(flags))
}

fn answers(url: &str, statements: &[impl AsRef<str>]) -> Vec<String> {
    let client = Client::new(url);
    statements.iter().map(|sql| client.ask(sql.as_ref())).collect()
}

/// Records the statements, and returns their answers.
fn record(
    scenario: &Scenario,
    url: &str,
    flags: &[&str],
    statements: &[impl AsRef<str>],
) -> Vec<String> {
    let mut server = recorder(scenario, url, flags);
    let answers = answers(&server.url("test"), statements);
    server.stop(Signal::TERM);
    answers
}

/// A scenario that holds a recording of the statements, on a new database.
fn recorded(ddl: &str, statements: &[&str]) -> Scenario {
    let scenario = Scenario::of(&[]);
    record(&scenario, &database(ddl), &[], statements);
    scenario
}

fn replay(scenario: &Scenario, flags: &[&str]) -> (Served, Client) {
    let server = Served::start(scenario.path(), flags);
    let client = Client::new(&server.url("test"));
    (server, client)
}

/// Asserts that the statements get the same answers straight from PostgreSQL, while recorded, and
/// in two replays.
#[track_caller]
fn assert_replays(ddl: &str, statements: &[impl AsRef<str>]) -> Scenario {
    let (scenario, real) = (Scenario::of(&[]), answers(&database(ddl), statements));
    let recorded = record(&scenario, &database(ddl), &[], statements);
    let server = Served::start(scenario.path(), &[]);
    let [first, second] = ["first", "second"].map(|name| answers(&server.url(name), statements));
    for (when, answers) in [("recorded", recorded), ("replayed", first), ("again", second)] {
        for ((sql, answer), real) in statements.iter().zip(&answers).zip(&real) {
            assert_eq!(answer, real, "{when}: {}\n{}", sql.as_ref(), scenario.read(FILE));
        }
    }
    scenario
}

/// Each file under `recordings/`, hidden ones too, by name, with its text.
fn files(scenario: &Scenario) -> std::collections::BTreeMap<String, String> {
    let (mut folders, mut files) = (vec![scenario.path().join("recordings")], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() { folders.push(path) } else { files.push(path) }
        }
    }
    let names =
        files.iter().map(|path| path.strip_prefix(scenario.path()).unwrap().to_str().unwrap());
    names.map(|name| (name.to_owned(), scenario.read(name))).collect()
}
