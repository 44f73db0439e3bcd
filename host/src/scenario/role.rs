//! What a file is to a scenario, going by its path.

pub(super) const DATA: &str = "data";
pub(super) const RECORDINGS: &str = "recordings";

/// The kinds of file in the order of loading. A schema comes before the files that it gives types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FileRole {
    Schema,
    Plugin,
    Stubs,
    Recording,
    Data,
    DataScript,
}

/// Editors and archivers leave such files beside the real ones.
pub(super) fn is_hidden(name: &str) -> bool {
    name.starts_with(['.', '#']) || name.starts_with("~$") || name == "__MACOSX"
}

/// Whether a folder in the root can be a named scenario, going by its name.
pub(super) fn may_be_named(folder: &str) -> bool {
    ![DATA, RECORDINGS, "node_modules", "target", "__pycache__"].contains(&folder)
}

/// Whether a file makes its folder a source project, whose scripts are no plugins.
pub(super) fn marks_project(name: &str) -> bool {
    ["Cargo.toml", "package.json", "go.mod"].contains(&name) || name.ends_with(".c")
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
        ("", "wasm" | "js" | "py") => FileRole::Plugin,
        ("", "yaml" | "yml") => FileRole::Stubs,
        (RECORDINGS, "yaml" | "yml") => FileRole::Recording,
        (_, "yaml" | "yml") if holds_tests(folder) => FileRole::Recording,
        (DATA, "csv" | "tsv" | "yaml" | "yml" | "json") => FileRole::Data,
        _ => return None,
    };
    Some((scope, role))
}

/// The collection that a data set seeds.
pub(super) fn collection(path: &str) -> &str {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}
