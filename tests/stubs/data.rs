//! Data sets, as people and spreadsheets save them.

use super::client::Client;
use super::{assert_reported, check, serve};
use crate::support::{Scenario, Served};
use serde_json::{Value, json};

const COLUMNS: &str = "(id int8 primary key, full_name text not null, note text, price numeric(8,2), born date, active bool)";

const CLEAN: &str = "id,full_name,note,price,born,active
1,Zoë Müller,,9.50,1990-01-31,true
2,\"Lee, \"\"Al\"\"\",\"\",1200.00,,false
3,007,NULL,,2001-02-03,
";

const CLEAN_YAML: &str = r#"
- {id: 1, full_name: Zoë Müller, price: 9.5, born: 1990-01-31, active: yes}
- {id: 2, full_name: 'Lee, "Al"', note: "", price: 1200, active: no}
- {id: 3, full_name: 007, note: "NULL", born: 2001-02-03}
"#;

fn entries(client: &Client, collection: &str) -> Vec<(String, Value)> {
    let rows = client.ask(&format!("select * from stuntdb.rows('{collection}')"));
    let entry = |row: &str| {
        let (key, value) = row.split_once('|').unwrap_or_else(|| panic!("{collection}: {row}"));
        (key.to_owned(), serde_json::from_str(value).unwrap())
    };
    rows.lines().map(entry).collect()
}

fn expected() -> Vec<(String, Value)> {
    let rows = [
        json!({"id": 1, "full_name": "Zoë Müller", "note": null, "price": "9.50", "born": "1990-01-31", "active": true}),
        json!({"id": 2, "full_name": "Lee, \"Al\"", "note": "", "price": "1200.00", "born": null, "active": false}),
        json!({"id": 3, "full_name": "007", "note": "NULL", "price": null, "born": "2001-02-03", "active": null}),
    ];
    rows.into_iter().map(|row| (row["id"].to_string(), row)).collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into_owned()
}

fn delimited(delimiter: &str) -> String {
    CLEAN.replace(',', delimiter).replace(&format!("Lee{delimiter}"), "Lee,")
}

/// A scenario in which each file seeds a table of `COLUMNS`.
fn scenario_of<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Scenario {
    let (scenario, mut schema) = (Scenario::of(&[]), String::new());
    for (name, content) in files {
        schema += &format!("create table {} {COLUMNS};\n", name.split('.').next().unwrap());
        scenario.write(&format!("data/{name}"), content);
    }
    scenario.write("schema.sql", schema);
    scenario
}

#[test]
fn files_as_people_save_them_give_the_rows_of_the_clean_file() {
    let marked = |text: &str| format!("\u{feff}{text}");
    let objects = Value::from_iter(expected().into_iter().map(|(_, row)| row));
    let files: Vec<(&str, Vec<u8>)> = vec![
        ("clean.csv", CLEAN.into()),
        ("marked.csv", marked(CLEAN).into()),
        ("little.csv", utf16(&marked(CLEAN), u16::to_le_bytes)),
        ("big.csv", utf16(&marked(CLEAN), u16::to_be_bytes)),
        ("unmarked.csv", utf16(CLEAN, u16::to_le_bytes)),
        ("windows.csv", latin(CLEAN)),
        ("crlf.csv", CLEAN.replace('\n', "\r\n").into()),
        ("cr.csv", CLEAN.replace('\n', "\r").into()),
        ("unended.csv", CLEAN.trim_end().into()),
        ("semicolons.csv", delimited(";").into()),
        ("commas.csv", delimited(";").replace('.', ",").into()),
        ("declared.csv", format!("sep=|\n{}", delimited("|")).into()),
        ("tabs.tsv", delimited("\t").into()),
        ("heading.csv", CLEAN.replace("id,full_name,note", " ID ,Full Name,NOTE ").into()),
        ("blanks.csv", CLEAN.replace('\n', "\n\n,,,,,\n").into()),
        ("titled.csv", format!("People, as of today\n\n{CLEAN}").into()),
        ("padded.csv", format!("People,,,,,\n{CLEAN}").into()),
        ("unnamed.csv", CLEAN.replace('\n', ",,\n").into()),
        ("shouted.csv", CLEAN.replace("true", "TRUE").replace("false", "FALSE").into()),
        ("pandas.csv", CLEAN.replace("\n1,", "\n1.0,").into()),
        ("yaml.yaml", CLEAN_YAML.into()),
        ("yaml_marked.yml", marked(&CLEAN_YAML.replace('\n', "\r\n")).into()),
        ("yaml_little.yaml", utf16(&marked(CLEAN_YAML), u16::to_le_bytes)),
        ("yaml_windows.yaml", latin(CLEAN_YAML)),
        (
            "objects.json",
            serde_json::to_string_pretty(&objects).unwrap().replace("  ", "\t").into(),
        ),
    ];
    let scenario = scenario_of(files.iter().map(|(name, content)| (*name, content.as_slice())));
    let server = Served::start(scenario.path(), &[]);
    let client = Client::new(&server.url("test"));
    for (name, _) in &files {
        assert_eq!(entries(&client, name.split('.').next().unwrap()), expected(), "{name}");
    }
}

