//! The settings of the WebAssembly runtime, and those that a server chooses for its plugins.

use crate::Limits;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use wasmtime::{Config, Engine, OptLevel, WasmBacktraceDetails};

/// This is four times wasmtime's default, so that an interpreter meets its own recursion limit first.
pub(super) const GUEST_STACK: usize = 2 << 20;
/// Host calls need this much room on top of the guest's, in an unoptimized build too.
const HOST_STACK: usize = 768 << 10;
/// A panic's own machinery takes about a dozen of these frames, which are not shown.
pub(super) const CAPTURED_FRAMES: usize = 32;

/// What the command line or the library says about plugins.
pub(crate) struct SandboxOptions {
    pub limits: Limits,
    /// What the routes of plugins are charged to.
    pub budget: std::sync::Arc<crate::budget::Budget>,
    /// The private cache folder; None is the user's own.
    pub cache: Option<PathBuf>,
    /// Compiles components without optimizing them, so that a save takes effect sooner.
    pub skip_optimizer: bool,
    pub seed: Option<u64>,
    pub now: Option<jiff::Timestamp>,
    /// The host's `--set` values, which are all that a plugin sees while it loads.
    pub settings: Vec<(String, String)>,
}

/// The same in the host and in the process that compiles for it. No limit goes into these
/// settings, so that servers with different limits share compiled code. An engine loads
/// code whether or not it was `skip_optimizer`.
pub(super) fn engine(skip_optimizer: bool) -> wasmtime::Result<Engine> {
    Engine::new(&config(skip_optimizer))
}

pub(super) fn config(skip_optimizer: bool) -> Config {
    let mut config = Config::new();
    config
        .cranelift_opt_level(if skip_optimizer { OptLevel::None } else { OptLevel::Speed })
        .epoch_interruption(true)
        .concurrency_support(false)
        .wasm_memory64(false)
        .max_wasm_stack(GUEST_STACK)
        .async_stack_size(GUEST_STACK + HOST_STACK)
        // Frames are named from the name section. The tables for anything finer only make
        // compiled code larger and slower to load.
        .wasm_backtrace_details(WasmBacktraceDetails::Disable)
        .wasm_backtrace_max_frames(NonZeroUsize::new(CAPTURED_FRAMES))
        .generate_address_map(false)
        .native_unwind_info(crate::platform::NEEDS_UNWIND_INFO);
    config
}
