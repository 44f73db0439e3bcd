use super::{BOOK, command, failure_of, new, rows};
use crate::support::{Scenario, Served, assert_contains, connect, docs, kept, output_of, stuntdb};
use std::path::Path;
use std::process::Command;

pub async fn assert_answers_dune(scenario: &Scenario) {
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("test")).await;
    let row = client.query_one(BOOK, &[&1_i64]).await.unwrap();
    assert_eq!((row.get::<_, i64>("id"), row.get::<_, &str>("title")), (1, "Dune"));
    assert_eq!(rows(&client, "SELECT id, title FROM books WHERE id = 1").await, ["1|Dune"]);
    assert!(client.query(BOOK, &[&2_i64]).await.unwrap().is_empty());
}

/// Rust's template is the first step of the test in `rust.rs`.
macro_rules! templates {
    ($($test:ident: $language:literal => $printed:literal,)*) => {$(
        #[tokio::test]
        async fn $test() {
            let scenario = new($language);
            assert_eq!(output_of(&mut command("build", &scenario)), $printed);
            assert_answers_dune(&scenario).await;
        }
    )*};
}

templates! {
    the_javascript_template_answers: "js" => "",
    the_python_template_answers: "python" => "",
    the_typescript_template_builds_and_answers: "ts" => "built books.js\n",
    the_c_template_builds_and_answers: "c" => "built books.wasm\n",
    the_go_template_builds_and_answers: "go" => "built books.wasm\n",
}

#[test]
fn new_overwrites_nothing() {
    let scenario = Scenario::of(&[("schema.sql", "-- mine")]);
    output_of(command("new", &scenario).args(["--lang", "python"]));
    scenario.write("books.py", "# mine");
    for language in ["python", "c"] {
        let said = failure_of(command("new", &scenario).args(["--lang", language]));
        assert_contains(&said, &["books.py already exists"]);
    }
    assert_eq!([scenario.read("schema.sql"), scenario.read("books.py")], ["-- mine", "# mine"]);
}

#[test]
fn a_bundle_does_not_replace_a_script_that_someone_wrote() {
    let scenario = new("ts");
    scenario.write("books.js", "// mine");
    assert_contains(&failure_of(&mut command("build", &scenario)), &["would replace books.js"]);
    assert_eq!(scenario.read("books.js"), "// mine");
}

#[test]
fn a_missing_compiler_gets_the_command_that_installs_it() {
    let remedies = [
        ("rust", "install rustup"),
        ("ts", "apt install npm"),
        ("c", "apt install clang lld wasi-libc"),
        ("go", "apt install golang-go"),
    ];
    for (language, remedy) in remedies {
        let (scenario, mut build) = (new(language), stuntdb());
        build.arg("build").arg(scenario.path()).env("PATH", "/nowhere").env_remove("WASI_SDK_PATH");
        assert_contains(&failure_of(&mut build), &["is not installed", remedy]);
    }
}

#[test]
fn a_missing_rust_target_gets_the_command_that_adds_it() {
    let scenario = new("rust");
    let mut build = command("build", &scenario);
    build.env("RUSTC", "false").env("XDG_CACHE_HOME", scenario.path());
    assert_contains(&failure_of(&mut build), &["rustup target add wasm32-wasip2"]);
}

#[test]
fn a_project_in_a_named_scenario_is_built_there() {
    let scenario = Scenario::of(&[]);
    output_of(stuntdb().arg("new").arg(scenario.path().join("outage")).args(["--lang", "c"]));
    assert_eq!(output_of(&mut command("build", &scenario)), "built outage/books.wasm\n");
}

#[test]
fn the_manuals_commands_run() {
    let (folder, binary) = (Scenario::of(&[]), Path::new(env!("CARGO_BIN_EXE_stuntdb")));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.arg("-ec").arg(&docs::blocks("docs/compiled.md", "sh")[0]).current_dir(folder.path());
    let printed = output_of(shell.env("PATH", path).env("STUNTDB_CACHE", kept("cache")));
    assert_contains(&printed, &["built books.wasm", BOOK]);
}
