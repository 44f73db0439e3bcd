//! A large recording.

use super::{FILE, replay};
use crate::stubs::memory;
use crate::support::Scenario;
use std::fmt::Write;

#[test]
fn a_recording_of_100_000_statements_takes_memory_in_proportion_and_finds_each() {
    let mut text = "stubs:\n".to_owned();
    for id in 0..100_000 {
        let sql = format!("select title from books{} where id = $1", id % 100);
        writeln!(text, "  - {{sql: {sql}, with: [{id}], columns: [title text], rows: [[T{id}]]}}")
            .unwrap();
    }
    let peak = |text: &str| {
        let scenario = Scenario::of(&[(FILE, text)]);
        let (server, client) = replay(&scenario, &[]);
        (memory(&server, "VmHWM"), scenario, server, client)
    };
    let (empty, ..) = peak("stubs:");
    let (full, _scenario, _server, client) = peak(&text);
    assert!(full - empty < 12 * text.len(), "{} bytes for {}", full - empty, text.len());
    for id in (0..100_000).step_by(997).chain([99_999]) {
        let sql = format!("select title from books{} where id = {id}", id % 100);
        client.assert_answers(&[(&sql, &format!("T{id}"))]);
    }
}
