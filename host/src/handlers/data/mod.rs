//! Data sets, and the reading of text, YAML, CSV and cells that stub files share with them.

mod cell;
mod csv;
mod encoding;
mod fault;
mod node;
mod set;
mod sheet;
mod yaml;

pub(super) use cell::{CellReader, is_text, spell, untyped};
pub(crate) use encoding::decode;
pub(super) use fault::Fault;
pub(super) use node::{Content, Entry, Node, Style};
pub(crate) use set::load;
pub(super) use sheet::{Sheet, position};
pub(super) use yaml::{Yaml, as_yaml};
