//! A client of the plugin in `tests/hostile`, and what becomes of its misuse of `forward`, `fail`,
//! the interface for scripts and the rarer parts of an answer.

use super::{assert_does_not_load, assert_loads};
use crate::support::{Scenario, Served, assert_contains, connect, guests};
use tokio_postgres::{Client, SimpleQueryMessage};

pub fn plugin() -> Vec<u8> {
    guests::plugin("hostile")
}

pub struct Hostile {
    pub served: Served,
    _scenario: Scenario,
}

impl Hostile {
    /// Unless the flags set one, the time limit is so long that a busy machine cannot meet it.
    pub fn serve(flags: &[&str]) -> Self {
        Self::serve_with(&[], flags)
    }

    /// As `serve`, with these files beside the plugin.
    fn serve_with(files: &[(&str, &str)], flags: &[&str]) -> Self {
        let scenario = super::scenario(&plugin());
        for (name, content) in files {
            scenario.write(name, *content);
        }
        let mut flags = flags.to_vec();
        if !flags.contains(&"--max-call-time") {
            flags.extend(["--max-call-time", "600s"]);
        }
        Self { served: Served::start(scenario.path(), &flags), _scenario: scenario }
    }

    pub async fn database(&self, name: &str) -> Database {
        Database(connect(&self.served.url(name)).await)
    }
}

pub struct Database(pub Client);

/// A SQL error: its SQLSTATE, message, detail and hint, a line each.
pub fn words(error: &tokio_postgres::Error) -> String {
    let error = error.as_db_error().unwrap_or_else(|| panic!("not a SQL error: {error:?}"));
    let (detail, hint) = (error.detail().unwrap_or(""), error.hint().unwrap_or(""));
    format!("{}\n{}\n{detail}\n{hint}", error.code().code(), error.message())
}

impl Database {
    /// The first cell of the answer.
    pub async fn try_act(&self, name: &str, argument: &str) -> Result<String, String> {
        let sql = format!("select * from act('{name}', '{argument}')");
        let messages = self.0.simple_query(&sql).await.map_err(|error| words(&error))?;
        let first = messages.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => row.get(0),
            _ => None,
        });
        Ok(first.unwrap_or_default().to_owned())
    }

    pub async fn act(&self, name: &str, argument: &str) -> String {
        self.try_act(name, argument).await.unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// How many acts the instance has seen, and the names of those whose writes are in the store.
    pub async fn report(&self) -> String {
        self.act("report", "").await
    }

    /// Asserts all that a failure promises, and returns its words.
    pub async fn fails(
        &self,
        name: &str,
        argument: &str,
        sqlstate: &str,
        cause: &[&str],
    ) -> String {
        self.act("echo", "").await;
        let before = self.report().await;
        let (_, trail) = before.split_once("; ").unwrap();
        // A mark that is there already would hide one that is not undone.
        assert!(!trail.split(['[', ']', ',', ' ']).any(|mark| mark == name), "{name}: {trail}");
        let Err(error) = self.try_act(name, argument).await else {
            panic!("{name}({argument}) was answered")
        };
        assert!(error.starts_with(sqlstate), "{name}({argument}) is no {sqlstate}: {error}");
        assert_contains(&error, &["plugin.wasm", "select * from act($1, $2)"]);
        assert_contains(&error, cause);
        assert_eq!(self.report().await, format!("0 acts; {trail}"), "after {name}({argument})");
        error
    }
}

/// A stub that comes after the plugin, and so answers what that forwards.
const CHAIN: (&str, &str) =
    ("z.yaml", "sql: select * from act($1, $2)\ncolumns: [answer text]\nrows: [[chained]]\n");

#[tokio::test]
async fn forward_gives_one_answer_and_a_fault_after_it_costs_the_statement() {
    let hostile = Hostile::serve_with(&[CHAIN], &[]);
    let database = hostile.database("forwards").await;
    database.fails("forward-then", "trap", "38000", &["out of bounds memory access"]).await;
    database.fails("forward-in-order", "2", "39000", &["2 columns", "expects 1"]).await;
    assert_eq!(database.act("forward", "").await, "chained");
    assert_eq!(database.act("forward-unread", "").await, "chained");
    assert_eq!(database.act("forward-twice", "").await, "chained chained");
}

