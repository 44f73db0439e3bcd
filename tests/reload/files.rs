//! The ways in which files really change.

use super::{ASK, saying};
use crate::support::sql::{ask, refusal, rows};
use crate::support::{PATIENCE, Scenario, Served, assert_contains, connect};
use std::fs;
use std::io::Write;
use std::os::unix::fs::symlink;
use std::time::Instant;
use tokio_postgres::Client;

/// Asks until the answer is `word`, and returns every other answer that came.
async fn until(client: &Client, word: &str) -> Vec<Result<Vec<String>, String>> {
    let (start, mut others) = (Instant::now(), Vec::new());
    loop {
        let answer = ask(client, ASK).await;
        if answer == Ok(vec![word.to_owned()]) {
            others.dedup();
            return others;
        }
        assert!(start.elapsed() < PATIENCE, "still {answer:?}, not {word}");
        others.push(answer);
        tokio::time::sleep(std::time::Duration::from_millis(2)).await;
    }
}

async fn each_kind_of_save_is_served(flags: &[&str]) {
    let outer = Scenario::of(&[("db/a.yaml", &saying("first"))]);
    let (folder, file) = (outer.path().join("db"), outer.path().join("db/a.yaml"));
    let served = Served::start(&folder, flags);
    let client = connect(&served.url("app")).await;
    assert_eq!(rows(&client, ASK).await, ["first"]);

    fs::write(&file, saying("in_place")).unwrap();
    until(&client, "in_place").await;

    let modified = file.metadata().unwrap().modified().unwrap();
    fs::write(&file, saying("backdate")).unwrap();
    fs::File::options().write(true).open(&file).unwrap().set_modified(modified).unwrap();
    until(&client, "backdate").await;

    outer.write("db/a.yaml", saying("renamed"));
    until(&client, "renamed").await;

    let mut pieces = fs::File::create(&file).unwrap();
    for piece in saying("pieces").as_bytes().chunks(7) {
        pieces.write_all(piece).unwrap();
        pieces.sync_data().unwrap();
    }
    drop(pieces);
    until(&client, "pieces").await;

    outer.write("built", saying("linked"));
    fs::remove_file(&file).unwrap();
    fs::hard_link(outer.path().join("built"), &file).unwrap();
    until(&client, "linked").await;
    fs::write(outer.path().join("built"), saying("other_link")).unwrap();
    until(&client, "other_link").await;

    for word in ["one", "two"] {
        outer.write(&format!("db/.{word}/a.yaml"), saying(word));
        symlink(format!(".{word}/a.yaml"), folder.join(".link")).unwrap();
        fs::rename(folder.join(".link"), &file).unwrap();
        until(&client, word).await;
    }
    outer.write("db/.two/a.yaml", saying("behind_link"));
    until(&client, "behind_link").await;

    fs::remove_dir_all(&folder).unwrap();
    served.wait_for_log("there is no such scenario", 1);
    outer.write("db/a.yaml", saying("made_again"));
    until(&client, "made_again").await;

    for n in 0..200 {
        fs::write(&file, saying(&format!("burst{n}"))).unwrap();
    }
    until(&client, "burst199").await;
}

#[tokio::test]
async fn each_kind_of_save_is_served_by_events() {
    each_kind_of_save_is_served(&["--quiet"]).await;
}

#[tokio::test]
async fn each_kind_of_save_is_served_by_polling() {
    each_kind_of_save_is_served(&["--quiet", "--poll"]).await;
}

#[tokio::test]
async fn a_scenario_that_is_a_link_follows_it() {
    let outer = Scenario::of(&[("v1/a.yaml", &saying("one")), ("v2/a.yaml", &saying("two"))]);
    let at = |name: &str| outer.path().join(name);
    symlink("v1", at("db")).unwrap();
    let served = Served::start(&at("db"), &[]);
    let client = connect(&served.url("app")).await;
    symlink("v2", at("next")).unwrap();
    fs::rename(at("next"), at("db")).unwrap();
    for other in until(&client, "two").await {
        assert_eq!(other.unwrap(), ["one"]);
    }
}

