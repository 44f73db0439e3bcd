//! What scripts import from their scenario, and what they are told about their own conduct.

use crate::stubs::client::Client;
use crate::support::{Scenario, Served, assert_contains, output_of, stuntdb, tools};

const PYTHON: &str = "from stuntdb import sql\nfrom _helpers import word\n@sql('select python')\ndef f():\n    return word()\n";
const JAVASCRIPT: &str = "import { sql } from 'stuntdb';\nimport { word } from './_helpers.js';\nsql('select js', () => word());\n";

fn problems(scenario: &Scenario) -> String {
    let output = stuntdb().arg("check").arg(scenario.path()).output().unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_script_is_reloaded_when_its_helper_appears_or_changes() {
    let scenario = Scenario::of(&[("a.py", PYTHON), ("b.mjs", JAVASCRIPT)]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    for (times, word) in [(1, "one"), (2, "two")] {
        scenario.write("_helpers.py", format!("def word():\n    return '{word}'\n"));
        scenario.write("_helpers.js", format!("export const word = () => '{word}';"));
        served.wait_for_log("loaded a.py", times);
        served.wait_for_log("loaded b.mjs", times);
        client.assert_answers(&[("select python", word), ("select js", word)]);
    }
}

#[test]
fn javascript_modules_keep_their_meaning() {
    let scenario = Scenario::of(&[
        (
            "_lib/count.js",
            "export let n = 0;\nexport function add() { n += 1; }\nexport default 'counter';",
        ),
        (
            "_all.js",
            "export * from './_lib/count.js';\nexport { default as name } from './_lib/count.js';",
        ),
        ("_words.json", r#"["import x from 'y'"]"#),
        (
            "a.js",
            "import { sql } from 'stuntdb';\nimport * as all from './_all.js';\nimport { n } from './_lib/count.js';\n\
             import words from './_words.json';\nsql('select js', () => { all.add(); return `${all.name} ${n} ${words[0]}`; });",
        ),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let client = Client::new(&served.url("app"));
    client.assert_answers(&[
        ("select js", "counter 1 import x from 'y'"),
        ("select js", "counter 2 import x from 'y'"),
    ]);
}

#[test]
fn a_script_reads_nothing_outside_its_scenario_and_nothing_hidden() {
    let outside =
        Scenario::of(&[("secret.js", "export const word = 1;"), ("secret.py", "word = 1")]);
    let scenario = Scenario::of(&[(".hidden.js", "export const word = 1;"), ("link.py", PYTHON)]);
    for (link, target) in [("_link.js", "secret.js"), ("_helpers.py", "secret.py")] {
        std::os::unix::fs::symlink(outside.path().join(target), scenario.path().join(link))
            .unwrap();
    }
    let up = format!("../{}/secret.js", outside.path().file_name().unwrap().display());
    for (name, path) in [("up.js", &*up), ("hidden.js", "./.hidden.js"), ("link.js", "./_link.js")]
    {
        scenario.write(name, JAVASCRIPT.replace("./_helpers.js", path));
    }
    assert_contains(
        &problems(&scenario),
        &[
            "error: up.js",
            "error: hidden.js",
            "error: link.js",
            "error: link.py",
            "leads outside the scenario",
        ],
    );
}

#[test]
fn a_python_script_imports_faker() {
    let script = "from stuntdb import sql\nfrom faker import Faker\nfake = Faker()\n@sql('select python')\ndef f():\n    return fake.email()\n";
    let scenario = Scenario::of(&[("a.py", script)]);
    let install = [
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--no-deps",
        "faker==37.12.0",
        "--target",
    ];
    output_of(tools::python().args(install).arg(scenario.path().join("_lib")));
    let served = Served::start(scenario.path(), &["--max-call-time", "60s"]);
    assert_contains(&Client::new(&served.url("app")).ask("select python"), &["@example."]);
}

#[test]
fn a_time_out_names_the_line_that_loops() {
    let scenario = Scenario::of(&[
        ("a.py", PYTHON),
        ("b.js", JAVASCRIPT),
        ("_helpers.py", "def word():\n    n = 0\n    while True: n += 1\n"),
        ("_helpers.js", "export function word() {\n  let n = 0;\n  while (true) n += 1;\n}"),
    ]);
    let served = Served::start(scenario.path(), &["--max-call-time", "1s"]);
    let client = Client::new(&served.url("app"));
    assert_contains(&client.ask("select python"), &["error 57014", "_helpers.py:3"]);
    assert_contains(&client.ask("select js"), &["error 57014", "_helpers.js:3"]);
}

#[test]
fn a_write_to_the_store_while_loading_fails_the_load() {
    let scenario = Scenario::of(&[
        ("a.py", "from stuntdb import store\nstore.put('books', 1, {})\n"),
        ("b.js", "import { store } from 'stuntdb';\nstore.nextId('books');"),
    ]);
    let said = problems(&scenario);
    assert_eq!(said.matches("writes to the store while it loads").count(), 2, "{said}");
}

#[test]
fn giving_up_an_idle_instance_is_logged() {
    let scenario = Scenario::of(&[(
        "a.js",
        "import { sql } from 'stuntdb'; let n = 0; sql('select n', () => ++n);",
    )]);
    let served = Served::start(scenario.path(), &["--max-idle-time", "50ms"]);
    let client = Client::new(&served.url("app"));
    assert_eq!(client.ask("select n"), "1");
    served.wait_for_log("a.js: gave up an instance that was idle", 1);
    assert_eq!(client.ask("select n"), "1");
}

#[test]
fn a_schema_its_data_and_a_script_that_change_together_are_served_together() {
    let versions = Scenario::of(&[]);
    for column in ["title", "name"] {
        versions.write(
            &format!("{column}/schema.sql"),
            format!("create table books (id int primary key, {column} text);"),
        );
        versions.write(&format!("{column}/data/books.csv"), format!("id,{column}\n1,{column}\n"));
        let script = format!(
            "from stuntdb import sql, store\n@sql('select * from books')\ndef f():\n    return (1, store.get('books', 1)['{column}'])\n"
        );
        versions.write(&format!("{column}/a.py"), script);
    }
    let point_to = |version: &str| {
        std::os::unix::fs::symlink(version, versions.path().join("next")).unwrap();
        std::fs::rename(versions.path().join("next"), versions.path().join("db")).unwrap();
    };
    point_to("title");
    let served = Served::start(&versions.path().join("db"), &["-q"]);
    let client = Client::new(&served.url("app"));
    for (old, new) in [("title", "name"), ("name", "title")] {
        point_to(new);
        crate::support::wait_for("the new version", || {
            let answer = (0..20)
                .map(|_| client.ask("select * from books"))
                .find(|it| *it != format!("1|{old}"))?;
            assert_eq!(answer, format!("1|{new}"));
            Some(())
        });
    }
}
