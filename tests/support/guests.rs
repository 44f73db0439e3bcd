//! Plugins built from the Rust crates of the workspace in `guest-sdk/`.

use super::{Scenario, output_of, root};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{LazyLock, Mutex, PoisonError};

const TARGET: &str = "wasm32-wasip2";

/// A compiler for wasm32-wasip2, set up on first use.
pub fn rustc() -> &'static Path {
    static RUSTC: LazyLock<PathBuf> = LazyLock::new(|| {
        output_of(&mut Command::new(root().join("xtask/wasm-toolchain.sh"))).trim().into()
    });
    &RUSTC
}

/// Builds the Rust guest crate of this package name for wasm32-wasip2, once a run.
pub fn plugin(package: &str) -> Vec<u8> {
    static BUILT: Mutex<BTreeMap<String, Vec<u8>>> = Mutex::new(BTreeMap::new());
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let build = || {
        let (workspace, mut cargo) = (root().join("guest-sdk"), Command::new(env!("CARGO")));
        cargo.args(["build", "--locked", "--release", "--target", TARGET, "--package", package]);
        cargo.args(["--target-dir", "target"]).env("RUSTC", rustc());
        output_of(cargo.current_dir(&workspace));
        let file = format!("target/{TARGET}/release/{}.wasm", package.replace('-', "_"));
        std::fs::read(workspace.join(file)).unwrap()
    };
    built.entry(package.to_owned()).or_insert_with(build).clone()
}

/// A copy of `plugins/NAME`, with its plugin built as `NAME.wasm` and without the plugin's source.
pub fn example(name: &str) -> Scenario {
    let (scenario, folder) = (Scenario::of(&[]), root().join("plugins").join(name));
    copy(&folder, "", &scenario);
    if folder.join("plugin/Cargo.toml").exists() {
        scenario.write(&format!("{name}.wasm"), plugin(name));
    }
    scenario
}

fn copy(folder: &Path, prefix: &str, scenario: &Scenario) {
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (path, name) = (entry.path(), format!("{prefix}{}", entry.file_name().display()));
        if path.is_file() {
            scenario.write(&name, std::fs::read(path).unwrap());
        } else if !path.join("Cargo.toml").exists() {
            copy(&path, &format!("{name}/"), scenario);
        }
    }
}
