//! The folder in which stuntdb keeps what it has compiled or fetched.
//!
//! That is native code, so it must be stuntdb's own work. It lives in folders that only this user
//! can enter.

use crate::platform::{self, mode, owner, user};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// One kind of content in the cache.
#[derive(Clone)]
pub(crate) struct CacheFolder {
    pub root: PathBuf,
    pub path: PathBuf,
}

impl CacheFolder {
    /// Opens the folder `name` under the `given` root, or else under the user's own. If others
    /// could have written to it, the entries that `is_content` picks are removed.
    pub(crate) fn open(
        given: Option<&Path>,
        name: &str,
        is_content: fn(&Path) -> bool,
    ) -> Result<Self, String> {
        let open = |root: PathBuf| {
            let folder = Self { path: root.join(name), root };
            folder.make_private(is_content).map_err(|error| folder.unusable(&error))?;
            Ok(folder)
        };
        if let Some(root) = given {
            return open(root.to_owned());
        }
        // Containers often run as a user without a home.
        let usual = dirs::cache_dir().and_then(|all| open(all.join("stuntdb")).ok());
        usual.map_or_else(|| open(std::env::temp_dir().join(format!("stuntdb-{}", user()))), Ok)
    }

    pub(crate) fn unusable(&self, error: &io::Error) -> String {
        format!(
            "cannot use the cache {}: {error}; name another folder with --cache",
            self.root.display()
        )
    }

    fn make_private(&self, is_content: fn(&Path) -> bool) -> io::Result<()> {
        const STICKY: u32 = 0o1000;
        platform::create_private_folder(&self.path)?;
        let (outer, inner) = (fs::metadata(&self.root)?, fs::symlink_metadata(&self.path)?);
        let open_to_all = mode(&outer) & 0o002 != 0 && mode(&outer) & STICKY == 0;
        let foreign = ![0, user()].contains(&owner(&outer)) || owner(&inner) != user();
        if open_to_all || foreign || !inner.is_dir() {
            return Err(io::Error::other(
                "it holds native code, and other users could write to it",
            ));
        }
        if mode(&inner) & 0o077 != 0 {
            // It was copied here or opened up since, so nothing in it is known to be our own.
            for entry in fs::read_dir(&self.path)?.flatten().filter(|it| is_content(&it.path())) {
                let removed = match entry.file_type()?.is_dir() {
                    true => fs::remove_dir_all(entry.path()),
                    false => fs::remove_file(entry.path()),
                };
                removed.or_else(|error| {
                    if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
                })?;
            }
            platform::set_mode(&self.path, 0o700)?;
        }
        Ok(())
    }
}
