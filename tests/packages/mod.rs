//! The packages, each built around the tests' own binary.

mod go;
mod interpreters;
mod java;
pub mod npm;
pub mod python;

use crate::support::kept;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

const BINARY: &str = env!("CARGO_BIN_EXE_stuntdb");

/// A bundle of the binary alone, which then finds its interpreters in the cache.
pub fn bundle() -> PathBuf {
    static BUNDLE: LazyLock<PathBuf> = LazyLock::new(|| {
        // Checkouts that share a build folder each have a binary of their own.
        let folder = kept(&format!("bundle-{:.16}", blake3::hash(BINARY.as_bytes()).to_hex()));
        put_binary_into(&folder);
        folder
    });
    BUNDLE.clone()
}

fn put_binary_into(folder: &Path) -> PathBuf {
    let path = folder.join("stuntdb");
    if path.exists() {
        fs::remove_file(&path).unwrap();
    }
    fs::hard_link(BINARY, &path).or_else(|_| fs::copy(BINARY, &path).map(drop)).unwrap();
    path
}