#[test]
fn an_ambiguous_or_broken_file_is_refused_with_its_cause() {
    let cyrillic = encoding_rs::WINDOWS_1251.encode("id,full_name\n1,Привет\n").0;
    let cases: &[(&str, &[u8], usize, &str)] = &[
        ("dates.csv", b"id,born\n1,01/02/2024\n", 2, "YYYY-MM-DD"),
        ("thousands.csv", b"id;price\n1;1,234\n", 2, "thousands separator"),
        ("cyrillic.csv", &cyrillic, 2, "save the file as UTF-8"),
        ("workbook.csv", b"PK\x03\x04", 1, "save it as CSV"),
        ("unclosed.csv", b"id,note\n1,\"open\n2,x\n", 2, "never closes"),
        ("short.csv", b"id,note\n1,a\n2\n", 3, "1 fields"),
        ("long.csv", b"id,note\n1,a,b\n", 2, "quote text"),
        ("misspelt.csv", b"id,notes\n1,a\n", 1, "did you mean `note`?"),
        ("repeated.csv", b"id,note,Note\n1,a,b\n", 1, "named twice"),
        ("duplicate.csv", b"id\n1\n01\n", 3, "also that of line 2"),
        ("dates_too.yaml", b"- {id: 1, born: 01/02/2024}", 1, "YYYY-MM-DD"),
        ("emptied.json", b"", 1, "write []"),
        ("pasted.yaml", "- id: 1\n  note:\u{a0}a\n  born:\n".as_bytes(), 3, "no-break space"),
        ("fraction.csv", b"id\n1.5\n", 2, "column `id`"),
        ("cell.csv", b"id,active\n1,maybe\n", 2, "column `active`"),
        ("required.yaml", b"- {id: 1, full_name: null}", 1, "NOT NULL"),
        ("map.yaml", b"id: 1", 1, "must be a list"),
    ];
    let (status, report) = check(&scenario_of(cases.iter().map(|case| (case.0, case.1))), &[]);
    assert_eq!(status, Some(1));
    for (name, _, line, cause) in cases {
        assert_reported(&report, &format!("data/{name}:{line}"), cause);
    }
}

#[test]
fn a_line_break_in_a_cell_is_the_same_after_a_change_to_crlf() {
    let (_scenario, _server, client) = serve(&[("data/notes.csv", "id,text\r\n1,\"a\r\nb\"\r\n")]);
    assert_eq!(entries(&client, "notes")[0].1["text"], "a\nb");
}

#[test]
fn a_file_that_quotes_every_field_is_warned_of() {
    let (status, report) =
        check(&Scenario::of(&[("data/a.csv", "\"id\",\"note\"\n\"1\",\"\"\n")]), &[]);
    assert_eq!(status, Some(0));
    assert_reported(&report, "data/a.csv:2", "for NULL, leave out the quotes");
}

#[test]
fn the_key_is_the_primary_key_or_id_or_the_rows_number() {
    let (_scenario, _server, client) = serve(&[
        (
            "schema.sql",
            "create table stock (shop text, sku int4, n int4, primary key (sku, shop));",
        ),
        ("data/stock.csv", "shop,sku,n\nnorth,7,1\n"),
        ("data/users.csv", "Id,Zip Code,Admin\n5,01234,true\n"),
        ("data/notes.csv", "text\nfirst\n"),
    ]);
    for (collection, key, value) in [
        ("stock", "7,north", json!({"shop": "north", "sku": 7, "n": 1})),
        ("users", "5", json!({"id": 5, "zip_code": "01234", "admin": true})),
        ("notes", "1", json!({"text": "first"})),
    ] {
        assert_eq!(entries(&client, collection), [(key.to_owned(), value)]);
    }
}

#[test]
fn a_saved_data_set_reaches_open_connections_and_a_bad_one_does_not() {
    let (scenario, server, client) = serve(&[("data/users.csv", "id\n1\n")]);
    scenario.write("data/users.csv", "id\n2\n2\n");
    server.wait_for_log("data/users.csv:3", 1);
    assert_eq!(entries(&client, "users"), [("1".to_owned(), json!({"id": 1}))]);
    scenario.write("data/users.csv", "id\n2\n");
    server.wait_for_log("loaded data/users.csv", 2);
    assert_eq!(entries(&client, "users"), [("2".to_owned(), json!({"id": 2}))]);
}

#[test]
fn a_new_database_shares_the_data_set() {
    let rows: String = (0..5000).map(|id| format!("{id},{id:0>200}\n")).collect();
    let (_scenario, server, _client) = serve(&[("data/big.csv", &format!("id,text\n{rows}"))]);
    let before = super::memory(&server, "VmRSS");
    for database in 0..100 {
        let client = Client::new(&server.url(&format!("copy{database}")));
        client.assert_answers(&[("select * from stuntdb.changes()", "")]);
    }
    let grown = super::memory(&server, "VmRSS").saturating_sub(before);
    assert!(grown < 20 * rows.len(), "100 databases took {grown} bytes");
}
