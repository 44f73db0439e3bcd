//! From the bytes of a file to code that is ready to be instantiated.

use super::cache::{Cache, Key};
use super::compile::{self, Bounds};
use super::instance::Host;
use super::output::Log;
use super::{Sandbox, inspect, script, versions};
use crate::text;
use crate::toolchain::interpreter::Interpreter;
use std::sync::Arc;
use wasmtime::component::{Component, InstancePre};

/// Compiled code with its imports resolved.
#[derive(Clone)]
pub(super) struct Linked {
    pub code: InstancePre<Host>,
    pub interface: versions::Interface,
    /// How many linear memories an instance has.
    pub memories: usize,
}

/// One version of one plugin.
pub(super) struct Program {
    pub sandbox: Arc<Sandbox>,
    pub name: Arc<str>,
    pub linked: Linked,
    /// The source, if `linked` is an interpreter.
    pub script: Option<String>,
    pub log: Arc<Log>,
}

impl Program {
    pub(super) async fn new(
        sandbox: &Arc<Sandbox>,
        name: &str,
        bytes: Arc<[u8]>,
    ) -> Result<Self, String> {
        let limits = sandbox.limits();
        if bytes.len() > limits.plugin_size {
            return Err(format!(
                "the file has {} bytes, over the limit of {}; build it for release, or raise \
                 --max-plugin-size",
                bytes.len(),
                text::size(limits.plugin_size)
            ));
        }
        let (linked, script) = match Interpreter::for_file(name) {
            Some(interpreter) => {
                let source = inspect::script(&bytes)?.to_owned();
                (sandbox.interpreter(interpreter).await?, Some(source))
            }
            None => (sandbox.component(bytes).await?, None),
        };
        let name: Arc<str> = name.into();
        let log = Arc::new(Log::new(name.clone(), limits.log_rate));
        Ok(Self { sandbox: sandbox.clone(), name, linked, script, log })
    }

    /// A setting that is the same for every connection.
    pub(super) fn setting(&self, name: &str) -> Option<&str> {
        match (name, &self.script) {
            (script::NAME, Some(_)) => Some(&self.name),
            (script::SOURCE, Some(source)) => Some(source),
            _ => {
                let mut settings = self.sandbox.options.settings.iter().rev();
                settings.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
            }
        }
    }
}

impl Sandbox {
    async fn component(&self, bytes: Arc<[u8]>) -> Result<Linked, String> {
        let cache = Cache::open(&self.options, &self.engine)?;
        let hasty = self.options.hasty;
        let kind = if hasty { "unoptimized component" } else { "component" };
        let key = blocking({
            let (cache, bytes) = (cache.clone(), bytes.clone());
            move || inspect::component(&bytes).map(|()| cache.key(kind, &bytes))
        })
        .await?;
        let limits = self.limits();
        let bounds = Bounds { time: limits.compile_time, memory: limits.compile_memory, hasty };
        self.link(&self.compiled(&cache, key, bounds, async { Ok(bytes) }).await?)
    }

    async fn interpreter(&self, interpreter: Interpreter) -> Result<Linked, String> {
        let load = || async {
            let cache = Cache::open(&self.options, &self.engine)?;
            let key = cache.key("interpreter", interpreter.fingerprint().as_bytes());
            let root = cache.root().to_owned();
            let build = blocking(move || {
                let component = interpreter.component(&root)?;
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
        key: Key,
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
        let code = self.linker.instantiate_pre(component).map_err(|e| inspect::mismatch(&e))?;
        let interface = versions::Interface::of(&code).map_err(|e| inspect::mismatch(&e))?;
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
