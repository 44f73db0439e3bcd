//! The Go test package, with the command on the PATH.

use super::bundle;
use crate::support::{assert_contains, kept, output_of, root};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

fn go_test(module: &Path) -> Command {
    let path = env::var_os("PATH").unwrap();
    let path = env::join_paths([bundle()].into_iter().chain(env::split_paths(&path))).unwrap();
    let mut go = Command::new("go");
    go.args(["test", "-v", "-count=1"]).current_dir(module);
    go.env("PATH", path).env("STUNTDB_CACHE", kept("cache"));
    go
}

#[test]
fn the_packages_own_tests_pass() {
    let output = output_of(&mut go_test(&root().join("packages/go/tests")));
    assert_contains(&output, &["--- PASS: TestWholeRuns"]);
}

#[test]
fn the_go_example_passes_and_fails_once_its_code_stops_retrying() {
    let copy = tempfile::tempdir().unwrap();
    let example = root().join("plugins/go-transfers/.");
    output_of(Command::new("cp").arg("-R").arg(example).arg(copy.path()));
    let replace = format!("-replace=stuntdbtest={}", root().join("packages/go").display());
    output_of(Command::new("go").args(["mod", "edit", &replace]).current_dir(copy.path()));
    assert_eq!(output_of(&mut go_test(copy.path())).matches("--- PASS").count(), 2);

    let code = copy.path().join("transfers.go");
    fs::write(&code, fs::read_to_string(&code).unwrap().replace("range attempts", "range 1"))
        .unwrap();
    let output = go_test(copy.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stdout),
        &["--- FAIL: TestAFailedCommitIsTriedAgain", "commit -> error 40001"],
    );
}
