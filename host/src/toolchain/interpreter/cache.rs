//! One interpreter's folder in the cache, which one process uses at a time.
//!
//! It holds the latest component only: an older stuntdb needs its own again only once its
//! compiled code has left the cache.

use crate::platform;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

const COMPONENT: &str = "component";
const WORKSHOP: &str = "build";

pub(super) struct InterpreterCache {
    folder: PathBuf,
    /// The system releases it if the process dies.
    _lock: File,
}

impl InterpreterCache {
    /// Calls `waiting` if another process has the folder, and then waits for it.
    pub(super) fn lock(cache: &Path, name: &str, waiting: impl FnOnce()) -> io::Result<Self> {
        // The path is made absolute, since the tools run in another directory.
        let folder = std::path::absolute(cache)?.join(format!("{name}-interpreter"));
        platform::create_private_folder(&folder)?;
        let found = fs::symlink_metadata(&folder)?;
        // Programs are installed and run in here.
        let own = found.is_dir() && platform::owner(&found) == platform::user();
        if !own || platform::mode(&found) & 0o002 != 0 {
            let message = format!("other users could write to {}", folder.display());
            return Err(io::Error::other(message));
        }
        let lock = File::create(folder.join("lock"))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                waiting();
                lock.lock()?;
            }
            Err(TryLockError::Error(error)) => return Err(error),
        }
        Ok(Self { folder, _lock: lock })
    }

    /// Returns `None` if the component is missing, damaged or made from other sources.
    pub(super) fn find(&self, fingerprint: &str) -> Option<Vec<u8>> {
        let mut component = fs::read(self.folder.join(COMPONENT)).ok()?;
        let written = component.split_off(component.len().checked_sub(blake3::OUT_LEN)?);
        (checksum(fingerprint, &component) == *written).then_some(component)
    }

    pub(super) fn keep(&self, fingerprint: &str, component: &[u8]) -> io::Result<()> {
        let sum = checksum(fingerprint, component);
        fs::write(self.folder.join(COMPONENT), [component, sum.as_bytes()].concat())
    }

    /// An empty folder to build in. Clears away what an interrupted build left.
    pub(super) fn workshop(&self) -> io::Result<TempDir> {
        for entry in fs::read_dir(&self.folder)?.flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(WORKSHOP.as_bytes()) {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        TempDir::with_prefix_in(WORKSHOP, &self.folder)
    }
}

/// Covers the version, since another release may run the tool with other flags.
fn checksum(fingerprint: &str, component: &[u8]) -> blake3::Hash {
    let origin = format!("{} {fingerprint}", env!("CARGO_PKG_VERSION"));
    blake3::Hasher::new().update(origin.as_bytes()).update(component).finalize()
}
