//! Each package in the hands of someone who has no Rust, running an example from `plugins/`.

use super::QUERY;
use crate::demo::Server;
use crate::package::Package;
use crate::{PYTHON, VERSION, command, output, root, run, setup};
use anyhow::{Context, Result, ensure};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};
use tempfile::TempDir;

/// How soon after the wheel's command starts a Python plugin must give its first answer.
const FIRST_ANSWER: Duration = Duration::from_secs(2);

/// The programs that a user's machine is not to have.
const HIDDEN: [&str; 4] = ["cargo", "rustc", "rustup", "stuntdb"];

pub fn check(package: Package, files: &[PathBuf]) -> Result<()> {
    let (user, file) = (User::new()?, files.first().context("no file was written")?);
    match package {
        Package::Wheel => wheel(user, file),
        Package::Npm => npm(&user, files),
        Package::Jar => jar(&user, file),
        Package::Archive => archive(user, file),
    }
}

fn wheel(mut user: User, wheel: &Path) -> Result<()> {
    let example = user.copy_of("pytest-orders")?;
    run(user.command(PYTHON).args(["-m", "venv", "venv"]))?;
    user.path.insert(0, user.home().join("venv/bin"));
    let install = ["install", "--quiet", "--disable-pip-version-check", "-r", "requirements.txt"];
    run(user.command("pip").args(install).arg(wheel).current_dir(&example))?;

    let took = user.first_answer(&user.home().join("venv/bin/stuntdb"), "python")?;
    ensure!(
        took <= FIRST_ANSWER,
        "the first answer took {took:.2?}, and may take {FIRST_ANSWER:?}"
    );
    user.passes(user.command("pytest").current_dir(example), " passed")
}

fn npm(user: &User, tarballs: &[PathBuf]) -> Result<()> {
    let example = user.copy_of("vitest-stock")?;
    let install = ["install", "--save-dev", "--no-audit", "--no-fund"];
    run(user.command("npm").args(install).args(tarballs).current_dir(&example))?;
    // The example has no script, so a template shows that the interpreter came along.
    let stuntdb = || user.command(example.join("node_modules/.bin/stuntdb"));
    output(stuntdb().args(["new", "js", "--lang", "js"]))?;
    user.passes(stuntdb().args(["check", "js"]), "books.js")?;
    user.passes(user.command("npx").args(["vitest", "run"]).current_dir(&example), " passed")
}

/// This installs into the machine's own Maven repository, as the manual has a user do.
fn jar(user: &User, jar: &Path) -> Result<()> {
    let example = user.copy_of("junit-users")?;
    let mut install = user.command("mvn");
    install.args(["--batch-mode", "--quiet", "install:install-file", "-Dpackaging=jar"]);
    install.args(["-DgroupId=stuntdb", "-DartifactId=stuntdb-junit"]);
    run(install.args([format!("-Dversion={VERSION}"), format!("-Dfile={}", jar.display())]))?;
    user.passes(
        user.command("mvn").args(["--batch-mode", "test"]).current_dir(example),
        "in example.UserDaoTest",
    )
}

fn archive(mut user: User, archive: &Path) -> Result<()> {
    setup::install(&[setup::GO])?;
    let bin = user.home().join("bin");
    fs::create_dir(&bin)?;
    run(user.command("tar").args(["--strip-components=1", "-C", "bin", "-xzf"]).arg(archive))?;
    for language in ["python", "js"] {
        user.first_answer(&bin.join("stuntdb"), language)?;
    }

    user.path.insert(0, bin);
    let example = user.copy_of("go-transfers")?;
    run(command("cp").args(["-R", "packages/go"]).arg(user.home().join("stuntdbtest")))?;
    let replace = ["mod", "edit", "-replace=stuntdbtest=../stuntdbtest"];
    run(user.command("go").args(replace).current_dir(&example))?;
    user.passes(user.command("go").arg("test").current_dir(example), "PASS")
}

/// A temporary folder to work in, and a PATH that has all of this machine's programs but `HIDDEN`.
struct User {
    folder: TempDir,
    path: Vec<PathBuf>,
}

impl User {
    fn new() -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut path = Vec::from_iter(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
        for (place, entry) in path.iter_mut().enumerate() {
            // The folder may be /usr/bin, so its other programs are kept as links.
            if HIDDEN.iter().any(|name| entry.join(name).exists()) {
                let links = folder.path().join(format!("path-{place}"));
                fs::create_dir(&links)?;
                for program in fs::read_dir(&entry)?.flatten() {
                    if !HIDDEN.iter().any(|name| program.file_name() == *name) {
                        std::os::unix::fs::symlink(
                            program.path(),
                            links.join(program.file_name()),
                        )?;
                    }
                }
                *entry = links;
            }
        }
        Ok(Self { folder, path })
    }

    fn home(&self) -> &Path {
        self.folder.path()
    }

    fn cache(&self) -> PathBuf {
        self.home().join("cache")
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = command(program);
        let is_ours = |name: &OsString| name.as_encoded_bytes().starts_with(b"STUNTDB");
        for name in env::vars_os().map(|(name, _)| name).filter(is_ours) {
            command.env_remove(name);
        }
        let path = env::join_paths(&self.path).expect("no folder of the PATH has a colon");
        command.current_dir(self.home()).env("PATH", path).env("STUNTDB_CACHE", self.cache());
        command
    }

    /// Copies the files of an example that git tracks, and so nothing that was installed in it.
    fn copy_of(&self, example: &str) -> Result<PathBuf> {
        let (source, copy) = (root().join("plugins").join(example), self.home().join(example));
        for file in output(command("git").arg("ls-files").current_dir(&source))?.lines() {
            fs::create_dir_all(copy.join(file).with_file_name(""))?;
            fs::copy(source.join(file), copy.join(file))?;
        }
        Ok(copy)
    }

    /// Runs a command that must succeed, print `proof`, and build no interpreter.
    fn passes(&self, command: &mut Command, proof: &str) -> Result<()> {
        let printed = output(command.env("NO_COLOR", "1"))?;
        println!("{printed}");
        ensure!(printed.contains(proof), "expected {proof:?} in that output");
        for built in ["python-interpreter", "javascript-interpreter"] {
            ensure!(!self.cache().join(built).exists(), "the bundle's {built} was not used");
        }
        Ok(())
    }

    /// Times a template from the start of the command to its first answer, with an empty cache and
    /// an empty PATH.
    fn first_answer(&self, stuntdb: &Path, language: &str) -> Result<Duration> {
        output(self.command(stuntdb).args(["new", language, "--lang", language]))?;
        let mut serve = self.command(stuntdb);
        serve.args(["serve", language, "--port", "0", "--quiet"]).env("PATH", "");
        serve.env("STUNTDB_CACHE", self.home().join(format!("{language}-cache")));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;

        let start = Instant::now();
        let server = Server::start(&mut serve)?;
        let title = runtime.block_on(async {
            let (client, connection) =
                tokio_postgres::connect(&server.url, tokio_postgres::NoTls).await?;
            tokio::spawn(connection);
            client.query_one(QUERY, &[]).await?.try_get::<_, String>("title")
        })?;
        let took = start.elapsed();
        ensure!(title == "Dune", "the {language} template answered {title:?}");
        println!("With an empty cache, the {language} template first answered after {took:.2?}.");
        Ok(took)
    }
}
