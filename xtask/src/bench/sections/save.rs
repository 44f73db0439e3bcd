//! How long after a save the new answer comes.

use crate::bench::client::Client;
use crate::bench::machine::{timed, wait_for};
use crate::bench::report::Bound::AtMost;
use crate::bench::report::{Goal, Samples, heading, table};
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::workshop::Script;
use crate::bench::{Bench, JAVASCRIPT, PYTHON, VERSION, edited, interleave, output_of};
use anyhow::Result;
use std::fs;
use std::time::{Duration, UNIX_EPOCH};

/// Between two saves, so that the second is not taken for part of the first.
const PAUSE: Duration = Duration::from_millis(200);

pub fn to_new_answer(bench: &Bench) -> Result<Vec<Goal>> {
    let (javascript, python) = (script(bench, JAVASCRIPT)?, script(bench, PYTHON)?);
    let [[cargo], [rust]] = rust(bench)?;
    heading("Save to new answer", "On all cores, asked on a connection that stays open.");
    table(
        &["Plugin", "ms"],
        [
            ("JavaScript", [&javascript]),
            ("Python", [&python]),
            ("Rust, under `stuntdb dev`", [&rust]),
            ("The same build by cargo alone", [&cargo]),
        ],
    );
    Ok(vec![
        Goal::new("Save to new answer, JavaScript: ms", javascript.median()).must(AtMost(100.0)),
        Goal::new("Save to new answer, Python: ms", python.median()).must(AtMost(100.0)),
        Goal::new("Save to new answer, Rust: ms beyond cargo's", rust.median() - cargo.median())
            .must(AtMost(300.0)),
    ])
}

/// Milliseconds from the start of `save` until the answer to `sql` has `new` in it.
fn delay(
    client: &mut Client,
    sql: &str,
    new: &str,
    save: impl FnOnce() -> Result<()>,
) -> Result<f64> {
    std::thread::sleep(PAUSE);
    timed(|| {
        save()?;
        wait_for("the new answer", || Ok(client.query(sql)?.concat().contains(new).then_some(())))
    })
}

fn script(bench: &Bench, (name, text): Script) -> Result<Samples> {
    let scenario = bench.script((name, text))?;
    let server = Stuntdb::serve(bench, &scenario)?;
    let mut client = Client::connect(server.port)?;
    client.query(VERSION)?;
    let save = |number| {
        let (text, version) = edited(text.as_bytes(), number)?;
        delay(&mut client, VERSION, &version, || scenario.write(name, text))
    };
    (1..=bench.rounds()).map(save).collect()
}

fn rust(bench: &Bench) -> Result<[[Samples; 1]; 2]> {
    let folder = tempfile::tempdir()?;
    let scenario = folder.path().join("db");
    output_of(bench.stuntdb().arg("new").arg(&scenario).args(["--lang", "rust"]))?;
    let (project, source) = (scenario.join("books"), scenario.join("books/src/lib.rs"));
    let template = fs::read_to_string(&source)?;
    let save = |title: &str| Ok(fs::write(&source, template.replace("Dune", title))?);

    let mut cargo = bench.builder("cargo");
    cargo.args(["build", "--release", "--lib", "--target", "wasm32-wasip2"]).current_dir(project);
    output_of(&mut cargo)?;
    interleave(bench.rounds(), |index| {
        // New each time, or stuntdb would find the build in its cache.
        let title = format!("Saved at {}", UNIX_EPOCH.elapsed()?.as_nanos());
        if index == 0 {
            save(&title)?;
            return Ok([timed(|| output_of(&mut cargo))?]);
        }
        let server = Stuntdb::start(bench, "dev", &scenario, &[])?;
        let sql = "select id, title from books where id = 1";
        Ok([delay(&mut Client::connect(server.port)?, sql, &title, || save(&title))?])
    })
}
