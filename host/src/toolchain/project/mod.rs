//! Source projects: folders of a scenario that native compilers turn into plugins.

mod compilers;
mod component;
mod sources;
mod status;
mod template;
mod watch;

use sources::BuildNote;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

pub(crate) use status::warnings;
pub(crate) use template::{Language, create};
pub(crate) use watch::watch;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ProjectError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("{} already exists; give the new plugin another --name, or move it away", .0.display())]
    Exists(PathBuf),
    #[error(
        "{0:?} cannot name a plugin; use lowercase letters, digits and _, start with a letter, and avoid names that a scenario reserves"
    )]
    Name(String),
    #[error("cannot build {}: {cause}", folder.display())]
    Build { folder: PathBuf, cause: BuildError },
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum BuildError {
    #[error("{what} is not installed, or not on the PATH; {remedy}")]
    Missing { what: &'static str, remedy: &'static str },
    #[error("{tool} failed\n{said}")]
    Compiler { tool: &'static str, said: String },
    #[error("the crate makes no WebAssembly; give its [lib] `crate-type = [\"cdylib\"]`")]
    NoLibrary,
    #[error("the compiler's output is not a plugin: {0:#}")]
    NoPlugin(anyhow::Error),
    #[error("it would replace {0}, which was not built from it; rename one of the two")]
    Foreign(String),
    #[error(transparent)]
    File(#[from] io::Error),
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> ProjectError {
    move |cause| ProjectError::File { path: path.to_owned(), cause }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Compiler {
    Cargo,
    Go,
    /// esbuild bundles the project from this entry file.
    Esbuild(&'static str),
    Clang,
}

#[derive(Debug)]
struct Project {
    folder: PathBuf,
    compiler: Compiler,
}

impl Project {
    fn at(folder: &Path) -> Option<Self> {
        let has = |name: &&str| folder.join(name).is_file();
        let compiler = if has(&"Cargo.toml") {
            Compiler::Cargo
        } else if has(&"go.mod") {
            Compiler::Go
        } else if has(&"package.json") {
            Compiler::Esbuild(["index.ts", "src/index.ts", "index.js"].into_iter().find(has)?)
        } else {
            entries(folder).ok()?.iter().any(|path| is_c(path)).then_some(Compiler::Clang)?
        };
        Some(Self { folder: folder.to_owned(), compiler })
    }

    /// Puts the plugin beside the project's folder, and returns its path.
    fn build(&self) -> Result<PathBuf, ProjectError> {
        tracing::info!("building {}", self.folder.display());
        let started = SystemTime::now();
        let compilers::Built { name, content, inputs } = compilers::compile(self)
            .map_err(|cause| ProjectError::Build { folder: self.folder.clone(), cause })?;
        let plugin = self.folder.with_file_name(&name);
        // An untouched plugin keeps its instances.
        if fs::read(&plugin).ok().is_none_or(|old| old != content) {
            // Renamed into place, so that a server never reads half of it.
            let draft = self.folder.with_file_name(format!(".{name}.{}", std::process::id()));
            fs::write(&draft, content).map_err(at(&draft))?;
            fs::rename(&draft, &plugin).map_err(at(&plugin))?;
        }
        let folder = self.folder.canonicalize().map_err(at(&self.folder))?;
        let inputs = inputs.iter().filter_map(|input| folder.join(input).canonicalize().ok());
        let is_made =
            |path: &PathBuf| path.components().any(|part| part.as_os_str() == "node_modules");
        let imports = inputs.filter(|path| !path.starts_with(&folder) && !is_made(path)).collect();
        BuildNote { plugin: name, started, imports }.write(&folder).map_err(at(&folder))?;
        Ok(plugin)
    }
}

fn is_c(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "c")
}

/// Lists a folder in order, without hidden files and what builds leave behind.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let made = ["target", "node_modules", "Cargo.lock", "package-lock.json"].contains(&&*name);
        if !made && !name.starts_with(['.', '#']) && !name.ends_with('~') {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// The folders that may be projects: those of the root, and those of each named scenario.
fn folders(scenario: &Path) -> Result<Vec<PathBuf>, ProjectError> {
    let within = |folder: &Path| {
        let all = entries(folder).map_err(at(folder))?.into_iter();
        Ok(Vec::from_iter(all.filter(|path| path.is_dir() && !path.ends_with("_lib"))))
    };
    let mut folders = Vec::new();
    for folder in within(scenario)? {
        let inner = if Project::at(&folder).is_some() { Vec::new() } else { within(&folder)? };
        folders.extend([folder].into_iter().chain(inner));
    }
    Ok(folders)
}

fn find(scenario: &Path) -> Result<Vec<Project>, ProjectError> {
    Ok(folders(scenario)?.iter().filter_map(|folder| Project::at(folder)).collect())
}

/// Builds every source project in the scenario, and returns the plugins' file names. Blocks.
pub(crate) fn build(scenario: &Path) -> Result<Vec<String>, ProjectError> {
    let name = |path: PathBuf| path.strip_prefix(scenario).unwrap_or(&path).display().to_string();
    find(scenario)?.iter().map(|project| project.build().map(name)).collect()
}
