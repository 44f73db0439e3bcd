use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use stuntdb_sdk::store::Collection;
use stuntdb_sdk::{Json, Value};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Event {
    at: DateTime<Utc>,
    tags: Vec<String>,
    body: Json<Vec<i32>>,
    bytes: Vec<u8>,
}

fn event() -> Event {
    let tags = vec!["a b".to_owned()];
    Event { at: DateTime::UNIX_EPOCH, tags, body: Json(vec![1]), bytes: vec![255] }
}

const EVENTS: Collection<Event> = Collection::new("events");

#[test]
fn entries_come_back_under_the_text_of_their_keys() {
    EVENTS.put((7, "x", true), &event());
    EVENTS.put(EVENTS.next_id(), &event());
    assert_eq!(EVENTS.scan(), [("7,x,true".to_owned(), event()), ("1".to_owned(), event())]);
    assert_eq!(EVENTS.get("1"), Some(event()));
    assert_eq!([EVENTS.delete(1), EVENTS.delete(1)], [true, false]);
    assert_eq!(EVENTS.get(1), None);
}

#[test]
fn an_entry_of_sql_text_reads_as_its_rust_types() {
    let texts = [("at", "1970-01-01 00:00:00+00"), ("tags", r#"{"a b"}"#), ("body", "[1]")];
    let mut seeded = BTreeMap::from(texts.map(|(name, text)| (name, Value::Text(text.into()))));
    seeded.insert("bytes", Value::Binary(vec![255]));
    Collection::new("events").put(1, &seeded);
    assert_eq!(EVENTS.get(1), Some(event()));
}

#[test]
#[should_panic(expected = "entry 1 of `events`: missing field `tags`")]
fn an_entry_of_another_type_names_its_key() {
    Collection::new("events").put(1, &BTreeMap::from([("at", "1970-01-01T00:00:00Z")]));
    EVENTS.get(1);
}
