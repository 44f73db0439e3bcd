//! Reading one file that a stranger may have laid out.

use crate::{platform, text};
use std::fs::Metadata;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

/// Files and folders looked at in one scan. A folder with more is no scenario.
pub(super) const MOST_ENTRIES: usize = 100_000;

/// The coarsest clock of a common file system, FAT's, plus a second.
const CLOCK_SECONDS: i64 = 3;

/// The most bytes that a read may take, and the flag that sets it.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub bytes: usize,
    pub flag: &'static str,
}

impl Bound {
    pub(super) fn check(self, size: u64) -> Result<(), String> {
        if size <= self.bytes as u64 {
            return Ok(());
        }
        let (limit, flag) = (text::size(self.bytes), self.flag);
        Err(format!("{size} bytes is over the limit of {limit}; make it smaller, or raise {flag}"))
    }

    /// `size` is what the source claims, which may be a lie or out of date.
    pub(super) fn read(self, source: impl Read, size: u64) -> Result<Arc<[u8]>, String> {
        self.check(size)?;
        let mut bytes = Vec::new();
        let most = (self.bytes as u64).saturating_add(1);
        source.take(most).read_to_end(&mut bytes).map_err(cannot_read)?;
        self.check(bytes.len() as u64)?;
        Ok(bytes.into())
    }
}

/// Equal stamps mean equal content. It rests on the change time, which no program can set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    file: (u64, u64),
    size: u64,
    changed: (i64, i64),
    modified: Option<SystemTime>,
}

impl Stamp {
    /// Returns `None` for a file so new that another write could get the same time.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let metadata: Metadata = path.metadata().ok()?;
        let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs() as i64;
        let changed = platform::change_time(&metadata);
        (changed.0.saturating_add(CLOCK_SECONDS) < now).then(|| Self {
            file: platform::identity(&metadata),
            size: metadata.len(),
            changed,
            modified: metadata.modified().ok(),
        })
    }
}

pub(super) fn cannot_read(cause: impl std::fmt::Display) -> String {
    format!("cannot be read: {cause}")
}

pub(super) fn read(path: &Path, bound: Bound) -> Result<Arc<[u8]>, String> {
    let file = platform::open_at_once(path).map_err(cannot_read)?;
    let metadata = file.metadata().map_err(cannot_read)?;
    if !metadata.is_file() {
        return Err("is not a regular file".to_owned());
    }
    bound.read(file, metadata.len())
}
