//! Rebuilds projects as their sources are saved.
//!
//! It compares file times and does not subscribe to events: a project has few sources, and a
//! recursive watch would follow every write of the compiler under `target/` or `node_modules/`.

use super::{Project, ProjectError, entries, find};
use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The time between two looks at the sources is short beside any compiler's time.
const INTERVAL: Duration = Duration::from_millis(20);
/// Time for an editor to finish a save that takes several steps.
const SETTLE: Duration = Duration::from_millis(10);
/// Ends a walk through links that form a loop.
const DEEPEST: usize = 12;

/// Each source's path, size and time of last change.
type Sources = Vec<(PathBuf, u64, i64, i64)>;

fn sources(folder: &Path, depth: usize) -> Sources {
    let mut found = Vec::new();
    for path in entries(folder).unwrap_or_default() {
        match path.metadata() {
            Ok(it) if it.is_file() => found.push((path, it.len(), it.ctime(), it.ctime_nsec())),
            Ok(it) if it.is_dir() && depth < DEEPEST => found.extend(sources(&path, depth + 1)),
            _ => {}
        }
    }
    found
}

/// The sources of each project as they were when its last build began, so that a save during a
/// build brings another.
#[derive(Default)]
struct Rebuilder(BTreeMap<PathBuf, Sources>);

impl Rebuilder {
    fn catch_up(&mut self, projects: &[Project]) {
        self.0.retain(|folder, _| projects.iter().any(|project| project.folder == *folder));
        for project in projects {
            let now = sources(&project.folder, 0);
            if self.0.get(&project.folder) == Some(&now) {
                continue;
            }
            std::thread::sleep(SETTLE);
            self.0.insert(project.folder.clone(), sources(&project.folder, 0));
            if let Err(error) = project.build() {
                tracing::error!("{error}");
            }
        }
    }
}

/// Builds once, then again on each save until the result is dropped. Logs compiler errors.
pub(crate) fn watch(scenario: &Path) -> Result<impl Send + use<>, ProjectError> {
    let (scenario, mut builder) = (scenario.to_owned(), Rebuilder::default());
    builder.catch_up(&find(&scenario)?);
    let (alive, dropped) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        while dropped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
            if let Ok(projects) = find(&scenario) {
                builder.catch_up(&projects);
            }
        }
    });
    Ok(alive)
}
