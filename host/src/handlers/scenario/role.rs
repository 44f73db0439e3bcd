//! What a file is to a scenario, going by its path.

pub(super) const DATA: &str = "data";
pub(super) const RECORDINGS: &str = "recordings";

/// In the order of loading: a schema comes before the files that it gives types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Schema,
    Plugin,
    Stubs,
    Recording,
    Data,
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

/// The named scenario that a file belongs to, which is empty for the root, and its role there.
pub(super) fn of(path: &str) -> Option<(&str, Role)> {
    let (scope, rest) = match path.split_once('/') {
        Some((folder, rest)) if may_be_named(folder) => (folder, rest),
        _ => ("", path),
    };
    let (folder, name) = rest.rsplit_once('/').unwrap_or(("", rest));
    let extension = name.rsplit_once('.')?.1;
    let role = match (folder, extension.to_ascii_lowercase().as_str()) {
        ("", _) if name.eq_ignore_ascii_case("schema.sql") => Role::Schema,
        ("", "wasm" | "js" | "py") => Role::Plugin,
        ("", "yaml" | "yml") => Role::Stubs,
        (RECORDINGS, "yaml" | "yml") => Role::Recording,
        (DATA, "csv" | "tsv" | "yaml" | "yml" | "json") => Role::Data,
        _ => return None,
    };
    Some((scope, role))
}

/// The collection that a data set seeds.
pub(super) fn collection(path: &str) -> &str {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}
