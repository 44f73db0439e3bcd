//! Rebuilds projects as their sources are saved.
//!
//! It compares file times and does not subscribe to events: a project has few sources, and a
//! recursive watch would follow every write of the compiler under `target/` or `node_modules/`.

use super::sources::{BuildNote, Source, sources};
use super::{Project, ProjectError, find};
use std::collections::BTreeMap;

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, SystemTime};

/// The time between two looks at the sources is short beside any compiler's time.
const INTERVAL: Duration = Duration::from_millis(20);
/// Time for an editor to finish a save that takes several steps.
const SETTLE: Duration = Duration::from_millis(10);

/// The sources of each project as they were when its last build began, so that a save during a
/// build brings another. The paths are the sources that it imports from outside its folder.
#[derive(Default)]
struct Rebuilder(BTreeMap<PathBuf, (Vec<Source>, Vec<PathBuf>)>);

impl Rebuilder {
    fn catch_up(&mut self, projects: &[Project]) {
        self.0.retain(|folder, _| projects.iter().any(|project| project.folder == *folder));
        for project in projects {
            let folder = &project.folder;
            if self.0.get(folder).is_some_and(|(known, imports)| *known == sources(folder, imports))
            {
                continue;
            }
            std::thread::sleep(SETTLE);
            let noted = || BuildNote::read(folder).map(|note| note.imports).unwrap_or_default();
            let (started, before) = (SystemTime::now(), sources(folder, &noted()));
            if let Err(error) = project.build() {
                tracing::error!("{error}");
            }
            // An import that this build has found counts as built, unless it was saved meanwhile.
            let (imports, mut known) = (noted(), Vec::new());
            for source in sources(folder, &imports) {
                let is_new = imports.contains(&source.path)
                    && before.iter().all(|it| it.path != source.path);
                if before.contains(&source) || (is_new && source.modified < Some(started)) {
                    known.push(source);
                }
            }
            self.0.insert(folder.clone(), (known, imports));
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
