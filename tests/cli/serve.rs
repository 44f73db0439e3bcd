use super::{BOOKS, outcome};
use crate::support::sql::{refusal, rows};
use crate::support::{Scenario, Served, assert_contains, connect, stuntdb};
use rustix::process::Signal;

#[tokio::test]
async fn a_signal_ends_it_cleanly_with_a_client_still_waiting() {
    let scenario = Scenario::of(&[("a.yaml", &format!("{BOOKS}    delay_ms: 200000\n"))]);
    for signal in [Signal::INT, Signal::TERM] {
        let mut served = Served::start(scenario.path(), &[]);
        let client = connect(&served.url("app")).await;
        let waiting = refusal(&client, "select title from books where id = 1");
        let stop = tokio::task::spawn_blocking(move || served.stop(signal));
        let (_, status) = tokio::join!(waiting, stop);
        assert_eq!(status.unwrap().code(), Some(0));
    }
}

#[test]
fn what_keeps_it_from_starting_is_one_line() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let cases: [(&[&str], &[&str]); 6] = [
        (&[".", "--port", &port], &[&port, "in use", "another port"]),
        (&["absent", "--port", "0"], &["absent: there is no such scenario", "stuntdb new"]),
        (&["a.yaml", "--port", "0"], &["a folder or a .zip"]),
        (&[".", "--host", "0.0.0.0"], &["--password", "--no-password"]),
        (&[".", "--password", ""], &["the password is empty"]),
        (&[".", "--journal", "absent/journal"], &["cannot write the journal"]),
    ];
    for (arguments, parts) in cases {
        let (status, out, error) =
            outcome(stuntdb().arg("serve").args(arguments).current_dir(scenario.path()));
        assert_eq!((status, &*out, error.lines().count()), (1, "", 1), "{error}");
        assert_contains(&error, parts);
    }
}

#[tokio::test]
async fn it_logs_a_printable_line_for_each_statement_unless_quiet() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("app")).await;
    rows(&client, "SELECT title FROM books WHERE id = 7").await;
    refusal(&client, "select \"\x1b[2J\" from t where a = '\x1b]0;x\x07\nerror: forged'").await;
    served.wait_for_log("unmatched", 1);
    let log = served.log();
    assert_contains(&log, &["app#1 select title from books where id = $1 [7] -> rows from a.yaml"]);
    assert!(!log.contains(['\x1b', '\x07']) && !log.contains("\nerror: forged"), "{log:?}");

    let quiet = Served::start(scenario.path(), &["--quiet"]);
    rows(&connect(&quiet.url("app")).await, "select title from books where id = 7").await;
    scenario.write("b.yaml", BOOKS);
    quiet.wait_for_log("loaded b.yaml", 1);
    assert_eq!(quiet.log(), "loaded a.yaml\nloaded b.yaml\n");
}

#[tokio::test]
async fn an_unmatched_statement_shows_the_nearest_route_and_the_difference() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("app")).await;
    let error = refusal(&client, "SELECT title FROM books WHERE isbn = '1'").await;
    assert_contains(
        &error,
        &[
            "0A000 no handler answers: select title from books where isbn = $1 ['1']",
            "nearest route: a.yaml:3",
            "^",
            "stuntdb record",
        ],
    );
}

#[tokio::test]
async fn the_journal_file_gets_a_line_of_json_for_each_statement() {
    let scenario = Scenario::of(&[("a.yaml", BOOKS)]);
    let file = scenario.path().join("journal.jsonl");
    let served = Served::start(scenario.path(), &["--journal", file.to_str().unwrap()]);
    let client = connect(&served.url("app")).await;
    rows(&client, "select title\nfrom books where id = 7").await;
    rows(&client, "call stuntdb.verify()").await;
    refusal(&client, "select \"a\" from b").await;
    let text = scenario.read("journal.jsonl");
    let lines: Vec<serde_json::Value> = text.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(lines.len(), 2);
    assert_eq!(lines[0]["sql"], "select title\nfrom books where id = 7");
    assert_eq!((&lines[0]["database"], &lines[0]["arguments"][0]), (&"app".into(), &7.into()));
    assert_eq!(lines[1]["outcome"], "unmatched");
}
