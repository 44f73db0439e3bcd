//! What the kind of handler, and the number of its routes, does to throughput.

use crate::bench::books::{self, FEW, MANY, Scenario};
use crate::bench::client::Client;
use crate::bench::load::{Load, Pgbench, Work};
use crate::bench::report::Bound::AtLeast;
use crate::bench::report::{Goal, count, heading, number, table};
use crate::bench::servers::postgres::{self, Postgres};
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, JAVASCRIPT, PYTHON, machine};
use anyhow::Result;

/// The share of a rate that counts as equal to it, given the noise between runs.
const EQUAL: f64 = 0.98;

pub fn routes(bench: &Bench) -> Result<Vec<Goal>> {
    let (scenario, most) = (bench.rust(FEW)?, bench.size(10_000));
    let _pinned = machine::pin()?;
    let serve = |routes: usize| -> Result<Stuntdb> {
        let flags = ["--set", &format!("shelves={routes}")];
        let server = Stuntdb::start(bench, "serve", scenario.path(), &flags)?;
        let last = format!("select count(*) from shelf_{routes} where id = 1");
        Client::connect(server.port)?.expect(&last, &[routes.to_string()])?;
        Ok(server)
    };
    let servers = [serve(10)?, serve(most)?];

    let (mut rows, mut goals) = (Vec::new(), Vec::new());
    for mode in ["simple", "prepared"] {
        let on = |server: &Stuntdb| Pgbench::new(server.port, Work::Key(FEW), mode);
        let [few, many] = bench.rates([&on(&servers[0]), &on(&servers[1])])?;
        let work = format!("{} routes, {mode}: share of the rate with 10", count(most));
        goals.push(Goal::new(work, many.over(&few)).must(AtLeast(0.9)).aim(AtLeast(EQUAL)));
        rows.push((mode, [few, many]));
    }
    heading(
        "Routes",
        "One row by key, in statements a second on one core, behind other `sql` routes.",
    );
    table(&["Mode", "10 routes", &format!("{} routes", count(most))], rows);
    servers.iter().try_for_each(Stuntdb::verify)?;
    Ok(goals)
}

pub fn kinds(bench: &Bench) -> Result<Vec<Goal>> {
    let scenarios = [
        bench.rust(FEW)?,
        bench.script(JAVASCRIPT)?,
        bench.script(PYTHON)?,
        Scenario::of("books.yaml", books::stubs(FEW))?,
        Scenario::of("recordings/books.yaml", books::recording(FEW))?,
    ];
    let _pinned = machine::pin()?;
    let servers = scenarios.iter().map(|scenario| Stuntdb::serve(bench, scenario));
    let servers = servers.collect::<Result<Vec<_>>>()?;

    let mut rows = Vec::new();
    for mode in ["simple", "prepared"] {
        let on = |index: usize| Pgbench::new(servers[index].port, Work::Key(FEW), mode);
        rows.push((mode, bench.rates([&on(0), &on(1), &on(2), &on(3), &on(4)])?));
    }
    heading("Kinds of handler", "One row by key of 100, in statements a second on one core.");
    table(&["Mode", "Rust", "JavaScript", "Python", "100 stubs", "Replay"], rows);

    let on = |index: usize| Pgbench::new(servers[index].port, Work::Rows(MANY), "simple");
    println!("\n10,000 rows, in statements a second.");
    let rates = bench.rates([&on(0), &on(1), &on(2)])?;
    table(&["Mode", "Rust", "JavaScript", "Python"], [("simple", rates)]);
    servers.iter().try_for_each(Stuntdb::verify)?;
    Ok(Vec::new())
}

pub fn recorder(bench: &Bench) -> Result<Vec<Goal>> {
    let _pinned = machine::pin()?;
    let (real, empty, recorded) =
        (Postgres::with_books(MANY)?, Scenario::empty()?, Scenario::empty()?);
    let flags = ["--upstream", &postgres::url(real.port)];
    let passing = Stuntdb::start(bench, "serve", empty.path(), &flags)?;
    let recording = Stuntdb::start(bench, "record", recorded.path(), &flags)?;

    let mut rows = Vec::new();
    for mode in ["simple", "prepared"] {
        let on = |port| Pgbench::new(port, Work::Key(MANY), mode);
        let rates = bench.rates([&on(real.port), &on(passing.port), &on(recording.port)])?;
        let added = number(1e6 / rates[2].median() - 1e6 / rates[0].median());
        rows.push((mode, rates.map(|rate| rate.to_string()).into_iter().chain([added])));
    }
    heading(
        "Recording",
        "One row by key from PostgreSQL, in statements a second, all on one core.",
    );
    table(&["Mode", "Direct", "`serve --upstream`", "`record`", "µs that recording adds"], rows);

    drop((recording, real));
    let replay = Stuntdb::serve(bench, &recorded)?;
    Pgbench::new(replay.port, Work::Key(MANY), "simple").check()?;
    Ok(Vec::new())
}
