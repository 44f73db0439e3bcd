//! Statements a second, beside the servers that stuntdb stands in for.

use crate::bench::books::MANY;
use crate::bench::load::{MODES, Pgbench, Slap, Work};
use crate::bench::report::Bound::AtLeast;
use crate::bench::report::{Goal, heading, number, table};
use crate::bench::servers::floor;
use crate::bench::servers::mariadb::Mariadb;
use crate::bench::servers::pglite::{self, Pglite, SharedSession};
use crate::bench::servers::postgres::Postgres;
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, machine};
use anyhow::Result;

const SERVERS: [&str; 5] = ["Mode", "stuntdb", "Floor", "PostgreSQL", "PGlite"];

pub fn one_client(bench: &Bench) -> Result<Vec<Goal>> {
    let (scenario, script) = (bench.rust(MANY)?, pglite::install()?);
    let _pinned = machine::pin()?;
    let stuntdb = Stuntdb::start(bench, "serve", scenario.path(), &["--set", "rows=made"])?;
    let (busier, floor) = (Stuntdb::serve(bench, &scenario)?, floor::start()?);
    let (postgres, pglite) = (Postgres::with_books(MANY)?, Pglite::with_books(&script, MANY)?);

    let (mut rows, mut goals) = (Vec::new(), Vec::new());
    for mode in MODES {
        let on = |port| Pgbench::new(port, Work::Key(MANY), mode);
        let shared = SharedSession(on(pglite.port));
        let [ours, stored, floor, real] = [stuntdb.port, busier.port, floor, postgres.port].map(on);
        let rates = bench.rates([&ours, &stored, &floor, &real, &shared])?;
        let [ours, _, floor, real, _] = &rates;
        let (must, aim) = if mode == "prepared" { (1.3, 1.6) } else { (2.5, 3.2) };
        goals.extend([
            Goal::new(format!("One row by key, {mode}: share of the floor"), ours.over(floor))
                .must(AtLeast(0.75))
                .aim(AtLeast(0.9)),
            Goal::new(format!("One row by key, {mode}: times PostgreSQL"), ours.over(real))
                .must(AtLeast(must))
                .aim(AtLeast(aim)),
        ]);
        rows.push((mode, rates));
    }
    heading(
        "One row by key",
        "Statements a second from one pgbench client, on one core with the server. A Rust plugin \
         makes the row from the key, or reads it from a store of 10,000. The floor answers canned \
         bytes in one write.",
    );
    table(&["Mode", "stuntdb", "From the store", "Floor", "PostgreSQL", "PGlite"], rows);

    let on = |port| Pgbench::new(port, Work::Rows(MANY), "simple");
    let [ours, formatted, real, lite] =
        [stuntdb.port, busier.port, postgres.port, pglite.port].map(on);
    let rates = bench.rates([&ours, &formatted, &real, &lite])?;
    let ratio = rates[0].over(&rates[2]);
    goals.push(
        Goal::new("10,000 rows: times PostgreSQL", ratio).must(AtLeast(2.0)).aim(AtLeast(4.0)),
    );
    heading(
        "10,000 rows",
        "Statements a second, on one core. The plugin makes the rows each time: with titles \
         picked from a list, or with each title formatted anew.",
    );
    table(&["Mode", "stuntdb", "Formatting", "PostgreSQL", "PGlite"], [("simple", rates)]);
    stuntdb.verify()?;
    busier.verify()?;
    Ok(goals)
}

pub fn eight_clients(bench: &Bench) -> Result<Vec<Goal>> {
    let scenario = bench.rust(MANY)?;
    let (stuntdb, floor) = (Stuntdb::serve(bench, &scenario)?, floor::start()?);
    let postgres = Postgres::with_books(MANY)?;
    let pglite = Pglite::with_books(&pglite::install()?, MANY)?;

    let mut rows = Vec::new();
    for mode in MODES {
        let on = |port| Pgbench { clients: 8, ..Pgbench::new(port, Work::Key(MANY), mode) };
        let [ours, floor, real, lite] = [stuntdb.port, floor, postgres.port, pglite.port].map(on);
        let cells = if mode == "prepared" {
            let [ours, floor, real] =
                bench.rates([&ours, &floor, &real])?.map(|rate| rate.to_string());
            [ours, floor, real, "none".to_owned()]
        } else {
            bench.rates([&ours, &floor, &real, &lite])?.map(|rate| rate.to_string())
        };
        rows.push((mode, cells));
    }
    heading(
        "Eight clients",
        "One row by key, in statements a second, on all cores. PGlite's connections share one \
         session, so their prepared statements collide.",
    );
    table(&SERVERS, rows);
    stuntdb.verify()?;
    Ok(Vec::new())
}

pub fn mysql(bench: &Bench) -> Result<Vec<Goal>> {
    let scenario = bench.rust(MANY)?;
    let _pinned = machine::pin()?;
    let stuntdb = Stuntdb::start(bench, "serve", scenario.path(), &["--mysql-port", "0"])?;
    let mariadb = Mariadb::with_books(MANY)?;

    let mut rows = Vec::new();
    for (label, work) in [("One row by key", Work::Key(MANY)), ("10,000 rows", Work::Rows(MANY))] {
        let on = |port| Slap { port, work };
        let [ours, real] = bench.rates([&on(stuntdb.mysql_port), &on(mariadb.port)])?;
        rows.push((label, [ours.to_string(), real.to_string(), number(ours.over(&real))]));
    }
    heading("MySQL", "Text queries a second from one mariadb-slap client, on one core.");
    table(&["Work", "stuntdb", "MariaDB", "Times MariaDB"], rows);
    stuntdb.verify()?;
    Ok(Vec::new())
}
