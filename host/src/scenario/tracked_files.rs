//! What one load has read, so that it is done again when any of that changes.

use super::disk::{Bound, Stamp};
use super::folder_or_zip::Tree;
use crate::files::Files;
use crate::{Limits, text};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::Arc;

struct Input {
    bound: Bound,
    stamp: Option<Stamp>,
    content: Result<blake3::Hash, String>,
    size: usize,
}

/// The files that one load has read, by path.
#[derive(Default)]
pub(super) struct Inputs(BTreeMap<String, Input>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Freshness {
    Same,
    Changed,
    /// Missing or empty, as a file is for a moment while it is replaced.
    Gone,
}

impl Input {
    fn read(tree: &Tree, path: &str, bound: Bound) -> (Self, Result<Arc<[u8]>, String>) {
        let stamp = tree.stamp(path);
        let bytes = tree.read(path, bound);
        let content = bytes.as_deref().map(blake3::hash).map_err(Clone::clone);
        let size = bytes.as_deref().map_or(0, <[u8]>::len);
        (Self { bound, stamp, content, size }, bytes)
    }
}

impl Inputs {
    pub(super) fn freshness(&mut self, tree: &Tree) -> Freshness {
        let each = self.0.iter_mut().map(|(path, input)| {
            if input.stamp.is_some() && input.stamp == tree.stamp(path) {
                return Freshness::Same;
            }
            let (now, _) = Input::read(tree, path, input.bound);
            if now.content == input.content {
                input.stamp = now.stamp;
                Freshness::Same
            } else if now.size == 0 && input.size > 0 {
                Freshness::Gone
            } else {
                Freshness::Changed
            }
        });
        each.max().unwrap_or(Freshness::Changed)
    }

    pub(super) fn extend(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn size(&self) -> usize {
        self.0.values().map(|input| input.size).sum()
    }
}

/// Reads for one load, and remembers what.
pub(super) struct TrackedFiles<'a> {
    tree: &'a Tree,
    limits: &'a Limits,
    /// The bytes that the scenario has left, and what was read.
    state: Mutex<(usize, Inputs)>,
}

impl<'a> TrackedFiles<'a> {
    /// `used` is the size of the scenario's other files.
    pub(super) fn new(tree: &'a Tree, limits: &'a Limits, used: usize) -> Self {
        let room = limits.scenario_size.saturating_sub(used);
        Self { tree, limits, state: Mutex::new((room, Inputs::default())) }
    }

    pub(super) fn plugin(&self, path: &str) -> Result<Arc<[u8]>, String> {
        self.within(path, Bound { bytes: self.limits.plugin_size, flag: "--max-plugin-size" })
    }

    pub(super) fn file(&self, path: &str) -> Result<Arc<[u8]>, String> {
        self.within(path, Bound { bytes: self.limits.file_size, flag: "--max-file-size" })
    }

    /// Reads a file that is only looked through, unless it has more than this many bytes.
    pub(super) fn small_file(&self, path: &str, bytes: usize) -> Option<Arc<[u8]>> {
        self.within(path, Bound { bytes: bytes.min(self.limits.file_size), flag: "" }).ok()
    }

    pub(super) fn has(&self, path: &str) -> bool {
        self.tree.has_file(path)
    }

    fn within(&self, path: &str, bound: Bound) -> Result<Arc<[u8]>, String> {
        let (room, inputs) = &mut *self.state.lock();
        let (mut input, mut bytes) = Input::read(self.tree, path, bound);
        match room.checked_sub(input.size) {
            _ if inputs.0.contains_key(path) => return bytes,
            Some(left) => {
                *room = left;
                crate::budget::note_file(input.size);
            }
            None => {
                input.size = 0;
                let limit = text::size(self.limits.scenario_size);
                bytes = Err(format!(
                    "takes the scenario over the limit of {limit}; raise --max-scenario-size"
                ));
            }
        }
        inputs.0.insert(path.to_owned(), input);
        bytes
    }

    pub(super) fn into_inputs(self) -> Inputs {
        self.state.into_inner().1
    }
}

/// The path in the scenario that `path` means in the file `from`, unless it leads outside.
pub(super) fn resolve(from: &str, path: &str) -> Option<String> {
    (!path.starts_with('/')).then_some(())?;
    let mut parts: Vec<_> = from.split('/').collect();
    parts.pop();
    for part in path.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

impl Files for TrackedFiles<'_> {
    fn read(&self, from: &str, path: &str) -> Result<Arc<[u8]>, String> {
        let outside = || format!("{path} lies outside the scenario; move it inside");
        let inside = resolve(from, path).ok_or_else(outside)?;
        self.file(&inside).map_err(|cause| format!("{path}: {cause}"))
    }
}
