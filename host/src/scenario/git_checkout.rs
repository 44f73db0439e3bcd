//! Tells when git is changing the files around a scenario, so that a checkout takes effect whole.

use super::disk::{self, Bound};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A lock older than this was left by a crash, or waits for someone to write a commit message.
const LONGEST_CHECKOUT: Duration = Duration::from_secs(10);

/// The folder with git's index, if the scenario is in a repository.
pub(super) struct Repository(Option<PathBuf>);

impl Repository {
    pub(super) fn around(scenario: &Path) -> Self {
        let scenario = scenario.canonicalize().unwrap_or_default();
        Self(scenario.ancestors().find_map(|folder| {
            let git = folder.join(".git");
            if git.is_dir() {
                return Some(git);
            }
            // In a linked worktree or a submodule, it is a file that names the folder.
            let link = disk::read(&git, Bound { bytes: 4096, flag: "" }).ok()?;
            Some(folder.join(str::from_utf8(&link).ok()?.strip_prefix("gitdir:")?.trim()))
        }))
    }

    /// Runs `scan` unless git is at work. Returns whether it ran, and git did nothing meanwhile.
    pub(super) fn while_at_rest(&self, scan: impl FnOnce()) -> bool {
        let written = |name| self.0.as_ref()?.join(name).metadata().ok()?.modified().ok();
        let is_locked = || {
            written("index.lock")
                .and_then(|it| it.elapsed().ok())
                .is_some_and(|age| age < LONGEST_CHECKOUT)
        };
        let before = written("index");
        if is_locked() {
            return false;
        }
        scan();
        !is_locked() && written("index") == before
    }
}
