//! The examples in the manual's pages on languages, run as printed.

use super::{Language, expect};
use crate::support::{Scenario, Served, connect, docs, root};
use wit_component::{ComponentEncoder, StringEncoding};

/// A page's `create table` is its schema. Its other SQL has a statement a line, with the answer
/// as a comment.
async fn answers_as_printed(page: &str, scenario: Scenario) {
    let blocks = docs::blocks(page, "sql");
    let (schema, session): (Vec<_>, Vec<_>) =
        blocks.iter().map(String::as_str).partition(|block| block.starts_with("create table"));
    scenario.write("schema.sql", schema.concat());
    let lines = session.iter().flat_map(|block| block.lines());
    let cases: Vec<_> = lines.map(|line| line.split_once(" -- ").unwrap()).collect();
    assert!(!cases.is_empty());
    let served = Served::start(scenario.path(), &[]);
    expect(&connect(&served.url("manual")).await, &cases).await;
}

async fn examples_work(page: &str, languages: &[(Language, &str)]) {
    let scenario = Scenario::of(&[]);
    for (language, tag) in languages {
        for (index, source) in docs::blocks(page, tag).iter().enumerate() {
            scenario.write(&language.file(&format!("{tag}{index}")), language.build(source));
        }
    }
    answers_as_printed(page, scenario).await;
}

#[tokio::test]
async fn the_javascript_and_typescript_examples_work() {
    let languages = [(Language::JavaScript, "js"), (Language::TypeScript, "ts")];
    examples_work("docs/javascript.md", &languages).await;
}

#[tokio::test]
async fn the_python_examples_work() {
    examples_work("docs/python.md", &[(Language::Python, "python")]).await;
}

#[tokio::test]
async fn the_c_example_works() {
    examples_work("docs/c.md", &[(Language::C, "c")]).await;
}

#[tokio::test]
async fn the_go_example_works() {
    examples_work("docs/go.md", &[(Language::Go, "go")]).await;
}

/// By the libraries behind the page's two `wasm-tools` commands.
#[tokio::test]
async fn the_plugin_from_the_wit_alone_works() {
    let mut module = wat::parse_str(&docs::blocks("docs/wit.md", "wat")[0]).unwrap();
    let mut resolve = wit_parser::Resolve::default();
    let (package, _) = resolve.push_path(root().join("wit/0.2.0")).unwrap();
    let world = resolve.select_world(&[package], Some("plugin")).unwrap();
    wit_component::embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8)
        .unwrap();
    let component = ComponentEncoder::default().module(&module).unwrap().encode().unwrap();
    let scenario = Scenario::of(&[]);
    scenario.write("guide.wasm", component);
    answers_as_printed("docs/wit.md", scenario).await;
}
