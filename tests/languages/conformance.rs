//! One test that the plugin of every language passes. README.md says what that plugin does.

use super::{Language, ask, expect};
use crate::support::{Scenario, Served, assert_contains, connect, output_of, root, stuntdb};
use std::future::poll_fn;
use std::process::Command;
use std::time::{Duration, Instant};
use tokio_postgres::types::Type;
use tokio_postgres::{AsyncMessage, Client, NoTls};

macro_rules! conforms {
    ($($name:ident: $language:ident,)*) => {$(
        #[tokio::test]
        async fn $name() {
            let language = Language::$language;
            // Rust's plugin is a crate of its own, and its line is not asked for.
            let source = (!matches!(language, Language::Rust)).then(|| language.source("conformance"));
            conforms(language, language.conformance(), &source.unwrap_or_default()).await;
        }
    )*};
}

conforms! {
    rust_conforms: Rust,
    javascript_conforms: JavaScript,
    typescript_conforms: TypeScript,
    python_conforms: Python,
    c_conforms: C,
    go_conforms: Go,
}

/// `released/` is the project as the first release made it, with its SDK for `wit/0.1.0`. It is never edited.
#[tokio::test]
async fn a_plugin_built_with_the_released_sdk_conforms() {
    let scenario = Scenario::of(&[]);
    let project = scenario.path().join("old");
    output_of(
        Command::new("cp").arg("-R").arg(root().join("tests/languages/released")).arg(project),
    );
    output_of(stuntdb().arg("build").arg(scenario.path()));
    let plugin = std::fs::read(scenario.path().join("old.wasm")).unwrap();
    assert!(memchr::memmem::find(&plugin, b"stuntdb:plugin/handler@0.1.0").is_some());
    conforms(Language::Go, &plugin, include_str!("released/conformance.go")).await;
}

async fn conforms(language: Language, plugin: &[u8], source: &str) {
    let scenario = Scenario::of(&[]);
    scenario.write(&language.file("conformance"), plugin);
    let served = Served::start(scenario.path(), &["--set", "colour=teal"]);
    let client = connect(&served.url("conformance")).await;

    values_as_text(&client).await;
    values_bound(&client).await;
    results_of_any_size(&client).await;
    the_store(&client).await;
    patterns_and_statements(&client).await;
    an_error(&client).await;
    a_late_warning(&served).await;
    a_failure(&client, &served, language, source).await;
    assert_eq!(ask(&client, "call hang_up()").await, "disconnected");
}

