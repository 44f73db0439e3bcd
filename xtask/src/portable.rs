//! Checks that stuntdb compiles for the platforms that this machine is not.

use crate::{PYTHON, cargo, command, run, setup, target};
use anyhow::Result;
use clap::ValueEnum;
use std::path::Path;
use std::process::Command;

/// Some dependencies have C in them, which Zig compiles for any platform.
const TOOLS: [&str; 2] = ["cargo-zigbuild==0.24.1", "ziglang==0.17.1"];

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Check {
    /// The library without the command line, for this machine
    Library,
    Windows,
    Macos,
    LinuxArm,
}

pub fn check(checks: &[Check]) -> Result<()> {
    setup::rust_linters()?;
    // In a folder of their own, these long builds keep no other build waiting.
    let folder = target().join("portable");
    for check in checks {
        let triple = match check {
            Check::Library => None,
            Check::Windows => Some("x86_64-pc-windows-gnu"),
            Check::Macos => Some("aarch64-apple-darwin"),
            Check::LinuxArm => Some("aarch64-unknown-linux-gnu"),
        };
        let mut clippy;
        if let Some(triple) = triple {
            run(command("rustup").args(["--quiet", "target", "add", triple]))?;
            clippy = zigbuild(&folder.join("tools"))?;
            clippy.args(["clippy", "--target", triple]);
        } else {
            clippy = cargo();
            clippy.args(["clippy", "--no-default-features"]);
        }
        clippy.env("CARGO_TARGET_DIR", &folder).env("CARGO_BUILD_BUILD_DIR", &folder);
        run(clippy.args(["--locked", "--package", "stuntdb", "--", "-D", "warnings"]))?;
    }
    println!("These compile without a warning: {checks:?}");
    Ok(())
}

/// cargo-zigbuild, from a Python environment at `tools` that is made if there is none.
fn zigbuild(tools: &Path) -> Result<Command> {
    setup::install(&[setup::PYTHON])?;
    let python = tools.join("bin/python");
    if !python.exists() {
        run(command(PYTHON).args(["-m", "venv"]).arg(tools))?;
    }
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
    run(command(&python).args(install).args(TOOLS))?;
    let mut zigbuild = command(tools.join("bin/cargo-zigbuild"));
    zigbuild.env("CARGO_ZIGBUILD_PYTHON_PATH", python);
    Ok(zigbuild)
}
