//! The interpreters that a package keeps beside the executable, so that first use builds nothing.
//!
//! Each is there as a component, and as code that was compiled for any recent processor of the
//! platform. A processor that cannot run that code compiles the component, as for a plugin.

use super::{cache, runtime};
use crate::cache::CacheFolder;
use crate::platform;
use crate::toolchain::interpreter::Interpreter;
use std::fs;
use std::path::{Path, PathBuf};
use wasmtime::Engine;
use wasmtime::component::Component;

const COMPONENT: &str = "wasm";
const CODE: &str = "cwasm";

/// The features of x86-64-v2, which processors have had since 2009.
const X64_FEATURES: [&str; 5] = ["has_sse3", "has_ssse3", "has_sse41", "has_sse42", "has_popcnt"];

fn file_name(interpreter: Interpreter, extension: &str) -> String {
    format!("{interpreter}-{:.12}.{extension}", interpreter.fingerprint()).to_lowercase()
}

/// A file is trusted only if it has the executable's owner, who could replace that as well.
fn find(interpreter: Interpreter, extension: &str) -> Option<PathBuf> {
    let executable = std::env::current_exe().ok()?.canonicalize().ok()?;
    let path = executable.with_file_name(file_name(interpreter, extension));
    let (own, found) = (executable.metadata().ok()?, path.symlink_metadata().ok()?);
    let is_closed = platform::mode(&found) & !platform::mode(&own) & 0o002 == 0;
    (found.is_file() && is_closed && platform::owner(&found) == platform::owner(&own))
        .then_some(path)
}

pub(super) fn code(engine: &Engine, interpreter: Interpreter) -> Option<Component> {
    let path = find(interpreter, CODE)?;
    // SAFETY: the file was installed with the executable, and is as trustworthy as that.
    unsafe { cache::load_code(engine, &path) }.ok()
}

pub(super) fn component(interpreter: Interpreter) -> Option<Vec<u8>> {
    fs::read(find(interpreter, COMPONENT)?).ok()
}

/// Builds the interpreters, and writes them into `folder`.
pub(crate) fn write(
    folder: &Path,
    cache: Option<&Path>,
    without_python: bool,
) -> anyhow::Result<()> {
    let cache = CacheFolder::open(cache, "bundle", |_| true).map_err(anyhow::Error::msg)?;
    let mut config = runtime::config(false);
    // Naming the target turns off the search for this processor's features.
    config.target(&target_lexicon::HOST.to_string())?;
    for feature in X64_FEATURES.iter().filter(|_| cfg!(target_arch = "x86_64")) {
        // SAFETY: an engine refuses to load code that needs a feature which its processor lacks.
        unsafe { config.cranelift_flag_enable(feature) };
    }
    let engine = Engine::new(&config)?;
    let python = (!without_python).then_some(Interpreter::Python);
    for interpreter in std::iter::once(Interpreter::JavaScript).chain(python) {
        let component = interpreter.component(&cache.root).map_err(anyhow::Error::msg)?;
        tracing::info!("compiling the {interpreter} interpreter");
        let code = engine.precompile_component(&component)?;
        fs::write(folder.join(file_name(interpreter, CODE)), code)?;
        fs::write(folder.join(file_name(interpreter, COMPONENT)), component)?;
    }
    Ok(())
}
