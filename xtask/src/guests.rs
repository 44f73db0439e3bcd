//! Rust plugins: the crates of the workspace in `guest-sdk/`.

use crate::{command, output, root, run};
use anyhow::Result;
use std::path::PathBuf;
use std::process::Command;

const TARGET: &str = "wasm32-wasip2";

/// Selects the guest crates that have unit tests, which run natively.
pub const NATIVE: [&str; 8] = [
    "--manifest-path",
    "guest-sdk/Cargo.toml",
    "--package",
    "stuntdb-sdk",
    "--package",
    "bookstore",
    "--package",
    "flaky",
];

/// A compiler for wasm32-wasip2, set up if there is none.
pub fn rustc() -> Result<PathBuf> {
    output(&mut command(root().join("xtask/wasm-toolchain.sh"))).map(PathBuf::from)
}

/// Cargo in the guests' workspace, with that compiler.
pub fn cargo() -> Result<Command> {
    let mut cargo = crate::cargo();
    cargo.current_dir(root().join("guest-sdk")).env("RUSTC", rustc()?);
    Ok(cargo)
}

/// Builds the plugin of this package name, and returns its path.
pub fn build(package: &str) -> Result<PathBuf> {
    let build = ["build", "--package", package, "--locked", "--release", "--target", TARGET];
    run(cargo()?.args(build).args(["--target-dir", "target"]))?;
    let file = package.replace('-', "_") + ".wasm";
    Ok(root().join("guest-sdk/target").join(TARGET).join("release").join(file))
}
