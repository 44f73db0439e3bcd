//! The wheel: it is built and installed, and then runs its own tests.

use super::bundle;
use crate::support::{Scenario, assert_contains, kept, output_of, root, tools};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// The folder that this run's wheel is installed in.
static INSTALLED: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = kept("wheel");
    fs::remove_dir_all(&folder).unwrap();
    let mut build = tools::python();
    build.arg(root().join("packages/python/build.py")).arg("--bundle").arg(bundle());
    build.args(["--platform", &super::npm::platform(), "--version", env!("CARGO_PKG_VERSION")]);
    let wheel = output_of(build.arg("--out").arg(folder.join("dist")));
    let install = ["-m", "pip", "install", "--quiet", "--no-index", "--no-compile", wheel.trim()];
    output_of(tools::python().args(install).arg("--target").arg(folder.join("installed")));
    folder.join("installed")
});

/// Plain pytest in a folder, with the wheel and the drivers installed.
pub fn pytest(folder: &Path) -> Command {
    let path = format!("{}:{}", INSTALLED.join("bin").display(), std::env::var("PATH").unwrap());
    let mut command = tools::python();
    command.args(["-m", "pytest"]).current_dir(folder);
    command.env("PYTHONPATH", &*INSTALLED).env("PATH", path).env("STUNTDB_CACHE", kept("cache"));
    command
}

fn passes(file: &str) {
    let output = output_of(pytest(&root().join("packages/python/tests")).arg(file));
    assert_contains(&output, &[" passed in "]);
}

#[test]
fn the_fixture_makes_each_control_call_and_compares_rows() {
    passes("test_database.py");
}

#[test]
fn the_pytest_plugin_manages_the_server() {
    passes("test_plugin.py");
}

#[test]
fn the_django_runner_gives_each_test_a_database() {
    passes("test_django.py");
}

#[test]
fn a_linux_wheel_names_the_newest_glibc_that_its_binary_needs() {
    let bundle = Scenario::of(&[("stuntdb", "GLIBC_2.2.5\0GLIBC_2.34\0GLIBC_2.9\0")]);
    let mut build = tools::python();
    build.arg(root().join("packages/python/build.py")).arg("--bundle").arg(bundle.path());
    build.args(["--platform", "linux-arm64", "--version", "1.2.0", "--out"]).arg(bundle.path());
    assert_contains(&output_of(&mut build), &["stuntdb-1.2.0-py3-none-manylinux_2_34_aarch64.whl"]);
}
