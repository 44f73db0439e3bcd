//! Runs the tests, after installing what they need.

use crate::{cargo, guests, output, root, setup};
use anyhow::Result;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const HOST: [&str; 2] = ["--package", "stuntdb"];
const E2E: [&str; 4] = ["--package", "stuntdb", "--test", "e2e"];

pub fn run(filter: Option<&str>) -> Result<()> {
    let source = filter.map(source_of_tests).transpose()?;
    let is_needed = |signs: &[&str]| {
        source.as_ref().is_none_or(|source| signs.iter().any(|sign| source.contains(sign)))
    };
    let needs = setup::FOR_TESTS.iter().filter(|(_, signs)| is_needed(signs));
    setup::install(&Vec::from_iter(needs.map(|(need, _)| *need)))?;
    if is_needed(&["guests"]) {
        guests::rustc()?;
    }
    let test = |selection: &[&str]| {
        crate::run(
            cargo().args(["test", "--locked", "--no-fail-fast"]).args(selection).args(filter),
        )
    };
    // Each runs even if an earlier one has failed.
    test(&guests::NATIVE).and(test(&HOST)).and(test(&E2E))
}

/// The Rust source of each folder of `tests/` that has a test which the filter selects, and of the
/// files that they import from other folders of tests.
fn source_of_tests(filter: &str) -> Result<String> {
    let list = [filter, "--", "--list", "--format=terse"];
    let listed = output(cargo().args(["test", "--locked"]).args(E2E).args(list))?;
    let folders = BTreeSet::from_iter(listed.lines().filter_map(|it| Some(it.split_once("::")?.0)));
    let read = |path: &str| source_under(&root().join("tests").join(path));
    let own: String = folders.into_iter().map(read).collect::<Result<_>>()?;
    let imports = own.split("use crate::").skip(1).filter_map(|import| {
        let mut path = import.split([':', ';']).filter(|part| !part.is_empty());
        Some(format!("{}/{}.rs", path.next().filter(|it| *it != "support")?, path.next()?))
    });
    let imported: String = imports.map(|file| read(&file)).collect::<Result<_>>()?;
    Ok(own + &imported)
}

fn source_under(path: &Path) -> Result<String> {
    if path.is_dir() {
        fs::read_dir(path)?.map(|entry| source_under(&entry?.path())).collect()
    } else if path.is_file() && path.extension().is_some_and(|extension| extension == "rs") {
        Ok(fs::read_to_string(path)?)
    } else {
        Ok(String::new())
    }
}
