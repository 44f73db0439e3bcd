//! Builds and installs what the sections need, and keeps it under `target/bench`.

use super::books::{FEW, Scenario};
use super::output_of;
use crate::guests;
use anyhow::{Context, Result};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A script's file name and text.
pub type Script = (&'static str, &'static str);

pub const JAVASCRIPT: Script = ("books.js", include_str!("../../bench/books.js"));
pub const PYTHON: Script = ("books.py", include_str!("../../bench/books.py"));

/// Each plugin answers it with [`MARK`] and four digits.
pub const VERSION: &str = "select version from plugin";
const MARK: &str = "version-";

pub struct Bench {
    pub(super) quick: bool,
    binary: PathBuf,
    plugin: Vec<u8>,
    rustc: PathBuf,
}

impl Bench {
    pub(super) fn prepare(binary: Option<PathBuf>, quick: bool) -> Result<Self> {
        let binary = match binary {
            Some(path) => path.canonicalize().with_context(|| format!("{}", path.display()))?,
            None => release_binary()?,
        };
        let plugin = fs::read(guests::build("bench-plugin")?)?;
        Ok(Self { quick, binary, plugin, rustc: guests::rustc()? })
    }

    /// A command whose builds of Rust plugins reuse the dependencies that ours have compiled.
    pub fn builder(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = crate::command(program);
        command.env("RUSTC", &self.rustc);
        command.env("CARGO_TARGET_DIR", crate::root().join("guest-sdk/target"));
        command
    }

    pub fn stuntdb(&self) -> Command {
        let mut command = self.builder(&self.binary);
        if std::env::var_os("STUNTDB_CACHE").is_none() {
            command.env("STUNTDB_CACHE", kept("cache"));
        }
        command
    }

    /// The Rust plugin, with this many rows in its store.
    pub fn rust(&self, rows: usize) -> Result<Scenario> {
        self.warmed(Scenario::seeded("books.wasm", &self.plugin, rows)?)
    }

    pub fn script(&self, (name, text): Script) -> Result<Scenario> {
        self.warmed(Scenario::seeded(name, text.as_bytes(), FEW)?)
    }

    /// Fills the cache, so that no figure includes a compile.
    fn warmed(&self, scenario: Scenario) -> Result<Scenario> {
        output_of(self.stuntdb().arg("check").arg(scenario.path()))?;
        Ok(scenario)
    }
}

fn kept(name: &str) -> PathBuf {
    crate::target().join("bench").join(name)
}

/// A folder with copies of these manifests, in which `install` has run since they last changed.
pub fn installed(
    name: &str,
    from: &str,
    manifests: &[&str],
    install: impl FnOnce(&Path) -> Result<String>,
) -> Result<PathBuf> {
    let (folder, from) = (kept(name), crate::root().join(from));
    let contents = manifests.iter().map(|manifest| fs::read(from.join(manifest)));
    let contents = contents.collect::<Result<Vec<_>, _>>()?;
    let stamp = folder.join(".installed");
    if fs::read(&stamp).ok() != Some(contents.concat()) {
        eprintln!("installing {name} in {}", folder.display());
        fs::create_dir_all(&folder)?;
        for (manifest, content) in manifests.iter().zip(&contents) {
            fs::write(folder.join(manifest), content)?;
        }
        install(&folder)?;
        fs::write(stamp, contents.concat())?;
    }
    Ok(folder)
}

/// A plugin, compiled or not, with another number in its answer to [`VERSION`]; and that answer.
pub fn edited(plugin: &[u8], number: usize) -> Result<(Vec<u8>, String)> {
    let version = format!("{MARK}{:04}", number % 10_000);
    let is_version = |text: &[u8]| {
        text.strip_prefix(MARK.as_bytes()).is_some_and(|rest| rest.iter().all(u8::is_ascii_digit))
    };
    let at =
        plugin.windows(version.len()).position(is_version).context("a plugin has no version")?;
    Ok(([&plugin[..at], version.as_bytes(), &plugin[at + version.len()..]].concat(), version))
}

fn release_binary() -> Result<PathBuf> {
    crate::run(crate::cargo().args(["build", "--locked", "--release", "--package", "stuntdb"]))?;
    Ok(crate::target().join("release/stuntdb"))
}
