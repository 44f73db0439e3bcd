use super::{Context, Problem};
use std::sync::Arc;

/// Reads `data/NAME.csv` or `.yaml` as store entries in order: a key, and a MessagePack map by column.
pub(crate) fn load(
    name: &str,
    collection: &str,
    bytes: &[u8],
    context: Context<'_>,
) -> Result<Vec<(Arc<str>, Arc<[u8]>)>, Problem> {
    todo!()
}

/// The text of a file in whichever encoding it was saved.
pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<String, Problem> {
    todo!()
}
