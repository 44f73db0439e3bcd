//! What `record` writes, and when.

use super::{
    BOOKS, FILE, answers, assert_replays, database, files, record, recorded, recorder, replay,
};
use crate::stubs::check;
use crate::support::{
    Scenario, assert_contains, docs, oracle, output_of, stuntdb, tools, wait_for,
};
use rustix::process::Signal;

/// Text that YAML, CSV, a spreadsheet or a terminal might take for something else.
#[rustfmt::skip]
const TEXTS: &[&str] = &[
    "", " ", " padded ", "null", "NULL", "~", "no", "007", "1.10", "1e3", "0x1F", "2024-01-01", "\\N",
    "a: b", "a #b", "[a]", "{a}", "a, b", "a;b", "a|b", "*a", "&a", "!a", "%a", "? a", "<<",
    "it's", "\"", "\\", "'\"\\", "two\nlines", "end\n", "a\n\nb", "Zoë 😀", "\u{a0}", "sep=;", "y", "inf",
];

#[rustfmt::skip]
const UNFIT_FOR_CSV: &[&str] = &[
    "=1+1", "+1", "-a", "- a", "---", "@SUM(A1)", " =1", "\t=1", "a\r\nb", "\u{1b}[2J", "\u{85}", "\u{2028}", "\u{202e}",
    "\u{feff}a", "\u{7f}", "\u{1a}", "'\"\n\\",
];

fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

#[test]
fn text_stays_text_in_yaml_and_in_csv() {
    let all = [TEXTS, UNFIT_FOR_CSV].concat();
    let rows: Vec<_> =
        all.iter().enumerate().map(|(id, text)| format!("({id}, {})", literal(text))).collect();
    let ddl =
        format!("create table t (id int, word text); insert into t values {};", rows.join(","));
    let mut statements: Vec<_> = all
        .iter()
        .map(|text| format!("select word from t where word = {}", literal(text)))
        .collect();
    let twice = "from t, generate_series(1, 2) where";
    statements.push(format!("select id, word {twice} id < {} order by id", TEXTS.len()));
    statements.push(format!("select word {twice} id < {} order by id", TEXTS.len()));
    statements
        .push(format!("select id, nullif(word, 'no') {twice} id < {} order by id", TEXTS.len()));
    statements.push(format!("select id, word {twice} true order by id"));
    statements.push(
        r#"select 1 as "a: b", 2 as "x ""y""", 3 as "1)", 4 as "not null", 5 as null"#.to_owned(),
    );
    statements.push("select 'a: #b\n'::int".to_owned());
    let scenario = assert_replays(&ddl, &statements);
    let sheets: Vec<_> =
        files(&scenario).into_iter().filter(|(name, _)| name.ends_with(".csv")).collect();
    assert_eq!(sheets.len(), 3);
    for (_, text) in &sheets {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let words =
            reader.records().map(|record| record.unwrap().iter().next_back().unwrap().to_owned());
        words.for_each(|word| assert!(TEXTS.contains(&&*word), "{word:?}"));
    }
    let program =
        "import json, sys, yaml; json.dump(yaml.safe_load(open(sys.argv[1], 'rb')), sys.stdout)";
    let read = output_of(tools::python().args(["-c", program]).arg(scenario.path().join(FILE)));
    let read: serde_json::Value = serde_json::from_str(&read).unwrap();
    for text in all {
        let is_it =
            |stub: &serde_json::Value| stub["with"][0] == text && stub["rows"][0][0] == text;
        assert!(read["stubs"].as_array().unwrap().iter().any(is_it), "PyYAML misreads {text:?}");
    }
}

#[test]
fn values_of_every_type_replay_from_yaml_and_from_csv() {
    let ddl = "create type mood as enum ('sad', 'no'); create type pair as (a int, b text);
        create domain positive as int check (value > 0);";
    let values = r#"true, -32768::int2, 9223372036854775807, 0.1::float4, 1e300::float8, 'NaN'::float8,
        '-Infinity'::float8, '-0'::float8, 12345678901234567890.1234567890, 'NaN'::numeric, -1.5::numeric(5,2),
        'a'::char(3), 'a'::varchar(3), 'r'::"char", '\x00ff'::bytea, ''::bytea, '0044-03-15 BC'::date,
        'infinity'::timestamp, '2024-01-02 03:04:05.678+01'::timestamptz, '24:00'::time, '01:02+03'::timetz,
        '1 mon -2 days 00:00:03'::interval, '{"a":  1.10}'::json, '[1, null]'::jsonb, 'null'::jsonb,
        '10.0.0.0/8'::cidr, '{1,NULL}'::int[], '{{a,"b c"},{"",NULL}}'::text[], '[2:3]={1,2}'::int[],
        'no'::mood, '{sad}'::mood[], (1, 'x y')::pair, 5::positive, '[1,5)'::int4range, '(1,2)'::point,
        B'101', 1.5::money, 'pg_class'::regclass, null::int, null::text"#;
    let statements = [1, 60].map(|rows| format!("select {values} from generate_series(1, {rows})"));
    let scenario = assert_replays(ddl, &statements);
    assert_contains(&scenario.read(FILE), &["name: mood", "labels: [sad, \"no\"]"]);
    let plain = "select n, n * -1.5, n::text, now() > 'epoch', '\\x01'::bytea, array[n] from generate_series(1, 60) n";
    assert_contains(&assert_replays("", &[plain]).read(FILE), &["csv: default/"]);
}

