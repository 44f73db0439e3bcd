//! Compiles, caches and links the code of one server's plugins.

use super::cache::{Cache, CacheKey};
use super::compile::{self, Bounds};
use super::host_state::{self, HostState};
use super::memory::Pool;
use super::runtime::{self, SandboxOptions};
use super::ticker::Ticker;
use super::{file_checks, versions};
use crate::Limits;
use crate::toolchain::interpreter::Interpreter;
use std::collections::HashMap;
use std::sync::Arc;
use tokio::sync::{OnceCell, Semaphore};
use wasmtime::Engine;
use wasmtime::component::{Component, InstancePre, Linker};

/// Each compile uses every core already, and may take `Limits::compile_memory`.
const COMPILES_AT_ONCE: usize = 2;

/// Compiled code with its imports resolved.
#[derive(Clone)]
pub(super) struct Linked {
    pub code: InstancePre<HostState>,
    pub interface: versions::Interface,
    /// How many linear memories an instance has.
    pub memories: usize,
}

/// Runs the plugins of one server.
pub(crate) struct Sandbox {
    pub(super) options: Arc<SandboxOptions>,
    pub(super) engine: Engine,
    linker: Linker<HostState>,
    pub(super) ticker: Ticker,
    pub(super) pool: Arc<Pool>,
    compiles: Semaphore,
    /// The linked interpreters are kept, so that saving a script costs no more than running it.
    interpreters: parking_lot::Mutex<HashMap<Interpreter, Arc<OnceCell<Linked>>>>,
}

/// Starts the sandbox for the first plugin, since many scenarios have none.
pub(crate) struct LazySandbox {
    options: Arc<SandboxOptions>,
    started: std::sync::OnceLock<Result<Arc<Sandbox>, String>>,
}

impl LazySandbox {
    pub(crate) fn new(options: SandboxOptions) -> Arc<Self> {
        Arc::new(Self { options: options.into(), started: Default::default() })
    }

    pub(super) fn started(&self) -> Result<&Arc<Sandbox>, String> {
        let failed = |error| format!("cannot start the WebAssembly runtime: {error:#}");
        let start = || Sandbox::start(self.options.clone()).map(Arc::new).map_err(failed);
        self.started.get_or_init(start).as_ref().map_err(Clone::clone)
    }
}

impl Sandbox {
    fn start(options: Arc<SandboxOptions>) -> wasmtime::Result<Self> {
        let engine = runtime::engine(false)?;
        let mut linker = Linker::new(&engine);
        host_state::link_wasi(&mut linker)?;
        versions::link(&mut linker)?;
        let pool = Arc::new(Pool::new(&options.limits));
        let ticker = Ticker::start(engine.clone(), pool.clone())?;
        let compiles = Semaphore::new(COMPILES_AT_ONCE);
        Ok(Self { options, engine, linker, ticker, pool, compiles, interpreters: <_>::default() })
    }

    pub(super) fn budget(&self) -> &Arc<crate::budget::Budget> {
        &self.options.budget
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.options.limits
    }

    pub(super) async fn component(&self, bytes: Arc<[u8]>) -> Result<Linked, String> {
        let cache = Cache::open(&self.options, &self.engine)?;
        let skip_optimizer = self.options.skip_optimizer;
        let kind = if skip_optimizer { "unoptimized component" } else { "component" };
        let key = blocking({
            let (cache, bytes) = (cache.clone(), bytes.clone());
            move || file_checks::component(&bytes).map(|()| cache.key(kind, &bytes))
        })
        .await?;
        let limits = self.limits();
        let bounds =
            Bounds { time: limits.compile_time, memory: limits.compile_memory, skip_optimizer };
        self.link(&self.compiled(&cache, key, bounds, async { Ok(bytes) }).await?)
    }

    pub(super) async fn interpreter(&self, interpreter: Interpreter) -> Result<Linked, String> {
        let load = || async {
            if let Some(code) = super::bundle::code(&self.engine, interpreter) {
                return self.link(&code);
            }
            let cache = Cache::open(&self.options, &self.engine)?;
            let key = cache.key("interpreter", interpreter.fingerprint().as_bytes());
            let root = cache.root().to_owned();
            let build = blocking(move || {
                let bundled = super::bundle::component(interpreter);
                let component = bundled.map_or_else(|| interpreter.component(&root), Ok)?;
                tracing::info!("compiling the {interpreter:?} interpreter, this once");
                Ok(component.into())
            });
            // No scenario has a say in an interpreter, and limits that suit a small plugin
            // should not keep scripts from running.
            self.link(&self.compiled(&cache, key, Bounds::NONE, build).await?)
        };
        let kept = self.interpreters.lock().entry(interpreter).or_default().clone();
        kept.get_or_try_init(load).await.cloned()
    }

    /// The code for `key` from the cache. Only if it is not there is `source` awaited and compiled.
    async fn compiled(
        &self,
        cache: &Cache,
        key: CacheKey,
        bounds: Bounds,
        source: impl Future<Output = Result<Arc<[u8]>, String>>,
    ) -> Result<Component, String> {
        let find = || {
            let cache = cache.clone();
            blocking(move || Ok(cache.find(key)))
        };
        if let Some(component) = find().await? {
            return Ok(component);
        }
        let _claim = cache.claim(key, self.limits().compile_time).await;
        if let Some(component) = find().await? {
            return Ok(component);
        }
        let source = source.await?;
        let _turn = self.compiles.acquire().await;
        let draft = cache.draft()?;
        compile::in_child(&source, draft.as_file(), bounds).await?;
        let cache = cache.clone();
        blocking(move || cache.keep(key, draft)).await
    }

    fn link(&self, component: &Component) -> Result<Linked, String> {
        let code = self.linker.instantiate_pre(component).map_err(|e| file_checks::mismatch(&e))?;
        let interface = versions::Interface::of(&code).map_err(|e| file_checks::mismatch(&e))?;
        let memories = component.resources_required().map_or(1, |needs| needs.num_memories);
        Ok(Linked { code, interface, memories: memories as usize })
    }
}

/// Keeps hashing and file work off the threads that answer statements.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    tokio::task::spawn_blocking(work).await.map_err(|error| format!("loading failed: {error}"))?
}
