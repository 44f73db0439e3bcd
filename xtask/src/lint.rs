//! Each language's usual checks. Files are found through git, so a new one cannot be missed.

use crate::{cargo, command, output, root, setup, target};
use anyhow::{Result, ensure};
use clap::ValueEnum;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Language {
    Rust,
    Python,
    Js,
    Go,
    C,
    Java,
    Ruby,
    Shell,
}

/// Runs all the checks of these languages, and then reports those that failed.
pub fn run(languages: &[Language]) -> Result<()> {
    let mut failures = Vec::new();
    for language in languages {
        let checked = match language {
            Language::Rust => rust(),
            Language::Python => python(),
            Language::Js => javascript(),
            Language::Go => go(),
            Language::C => c(),
            Language::Java => java(),
            Language::Ruby => ruby(),
            Language::Shell => shell(),
        };
        failures.extend(checked.err().map(|error| format!("{language:?}: {error:#}")));
    }
    ensure!(failures.is_empty(), "some checks failed\n{}", failures.join("\n"));
    Ok(())
}

/// The repository's files that match any of these patterns, without links to others.
fn files(patterns: &[&str]) -> Result<Vec<PathBuf>> {
    let list = ["ls-files", "--cached", "--others", "--exclude-standard", "--"];
    let listed = output(command("git").args(list).args(patterns))?;
    let is_file =
        |path: &PathBuf| root().join(path).symlink_metadata().is_ok_and(|it| it.is_file());
    let files = Vec::from_iter(listed.lines().map(PathBuf::from).filter(is_file));
    ensure!(!files.is_empty(), "no file matches {patterns:?}");
    Ok(files)
}

/// Runs an SDK's own `check`, and returns the files of its language that it leaves out.
fn beyond_sdk(sdk: &str, patterns: &[&str]) -> Result<Vec<PathBuf>> {
    crate::run(command("sh").arg(format!("guest-sdk/{sdk}/check")))?;
    files(&[patterns, &[":!guest-sdk", ":!tests/languages"]].concat())
}

fn rust() -> Result<()> {
    setup::rust_linters()?;
    let sources = files(&["*.rs", ":!guest-sdk/rust/src/bindings.rs"])?;
    crate::run(command("rustfmt").args(["--check", "--edition", "2024"]).args(sources))?;
    for lock in files(&["*Cargo.lock"])? {
        let mut clippy = cargo();
        clippy.args(["clippy", "--locked", "--all-targets", "--workspace", "--manifest-path"]);
        clippy.arg(lock.with_extension("toml"));
        if lock.starts_with("fuzz") {
            // Its default feature builds libFuzzer's C++. Most of its dependencies are the host's.
            clippy
                .args(["--no-default-features", "--features=scenario", "--target-dir"])
                .arg(target());
        }
        crate::run(clippy.args(["--", "-D", "warnings"]))?;
    }
    // `--all-targets` leaves this one out, as plain `cargo test` does.
    let e2e = ["clippy", "--locked", "--workspace", "--test", "e2e", "--", "-D", "warnings"];
    crate::run(cargo().args(e2e))?;
    deny(&["licenses", "bans", "sources"])
}

/// Runs some of cargo-deny's checks, by the rules in `deny.toml`.
pub fn deny(checks: &[&str]) -> Result<()> {
    const PACKAGE: &str = "cargo-deny=0.19.0";
    let prefix = target().join("lint").join(PACKAGE.replace('=', "-"));
    let program = prefix.join("bin/cargo-deny");
    if !program.exists() {
        setup::install(&[setup::MICROMAMBA])?;
        let mut create = command("micromamba");
        create.args(["create", "--quiet", "--yes", "--override-channels", "--channel"]);
        crate::run(create.args(["conda-forge", PACKAGE, "--prefix"]).arg(&prefix))?;
    }
    crate::run(command(program).args(["--locked", "--workspace", "check"]).args(checks))
}

