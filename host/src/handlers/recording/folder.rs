//! The files of one recording. Each is whole at every moment, however the process ends.

use super::log::Pending;
use crate::handlers::data::decode;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

pub(super) struct Folder {
    root: PathBuf,
    name: String,
    /// What the recording held before, if it is being added to.
    earlier: String,
    published: bool,
    /// What the hidden twin of the recording lacks, if there is a twin.
    twin_lacks: Option<String>,
    _lock: File,
}

impl Folder {
    pub(super) fn open(scenario: &Path, name: &str, keep: bool) -> io::Result<Self> {
        let root = scenario.join("recordings");
        let (target, lock) =
            (root.join(format!("{name}.yaml")), root.join(format!(".{name}.lock")));
        if let Some(link) =
            [&root, &root.join(name), &target, &lock].into_iter().find(|path| path.is_symlink())
        {
            let message = format!(
                "{} is a symbolic link, and recordings stay inside their scenario",
                link.display()
            );
            return Err(io::Error::other(message));
        }
        fs::create_dir_all(&root)?;
        let lock = File::create(lock)?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(io::Error::other(
                "another stuntdb is writing it; give this one another --name",
            ));
        }
        let mut earlier = match fs::read(&target) {
            Ok(bytes) if keep => {
                decode(name, &bytes).map_err(|problem| io::Error::other(problem.message))?
            }
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => String::new(),
        };
        if !earlier.is_empty() {
            earlier += if earlier.ends_with('\n') { "---\n" } else { "\n---\n" };
        }
        Ok(Self {
            root,
            name: name.to_owned(),
            earlier,
            published: false,
            twin_lacks: None,
            _lock: lock,
        })
    }

    fn hidden(&self, ending: &str) -> PathBuf {
        self.root.join(format!(".{}.{ending}", self.name))
    }

    fn target(&self) -> PathBuf {
        self.root.join(format!("{}.yaml", self.name))
    }

    fn replace(&self, path: &Path, parts: &[&str], durably: bool) -> io::Result<()> {
        let draft = self.hidden("draft");
        let mut file = fresh(&draft)?;
        parts.iter().try_for_each(|part| file.write_all(part.as_bytes()))?;
        if durably {
            file.sync_data()?;
        }
        fs::rename(draft, path)
    }

    /// Adds to the recording in time proportional to what is added: the text goes to the end of a
    /// hidden twin, which then changes places with the recording.
    pub(super) fn append(&mut self, pending: &Pending) -> io::Result<()> {
        for (path, content) in &pending.files {
            fs::create_dir_all(self.root.join(&self.name))?;
            self.replace(&self.root.join(path), &[content], false)?;
        }
        let (twin, target) = (self.hidden("twin"), self.target());
        if pending.text.is_empty() {
            return Ok(());
        }
        if !self.published {
            self.replace(&target, &[&self.earlier, &pending.text], false)?;
            self.published = true;
            return Ok(());
        }
        let mut file = match self.twin_lacks.take() {
            Some(lacking) => {
                let mut file = File::options().append(true).open(&twin)?;
                file.write_all(lacking.as_bytes())?;
                file
            }
            None => {
                let mut file = fresh(&twin)?;
                io::copy(&mut File::open(&target)?, &mut file)?;
                file
            }
        };
        file.write_all(pending.text.as_bytes())?;
        let (here, flags) = (rustix::fs::CWD, rustix::fs::RenameFlags::EXCHANGE);
        match rustix::fs::renameat_with(here, &twin, here, &target, flags) {
            Ok(()) => self.twin_lacks = Some(pending.text.clone()),
            // Where the file system cannot exchange two files, the next twin is a new copy.
            Err(_) => fs::rename(twin, target)?,
        }
        Ok(())
    }

    /// Writes the recording as it is kept, and removes the CSV files that only its last version used.
    pub(super) fn finish(&mut self, text: &str, files: &BTreeSet<String>) -> io::Result<()> {
        self.replace(&self.target(), &[&self.earlier, text], true)?;
        let folder = self.root.join(&self.name);
        let beside = fs::read_dir(&self.root)?.flatten().map(|entry| entry.path());
        let others = beside.filter(|path| {
            path.is_file()
                && *path != self.target()
                && path.extension().is_some_and(|e| e == "yaml" || e == "yml")
        });
        let mut stale: Vec<String> = (fs::read_dir(&folder).into_iter().flatten().flatten())
            .filter_map(|entry| entry.file_name().into_string().ok())
            .filter(|file| {
                is_ours(file)
                    && !files.contains(&format!("{}/{file}", self.name))
                    && !self.earlier.contains(file)
            })
            .collect();
        // A copy of the recording under another name still needs them.
        for other in others {
            if !stale.is_empty() {
                let text = String::from_utf8_lossy(&fs::read(other)?).into_owned();
                stale.retain(|file| !text.contains(file));
            }
        }
        stale.iter().try_for_each(|file| fs::remove_file(folder.join(file)))?;
        // Fails, as it should, unless the folder is empty.
        let _ = fs::remove_dir(folder);
        Ok(())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        for ending in ["twin", "draft", "lock"] {
            let _ = fs::remove_file(self.hidden(ending));
        }
    }
}

/// A new file, whatever was there: opening would follow a link.
fn fresh(path: &Path) -> io::Result<File> {
    let _ = fs::remove_file(path);
    File::create_new(path)
}

/// Whether a file is named as the recorder names them, and so was not put there by hand.
fn is_ours(file: &str) -> bool {
    let hash = file.strip_suffix(".csv").and_then(|stem| stem.rsplit_once('-'));
    hash.is_some_and(|(_, hash)| {
        hash.len() == 16 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
    })
}
