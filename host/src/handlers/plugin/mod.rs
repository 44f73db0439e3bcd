use super::Problem;
use crate::Limits;
use crate::engine::Handler;
use crate::sql::Normalizer;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) struct SandboxOptions {
    pub limits: Limits,
    /// The private cache folder; None is the user's own.
    pub cache: Option<PathBuf>,
    pub seed: Option<u64>,
    pub now: Option<jiff::Timestamp>,
    /// The host's `--set` values, which are all that a plugin sees while it loads.
    pub settings: Vec<(String, String)>,
}

/// Runs the plugins of one server.
pub(crate) struct Sandbox {}

impl Sandbox {
    pub(crate) fn new(options: SandboxOptions) -> Result<Arc<Self>, String> {
        todo!()
    }

    /// Loads a component, or a script if `name` ends in `.js` or `.py`. Dropping the future ends
    /// any compile.
    pub(crate) async fn load(
        self: &Arc<Self>,
        name: &str,
        bytes: Arc<[u8]>,
        normalizer: &Normalizer,
    ) -> Result<Arc<dyn Handler>, Problem> {
        todo!()
    }
}

/// Call first in `main`: in a process that was started to compile, does so and exits.
pub(crate) fn compile_if_asked() {}
