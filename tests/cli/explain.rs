use super::outcome;
use crate::support::{assert_contains, output_of, stuntdb};
use serde_json::{Value, json};

#[test]
fn json_has_the_fields_of_the_interfaces_statement() {
    let sql = "SELECT `Title` AS t FROM books WHERE note = \"\u{9b}\" LIMIT 5";
    let line = output_of(stuntdb().args(["explain", "--json", "--mysql", sql]));
    assert!(!line.contains('\u{9b}'));
    let statement: Value = line.parse().unwrap();
    assert_eq!(statement["sql"], sql);
    assert_eq!((&statement["kind"], &statement["tables"]), (&json!("query"), &json!(["books"])));
    let arguments = json!([
        {"value": "\u{9b}", "column": "note", "usage": "equal"},
        {"value": 5, "column": null, "usage": "limit"},
    ]);
    assert_eq!(statement["arguments"], arguments);

    let wit = include_str!("../../wit/0.1.0/plugin.wit");
    let record = wit.split("record statement {").nth(1).unwrap().split('}').next().unwrap();
    let lines = record.lines().map(str::trim).filter(|line| !line.starts_with("//"));
    let fields: Vec<_> = lines.filter_map(|line| Some(line.split_once(':')?.0)).collect();
    assert_eq!(statement.as_object().unwrap().keys().collect::<Vec<_>>(), fields);
}

#[test]
fn text_shows_each_statement_and_an_error_names_its_place() {
    let text = output_of(stuntdb().args(["explain", "-- two\nUPDATE t SET a = 1; DELETE FROM u"]));
    assert_contains(
        &text,
        &["update t set a = $1", "1 (a, assigned)", "\n\nnormalized  delete from u"],
    );
    let (status, _, error) = outcome(stuntdb().args(["explain", "select 'open"]));
    assert_eq!(status, 1);
    assert_contains(&error, &["syntax error at or near \"'open\""]);
}
