//! Compiled code on disk, shared by all the stuntdb processes of one user.
//!
//! An entry is native code, so it must be the host's own work. It lives in a folder that only
//! this user can enter, gets its name only when complete, and is never written again. It ends in
//! a checksum of its key and content, which is checked before each use.

use super::runtime::SandboxOptions;
use crate::cache::CacheFolder;
use crate::platform;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use tempfile::NamedTempFile;
use wasmtime::Engine;
use wasmtime::component::Component;

const EXTENSION: &str = "cwasm";
/// A draft or claim this old was left by a process that died.
const ABANDONED: Duration = Duration::from_secs(24 * 60 * 60);
const CLAIM_POLL: Duration = Duration::from_millis(10);

pub(super) type CacheKey = blake3::Hash;

#[derive(Clone)]
pub(super) struct Cache {
    folder: CacheFolder,
    size: usize,
    engine: Engine,
}

/// Tells other processes that this one is compiling an entry.
pub(super) struct Claim {
    path: PathBuf,
    _lock: File,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

impl Cache {
    /// Called for each load, since the folder may be deleted at any time.
    pub(super) fn open(options: &SandboxOptions, engine: &Engine) -> Result<Self, String> {
        let is_entry = |path: &Path| path.extension().is_some_and(|it| it == EXTENSION);
        let folder = CacheFolder::open(options.cache.as_deref(), "compiled", is_entry)?;
        Ok(Self { folder, size: options.limits.cache_size, engine: engine.clone() })
    }

    pub(super) fn root(&self) -> &Path {
        &self.folder.root
    }

    /// Covers the engine's version and settings and the processor's features.
    pub(super) fn key(&self, kind: &str, content: &[u8]) -> CacheKey {
        let mut settings = DefaultHasher::new();
        (env!("CARGO_PKG_VERSION"), kind).hash(&mut settings);
        self.engine.precompile_compatibility_hash().hash(&mut settings);
        blake3::Hasher::new().update(&settings.finish().to_le_bytes()).update(content).finalize()
    }

    /// Loads compiled code, or returns `None` if the entry is missing or damaged.
    pub(super) fn find(&self, key: CacheKey) -> Option<Component> {
        let path = self.path(key, EXTENSION);
        let mut file = File::open(&path).ok()?;
        if !is_intact(key, &mut file).unwrap_or(false) {
            tracing::warn!("{} is damaged; compiling again", path.display());
            let _ = fs::remove_file(&path);
            return None;
        }
        // The time of last use decides what is evicted first.
        let _ = file.set_modified(SystemTime::now());
        // SAFETY: the checksum shows that this is what `keep` wrote, in a folder that no other
        // user can write to. Entries are replaced or removed, never changed.
        unsafe { load_code(&self.engine, &path) }.ok()
    }

    /// Waits for any other process that is compiling this entry. A claim only saves work: without
    /// one, two processes write the same entry and one of them stays.
    pub(super) async fn claim(&self, key: CacheKey, patience: Duration) -> Option<Claim> {
        let (path, start) = (self.path(key, "claim"), Instant::now());
        let lock = File::create(&path).ok()?;
        loop {
            match lock.try_lock() {
                Ok(()) => return Some(Claim { path, _lock: lock }),
                Err(fs::TryLockError::WouldBlock) if start.elapsed() < patience => {
                    tokio::time::sleep(CLAIM_POLL).await;
                }
                Err(_) => return None,
            }
        }
    }

    /// A file for the compiler to write.
    pub(super) fn draft(&self) -> Result<NamedTempFile, String> {
        NamedTempFile::new_in(&self.folder.path).map_err(|error| self.folder.unusable(&error))
    }

    /// Makes an entry of what the compiler wrote.
    pub(super) fn keep(
        &self,
        key: CacheKey,
        mut draft: NamedTempFile,
    ) -> Result<Component, String> {
        let size = seal(key, draft.as_file_mut())
            .and_then(|size| platform::set_mode(draft.path(), 0o400).map(|()| size))
            .map_err(|error| self.folder.unusable(&error))?;
        // SAFETY: our own compiler has just written this file, which is now read-only.
        let component = unsafe { load_code(&self.engine, draft.path()) }
            .map_err(|error| format!("cannot load the compiled code: {error:#}"))?;
        // The mapping outlives the file's name, so code that cannot be kept still runs.
        if size > self.size as u64 {
            tracing::warn!("compiled code of {size} bytes is not kept: raise --max-cache-size");
        } else if let Err(error) = draft.persist(self.path(key, EXTENSION)) {
            tracing::warn!("{}", self.folder.unusable(&error.error));
        }
        self.trim();
        Ok(component)
    }

    /// Removes the entries that were used longest ago. Other processes may be doing the same.
    fn trim(&self) {
        let mut entries = Vec::new();
        for file in fs::read_dir(&self.folder.path).into_iter().flatten().flatten() {
            let Ok(metadata) = file.metadata() else { continue };
            let (path, used) = (file.path(), metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH));
            if path.extension().is_some_and(|extension| extension == EXTENSION) {
                entries.push((used, metadata.len(), path));
            } else if used.elapsed().is_ok_and(|age| age > ABANDONED) {
                let _ = fs::remove_file(path);
            }
        }
        entries.sort_unstable();
        let mut total = 0;
        for (_, size, path) in entries.into_iter().rev() {
            total += size;
            if total > self.size as u64 {
                let _ = fs::remove_file(path);
            }
        }
    }

    fn path(&self, key: CacheKey, extension: &str) -> PathBuf {
        self.folder.path.join(format!("{key}.{extension}"))
    }
}

/// Maps compiled code, or copies it where it may not be mapped, as on a `noexec` mount.
///
/// # Safety
///
/// The file must be the work of stuntdb's compiler, and must not change while the code is in use.
pub(super) unsafe fn load_code(engine: &Engine, path: &Path) -> wasmtime::Result<Component> {
    // SAFETY: the caller vouches for the file.
    unsafe {
        match platform::MAPS_CODE.then(|| Component::deserialize_file(engine, path)) {
            Some(Ok(component)) => Ok(component),
            _ => Component::deserialize(engine, fs::read(path)?),
        }
    }
}

fn checksum(key: CacheKey, content: impl Read) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new_keyed(key.as_bytes()).update_reader(content)?.finalize())
}

/// Appends the checksum, and returns the entry's size. There is no sync: an entry that a power
/// cut tears fails its checksum.
fn seal(key: CacheKey, file: &mut File) -> io::Result<u64> {
    file.rewind()?;
    let sum = checksum(key, &mut *file)?;
    file.write_all(sum.as_bytes())?;
    file.stream_position()
}

fn is_intact(key: CacheKey, file: &mut File) -> io::Result<bool> {
    let mut written = [0; blake3::OUT_LEN];
    let content = file.metadata()?.len().saturating_sub(written.len() as u64);
    let sum = checksum(key, Read::take(&mut *file, content))?;
    file.read_exact(&mut written)?;
    Ok(sum == written)
}
