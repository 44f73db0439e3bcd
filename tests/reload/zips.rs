//! A scenario in one zip.

use super::{ASK, saying};
use crate::support::sql::rows;
use crate::support::{Scenario, Served, assert_contains, connect};
use std::io::{Cursor, Write};
use stuntdb::{Options, Server};

pub fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn start(bytes: &[u8], scenario_size: usize) -> Result<Server, String> {
    let folder = Scenario::of(&[]);
    folder.write("db.zip", bytes);
    let mut options = Options::default();
    options.limits.scenario_size = scenario_size;
    Server::with_options(folder.path().join("db.zip"), options).map_err(|error| error.to_string())
}

#[tokio::test]
async fn a_zip_is_served_and_reloaded_with_or_without_a_folder_around_it() {
    let folder = Scenario::of(&[]);
    let stubs = "version: 1\nstubs: [{sql: select word from words, csv: words.csv}]";
    folder.write("db.zip", zip(&[("a.yaml", stubs), ("words.csv", "word\nbare\n")]));
    let served = Served::start(&folder.path().join("db.zip"), &[]);
    let client = connect(&served.url("outage")).await;
    assert_eq!(rows(&client, ASK).await, ["bare"]);

    let (root, named) = (saying("root"), saying("named"));
    let files =
        [("db/a.yaml", &*root), ("db/outage/b.yaml", &named), ("__MACOSX/db/._a.yaml", "\0")];
    folder.write("db.zip", zip(&files));
    served.wait_for_log("loaded outage/b.yaml", 1);
    assert_eq!(rows(&client, ASK).await, ["named"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1, "nothing is unpacked");
}

#[test]
fn a_zip_is_bounded_by_its_unpacked_size() {
    let text = format!("{}{}", saying("a"), "\n".repeat(100_000));
    let bytes = zip(&[("a.yaml", &text)]);
    start(&bytes, text.len()).unwrap();
    assert_contains(
        &start(&bytes, text.len() - 1).unwrap_err(),
        &["unpacked", "--max-scenario-size"],
    );
}

#[test]
fn a_zip_that_is_damaged_or_reaches_outside_is_refused() {
    let whole = zip(&[("a.yaml", &saying("a"))]);
    assert_contains(
        &start(&whole[..whole.len() / 2], 1 << 20).unwrap_err(),
        &["db.zip: is not a zip"],
    );
    let outside = zip(&[("../a.yaml", &saying("a"))]);
    assert_contains(&start(&outside, 1 << 20).unwrap_err(), &["outside the scenario"]);
}
