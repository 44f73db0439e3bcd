//! How long a test waits for a server, and for a database of its own.

use crate::bench::books::{self, FEW, Scenario};
use crate::bench::client::Client;
use crate::bench::machine::{self, timed};
use crate::bench::report::Bound::{AtLeast, AtMost};
use crate::bench::report::{Goal, Samples, heading, table};
use crate::bench::servers::Process;
use crate::bench::servers::pglite::{self, Pglite};
use crate::bench::servers::postgres::Postgres;
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, JAVASCRIPT, PYTHON, interleave};
use anyhow::Result;
use std::time::{Duration, Instant};

/// What a server gets, after its first answer, to let go of what only its start needed.
const SETTLING: Duration = Duration::from_millis(300);

pub fn first_answer(client: Result<Client>) -> Result<Client> {
    let mut client = client?;
    client.expect(&books::by_key(1), &books::rows(1))?;
    Ok(client)
}

pub fn select_one(port: u16) -> Result<()> {
    Client::connect(port)?.expect("select 1", &["1".to_owned()])
}

/// Milliseconds since `start`, and megabytes once idle.
fn figures(start: Instant, process: &Process) -> Result<[f64; 2]> {
    let time = start.elapsed().as_secs_f64() * 1000.0;
    std::thread::sleep(SETTLING);
    Ok([time, process.memory()?])
}

pub fn process(bench: &Bench) -> Result<Vec<Goal>> {
    let scenarios = [bench.rust(FEW)?, bench.script(JAVASCRIPT)?, bench.script(PYTHON)?];
    let script = pglite::install()?;
    let _pinned = machine::pin()?;

    let ours = |scenario: &Scenario| {
        let start = Instant::now();
        let server = Stuntdb::serve(bench, scenario)?;
        let _client = first_answer(Client::connect(server.port))?;
        figures(start, &server.process)
    };
    let real = || {
        let start =
            || Postgres::start().and_then(|server| select_one(server.port).map(|()| server));
        // Its memory is spread over several processes, and partly shared among them.
        Ok([timed(start)?, f64::NAN])
    };
    let lite = || {
        let start = Instant::now();
        let server = Pglite::start(&script)?;
        select_one(server.port)?;
        figures(start, &server.process)
    };
    let [rust, javascript, python, real, lite] =
        interleave(bench.slow_rounds(), |index| match index {
            3 => real(),
            4 => lite(),
            _ => ours(&scenarios[index]),
        })?;

    let shown = |figures: &[Samples; 2]| figures.each_ref().map(Samples::to_string);
    heading(
        "Start",
        "From starting the process to its first answer, on one core, with stuntdb's cache warm; \
         and resident memory once idle.",
    );
    table(
        &["Server", "ms", "MB"],
        [
            ("stuntdb, Rust plugin", shown(&rust)),
            ("stuntdb, JavaScript", shown(&javascript)),
            ("stuntdb, Python", shown(&python)),
            ("PostgreSQL, with initdb", [real[0].to_string(), "not measured".to_owned()]),
            ("PGlite", shown(&lite)),
        ],
    );
    Ok(vec![
        Goal::new("Start: times faster than initdb and start", real[0].over(&rust[0]))
            .must(AtLeast(30.0))
            .aim(AtLeast(100.0)),
        Goal::new("Start with JavaScript: ms", javascript[0].median()).must(AtMost(100.0)),
        Goal::new("Start with Python: ms", python[0].median()).must(AtMost(100.0)),
        Goal::new("Memory when idle: share of PGlite's", rust[1].over(&lite[1]))
            .must(AtMost(0.1))
            .aim(AtMost(0.05)),
    ])
}

pub fn database(bench: &Bench) -> Result<Vec<Goal>> {
    let scenario = bench.rust(FEW)?;
    let _pinned = machine::pin()?;
    let stuntdb = Stuntdb::serve(bench, &scenario)?;
    let postgres = Postgres::with_template(&books::script(FEW))?;
    let mut owner = Client::connect(postgres.port)?;

    // A suite makes its databases one after another, so each sample is the mean of a few.
    let (few, mut made) = (5, 0);
    let [[ours], [real]] = interleave(bench.rounds() * 2, |index| {
        let mut total = 0.0;
        for _ in 0..few {
            made += 1;
            let name = format!("test_{made}");
            total += timed(|| {
                if index == 0 {
                    return first_answer(Client::connect_to(stuntdb.port, &name));
                }
                owner.query(&format!("create database {name} template seed"))?;
                first_answer(Client::connect_to(postgres.port, &name))
            })?;
        }
        Ok([total / f64::from(few)])
    })?;
    heading(
        "A private database",
        "From wanting a database of 100 rows to its first answer, on one core.",
    );
    let rows = [("stuntdb: connect", [&ours]), ("PostgreSQL: CREATE DATABASE, connect", [&real])];
    table(&["Server", "ms"], rows);
    let goal = Goal::new("A private database: times faster than PostgreSQL", real.over(&ours));
    Ok(vec![goal.must(AtLeast(30.0)).aim(AtLeast(100.0))])
}
