//! The worked examples in `plugins/`, copied and run as their READMEs say.

use crate::packages::npm::{project_from, vitest};
use crate::packages::python::pytest;
use crate::support::{assert_contains, docs, output_of, root, stuntdb};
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

#[test]
fn the_pytest_example_passes() {
    let example = copy_of("pytest-orders");
    assert_contains(&output_of(&mut pytest(example.path())), &["= 5 passed in"]);
}

#[test]
fn the_pytest_example_passes_under_stuntdb_run_with_the_manuals_test() {
    let example = copy_of("pytest-orders");
    let manual = docs::blocks("docs/pytest.md", "py").concat();
    fs::write(example.path().join("test_manual.py"), manual).unwrap();
    let output = output_of(&mut run(example.path(), &pytest(example.path())));
    assert_contains(&output, &["= 6 passed in"]);
}

#[test]
fn the_vitest_example_passes_with_the_manuals_config_and_test() {
    let example = project_from(&root().join("plugins/vitest-stock"));
    assert_contains(&output_of(&mut vitest(example.path())), &["3 passed (3)"]);
    for block in docs::blocks("docs/vitest.md", "js") {
        let name = block.lines().next().unwrap().strip_prefix("// ").unwrap();
        fs::write(example.path().join(name), &block).unwrap();
    }
    assert_contains(&output_of(&mut vitest(example.path())), &["4 passed (4)"]);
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
