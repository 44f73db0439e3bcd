//! Compiled code on disk, shared by all the stuntdb processes of one user.
//!
//! An entry is native code, so it must be the host's own work. It lives in a folder that only
//! this user can enter, gets its name only when complete, and is never written again. It ends in
//! a checksum of its key and content, which is checked before each use.

use super::SandboxOptions;
use std::fs::{self, DirBuilder, File, Permissions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use tempfile::NamedTempFile;
use wasmtime::Engine;
use wasmtime::component::Component;

const EXTENSION: &str = "cwasm";
/// A draft or claim this old was left by a process that died.
const ABANDONED: Duration = Duration::from_secs(24 * 60 * 60);
const CLAIM_POLL: Duration = Duration::from_millis(10);

pub(super) type Key = blake3::Hash;

#[derive(Clone)]
pub(super) struct Cache {
    root: PathBuf,
    folder: PathBuf,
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
        let open = |root: PathBuf| match private_folder(&root) {
            Ok(folder) => {
                Ok(Self { root, folder, size: options.limits.cache_size, engine: engine.clone() })
            }
            Err(error) => Err(unusable(&root, &error)),
        };
        if let Some(root) = &options.cache {
            return open(root.clone());
        }
        // Containers often run as a user without a home.
        let usual = dirs::cache_dir().and_then(|all| open(all.join("stuntdb")).ok());
        usual.map_or_else(|| open(std::env::temp_dir().join(format!("stuntdb-{}", user()))), Ok)
    }

    pub(super) fn root(&self) -> &Path {
        &self.root
    }

    /// Covers the engine's version and settings and the processor's features.
    pub(super) fn key(&self, kind: &str, content: &[u8]) -> Key {
        let mut settings = DefaultHasher::new();
        (env!("CARGO_PKG_VERSION"), kind).hash(&mut settings);
        self.engine.precompile_compatibility_hash().hash(&mut settings);
        blake3::Hasher::new().update(&settings.finish().to_le_bytes()).update(content).finalize()
    }

    /// None if the entry is missing or damaged.
    pub(super) fn find(&self, key: Key) -> Option<Component> {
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
        unsafe { Component::deserialize_file(&self.engine, path) }.ok()
    }

    /// Waits for any other process that is compiling this entry. A claim only saves work: without
    /// one, two processes write the same entry and one of them stays.
    pub(super) async fn claim(&self, key: Key, patience: Duration) -> Option<Claim> {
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
        NamedTempFile::new_in(&self.folder).map_err(|error| unusable(&self.root, &error))
    }

    /// Makes an entry of what the compiler wrote.
    pub(super) fn keep(&self, key: Key, mut draft: NamedTempFile) -> Result<Component, String> {
        let size = seal(key, draft.as_file_mut()).map_err(|error| unusable(&self.root, &error))?;
        // SAFETY: our own compiler has just written this file, which is now read-only.
        let component = unsafe { Component::deserialize_file(&self.engine, draft.path()) }
            .map_err(|error| format!("cannot load the compiled code: {error:#}"))?;
        // The mapping outlives the file's name, so code that cannot be kept still runs.
        if size > self.size as u64 {
            tracing::warn!("compiled code of {size} bytes is not kept: raise --max-cache-size");
        } else if let Err(error) = draft.persist(self.path(key, EXTENSION)) {
            tracing::warn!("{}", unusable(&self.root, &error.error));
        }
        self.trim();
        Ok(component)
    }

    /// Removes the entries that were used longest ago. Other processes may be doing the same.
    fn trim(&self) {
        let mut entries = Vec::new();
        for file in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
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

    fn path(&self, key: Key, extension: &str) -> PathBuf {
        self.folder.join(format!("{key}.{extension}"))
    }
}

fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

fn unusable(root: &Path, error: &io::Error) -> String {
    format!("cannot use the cache {}: {error}; name another folder with --cache", root.display())
}

/// The folder for entries under `root`.
fn private_folder(root: &Path) -> io::Result<PathBuf> {
    const STICKY: u32 = 0o1000;
    let folder = root.join("compiled");
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    let (outer, inner) = (fs::metadata(root)?, fs::symlink_metadata(&folder)?);
    let open_to_all = outer.mode() & 0o002 != 0 && outer.mode() & STICKY == 0;
    let foreign = ![0, user()].contains(&outer.uid()) || inner.uid() != user();
    if open_to_all || foreign || !inner.is_dir() {
        return Err(io::Error::other("it holds native code, and other users could write to it"));
    }
    if inner.mode() & 0o077 != 0 {
        // Copied here or opened up since: nothing in it is known to be our own.
        for file in fs::read_dir(&folder)?.flatten() {
            if file.path().extension().is_some_and(|extension| extension == EXTENSION) {
                fs::remove_file(file.path()).or_else(|error| match error.kind() {
                    io::ErrorKind::NotFound => Ok(()),
                    _ => Err(error),
                })?;
            }
        }
        fs::set_permissions(&folder, Permissions::from_mode(0o700))?;
    }
    Ok(folder)
}

fn checksum(key: Key, content: impl Read) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new_keyed(key.as_bytes()).update_reader(content)?.finalize())
}

/// Appends the checksum, and returns the entry's size. There is no sync: an entry that a power
/// cut tears fails its checksum.
fn seal(key: Key, file: &mut File) -> io::Result<u64> {
    file.rewind()?;
    let sum = checksum(key, &mut *file)?;
    file.write_all(sum.as_bytes())?;
    file.set_permissions(Permissions::from_mode(0o400))?;
    file.stream_position()
}

fn is_intact(key: Key, file: &mut File) -> io::Result<bool> {
    let mut written = [0; blake3::OUT_LEN];
    let content = file.metadata()?.len().saturating_sub(written.len() as u64);
    let sum = checksum(key, Read::take(&mut *file, content))?;
    file.read_exact(&mut written)?;
    Ok(sum == written)
}
