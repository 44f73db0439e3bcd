use crate::plugin;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stuntdb_sdk::{Json, Shape, Value};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mood {
    Calm,
    Gloomy,
}

#[derive(Serialize, Deserialize)]
struct Point {
    x: i32,
}

/// A `T` has this SQL type, also ahead of another cell, and echoes `given` as `written`.
#[track_caller]
fn check<T>(sql_type: &str, given: impl Serialize, written: impl Serialize)
where
    T: Serialize + DeserializeOwned + 'static,
{
    let mut echo = plugin("echo", |value: T, _: bool| (value, true));
    let shape = echo.ask("echo").argument(()).argument(()).selected(["a", "b"]).describe();
    let columns = [format!("a {sql_type} not null"), "b bool not null".to_owned()];
    assert_eq!(shape, Shape::new().arguments([sql_type, "bool"]).columns(columns));

    let echoed = echo.ask("echo").argument(given).argument(true).run();
    let expected = plugin("cell", |it: Value| (it, true)).ask("cell").argument(written).run();
    assert_eq!(echoed.rows::<(Value, bool)>(), expected.rows());
}

#[test]
fn numbers_text_and_bytes_keep_their_values() {
    check::<i16>("int2", -300, -300);
    check::<i32>("int4", "7", 7);
    check::<i64>("int8", i64::MIN, i64::MIN);
    check::<u64>("int8", u64::MAX, "18446744073709551615");
    check::<f32>("float4", 0.5, 0.5);
    check::<f64>("float8", "-Infinity", f64::NEG_INFINITY);
    check::<bool>("bool", 1, true);
    check::<String>("text", "żółć", "żółć");
    check::<String>("text", 7, "7");
    check::<Mood>("text", "gloomy", "gloomy");
    for bytes in [vec![], (0..=255).collect()] {
        check::<Vec<u8>>("bytea", Value::Binary(bytes.clone()), Value::Binary(bytes));
    }
}

#[test]
fn other_crates_types_read_postgresqls_text() {
    let (moment, iso) = ("2024-02-29 12:00:00.123456", "2024-02-29T12:00:00.123456");
    check::<chrono::NaiveDate>("date", "2024-02-29", "2024-02-29");
    check::<chrono::NaiveTime>("time", "12:00:01", "12:00:01");
    check::<chrono::NaiveDateTime>("timestamp", moment, iso);
    check::<chrono::DateTime<chrono::Utc>>(
        "timestamptz",
        format!("{moment}+00"),
        format!("{iso}Z"),
    );
    check::<jiff::civil::Date>("date", "2024-02-29", "2024-02-29");
    check::<jiff::civil::Time>("time", "12:00:01", "12:00:01");
    check::<jiff::civil::DateTime>("timestamp", moment, iso);
    check::<jiff::Timestamp>("timestamptz", format!("{moment}+00"), format!("{iso}Z"));
    check::<String>("text", moment, moment);

    let (digits, id) = ("12345678901234567890.10", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11");
    check::<rust_decimal::Decimal>("numeric", digits, digits);
    check::<uuid::Uuid>("uuid", id, id);
    check::<std::net::IpAddr>("inet", "::1", "::1");
    check::<Json<Point>>("jsonb", r#"{"x": 1}"#, r#"{"x":1}"#);
    check::<Json<serde_json::Value>>("jsonb", r#""1""#, r#""1""#);
}

#[test]
fn arrays_keep_nulls_quotes_and_dimensions() {
    let (given, written) = (r#"{a,NULL,"NULL","","b \"c\\"}"#, r#"{"a",NULL,"NULL","","b \"c\\"}"#);
    check::<Vec<Option<String>>>("text[]", given, written);
    check::<Vec<Vec<i32>>>("int4[]", "{{1,2},{3,4}}", r#"{{"1","2"},{"3","4"}}"#);
    check::<Vec<bool>>("bool[]", "[0:1]={t,f}", r#"{"true","false"}"#);
    check::<Vec<Vec<u8>>>("bytea[]", r#"{"\\x00ff"}"#, r#"{"\\x00ff"}"#);
    check::<Vec<i64>>("int8[]", "{}", "{}");
}

#[test]
fn a_recursive_type_has_a_shape() {
    #[derive(Serialize, Deserialize)]
    struct Tree {
        next: Option<Box<Tree>>,
        children: Vec<Tree>,
    }
    check::<Json<Tree>>("jsonb", r#"{"children":[]}"#, r#"{"next":null,"children":[]}"#);
}

#[test]
fn the_schema_outranks_rusts_types_and_the_route_outranks_both() {
    let known = Shape::new().arguments(["int4", ""]).columns(["label varchar(9)", "b"]);
    let mut plugin = stuntdb_sdk::testing::Plugin::new(|routes| {
        routes.sql("derived", |_: i64, _: i64| ("text", Some(1.5)));
        routes.sql("declared", |_: i64, _: i64| (1, 2)).arguments(["oid"]).columns(["c", "d int2"]);
    });
    let mut shape = |sql| {
        let question = plugin.ask(sql).argument(()).argument(()).selected(["a", "b"]);
        question.schema(known.clone()).describe()
    };
    let derived = Shape::new().arguments(["", "int8"]).columns(["a not null", "b float8"]);
    assert_eq!(shape("derived"), derived);
    assert_eq!(shape("declared"), Shape::new().arguments(["oid"]).columns(["c", "d int2"]));
}
