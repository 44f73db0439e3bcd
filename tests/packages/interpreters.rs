//! The interpreters that a package keeps beside the binary. JavaScript stands for both here, and
//! `cargo xtask check-install` tries Python's.

use super::put_binary_into;
use crate::support::sql::rows;
use crate::support::tools::files_under;
use crate::support::{Scenario, Served, assert_contains, connect, kept, output_of, stuntdb};
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

const SCRIPT: &str = "import { sql } from 'stuntdb'; sql('select a from t', () => [{ a: 6 * 7 }]);";

#[tokio::test]
async fn a_script_runs_from_the_bundle_with_an_empty_cache_and_no_tools() {
    let bundle = tempfile::tempdir_in(kept("")).unwrap();
    output_of(stuntdb().args(["bundle", "--without-python"]).arg(bundle.path()));
    let [code, component] = ["cwasm", "wasm"].map(|end| files_under(bundle.path(), end).remove(0));

    // Package managers put a link on the PATH, far from the bundle.
    let (scenario, elsewhere) = (Scenario::of(&[("a.js", SCRIPT)]), Scenario::of(&[]));
    let link = elsewhere.path().join("stuntdb");
    symlink(put_binary_into(bundle.path()), &link).unwrap();
    let installed = |action: &str, cache: &str| {
        let mut command = Command::new(&link);
        command.arg(action).arg(scenario.path()).env("PATH", "");
        command.env("STUNTDB_CACHE", elsewhere.path().join(cache));
        command
    };
    let log_of_answering = async |cache| {
        let served = Served::spawn(installed("serve", cache).args(["--port", "0"]));
        assert_eq!(rows(&connect(&served.url("app")).await, "select a from t").await, ["42"]);
        served.wait_for_log("loaded a.js", 1);
        served.log()
    };

    let log = log_of_answering("first").await;
    assert!(!log.contains("compiling"), "{log}");

    // Files that anybody could have replaced are not used.
    let set_mode = |mode| {
        for file in [&code, &component] {
            fs::set_permissions(file, Permissions::from_mode(mode)).unwrap();
        }
    };
    set_mode(0o666);
    let refused = installed("check", "second").output().unwrap();
    assert_eq!(refused.status.code(), Some(1));
    let said = String::from_utf8([refused.stdout, refused.stderr].concat()).unwrap();
    assert_contains(&said, &["node is not installed"]);

    // In place of code that this processor cannot load, the component is compiled.
    set_mode(0o644);
    fs::write(&code, "for another processor").unwrap();
    assert_contains(&log_of_answering("third").await, &["compiling the JavaScript interpreter"]);
}
