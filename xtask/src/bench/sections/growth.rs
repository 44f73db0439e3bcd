//! Whether time and memory grow in proportion to size.

use crate::bench::books::{self, FEW, Scenario};
use crate::bench::client::Client;
use crate::bench::load::{Pgbench, Work};
use crate::bench::machine::{self, timed};
use crate::bench::report::Bound::AtLeast;
use crate::bench::report::{Goal, Samples, count, heading, table};
use crate::bench::servers::stuntdb::Stuntdb;
use crate::bench::{Bench, PROPORTIONAL, interleave};
use anyhow::Result;
use std::time::Instant;

/// Does work of this size on a server that has [`FEW`] books, and gives its milliseconds.
type Task = fn(&mut Client, usize) -> Result<f64>;

pub fn sizes(bench: &Bench) -> Result<Vec<Goal>> {
    let works: [(&str, Task); 4] = [
        ("Rows in a result", result),
        ("Values in an INSERT", insert),
        ("Entries in the store", store),
        ("Statements in a transaction", transaction),
    ];
    let (scenario, sizes) = (bench.rust(FEW)?, [bench.size(10_000), bench.size(100_000)]);
    let _pinned = machine::pin()?;
    let (mut rows, mut goals) = (Vec::new(), Vec::new());
    for (name, work) in works {
        let [usual, large] = interleave(bench.slow_rounds(), |index| {
            let server = Stuntdb::serve(bench, &scenario)?;
            let mut client = Client::connect(server.port)?;
            client.expect(&books::by_key(1), &books::rows(1))?;
            let before = server.process.memory()?;
            let time = work(&mut client, sizes[index])?;
            Ok([time, server.process.peak_memory()? - before])
        })?;
        goals.extend(proportion(name, &usual, &large));
        let ([time, memory], [large_time, large_memory]) = (usual, large);
        rows.push((name, [time, large_time, memory, large_memory]));
    }
    heading(
        "Growth",
        "Time on one core, and what a fresh server's resident memory grows by at most. In the \
         goals, less than 1 MB counts as 1.",
    );
    let [usual, large] = sizes.map(count);
    let headings = [("ms", &usual), ("ms", &large), ("MB", &usual), ("MB", &large)];
    let [a, b, c, d] = headings.map(|(unit, size)| format!("{unit} for {size}"));
    table(&["Work", &a, &b, &c, &d], rows);
    Ok(goals)
}

fn proportion(name: &str, usual: &[Samples; 2], large: &[Samples; 2]) -> [Goal; 2] {
    // Up to a megabyte fits in memory that the server already has, and so does not show.
    let memory = large[1].median() / usual[1].median().max(1.0);
    [("time", large[0].over(&usual[0])), ("memory", memory)].map(|(cost, ratio)| {
        Goal::new(format!("{name}, ten times as many: times the {cost}"), ratio).must(PROPORTIONAL)
    })
}

fn result(client: &mut Client, size: usize) -> Result<f64> {
    let rows = books::rows(size);
    timed(|| client.expect(&books::first(size), &rows))
}

fn insert(client: &mut Client, values: usize) -> Result<f64> {
    let rows = values / 4;
    let statement = [books::insert(FEW + 1..=FEW + rows)];
    let time = timed(|| client.execute(&statement, &format!("INSERT 0 {rows}")))?;
    client.expect(&books::by_key(FEW + rows), &[books::row(FEW + rows)])?;
    Ok(time)
}

fn inserts(size: usize) -> Vec<String> {
    (FEW + 1..=FEW + size).map(|id| books::insert(id..=id)).collect()
}

/// Each is committed on its own, and then all are scanned.
fn store(client: &mut Client, size: usize) -> Result<f64> {
    let statements = inserts(size);
    timed(|| {
        client.execute(&statements, "INSERT 0 1")?;
        client.expect(books::COUNT, &[(FEW + size).to_string()])
    })
}

fn transaction(client: &mut Client, size: usize) -> Result<f64> {
    let statements = inserts(size);
    timed(|| {
        client.execute(&["begin"], "BEGIN")?;
        client.execute(&statements, "INSERT 0 1")?;
        client.execute(&["commit"], "COMMIT")?;
        client.expect(&books::by_key(FEW + size), &[books::row(FEW + size)])
    })
}

pub fn recording(bench: &Bench) -> Result<Vec<Goal>> {
    let sizes = [FEW, bench.size(10_000), bench.size(100_000)];
    let recordings =
        sizes.map(|size| Scenario::of("recordings/books.yaml", books::recording(size)));
    let recordings = recordings.into_iter().collect::<Result<Vec<_>>>()?;
    let empty = Scenario::empty()?;
    let _pinned = machine::pin()?;

    let load = |scenario| -> Result<[f64; 2]> {
        let start = Instant::now();
        let server = Stuntdb::serve(bench, scenario)?;
        Ok([start.elapsed().as_secs_f64() * 1000.0, server.process.peak_memory()?])
    };
    let [usual, large] = interleave(bench.slow_rounds(), |index| {
        let (loaded, bare) = (load(&recordings[index + 1])?, load(&empty)?);
        Ok([loaded[0] - bare[0], loaded[1] - bare[1]])
    })?;
    let mut goals = Vec::from(proportion("Statements in a recording", &usual, &large));
    heading(
        "A large recording",
        "What loading it adds to an empty scenario's start and peak memory, on one core.",
    );
    table(&["Statements", "ms", "MB"], [(count(sizes[1]), usual), (count(sizes[2]), large)]);

    let servers = [Stuntdb::serve(bench, &recordings[0])?, Stuntdb::serve(bench, &recordings[2])?];
    let on = |server: &Stuntdb, size| Pgbench::new(server.port, Work::Key(size), "prepared");
    let [few, many] = bench.rates([&on(&servers[0], FEW), &on(&servers[1], sizes[2])])?;
    let work = format!("A recording of {}: share of the rate of one of 100", count(sizes[2]));
    goals.push(Goal::new(work, many.over(&few)).must(AtLeast(0.9)));
    println!("\nReplay of a random one of them, prepared.");
    table(&["Statements", "A second"], [(count(FEW), [few]), (count(sizes[2]), [many])]);
    servers.iter().try_for_each(Stuntdb::verify)?;
    Ok(goals)
}
