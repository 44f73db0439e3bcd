//! Stub files: answers written down in YAML. Recordings share the format, and so this reader.

mod compare;
mod condition;
mod file;
mod handler;
mod outcome;
mod rows;
mod shape;
mod stub;
mod suggest;
pub(super) mod write;

pub(super) use condition::{Condition, With, digest};
pub(super) use file::{Header, VERSION, read};
pub(super) use handler::Counts;
pub(super) use outcome::Answer;
pub(super) use stub::{Purpose, Stub, Subject};
pub(crate) use suggest::suggest;

use super::data::decode;
use super::{Context, Problem};
use crate::engine::Handler;
use std::sync::Arc;

/// Loads a stub file, in YAML or JSON.
pub(crate) fn load(
    name: &str,
    bytes: &[u8],
    context: Context<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    load_text(name, &decode(name, bytes)?, context)
}

/// Loads the argument of `stuntdb.stub()`: one stub, a list, or a whole file.
pub(crate) fn load_inline(
    name: &str,
    text: &str,
    context: Context<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    let handler = load_text(name, text, context)?;
    if handler.routes().is_empty() {
        let message = "there is no stub in this text; one looks like {sql: select 1, rows: [[1]]}";
        return Err(Problem::new(name, None, message));
    }
    Ok(handler)
}

fn load_text(name: &str, text: &str, context: Context<'_>) -> Result<Arc<dyn Handler>, Problem> {
    let mut stubs = Vec::new();
    let header = read(name, text, Purpose::Stubs, context, &mut |stub| stubs.push(stub))?;
    Ok(Arc::new(handler::Stubs::new(name, header, stubs)))
}
