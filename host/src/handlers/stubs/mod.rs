use super::{Context, Problem};
use crate::engine::Handler;
use crate::sql::{Shape, Statement};
use std::sync::Arc;

/// Loads a stub file, in YAML or JSON.
pub(crate) fn load(
    name: &str,
    bytes: &[u8],
    context: Context<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    todo!()
}

/// Loads the argument of `stuntdb.stub()`: one stub, a list, or a whole file.
pub(crate) fn load_inline(
    name: &str,
    text: &str,
    context: Context<'_>,
) -> Result<Arc<dyn Handler>, Problem> {
    todo!()
}

/// A stub, ready to paste under `stubs:`, that would answer the statement.
pub(crate) fn suggest(statement: &Statement, shape: &Shape) -> String {
    todo!()
}
