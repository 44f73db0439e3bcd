use super::{BOOK, command, failure_of, new, refusal, rows};
use crate::support::{Served, assert_contains, connect, output_of};

const FIRST: &str = "select id, title from books where id = 1";

#[tokio::test]
async fn dev_rebuilds_on_save_and_keeps_the_last_good_build() {
    let scenario = new("c");
    let source = scenario.read("books/plugin.c");
    let served = Served::spawn(command("dev", &scenario).args(["--port", "0"]));
    let client = connect(&served.url("test")).await;
    let prepared = client.prepare(BOOK).await.unwrap();
    assert_eq!(rows(&client, FIRST).await, ["1|Dune"]);

    scenario.write("books/plugin.c", source.replace("return response;", "return respons;"));
    served.wait_for_log("undeclared identifier 'respons'", 1);
    assert_contains(&served.log(), &["cannot build", "plugin.c:7"]);
    assert_eq!(rows(&client, FIRST).await, ["1|Dune"]);

    scenario.write("books/plugin.c", source.replace("Dune", "Emma"));
    served.wait_for_log("loaded books.wasm", 2);
    let row = client.query_one(&prepared, &[&1_i64]).await.unwrap();
    assert_eq!(row.get::<_, &str>("title"), "Emma");
    assert_eq!(served.log().matches("building").count(), 3, "one build for each save");
}

#[test]
fn build_fails_with_the_compilers_words() {
    let scenario = new("go");
    scenario.write("books/main.go", "package main\n\nfunc main() { missing() }\n");
    let said = failure_of(&mut command("build", &scenario));
    assert_contains(&said, &["main.go:3", "undefined: missing"]);
}

#[tokio::test]
async fn serve_run_and_check_never_build() {
    let scenario = new("c");
    std::fs::remove_file(scenario.path().join("tables.yaml")).unwrap();
    output_of(command("run", &scenario).args(["--", "true"]));
    output_of(&mut command("check", &scenario));
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("test")).await;
    assert_contains(&refusal(&client, FIRST).await, &["no handler answers"]);
    assert!(!scenario.path().join("books.wasm").exists());
}
