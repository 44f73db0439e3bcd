//! Recordings: writing down what a real database answers, and answering the same without it.

mod arguments;
mod casts;
mod cursors;
mod entry;
mod explain;
mod folder;
mod log;
mod probe;
mod progress;
mod recorder;
mod redact;
mod replay;
mod takes;
mod text;
mod uuids;

pub(super) use casts::stands_alone;
pub(crate) use recorder::{RecordOptions, Recorder};
pub(super) use text::fill;

use super::data::decode;
use super::stubs::{self, Purpose};
use super::{Context, Problem};
use crate::engine::Handler;
use std::sync::Arc;

/// Loads a stub file under `recordings/` for replay.
pub(crate) fn load(
    name: &str,
    bytes: &[u8],
    strict: bool,
    context: Context<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    let mut replay = replay::Replay::new(name, strict);
    let text = decode(name, bytes)?;
    let header = stubs::read(name, &text, Purpose::Recording, context, &mut |stub| {
        replay.add(stub, context)
    })?;
    replay.route_cursors(context).map_err(|error| Problem::new(name, None, error.message))?;
    Ok(Arc::new(replay.indexed(header)))
}