#[tokio::test]
async fn there_is_nothing_to_forward_at_load_or_in_describe() {
    let cause = "no statement to forward";
    assert_does_not_load(&plugin(), &["--set", "on_load=forward"], &[cause]);
    let hostile = Hostile::serve_with(&[CHAIN], &[]);
    let database = hostile.database("describes").await;
    let described = database.0.prepare("select * from act_on_describe('forward')").await;
    assert_contains(&words(&described.unwrap_err()), &["39000", "plugin.wasm", cause]);
    assert_eq!(database.report().await, "0 acts; trail []");
}

#[tokio::test]
async fn a_plugin_that_forwards_to_itself_over_and_over_does_not_end_the_server() {
    let few = Hostile::serve_with(&[CHAIN], &["--set", "repeats=5"]);
    assert_eq!(few.database("few").await.act("forward", "").await, "chained");
    let many = Hostile::serve_with(&[CHAIN], &["--set", "repeats=900"]);
    for act in ["forward", "forward-unread"] {
        let database = many.database(act).await;
        // It may answer or refuse. A dropped connection is no SQL error, and panics here.
        let _ = database.try_act(act, "").await;
        assert_eq!(database.act("echo", "still here").await, "still here");
    }
}

#[tokio::test]
async fn an_import_that_is_called_without_end_is_stopped() {
    let hostile = Hostile::serve_with(&[CHAIN], &["--max-call-time", "1s"]);
    let database = hostile.database("endless").await;
    for (act, argument) in [
        ("forward-forever", ""),
        ("forward-then", "spin"),
        ("script-path-forever", ""),
        ("script-read-forever", ".env"),
        ("script-read-huge-forever", "5000000"),
        ("script-entries-forever", ""),
        ("script-mark-huge-forever", "5000000"),
    ] {
        let error = database.fails(act, argument, "57014", &["more than 1s"]).await;
        assert!(error.len() < 4 << 10, "{act}: {} bytes", error.len());
    }
    let place = ["last seen at a\\u{1b}[2J b"];
    database.fails("mark-and-spin", "a\x1b[2J\nb", "57014", &place).await;
}

#[tokio::test]
async fn the_words_of_a_failure_are_short_and_printable() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("failing").await;
    let error = database.fails("fail-huge", "50000000", "38000", &["xxxx"]).await;
    assert!(error.len() < 8 << 10, "{} bytes", error.len());
    database.fails("fail", "a\x1b[2J\r\x07\nb\x1b", "38000", &["a\\u{1b}[2J", "b\\u{1b}"]).await;
    database.fails("fail-with-nul", "", "38000", &["a\\u{0}b", "c\\u{0}d"]).await;
    let flags = ["--set", "on_load=fail", "--set", "on_load_with=no routes today"];
    assert_does_not_load(&plugin(), &flags, &["no routes today"]);
}

#[tokio::test]
async fn a_fault_in_prepare_costs_the_statement() {
    let hostile = Hostile::serve(&["--set", "on_prepare=trap"]);
    let database = hostile.database("prepares").await;
    for _ in 0..2 {
        let error = database.try_act("echo", "").await.unwrap_err();
        assert_contains(&error, &["38000", "plugin.wasm", "out of bounds memory access"]);
    }
}

#[tokio::test]
async fn the_place_of_a_route_is_short_and_printable() {
    assert_loads(&plugin(), &["--set", "place_size=5000000"]);
    for (place, shown) in [("place_size=5000000", "xxxx"), ("place=a\x1b[2J", "a\\u{1b}[2J")] {
        let hostile = Hostile::serve(&["--set", place, "--max-call-time", "1s"]);
        let error = hostile.database("places").await.fails("spin", "", "57014", &[shown]).await;
        assert!(error.len() < 4 << 10, "{} bytes", error.len());
    }
}

#[tokio::test]
async fn a_component_gets_no_file_through_the_interface_for_scripts() {
    let hostile = Hostile::serve_with(&[CHAIN, (".env", "SECRET=1")], &[]);
    let database = hostile.database("files").await;
    assert_eq!(database.act("script-path", "").await, "\"\"");
    for path in ["z.yaml", "plugin.wasm", ".env", "../x", "/x", "", ".", "..", "/"] {
        assert_eq!(database.act("script-read", path).await, "None", "{path}");
        assert_eq!(database.act("script-entries", path).await, "[]", "{path}");
        assert_eq!(database.act("script-mark", path).await, "done", "{path}");
    }
    for (act, answer) in [("read", "None"), ("entries", "[]"), ("mark", "done")] {
        assert_eq!(database.act(&format!("script-{act}-huge"), "50000000").await, answer);
    }
}

