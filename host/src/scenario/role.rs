//! What a file is to a scenario, going by its path.

pub(super) const DATA: &str = "data";
pub(super) const RECORDINGS: &str = "recordings";
/// Scripts import packages from here.
pub(super) const LIBRARIES: &str = "_lib";

/// The kinds of file in the order of loading. A schema comes before the files that it gives types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FileRole {
    Schema,
    Plugin,
    Stubs,
    Recording,
    Data,
    DataScript,
    /// SQL that is no part of a schema or of the data, unless one of those includes it.
    Unread,
}

/// Editors and archivers leave such files beside the real ones.
pub(super) fn is_hidden(name: &str) -> bool {
    name.starts_with(['.', '#']) || name.starts_with("~$") || name == "__MACOSX"
}

/// Whether a folder in the root can be a named scenario, going by its name.
pub(super) fn may_be_named(folder: &str) -> bool {
    ![DATA, RECORDINGS, LIBRARIES, "node_modules", "target", "__pycache__"].contains(&folder)
}

/// Whether a folder has the name of one for migrations. Flyway's is in the singular.
pub(super) fn names_migrations(folder: &str) -> bool {
    ["migrations", "migration"].iter().any(|name| name.eq_ignore_ascii_case(folder))
}

/// The named scenario and the folder of migrations, with its `/`, that a path lies in.
pub(super) fn migration_folder(path: &str) -> Option<(&str, &str)> {
    let (first, rest) = path.split_once('/')?;
    if names_migrations(first) {
        return Some(("", &path[..=first.len()]));
    }
    let (second, _) = rest.split_once('/')?;
    (may_be_named(first) && names_migrations(second))
        .then(|| (first, &path[..first.len() + second.len() + 2]))
}

/// Whether a SQL file under this name could have been meant to be read.
pub(super) fn is_noticed(name: &str) -> bool {
    !name.starts_with('_') && (name == DATA || may_be_named(name))
}

/// Whether a file makes its folder a source project or a Python package, whose scripts are no plugins.
pub(super) fn marks_project(name: &str) -> bool {
    ["Cargo.toml", "package.json", "go.mod", "__init__.py"].contains(&name) || name.ends_with(".c")
}

/// Whether a script is only there to be imported. One that could declare a route is loaded too.
pub(super) fn is_helper(path: &str, content: &[u8]) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.starts_with('_')
        && !content.starts_with(b"\0asm")
        && memchr::memmem::find(content, b"stuntdb").is_none()
}

/// Why a file that looks like a plugin is not loaded.
pub(super) fn passed_over(path: &str) -> Option<&'static str> {
    let (stem, extension) = path.rsplit_once('.')?;
    let is_placed = matches!(of(&format!("{stem}.js")), Some((_, FileRole::Plugin)));
    match &*extension.to_ascii_lowercase() {
        _ if !is_placed || stem.ends_with(".d") => None,
        "ts" | "mts" | "cts" | "tsx" => Some(
            "is not loaded, since TypeScript must be built; move it into a project from `stuntdb new --lang ts`",
        ),
        "cjs" => Some("is not loaded; write it as an ES module, and name it .js or .mjs"),
        _ => None,
    }
}

/// Whether a folder is one for the files of a recording's named tests, such as `recordings/default`.
pub(super) fn holds_tests(folder: &str) -> bool {
    folder.split_once('/').is_some_and(|(first, rest)| first == RECORDINGS && !rest.contains('/'))
}

/// The named scenario that a file belongs to, which is empty for the root, and its role there.
pub(super) fn of(path: &str) -> Option<(&str, FileRole)> {
    let (scope, rest) = match path.split_once('/') {
        Some((folder, rest)) if may_be_named(folder) => (folder, rest),
        _ => ("", path),
    };
    let (folder, name) = rest.rsplit_once('/').unwrap_or(("", rest));
    let extension = name.rsplit_once('.')?.1;
    let role = match (folder, extension.to_ascii_lowercase().as_str()) {
        ("", _) if name.eq_ignore_ascii_case("schema.sql") => FileRole::Schema,
        ("", _) if name.eq_ignore_ascii_case("data.sql") => FileRole::DataScript,
        (DATA, "sql") => FileRole::DataScript,
        ("", "wasm" | "js" | "mjs" | "py") => FileRole::Plugin,
        ("", "yaml" | "yml") => FileRole::Stubs,
        (RECORDINGS, "yaml" | "yml") => FileRole::Recording,
        (_, "yaml" | "yml") if holds_tests(folder) => FileRole::Recording,
        (DATA, "csv" | "tsv" | "yaml" | "yml" | "json") => FileRole::Data,
        (_, "sql") => return path.split('/').all(is_noticed).then_some(("", FileRole::Unread)),
        // goose and Flyway also run migrations that are programs.
        (_, "go" | "java" | "kt")
            if migration_folder(path).is_some()
                && name.trim_start_matches('V').starts_with(|c: char| c.is_ascii_digit()) =>
        {
            return Some(("", FileRole::Unread));
        }
        _ => return None,
    };
    Some((scope, role))
}

/// The collection that a data set seeds.
pub(super) fn collection(path: &str) -> &str {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}
