//! Installing with cargo, and depending on the library.

use super::QUERY;
use crate::{VERSION, cargo, command, guests, output, root, run, setup, target};
use anyhow::{Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const DEPENDENT_TEST: &str = r#"
#[test]
fn the_library_serves_a_scenario() {
    let server = stuntdb::Server::start("db").unwrap();
    assert!(server.url().starts_with("postgres://"));
    let answer = server.database("test").unwrap().execute("select title from books", &[]).unwrap();
    assert_eq!(answer.rows, [[stuntdb::Value::Text("Dune".into())]]);
}
"#;
const DEPENDENT_STUBS: &str = "\
version: 1
stubs:
  - sql: select title from books
    columns: [title text]
    rows: [[Dune]]
";

/// Cargo, away from the checkout. Unoptimized builds in one folder share their dependencies, so
/// three cost little more than one.
fn far_cargo(folder: &Path) -> Command {
    let mut cargo = cargo();
    cargo.current_dir(folder).env("CARGO_TARGET_DIR", target().join("check-install"));
    // For the workspace's profile, which a packaged crate loses.
    cargo.arg("--config").arg(root().join("Cargo.toml"));
    cargo
}

pub fn from_crate() -> Result<()> {
    let far = tempfile::tempdir()?;
    let unpacked = unpack_crate(far.path())?;
    install(far.path(), &["--path", &unpacked.to_string_lossy()])?;
    depend_on(&unpacked, &far.path().join("dependent"))
}

/// This takes the last commit, and not the working tree.
pub fn from_git() -> Result<()> {
    let url = format!("file://{}", root().display());
    install(tempfile::tempdir()?.path(), &["--git", &url, "stuntdb"])
}

fn install(far: &Path, source: &[&str]) -> Result<()> {
    setup::install(&[setup::POSTGRES, setup::NODE])?;
    let install = ["install", "--locked", "--debug", "--root", "installed"];
    run(far_cargo(far).args(install).args(source))?;
    try_out(&far.join("installed"))
}

fn unpack_crate(into: &Path) -> Result<PathBuf> {
    run(cargo().args(["package", "--locked", "--no-verify", "--allow-dirty", "-p", "stuntdb"]))?;
    let archive = target().join(format!("package/stuntdb-{VERSION}.crate"));
    // With new times, or cargo would take an earlier run's build for this one's.
    run(command("tar").arg("-xmzf").arg(archive).arg("-C").arg(into))?;
    Ok(into.join(format!("stuntdb-{VERSION}")))
}

fn try_out(installed: &Path) -> Result<()> {
    let rustc = guests::rustc()?;
    let stuntdb = || {
        let mut stuntdb = command(installed.join("bin/stuntdb"));
        stuntdb.current_dir(installed).env("STUNTDB_CACHE", installed.join("cache"));
        stuntdb.env("RUSTC", &rustc).env("CARGO_TARGET_DIR", root().join("guest-sdk/target"));
        stuntdb
    };
    let version = output(stuntdb().arg("--version"))?;
    ensure!(version == format!("stuntdb {VERSION}"), "--version printed {version:?}");
    for language in ["js", "rust"] {
        run(stuntdb().args(["new", language, "--lang", language]))?;
        run(stuntdb().args(["build", language]))?;
        let answer = output(stuntdb().args(["run", language, "--", "psql", "-XAtc", QUERY]))?;
        ensure!(answer == "1|Dune", "the {language} template answered {answer:?}");
    }
    Ok(())
}

fn depend_on(library: &Path, project: &Path) -> Result<()> {
    let manifest = format!(
        "[package]\nname = \"dependent\"\nedition = \"2024\"\n\n\
         [dev-dependencies]\nstuntdb = {{ path = {:?}, default-features = false }}\n",
        library.to_string_lossy()
    );
    fs::create_dir_all(project.join("src"))?;
    fs::create_dir_all(project.join("db"))?;
    fs::write(project.join("Cargo.toml"), manifest)?;
    fs::write(project.join("src/lib.rs"), DEPENDENT_TEST)?;
    fs::write(project.join("db/books.yaml"), DEPENDENT_STUBS)?;
    // The versions that are built already.
    fs::copy(library.join("Cargo.lock"), project.join("Cargo.lock"))?;
    run(far_cargo(project).args(["test", "--lib"]).env("STUNTDB_CACHE", project.join("cache")))
}
