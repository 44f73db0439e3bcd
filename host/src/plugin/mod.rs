//! Plugins: WebAssembly components and scripts, run in a sandbox. Only this module knows wasmtime.
//!
//! A file is inspected, compiled in a child process, kept in the cache and linked into a
//! `Program`. Each database then gets an `Instance` of that program.

pub(crate) mod bundle;
mod cache;
mod column_labels;
mod compile;
mod fault;
mod file_checks;
mod forwarding;
mod handler;
mod host_state;
mod instance;
mod json_cells;
mod linked_program;
mod memory;
mod output;
mod runtime;
mod sandbox;
mod script;
mod slot;
mod store_imports;
mod ticker;
mod v0_1;
mod v0_2;
mod validate;
mod versions;
mod wasi;

pub(crate) use runtime::SandboxOptions;
pub(crate) use sandbox::LazySandbox;
use sandbox::Sandbox;
pub(crate) use script::ScriptFiles;

use crate::engine::Handler;
use crate::files::Problem;
use crate::sql::Normalizer;
use linked_program::Program;
use std::sync::Arc;

/// Loads a component, or a script if `name` has the ending of one. Only a script gets to read `files`.
/// Dropping the future ends any compile that it has started.
pub(crate) async fn load(
    sandbox: &LazySandbox,
    name: &str,
    (bytes, files): (Arc<[u8]>, Arc<dyn ScriptFiles>),
    normalizer: &Normalizer,
) -> Result<Arc<dyn Handler>, Problem> {
    let problem = |message: String| script::problem(name, &message);
    let sandbox = sandbox.started().map_err(problem)?;
    let program = Program::new(sandbox, name, bytes, files).await.map_err(problem)?;
    Ok(Arc::new(handler::Plugin::load(program, normalizer).await.map_err(problem)?))
}