#[test]
fn the_recording_in_the_manual_is_what_record_writes() {
    let printed = docs::blocks("docs/recording.md", "yaml").remove(0);
    let session = docs::blocks("docs/recording.md", "sql").remove(0);
    let statements: Vec<_> =
        session.lines().filter_map(|line| Some(line.split_once("  -- ")?.0)).collect();
    let written = recorded(BOOKS, &statements).read(FILE);
    let stubs = |text: &str| text.split_once("stubs:").unwrap().1.to_owned();
    assert_eq!(stubs(&written), stubs(&printed));
}

#[test]
fn a_recording_is_the_same_in_whatever_order_its_statements_came() {
    let url = database(&format!("{BOOKS} create type mood as enum ('sad');"));
    let mut statements = [
        "select title from books where id = 10",
        "select generate_series(1, 100)",
        "select 'sad'::mood",
        "select title from books where id = 9",
        "select nothing",
        "select id from books where id in (1, 10, 9)",
        "select id from books where id in (9, 1, 10)",
        "SELECT title FROM books WHERE id = 9",
    ];
    let written = |statements: &[&str]| {
        let scenario = Scenario::of(&[]);
        record(&scenario, &url, &[], statements);
        files(&scenario)
    };
    let first = written(&statements);
    statements.reverse();
    assert_eq!(first, written(&statements));
    assert_eq!(first.len(), 2, "{first:?}");
}

#[test]
fn recording_again_replaces_only_its_own_files() {
    let (scenario, url) = (Scenario::of(&[]), database(BOOKS));
    record(&scenario, &url, &["--name", "other"], &["select generate_series(1, 70)"]);
    scenario.write("recordings/app/mine.csv", "kept\n");
    let before = files(&scenario);
    let title = ["select title from books where id = 1"];
    record(&scenario, &url, &["--name", "app"], &[title[0], "select generate_series(1, 80)"]);
    oracle::psql(&url, "update books set title = 'Changed'");
    assert_eq!(record(&scenario, &url, &["--name", "app"], &title), ["Changed"]);
    let mut after = files(&scenario);
    let own = after.remove("recordings/app.yaml").unwrap();
    assert!(own.contains("Changed") && !own.contains("generate_series"), "{own}");
    assert_eq!(after, before);
    record(&scenario, &url, &["--name", "app"], &[""; 0]);
    assert_eq!(scenario.read("recordings/app.yaml"), own);
}

#[test]
fn missing_replays_what_is_known_and_records_the_rest() {
    let (scenario, url) = (Scenario::of(&[]), database(BOOKS));
    let titles = [1, 2].map(|id| format!("select title from books where id = {id}"));
    record(&scenario, &url, &[], &titles[..1]);
    scenario.write(FILE, format!("# Mine.\n{}", scenario.read(FILE)));
    oracle::psql(&url, "update books set title = 'Changed'");
    assert_eq!(record(&scenario, &url, &["--missing"], &titles), ["Dune", "Changed"]);
    let grown = scenario.read(FILE);
    assert!(grown.starts_with("# Mine.\n"));
    assert_eq!(answers(&replay(&scenario, &[]).0.url("test"), &titles), ["Dune", "Changed"]);
    record(&scenario, &url, &["--missing"], &titles);
    assert_eq!(scenario.read(FILE), grown);
}

#[test]
fn a_killed_recorder_leaves_whole_files_that_replay() {
    let (scenario, url) = (Scenario::of(&[]), database(BOOKS));
    record(&scenario, &url, &["--name", "other"], &["select 'other'"]);
    let other = scenario.read("recordings/other.yaml");
    let mut server = recorder(&scenario, &url, &[]);
    let (mut statements, mut given) = (Vec::new(), Vec::new());
    // Three writes: the first, one that copies it, and one that adds to the copy.
    for round in 3..6 {
        let count = "select count(*) from books".to_owned();
        let batch = [
            count.clone(),
            count,
            format!("select generate_series(1, {round}0 * 2)"),
            format!("insert into books values ({round}, 'Round{round}')"),
        ];
        given.extend(answers(&server.url("test"), &batch));
        statements.extend(batch);
        wait_for("the recorder to write", || {
            let text = std::fs::read_to_string(scenario.path().join(FILE)).ok()?;
            text.contains(&format!("Round{round}")).then_some(())
        });
    }
    server.stop(Signal::KILL);
    assert_eq!(check(&scenario, &[]).0, Some(0));
    assert_eq!(scenario.read("recordings/other.yaml"), other);
    assert_eq!(answers(&replay(&scenario, &[]).0.url("test"), &statements), given);
    record(&scenario, &url, &[], &["select 1"]);
    assert_eq!(files(&scenario).into_keys().collect::<Vec<_>>(), [FILE, "recordings/other.yaml"]);
}

#[test]
fn a_name_that_is_taken_or_leaves_the_folder_is_refused() {
    let (scenario, url) = (Scenario::of(&[]), database(""));
    let _running = recorder(&scenario, &url, &["--name", "busy"]);
    for (name, cause) in [("busy", "another stuntdb is writing it"), ("../up", "--name takes")] {
        let mut command = stuntdb();
        command.arg("record").arg(scenario.path()).args([
            "--upstream",
            &url,
            "--name",
            name,
            "--",
            "true",
        ]);
        let output = command.output().unwrap();
        assert!(!output.status.success());
        assert_contains(&String::from_utf8_lossy(&output.stderr), &[cause]);
    }
}
