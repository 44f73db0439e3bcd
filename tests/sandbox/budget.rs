//! No small file can make the server large, or keep it from stopping.

use super::check;
use crate::support::sql::{refusal, rows};
use crate::support::{Scenario, Served, assert_contains, connect};
use rustix::process::Signal;

/// A stub file whose rows come to this many megabytes.
fn padded(megabytes: usize) -> String {
    let rows = "[x],".repeat(megabytes);
    format!("{{sql: select a from t, columns: [a char(1000000)], rows: [{rows}]}}")
}

/// What `check` says if it fails.
fn problems(files: &[(String, String)], flags: &[&str]) -> Option<String> {
    let scenario = Scenario::of(&[]);
    files.iter().for_each(|(name, text)| scenario.write(name, text));
    let output = check(&scenario, flags).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (!output.status.success()).then_some(said)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

/// Each kind of file that stands for more than it holds, at some scale.
fn expanding(scale: usize) -> Vec<Vec<(String, String)>> {
    let file = |name: &str, text: String| (name.to_owned(), text);
    let numeric = file("schema.sql", "create table t (id int primary key, a numeric);".into());
    let wide = file("schema.sql", "create table t (id int primary key, a char(100000));".into());
    let aliases = format!(
        "x-a: &a {}\nx-b: &b [{}]\nstubs:\n{}",
        "x".repeat(1000),
        "[*a],".repeat(50),
        "- {sql: select a from t, rows: *b}\n".repeat(5)
    );
    let array = format!(
        "{{sql: select a from t, columns: ['a char(100000)[]'], rows: [[[{}]]]}}",
        "x,".repeat(3 * scale)
    );
    let columns = lines(200, |n| format!("c{n} int,"));
    let copies = lines(30 * scale, |n| format!("create table t{n} (like t);"));
    vec![
        vec![file("a.yaml", padded(scale))],
        vec![file("a.yaml", array)],
        vec![file(
            "data/t.csv",
            format!("id,{}\n{}", "h".repeat(5000), lines(200 * scale, |n| format!("{n},1"))),
        )],
        vec![
            numeric,
            file("data/t.csv", format!("id,a\n{}", lines(5 * scale, |n| format!("{n},1e100000")))),
        ],
        vec![file("data/t.yaml", lines(80 * scale, |n| format!("- {{c{}: 1}}", n % 1600)))],
        vec![
            wide,
            file("a.yaml", "tables: all".into()),
            file("data.sql", lines(5 * scale, |n| format!("insert into t values ({n}, 'x');"))),
        ],
        (0..scale).map(|n| (format!("{n}.yaml"), aliases.clone())).collect(),
        vec![file("a.yaml", lines(3 * scale, |n| format!("- {{regex: '\\w{{3}}{n}', rows: []}}")))],
        vec![file("schema.sql", format!("create table t ({columns} z int);\n{copies}"))],
    ]
}

#[test]
fn each_way_to_expand_is_charged() {
    let flags = ["--max-scenario-size", "4MiB"];
    for (small, large) in expanding(1).iter().zip(&expanding(30)) {
        assert_eq!(problems(small, &flags), None);
        let said = problems(large, &flags).unwrap_or_else(|| panic!("{small:?} is not charged"));
        assert_contains(&said, &["written out", "4MiB", "--max-scenario-size"]);
    }
}

/// A padded cell is held twice while its stub loads.
#[test]
fn what_files_expand_to_may_just_reach_the_limit() {
    let files = [("a.yaml".to_owned(), padded(1)), ("b.yaml".to_owned(), padded(1))];
    assert_eq!(problems(&files, &["--max-scenario-size", "4000000"]), None);
    let said = problems(&files, &["--max-scenario-size", "3990000"]).unwrap();
    assert_contains(&said, &["b.yaml:1", "--max-scenario-size"]);
}

#[tokio::test]
async fn the_last_good_version_serves_and_a_new_one_gets_its_room() {
    let scenario = Scenario::of(&[("a.yaml", &padded(2))]);
    let served = Served::start(scenario.path(), &["--quiet", "--max-scenario-size", "5MiB"]);
    let client = connect(&served.url("shop")).await;
    scenario.write("a.yaml", padded(1000));
    served.wait_for_log("The last good version keeps serving", 1);
    assert_eq!(rows(&client, "select a from t").await.len(), 2);

    scenario.write("a.yaml", padded(1));
    served.wait_for_log("loaded a.yaml", 2);
    assert_eq!(rows(&client, "select a from t").await.len(), 1);
}

#[tokio::test]
async fn each_database_has_a_budget_for_the_stubs_that_it_is_given() {
    let scenario = Scenario::of(&[]);
    let served = Served::start(scenario.path(), &["--quiet", "--max-scenario-size", "5MiB"]);
    let (greedy, other) =
        (connect(&served.url("greedy")).await, connect(&served.url("other")).await);
    let add = format!("call stuntdb.stub('{}')", padded(2));
    rows(&greedy, &add).await;
    assert_contains(&refusal(&greedy, &add).await, &["--max-scenario-size"]);
    rows(&other, &add).await;
    rows(&greedy, "call stuntdb.reset()").await;
    rows(&greedy, &add).await;
}

#[test]
fn load_time() {
    let files = [(
        "a.yaml".to_owned(),
        lines(3000, |n| format!("- {{sql: select a from t{n}, rows: [[1]]}}")),
    )];
    assert_eq!(problems(&files, &["--max-load-time", "60s"]), None);
    let said = problems(&files, &["--max-load-time", "1ms"]).unwrap();
    assert_contains(&said, &["a.yaml", "1ms", "--max-load-time"]);
}

#[test]
fn a_load_in_progress_does_not_keep_the_server_from_stopping() {
    let scenario = Scenario::of(&[]);
    let mut served = Served::start(scenario.path(), &["--max-load-time", "3600s"]);
    // The warning shows that the load has begun. The other stubs would take minutes.
    scenario.write("quoted.csv", "\"a\"\n\"\"\n");
    let slow = lines(200_000, |n| format!("- {{regex: '(?i)\\pL{{2}}{n}', rows: []}}"));
    scenario.write("a.yaml", format!("- {{sql: select a from t, csv: quoted.csv}}\n{slow}"));
    served.wait_for_log("every field is quoted", 1);
    assert!(served.stop(Signal::TERM).success());
    assert!(!served.log().contains("a.yaml"), "{}", served.log());
}
