use super::{Context, Problem};
use crate::engine::Handler;
use std::path::PathBuf;
use std::sync::Arc;

/// Loads a stub file under `recordings/` for replay.
pub(crate) fn load(
    name: &str,
    bytes: &[u8],
    strict: bool,
    context: Context<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    todo!()
}

pub(crate) struct RecordOptions {
    /// The scenario's folder.
    pub scenario: PathBuf,
    /// Writes `recordings/NAME.yaml`.
    pub name: String,
    /// Adds to the recording of that name. The loader replays it as it was at the start.
    pub missing: bool,
    pub redact: Vec<String>,
    pub limits: crate::Limits,
}

/// Stands in the upstream's place, and writes down what it answers.
pub(crate) struct Recorder {}

impl Recorder {
    pub(crate) fn start(
        upstream: Arc<dyn Handler>,
        options: RecordOptions,
    ) -> Result<Arc<Self>, Problem> {
        todo!()
    }
    pub(crate) fn handler(self: &Arc<Self>) -> Arc<dyn Handler> {
        todo!()
    }
    /// Writes what is left, and returns how many statements the recording holds.
    pub(crate) fn finish(&self) -> Result<usize, Problem> {
        todo!()
    }
}
