//! The one build of each interpreter.

use crate::support::{Scenario, assert_contains, stuntdb};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

const JAVASCRIPT: &str = "import { sql } from 'stuntdb'; sql('select a from t', () => 1);";
const PYTHON: &str = "import stuntdb\nstuntdb.sql('select a from t')(lambda: 1)\n";

/// `stuntdb check`, run from within the scenario.
fn check(scenario: &Scenario, cache: &Path) -> Command {
    let mut command = stuntdb();
    command.args(["check", "."]).current_dir(scenario.path()).env("STUNTDB_CACHE", cache);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Whether it passed, and all that it said.
fn outcome(child: std::io::Result<std::process::Child>) -> (bool, String) {
    let output = child.unwrap().wait_with_output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// A folder for the PATH that holds only these shell scripts.
fn tools(scripts: &[(&str, &str)]) -> Scenario {
    let folder = Scenario::of(&[]);
    for (name, body) in scripts {
        // Written by a child: a file that this process had open could be busy for another test's.
        let write = r#"printf '#!/bin/sh\n%s\n' "$1" > "$0""#;
        let path = folder.path().join(name);
        assert!(
            Command::new("sh").args(["-c", write]).arg(&path).arg(body).status().unwrap().success()
        );
        fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
    }
    folder
}

fn refusal(file: &str, source: &str, scripts: &[(&str, &str)]) -> String {
    let (scenario, cache, tools) =
        (Scenario::of(&[(file, source)]), Scenario::of(&[]), tools(scripts));
    let (passed, said) = outcome(check(&scenario, cache.path()).env("PATH", tools.path()).spawn());
    assert!(!passed, "{said}");
    said
}

#[test]
fn a_missing_tool_is_named_with_the_command_that_installs_it() {
    let said = refusal("a.js", JAVASCRIPT, &[]);
    assert_contains(
        &said,
        &["a.js", "JavaScript interpreter", "node is not installed", "apt install npm"],
    );
    let said = refusal("a.js", JAVASCRIPT, &[("node", "exit 0")]);
    assert_contains(&said, &["npm is not installed", "apt install npm"]);
    let said = refusal("a.py", PYTHON, &[]);
    assert_contains(&said, &["a.py", "Python interpreter", "python3 is not installed"]);
    let said = refusal("a.py", PYTHON, &[("python3", r#"[ "$1" = --version ]"#)]);
    assert_contains(&said, &["pip is not installed", "apt install python3-pip"]);
}

#[test]
fn a_failed_install_shows_the_tools_own_words() {
    let offline = r#"case "$*" in *--version) ;; *) echo no route to registry >&2; exit 7;; esac"#;
    let said = refusal("a.js", JAVASCRIPT, &[("node", offline), ("npm", offline)]);
    assert_contains(&said, &["with npm failed", "check the network", "no route to registry"]);
    let said = refusal("a.py", PYTHON, &[("python3", offline)]);
    assert_contains(&said, &["with pip failed", "check the network", "no route to registry"]);
}

#[test]
fn no_tool_is_given_a_script_or_run_in_the_scenario() {
    // Notes all that it is given and can see, and succeeds without making anything.
    let spy =
        r#"PATH=/usr/bin:/bin; { echo "ran $* in $(pwd)"; grep -rl TELLTALE .; } >> "$SEEN"; :"#;
    let tools = tools(&[("node", spy), ("npm", spy), ("python3", spy)]);
    let scenario = Scenario::of(&[("telltale.js", "// TELLTALE"), ("telltale.py", "# TELLTALE")]);
    let cache = Scenario::of(&[]);
    let mut command = check(&scenario, cache.path());
    let (passed, said) =
        outcome(command.env("PATH", tools.path()).env("SEEN", cache.path().join("seen")).spawn());
    assert!(!passed, "{said}");

    let seen = cache.read("seen");
    assert_contains(&seen, &["ran ci ", "componentize-qjs", "pip install", "componentize_py"]);
    let name = scenario.path().file_name().unwrap().to_str().unwrap();
    assert!(!seen.contains("telltale") && !seen.contains(name), "{seen}");
}

#[test]
fn many_processes_build_once_and_later_ones_need_no_tool() {
    // With the scenario's settings, npm would fail.
    let scenario = Scenario::of(&[("a.js", JAVASCRIPT), (".npmrc", "dry-run=true\n")]);
    let cache = Scenario::of(&[]);
    let children: Vec<_> = (0..3).map(|_| check(&scenario, cache.path()).spawn()).collect();
    let (passed, said): (Vec<_>, String) = children.into_iter().map(outcome).unzip();
    assert_eq!(passed, [true; 3], "{said}");
    assert_eq!(said.matches("building the JavaScript interpreter").count(), 1, "{said}");

    let without_tools = || outcome(check(&scenario, cache.path()).env("PATH", "").spawn());
    assert!(without_tools().0);

    // A damaged component is built again, and not loaded.
    fs::remove_dir_all(cache.path().join("compiled")).unwrap();
    let mut component = fs::read(cache.path().join("javascript-interpreter/component")).unwrap();
    component[1000] ^= 1;
    cache.write("javascript-interpreter/component", component);
    assert_contains(&without_tools().1, &["node is not installed"]);
}
