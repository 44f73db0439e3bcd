//! The jar, built from a bundle and installed as `docs/junit.md` says.

use super::bundle;
use crate::support::{assert_contains, kept, output_of, root, tools};
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;
use tempfile::TempDir;

/// No release has this version, so the tests replace no jar in the developer's Maven repository.
const VERSION: &str = "0-test";

static INSTALLED: LazyLock<()> = LazyLock::new(|| {
    let system = if cfg!(target_os = "macos") { "darwin" } else { "linux" };
    let processor = if cfg!(target_arch = "aarch64") { "arm64" } else { "x64" };
    let out = tempfile::tempdir().unwrap();
    let jar = output_of(&mut build(&bundle(), &format!("{system}-{processor}"), out.path()));
    let mut install = tools::maven();
    install.args(["install:install-file", "-DgroupId=stuntdb", "-DartifactId=stuntdb-junit"]);
    install.args([format!("-Dversion={VERSION}"), format!("-Dfile={}", jar.trim_end())]);
    output_of(install.arg("-Dpackaging=jar").current_dir(out.path()));

    // Each build of the binary would otherwise leave a copy of itself in the cache.
    let unpacked = kept("cache").join("bundles");
    if unpacked.exists() {
        fs::remove_dir_all(unpacked).unwrap();
    }
});

fn build(bundle: &Path, platform: &str, out: &Path) -> Command {
    let mut build = Command::new("sh");
    build.arg(root().join("packages/java/build")).arg("--bundle").arg(bundle);
    build.args(["--platform", platform, "--version", VERSION, "--out"]).arg(out);
    build
}

/// Runs `mvn test` in a copy of a project, and returns the copy.
fn tested(project: &str, property: &str) -> TempDir {
    LazyLock::force(&INSTALLED);
    let copy = tempfile::tempdir().unwrap();
    output_of(Command::new("cp").arg("-R").arg(root().join(project).join(".")).arg(copy.path()));
    let mut maven = tools::maven();
    maven.args(["test", "-DfailIfNoTests", property]).env("STUNTDB_CACHE", kept("cache"));
    output_of(maven.current_dir(copy.path()));
    copy
}

#[test]
fn the_extensions_own_tests_pass() {
    tested("packages/java/tests", &format!("-Dbinary={}", bundle().join("stuntdb").display()));
}

#[test]
fn the_junit_example_passes() {
    let example = tested("plugins/junit-users", &format!("-Dstuntdb.version={VERSION}"));
    let report = example.path().join("target/surefire-reports/example.UserDaoTest.txt");
    let report = fs::read_to_string(report).unwrap();
    assert_contains(&report, &["Tests run: 4, Failures: 0, Errors: 0, Skipped: 0"]);
}

#[test]
fn the_example_and_the_manual_name_this_version() {
    let version = env!("CARGO_PKG_VERSION");
    let read = |path: &str| fs::read_to_string(root().join(path)).unwrap();
    let pom = read("plugins/junit-users/pom.xml");
    assert_contains(&pom, &[&format!("<stuntdb.version>{version}<")]);
    assert_contains(&read("docs/junit.md"), &[&format!("<version>{version}<")]);
}

#[test]
fn a_bundle_for_another_platform_is_refused() {
    let out = tempfile::tempdir().unwrap();
    let output = build(&bundle(), "win32-x64", out.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["it has no stuntdb.exe"]);
}
