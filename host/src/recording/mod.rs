//! Recordings: writing down what a real database answers, and answering the same without it.
//!
//! An answer is kept under the writes that came before it to the tables that it depends on. `world`
//! has that idea, `recorder` applies it to a real database, and `replay` to a recording.

mod argument_match;
mod connection_writes;
mod explain;
mod generated;
mod index;
mod missing_mode;
mod model;
mod placeholders;
mod reader;
mod recorder;
mod replay;
mod request;
mod respond;
mod sequences;
mod shapes;
mod version_1;
mod write_state;
mod writer;

pub(crate) use missing_mode::BeforeWrites;
pub(crate) use model::RecordingFile;
pub(crate) use recorder::{Pass, RecordOptions, Recorder};

use crate::engine::Handler;
use crate::files::{LoadContext, Problem, decode};
use crate::sql::Normalizer;
use crate::stubs::{self, FileKind};
use std::sync::Arc;

/// Loads a file under `recordings/`. The handler has its header and its ordinary stubs, which are all
/// that a file of version 1 holds. The rest answers only together with the other files, in `combine`.
pub(crate) fn parse(
    name: &str,
    bytes: &[u8],
    strict: bool,
    context: LoadContext<'_>,
) -> Result<(Arc<dyn Handler>, RecordingFile), Problem> {
    let (mut ordinary, mut reader) =
        (version_1::Replay::new(name, strict), reader::RecordingReader::new(name, context));
    let text = decode(name, bytes)?;
    let mut take = |stub| ordinary.add(stub, context);
    let header =
        stubs::read(name, &text, FileKind::Recording, context, &mut take, &mut |node, header| {
            reader.item(node, header)
        })?;
    let routed =
        ordinary.route_cursors(context).and_then(|()| ordinary.route_renamed(&header, context));
    routed.map_err(|error| Problem::new(name, None, error.message))?;
    Ok((Arc::new(ordinary.indexed(header)), reader.file))
}

/// Makes one handler of all the files that a database replays, unless there are none.
pub(crate) fn combine(
    files: Vec<Arc<RecordingFile>>,
    strict: bool,
    normalizer: &Normalizer,
    problems: &mut Vec<Problem>,
) -> Option<Arc<dyn Handler>> {
    Some(Arc::new(replay::Replay::new(files, strict, normalizer, problems)?))
}
