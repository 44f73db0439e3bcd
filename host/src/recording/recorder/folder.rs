//! The files of one recording. Each is whole at every moment, however the process ends.

use super::layout::{Earlier, Texts};
use super::log::Unwritten;
use crate::Limits;
use crate::files::{Files, LoadContext, Problem, decode};
use crate::recording::index::Index;
use crate::sql::{Normalizer, Schema};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) struct Folder {
    root: PathBuf,
    name: String,
    /// The recording's files at the start, by their paths from `recordings/`.
    pub before: Vec<String>,
    published: bool,
    /// What the hidden twin of the recording lacks, if there is a twin.
    twin_lacks: Option<String>,
    _lock: File,
}

/// The folder as it will be once the texts are written.
struct Preview<'a>(&'a Path, &'a Texts);

impl Files for Preview<'_> {
    fn read(&self, from: &str, path: &str) -> Result<Arc<[u8]>, String> {
        let path = Path::new(from.strip_prefix("recordings/").unwrap_or(from)).with_file_name(path);
        let is_inside = path.components().all(|it| matches!(it, std::path::Component::Normal(_)))
            && !self.0.join(&path).is_symlink();
        match self.1.get(&path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")) {
            Some(text) => Ok(text.as_bytes().into()),
            None if is_inside => {
                fs::read(self.0.join(path)).map(Arc::from).map_err(|error| error.to_string())
            }
            None => Err("it is outside the recording".into()),
        }
    }
}

fn yaml_files(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let names = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    names.filter(|name| {
        !name.starts_with('.') && (name.ends_with(".yaml") || name.ends_with(".yml"))
    })
}

impl Folder {
    pub(super) fn open(scenario: &Path, name: &str) -> io::Result<Self> {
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
        let tests = yaml_files(&root.join(name)).map(|file| format!("{name}/{file}"));
        let before =
            target.exists().then(|| format!("{name}.yaml")).into_iter().chain(tests).collect();
        Ok(Self {
            root,
            name: name.to_owned(),
            before,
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

    fn replace(&self, path: &str, text: &str, durably: bool) -> io::Result<()> {
        let (draft, path) = (self.hidden("draft"), self.root.join(path));
        fs::create_dir_all(path.parent().unwrap_or(&self.root))?;
        let mut file = fresh(&draft)?;
        file.write_all(text.as_bytes())?;
        if durably {
            file.sync_data()?;
        }
        fs::rename(draft, path)
    }

    /// Adds to the recording in time proportional to what is added: the text goes to the end of a
    /// hidden twin, which then changes places with the recording.
    pub(super) fn append(&mut self, pending: &Unwritten) -> io::Result<()> {
        pending.files.iter().try_for_each(|(path, content)| self.replace(path, content, false))?;
        let (twin, target) = (self.hidden("twin"), self.target());
        if pending.text.is_empty() {
            return Ok(());
        }
        if !self.published {
            self.replace(&format!("{}.yaml", self.name), &pending.text, false)?;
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
        match crate::platform::exchange(&twin, &target) {
            Ok(()) => self.twin_lacks = Some(pending.text.clone()),
            // Where the file system cannot exchange two files, the next twin is a new copy.
            Err(_) => fs::rename(twin, target)?,
        }
        Ok(())
    }

    /// Reads a file of the recording as it will be once the texts are written.
    pub(super) fn load(
        &self,
        path: &str,
        texts: &Texts,
        limits: &Limits,
    ) -> Result<Earlier, Problem> {
        let (files, name) = (Preview(&self.root, texts), format!("recordings/{path}"));
        let bytes =
            files.read("recordings/", path).map_err(|cause| Problem::new(&name, None, cause))?;
        let normalizer = &Normalizer::new(limits.statement_size, limits.statement_depth);
        let context = LoadContext { limits, normalizer, schema: &Schema::default(), files: &files };
        let (handler, content) = crate::recording::parse(&name, &bytes, false, context)?;
        Ok(Earlier {
            text: decode(&name, &bytes)?,
            header: handler.server_info().cloned().unwrap_or_default(),
            content,
        })
    }

    /// Loads the texts as replay would, together with the files that stay as they are.
    pub(super) fn check(
        &self,
        texts: &Texts,
        staying: BTreeMap<String, Earlier>,
        limits: &Limits,
    ) -> Result<(), Problem> {
        let mut files = Vec::new();
        for path in texts.keys().filter(|it| it.ends_with(".yaml")) {
            files.push(Arc::new(self.load(path, texts, limits)?.content));
        }
        files.extend(
            staying
                .into_iter()
                .filter(|it| !texts.contains_key(&it.0))
                .map(|it| Arc::new(it.1.content)),
        );
        let mut problems = Vec::new();
        Index::new(files, &mut problems);
        problems.retain(|it| {
            it.file.strip_prefix("recordings/").is_some_and(|path| texts.contains_key(path))
        });
        problems.pop().map_or(Ok(()), Err)
    }

    /// Writes the files that have changed, and removes the CSV files that no recording uses any more.
    pub(super) fn finish(&self, texts: &Texts) -> io::Result<()> {
        // Rows come before the files that name them.
        let (sheets, others): (Vec<_>, Vec<_>) =
            texts.iter().partition(|it| it.0.ends_with(".csv"));
        for (path, text) in sheets.into_iter().chain(others) {
            if fs::read(self.root.join(path)).ok().as_deref() != Some(text.as_bytes()) {
                self.replace(path, text, !path.contains('/'))?;
            }
        }
        let folder = self.root.join(&self.name);
        let names = fs::read_dir(&folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        let mut stale = Vec::from_iter(names.filter(|file| is_ours(file)));
        // A copy of the recording under another name still needs them.
        let users = yaml_files(&self.root)
            .map(|it| self.root.join(it))
            .chain(yaml_files(&folder).map(|it| folder.join(it)));
        for user in users {
            if !stale.is_empty() {
                let text = String::from_utf8_lossy(&fs::read(user)?).into_owned();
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
