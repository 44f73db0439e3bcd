//! Compiles in a child process. The compiler is outside wasmtime's security promise: small inputs
//! have cost it gigabytes and minutes.
//!
//! The child is the running executable, started again. That may be anybody's test binary, so the
//! child is caught by a constructor before its `main` runs.

use super::file_checks;
use crate::platform::{self, exit_at_once as exit};
use crate::text;
use std::fs::File;
use std::io::{self, Read, Write};
use std::process::{Output, Stdio};
use std::time::Duration;
use tokio::io::AsyncWriteExt;

/// Marks a child, and holds its memory limit.
const ASKED: &str = "STUNTDB_COMPILE_WITHIN";
/// Is `true` for a child that skips the optimizer.
const SKIP_OPTIMIZER: &str = "STUNTDB_COMPILE_UNOPTIMIZED";
/// The child's exit status for a file that is at fault. The cause is on its standard error.
const INVALID: i32 = 65;
/// The child's exit status for trouble of its own, such as a full disk.
const FAILED: i32 = 74;

platform::before_main!(BEFORE_MAIN, compile_if_asked);

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub time: Duration,
    pub memory: usize,
    /// Skips the optimizer.
    pub skip_optimizer: bool,
}

impl Bounds {
    pub(super) const NONE: Self =
        Self { time: Duration::MAX, memory: usize::MAX, skip_optimizer: false };
}

/// Writes the compiled form of `component` to `target`. Dropping the future kills the child.
pub(super) async fn in_child(
    component: &[u8],
    target: &File,
    bounds: Bounds,
) -> Result<(), String> {
    let Ok(output) = tokio::time::timeout(bounds.time, run(component, target, bounds)).await else {
        return Err(format!(
            "compiling took more than {:?}; make the plugin smaller, or raise --max-compile-time",
            bounds.time
        ));
    };
    let Output { status, stderr, .. } =
        output.map_err(|error| format!("cannot start a process to compile in: {error}"))?;
    let said = String::from_utf8_lossy(&stderr);
    let out_of_memory = ["memory allocation of", "out of memory", "Cannot allocate memory"];
    // A thread's stack is memory too, and not getting one is reported as a lack of resources.
    let no_thread = said.contains("Resource temporarily unavailable");
    match status.code() {
        Some(0) => Ok(()),
        _ if bounds.memory != usize::MAX
            && (no_thread || out_of_memory.iter().any(|sign| said.contains(sign))) =>
        {
            Err(format!(
                "compiling took more than {} of memory; make the plugin smaller, or raise \
                 --max-compile-memory",
                text::size(bounds.memory)
            ))
        }
        Some(INVALID) => Err(file_checks::invalid(&said)),
        _ => Err(format!(
            "the compiler failed ({status}): {}",
            text::printable(&text::clip(said.trim(), 1000))
        )),
    }
}

async fn run(component: &[u8], target: &File, bounds: Bounds) -> io::Result<Output> {
    // A use, so that no linker leaves the constructor out.
    std::hint::black_box(&BEFORE_MAIN);
    let mut child = tokio::process::Command::new(platform::this_executable()?)
        // Nothing reads this flag. A program that lacks the constructor refuses it, and so does not
        // run.
        .arg("--stuntdb-compile")
        .env(ASKED, bounds.memory.to_string())
        .env(SKIP_OPTIMIZER, bounds.skip_optimizer.to_string())
        .env("RUST_BACKTRACE", "0")
        .stdin(Stdio::piped())
        .stdout(target.try_clone()?)
        .stderr(Stdio::piped())
        .kill_on_drop(true)
        .spawn()?;
    // Stays open to the end: the child takes its closing for the death of this process.
    let mut input = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let send = async {
        input.write_all(&(component.len() as u64).to_le_bytes()).await?;
        input.write_all(component).await
    };
    // If sending fails the child has ended, and its output says why.
    tokio::join!(send, child.wait_with_output()).1
}

/// Compiles and exits if this process was started to compile, and otherwise does nothing.
fn compile_if_asked() {
    let Some(memory) = std::env::var(ASKED).ok().and_then(|limit| limit.parse().ok()) else {
        return;
    };
    let (status, cause) = match compile(memory) {
        Ok(Ok(())) => exit(0),
        Ok(Err(invalid)) => (INVALID, format!("{invalid:#}")),
        Err(error) => (FAILED, format!("{error:#}")),
    };
    let _ = io::stderr().write_all(text::clip(&cause, 4000).as_bytes());
    exit(status)
}

/// The inner error is the component's fault.
fn compile(memory: u64) -> wasmtime::Result<wasmtime::Result<()>> {
    platform::limit_memory(memory)?;
    let mut length = [0; 8];
    io::stdin().read_exact(&mut length)?;
    let mut component = Vec::new();
    io::stdin().take(u64::from_le_bytes(length)).read_to_end(&mut component)?;
    std::thread::Builder::new().spawn(|| {
        let _ = io::stdin().read(&mut [0]);
        exit(FAILED)
    })?;
    let skip_optimizer =
        std::env::var(SKIP_OPTIMIZER).is_ok_and(|skip_optimizer| skip_optimizer == "true");
    let code = match super::runtime::engine(skip_optimizer)?.precompile_component(&component) {
        Ok(code) => code,
        Err(invalid) => return Ok(Err(invalid)),
    };
    io::stdout().write_all(&code)?;
    io::stdout().flush()?;
    Ok(Ok(()))
}
