//! The files of a scenario, in a folder or in a zip.

use super::archive::Archive;
use super::disk::{self, Bound, MOST_ENTRIES, Stamp, cannot_read};
use super::role::{self, DATA, RECORDINGS};
use crate::Limits;
use crate::files::Problem;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Folders of migrations are followed this many levels down.
const DEEPEST_MIGRATIONS: usize = 6;
/// In the folders that are no part of a scenario, this many names are looked at for stray SQL.
const MOST_STRAY_ENTRIES: usize = 2_000;

pub(super) enum Tree {
    /// The path of the folder, with every link resolved.
    Folder(PathBuf),
    Zip(Box<Archive>),
}

#[derive(Default)]
pub(super) struct FolderListing {
    pub files: Vec<String>,
    /// The folders in which a change matters.
    pub folders: Vec<PathBuf>,
    /// The folders that cannot be listed.
    pub problems: Vec<Problem>,
    seen: usize,
    /// The folders that were not walked, each ending in `/`.
    others: VecDeque<String>,
}

impl Tree {
    /// `before` is what an earlier call gave, which saves reading an unchanged zip again.
    pub(super) fn open(
        path: &Path,
        before: Option<Arc<Self>>,
        limits: &Limits,
    ) -> Result<Arc<Self>, String> {
        let real = path.canonicalize().map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => {
                "there is no such scenario; name a folder or a .zip, or make one with `stuntdb new`"
                    .to_owned()
            }
            _ => cannot_read(error),
        })?;
        match before {
            _ if real.is_dir() => Ok(Self::Folder(real).into()),
            _ if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("zip")) => {
                Err("a scenario is a folder or a .zip; name the folder that holds this file".into())
            }
            Some(tree) if matches!(&*tree, Self::Zip(archive) if archive.is_current(&real)) => {
                Ok(tree)
            }
            _ => Archive::open(&real, limits).map(|archive| Self::Zip(Box::new(archive)).into()),
        }
    }

    /// The files that may have a role, with `/` between the parts of each path.
    pub(super) fn list(&self) -> Result<FolderListing, String> {
        let mut listing = FolderListing::default();
        match self {
            Self::Folder(root) => listing.walk(root, "")?,
            Self::Zip(archive) => listing.files = archive.paths().map(str::to_owned).collect(),
        }
        let in_project = |path: &str| {
            let (folder, name) = path.split_once('/')?;
            let marks = role::may_be_named(folder) && !name.contains('/');
            (marks && role::marks_project(name)).then(|| folder.to_owned())
        };
        let projects: foldhash::HashSet<_> =
            listing.files.iter().filter_map(|path| in_project(path)).collect();
        let is_kept = |path: &String| {
            !path.split_once('/').is_some_and(|(folder, _)| projects.contains(folder))
        };
        listing.files.retain(is_kept);
        listing.others.retain(is_kept);
        if let Self::Folder(root) = self {
            listing.find_stray_sql(root);
        }
        Ok(listing)
    }

    /// The names in any folder, in order. That of a folder ends in `/`.
    pub(super) fn entries(&self, folder: &str) -> Vec<String> {
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let names: BTreeSet<_> = match self {
            Self::Folder(root) => {
                let entries = within(root, folder).ok().and_then(|it| it.read_dir().ok());
                let name = |entry: std::fs::DirEntry| {
                    Some(
                        entry.file_name().into_string().ok()?
                            + if entry.path().is_dir() { "/" } else { "" },
                    )
                };
                entries
                    .into_iter()
                    .flatten()
                    .flatten()
                    .take(MOST_ENTRIES)
                    .filter_map(name)
                    .collect()
            }
            Self::Zip(archive) => {
                let first = |path: &str| {
                    Some(path.strip_prefix(&prefix)?.split_inclusive('/').next()?.to_owned())
                };
                archive.paths().filter_map(first).collect()
            }
        };
        names.into_iter().filter(|name| !role::is_hidden(name)).collect()
    }

    pub(super) fn has_file(&self, path: &str) -> bool {
        match self {
            Self::Folder(root) => root.join(path).is_file(),
            Self::Zip(archive) => archive.has(path),
        }
    }

    pub(super) fn stamp(&self, path: &str) -> Option<Stamp> {
        match self {
            Self::Folder(root) => Stamp::of(&root.join(path)),
            Self::Zip(archive) => archive.stamp,
        }
    }

    /// The folder in which a file really lies.
    pub(super) fn folder_of(&self, path: &str) -> Option<PathBuf> {
        let Self::Folder(root) = self else { return None };
        Some(within(root, path).ok()?.parent()?.to_owned())
    }

    pub(super) fn read(&self, path: &str, bound: Bound) -> Result<Arc<[u8]>, String> {
        match self {
            Self::Folder(root) => disk::read(&within(root, path)?, bound),
            Self::Zip(archive) => archive.read(path, bound),
        }
    }
}

