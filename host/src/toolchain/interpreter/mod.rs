//! The components that run scripts. Each is built on first use from the SDK embedded here, by a
//! pinned tool, in a folder of the cache. No file of a scenario takes part.

mod cache;
mod tools;

use cache::InterpreterCache;
use include_dir::{Dir, DirEntry, include_dir};
use std::fmt::{self, Display};
use std::path::Path;
use std::{fs, io};

static JAVASCRIPT: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/javascript");
static PYTHON: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/python");
const WIT: &[u8] = include_bytes!("../../../wit/0.2.0/plugin.wit");

/// A component that runs scripts. It reads its script through the `script` interface on its
/// first call, which is always `routes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Interpreter {
    JavaScript,
    Python,
}

#[derive(Debug, thiserror::Error)]
enum InterpreterError {
    #[error("{what} is not installed, or not on the PATH; {remedy}")]
    Missing { what: &'static str, remedy: &'static str },
    #[error("{step} failed ({status}); {remedy}\n{said}")]
    Failed { step: &'static str, status: String, remedy: &'static str, said: String },
    #[error("cannot use the cache: {0}; name another folder with --cache")]
    Cache(#[from] io::Error),
}

impl Interpreter {
    pub(crate) fn for_file(name: &str) -> Option<Self> {
        match &*Path::new(name).extension()?.to_str()?.to_ascii_lowercase() {
            "js" | "mjs" => Some(Self::JavaScript),
            "py" => Some(Self::Python),
            _ => None,
        }
    }

    /// Changes with the embedded SDK and the pinned tool, so that compiled code can be found
    /// without reading the component.
    pub(crate) fn fingerprint(self) -> String {
        let mut hasher = blake3::Hasher::new();
        for (path, content) in self.sources() {
            hasher.update(path.as_os_str().as_encoded_bytes());
            hasher.update(blake3::hash(content).as_bytes());
        }
        format!("{:.32}", hasher.finalize().to_hex())
    }

    /// The component, built under `cache` on first use. Blocks.
    pub(crate) fn component(self, cache: &Path) -> Result<Vec<u8>, String> {
        self.find_or_build(cache)
            .map_err(|error| format!("cannot build the {self} interpreter: {error}"))
    }

    fn find_or_build(self, cache: &Path) -> Result<Vec<u8>, InterpreterError> {
        let waiting =
            || tracing::info!("waiting for another process to build the {self} interpreter");
        let folder = InterpreterCache::lock(cache, &self.to_string().to_lowercase(), waiting)?;
        let fingerprint = self.fingerprint();
        if let Some(component) = folder.find(&fingerprint) {
            return Ok(component);
        }
        tracing::info!("building the {self} interpreter, this once");
        let workshop = folder.workshop()?;
        for (path, content) in self.sources() {
            let path = workshop.path().join(path);
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::write(path, content)?;
        }
        let component = match self {
            Self::JavaScript => tools::javascript(workshop.path())?,
            Self::Python => tools::python(workshop.path())?,
        };
        folder.keep(&fingerprint, &component)?;
        Ok(component)
    }

    /// Lists every file that the build reads, with its path in the build's folder.
    fn sources(self) -> Vec<(&'static Path, &'static [u8])> {
        let sdk = match self {
            Self::JavaScript => &JAVASCRIPT,
            Self::Python => &PYTHON,
        };
        let mut sources = vec![(Path::new(tools::PLUGIN_WIT), WIT)];
        gather(sdk, &mut sources);
        sources.sort_unstable();
        sources
    }
}

impl Display for Interpreter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::JavaScript => "JavaScript",
            Self::Python => "Python",
        })
    }
}

/// Leaves out type declarations, and the bytecode that Python drops in a checkout.
fn gather(folder: &Dir<'static>, sources: &mut Vec<(&'static Path, &'static [u8])>) {
    for entry in folder.entries() {
        match entry {
            DirEntry::Dir(inner) => gather(inner, sources),
            DirEntry::File(file) => {
                if file.path().extension().is_some_and(|end| end != "ts" && end != "pyc") {
                    sources.push((file.path(), file.contents()));
                }
            }
        }
    }
}
