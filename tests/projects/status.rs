//! What the commands say of projects that are unbuilt, stale or renamed, and of mistaken routes.

use super::{command, new};
use crate::stubs::client::Client;
use crate::support::{Scenario, Served, assert_contains, output_of};
use std::process::Command;

const FIRST: &str = "select id, title from books where id = 1";

fn said(command: &mut Command) -> String {
    let output = command.output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn a_project_is_reported_while_it_is_unbuilt_stale_or_shadowed() {
    let scenario = new("c");
    let run = |flags: &[&str]| said(command("run", &scenario).args(flags).args(["--", "true"]));
    assert_contains(&run(&[]), &["the project books is not built", "--build"]);
    assert_contains(
        &said(&mut command("check", &scenario)),
        &["is not built", "0 problems, 1 warning"],
    );
    Served::start(scenario.path(), &[]).wait_for_log("is not built", 1);
    assert!(!run(&["--build"]).contains("warning"));

    let source = scenario.path().join("books/plugin.c");
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(60);
    std::fs::File::options().write(true).open(source).unwrap().set_modified(later).unwrap();
    assert_contains(&run(&[]), &["books.wasm is stale: books/plugin.c has changed"]);

    std::fs::rename(scenario.path().join("books"), scenario.path().join("shop")).unwrap();
    assert_contains(&run(&["--build"]), &["books.wasm still answers, but no project makes it"]);
}

/// `edits` make the project take its title from the file `shared`, whose content `with` makes.
fn dev_follows_an_import(
    language: &str,
    edits: &[(&str, &str, &str)],
    shared: &str,
    with: fn(&str) -> String,
) {
    let scenario = new(language);
    for (file, old, new) in edits {
        let text =
            if old.is_empty() { new.to_string() } else { scenario.read(file).replace(old, new) };
        scenario.write(file, text);
    }
    scenario.write(shared, with("one"));
    let served = Served::spawn(command("dev", &scenario).args(["--port", "0"]));
    let client = Client::new(&served.url("app"));
    assert_eq!(client.ask(FIRST), "1|one");
    scenario.write(shared, with("two"));
    served
        .wait_for_log(if language == "rust" { "loaded imports.wasm" } else { "loaded books." }, 2);
    assert_eq!(client.ask(FIRST), "1|two");
}

#[test]
fn dev_follows_what_typescript_imports() {
    let edits = [
        ("books/index.ts", "\"Dune\"", "title"),
        ("books/index.ts", "import {", "import { title } from '../.shared/title';\nimport {"),
    ];
    dev_follows_an_import("ts", &edits, ".shared/title.ts", |it| {
        format!("export const title = '{it}';")
    });
}

#[test]
fn dev_follows_what_c_includes() {
    let edits = [
        ("books/plugin.c", "\"Dune\"", "TITLE"),
        ("books/plugin.c", "#include", "#include \"../.my shared/title.h\"\n#include"),
    ];
    dev_follows_an_import("c", &edits, ".my shared/title.h", |it| {
        format!("#define TITLE \"{it}\"\n")
    });
}

#[test]
fn dev_follows_what_go_imports() {
    let edits = [
        ("books/main.go", "\"Dune\"", "shared.Title"),
        ("books/main.go", "import \"stuntdb\"", "import \"stuntdb\"\nimport \"shared\""),
        ("books/go.mod", "require", "require shared v0.0.0\nreplace shared => ../.shared\nrequire"),
        (".shared/go.mod", "", "module shared\n"),
    ];
    dev_follows_an_import("go", &edits, ".shared/title.go", |it| {
        format!("package shared\nconst Title = \"{it}\"\n")
    });
}

#[test]
fn dev_follows_what_rust_includes() {
    let edits = [
        ("books/src/lib.rs", "\"Dune\"", "include_str!(\"../../.shared/title\")"),
        // Other tests build a crate of the usual name in the same target folder.
        ("books/Cargo.toml", "name = \"books\"", "name = \"imports\""),
    ];
    dev_follows_an_import("rust", &edits, ".shared/title", str::to_owned);
}

#[test]
fn new_adds_a_named_plugin_to_a_scenario_and_leaves_the_rest() {
    let scenario = Scenario::of(&[
        ("schema.sql", "create table books (id int8, title text);"),
        (".gitignore", "mine"),
    ]);
    output_of(command("new", &scenario).args(["--lang", "go", "--name", "faults"]));
    assert_eq!(scenario.read(".gitignore"), "mine\n/faults.wasm\n.stuntdb-build.json\n");
    assert!(!scenario.path().join("tables.yaml").exists());
    assert_eq!(output_of(&mut command("build", &scenario)), "built faults.wasm\n");
    output_of(Command::new("go").args(["vet", "."]).current_dir(scenario.path().join("faults")));
    assert_contains(
        &said(command("new", &scenario).args(["--lang", "js", "--name", "../up"])),
        &["cannot name a plugin"],
    );
}

#[test]
fn check_reports_routes_that_do_not_fit_the_schema() {
    let stubs = "- {sql: 'select titel from books', rows: []}
- {sql: 'select id from books where id = %s', rows: []}
- {sql: 'select id from books where id in (%(id)s)', rows: []}
- {sql: 'select id from books', columns: [id integr], rows: []}
- {table: boks, rows: []}
- {table: books, kind: query, columns: [titel text], rows: []}
- {sql: 'select id % s, id % (s) from books', columns: [a int4, b xml], rows: []}
- {sql: 'select gone from books', error: {sqlstate: '42703'}}";
    let scenario = Scenario::of(&[
        ("schema.sql", "create table books (id int, s int, title text);"),
        ("a.yaml", stubs),
        ("b.ts", ""),
        ("c.d.ts", ""),
    ]);
    let said = said(&mut command("check", &scenario));
    let expected = [
        "a.yaml:1: by schema.sql, column \"titel\" does not exist",
        "a.yaml:2: `%s`",
        "a.yaml:3: `%s`",
        "a.yaml:4: neither stuntdb nor schema.sql has the type \"integr\"",
        "a.yaml:5: schema.sql has no table \"boks\"",
        "a.yaml:6: the table books has no column \"titel\"",
        "b.ts is not loaded",
        "8 routes, 3 problems, 3 warnings",
    ];
    assert_contains(&said, &expected);
    assert!(!said.contains("c.d.ts"), "{said}");
}
