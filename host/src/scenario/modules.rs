//! The files that a script has imported. The script is loaded again when one of them changes.

use super::folder_or_zip::Tree;
use super::role;
use super::tracked_files::{Freshness, Inputs, TrackedFiles};
use crate::Limits;
use crate::plugin::ScriptFiles;
use crate::sql::{SqlError, SqlState};
use crate::text::{clip, printable};
use parking_lot::Mutex;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A script may ask for this many paths. A package as large as faker takes about a thousand.
const MOST_PATHS: usize = 20_000;
/// No file system has longer paths.
const LONGEST_PATH: usize = 1024;

pub(super) struct Modules {
    tree: Arc<Tree>,
    limits: Limits,
    seen: Mutex<Seen>,
}

/// All that the script has asked for, with what it was told.
#[derive(Default)]
struct Seen {
    files: BTreeMap<String, Arc<[u8]>>,
    missing: BTreeSet<String>,
    folders: BTreeMap<String, Vec<String>>,
    inputs: Inputs,
    /// The bytes of these files and of the scenario's others.
    used: usize,
}

impl Seen {
    fn is_full(&self) -> bool {
        self.files.len() + self.missing.len() + self.folders.len() >= MOST_PATHS
    }
}

/// Whether the path stays inside the scenario, and leads through nothing hidden, such as `.env` or `.git`.
fn is_plain(path: &str) -> bool {
    path.len() <= LONGEST_PATH
        && path.split(['/', '\\']).all(|part| !part.is_empty() && !role::is_hidden(part))
}

impl Modules {
    /// `used` is the size of the scenario's other files.
    pub(super) fn new(
        tree: Arc<Tree>,
        limits: Limits,
        used: usize,
        (path, script): (&str, Arc<[u8]>),
    ) -> Self {
        let seen = Seen {
            used: used + script.len(),
            files: [(path.to_owned(), script)].into(),
            ..Seen::default()
        };
        Self { tree, limits, seen: seen.into() }
    }

    pub(super) fn freshness(&self, tree: &Tree) -> Freshness {
        let seen = &mut *self.seen.lock();
        let has_appeared = seen.missing.iter().any(|path| tree.has_file(path));
        let files = if seen.inputs.paths().next().is_none() {
            Freshness::Same
        } else {
            seen.inputs.freshness(tree)
        };
        // The scenario's own folders change with every new stub file, and those of packages do not.
        let mut packages = seen
            .folders
            .iter()
            .filter(|(folder, _)| folder.split('/').any(|it| it == role::LIBRARIES));
        let is_changed =
            has_appeared || packages.any(|(folder, names)| tree.entries(folder) != *names);
        files.max(if is_changed { Freshness::Changed } else { Freshness::Same })
    }

    /// One imported file of each folder that is worth watching. Packages are left to the slower scans.
    pub(super) fn one_path_a_folder(&self) -> Vec<String> {
        let seen = self.seen.lock();
        let own = seen.inputs.paths().filter(|path| path.matches('/').count() <= 2);
        BTreeMap::from_iter(own.map(|path| (path.rsplit_once('/').map(|it| it.0), path.to_owned())))
            .into_values()
            .collect()
    }
}

impl ScriptFiles for Modules {
    fn read(&self, path: &str) -> Result<Option<Arc<[u8]>>, SqlError> {
        let seen = &mut *self.seen.lock();
        if seen.files.contains_key(path) || seen.missing.contains(path) || !is_plain(path) {
            return Ok(seen.files.get(path).cloned());
        }
        let refusal = |cause: &str| {
            let message = format!("{} {cause}", printable(&clip(path, 200)));
            SqlError::new(SqlState::EXTERNAL_ROUTINE_EXCEPTION, message)
        };
        if seen.is_full() {
            return Err(refusal(&format!(
                "is past the {MOST_PATHS} files that a script may ask for"
            )));
        }
        if !self.tree.has_file(path) {
            seen.missing.insert(path.to_owned());
            return Ok(None);
        }
        let reader = TrackedFiles::new(&self.tree, &self.limits, seen.used);
        let bytes = reader.file(path);
        seen.inputs.extend(reader.into_inputs());
        let bytes = bytes.map_err(|cause| refusal(&cause))?;
        seen.used += bytes.len();
        seen.files.insert(path.to_owned(), bytes.clone());
        Ok(Some(bytes))
    }

    fn entries(&self, folder: &str) -> Vec<String> {
        let (seen, folder) = (&mut *self.seen.lock(), folder.trim_end_matches('/'));
        if !seen.folders.contains_key(folder)
            && (folder.is_empty() || is_plain(folder))
            && !seen.is_full()
        {
            seen.folders.insert(folder.to_owned(), self.tree.entries(folder));
        }
        seen.folders.get(folder).cloned().unwrap_or_default()
    }
}
