//! The worked examples in `plugins/`, copied and run as their READMEs say.

use crate::support::{assert_contains, output_of, root, stuntdb, tools};
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

fn copy_of(example: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    let source = root().join("plugins").join(example).join(".");
    output_of(Command::new("cp").arg("-R").arg(source).arg(copy.path()));
    copy
}

/// `stuntdb run db -- PROGRAM`, in the example's folder.
fn run(example: &Path, program: &Command) -> Command {
    let mut command = stuntdb();
    command.args(["run", "db", "--"]).arg(program.get_program()).args(program.get_args());
    command.envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command.current_dir(example);
    command
}

fn pytest(example: &Path) -> Command {
    run(example, tools::python().args(["-m", "pytest"]))
}

#[test]
fn the_pytest_example_passes() {
    let example = copy_of("pytest-orders");
    assert_contains(&output_of(&mut pytest(example.path())), &["= 5 passed in"]);
}

#[test]
fn the_lost_commit_example_passes() {
    assert_contains(&output_of(&mut pytest(copy_of("lost-commit").path())), &["= 2 passed in"]);
}

#[test]
fn the_pytest_example_fails_once_its_code_has_the_faults_it_looks_for() {
    let example = copy_of("pytest-orders");
    let code = example.path().join("orders.py");
    let faults = "\nATTEMPTS = 1\nreport = slow_report\n";
    fs::write(&code, fs::read_to_string(&code).unwrap() + faults).unwrap();

    let output = pytest(example.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stdout),
        &[
            "FAILED test_orders.py::test_a_failed_commit_is_tried_again",
            "FAILED test_orders.py::test_the_report_asks_for_no_single_customer",
            // The fixture's own check: the stub on COMMIT was not used up.
            "stuntdb.verify() failed",
        ],
    );
}
