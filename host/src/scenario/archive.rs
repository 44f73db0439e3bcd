//! A scenario in one `.zip`, read without unpacking it.

use super::disk::{self, Bound, MOST_ENTRIES, Stamp, cannot_read};
use super::role;
use crate::Limits;
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;
use zip::ZipArchive;

pub(super) struct Archive {
    zip: Mutex<ZipArchive<Cursor<Arc<[u8]>>>>,
    /// The index in the zip of each file.
    entries: BTreeMap<String, usize>,
    pub stamp: Option<Stamp>,
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("is not a zip that can be read: {cause}")
}

impl Archive {
    pub(super) fn open(path: &Path, limits: &Limits) -> Result<Self, String> {
        let bound = Bound { bytes: limits.scenario_size, flag: "--max-scenario-size" };
        let stamp = Stamp::of(path);
        let zip = ZipArchive::new(Cursor::new(disk::read(path, bound)?)).map_err(damaged)?;
        if zip.len() > MOST_ENTRIES {
            return Err(format!("a scenario may hold at most {MOST_ENTRIES} files"));
        }
        let unpacked = zip.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX);
        bound.check(unpacked).map_err(|cause| format!("unpacked, {cause}"))?;
        let mut entries = BTreeMap::new();
        for (index, name) in zip.file_names().enumerate() {
            // Some of Windows' own tools write backslashes.
            let name = name.map_err(damaged)?.replace('\\', "/");
            let name = name.trim_start_matches("./");
            if name.starts_with('/') || name.split('/').any(|part| part == "..") {
                return Err(format!("holds {name:?}, which lies outside the scenario"));
            }
            if !name.is_empty() && !name.ends_with('/') && !name.split('/').any(role::is_hidden) {
                entries.insert(name.to_owned(), index);
            }
        }
        Ok(Self { zip: Mutex::new(zip), entries: without_wrapper(entries), stamp })
    }

    pub(super) fn is_current(&self, path: &Path) -> bool {
        self.stamp.is_some() && self.stamp == Stamp::of(path)
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    pub(super) fn has(&self, path: &str) -> bool {
        self.entries.contains_key(path)
    }

    pub(super) fn read(&self, path: &str, bound: Bound) -> Result<Arc<[u8]>, String> {
        let index = *self.entries.get(path).ok_or("is not in the zip")?;
        let mut zip = self.zip.lock();
        let file = zip.by_index(index).map_err(cannot_read)?;
        if file.is_symlink() {
            return Err("is a link, which a zip may not hold; put a copy in its place".to_owned());
        }
        let size = file.size();
        bound.read(file, size)
    }
}

/// Zipping a folder puts that folder around everything.
fn without_wrapper(entries: BTreeMap<String, usize>) -> BTreeMap<String, usize> {
    let first = entries.keys().next().and_then(|path| path.split_once('/'));
    let Some((wrapper, _)) = first.filter(|(folder, _)| role::may_be_named(folder)) else {
        return entries;
    };
    let inside = |(path, index): (&String, &usize)| {
        Some((path.strip_prefix(wrapper)?.strip_prefix('/')?.to_owned(), *index))
    };
    let unwrapped: Option<BTreeMap<_, _>> = entries.iter().map(inside).collect();
    // A scenario may have nothing but its migrations.
    let has_role = |path: &String| role::of(path).is_some_and(|it| it.1 != role::FileRole::Unread);
    let is_wrapper =
        |inner: &BTreeMap<_, _>| !role::names_migrations(wrapper) || inner.keys().any(has_role);
    unwrapped.filter(is_wrapper).unwrap_or(entries)
}
