//! Stub files and data sets.

pub mod client;
mod data;
mod editors;
mod faults;
mod manual;
mod matching;
mod outcomes;

use crate::support::{Scenario, Served, stuntdb};
use client::Client;

const SCHEMA: &str = "
create table books (
  id bigint primary key, title text not null, note text, price numeric(8,2), published date
);";

/// A server of these files, and a connection to it.
pub fn serve(files: &[(&str, &str)]) -> (Scenario, Served, Client) {
    let scenario = Scenario::of(files);
    let server = Served::start(scenario.path(), &[]);
    let client = Client::new(&server.url("test"));
    (scenario, server, client)
}

/// The exit status of `stuntdb check`, and all that it prints.
pub fn check(scenario: &Scenario, flags: &[&str]) -> (Option<i32>, String) {
    let output = stuntdb().arg("check").arg(scenario.path()).args(flags).output().unwrap();
    let text = [output.stdout, output.stderr].concat();
    (output.status.code(), String::from_utf8(text).unwrap())
}

/// Asserts that `report` has a problem at `place`, and that it says `cause`.
#[track_caller]
pub fn assert_reported(report: &str, place: &str, cause: &str) {
    let found =
        report.lines().any(|line| line.contains(&format!("{place}: ")) && line.contains(cause));
    assert!(found, "expected {place}: …{cause}… in:\n{report}");
}

/// Bytes of a server's memory: `VmRSS` for now, `VmHWM` for the most so far.
pub fn memory(server: &Served, measure: &str) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.pid())).unwrap();
    let line = status.lines().find(|line| line.starts_with(measure)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() * 1024
}
