//! Reads the text, YAML and CSV that stub files, recordings and data sets are written in.

mod cell;
mod context;
mod csv;
mod encoding;
mod fault;
mod named_rows;
mod parsed_value;
mod yaml;

pub(crate) use cell::{ColumnReader, is_text, untyped};
pub use context::Problem;
pub(crate) use context::{Files, LoadContext};
pub(crate) use encoding::decode;
pub(crate) use fault::LineError;
pub(crate) use named_rows::{Sheet, position};
pub(crate) use parsed_value::{Content, MapEntry, Node, Quoting};
pub(crate) use yaml::{Yaml, as_yaml};
