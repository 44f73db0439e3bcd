//! The private folder of one throwaway server, and the user that the server runs as.

use super::last_lines;
use crate::cache::CacheFolder;
use crate::platform::{self, set_mode, set_owner};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const PREFIX: &str = "stuntdb-local-";

/// The id of the user and the group `nobody`. PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

/// A socket's whole path may have about 100 bytes.
const LONGEST_PARENT: usize = 50;

/// It holds the server's data, socket and log. Dropping it removes them.
pub(super) struct RunFolder {
    pub path: PathBuf,
    /// The user that the server runs as, if that is not our own.
    user: Option<u32>,
    /// The lock on the folder tells other processes that it is no leftover.
    _lock: File,
}

impl RunFolder {
    /// Also removes the folders that killed processes have left.
    pub(super) fn new() -> io::Result<Self> {
        let user = (platform::user() == 0).then_some(NOBODY);
        let fits = |it: &PathBuf| {
            it.as_os_str().len() <= LONGEST_PARENT && (user.is_none() || is_open_to_all(it))
        };
        let parent =
            std::env::temp_dir().canonicalize().ok().filter(fits).unwrap_or_else(|| "/tmp".into());
        remove_leftovers(&parent, user.unwrap_or(platform::user()));
        // It gets its real name only once it is locked.
        let draft = tempfile::Builder::new()
            .prefix("")
            .make_in(&parent, platform::create_new_private_folder);
        let draft = draft?.into_temp_path().keep()?;
        let lock = File::open(&draft)?;
        lock.lock()?;
        let path =
            parent.join(format!("{PREFIX}{}", draft.file_name().unwrap_or_default().display()));
        fs::rename(draft, &path)?;
        let folder = Self { path, user, _lock: lock };
        set_owner(&folder.path, user)?;
        Ok(folder)
    }

    /// A command of the server's. It gets none of our environment but what finds programs and libraries.
    pub(super) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let kept = std::env::vars_os().filter(|(name, _)| name == "LD_LIBRARY_PATH");
        let path = [std::env::var_os("PATH").unwrap_or_default(), "/usr/bin:/bin".into()]
            .join(OsStr::new(":"));
        command.env_clear().envs(kept).envs([
            ("PATH", &*path),
            ("LC_ALL", "C".as_ref()),
            ("TMPDIR", self.path.as_ref()),
        ]);
        if let Some(user) = self.user {
            platform::run_as(&mut command, user);
        }
        command.current_dir(&self.path);
        command
    }

    /// Gives the path by which the server's user can reach a program. If need be, the installation
    /// under `root` is linked into this folder.
    pub(super) fn reachable(&self, program: &Path, root: &Path) -> io::Result<PathBuf> {
        if self.user.is_none() || is_open_to_all(program) {
            return Ok(program.to_owned());
        }
        let mirror = self.path.join("programs");
        copy_tree(root, &mirror, None, true)?;
        Ok(mirror.join(program.strip_prefix(root).map_err(io::Error::other)?))
    }

    /// Makes the server's data folder as a copy of the cache's. The first time, `initialize` makes it.
    /// The cache has one for each build of `program` and each `recipe`.
    pub(super) fn data(
        &self,
        cache: &CacheFolder,
        (program, recipe): (&Path, &str),
        initialize: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<PathBuf> {
        let built = fs::metadata(program)?;
        let key = blake3::hash(
            format!("{program:?} {} {:?} {recipe}", built.len(), built.modified()?).as_bytes(),
        );
        let (cached, data) =
            (cache.path.join(format!("data-{:.16}", key.to_hex())), self.path.join("data"));
        if cached.is_dir() {
            copy_tree(&cached, &data, self.user, false)?;
            return Ok(data);
        }
        initialize(&data)?;
        keep_in_cache(cache, &cached, |draft| copy_tree(&data, draft, None, false))?;
        Ok(data)
    }

    /// Writes a file that only the server's user can read.
    pub(super) fn write(&self, name: &str, text: &str) -> io::Result<PathBuf> {
        let path = self.path.join(name);
        fs::write(&path, text)?;
        set_owner(&path, self.user).map(|()| path)
    }
}

impl Drop for RunFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}

/// Has `make` create a folder, which then appears in the cache whole or not at all.
pub(super) fn keep_in_cache(
    cache: &CacheFolder,
    place: &Path,
    make: impl FnOnce(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let draft = tempfile::tempdir_in(&cache.path)
        .map_err(|error| io::Error::other(cache.unusable(&error)))?;
    make(&draft.path().join("content"))?;
    // Another process may have been quicker.
    fs::rename(draft.path().join("content"), place)
        .or_else(|error| if place.is_dir() { Ok(()) } else { Err(error) })
}

/// Runs a command to its end with this input, and returns its output. A failure has its last words.
pub(super) fn run(command: &mut Command, input: &str) -> io::Result<String> {
    let name =
        Path::new(command.get_program()).file_name().unwrap_or_default().display().to_string();
    let spawned =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = spawned
        .map_err(|error| io::Error::new(error.kind(), format!("cannot run {name}: {error}")))?;
    // If it ends without reading, its status says why.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output()?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(io::Error::other(format!(
            "{name} failed: {}",
            last_lines(&[output.stdout, output.stderr].concat())
        ))),
    }
}

fn is_open_to_all(path: &Path) -> bool {
    path.ancestors().all(|part| fs::metadata(part).is_ok_and(|it| platform::mode(&it) & 0o001 != 0))
}

fn remove_leftovers(parent: &Path, owner: u32) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && entry.metadata().is_ok_and(|it| it.is_dir() && platform::owner(&it) == owner);
        if is_ours && File::open(entry.path()).is_ok_and(|it| it.try_lock().is_ok()) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// Copies a folder and gives the copy to `owner`. If it `links`, files are shared where they can be.
fn copy_tree(from: &Path, to: &Path, owner: Option<u32>, links: bool) -> io::Result<()> {
    fs::create_dir(to)?;
    set_mode(to, if links { 0o755 } else { 0o700 })?;
    set_owner(to, owner)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (kind, from, to) = (entry.file_type()?, entry.path(), to.join(entry.file_name()));
        if kind.is_dir() {
            copy_tree(&from, &to, owner, links)?;
        } else if kind.is_symlink() {
            platform::symlink(&fs::read_link(&from)?, &to)?;
        } else if !links || fs::hard_link(&from, &to).is_err() {
            fs::copy(&from, &to)?;
            owner.map_or(Ok(()), |_| set_owner(&to, owner))?;
        }
    }
    Ok(())
}
