//! The files that a project's plugin is made from, and what its last build has noted about them.

use super::entries;
use serde::{Deserialize, Serialize};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

/// Each project's folder gets this file from its builds.
pub(super) const BUILD_NOTE: &str = ".stuntdb-build.json";
/// Ends a walk through links that form a loop.
const MOST_ENTRIES: usize = 20_000;
/// A note or a manifest is far smaller. A stranger's need not be.
const LARGEST_READ: u64 = 1 << 20;

#[derive(Serialize, Deserialize)]
pub(super) struct BuildNote {
    /// The file name of the plugin.
    pub plugin: String,
    pub started: SystemTime,
    /// The sources that lie outside the project's folder.
    pub imports: Vec<PathBuf>,
}

impl BuildNote {
    pub(super) fn read(folder: &Path) -> Option<Self> {
        serde_json::from_str(&small_text(&folder.join(BUILD_NOTE))?).ok()
    }

    pub(super) fn write(&self, folder: &Path) -> io::Result<()> {
        fs::write(folder.join(BUILD_NOTE), serde_json::to_vec(self)?)
    }
}

pub(super) fn small_text(path: &Path) -> Option<String> {
    let (file, mut text) = (path.is_file().then(|| fs::File::open(path))?.ok()?, String::new());
    file.take(LARGEST_READ).read_to_string(&mut text).ok().map(|_| text)
}

#[derive(PartialEq)]
pub(super) struct Source {
    pub path: PathBuf,
    pub modified: Option<SystemTime>,
    /// The size, and the time of the last change of any kind.
    stamp: (u64, (i64, i64)),
}

/// The files in the folder, and these others.
pub(super) fn sources(folder: &Path, imports: &[PathBuf]) -> Vec<Source> {
    let (mut found, mut paths) =
        (Vec::new(), Vec::from_iter(imports.iter().filter(|it| it.is_file()).cloned()));
    paths.push(folder.to_owned());
    for _ in 0..MOST_ENTRIES {
        let Some(path) = paths.pop() else { break };
        match path.metadata() {
            Ok(it) if it.is_dir() => paths.extend(
                entries(&path)
                    .unwrap_or_default()
                    .into_iter()
                    .take(MOST_ENTRIES.saturating_sub(paths.len())),
            ),
            Ok(it) => found.push(Source {
                path,
                modified: it.modified().ok(),
                stamp: (it.len(), crate::platform::change_time(&it)),
            }),
            Err(_) => {}
        }
    }
    found
}