/// Each row is as PostgreSQL prints it, so it must come back as it went.
async fn values_as_text(client: &Client) {
    #[rustfmt::skip]
    let rows = [
        ["t", "9007199254740993", "0.1", "żółć 🐘 'quoted'", r"\x00ff10", "12345678901234567890.120",
         "2024-02-29", "2024-02-29 23:59:59.123456+00", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
         r#"{"a": [1, null, "é"], "big": 9007199254740993}"#, r#"{a,"b c",NULL,"NULL","\"\\"}"#],
        ["f", "-9223372036854775808", "-Infinity", "", r"\x", "NaN", "infinity", "-infinity",
         "00000000-0000-0000-0000-000000000000", "null", "{}"],
        ["t", "9223372036854775807", "-0", "NULL", r"\x5c", "-0.000000000000000000001",
         "0044-03-15 BC", "0001-01-01 00:00:00+00", "ffffffff-ffff-ffff-ffff-ffffffffffff",
         r#""1""#, "{{a,b},{c,d}}"],
        ["f", "-33", "1e+300", "a\nb", r"\x00", "100", "9999-12-31", "1969-12-31 23:59:50+00",
         "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "[0.1234567890123456789012345]", r#"{""}"#],
    ];
    for row in rows {
        let literals = row.map(|cell| format!("'{}'", cell.replace('\'', "''"))).join(", ");
        assert_eq!(ask(client, &format!("select * from echo({literals})")).await, row.join("|"));
    }
}

async fn values_bound(client: &Client) {
    let all = "select * from echo($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)";
    let echo = client.prepare(all).await.unwrap();
    #[rustfmt::skip]
    let types = [
        Type::BOOL, Type::INT8, Type::FLOAT8, Type::TEXT, Type::BYTEA, Type::NUMERIC, Type::DATE,
        Type::TIMESTAMPTZ, Type::UUID, Type::JSONB, Type::TEXT_ARRAY,
    ];
    assert_eq!(echo.params(), types);
    assert!(echo.columns().iter().map(|column| column.type_()).eq(&types));
    assert_eq!(
        ask(client, &format!("select * from echo({})", ["null"; 11].join(", "))).await,
        ["NULL"; 11].join("|")
    );

    let some = "select * from echo($1, $2, $3, $4, $5, null, null, null, null, null, $6)";
    let (text, bytes) = ("é".repeat(70_000), (0..=255).collect::<Vec<u8>>());
    let list = vec![Some("a,b"), None];
    let row =
        client.query_one(some, &[&true, &i64::MAX, &2.0, &text, &bytes, &list]).await.unwrap();
    assert_eq!((row.get("c1"), row.get("c2"), row.get("c3")), (true, i64::MAX, 2.0));
    assert_eq!((row.get("c4"), row.get("c5")), (text, bytes));
    assert_eq!(row.get::<_, Vec<Option<&str>>>("c11"), list);
}

async fn results_of_any_size(client: &Client) {
    for last in [0_i64, 1, 10_000] {
        let rows = client.query("select n, label from series where n <= $1", &[&last]).await;
        let rows: Vec<(i64, String)> =
            rows.unwrap().iter().map(|row| (row.get("n"), row.get("label"))).collect();
        assert!(rows.into_iter().eq((1..=last).map(|n| (n, format!("row {n}")))), "up to {last}");
    }
}

async fn the_store(client: &Client) {
    let insert = "insert into notes (body) values ($1) returning id";
    assert_eq!(client.execute(insert, &[&"one"]).await.unwrap(), 1);
    assert_eq!(client.query_one(insert, &[&"two"]).await.unwrap().get::<_, i64>("id"), 2);
    let cases = [
        ("begin", "count 0"),
        ("insert into notes (body) values ('undone') returning id", "3"),
        ("select id, body from notes where id = 3", "3|undone"),
        ("rollback", "count 0"),
        ("select id, body from notes where id = 3", ""),
        ("insert into notes (body) values ('four') returning id", "4"),
        ("delete from notes where id = 2", "count 1"),
        ("delete from notes where id = 2", "count 0"),
        ("select id, body from notes", "1|one, 4|four"),
    ];
    expect(client, &cases).await;
}

async fn patterns_and_statements(client: &Client) {
    let inspect = "select summary from inspected where a = 1 and b > 2 limit 3";
    let cases = [
        ("select value from settings where name = 'colour'", "teal"),
        ("select value from settings where name = 'user'", "stuntdb"),
        ("select value from settings where name = 'unset'", "NULL"),
        (inspect, "query inspected a:equal b:greater -:limit false"),
        ("begin", "count 0"),
        (
            "update inspected set a = 1 where b <> 2 returning summary",
            "update inspected a:assigned b:not-equal true",
        ),
        ("commit", "count 0"),
        ("select answer from maybe where n = 1", "first"),
        ("select answer from maybe where n = 2", "any"),
    ];
    expect(client, &cases).await;

    let described = client.prepare("select x, y from described where z = $1").await.unwrap();
    assert_eq!(described.params(), [Type::TEXT]);
    let row = client.query_one(&described, &[&"z"]).await.unwrap();
    assert_eq!((row.get("x"), row.get("y")), ("x", "y"));

    // Every route passes it on, `any` too.
    assert_contains(&ask(client, "select a from elsewhere").await, &["ERROR", "elsewhere"]);
}

async fn an_error(client: &Client) {
    let error = client.execute("call refuse()", &[]).await.unwrap_err();
    let error = error.as_db_error().unwrap();
    assert_eq!((error.code().code(), error.message()), ("23505", "already there"));
    assert_eq!(error.constraint(), Some("notes_pkey"));
    assert_eq!(error.detail(), Some("Key (id)=(1) already exists."));
}

async fn a_late_warning(served: &Served) {
    let (client, mut connection) =
        tokio_postgres::connect(&served.url("conformance"), NoTls).await.unwrap();
    let (sender, notices) = std::sync::mpsc::channel();
    tokio::spawn(async move {
        while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
            if let AsyncMessage::Notice(notice) = message {
                sender.send(notice).unwrap();
            }
        }
    });
    let start = Instant::now();
    assert_eq!(ask(&client, "call warn()").await, "count 0");
    // A lower bound, which no slow machine can break.
    assert!(start.elapsed() >= Duration::from_millis(50));
    let notice = notices.try_recv().unwrap();
    assert_eq!((notice.code().code(), notice.message()), ("01000", "careful"));
}

async fn a_failure(client: &Client, served: &Served, language: Language, source: &str) {
    let answer = ask(client, "call crash()").await;
    assert_contains(&answer, &["ERROR 38000", "boom"]);
    if !matches!(language, Language::Rust | Language::C) {
        let line = 1 + source.lines().position(|line| line.contains("boom")).unwrap();
        assert_contains(&answer, &[&format!(".{}:{line}: ", language.extension())]);
    }
    served.wait_for_log("about to crash", 1);
    assert_eq!(ask(client, "select id, body from notes").await, "1|one, 4|four");
}

#[tokio::test]
async fn each_language_reads_what_a_data_set_and_the_others_stored() {
    let scenario = Scenario::of(&[("data/notes.csv", "id,body\n-9007199254740993,seeded\n")]);
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("shared")).await;
    let mut notes = "-9007199254740993|seeded".to_owned();
    // Twice round, so that the first reads the last too.
    for (turn, language) in Language::ALL.into_iter().cycle().take(12).enumerate() {
        // Each file sorts before the earlier ones, and so is asked first.
        let file = language.file(&format!("turn{}", 99 - turn));
        scenario.write(&file, language.conformance());
        served.wait_for_log(&format!("loaded {file}"), 1);
        assert_eq!(ask(&client, "select id, body from notes").await, notes, "{language:?}");
        let body = format!("{language:?} {}", "é".repeat(turn * 20));
        let insert = format!("insert into notes (body) values ('{body}') returning id");
        notes += &format!(", {}|{body}", ask(&client, &insert).await);
        let last = "select handler from stuntdb.journal()";
        assert_contains(ask(&client, last).await.rsplit(", ").next().unwrap(), &[&file]);
    }
}
