//! Whatever a plugin does, it costs the statement and no more.

mod assembled;
mod budget;
mod cache;
mod compiling;
mod faults;
mod files;
mod footprint;
mod hostile;
mod isolation;
mod limits;
#[cfg(target_os = "linux")]
mod machines;
mod manual;
mod output;
mod totals;

use crate::support::{Scenario, assert_contains, stuntdb};
use std::process::Command;

/// A scenario of one plugin, `plugin.wasm`.
fn scenario(plugin: &[u8]) -> Scenario {
    let scenario = Scenario::of(&[]);
    scenario.write("plugin.wasm", plugin);
    scenario
}

fn check(scenario: &Scenario, flags: &[&str]) -> Command {
    let mut command = stuntdb();
    command.arg("check").arg(scenario.path()).args(flags);
    command
}

/// Runs `stuntdb check`, and returns all that it said.
#[track_caller]
fn checked(plugin: &[u8], flags: &[&str], status: i32) -> String {
    let output = check(&scenario(plugin), flags).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{flags:?}: {said}");
    said
}

#[track_caller]
fn assert_loads(plugin: &[u8], flags: &[&str]) {
    assert_contains(&checked(plugin, flags, 0), &["plugin.wasm"]);
}

#[track_caller]
fn assert_does_not_load(plugin: &[u8], flags: &[&str], words: &[&str]) {
    let said = checked(plugin, flags, 1);
    assert_contains(&said, &["plugin.wasm: "]);
    assert_contains(&said, words);
}
