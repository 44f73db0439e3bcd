//! Stub files: answers written down in YAML. Recordings share the format, and so this reader.

mod argument_cells;
mod compare;
mod condition;
mod file;
mod handler;
mod outcome;
mod rows;
mod shape;
mod stub;
mod suggest;
mod timing;
pub(crate) mod yaml_writer;

pub(crate) use condition::{Condition, With, digest};
pub(crate) use file::{RECORDING_VERSION, read};
pub(crate) use handler::Counts;
pub(crate) use outcome::{DIAGNOSTIC_KEYS, FileKind, StubAnswer, diagnostic, warnings};
pub(crate) use shape::{StubPattern, TypeResolver};
pub(crate) use stub::Stub;
pub(crate) use suggest::suggest;

use crate::budget::Budget;
use crate::engine::Handler;
use crate::files::{LoadContext, Problem, decode};
use std::sync::Arc;

/// Loads a stub file, in YAML or JSON.
pub(crate) fn load(
    name: &str,
    bytes: &[u8],
    context: LoadContext<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    Ok(Arc::new(load_text(name, &decode(name, bytes)?, context)?))
}

/// Loads the argument of `stuntdb.stub()`: one stub, a list, or a whole file.
pub(crate) fn load_inline(
    name: &str,
    text: &str,
    context: LoadContext<'_>,
    budget: &Arc<Budget>,
) -> Result<Arc<dyn Handler>, Problem> {
    let (handler, charge) = budget.spend(None, || {
        crate::budget::note_file(text.len());
        load_text(name, text, context)
    });
    let charge = charge.map_err(|exceeded| Problem::new(name, None, exceeded.to_string()))?;
    let mut handler = handler?;
    handler.charge = Some(charge);
    if handler.server_info().is_some_and(|info| !info.tables.is_empty()) {
        return Err(Problem::new(name, None, "`tables` belongs in a stub file of the scenario"));
    }
    if handler.routes().is_empty() {
        let message = "there is no stub in this text; one looks like {sql: select 1, rows: [[1]]}";
        return Err(Problem::new(name, None, message));
    }
    Ok(Arc::new(handler))
}

fn load_text(name: &str, text: &str, context: LoadContext<'_>) -> Result<handler::Stubs, Problem> {
    let mut stubs = Vec::new();
    let header =
        read(name, text, FileKind::Stubs, context, &mut |stub| stubs.push(stub), &mut |_, _| {
            Ok(false)
        })?;
    Ok(handler::Stubs::new(name, header, stubs))
}