fn within(root: &Path, path: &str) -> Result<PathBuf, String> {
    let real = root.join(path).canonicalize().map_err(cannot_read)?;
    if !real.starts_with(root) {
        return Err("is a link that leads outside the scenario; put a copy in its place".into());
    }
    Ok(real)
}

impl FolderListing {
    /// Lists the files of the folder at `prefix`, which is empty or ends in `/`.
    fn walk(&mut self, root: &Path, prefix: &str) -> Result<(), String> {
        let opened = within(root, prefix)
            .and_then(|folder| Ok((folder.read_dir().map_err(cannot_read)?, folder)));
        let (entries, folder) = match opened {
            Ok(opened) => opened,
            Err(cause) if prefix.is_empty() => return Err(cause),
            Err(cause) => {
                self.problems.push(Problem::new(prefix, None, cause));
                return Ok(());
            }
        };
        self.folders.push(folder);
        let last = prefix.trim_end_matches('/').rsplit('/').next().unwrap_or_default();
        for entry in entries.flatten() {
            self.seen += 1;
            if self.seen > MOST_ENTRIES {
                return Err(format!("a scenario may hold at most {MOST_ENTRIES} files"));
            }
            let name = entry.file_name().to_string_lossy().into_owned();
            if role::is_hidden(&name) {
                continue;
            }
            let kind = entry.file_type();
            if !kind.is_ok_and(|it| it.is_dir() || (it.is_symlink() && entry.path().is_dir())) {
                self.files.push(format!("{prefix}{name}"));
                continue;
            }
            let holds_files = [DATA, RECORDINGS].contains(&&*name) && role::may_be_named(last);
            let inner = format!("{prefix}{name}/");
            let holds_migrations = role::migration_folder(&inner).is_some()
                && (role::may_be_named(&name) || name == DATA)
                && inner.matches('/').count() <= DEEPEST_MIGRATIONS;
            if holds_files
                || holds_migrations
                || last == RECORDINGS
                || (prefix.is_empty() && role::may_be_named(&name))
            {
                self.walk(root, &inner)?;
            } else if role::is_noticed(&name) {
                self.others.push_back(inner);
            }
        }
        Ok(())
    }

    /// Adds the SQL files of the other folders, the nearest first, so that they can get a warning.
    fn find_stray_sql(&mut self, root: &Path) {
        let mut left = MOST_STRAY_ENTRIES;
        while let Some(prefix) = self.others.pop_front().filter(|_| left > 0) {
            let entries = within(root, &prefix).ok().and_then(|folder| folder.read_dir().ok());
            for entry in entries.into_iter().flatten().flatten().take(left) {
                left -= 1;
                let name = entry.file_name().to_string_lossy().into_owned();
                if role::is_hidden(&name) || !role::is_noticed(&name) {
                    continue;
                }
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    self.others.push_back(format!("{prefix}{name}/"));
                } else if name.to_ascii_lowercase().ends_with(".sql") {
                    self.files.push(format!("{prefix}{name}"));
                }
            }
        }
    }
}
