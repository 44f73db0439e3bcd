//! The npm tarballs: they are built and installed, and then run their own tests.

use super::bundle;
use crate::support::{assert_contains, kept, output_of, root, tools};
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use tempfile::TempDir;

/// A project with this run's tarballs installed. Vitest, Jest and pg are in the folder above it.
static INSTALLED: LazyLock<PathBuf> = LazyLock::new(|| {
    let manifests = ["package.json", "package-lock.json"].map(|name| sources().join(name));
    let runners = tools::made_once("runners", &manifests, |folder| {
        tools::copy_into(folder, &manifests);
        output_of(npm(folder).arg("ci"));
    });
    let project = runners.join("project");
    if project.exists() {
        fs::remove_dir_all(&project).unwrap();
    }
    fs::create_dir(&project).unwrap();
    fs::write(project.join("package.json"), "{}").unwrap();

    let mut build = Command::new("node");
    build.arg(sources().join("build.js")).arg("--bundle").arg(bundle());
    build.args(["--platform", &platform(), "--version", env!("CARGO_PKG_VERSION")]);
    let tarballs = output_of(build.arg("--out").arg(project.join("dist")));
    // npm would keep every build's tarballs in the user's own cache.
    let install = ["install", "--offline", "--cache", "cache"];
    output_of(npm(&project).args(install).args(tarballs.lines()));
    project
});

fn sources() -> PathBuf {
    root().join("packages/npm")
}

fn npm(folder: &Path) -> Command {
    let mut command = Command::new("npm");
    command.args(["--ignore-scripts", "--no-audit", "--no-fund"]).current_dir(folder);
    command
}

/// This machine, as the packages name it.
pub fn platform() -> String {
    let processor = if ARCH == "aarch64" { "arm64" } else { "x64" };
    format!("{}-{processor}", if OS == "macos" { "darwin" } else { OS })
}

/// A copy of a folder, in a place where it finds the installed packages.
pub fn project_from(source: &Path) -> TempDir {
    let copy = tempfile::Builder::new().prefix("copy").tempdir_in(&*INSTALLED).unwrap();
    output_of(Command::new("cp").arg("-R").arg(source.join(".")).arg(copy.path()));
    copy
}

fn node(folder: &Path) -> Command {
    let mut command = Command::new("node");
    command.current_dir(folder).env("NO_COLOR", "1").env("STUNTDB_CACHE", kept("cache"));
    command
}

/// Plain `vitest run` in a folder that `project_from` has made.
pub fn vitest(folder: &Path) -> Command {
    let mut command = node(folder);
    command.arg(INSTALLED.with_file_name("node_modules/vitest/vitest.mjs")).arg("run");
    command
}

fn passes(file: &str) {
    let tests = project_from(&sources().join("tests"));
    let output = output_of(node(tests.path()).args(["--test", "--test-reporter=tap", file]));
    assert_contains(&output, &["\nok 2 ", "# fail 0", "# skipped 0"]);
}

#[test]
fn the_fixture_makes_each_control_call_and_compares_rows() {
    passes("database.test.js");
}

#[test]
fn the_vitest_plugin_manages_the_server() {
    passes("vitest.test.js");
}

#[test]
fn the_command_and_the_helpers_for_jest_and_node_test_work() {
    passes("helpers.test.js");
}
