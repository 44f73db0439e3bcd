//! `cargo xtask`: the repository's own commands. Each sets up what it needs.

#[cfg(target_os = "linux")]
mod bench;
mod demo;
mod guests;
#[cfg(unix)]
mod install;
mod lint;
mod package;
mod portable;
mod screenshot;
mod setup;
mod test;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Serve the bookstore, query it, and swap its plugin under the open connection
    Demo,
    /// Run every test
    Test {
        /// Only the tests whose names hold this
        filter: Option<String>,
    },
    /// Run each language's formatter check, linter and type checker
    Lint {
        /// Only these languages
        languages: Vec<lint::Language>,
    },
    /// Check the dependencies against the public list of security advisories
    Audit,
    /// Write the packages for this platform to target/dist
    Package {
        /// Only these packages
        packages: Vec<package::Package>,
        #[command(flatten)]
        binary: package::Binary,
    },
    /// Install stuntdb in each way, and use it as a new user would
    #[cfg(unix)]
    CheckInstall {
        /// Only these ways
        ways: Vec<install::Way>,
        #[command(flatten)]
        binary: package::Binary,
    },
    /// Check that stuntdb compiles for other platforms, and as a library alone
    CheckPortable {
        /// Only these checks
        checks: Vec<portable::Check>,
    },
    /// Take the picture of the page that the README shows
    Screenshot,
    /// Measure stuntdb beside PostgreSQL, PGlite and MariaDB, and print Markdown tables
    #[cfg(target_os = "linux")]
    Bench(bench::Options),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Demo => demo::run(),
        Task::Test { filter } => test::run(filter.as_deref()),
        Task::Lint { languages } => lint::run(or_all(&languages)),
        Task::Audit => lint::deny(&["advisories"]),
        Task::Package { packages, binary } => package::build(or_all(&packages), &binary).map(drop),
        #[cfg(unix)]
        Task::CheckInstall { ways, binary } => install::check(or_all(&ways), &binary),
        Task::CheckPortable { checks } => portable::check(or_all(&checks)),
        Task::Screenshot => screenshot::take(),
        #[cfg(target_os = "linux")]
        Task::Bench(options) => bench::run(options),
    }
}

/// Choosing none means all.
fn or_all<T: ValueEnum>(chosen: &[T]) -> &[T] {
    if chosen.is_empty() { T::value_variants() } else { chosen }
}

/// The root of the repository.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the repository")
}

fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// A command that starts in the root.
fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    // `cargo run` sets these for xtask. ring's build script watches them, so passing them on would
    // rebuild all that depends on it whenever `cargo test` and `cargo xtask test` take turns.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
    command
}

fn cargo() -> Command {
    command("cargo")
}

fn shown(command: &Command) -> String {
    let words = std::iter::once(command.get_program()).chain(command.get_args().take(12));
    Vec::from_iter(words.map(OsStr::to_string_lossy)).join(" ")
}

/// Runs a command that must succeed.
fn run(command: &mut Command) -> Result<()> {
    eprintln!("$ {}", shown(command));
    let status = command.status().with_context(|| format!("cannot run `{}`", shown(command)))?;
    ensure!(status.success(), "`{}` failed ({status})", shown(command));
    Ok(())
}

/// As `run`, and returns the standard output without its last line break.
fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot run `{}`", shown(command)))?;
    let printed = String::from_utf8_lossy(&output.stdout).trim_end().to_owned();
    ensure!(output.status.success(), "`{}` failed ({})\n{printed}", shown(command), output.status);
    Ok(printed)
}