#[tokio::test]
async fn a_broken_save_is_reported_and_the_last_good_version_serves() {
    let scenario = Scenario::of(&[("a.yaml", &saying("good"))]);
    let served = Served::start(scenario.path(), &["--quiet"]);
    let client = connect(&served.url("app")).await;
    scenario.write("a.yaml", saying("bad").replace("rows", "rose"));
    served.wait_for_log("The last good version keeps serving", 1);
    assert_contains(&served.log(), &["a.yaml:5", "rose"]);
    assert_eq!(rows(&client, ASK).await, ["good"]);
    assert_contains(&refusal(&client, "select a from b").await, &["does not load: a.yaml:5"]);

    scenario.write("a.yaml", saying("mended"));
    served.wait_for_log("loaded a.yaml", 2);
    assert_eq!(rows(&client, ASK).await, ["mended"]);
    assert!(!refusal(&client, "select a from b").await.contains("does not load"));
}

#[tokio::test]
async fn files_are_added_and_removed_under_a_prepared_statement() {
    let scenario = Scenario::of(&[("b.yaml", &saying("b"))]);
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("app")).await;
    let prepared = client.prepare(ASK).await.unwrap();
    let word = async || client.query_one(&prepared, &[]).await.map(|row| row.get::<_, String>(0));
    assert_eq!(word().await.unwrap(), "b");

    scenario.write("a.yaml", saying("a"));
    served.wait_for_log("loaded a.yaml", 1);
    assert_eq!(word().await.unwrap(), "a");

    fs::remove_file(scenario.path().join("a.yaml")).unwrap();
    served.wait_for_log("removed a.yaml", 1);
    assert_eq!(word().await.unwrap(), "b");

    fs::remove_file(scenario.path().join("b.yaml")).unwrap();
    served.wait_for_log("removed b.yaml", 1);
    assert_eq!(word().await.unwrap_err().code().unwrap().code(), "0A000");
}

#[tokio::test]
async fn a_stub_reloads_with_its_csv_file_and_its_schema() {
    let scenario = Scenario::of(&[
        ("schema.sql", "create table words (word text);"),
        ("a.yaml", "version: 1\nstubs: [{sql: select word from words, csv: rows/words.csv}]"),
        ("rows/words.csv", "word\n007\n"),
    ]);
    let served = Served::start(scenario.path(), &[]);
    let client = connect(&served.url("app")).await;
    assert_eq!(rows(&client, ASK).await, ["007"]);
    scenario.write("rows/words.csv", "word\n008\n");
    served.wait_for_log("loaded a.yaml", 2);
    assert_eq!(rows(&client, ASK).await, ["008"]);
    scenario.write("schema.sql", "create table words (word int);");
    served.wait_for_log("loaded a.yaml", 3);
    assert_eq!(rows(&client, ASK).await, ["8"]);
}

/// Git holds `index.lock` while it writes the files of a checkout, however long it pauses.
#[tokio::test]
async fn nothing_of_a_checkout_is_served_until_git_has_finished() {
    let outer = Scenario::of(&[(".git/index", ""), ("db/a.yaml", &saying("old"))]);
    let served = Served::start(&outer.path().join("db"), &[]);
    let witness = Scenario::of(&[("a.yaml", &saying("old"))]);
    let outside = Served::start(witness.path(), &["--poll"]);
    let client = connect(&served.url("app")).await;
    outer.write(".git/index.lock", "");
    outer.write("db/a.yaml", saying("new"));
    // A slower server outside the repository shows that there was time to load it.
    for round in 2..5 {
        witness.write("a.yaml", saying(&format!("word{round}")));
        outside.wait_for_log("loaded a.yaml", round);
        outer.write(".git/index.lock", "");
    }
    assert_eq!(rows(&client, ASK).await, ["old"]);
    fs::rename(outer.path().join(".git/index.lock"), outer.path().join(".git/index")).unwrap();
    until(&client, "new").await;
}
