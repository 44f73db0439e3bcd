//! The scenario that `stuntdb new` makes. The SDKs are on no registry, so each project carries one.

use super::sources::BUILD_NOTE;
use super::{ProjectError, at};
use include_dir::{Dir, DirEntry, include_dir};
use std::fs;
use std::path::{Path, PathBuf};

static RUST_SDK: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/rust/src");
static C_SDK: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/c");
static GO_SDK: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/embedded/go");

// `cargo package` leaves out any folder with a Cargo.toml, hence the `.in` of some names.
macro_rules! embedded {
    ($path:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/embedded/", $path))
    };
}

const TYPES: &str = embedded!("javascript/stuntdb.d.ts");
/// Files that a scenario may have already, and keeps as they are.
const SHARED: [&str; 3] = ["schema.sql", "stuntdb.d.ts", "jsconfig.json"];
/// Names that a scenario or an SDK has another use for.
const RESERVED: [&str; 5] = ["data", "recordings", "target", "node_modules", "stuntdb"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Language {
    Rust,
    Js,
    Ts,
    Python,
    C,
    Go,
}

impl Language {
    /// The template's own files, the one with the handler first.
    fn files(self) -> Vec<(&'static str, &'static str)> {
        let sdk_manifest = embedded!("rust/Cargo.toml.in");
        let sdk_manifest = sdk_manifest.split("\n[dev-dependencies]").next().unwrap_or_default();
        match self {
            Self::Rust => vec![
                ("books/src/lib.rs", embedded!("templates/rust/lib.rs")),
                ("books/Cargo.toml", embedded!("templates/rust/Cargo.toml.in")),
                ("books/stuntdb-sdk/Cargo.toml", sdk_manifest),
                (".gitignore", "/books.wasm\ntarget/\n"),
            ],
            Self::Js => vec![
                ("books.js", embedded!("templates/js/books.js")),
                ("jsconfig.json", embedded!("templates/js/jsconfig.json")),
                ("stuntdb.d.ts", TYPES),
            ],
            Self::Ts => vec![
                ("books/index.ts", embedded!("templates/ts/index.ts")),
                ("books/package.json", embedded!("templates/ts/package.json")),
                ("books/tsconfig.json", embedded!("templates/ts/tsconfig.json")),
                ("books/stuntdb.d.ts", TYPES),
                (".gitignore", "/books.js\nnode_modules/\n"),
            ],
            Self::Python => vec![("books.py", embedded!("templates/python/books.py"))],
            Self::C => vec![
                ("books/plugin.c", embedded!("templates/c/plugin.c")),
                (".gitignore", "/books.wasm\n"),
            ],
            Self::Go => vec![
                ("books/main.go", embedded!("templates/go/main.go")),
                ("books/go.mod", embedded!("templates/go/go.mod.in")),
                (".gitignore", "/books.wasm\n"),
            ],
        }
    }

    fn sdk(self) -> Option<(&'static str, &'static Dir<'static>)> {
        match self {
            Self::Rust => Some(("books/stuntdb-sdk/src", &RUST_SDK)),
            Self::C => Some(("books/stuntdb", &C_SDK)),
            Self::Go => Some(("books/stuntdb", &GO_SDK)),
            Self::Js | Self::Ts | Self::Python => None,
        }
    }
}

/// Makes a working scenario with one plugin, or adds a plugin to one, and returns what to do next.
pub(crate) fn create(
    scenario: &Path,
    language: Language,
    name: &str,
) -> Result<String, ProjectError> {
    let is_allowed = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || it == '_';
    if !name.starts_with(|it: char| it.is_ascii_lowercase())
        || !name.chars().all(is_allowed)
        || RESERVED.contains(&name)
    {
        return Err(ProjectError::Name(name.to_owned()));
    }
    let rivals = ["", ".js", ".py", ".wasm"].map(|ending| scenario.join(format!("{name}{ending}")));
    if let Some(taken) = rivals.into_iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(ProjectError::Exists(taken));
    }
    let mut own = language.files();
    own.push(("schema.sql", embedded!("templates/schema.sql")));
    // Tables would change what an existing scenario answers.
    let is_new = super::entries(scenario).unwrap_or_default().is_empty();
    own.extend(is_new.then_some(("tables.yaml", embedded!("templates/tables.yaml"))));
    own.retain(|(path, _)| !(SHARED.contains(path) && scenario.join(path).exists()));
    let named = |text: &str| text.replacen("books", name, 1);
    let content = |path: &str, text: &str| match path {
        ".gitignore" => {
            let old = fs::read(scenario.join(path)).unwrap_or_default();
            let (lines, known) = (named(text) + BUILD_NOTE, String::from_utf8_lossy(&old));
            let new = lines
                .lines()
                .filter(|line| known.lines().all(|it| it != *line))
                .map(|line| format!("{line}\n"));
            let gap = if old.is_empty() || old.ends_with(b"\n") { "" } else { "\n" };
            [&*old, gap.as_bytes(), String::from_iter(new).as_bytes()].concat()
        }
        "books/Cargo.toml" | "books/go.mod" | "books/package.json" => named(text).into_bytes(),
        _ => text.into(),
    };
    let mut files = Vec::from_iter(
        own.iter().map(|(path, text)| (scenario.join(named(path)), content(path, text))),
    );
    if let Some((folder, sdk)) = language.sdk() {
        gather(sdk, &scenario.join(named(folder)), &mut files);
    }
    for (path, content) in &files {
        let folder = path.parent().unwrap_or(scenario);
        fs::create_dir_all(folder).map_err(at(folder))?;
        fs::write(path, content).map_err(at(path))?;
    }

    let folder = scenario.to_string_lossy();
    let quoted = shlex::try_quote(&folder).unwrap_or_default();
    let verb = if matches!(language, Language::Js | Language::Python) { "serve" } else { "dev" };
    Ok(format!(
        "{} {folder}. Its handler is in {}.\nServe it, and each save takes effect at once:\n  \
         stuntdb {verb} {quoted}\nThen, from another terminal:\n  psql \
         postgres://stuntdb@127.0.0.1:5433/stuntdb -c 'select id, title from books where id = 1'",
        if is_new { "Made" } else { "Added a plugin to" },
        files[0].0.display()
    ))
}

fn gather(sdk: &Dir<'static>, into: &Path, files: &mut Vec<(PathBuf, Vec<u8>)>) {
    for entry in sdk.entries() {
        match entry {
            DirEntry::Dir(inner) => gather(inner, into, files),
            DirEntry::File(file) => files.push((into.join(file.path()), file.contents().into())),
        }
    }
}
