//! Finds the projects whose plugins are missing or out of date, and plugins that no project makes any more.

use super::sources::{BuildNote, small_text, sources};
use super::{Compiler, Project, folders};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A checkout writes a plugin that is kept in git, and its sources, in any order within about this time.
const CHECKOUT_TIME: Duration = Duration::from_secs(2);

/// Says what is amiss, a sentence each. It runs nothing.
pub(crate) fn warnings(scenario: &Path) -> Vec<String> {
    let folders = folders(scenario).unwrap_or_default();
    let shown = |path: &Path| path.strip_prefix(scenario).unwrap_or(path).display().to_string();
    let remedy =
        format!("run `stuntdb build {}`, or give `run` the flag --build", scenario.display());
    let (mut warnings, mut made) = (Vec::new(), BTreeSet::new());
    for project in folders.iter().filter_map(|folder| Project::at(folder)) {
        let (plugin, note) = (project.plugin(), BuildNote::read(&project.folder));
        let Ok(written) = plugin.metadata().and_then(|it| it.modified()) else {
            warnings.push(format!(
                "the project {} is not built, so its handlers do not answer; {remedy}",
                shown(&project.folder)
            ));
            continue;
        };
        let (imports, built) = note.map_or((Vec::new(), written + CHECKOUT_TIME), |it| {
            (it.imports, it.started.max(written))
        });
        if let Some(newer) =
            sources(&project.folder, &imports).iter().find(|it| it.modified > Some(built))
        {
            warnings.push(format!(
                "{} is stale: {} has changed since it was built; {remedy}",
                shown(&plugin),
                shown(&newer.path)
            ));
        }
        made.insert(plugin);
    }
    let noted = folders.iter().filter_map(|folder| {
        Some(folder.with_file_name(Path::new(&BuildNote::read(folder)?.plugin).file_name()?))
    });
    let parents = BTreeSet::from_iter(made.iter().filter_map(|it| it.parent()));
    let once_made = BTreeSet::from_iter(noted.chain(parents.into_iter().flat_map(ignored_plugins)));
    for leftover in once_made.difference(&made).filter(|it| it.is_file()) {
        warnings.push(format!(
            "{} still answers, but no project makes it any more; delete it if it is a leftover",
            shown(leftover)
        ));
    }
    warnings
}

/// The plugins that `new` has listed in a folder's `.gitignore`.
fn ignored_plugins(folder: &Path) -> Vec<PathBuf> {
    let text = small_text(&folder.join(".gitignore")).unwrap_or_default();
    let names = text.lines().filter_map(|line| line.trim().strip_prefix('/'));
    names
        .filter(|name| !name.contains('/') && (name.ends_with(".wasm") || name.ends_with(".js")))
        .map(|name| folder.join(name))
        .collect()
}

impl Project {
    /// Where its next build will put the plugin.
    fn plugin(&self) -> PathBuf {
        let folder = self.folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let name = match self.compiler {
            Compiler::Cargo => crate_name(&self.folder).unwrap_or(folder) + ".wasm",
            Compiler::Go | Compiler::Clang => folder + ".wasm",
            Compiler::Esbuild(_) => folder + ".js",
        };
        self.folder.with_file_name(name)
    }
}

/// Asking cargo would run it, which only `build` and `dev` may do.
fn crate_name(folder: &Path) -> Option<String> {
    let manifest = small_text(&folder.join("Cargo.toml"))?;
    let name_in = |section: &str| {
        let lines =
            manifest.lines().map(str::trim).skip_while(|line| !line.starts_with(section)).skip(1);
        let mut pairs =
            lines.take_while(|line| !line.starts_with('[')).filter_map(|line| line.split_once('='));
        Some(
            pairs
                .find(|(key, _)| key.trim() == "name")?
                .1
                .split(['"', '\''])
                .nth(1)?
                .replace(['-', '/'], "_"),
        )
    };
    name_in("[lib]").or_else(|| name_in("[package]"))
}
