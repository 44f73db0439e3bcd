//! Tells when to scan again. Events are only hints: the scan finds out what has changed.

use super::Signal;
use crate::platform;
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

/// The pause that ends a burst of events.
const QUIET: Duration = Duration::from_millis(5);
/// The pause after which a file that is still open for writing is read anyway.
const WRITER_PAUSE: Duration = Duration::from_millis(500);
/// Events that never pause put off a scan no longer than this.
const LONGEST_BURST: Duration = Duration::from_secs(2);
/// These are the times between scans without file events and with them. Events alone are not
/// enough, since a write through another hard link sends none.
const POLL: Duration = Duration::from_millis(100);
const SAFETY_NET: Duration = Duration::from_secs(1);

/// The files whose every write matters. A log that grows in the scenario does not.
const READ: [&str; 11] =
    ["wasm", "js", "mjs", "py", "yaml", "yml", "json", "csv", "tsv", "sql", "zip"];

pub(super) struct Watch {
    watcher: Option<RecommendedWatcher>,
    scenario: PathBuf,
    /// The watched folders, each with its identity, which changes when the folder is made again.
    watched: BTreeMap<PathBuf, Option<(u64, u64)>>,
    /// The files that were written to and not yet closed.
    writing: BTreeSet<PathBuf>,
    /// The first and the last event since the last scan.
    burst: Option<(Instant, Instant)>,
    scanned: Instant,
}

impl Watch {
    pub(super) fn new(scenario: &Path, poll: bool, signals: Sender<Signal>) -> Self {
        let send = move |event: notify::Result<Event>| {
            // Lost events are a reason to scan too.
            let _ = signals.send(Signal::Hint(event.unwrap_or_default()));
        };
        let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
        let start = || RecommendedWatcher::new(send, Config::default().with_event_kinds(kinds));
        Self {
            // A system that has run out of watchers is polled.
            watcher: if poll { None } else { start().ok() },
            scenario: std::path::absolute(scenario).unwrap_or_else(|_| scenario.to_owned()),
            watched: BTreeMap::new(),
            writing: BTreeSet::new(),
            burst: None,
            scanned: Instant::now(),
        }
    }

    pub(super) fn hint(&mut self, event: Event) {
        let parent = self.scenario.parent();
        let elsewhere = |path: &PathBuf| {
            path.parent() == parent && *path != self.scenario && !self.watched.contains_key(path)
        };
        if !event.paths.is_empty() && event.paths.iter().all(elsewhere) {
            return;
        }
        let read = |path: &PathBuf| {
            path.extension().is_some_and(|it| READ.iter().any(|read| it.eq_ignore_ascii_case(read)))
        };
        match event.kind {
            EventKind::Modify(ModifyKind::Data(_)) if !event.paths.iter().any(read) => return,
            EventKind::Modify(ModifyKind::Data(_)) if platform::REPORTS_CLOSING => {
                self.writing.extend(event.paths);
            }
            EventKind::Access(AccessKind::Close(AccessMode::Write)) | EventKind::Remove(_) => {
                self.writing.retain(|path| !event.paths.contains(path));
            }
            EventKind::Access(_) => return,
            _ => {}
        }
        self.hurry();
    }

    /// Has the next scan come after a short pause.
    pub(super) fn try_again(&mut self) {
        self.burst = None;
        self.hurry();
    }

    fn hurry(&mut self) {
        let now = Instant::now();
        self.burst.get_or_insert((now, now)).1 = now;
    }

    /// When the next scan is due, which is at most `soon` after the last.
    pub(super) fn due(&self, soon: Option<Duration>) -> Instant {
        let pause = if self.writing.is_empty() { QUIET } else { WRITER_PAUSE };
        let idle = if self.watcher.is_some() { SAFETY_NET } else { POLL };
        match self.burst {
            Some((first, last)) => (last + pause).min(first + LONGEST_BURST),
            None => self.scanned + soon.unwrap_or(idle).min(idle),
        }
    }

    /// Watches the folders that a scan found, and the one that holds the scenario.
    pub(super) fn follow(&mut self, mut folders: BTreeSet<PathBuf>) {
        (self.burst, self.scanned) = (None, Instant::now());
        self.writing.clear();
        let Some(watcher) = &mut self.watcher else { return };
        folders.extend(self.scenario.parent().map(Path::to_owned));
        let identity = |folder: &Path| folder.metadata().ok().map(|it| platform::identity(&it));
        // A folder that is deleted loses its watch, and a new one may get the same number.
        let live: BTreeSet<_> =
            watcher.watched_paths().into_iter().flatten().map(|it| it.path).collect();
        self.watched.retain(|folder, held| {
            let keep =
                folders.contains(folder) && live.contains(folder) && *held == identity(folder);
            if !keep {
                let _ = watcher.unwatch(folder);
            }
            keep
        });
        let mut added = false;
        for folder in folders {
            if self.watched.contains_key(&folder) {
                continue;
            }
            let held = identity(&folder);
            // What cannot be watched is left to the scans that need no event.
            if watcher.watch(&folder, RecursiveMode::NonRecursive).is_ok() {
                self.watched.insert(folder, held);
                added = true;
            }
        }
        if added {
            // Nothing reported what happened there between the scan and the watch.
            self.hurry();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The scans that need no event would hide broken events from a test of the whole server.
    #[test]
    fn a_save_brings_the_next_scan_forward_through_file_events() {
        let (folder, (signals, received)) =
            (tempfile::tempdir().unwrap(), std::sync::mpsc::channel());
        let scenario = folder.path().canonicalize().unwrap().join("db");
        std::fs::create_dir(&scenario).unwrap();
        let mut watch = Watch::new(&scenario, false, signals);
        // The first call asks for one more scan, which the second stands for.
        for _ in 0..2 {
            watch.follow([scenario.clone()].into());
        }
        assert_eq!(watch.due(None), watch.scanned + SAFETY_NET);

        std::fs::write(scenario.join("a.yaml"), "[]").unwrap();
        while watch.burst.is_none() {
            match received.recv_timeout(Duration::from_secs(60)) {
                Ok(Signal::Hint(event)) => watch.hint(event),
                _ => panic!("the save sent no event"),
            }
        }
    }
}
