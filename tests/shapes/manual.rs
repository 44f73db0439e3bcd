//! The examples of `docs/statements.md`, as printed.

use crate::support::oracle::psql;
use crate::support::{Scenario, Served, assert_contains, connect, docs, output_of, root, stuntdb};

const PAGE: &str = "docs/statements.md";

/// The code in each cell of each row of the table with this first heading.
fn table(heading: &str) -> Vec<Vec<String>> {
    let page = std::fs::read_to_string(root().join(PAGE)).unwrap();
    let lines = page.lines().skip_while(|line| !line.starts_with(&format!("| {heading} |")));
    let rows = lines.skip(2).take_while(|line| line.starts_with('|'));
    let code = |cell: &str| {
        let cell = cell.trim();
        Some(
            cell.strip_prefix("`` ")
                .map_or(cell.strip_prefix('`')?.trim_end_matches('`'), |inner| {
                    inner.trim_end_matches(" ``")
                })
                .to_owned(),
        )
    };
    let rows: Vec<Vec<_>> = rows.map(|row| row.split('|').filter_map(code).collect()).collect();
    assert!(!rows.is_empty(), "{PAGE} has no table headed {heading}");
    rows
}

#[test]
fn explain_prints_what_the_page_shows() {
    let block = docs::blocks(PAGE, "console").remove(0);
    let (command, printed) = block.split_once('\n').unwrap();
    let arguments = shlex::split(command.strip_prefix("$ stuntdb ").unwrap()).unwrap();
    assert_eq!(output_of(stuntdb().args(arguments)), printed);
}

#[test]
fn texts_normalize_as_the_tables_say() {
    for (heading, flags) in [("Sent", &["--json"][..]), ("Sent by MySQL", &["--json", "--mysql"])] {
        for row in table(heading) {
            let json = output_of(stuntdb().arg("explain").args(flags).arg(&row[0]));
            let statement: serde_json::Value = serde_json::from_str(&json).unwrap();
            assert_eq!(statement["normalized"], row[1]);
        }
    }
}

#[test]
fn sql_patterns_match_as_the_table_says() {
    let server = stuntdb::Server::empty().unwrap();
    let database = server.database("patterns").unwrap();
    for row in table("`sql` pattern") {
        database.reset();
        let stub = serde_json::json!({"sql": row[0], "count": 1});
        database.stub(&stub.to_string()).unwrap();
        assert_eq!(database.execute(&row[1], &[]).unwrap().count, 1);
        assert_contains(&database.execute(&row[2], &[]).unwrap_err().message, &["no handler"]);
    }
}

#[tokio::test]
async fn one_table_route_answers_any_column_list() {
    let [schema, queries]: [String; 2] = docs::blocks(PAGE, "sql").try_into().unwrap();
    let stubs = docs::blocks(PAGE, "yaml").remove(0);
    let scenario = Scenario::of(&[("schema.sql", &schema), ("books.yaml", &stubs)]);
    let served = Served::start(scenario.path(), &["--quiet"]);
    let url = served.url("shop");
    for line in queries.lines() {
        let (sql, printed) = line.split_once("--").unwrap();
        if let Some(message) = printed.strip_prefix(" error: ") {
            let error = connect(&url).await.simple_query(sql).await.unwrap_err();
            assert_eq!(error.as_db_error().unwrap().message(), message);
        } else {
            assert_eq!(psql(&url, sql).trim(), printed.trim());
        }
    }
    let unsure = connect(&url).await.prepare("select mystery(id) from books").await.unwrap_err();
    assert_eq!(
        format!("{}\n", unsure.as_db_error().unwrap()),
        docs::blocks(PAGE, "text").remove(0)
    );
}
