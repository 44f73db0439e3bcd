//! The manual's general pages. Those about one area are run by that area's tests.

mod architecture;
mod library;

use crate::support::{Scenario, assert_contains, docs, kept, output_of, root, stuntdb};
use std::path::Path;
use std::process::Command;

#[test]
fn getting_started_prints_what_it_says() {
    let folder = Scenario::of(&[]);
    let binary = stuntdb().get_program().to_owned();
    let tools = Path::new(&binary).parent().unwrap().display();
    let path = format!("{tools}:{}", std::env::var("PATH").unwrap());
    for script in docs::blocks("docs/getting-started.md", "sh") {
        let mut shell = Command::new("bash");
        shell.args(["-ec", &format!("exec 2>&1\n{script}")]).current_dir(folder.path());
        let output = output_of(shell.env("PATH", &path).env("STUNTDB_CACHE", kept("cache")));
        let promised: Vec<_> = script.lines().filter_map(|line| line.strip_prefix("# ")).collect();
        assert!(!promised.is_empty());
        assert_contains(&output, &promised);
    }
}

#[test]
fn the_control_calls_of_the_testing_page_pass() {
    let script = docs::blocks("docs/testing.md", "sql").concat();
    let folder = Scenario::of(&[("test.sql", &script)]);
    let psql = ["--", "psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-f", "test.sql"];
    assert_eq!(
        output_of(stuntdb().args(["run", "."]).args(psql).current_dir(folder.path())),
        "2\n"
    );
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let link = regex::Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    let pages = std::fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|it| it == "md"));
    for page in pages.chain([root().join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for found in link.captures_iter(&prose) {
            let target =
                if found[1].is_empty() { page.clone() } else { page.with_file_name(&found[1]) };
            assert!(target.exists(), "{page:?} links to {}", &found[0]);
            let Some(anchor) = found.get(2) else { continue };
            let slug = |line: &str| {
                let title = line.strip_prefix('#')?.trim_start_matches(['#', ' ']).to_lowercase();
                Some(
                    title
                        .replace(' ', "-")
                        .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), ""),
                )
            };
            let text = std::fs::read_to_string(&target).unwrap();
            let mut slugs = text.lines().filter_map(slug);
            assert!(slugs.any(|slug| slug == anchor.as_str()), "{page:?} links to {}", &found[0]);
        }
    }
}
