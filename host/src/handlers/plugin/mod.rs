//! Plugins: WebAssembly components and scripts, run in a sandbox. Only this module knows wasmtime.
//!
//! A file is inspected, compiled in a child process, kept in the cache and linked into a
//! `Program`. Each database then gets an `Instance` of that program.

mod cache;
mod checked;
mod compile;
mod fault;
mod handler;
mod inspect;
mod instance;
mod memory;
mod output;
mod program;
mod script;
mod ticker;
mod v0_1;
mod versions;
mod wasi;

use super::Problem;
use crate::Limits;
use crate::engine::Handler;
use crate::sql::Normalizer;
use crate::toolchain::interpreter::Interpreter;
use instance::Host;
use memory::Pool;
use program::{Linked, Program};
use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use ticker::Ticker;
use tokio::sync::{OnceCell, Semaphore};
use wasmtime::component::Linker;
use wasmtime::{Config, Engine, OptLevel, WasmBacktraceDetails};

/// Four times wasmtime's default, so that an interpreter meets its own recursion limit first.
const GUEST_STACK: usize = 2 << 20;
/// Room for host calls on top of that, in an unoptimized build too.
const HOST_STACK: usize = 768 << 10;
/// A panic's own machinery takes about a dozen, which are not shown.
const CAPTURED_FRAMES: usize = 32;
/// Each compile uses every core already, and may take `Limits::compile_memory`.
const COMPILES_AT_ONCE: usize = 2;

pub(crate) struct SandboxOptions {
    pub limits: Limits,
    /// The private cache folder; None is the user's own.
    pub cache: Option<PathBuf>,
    /// Compiles components without optimizing them, so that a save takes effect sooner.
    pub hasty: bool,
    pub seed: Option<u64>,
    pub now: Option<jiff::Timestamp>,
    /// The host's `--set` values, which are all that a plugin sees while it loads.
    pub settings: Vec<(String, String)>,
}

/// Runs the plugins of one server.
pub(crate) struct Sandbox {
    options: SandboxOptions,
    engine: Engine,
    linker: Linker<Host>,
    ticker: Ticker,
    pool: Arc<Pool>,
    compiles: Semaphore,
    /// Kept so that saving a script costs no more than running it.
    interpreters: parking_lot::Mutex<HashMap<Interpreter, Arc<OnceCell<Linked>>>>,
}

impl Sandbox {
    pub(crate) fn new(options: SandboxOptions) -> Result<Arc<Self>, String> {
        Self::start(options)
            .map(Arc::new)
            .map_err(|error| format!("cannot start the WebAssembly runtime: {error:#}"))
    }

    fn start(options: SandboxOptions) -> wasmtime::Result<Self> {
        let engine = engine(false)?;
        let mut linker = Linker::new(&engine);
        wasi::link(&mut linker)?;
        versions::link(&mut linker)?;
        let pool = Arc::new(Pool::new(&options.limits));
        let ticker = Ticker::start(engine.clone(), pool.clone())?;
        let compiles = Semaphore::new(COMPILES_AT_ONCE);
        Ok(Self { options, engine, linker, ticker, pool, compiles, interpreters: <_>::default() })
    }

    /// Loads a component, or a script if `name` ends in `.js` or `.py`. Dropping the future ends
    /// any compile.
    pub(crate) async fn load(
        self: &Arc<Self>,
        name: &str,
        bytes: Arc<[u8]>,
        normalizer: &Normalizer,
    ) -> Result<Arc<dyn Handler>, Problem> {
        let problem = |message: String| script::problem(name, &message);
        let program = Program::new(self, name, bytes).await.map_err(problem)?;
        Ok(Arc::new(handler::Plugin::load(program, normalizer).await.map_err(problem)?))
    }

    fn limits(&self) -> &Limits {
        &self.options.limits
    }
}

/// The same in the host and in the process that compiles for it. No limit goes into these
/// settings, so that servers with different limits share compiled code. An engine loads
/// code whether or not it was `hasty`.
fn engine(hasty: bool) -> wasmtime::Result<Engine> {
    let mut config = Config::new();
    config
        .cranelift_opt_level(if hasty { OptLevel::None } else { OptLevel::Speed })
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
        .native_unwind_info(false);
    Engine::new(&config)
}