#[tokio::test]
async fn malformed_json_cells_are_refused() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("json").await;
    for (act, argument, sqlstate, cause) in [
        ("json", "", "39000", "malformed"),
        ("json", r#"[["a"]"#, "39000", "malformed"),
        ("json", r#"[["a"]] x"#, "39000", "trailing characters"),
        ("json", r#"{"a": 1}"#, "39000", "expected an array"),
        ("json", r#"["a"]"#, "39000", "expected an array"),
        ("json", r#"[["a"], ["b", "c"]]"#, "39000", "ragged rows"),
        ("json", r#"[[["a"]]]"#, "39000", "nested"),
        ("json", r#"[[{"a": 1}]]"#, "39000", "malformed"),
        ("json", r#"[["\ud800"]]"#, "39000", "malformed"),
        ("json", r#"[["a\u0000b"]]"#, "22021", "0x00"),
        ("json", "[[18446744073709551615]]", "39000", "past the range of int8"),
        ("json-digits", "1000000", "39000", "out of range"),
        ("json-nested", "1000000", "39000", "nested"),
    ] {
        database.fails(act, argument, sqlstate, &[cause]).await;
    }
    assert_eq!(database.act("json", r#"[["a"]]"#).await, "a");
}

#[tokio::test]
async fn json_rows_of_another_width_are_not_cut_into_new_rows() {
    let hostile = Hostile::serve(&[]);
    let database = hostile.database("widths").await;
    for (act, argument) in [
        ("json", r#"[["a", "b"]]"#),
        ("json", "[[]]"),
        ("json-wide", r#"[["a"], ["b"]]"#),
        ("in-order-json", r#"[["a", "b"]]"#),
    ] {
        database.fails(act, argument, "39000", &[]).await;
    }
}

#[tokio::test]
async fn a_part_of_an_answer_that_makes_no_sense_is_refused() {
    let hostile = Hostile::serve_with(&[CHAIN], &[]);
    let database = hostile.database("parts").await;
    for (act, argument, sqlstate, cause) in [
        ("in-order", "2", "39000", "2 columns, but the client expects 1"),
        ("earlier", "5000", "54000", "at most 1000 results"),
        ("earlier-ragged", "", "39000", "row 2 has 1 of 2 cells"),
        ("earlier-nameless", "", "39000", "has no name"),
        ("partial-ragged", "", "39000", "row 2 has 1 of 2 cells"),
        ("partial-with-rows", "", "39000", "nothing cuts them short"),
        ("partial-with-count", "", "39000", "nothing cuts them short"),
        ("partial-with-forwarded", "", "39000", "cannot have rows of its own"),
        ("out-rows", "0", "39000", "must be one row"),
        ("out-rows", "2", "39000", "must be one row"),
        ("out-nameless", "", "39000", "no columns"),
        ("notifications", "200000", "54000", "too many notifications"),
        ("long-channel", "0", "39000", "no client could get"),
        ("nul-in-channel", "", "39000", "no client could get"),
        ("nul-in-payload", "", "39000", "no client could get"),
    ] {
        database.fails(act, argument, sqlstate, &[cause]).await;
    }
}

#[tokio::test]
async fn each_part_of_an_answer_passes_just_under_its_limit() {
    let hostile = Hostile::serve(&["--max-result-size", "64KiB"]);
    let database = hostile.database("limits").await;
    for (act, under, over, sqlstate, cause) in [
        ("json-text", "65472", "65536", "54000", "--max-result-size"),
        ("json-nulls", "7281", "7282", "54000", "--max-result-size"),
        ("earlier-long", "30000", "33000", "54000", "--max-result-size"),
        ("out-long", "60000", "65536", "54000", "--max-result-size"),
        ("notifications", "100", "100000", "54000", "--max-result-size"),
        ("earlier", "999", "1000", "54000", "at most 1000 results"),
        ("long-payload", "7999", "8000", "22023", "payload string too long"),
        ("long-channel", "63", "64", "39000", "1 to 63 bytes"),
    ] {
        database.fails(act, over, sqlstate, &[cause]).await;
        database.act(act, under).await;
    }
    database.fails("partial-long", "65536", "54000", &["--max-result-size"]).await;
    assert_contains(&database.try_act("partial-long", "60000").await.unwrap_err(), &["XX001"]);
}