fn python() -> Result<()> {
    setup::install(&[setup::PYTHON])?;
    let sources = beyond_sdk("python", &["*.py", ":!packages/python"])?;
    crate::run(command("sh").arg("packages/python/check"))?;
    for check in [&["check"][..], &["format", "--check"]] {
        let mut ruff = command(root().join("target/lint/python/bin/ruff"));
        crate::run(ruff.args(check).args(["--no-cache", "--line-length=100"]).args(&sources))?;
    }
    Ok(())
}

fn javascript() -> Result<()> {
    setup::install(&[setup::NODE])?;
    let sources = beyond_sdk("javascript", &["*.js", "*.mjs", "*.ts", ":!packages/npm"])?;
    crate::run(command("sh").arg("packages/npm/check"))?;
    let tool = |name| command(root().join("guest-sdk/javascript/node_modules/.bin").join(name));
    let page = "host/src/page/assets";
    crate::run(tool("tsc").args(["--project", page]))?;
    let check = ["check", "--error-on-warnings", "--config-path=guest-sdk/javascript"];
    crate::run(tool("biome").args(check).args(files(&[page, "tests/page/*.js", ":!*.html"])?))?;
    let mut biome = tool("biome");
    biome.args(["lint", "--error-on-warnings", "--config-path=guest-sdk/javascript"]);
    crate::run(biome.args(sources))
}

fn go() -> Result<()> {
    setup::install(&[setup::GO])?;
    let sources = beyond_sdk("go", &["*.go"])?;
    let unformatted = output(command("gofmt").arg("-l").args(&sources))?;
    ensure!(unformatted.is_empty(), "run gofmt -w on:\n{unformatted}");

    let mut programs = BTreeMap::<&Path, Vec<PathBuf>>::new();
    for source in &sources {
        programs.entry(source.parent().unwrap_or(root())).or_default().push(root().join(source));
    }
    for (folder, sources) in programs {
        let mut vet = command("go");
        if folder.starts_with("packages") || folder.starts_with("plugins") {
            // These belong to modules of their own.
            crate::run(vet.arg("-C").arg(folder).args(["vet", "."]))?;
            continue;
        }
        // The template imports the SDK, and each test program the modules of the drivers' tests.
        if folder.starts_with("host") {
            vet.args(["-C", "guest-sdk/go/src"]).envs([("GOOS", "wasip1"), ("GOARCH", "wasm")]);
        } else {
            vet.args(["-C", "tests/drivers/go"]);
        }
        crate::run(vet.arg("vet").args(sources))?;
    }
    Ok(())
}

fn c() -> Result<()> {
    setup::install(&[setup::CLANG, setup::CLANG_LINTERS])?;
    let sources = beyond_sdk("c", &["*.c"])?;
    let format = ["--dry-run", "--Werror", "--style=file:guest-sdk/c/.clang-format"];
    crate::run(command("clang-format-14").args(format).args(&sources))?;
    let mut tidy = command("clang-tidy-14");
    tidy.args(["--quiet", "--config-file=guest-sdk/c/.clang-tidy"]).args(&sources);
    crate::run(tidy.args(["--", "--target=wasm32-wasi", "-Iguest-sdk/c/src", "-Wall", "-Werror"]))
}

/// The tests compile Java with `-Xlint:all -Werror` besides.
fn java() -> Result<()> {
    setup::install(&[setup::JAVA])?;
    crate::run(command("mvn").args(["-B", "-q", "-f", "xtask/lint/pom.xml", "checkstyle:check"]))
}

fn ruby() -> Result<()> {
    setup::install(&[setup::RUBOCOP])?;
    crate::run(
        command("rubocop").args(["--cache", "false", "--format", "quiet"]).args(files(&["*.rb"])?),
    )
}

fn shell() -> Result<()> {
    setup::install(&[setup::SHELLCHECK])?;
    let scripts = files(&["*.sh", ".ci/run", "*/check", "packages/java/build"])?;
    crate::run(command("shellcheck").arg("--severity=warning").args(scripts))
}
