//! How long a test waits for a throwaway real server, and for a database of its own there.

use super::start::{first_answer, select_one};
use crate::bench::books::{self, FEW, Scenario};
use crate::bench::client::Client;
use crate::bench::machine::{self, timed};
use crate::bench::report::Bound::AtMost;
use crate::bench::report::{Goal, heading, table};
use crate::bench::servers::postgres::Postgres;
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, interleave};
use anyhow::Result;
use std::time::Duration;

/// The time that one test is taken to run for. stuntdb makes a spare copy meanwhile.
const ONE_TEST: Duration = Duration::from_millis(200);

pub fn measure(bench: &Bench) -> Result<Vec<Goal>> {
    let scenario = Scenario::of("schema.sql", books::script(FEW))?;
    let start = || {
        let server = Stuntdb::start(bench, "serve", scenario.path(), &["--upstream", "local"])?;
        first_answer(Client::connect(server.port)).map(|_| server)
    };
    drop(start()?);
    let _pinned = machine::pin()?;
    let [[our_start], [real_start]] = interleave(bench.rounds(), |index| match index {
        0 => Ok([timed(start)?]),
        _ => Ok([timed(|| Postgres::start().and_then(|it| select_one(it.port).map(|()| it)))?]),
    })?;

    let (stuntdb, postgres) = (start()?, Postgres::with_template(&books::script(FEW))?);
    let (mut owner, mut made) = (Client::connect(postgres.port)?, 0);
    let mut database = |is_ours: bool, pause: Duration, count: u32| {
        let mut total = 0.0;
        for _ in 0..count {
            made += 1;
            let name = format!("test_{made}");
            std::thread::sleep(pause);
            total += timed(|| {
                if !is_ours {
                    owner.query(&format!("create database {name} template seed"))?;
                }
                first_answer(Client::connect_to(
                    if is_ours { stuntdb.port } else { postgres.port },
                    &name,
                ))
            })?;
        }
        Ok([total / f64::from(count)])
    };
    let [[paced], [real]] = interleave(bench.rounds(), |index| database(index == 0, ONE_TEST, 5))?;
    // One long run, so that the spares count for little.
    let [[sustained]] = interleave(1, |_| database(true, Duration::ZERO, bench.size(80) as u32))?;

    heading(
        "A throwaway real database",
        "With a schema of one table and 100 rows, on one core, and with stuntdb's cache warm.",
    );
    table(
        &["Work", "`--upstream local`, ms", "PostgreSQL, ms"],
        [
            ("Start to first answer; PostgreSQL runs initdb", [&our_start, &real_start]),
            ("A private database every 200 ms", [&paced, &real]),
            ("80 private databases without a pause, each", [&sustained, &real]),
        ],
    );
    Ok(vec![
        Goal::new(
            "A local upstream's start: share of initdb and start",
            our_start.over(&real_start),
        )
        .must(AtMost(0.5)),
        Goal::new(
            "A local upstream's database: share of CREATE DATABASE and connect",
            paced.over(&real),
        )
        .must(AtMost(0.333)),
    ])
}
