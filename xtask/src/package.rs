//! The packages for this machine's platform. Each is made from one *bundle*: a flat folder with
//! the binary, the licences and both script interpreters.

use crate::{PYTHON, VERSION, cargo, command, root, run, setup, target};
use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Package {
    Wheel,
    Npm,
    Jar,
    Archive,
}

/// Where the binary comes from.
#[derive(clap::Args)]
pub struct Binary {
    /// Build without optimization, for a quick trial
    #[arg(long)]
    debug: bool,
    /// Package this binary, such as a signed one, and build none
    #[arg(long, value_name = "FILE", conflicts_with = "debug")]
    binary: Option<PathBuf>,
}

impl Binary {
    fn build(&self) -> Result<PathBuf> {
        if let Some(binary) = &self.binary {
            return Ok(binary.clone());
        }
        // Asking for examples turns on the tests' features, so that one debug build serves both.
        let (profile, flag) =
            if self.debug { ("debug", "--examples") } else { ("release", "--release") };
        run(cargo().args(["build", "--locked", "--package", "stuntdb", "--bins", flag]))?;
        Ok(target().join(profile).join(format!("stuntdb{EXE_SUFFIX}")))
    }
}

/// Writes these packages into an emptied `target/dist`, and returns the files of each.
pub fn build(packages: &[Package], binary: &Binary) -> Result<Vec<(Package, Vec<PathBuf>)>> {
    let platform = platform()?;
    // The interpreters are built with the first two.
    setup::install(&[setup::NODE, setup::PYTHON])?;
    if packages.contains(&Package::Jar) {
        setup::install(&[setup::JAVA])?;
    }
    let name = format!("stuntdb-{VERSION}-{platform}");
    let (bundle, dist) = (target().join("bundle").join(&name), target().join("dist"));
    fill(&bundle, &binary.build()?)?;
    empty(&dist)?;

    let mut written = Vec::new();
    for &package in packages {
        let before = files_in(&dist)?;
        let builder = |program, script| {
            let mut builder = command(program);
            builder.args([script, "--platform", platform, "--version", VERSION]);
            run(builder.arg("--bundle").arg(&bundle).arg("--out").arg(&dist))
        };
        match package {
            Package::Wheel => builder(PYTHON, "packages/python/build.py")?,
            Package::Npm => builder("node", "packages/npm/build.js")?,
            Package::Jar => builder("sh", "packages/java/build")?,
            // The paths are relative, since GNU tar takes `C:` for the name of a host.
            Package::Archive => run(command("tar")
                .args(["-czf", &format!("{name}.tar.gz"), "-C", "../bundle", &name])
                .current_dir(&dist))?,
        }
        let new = files_in(&dist)?.into_iter().filter(|file| !before.contains(file));
        written.push((package, new.collect()));
    }
    eprintln!("The packages are in {}", dist.display());
    Ok(written)
}

fn platform() -> Result<&'static str> {
    Ok(match (OS, ARCH) {
        ("linux", "x86_64") => "linux-x64",
        ("linux", "aarch64") => "linux-arm64",
        ("macos", "x86_64") => "darwin-x64",
        ("macos", "aarch64") => "darwin-arm64",
        ("windows", "x86_64") => "win32-x64",
        _ => bail!("there are no packages for {OS} on {ARCH}; use `cargo install --path host`"),
    })
}

/// Makes the bundle, unless an earlier run has made it from the same binary.
fn fill(bundle: &Path, binary: &Path) -> Result<()> {
    let name = format!("stuntdb{EXE_SUFFIX}");
    let content = fs::read(binary).with_context(|| format!("cannot read {}", binary.display()))?;
    if !fs::read(bundle.join(&name)).is_ok_and(|earlier| earlier == content) {
        // The folder gets its name only when it is complete.
        let draft = bundle.with_file_name("draft");
        empty(&draft)?;
        fs::copy(binary, draft.join(&name))?;
        run(command(draft.join(&name)).arg("bundle").arg(&draft))?;
        remove(bundle)?;
        fs::rename(draft, bundle)?;
    }
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        fs::copy(root().join(licence), bundle.join(licence))?;
    }
    Ok(())
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

fn remove(folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(())
}

fn empty(folder: &Path) -> Result<()> {
    remove(folder)?;
    Ok(fs::create_dir_all(folder)?)
}
