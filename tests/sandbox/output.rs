//! The server's own output never holds it up, and is safe to look at.

use crate::support::sql::rows;
use crate::support::{Scenario, Served, connect, stuntdb, wait_for};
use rustix::process::{Pid, Signal, kill_process};
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

const STUB: (&str, &str) = ("a.yaml", "{any: true, count: 0}");

/// Has a server log twice as much as it can queue, and reads none of it.
async fn with_full_log(scenario: &Scenario) -> Child {
    let mut serve = stuntdb();
    serve.arg("serve").arg(scenario.path()).args(["--port", "0"]);
    let mut child = serve.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let client = connect(&url).await;
    let wide = |count| "\u{1f4da}".repeat(count);
    let values = vec![format!("'{}'", wide(60)); 10].join(",");
    let sql = format!("insert into \"{}\" values ({values});", wide(400)).repeat(100);
    for _ in 0..22 {
        rows(&client, &sql).await;
    }
    child
}

#[tokio::test]
async fn a_server_whose_log_nobody_reads_answers_and_stops() {
    let scenario = Scenario::of(&[STUB]);
    let mut child = with_full_log(&scenario).await;
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert!(wait_for("the server to stop", || child.try_wait().unwrap()).success());
}

#[tokio::test]
async fn lines_that_were_dropped_are_counted() {
    let scenario = Scenario::of(&[STUB]);
    let mut child = with_full_log(&scenario).await;
    let mut written = 0;
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let dropped = lines.find_map(|line| {
        written += usize::from(line.contains("insert into"));
        line.strip_prefix("warning: dropped ")?.split(' ').next()?.parse::<usize>().ok()
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(written + dropped.unwrap(), 2200);
}

#[tokio::test]
async fn the_journal_file_spells_out_what_a_terminal_would_obey() {
    let (scenario, folder) = (Scenario::of(&[STUB]), Scenario::of(&[]));
    let file = folder.path().join("journal.jsonl");
    let served = Served::start(scenario.path(), &["--journal", file.to_str().unwrap()]);
    let value = "\u{1b}\u{7f}\u{85}\u{9b}\u{2028}\u{2029}\u{202e}\u{2066}";
    rows(&connect(&served.url("shop")).await, &format!("delete from t where a = '{value}'")).await;
    let line = folder.read("journal.jsonl");
    assert!(line.trim_end().bytes().all(|byte| (b' '..=b'~').contains(&byte)), "{line:?}");
    assert_eq!(serde_json::from_str::<serde_json::Value>(&line).unwrap()["arguments"][0], value);
}
