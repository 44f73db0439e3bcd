//! What tables cost beside a plugin, and how that grows with their rows.

use crate::bench::books::{self, MANY, Scenario};
use crate::bench::client::Client;
use crate::bench::load::{Pgbench, Work};
use crate::bench::machine::{self, timed};
use crate::bench::report::Bound::AtLeast;
use crate::bench::report::{Goal, count, heading, table};
use crate::bench::servers::postgres::Postgres;
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, PROPORTIONAL, interleave};
use anyhow::Result;

const LOANS: &str =
    "create table loans (id serial primary key, book bigint not null references books)";

pub fn measure(bench: &Bench) -> Result<Vec<Goal>> {
    let (plugin, tables) = (bench.rust(MANY)?, with_books(MANY)?);
    let _pinned = machine::pin()?;
    let servers = [Stuntdb::serve(bench, &tables)?, Stuntdb::serve(bench, &plugin)?];
    let postgres = Postgres::with_books(MANY)?;
    let (mut rows, mut goals) = (Vec::new(), Vec::new());
    for mode in ["simple", "prepared"] {
        let on = |port| Pgbench::new(port, Work::Key(MANY), mode);
        let rates =
            bench.rates([&on(servers[0].port), &on(servers[1].port), &on(postgres.port)])?;
        let work = format!("One row by key from tables, {mode}: times a Rust plugin");
        goals.push(Goal::new(work, rates[0].over(&rates[1])).must(AtLeast(1.0)));
        rows.push((mode, rates));
    }
    servers.iter().try_for_each(Stuntdb::verify)?;
    heading("Tables", "One row by key of 10,000, in statements a second on one core.");
    table(&["Mode", "Tables", "A Rust plugin", "PostgreSQL"], rows);

    let sizes = [bench.size(10_000), bench.size(100_000)];
    let scenarios = [with_books(sizes[0])?, with_books(sizes[1])?];
    let [[insert, join], [large_insert, large_join]] = interleave(bench.rounds(), |index| {
        let (server, size) = (Stuntdb::serve(bench, &scenarios[index])?, sizes[index]);
        let mut client = Client::connect(server.port)?;
        let values = Vec::from_iter((1..=size).map(|id| format!("({id})"))).join(",");
        let insert = [format!("insert into loans (book) values {values}")];
        let join = "select count(*) from books b join loans l on l.book = b.id";
        Ok([
            timed(|| client.execute(&insert, &format!("INSERT 0 {size}")))?,
            timed(|| client.expect(join, &[size.to_string()]))?,
        ])
    })?;
    let rows = [
        ("One INSERT, with a sequence and a foreign key", [insert, large_insert]),
        ("A join of two tables", [join, large_join]),
    ];
    for (work, [usual, large]) in &rows {
        let work = format!("{work}, ten times the rows: times the time");
        goals.push(Goal::new(work, large.over(usual)).must(PROPORTIONAL));
    }
    println!("\nMilliseconds on a fresh server, which first has to index the rows.");
    let [usual, large] = sizes.map(|size| format!("{} rows", count(size)));
    table(&["Work", &usual, &large], rows);
    Ok(goals)
}

fn with_books(count: usize) -> Result<Scenario> {
    let scenario = Scenario::seeded("tables.yaml", b"tables: all", count)?;
    scenario.write("schema.sql", format!("{}; {LOANS}", books::SCHEMA))?;
    Ok(scenario)
}
