//! The JSON Schema for editors says what the reader does.

use super::check;
use crate::support::{Scenario, docs, output_of, root, tools};
use std::collections::BTreeSet;

const SCHEMA: &str = "schemas/stubs.schema.json";

#[test]
fn the_json_schema_has_the_readers_keys() {
    // The reader lists what it expects in place of a key that is like none of them.
    let places = [
        ("file/properties", "{version: 1, zzz: 1}"),
        ("file/properties/server/properties", "{server: {zzz: 1}}"),
        ("type/properties", "{types: [{zzz: 1}]}"),
        ("stub/properties", "[{zzz: 1}]"),
        ("stub/properties/kind/enum", "[{table: t, kind: zzz}]"),
        ("matcher/properties", "[{any: true, count: 1, with: [{zzz: 1}]}]"),
        ("diagnostic/properties", "[{any: true, error: {zzz: 1}}]"),
        ("result/properties", "[{any: true, results: [{zzz: 1}]}]"),
        ("notification/properties", "[{any: true, count: 1, notify: {zzz: 1}}]"),
        ("range/properties", "[{any: true, count: 1, delay_ms: {zzz: 1}}]"),
    ];
    let schema = std::fs::read_to_string(root().join(SCHEMA)).unwrap();
    let schema: serde_json::Value = serde_json::from_str(&schema).unwrap();
    for (place, text) in places {
        let (_, report) = check(&Scenario::of(&[("keys.yaml", text)]), &[]);
        let (_, listed) =
            report.split_once("expected one of ").unwrap_or_else(|| panic!("{report}"));
        let read: BTreeSet<_> = listed.lines().next().unwrap().split(", ").collect();
        let mut described: BTreeSet<_> = match schema
            .pointer(&format!("/definitions/{place}"))
            .unwrap()
        {
            serde_json::Value::Object(keys) => keys.keys().map(String::as_str).collect(),
            names => names.as_array().unwrap().iter().filter_map(|name| name.as_str()).collect(),
        };
        described.retain(|key| !["$schema", "select"].contains(key));
        assert_eq!(read, described, "{place}");
    }
}

#[test]
fn the_json_schema_accepts_and_refuses_what_the_reader_does() {
    let bad = [
        "version: 2",
        "stubs: [{sql: select 1, row: [[1]]}]",
        "stubs: [{rows: [[1]]}]",
        "stubs: [{sql: select 1, table: t, rows: [[1]]}]",
        "stubs: [{sql: select 1, kind: query, rows: [[1]]}]",
        "stubs: [{sql: select 1, rows: [1]}]",
        "stubs: [{sql: select 1, rows: [[1]], csv: a.csv}]",
        "stubs: [{table: t, count: 1, error: no}]",
        "stubs: [{table: t, count: 1, times: 0}]",
        "stubs: [{table: t, count: 1, with: 1}]",
        "stubs: [{table: t, count: 1, with: {a: {least: 1}}}]",
        "stubs: [{table: t, error: {sqlstate: abc}}]",
        "stubs: [{table: t, error: {hint: only}}]",
        "stubs: [{table: t, error: failed, out: {a: 1}}]",
        "stubs: [{table: t, count: 1, chance: 2}]",
        "stubs: [{table: t, count: 1, delay_ms: {min: 1}}]",
        "stubs: [{table: t, count: 1, delay_ms: [1, 2, 3]}]",
        "stubs: [{table: t, count: 1, notify: {payload: a}}]",
        "stubs: [{table: t, results: [{columns: [a int4]}]}]",
    ];
    let scenario = Scenario::of(&[]);
    let mut validate = tools::python();
    validate.arg(root().join("tests/stubs/validate.py")).arg(root().join(SCHEMA));
    let mut add = |name: String, text: &str| {
        scenario.write(&name, text);
        validate.arg(scenario.path().join(&name));
        name
    };
    let refused: Vec<_> =
        (0..).zip(bad).map(|(n, text)| add(format!("bad-{n}.yaml"), text)).collect();
    let (_, report) = check(&scenario, &[]);
    for name in &refused {
        assert!(report.contains(&format!("{name}:1: ")), "{name} loads:\n{report}");
    }
    let examples = ["docs/stubs.md", "docs/tables.md"].map(|page| docs::blocks(page, "yaml"));
    for (n, text) in examples.iter().flatten().enumerate() {
        add(format!("example-{n}.yaml"), text);
    }
    let sample = root().join("tests/recording/version-1");
    validate.args(["stubs.yaml", "recordings/app.yaml"].map(|name| sample.join(name)));
    assert_eq!(output_of(&mut validate).lines().collect::<Vec<_>>(), refused);
}
