//! What a handler gets of a COPY.

use super::wire::Wire;
use super::{real, stubbed};
use crate::support::assert_contains;

/// The options, and the data as a script spells it.
const LOADS: &[(&str, &str)] = &[
    ("", r"plain\t1\n\\N\t\\N\n\t3\n"),
    ("", r"a\\tb\\nc\\\\d\\101\\x41\\q\t1\n\\\\N\t2"),
    ("", r"windows\t1\r\nline\t2\r\n"),
    ("", r"last\t1\n\\.\nignored\t2\n"),
    ("(delimiter '|', null 'none', header)", r"word|number\nnone|1\na\\|b|none\n"),
    ("csv", r#"NULL,1\n"",2\n,\n"#),
    ("csv", r#""a ""quoted"", word",1\n"two\nlines","2"\n half"way" ,3"#),
    ("(format csv, header match)", r"word,number\nŻółw,1\n"),
    ("(format csv, quote '''', escape '!', delimiter ';')", r"'it!'s; !! !x';1\n"),
    ("(format csv, force_not_null (word), force_null (number))", r#",""\n"#),
    (
        "binary",
        concat!(
            r"PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00",
            r"\x00\x02\x00\x00\x00\x02hi\x00\x00\x00\x04\xff\xff\xff\xfe",
            r"\x00\x02\xff\xff\xff\xff\x00\x00\x00\x04\x00\x00\x01\x00\xff\xff"
        ),
    ),
];

#[tokio::test]
async fn a_handler_gets_one_insert_of_the_rows_that_postgresql_would_store() {
    let (real, served) = (real(), stubbed(&[]));
    let json = async |url: &str, sql: &str| -> serde_json::Value {
        let answers = crate::support::connect(url).await.simple_query(sql).await.unwrap();
        let last = answers.iter().rev().find_map(|answer| match answer {
            tokio_postgres::SimpleQueryMessage::Row(row) => row.get("arguments"),
            _ => None,
        });
        serde_json::from_str(last.unwrap()).unwrap()
    };
    let stored = "select json_agg(cell) as arguments from pairs, unnest(array[to_json(word), to_json(number)]) cell";
    for (options, data) in LOADS {
        let script = format!("query copy pairs from stdin {options}\ndata {data}\ndone\nawait");
        let (mut theirs, ours) = (Wire::connect(&real), served.url("shop"));
        theirs.rows("truncate pairs");
        assert_eq!(Wire::connect(&ours).play(&script), theirs.play(&script), "{data}");
        let handed = json(&ours, "select * from stuntdb.journal()").await;
        assert_eq!(handed, json(&real, stored).await, "{data}");
    }
    let inserts = "select stuntdb.count('insert into pairs (word, number) values ($1, $2)')";
    assert_eq!(Wire::connect(&served.url("shop")).rows(inserts), [LOADS.len().to_string()]);
}

#[test]
fn a_table_outside_the_schema_needs_its_columns_listed() {
    let served = stubbed(&[]);
    let mut wire = Wire::connect(&served.url("shop"));
    assert_contains(&wire.query("copy films from stdin"), &["ERROR 0A000", "list its columns"]);
    let answers = wire.play("query copy films (title) from stdin\ndata Alien\\n\ndone\nawait");
    assert_contains(&answers, &["CommandComplete COPY 1"]);
}
